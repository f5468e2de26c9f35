//! A hash table from keys to the order in which they came.
//!
//! It is probed by hand because a general hash map cannot prefetch, and nearly every probe of a large table misses the
//! cache.

use std::sync::Arc;

use arrow::array::{ArrayData, ArrayRef, LargeBinaryArray, make_array};
use arrow::buffer::{Buffer, OffsetBuffer};
use arrow::datatypes::DataType;

use super::keys::{Hashed, mix};
use crate::error::Result;
use crate::graph::prefetch::{CACHE_LINE_BYTES, prefetch};
use crate::graph::sift::sifted;

/// Stands for a key or a node that is not there.
pub const ABSENT: u32 = u32::MAX;
/// Enough keys to hide the wait for memory.
const LOOKAHEAD: usize = 32;
/// As many as fit in a cache line.
const SLOTS: usize = 5;
/// In a fuller table, too many keys overflow into a second line.
const MOST_KEYS_PER_BUCKET: usize = SLOTS - 1;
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

/// What differs between words and bytes. A table holds keys of one form.
pub trait Key: Copy + Default {
    /// Whether [`Self::glance`] always finds a key that is in its home bucket.
    const IS_SEEN_AT_A_GLANCE: bool;

    fn hash(self) -> u64;

    /// A quicker hash, whose highest bits pick a shard. They say nothing of the key's bucket or tag.
    fn spread(self) -> u64;

    /// Its number, or [`ABSENT`].
    fn find(self, hash: u64, table: &Table) -> u32;

    /// Gives each key the number that one look finds, and returns the rows for which that look settled nothing.
    fn glance(keys: &[Self], hashes: &[u64], table: &Table, numbers: &mut [u32]) -> Vec<u32>;

    /// Keeps it under the next number, and returns the word for its bucket.
    fn store(self, table: &mut Table) -> u64;

    /// The hash and the bucket's word of the key that is kept under `number`.
    fn stored(number: usize, table: &Table) -> (u64, u64);
}

pub struct Table {
    buckets: Vec<Bucket>,
    /// For each number, its word or the end of its bytes.
    words: Vec<u64>,
    bytes: Vec<u8>,
}

impl Default for Table {
    fn default() -> Self {
        Self {
            buckets: vec![Bucket::default()],
            words: Vec::new(),
            bytes: Vec::new(),
        }
    }
}

impl Table {
    pub fn len(&self) -> usize {
        self.words.len()
    }

    pub fn bytes(&self) -> usize {
        self.buckets.len() * size_of::<Bucket>()
            + self.words.capacity() * size_of::<u64>()
            + self.bytes.capacity()
    }

    /// Writes the number of each key, or [`ABSENT`].
    pub fn find<K: Key>(&self, keys: &[K], numbers: &mut [u32]) {
        let hashes = self.start_on(keys);
        let unsettled = K::glance(keys, &hashes, self, numbers).into_iter();
        let look_further = |row: u32| {
            numbers[row as usize] = ABSENT;
            (
                row,
                self.prefetch_overflow(hashes[row as usize]) | !K::IS_SEEN_AT_A_GLANCE,
            )
        };
        for row in sifted(unsettled.map(look_further)) {
            let row = row as usize;
            numbers[row] = keys[row].find(hashes[row], self);
        }
    }

    /// Writes the number of each key, giving new keys the next numbers.
    pub fn number<K: Key>(&mut self, keys: &[K], numbers: &mut [u32]) {
        let hashes = self.start_on(keys);
        let unsettled = K::glance(keys, &hashes, self, numbers);
        for &row in &unsettled {
            self.prefetch_overflow(hashes[row as usize]);
        }
        for row in unsettled {
            let row = row as usize;
            numbers[row] = match keys[row].find(hashes[row], self) {
                ABSENT => self.insert(keys[row], hashes[row]),
                known => known,
            };
        }
    }

    /// Returns their hashes. The first buckets are fetched while the others are worked out.
    fn start_on<K: Key>(&self, keys: &[K]) -> Vec<u64> {
        for key in keys.iter().take(LOOKAHEAD) {
            self.prefetch_home(Some(&key.hash()));
        }
        keys.iter().map(|key| key.hash()).collect()
    }

    /// Only a full bucket overflows into the next. Returns whether this one is.
    #[inline]
    fn prefetch_overflow(&self, hash: u64) -> bool {
        let is_full = self.buckets[self.home(hash)].filled as usize == SLOTS;
        self.prefetch_home(Some(&hash.wrapping_add(is_full.into())));
        is_full
    }

