//! Sorts the rows of the `rows` table in memory: by group, `src`, `dst` and then every other column.
//!
//! Nodes are numbered in the order of their ids, so three integers settle the order of all but the rows of one pair.

use arrow::array::{RecordBatch, UInt32Array};
use arrow::compute::{
    LexicographicalComparator, SortColumn, SortOptions, concat_batches, take_record_batch,
};
use rayon::prelude::*;

use super::group_filter::{Inside, Place};
use super::writer::BATCH_ROWS;
use crate::error::Result;
use crate::sort::sort_by_key;

/// The batches are joined into one, whose strings have offsets of 31 bits.
const MOST_BYTES: usize = i32::MAX as usize;
/// This many batches are gathered side by side.
const BATCHES_AT_ONCE: usize = 16;

#[derive(Default)]
pub struct RowSorter {
    batches: Vec<RecordBatch>,
    /// A row's place and then its number, from the high bits down.
    keys: Vec<u128>,
    bytes: usize,
}

impl RowSorter {
    /// Returns the bytes that sorting all rows so far takes, or `None` if they are too many at any price.
    pub fn add(&mut self, Inside { rows, places }: Inside) -> Option<u64> {
        let key = |(number, place): (u32, Place)| {
            let parts = [place.group, place.src, place.dst, number];
            parts
                .into_iter()
                .fold(0, |key, part| key << u32::BITS | u128::from(part))
        };
        let first = self.keys.len() as u32;
        self.keys.extend((first..).zip(places).map(key));
        self.bytes += rows.get_array_memory_size();
        self.batches.push(rows);
        let with_copies = 2 * (self.bytes + self.keys.len() * size_of::<u128>());
        (self.bytes <= MOST_BYTES).then_some(with_copies as u64)
    }

    pub fn for_each_batch(self, visit: &mut dyn FnMut(RecordBatch) -> Result<()>) -> Result<()> {
        let Self {
            batches, mut keys, ..
        } = self;
        let Some(schema) = batches.first().map(RecordBatch::schema) else {
            return Ok(());
        };
        let (rows, ()) = rayon::join(
            move || concat_batches(&schema, &batches),
            || sort_by_key(&mut keys, |&key| key),
        );
        let rows = rows?;
        order_ties(&mut keys, &rows)?;
        for keys in keys.chunks(BATCHES_AT_ONCE * BATCH_ROWS) {
            let gather = |keys: &[u128]| {
                let numbers = UInt32Array::from_iter_values(keys.iter().map(|&key| key as u32));
                take_record_batch(&rows, &numbers)
            };
            let batches: Vec<_> = keys.par_chunks(BATCH_ROWS).map(gather).collect();
            for batch in batches {
                visit(batch?)?;
            }
        }
        Ok(())
    }
}

fn order_ties(keys: &mut [u128], rows: &RecordBatch) -> Result<()> {
    let options = Some(SortOptions::default().nulls_last());
    let columns = rows.columns().iter().cloned();
    let columns: Vec<SortColumn> = columns
        .map(|values| SortColumn { values, options })
        .collect();
    let comparator = LexicographicalComparator::try_new(&columns)?;
    keys.par_chunk_by_mut(|a, b| a >> u32::BITS == b >> u32::BITS)
        .filter(|tied| tied.len() > 1)
        .for_each(|tied| {
            tied.sort_unstable_by(|&a, &b| comparator.compare(a as u32 as usize, b as u32 as usize))
        });
    Ok(())
}
