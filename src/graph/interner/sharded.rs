//! An interner whose threads do not wait for each other, and whose tables grow within the cache.
//!
//! A key's hash picks its shard. The n-th key of shard s gets the number n * SHARDS + s. Some shards have fewer keys than
//! others, so a few numbers below the highest stay unused.

use std::ops::Range;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use arrow::array::{Array, ArrayRef};
use arrow::datatypes::DataType;

use super::keys::Keys;
use super::sorted::SortedKeys;
use super::table::{ABSENT, Key, Table};
use crate::allocator;
use crate::error::Result;
use crate::poison::IgnorePoison;

/// More than most machines have threads, and few enough for a batch to bring each some hundred keys.
const SHARDS: usize = 64;

/// Each shard has cache lines of its own, since taking its lock writes to them.
#[derive(Default)]
#[repr(align(128))]
struct Shard(Mutex<Table>);

pub struct ShardedInterner {
    shards: [Shard; SHARDS],
    /// The keys of the fullest shard.
    most_keys: AtomicUsize,
    bytes: AtomicUsize,
}

/// An array of keys, with those of each shard together.
struct ByShard<K> {
    keys: Vec<K>,
    /// Where each row's key is.
    places: Vec<u32>,
    /// Where each shard's keys end.
    ends: [usize; SHARDS],
}

impl Default for ShardedInterner {
    fn default() -> Self {
        Self {
            shards: std::array::from_fn(|_| Shard::default()),
            most_keys: AtomicUsize::new(0),
            bytes: AtomicUsize::new(SHARDS * Table::default().bytes()),
        }
    }
}

impl ShardedInterner {
    /// Every number so far is below this.
    pub fn numbers(&self) -> usize {
        self.most_keys.load(Relaxed) * SHARDS
    }

    pub fn bytes(&self) -> usize {
        self.bytes.load(Relaxed)
    }

    /// The number of each key. A new key gets the next number of its shard.
    pub fn number(&self, keys: &dyn Array) -> Vec<u32> {
        match Keys::new(keys) {
            Keys::Words(words) => self.number_by_shard(&ByShard::new(words)),
            Keys::Bytes(keys) => self.number_by_shard(&ByShard::new(&keys)),
        }
    }

    fn number_by_shard<K: Key>(&self, by_shard: &ByShard<K>) -> Vec<u32> {
        let mut numbers = vec![ABSENT; by_shard.keys.len()];
        // Shards that another thread has locked are left for last, since waiting for a lock may put this thread to sleep.
        let mut in_use = Vec::new();
        for shard in (0..SHARDS).filter(|&shard| !by_shard.share(shard).is_empty()) {
            match self.shards[shard].0.try_lock() {
                Ok(mut table) => self.number_share(shard, &mut table, by_shard, &mut numbers),
                Err(_) => in_use.push(shard),
            }
        }
        for shard in in_use {
            let mut table = (self.shards[shard].0.lock()).ignore_poison();
            self.number_share(shard, &mut table, by_shard, &mut numbers);
        }
        (by_shard.places.iter())
            .map(|&place| numbers[place as usize])
            .collect()
    }

    fn number_share<K: Key>(
        &self,
        shard: usize,
        table: &mut Table,
        by_shard: &ByShard<K>,
        numbers: &mut [u32],
    ) {
        let share = by_shard.share(shard);
        let numbers = &mut numbers[share.clone()];
        let bytes_before = table.bytes();
        table.number(&by_shard.keys[share], numbers);
        for number in numbers {
            // The caller stops at the limit on ids, long before this can wrap.
            *number = number.wrapping_mul(SHARDS as u32) | shard as u32;
        }
        if table.len() > self.most_keys.load(Relaxed) {
            self.most_keys.fetch_max(table.len(), Relaxed);
        }
        if table.bytes() > bytes_before {
            self.bytes.fetch_add(table.bytes() - bytes_before, Relaxed);
        }
    }

    pub fn into_sorted(self, key_type: &DataType) -> Result<SortedKeys> {
        let keys_of = |Shard(table): Shard| {
            let table = table.into_inner().ignore_poison();
            table.into_keys(key_type)
        };
        let keys: Result<Vec<ArrayRef>> = self.shards.into_iter().map(keys_of).collect();
        // The sort reuses the memory that the tables' buckets had.
        allocator::return_freed();
        SortedKeys::new(keys?)
    }
}

impl<K: Key> ByShard<K> {
    /// A counting sort.
    fn new(keys: &[K]) -> Self {
        let shard = |key: K| (key.shard_hash() >> (u64::BITS - SHARDS.ilog2())) as usize;
        let mut next = [0; SHARDS];
        for &key in keys {
            next[shard(key)] += 1;
        }
        let mut start = 0;
        for slot in &mut next {
            start += std::mem::replace(slot, start);
        }

        let mut by_shard = vec![K::default(); keys.len()];
        let mut places = vec![0; keys.len()];
        for (&key, own_place) in keys.iter().zip(&mut places) {
            let place = next[shard(key)];
            next[shard(key)] = place + 1;
            by_shard[place] = key;
            *own_place = place as u32;
        }
        Self {
            keys: by_shard,
            places,
            ends: next,
        }
    }

    fn share(&self, shard: usize) -> Range<usize> {
        let start = shard.checked_sub(1).map_or(0, |before| self.ends[before]);
        start..self.ends[shard]
    }
}
