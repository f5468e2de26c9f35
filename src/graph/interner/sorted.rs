//! The graph's ids in sorted order. Unlike their numbers, that order does not depend on the order of rows.

use std::sync::Arc;

use arrow::array::{Array, ArrayRef, AsArray, Int64Array};
use arrow::compute::{concat, sort_to_indices, take};
use arrow::datatypes::{DataType, Int64Type};
use rayon::prelude::*;

use crate::allocator::filled;
use crate::error::Result;
use crate::sort::sort_by_key;

pub struct SortedKeys {
    pub keys: ArrayRef,
    /// The number that the interner gave each key.
    pub numbers: Vec<u32>,
    /// Every number is below this.
    pub limit: usize,
}

impl SortedKeys {
    /// Each of the `shards` has its keys in the order of their numbers.
    pub(super) fn new(shards: Vec<ArrayRef>) -> Result<Self> {
        let limit = shards.len() * shards.iter().map(|keys| keys.len()).max().unwrap_or(0);
        // Arrow sorts on one thread, so the usual type is sorted here.
        let (keys, numbers) = if shards[0].data_type() == &DataType::Int64 {
            sort_integers(shards)
        } else {
            sort_any(shards)?
        };
        Ok(Self {
            keys,
            numbers,
            limit,
        })
    }
}

fn numbers_in(shard: usize, shards: &[ArrayRef]) -> impl Iterator<Item = u32> {
    (shard as u32..)
        .step_by(shards.len())
        .take(shards[shard].len())
}

fn sort_any(shards: Vec<ArrayRef>) -> Result<(ArrayRef, Vec<u32>)> {
    let numbers: Vec<u32> = (0..shards.len())
        .flat_map(|shard| numbers_in(shard, &shards))
        .collect();
    let keys = concat(&shards.iter().map(AsRef::as_ref).collect::<Vec<_>>())?;
    drop(shards);
    let order = sort_to_indices(&keys, None, None)?;
    let numbers = order.values().iter().map(|&at| numbers[at as usize]);
    Ok((take(&keys, &order, None)?, numbers.collect()))
}

fn sort_integers(shards: Vec<ArrayRef>) -> (ArrayRef, Vec<u32>) {
    let mut numbered = filled((0, 0), shards.iter().map(|keys| keys.len()).sum());
    let mut slots = numbered.iter_mut();
    for (shard, keys) in shards.iter().enumerate() {
        let keys = keys.as_primitive::<Int64Type>().values().iter().copied();
        for (key, slot) in keys.zip(numbers_in(shard, &shards)).zip(&mut slots) {
            *slot = key;
        }
    }
    drop(shards);
    sort_by_key(&mut numbered, |&(key, _)| key);
    let (keys, numbers): (Vec<i64>, Vec<u32>) = numbered.into_par_iter().unzip();
    (Arc::new(Int64Array::from(keys)), numbers)
}
