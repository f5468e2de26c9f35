//! Sorts the rows of the `rows` table in memory: by group, `src`, `dst` and then every other column.
//!
//! Seats are numbered in the order of groups and ids, so two integers settle the order of all but the rows of one pair.

use arrow::array::{Array, ArrayRef, RecordBatch, UInt32Array};
use arrow::compute::{LexicographicalComparator, SortColumn, SortOptions, concat, take};
use rayon::prelude::*;

use super::group_filter::Inside;
use super::seating::Seat;
use crate::error::Result;
use crate::sort::sort_by_key;

/// This many batches are gathered side by side for each thread.
const BATCHES_PER_THREAD: usize = 2;

/// Stands for a row while the rows are sorted.
#[derive(Clone, Copy, Default)]
struct Key {
    seats: [Seat; 2],
    /// In the order of arrival.
    number: u32,
}

#[derive(Default)]
pub struct RowSorter {
    /// For each column, its part of each batch.
    columns: Vec<Vec<ArrayRef>>,
    /// For each batch.
    seats: Vec<Vec<[Seat; 2]>>,
    rows: usize,
    bytes: usize,
}

impl RowSorter {
    /// Returns the bytes that sorting all rows so far takes.
    pub fn add(&mut self, Inside { columns, seats }: Inside) -> u64 {
        self.columns.resize(columns.len(), Vec::new());
        for (parts, column) in self.columns.iter_mut().zip(columns) {
            self.bytes += column.get_array_memory_size();
            parts.push(column);
        }
        self.rows += seats.len();
        self.seats.push(seats);
        2 * (self.bytes + self.rows * size_of::<Key>()) as u64
    }

    pub fn rows(&self) -> usize {
        self.rows
    }

    /// Visits the rows in order, `batch_rows` at a time, as `to_batch` makes them.
    pub fn for_each_batch(
        self,
        batch_rows: usize,
        to_batch: &(dyn Fn(Inside) -> Result<RecordBatch> + Sync),
        visit: &mut dyn FnMut(RecordBatch) -> Result<()>,
    ) -> Result<()> {
        let join = |parts: Vec<ArrayRef>| {
            Ok(concat(
                &parts.iter().map(AsRef::as_ref).collect::<Vec<_>>(),
            )?)
        };
        let (columns, mut keys) = rayon::join(
            || {
                self.columns
                    .into_iter()
                    .map(join)
                    .collect::<Result<Vec<_>>>()
            },
            || keys_by_src(self.seats),
        );
        let columns = columns?;
        order_within_src(&mut keys, &columns)?;
        for keys in keys.chunks(BATCHES_PER_THREAD * rayon::current_num_threads() * batch_rows) {
            let batch = |keys: &[Key]| to_batch(gather(&columns, keys)?);
            let batches: Vec<_> = keys.par_chunks(batch_rows).map(batch).collect();
            for batch in batches {
                visit(batch?)?;
            }
        }
        Ok(())
    }
}

/// A counting sort.
fn keys_by_src(batches: Vec<Vec<[Seat; 2]>>) -> Vec<Key> {
    let mut next: Vec<u32> = Vec::new();
    for &[src, _] in batches.iter().flatten() {
        if src as usize >= next.len() {
            next.resize(src as usize + 1, 0);
        }
        next[src as usize] += 1;
    }
    let mut rows = 0;
    for slot in &mut next {
        rows += std::mem::replace(slot, rows);
    }
    let mut keys = vec![Key::default(); rows as usize];
    for (number, seats) in (0..).zip(batches.into_iter().flatten()) {
        let slot = &mut next[seats[0] as usize];
        keys[*slot as usize] = Key { seats, number };
        *slot += 1;
    }
    keys
}

/// The `keys` are sorted by `src` already.
fn order_within_src(keys: &mut [Key], columns: &[ArrayRef]) -> Result<()> {
    let options = Some(SortOptions::default().nulls_last());
    let columns: Vec<SortColumn> = (columns.iter().cloned())
        .map(|values| SortColumn { values, options })
        .collect();
    let comparator = LexicographicalComparator::try_new(&columns)?;
    let by_columns = |a: &Key, b: &Key| comparator.compare(a.number as usize, b.number as usize);
    let of_one_src = keys.par_chunk_by_mut(|a, b| a.seats[0] == b.seats[0]);
    of_one_src.for_each(|keys| {
        sort_by_key(keys, |key| key.seats[1]);
        for of_one_pair in keys.chunk_by_mut(|a, b| a.seats == b.seats) {
            of_one_pair.sort_unstable_by(by_columns);
        }
    });
    Ok(())
}

fn gather(columns: &[ArrayRef], keys: &[Key]) -> Result<Inside> {
    let numbers = UInt32Array::from_iter_values(keys.iter().map(|key| key.number));
    let chosen = |column: &ArrayRef| Ok(take(column, &numbers, None)?);
    Ok(Inside {
        columns: columns.iter().map(chosen).collect::<Result<_>>()?,
        seats: keys.iter().map(|key| key.seats).collect(),
    })
}