    #[inline]
    fn home(&self, hash: u64) -> usize {
        hash as usize & (self.buckets.len() - 1)
    }

    #[inline]
    fn prefetch_home(&self, hash: Option<&u64>) {
        if let Some(&hash) = hash {
            prefetch(&self.buckets, self.home(hash));
        }
    }

    /// The number that `found` gives in the first bucket where it gives one.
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
    fn insert<K: Key>(&mut self, key: K, hash: u64) -> u32 {
        if self.len() == self.buckets.len() * MOST_KEYS_PER_BUCKET {
            self.grow::<K>();
        }
        let number = self.len() as u32;
        let word = key.store(self);
        self.place(hash, word, number);
        number
    }

    /// Keys go back in the order that they came, so the frequent ones keep the places that are found first.
    #[cold]
    fn grow<K: Key>(&mut self) {
        let buckets = 2 * std::mem::take(&mut self.buckets).len();
        self.buckets = vec![Bucket::default(); buckets];
        for number in 0..self.len() {
            if number + LOOKAHEAD < self.len() {
                self.prefetch_home(Some(&K::stored(number + LOOKAHEAD, self).0));
            }
            let (hash, word) = K::stored(number, self);
            self.place(hash, word, number as u32);
        }
    }

    #[inline]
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

    /// All keys in the order of their numbers. Keys of any length come back as `LargeBinary`.
    pub fn keys(&self, key_type: &DataType) -> Result<ArrayRef> {
        keys_array(self.words.clone(), self.bytes.clone(), key_type)
    }

    /// As [`Self::keys`], without a copy of words.
    pub fn into_keys(self, key_type: &DataType) -> Result<ArrayRef> {
        keys_array(self.words, self.bytes, key_type)
    }
}

fn keys_array(words: Vec<u64>, bytes: Vec<u8>, key_type: &DataType) -> Result<ArrayRef> {
    let length = words.len();
    let values = match key_type {
        DataType::Int64 | DataType::UInt64 => Buffer::from_vec(words),
        // A copy is aligned for them.
        DataType::Decimal128(..) => Buffer::from_slice_ref(&bytes),
        _ => {
            let ends = words.into_iter().map(|end| end as i64);
            let offsets = OffsetBuffer::new(std::iter::once(0).chain(ends).collect());
            let keys = LargeBinaryArray::try_new(offsets, Buffer::from_vec(bytes), None)?;
            return Ok(Arc::new(keys));
        }
    };
    let data = ArrayData::builder(key_type.clone()).len(length);
    Ok(make_array(data.add_buffer(values).build()?))
}

impl Key for u64 {
    const IS_SEEN_AT_A_GLANCE: bool = true;

    #[inline]
    fn hash(self) -> u64 {
        mix(self)
    }

    /// One multiplication would send ids in some even steps all to one shard.
    #[inline]
    fn spread(self) -> u64 {
        let product = self.wrapping_mul(0x9e37_79b9_7f4a_7c15);
        (product ^ product >> 32).wrapping_mul(0xd6e8_feb8_6659_fd93)
    }

    #[inline]
    fn find(self, hash: u64, table: &Table) -> u32 {
        table.probe(hash, |bucket| {
            let slot = bucket.matches(self, !0).trailing_zeros();
            bucket.numbers.get(slot as usize).copied()
        })
    }

    fn glance(keys: &[u64], hashes: &[u64], table: &Table, numbers: &mut [u32]) -> Vec<u32> {
        #[cfg(target_arch = "x86_64")]
        if is_x86_feature_detected!("avx2") {
            // SAFETY: the processor has just been found to have these instructions.
            return unsafe { glance_with_avx2(keys, hashes, table, numbers) };
        }
        glance_at_words(keys, hashes, table, numbers, |bucket, word| {
            bucket.matches(word, !0)
        })
    }

    #[inline]
    fn store(self, table: &mut Table) -> u64 {
        table.words.push(self);
        self
    }

    #[inline]
    fn stored(number: usize, table: &Table) -> (u64, u64) {
        (mix(table.words[number]), table.words[number])
    }
}

