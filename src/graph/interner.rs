//! Numbers distinct keys, a whole array at a time.
//!
//! The table is probed by hand because a general hash map cannot prefetch, and nearly every probe of a
//! large table misses the cache.

use std::hash::BuildHasher;
use std::sync::{Arc, PoisonError, RwLock};

use arrow::array::{Array, ArrayRef, AsArray, LargeBinaryArray, UInt64Array, make_array};
use arrow::buffer::{Buffer, OffsetBuffer, ScalarBuffer};
use arrow::datatypes::DataType;
use foldhash::fast::FixedState;

use super::prefetch;
use crate::error::Result;

/// Stands for a key or a node that is not there.
pub const ABSENT: u32 = u32::MAX;
const LOOKAHEAD: usize = 16;
/// A slot holds the length of a key in this many bits, saturating, below the key's place.
const LENGTH_BITS: u32 = 16;
const LONG: usize = (1 << LENGTH_BITS) - 1;

#[derive(Clone, Copy)]
struct Slot {
    /// The key itself if it is a 64-bit word, or else where its bytes are.
    word: u64,
    hash: u32,
    number: u32,
}

const EMPTY: Slot = Slot { word: 0, hash: 0, number: ABSENT };

pub fn mix(word: u64) -> u64 {
    let fold = |a: u64, b: u64| {
        let product = u128::from(a) * u128::from(b);
        product as u64 ^ (product >> 64) as u64
    };
    fold(fold(word ^ 0x243f_6a88_85a3_08d3, 0x9e37_79b9_7f4a_7c15), 0xd6e8_feb8_6659_fd93)
}

/// An array of keys, as [`super::IdType::keys`] gives them.
enum Keys<'a> {
    Words(ScalarBuffer<u64>),
    Bytes(Vec<&'a [u8]>),
}

impl<'a> Keys<'a> {
    fn new(keys: &'a dyn Array) -> Self {
        use arrow::datatypes::{Decimal128Type, Int64Type, UInt64Type};
        match keys.data_type() {
            DataType::Int64 => Self::Words(keys.as_primitive::<Int64Type>().values().inner().clone().into()),
            DataType::UInt64 => Self::Words(keys.as_primitive::<UInt64Type>().values().clone()),
            DataType::Decimal128(..) => {
                Self::Bytes(keys.as_primitive::<Decimal128Type>().values().inner().chunks(16).collect())
            }
            DataType::LargeBinary => {
                Self::Bytes(keys.as_binary::<i64>().iter().map(Option::unwrap_or_default).collect())
            }
            _ => Self::Bytes(keys.as_binary_view().bytes_iter().collect()),
        }
    }

    fn hashes(&self) -> Vec<u32> {
        match self {
            Self::Words(words) => words.iter().map(|&word| mix(word) as u32).collect(),
            Self::Bytes(keys) => keys.iter().map(|key| FixedState::default().hash_one(key) as u32).collect(),
        }
    }
}

struct Table {
    slots: Vec<Slot>,
    /// For each number, its word or the end of its bytes.
    words: Vec<u64>,
    bytes: Vec<u8>,
}

impl Table {
    #[inline]
    fn home(&self, hash: u32) -> usize {
        hash as usize & (self.slots.len() - 1)
    }

    /// The slot that `matches`, or the empty one where the key belongs.
    #[inline]
    fn probe(&self, hash: u32, matches: impl Fn(&Slot) -> bool) -> usize {
        let mut at = self.home(hash);
        while !matches(&self.slots[at]) && self.slots[at].number != ABSENT {
            at = (at + 1) & (self.slots.len() - 1);
        }
        at
    }

    #[inline]
    fn holds(&self, slot: &Slot, hash: u32, key: &[u8]) -> bool {
        if slot.hash != hash || slot.number == ABSENT {
            return false;
        }
        let (start, length) = ((slot.word >> LENGTH_BITS) as usize, slot.word as usize & LONG);
        let end = if length == LONG { self.words[slot.number as usize] as usize } else { start + length };
        self.bytes[start..end] == *key
    }

