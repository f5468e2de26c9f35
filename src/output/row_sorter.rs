//! Sorts the rows of the `rows` table in memory: by group, `src`, `dst` and then every other column.
//!
//! Nodes are numbered in the order of their ids, so three integers settle the order of all but the rows of one pair.

use arrow::array::{Array, ArrayRef, RecordBatch, UInt32Array};
use arrow::compute::{LexicographicalComparator, SortColumn, SortOptions, concat, take};
use rayon::prelude::*;

use super::group_filter::{Inside, Place};
use crate::error::Result;
use crate::sort::sort_by_key;

/// This many batches are gathered side by side for each thread.
const BATCHES_PER_THREAD: usize = 2;

/// A row's place and then its number, from the high bits down.
type Key = u128;

#[derive(Default)]
pub struct RowSorter {
    /// For each column, its part of each batch.
    columns: Vec<Vec<ArrayRef>>,
    /// For each batch.
    places: Vec<Vec<Place>>,
    rows: usize,
    bytes: usize,
}

impl RowSorter {
    /// Returns the bytes that sorting all rows so far takes.
    pub fn add(
        &mut self,
        Inside {
            columns,
            mut places,
        }: Inside,
    ) -> u64 {
        self.columns.resize(columns.len(), Vec::new());
        for (parts, column) in self.columns.iter_mut().zip(columns) {
            self.bytes += column.get_array_memory_size();
            parts.push(column);
        }
        places.shrink_to_fit();
        self.rows += places.len();
        self.places.push(places);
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
            || sorted_keys(self.places, self.rows),
        );
        let columns = columns?;
        order_ties(&mut keys, &columns)?;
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

fn sorted_keys(places: Vec<Vec<Place>>, rows: usize) -> Vec<Key> {
    let key = |(number, place): (u32, Place)| {
        let parts = [place.group, place.src, place.dst, number];
        (parts.into_iter()).fold(0, |key, part| key << u32::BITS | Key::from(part))
    };
    let mut keys = Vec::with_capacity(rows);
    for places in places {
        keys.extend((keys.len() as u32..).zip(places).map(key));
    }
    sort_by_key(&mut keys, |&key| key);
    keys
}

fn gather(columns: &[ArrayRef], keys: &[Key]) -> Result<Inside> {
    let place = |&key: &Key| {
        let [group, src, dst] = [3, 2, 1].map(|part| (key >> (part * u32::BITS)) as u32);
        Place { group, src, dst }
    };
    let numbers = UInt32Array::from_iter_values(keys.iter().map(|&key| key as u32));
    let chosen = |column: &ArrayRef| Ok(take(column, &numbers, None)?);
    Ok(Inside {
        columns: columns.iter().map(chosen).collect::<Result<_>>()?,
        places: keys.iter().map(place).collect(),
    })
}

fn order_ties(keys: &mut [Key], columns: &[ArrayRef]) -> Result<()> {
    let options = Some(SortOptions::default().nulls_last());
    let columns: Vec<SortColumn> = (columns.iter().cloned())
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
