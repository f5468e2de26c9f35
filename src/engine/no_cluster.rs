//! Stands in for `cluster.rs` in a build without the `cluster` feature.

use datafusion::execution::SendableRecordBatchStream;
use datafusion::logical_expr::LogicalPlan;
use datafusion::prelude::{SessionConfig, SessionContext};

use crate::error::{Result, invalid};

pub enum Cluster {}

impl Cluster {
    pub fn new(_: &url::Url) -> Result<Self> {
        Err(invalid!(
            "cluster needs a build with Ballista. From the source folder, run: cargo install --locked --path . --features cluster"
        ))
    }

    pub fn config(&self) -> SessionConfig {
        match *self {}
    }

    pub async fn submit(
        &self,
        _: &LogicalPlan,
        _: &SessionContext,
    ) -> Result<SendableRecordBatchStream> {
        match *self {}
    }
}
