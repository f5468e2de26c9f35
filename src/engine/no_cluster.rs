//! Stands in for `cluster/` in a build without the `cluster` feature.

use std::sync::Arc;

use datafusion::execution::SendableRecordBatchStream;
use datafusion::logical_expr::LogicalPlan;
use datafusion::physical_plan::ExecutionPlan;
use datafusion::prelude::{SessionConfig, SessionContext};
use tokio::runtime::Runtime;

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

    pub fn check_functions(&self, _: &LogicalPlan) -> Result<()> {
        match *self {}
    }

    pub fn run(
        &self,
        _: Arc<dyn ExecutionPlan>,
        _: &SessionContext,
        _: &Runtime,
    ) -> Result<SendableRecordBatchStream> {
        match *self {}
    }
}
