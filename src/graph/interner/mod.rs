//! Gives each distinct key a number, a whole array of keys at a time.
//!
//! | Type | For | Numbers |
//! |---|---|---|
//! | [`Interner`] | Few keys: colors, seeds, and the members of groups | 0, 1, 2 and so on, in the order of arrival |
//! | [`ShardedInterner`] | The graph's ids, which come by the million from all threads | The same with a few gaps |
//!
//! Both are made of the hash table in `table`. `keys` reads Arrow arrays for it, and `sorted` puts the ids in order.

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
pub use self::keys::{hashes, mix};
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

    /// A copy of all keys, in the order of their numbers.
    pub fn keys(&self, key_type: &DataType) -> Result<ArrayRef> {
        self.read().clone().into_keys(key_type)
    }
}
