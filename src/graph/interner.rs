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

use super::prefetch::{CACHE_LINE_BYTES, prefetch};
use crate::error::Result;

/// Stands for a key or a node that is not there.
pub const ABSENT: u32 = u32::MAX;
const LOOKAHEAD: usize = 32;
const SLOTS: usize = 5;
/// A key of bytes is held as a word of 16 bits of its hash, 8 of its length (saturating) and 40 of its place.
const PLACE: u64 = (1 << 40) - 1;
const LONG: usize = 255;

/// One cache line, filled from the front.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
struct Bucket {
    words: [u64; SLOTS],
    numbers: [u32; SLOTS],
    filled: u32,
}

impl Bucket {
    /// A bit for each filled slot whose word agrees with `wanted` under `mask`. It has no branch to mispredict.
    #[inline]
    fn matches(&self, wanted: u64, mask: u64) -> u32 {
        (0..SLOTS).fold(0, |bits, slot| {
            bits | u32::from(self.words[slot] & mask == wanted) << slot
        }) & ((1 << self.filled) - 1)
    }
}

pub fn mix(word: u64) -> u64 {
    let fold = |a: u64, b: u64| {
        let product = u128::from(a) * u128::from(b);
        product as u64 ^ (product >> 64) as u64
    };
    fold(
        fold(word ^ 0x243f_6a88_85a3_08d3, 0x9e37_79b9_7f4a_7c15),
        0xd6e8_feb8_6659_fd93,
    )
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
            DataType::Int64 => Self::Words(
                keys.as_primitive::<Int64Type>()
                    .values()
                    .inner()
                    .clone()
                    .into(),
            ),
            DataType::UInt64 => Self::Words(keys.as_primitive::<UInt64Type>().values().clone()),
            DataType::Decimal128(..) => Self::Bytes(
                keys.as_primitive::<Decimal128Type>()
                    .values()
                    .inner()
                    .chunks(16)
                    .collect(),
            ),
            DataType::LargeBinary => Self::Bytes(
                keys.as_binary::<i64>()
                    .iter()
                    .map(Option::unwrap_or_default)
                    .collect(),
            ),
            _ => Self::Bytes(keys.as_binary_view().bytes_iter().collect()),
        }
    }

    fn hashes(&self) -> Vec<u64> {
        match self {
            Self::Words(words) => words.iter().copied().map(mix).collect(),
            Self::Bytes(keys) => keys.iter().copied().map(hash_bytes).collect(),
        }
    }
}

fn hash_bytes(key: &[u8]) -> u64 {
    FixedState::default().hash_one(key)
}

/// The word of a key of bytes, without its place.
fn tag(hash: u64, key: &[u8]) -> u64 {
    hash >> 48 << 48 | (key.len().min(LONG) as u64) << 40
}

struct Table {
    buckets: Vec<Bucket>,
    /// For each number, its word or the end of its bytes.
    words: Vec<u64>,
    bytes: Vec<u8>,
}

impl Table {
    #[inline]
    fn home(&self, hash: u64) -> usize {
        hash as usize & (self.buckets.len() - 1)
    }

    /// The number that `found` gives in the first bucket where it gives one. A key overflows only from a full one.
    #[inline]
    fn probe(&self, mut hash: u64, found: impl Fn(&Bucket) -> Option<u32>) -> u32 {
        loop {
            let bucket = &self.buckets[self.home(hash)];
            match found(bucket) {
                Some(number) => return number,
                None if (bucket.filled as usize) < SLOTS => return ABSENT,
                None => hash = hash.wrapping_add(1),
            }
        }
    }

    #[inline]
    fn find_word(&self, hash: u64, word: u64) -> u32 {
        self.probe(hash, |bucket| {
            bucket
                .numbers
                .get(bucket.matches(word, !0).trailing_zeros() as usize)
                .copied()
        })
    }

    #[inline]
    fn find_bytes(&self, hash: u64, key: &[u8]) -> u32 {
        self.probe(hash, |bucket| {
            let mut candidates = bucket.matches(tag(hash, key), !PLACE);
            while candidates != 0 {
                let slot = candidates.trailing_zeros() as usize;
                let start = (bucket.words[slot] & PLACE) as usize;
                let number = bucket.numbers[slot];
                let end = if key.len() < LONG {
                    start + key.len()
                } else {
                    self.words[number as usize] as usize
                };
                if self.bytes[start..end] == *key {
                    return Some(number);
                }
                candidates &= candidates - 1;
            }
            None
        })
    }

