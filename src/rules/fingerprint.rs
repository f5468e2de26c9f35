//! A digest of the rows that make the graph, which does not depend on their order.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use arrow::array::{ArrayRef, AsArray, RecordBatch};
use arrow::buffer::BooleanBuffer;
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
        let columns = columns
            .indices()
            .into_iter()
            .map(|column| batch.column(column));
        let (flags, others): (Vec<&ArrayRef>, Vec<&ArrayRef>) =
            columns.partition(|column| column.as_boolean_opt().is_some());
        create_hashes(others, &RandomState::with_seed(0), &mut rows)?;
        // Most flags are false, and so cost nothing.
        for (number, flag) in (0..).zip(flags) {
            let mut mark = |marked: &BooleanBuffer, mark: u64| {
                for row in marked.set_indices() {
                    rows[row] ^= mark;
                }
            };
            let values = flag.as_boolean().values();
            match flag.nulls() {
                None => mark(values, mix(2 * number)),
                Some(nulls) => {
                    mark(&(values & nulls.inner()), mix(2 * number));
                    mark(&!nulls.inner(), mix(2 * number + 1));
                }
            }
        }
        self.rows.fetch_add(rows.len() as u64, Relaxed);
        self.sum.fetch_add(
            rows.into_iter().map(mix).fold(0, u64::wrapping_add),
            Relaxed,
        );
        Ok(())
    }

    pub fn rows(&self) -> u64 {
        self.rows.load(Relaxed)
    }

    pub fn sum(&self) -> u64 {
        self.sum.load(Relaxed)
    }
}