    fn find(&self, keys: &Keys, hashes: &[u32]) -> Vec<u32> {
        let ahead = |row: usize| hashes.get(row).map_or(0, |&hash| self.home(hash));
        let rows = hashes.iter().copied().enumerate();
        match keys {
            Keys::Words(words) => (rows.zip(words.iter()))
                .map(|((row, hash), &word)| {
                    prefetch(&self.slots, ahead(row + 2 * LOOKAHEAD));
                    self.slots[self.probe(hash, |slot| slot.word == word)].number
                })
                .collect(),
            Keys::Bytes(keys) => (rows.zip(keys))
                .map(|((row, hash), key)| {
                    prefetch(&self.slots, ahead(row + 2 * LOOKAHEAD));
                    prefetch(&self.bytes, (self.slots[ahead(row + LOOKAHEAD)].word >> LENGTH_BITS) as usize);
                    self.slots[self.probe(hash, |slot| self.holds(slot, hash, key))].number
                })
                .collect(),
        }
    }

    fn insert(&mut self, keys: &Keys, row: usize, hash: u32) -> u32 {
        let at = match keys {
            Keys::Words(words) => self.probe(hash, |slot| slot.word == words[row]),
            Keys::Bytes(keys) => self.probe(hash, |slot| self.holds(slot, hash, keys[row])),
        };
        if self.slots[at].number != ABSENT {
            return self.slots[at].number;
        }
        let number = self.words.len() as u32;
        let (word, stored) = match keys {
            Keys::Words(words) => (words[row], words[row]),
            Keys::Bytes(keys) => {
                let place = (self.bytes.len() << LENGTH_BITS | keys[row].len().min(LONG)) as u64;
                self.bytes.extend_from_slice(keys[row]);
                (place, self.bytes.len() as u64)
            }
        };
        self.words.push(stored);
        self.slots[at] = Slot { word, hash, number };
        // A small table stays sparse, since a probe that goes on to a second slot is a mispredicted branch.
        let sixteenths_full = if self.slots.len() <= 1 << 16 { 2 } else { 10 };
        if self.words.len() * 16 > self.slots.len() * sixteenths_full {
            let doubled = vec![EMPTY; 2 * self.slots.len()];
            for slot in std::mem::replace(&mut self.slots, doubled).into_iter().filter(|slot| slot.number != ABSENT) {
                let at = self.probe(slot.hash, |_| false);
                self.slots[at] = slot;
            }
        }
        number
    }
}

/// Shared by all threads. Looking up takes a read lock, and only new keys take the write lock.
pub struct Interner(RwLock<Table>);

impl Default for Interner {
    fn default() -> Self {
        Self(RwLock::new(Table { slots: vec![EMPTY; 256], words: Vec::new(), bytes: Vec::new() }))
    }
}

impl Interner {
    fn read(&self) -> std::sync::RwLockReadGuard<'_, Table> {
        self.0.read().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn len(&self) -> usize {
        self.read().words.len()
    }

    /// The most memory that the table takes before it next has to grow, growing included.
    pub fn peak_bytes(&self) -> usize {
        let table = self.read();
        table.slots.len() * size_of::<Slot>() * 3 / 2 + table.words.len() * 16 + table.bytes.len() * 2
    }

    /// The number of each key, or [`ABSENT`].
    pub fn find(&self, keys: &dyn Array) -> Vec<u32> {
        let keys = Keys::new(keys);
        let hashes = keys.hashes();
        self.read().find(&keys, &hashes)
    }

    /// The number of each key, giving new keys the next numbers.
    pub fn number(&self, keys: &dyn Array) -> Vec<u32> {
        let keys = Keys::new(keys);
        let hashes = keys.hashes();
        let mut numbers = self.read().find(&keys, &hashes);
        let new: Vec<usize> = (0..numbers.len()).filter(|&row| numbers[row] == ABSENT).collect();
        if !new.is_empty() {
            let mut table = self.0.write().unwrap_or_else(PoisonError::into_inner);
            new.into_iter().for_each(|row| numbers[row] = table.insert(&keys, row, hashes[row]));
        }
        numbers
    }

    /// All keys in the order of their numbers. Keys of any length come back as `LargeBinary`.
    pub fn keys(&self, key_type: &DataType) -> Result<ArrayRef> {
        let table = self.read();
        let values = match key_type {
            DataType::Int64 | DataType::UInt64 => UInt64Array::from(table.words.clone()).values().inner().clone(),
            DataType::Decimal128(..) => Buffer::from_slice_ref(&table.bytes),
            _ => {
                let offsets = std::iter::once(0).chain(table.words.iter().map(|&end| end as i64)).collect();
                let bytes = Buffer::from_slice_ref(&table.bytes);
                return Ok(Arc::new(LargeBinaryArray::try_new(OffsetBuffer::new(offsets), bytes, None)?));
            }
        };
        let data = arrow::array::ArrayData::builder(key_type.clone()).len(table.words.len()).add_buffer(values);
        Ok(make_array(data.build()?))
    }
}