    fn find(&self, keys: &Keys, hashes: &[u64]) -> Vec<u32> {
        match keys {
            #[cfg(target_arch = "x86_64")]
            // SAFETY: the processor has just been found to have these instructions.
            Keys::Words(words) if is_x86_feature_detected!("avx2") => unsafe {
                self.find_words_avx2(words, hashes)
            },
            Keys::Words(words) => self.find_words(words, hashes),
            Keys::Bytes(keys) => self.find_all_bytes(keys, hashes),
        }
    }

    fn find_words(&self, words: &[u64], hashes: &[u64]) -> Vec<u32> {
        let mut numbers = Vec::with_capacity(words.len());
        for (row, (&hash, &word)) in hashes.iter().zip(words).enumerate() {
            self.prefetch_home(hashes.get(row + LOOKAHEAD));
            numbers.push(self.find_word(hash, word));
        }
        numbers
    }

    fn find_all_bytes(&self, keys: &[&[u8]], hashes: &[u64]) -> Vec<u32> {
        // First the likely slot of every key, so that its bytes can be fetched before they are compared.
        let mut guesses = Vec::with_capacity(keys.len());
        for (row, (&hash, &key)) in hashes.iter().zip(keys).enumerate() {
            self.prefetch_home(hashes.get(row + LOOKAHEAD));
            let bucket = &self.buckets[self.home(hash)];
            let candidates = bucket.matches(tag(hash, key), !PLACE);
            let slot = (candidates.trailing_zeros() as usize).min(SLOTS - 1);
            guesses.push((bucket.words[slot], bucket.numbers[slot]));
        }

        let mut numbers = Vec::with_capacity(keys.len());
        for (row, (&(word, number), &key)) in guesses.iter().zip(keys).enumerate() {
            if let Some((later, _)) = guesses.get(row + LOOKAHEAD) {
                // A key may run on into the next cache line.
                let start = (later & PLACE) as usize;
                prefetch(&self.bytes, start);
                prefetch(&self.bytes, start + CACHE_LINE_BYTES / 2);
            }
            let is_alike = word & !PLACE == tag(hashes[row], key) && (1..LONG).contains(&key.len());
            if is_alike && self.bytes[(word & PLACE) as usize..][..key.len()] == *key {
                numbers.push(number);
            } else {
                numbers.push(self.find_bytes(hashes[row], key));
            }
        }
        numbers
    }

    #[inline]
    fn prefetch_home(&self, hash: Option<&u64>) {
        if let Some(&hash) = hash {
            prefetch(&self.buckets, self.home(hash));
        }
    }