/// `matches` gives a bit for each slot that holds the word, and may do so for empty slots too.
#[inline(always)]
fn glance_at_words(
    words: &[u64],
    hashes: &[u64],
    table: &Table,
    numbers: &mut [u32],
    matches: impl Fn(&Bucket, u64) -> u32,
) -> Vec<u32> {
    let mut unsettled = vec![0; words.len()];
    let mut count = 0;
    for (row, ((&hash, &word), number)) in hashes.iter().zip(words).zip(numbers).enumerate() {
        table.prefetch_home(hashes.get(row + LOOKAHEAD));
        let bucket = &table.buckets[table.home(hash)];
        let slot = matches(bucket, word).trailing_zeros();
        *number = bucket.numbers[(slot as usize).min(SLOTS - 1)];
        // Each row is written down, and kept only by moving on, which needs no branch.
        unsettled[count] = row as u32;
        count += usize::from(slot >= bucket.filled);
    }
    unsettled.truncate(count);
    unsettled
}

/// Compares four slots in one instruction.
#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2")]
fn glance_with_avx2(words: &[u64], hashes: &[u64], table: &Table, numbers: &mut [u32]) -> Vec<u32> {
    use std::arch::x86_64::*;
    glance_at_words(words, hashes, table, numbers, |bucket, word| {
        let [a, b, c, d, last] = bucket.words.map(|word| word as i64);
        let equal = _mm256_cmpeq_epi64(
            _mm256_set_epi64x(d, c, b, a),
            _mm256_set1_epi64x(word as i64),
        );
        _mm256_movemask_pd(_mm256_castsi256_pd(equal)) as u32 | u32::from(last == word as i64) << 4
    })
}

/// The word of a key of bytes, without its place.
fn tag(key: Hashed) -> u64 {
    key.hash >> 48 << 48 | (key.bytes.len().min(LONG) as u64) << 40
}

impl Key for Hashed<'_> {
    const IS_SEEN_AT_A_GLANCE: bool = false;

    #[inline]
    fn hash(self) -> u64 {
        self.hash
    }

    /// The bits below those of the tag.
    #[inline]
    fn spread(self) -> u64 {
        self.hash << 16
    }

    #[inline]
    fn find(self, hash: u64, table: &Table) -> u32 {
        table.probe(hash, |bucket| {
            let mut candidates = bucket.matches(tag(self), !PLACE);
            while candidates != 0 {
                let slot = candidates.trailing_zeros() as usize;
                let start = (bucket.words[slot] & PLACE) as usize;
                let number = bucket.numbers[slot];
                let end = if self.bytes.len() < LONG {
                    start + self.bytes.len()
                } else {
                    table.words[number as usize] as usize
                };
                if table.bytes[start..end] == *self.bytes {
                    return Some(number);
                }
                candidates &= candidates - 1;
            }
            None
        })
    }

    fn glance(keys: &[Self], hashes: &[u64], table: &Table, numbers: &mut [u32]) -> Vec<u32> {
        // First the likely slot of every key, so that its bytes can be fetched before they are compared.
        let mut guesses = Vec::with_capacity(keys.len());
        for (row, (&hash, &key)) in hashes.iter().zip(keys).enumerate() {
            table.prefetch_home(hashes.get(row + LOOKAHEAD));
            let bucket = &table.buckets[table.home(hash)];
            let candidates = bucket.matches(tag(key), !PLACE);
            let slot = (candidates.trailing_zeros() as usize).min(SLOTS - 1);
            guesses.push(bucket.words[slot]);
            numbers[row] = bucket.numbers[slot];
        }

        let prefetch_bytes = |word: &u64| {
            // A key may run on into the next cache line.
            let start = (word & PLACE) as usize;
            prefetch(&table.bytes, start);
            prefetch(&table.bytes, start + CACHE_LINE_BYTES / 2);
        };
        guesses.iter().take(LOOKAHEAD).for_each(prefetch_bytes);
        let mut unsettled = Vec::new();
        for (row, (&word, &key)) in guesses.iter().zip(keys).enumerate() {
            if let Some(later) = guesses.get(row + LOOKAHEAD) {
                prefetch_bytes(later);
            }
            let is_alike = word & !PLACE == tag(key) && (1..LONG).contains(&key.bytes.len());
            if !is_alike || table.bytes[(word & PLACE) as usize..][..key.bytes.len()] != *key.bytes
            {
                unsettled.push(row as u32);
            }
        }
        unsettled
    }

    fn store(self, table: &mut Table) -> u64 {
        let start = table.bytes.len() as u64;
        table.bytes.extend_from_slice(self.bytes);
        table.words.push(table.bytes.len() as u64);
        tag(self) | start
    }

    fn stored(number: usize, table: &Table) -> (u64, u64) {
        let start = number
            .checked_sub(1)
            .map_or(0, |before| table.words[before]);
        let key = Hashed::new(&table.bytes[start as usize..table.words[number] as usize]);
        (key.hash, tag(key) | start)
    }
}
