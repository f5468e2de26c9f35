//! A digest of the rows that make the graph, which does not depend on their order.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use arrow::array::RecordBatch;
use datafusion::common::hash_utils::{RandomState, create_hashes};

use crate::error::Result;
use crate::graph::{Columns, mix};

#[derive(Default)]
pub struct Fingerprint {
    rows: AtomicU64,
    sum: AtomicU64,
}

impl Fingerprint {
    pub fn add(&self, batch: &RecordBatch, columns: &Columns) -> Result<()> {
        let mut rows = vec![0; batch.num_rows()];
        for column in columns.indices() {
            let mut hashes = vec![0; batch.num_rows()];
            create_hashes(
                [batch.column(column)],
                &RandomState::with_seed(0),
                &mut hashes,
            )?;
            for (row, hash) in rows.iter_mut().zip(hashes) {
                *row = mix(*row ^ hash);
            }
        }
        self.rows.fetch_add(rows.len() as u64, Relaxed);
        self.sum
            .fetch_add(rows.into_iter().fold(0, u64::wrapping_add), Relaxed);
        Ok(())
    }

    pub fn rows(&self) -> u64 {
        self.rows.load(Relaxed)
    }

    pub fn sum(&self) -> u64 {
        self.sum.load(Relaxed)
    }
}
