//! How many of the rules' rows each row of a batch stands for, which is several only after a cluster's merge.

use arrow::array::{AsArray, RecordBatch};
use arrow::buffer::BooleanBuffer;
use arrow::datatypes::Int64Type;

use super::columns::Columns;

/// `None` if each row stands for one.
#[derive(Clone, Copy)]
pub struct Repeats<'a>(Option<&'a [i64]>);

impl<'a> Repeats<'a> {
    pub fn of(batch: &'a RecordBatch, columns: &Columns) -> Self {
        let column = columns.merged.map(|merged| batch.column(merged.rows));
        Self(column.map(|rows| &rows.as_primitive::<Int64Type>().values()[..]))
    }

    pub fn at(self, row: u32) -> u64 {
        self.0.map_or(1, |repeats| repeats[row as usize] as u64)
    }

    pub fn sum(self, rows: &[u32]) -> u64 {
        match self.0 {
            Some(_) => rows.iter().map(|&row| self.at(row)).sum(),
            None => rows.len() as u64,
        }
    }

    pub fn sum_where(self, is_chosen: &BooleanBuffer) -> u64 {
        match self.0 {
            Some(repeats) => is_chosen.set_indices().map(|row| repeats[row] as u64).sum(),
            None => is_chosen.count_set_bits() as u64,
        }
    }

    /// The rules' rows behind the whole batch, which has this many `rows`.
    pub fn total(self, rows: usize) -> u64 {
        self.0
            .map_or(rows as u64, |repeats| repeats.iter().sum::<i64>() as u64)
    }
}
