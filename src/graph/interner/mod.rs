//! Numbers distinct keys, a whole array at a time.
//!
//! An [`Interner`] is one `table`, and numbers its keys from 0 as they come. The ids of a graph in memory come by the
//! million from all threads, so they go to a [`ShardedInterner`].

mod keys;
mod sharded;
mod sorted;
mod table;
#[cfg(test)]
mod tests;

use std::sync::{RwLock, RwLockReadGuard};

use arrow::array::{Array, ArrayRef};
use arrow::datatypes::DataType;

use self::keys::Keys;
pub use self::keys::mix;
pub use self::sharded::ShardedInterner;
pub use self::sorted::SortedKeys;
pub use self::table::ABSENT;
use self::table::{Key, Table};
use crate::error::Result;
use crate::poison::IgnorePoison;

/// Shared by all threads. Looking up takes a read lock, and only new keys take the write lock.
#[derive(Default)]
pub struct Interner(RwLock<Table>);

impl Interner {
    fn read(&self) -> RwLockReadGuard<'_, Table> {
        self.0.read().ignore_poison()
    }

    pub fn len(&self) -> usize {
        self.read().len()
    }

    pub fn bytes(&self) -> usize {
        self.read().bytes()
    }

    /// The number of each key, or [`ABSENT`].
    pub fn find(&self, keys: &dyn Array) -> Vec<u32> {
        match Keys::new(keys) {
            Keys::Words(words) => self.find_keys(words),
            Keys::Bytes(keys) => self.find_keys(&keys),
        }
    }

    /// The number of each key, giving new keys the next numbers.
    pub fn number(&self, keys: &dyn Array) -> Vec<u32> {
        match Keys::new(keys) {
            Keys::Words(words) => self.number_keys(words),
            Keys::Bytes(keys) => self.number_keys(&keys),
        }
    }

    fn find_keys<K: Key>(&self, keys: &[K]) -> Vec<u32> {
        let mut numbers = vec![ABSENT; keys.len()];
        self.read().find(keys, &mut numbers);
        numbers
    }

    fn number_keys<K: Key>(&self, keys: &[K]) -> Vec<u32> {
        let mut numbers = self.find_keys(keys);
        let new_rows: Vec<usize> = (0..keys.len())
            .filter(|&row| numbers[row] == ABSENT)
            .collect();
        if new_rows.is_empty() {
            return numbers;
        }
        let new_keys: Vec<K> = new_rows.iter().map(|&row| keys[row]).collect();
        let mut new_numbers = vec![ABSENT; new_keys.len()];
        let mut table = self.0.write().ignore_poison();
        table.number(&new_keys, &mut new_numbers);
        for (row, number) in new_rows.into_iter().zip(new_numbers) {
            numbers[row] = number;
        }
        numbers
    }

    /// All keys in the order of their numbers. Keys of any length come back as `LargeBinary`.
    pub fn keys(&self, key_type: &DataType) -> Result<ArrayRef> {
        self.read().keys(key_type)
    }

    pub fn sorted(&self, key_type: &DataType) -> Result<SortedKeys> {
        SortedKeys::new(vec![self.keys(key_type)?])
    }
}