    /// Compares four slots of the home bucket in one instruction, and leaves the rare rest to [`Self::find_word`].
    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "avx2")]
    fn find_words_avx2(&self, words: &[u64], hashes: &[u64]) -> Vec<u32> {
        use std::arch::x86_64::*;
        let mut numbers = vec![0; words.len()];
        // The rows that are not found at once. Each is written down, and kept only by moving on, which needs no branch.
        let mut rest = vec![0; words.len()];
        let mut left = 0;
        for (row, (&hash, &word)) in hashes.iter().zip(words).enumerate() {
            self.prefetch_home(hashes.get(row + LOOKAHEAD));
            let bucket = &self.buckets[self.home(hash)];
            let [a, b, c, d, last] = bucket.words.map(|word| word as i64);
            let equal = _mm256_cmpeq_epi64(
                _mm256_set_epi64x(d, c, b, a),
                _mm256_set1_epi64x(word as i64),
            );
            let slot = (_mm256_movemask_pd(_mm256_castsi256_pd(equal))
                | i32::from(last == word as i64) << 4)
                .trailing_zeros();
            numbers[row] = bucket.numbers[(slot as usize).min(SLOTS - 1)];
            rest[left] = row as u32;
            left += usize::from(slot >= bucket.filled);
        }
        let rest = rest[..left].iter().map(|&row| row as usize);
        for row in rest.clone() {
            prefetch(&self.buckets, self.home(hashes[row].wrapping_add(1)));
        }
        for row in rest {
            numbers[row] = self.find_word(hashes[row], words[row]);
        }
        numbers
    }

    fn place(&mut self, mut hash: u64, word: u64, number: u32) {
        while self.buckets[self.home(hash)].filled as usize == SLOTS {
            hash = hash.wrapping_add(1);
        }
        let home = self.home(hash);
        let bucket = &mut self.buckets[home];
        bucket.words[bucket.filled as usize] = word;
        bucket.numbers[bucket.filled as usize] = number;
        bucket.filled += 1;
    }

    /// Places the key that was stored under `number`.
    fn index(&mut self, number: usize, are_bytes: bool) {
        let stored = self.words[number];
        if !are_bytes {
            return self.place(mix(stored), stored, number as u32);
        }
        let start = number.checked_sub(1).map_or(0, |before| self.words[before]);
        let key = &self.bytes[start as usize..stored as usize];
        let hash = hash_bytes(key);
        self.place(hash, tag(hash, key) | start, number as u32);
    }

    fn insert(&mut self, keys: &Keys, row: usize, hash: u64) -> u32 {
        let (known, are_bytes) = match keys {
            Keys::Words(words) => (self.find_word(hash, words[row]), false),
            Keys::Bytes(keys) => (self.find_bytes(hash, keys[row]), true),
        };
        if known != ABSENT {
            return known;
        }
        match keys {
            Keys::Words(words) => self.words.push(words[row]),
            Keys::Bytes(keys) => {
                self.bytes.extend_from_slice(keys[row]);
                self.words.push(self.bytes.len() as u64);
            }
        }
        let mut first = self.words.len() - 1;
        let buckets = self.buckets.len();
        if self.words.len() > buckets * (SLOTS - 1) {
            // Keys go back in the order that they came, so the frequent ones keep the places that are found first.
            self.buckets = Vec::new();
            self.buckets = vec![Bucket::default(); 2 * buckets];
            first = 0;
        }
        for number in first..self.words.len() {
            if !are_bytes && let Some(&later) = self.words.get(number + LOOKAHEAD) {
                self.prefetch_home(Some(&mix(later)));
            }
            self.index(number, are_bytes);
        }
        self.words.len() as u32 - 1
    }
}

/// Shared by all threads. Looking up takes a read lock, and only new keys take the write lock.
pub struct Interner(RwLock<Table>);

impl Default for Interner {
    fn default() -> Self {
        Self(RwLock::new(Table {
            buckets: vec![Bucket::default(); 256],
            words: Vec::new(),
            bytes: Vec::new(),
        }))
    }
}

impl Interner {
    fn read(&self) -> std::sync::RwLockReadGuard<'_, Table> {
        self.0.read().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn len(&self) -> usize {
        self.read().words.len()
    }

    pub fn bytes(&self) -> usize {
        let table = self.read();
        table.buckets.len() * size_of::<Bucket>()
            + table.words.capacity() * 8
            + table.bytes.capacity()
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
        let new: Vec<usize> = (0..numbers.len())
            .filter(|&row| numbers[row] == ABSENT)
            .collect();
        if !new.is_empty() {
            let mut table = self.0.write().unwrap_or_else(PoisonError::into_inner);
            for (at, &row) in new.iter().enumerate() {
                table.prefetch_home(new.get(at + LOOKAHEAD).map(|&later| &hashes[later]));
                numbers[row] = table.insert(&keys, row, hashes[row]);
            }
        }
        numbers
    }

    /// All keys in the order of their numbers. Keys of any length come back as `LargeBinary`.
    pub fn keys(&self, key_type: &DataType) -> Result<ArrayRef> {
        let table = self.read();
        let values = match key_type {
            DataType::Int64 | DataType::UInt64 => UInt64Array::from(table.words.clone())
                .values()
                .inner()
                .clone(),
            DataType::Decimal128(..) => Buffer::from_slice_ref(&table.bytes),
            _ => {
                let offsets = std::iter::once(0)
                    .chain(table.words.iter().map(|&end| end as i64))
                    .collect();
                let bytes = Buffer::from_slice_ref(&table.bytes);
                return Ok(Arc::new(LargeBinaryArray::try_new(
                    OffsetBuffer::new(offsets),
                    bytes,
                    None,
                )?));
            }
        };
        let data = arrow::array::ArrayData::builder(key_type.clone())
            .len(table.words.len())
            .add_buffer(values);
        Ok(make_array(data.build()?))
    }
}
