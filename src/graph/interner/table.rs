//! A hash table from keys to the order in which they came, with linear probing over buckets of one cache line.
//!
//! Nearly every probe of a large table misses the cache, and a general hash map cannot prefetch. So an array of keys is
//! looked up in two steps. The first looks only at each key's *home* bucket, with prefetching and without branches, and
//! settles most keys. The second probes in full for the few keys that are left.

use std::hint::select_unpredictable;
use std::sync::Arc;

use arrow::array::{ArrayData, ArrayRef, BinaryViewArray, LargeBinaryArray, make_array};
use arrow::buffer::{Buffer, OffsetBuffer};
use arrow::datatypes::DataType;

use super::keys::{Hashed, mix};
use crate::error::Result;
use crate::graph::prefetch::{CACHE_LINE_BYTES, prefetch};

/// Stands for a key or a node that is not there.
pub const ABSENT: u32 = u32::MAX;
/// Enough keys to hide the wait for memory.
const LOOKAHEAD: usize = 32;
/// As many as fit in a cache line.
const SLOTS: usize = 5;
/// In a fuller table, too many keys overflow into a second line.
const MOST_KEYS_PER_BUCKET: usize = SLOTS - 1;
/// For a key of bytes, a bucket holds one word: 16 bits of the key's hash, 8 bits of its length, and 40 bits of its offset
/// in the table's bytes. The hash and the length together are the key's *tag*. This mask picks the offset.
const OFFSET: u64 = (1 << 40) - 1;
/// The length in the tag of any key that has this many bytes or more.
const LONG: usize = 255;
/// An array's spare capacity takes no memory until it is written, except within one huge page.
const HUGE_PAGE_BYTES: usize = 2 << 20;

/// One cache line, filled from the front.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
struct Bucket {
    words: [u64; SLOTS],
    numbers: [u32; SLOTS],
    filled: u32,
}

impl Bucket {
    /// Only then can a key whose home this is lie in a later bucket.
    #[inline]
    fn is_full(&self) -> bool {
        self.filled as usize == SLOTS
    }

    /// A bit for each filled slot whose word agrees with `wanted` under `mask`. It has no branch to mispredict.
    #[inline]
    fn matches(&self, wanted: u64, mask: u64) -> u32 {
        (0..SLOTS).fold(0, |bits, slot| {
            bits | u32::from(self.words[slot] & mask == wanted) << slot
        }) & ((1 << self.filled) - 1)
    }
}

/// A key is either a 64-bit word or a string of bytes. One table holds keys of only one form.
pub trait Key: Copy + Default {
    fn hash(self) -> u64;

    /// A quicker hash, whose highest bits pick a shard. They say nothing of the key's bucket or tag.
    fn shard_hash(self) -> u64;

    /// The key's number, or [`ABSENT`].
    fn find(self, hash: u64, table: &Table) -> u32;

    /// Looks for each key in its home bucket alone. Returns the rows of the keys that were not found there, whose
    /// `numbers` mean nothing. With `SETTLES_ABSENT`, a key that cannot be in the table gets [`ABSENT`], and is not returned.
    fn find_at_home<const SETTLES_ABSENT: bool>(
        keys: &[Self],
        hashes: &[u64],
        table: &Table,
        numbers: &mut [u32],
    ) -> Vec<u32>;

    /// Stores the key under the table's next number, and returns the word for the key's bucket.
    fn store(self, table: &mut Table) -> u64;

    /// The hash and the bucket's word of the key that is kept under `number`.
    fn stored(number: usize, table: &Table) -> (u64, u64);
}

#[derive(Clone)]
pub struct Table {
    buckets: Vec<Bucket>,
    /// For each number, the key itself if it is a word, and otherwise where the key ends in `bytes`.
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
            + self
                .bytes
                .capacity()
                .min(self.bytes.len() + HUGE_PAGE_BYTES)
    }

    /// Writes the number of each key, or [`ABSENT`].
    pub fn find<K: Key>(&self, keys: &[K], numbers: &mut [u32]) {
        let hashes = self.hash_and_prefetch(keys);
        let unsettled = K::find_at_home::<true>(keys, &hashes, self, numbers);
        self.prefetch_overflows(&unsettled, &hashes);
        for row in unsettled {
            let row = row as usize;
            numbers[row] = keys[row].find(hashes[row], self);
        }
    }

    /// Writes the number of each key, giving new keys the next numbers.
    pub fn number<K: Key>(&mut self, keys: &[K], numbers: &mut [u32]) {
        let hashes = self.hash_and_prefetch(keys);
        let unsettled = K::find_at_home::<false>(keys, &hashes, self, numbers);
        self.prefetch_overflows(&unsettled, &hashes);
        for row in unsettled {
            let row = row as usize;
            numbers[row] = match keys[row].find(hashes[row], self) {
                ABSENT => self.insert(keys[row], hashes[row]),
                known => known,
            };
        }
    }

    /// The keys' hashes. The home buckets of the first keys are fetched while the other hashes are computed.
    fn hash_and_prefetch<K: Key>(&self, keys: &[K]) -> Vec<u64> {
        for key in keys.iter().take(LOOKAHEAD) {
            self.prefetch_home(Some(&key.hash()));
        }
        keys.iter().map(|key| key.hash()).collect()
    }

    /// Fetches the bucket after the home of each of these `rows`, if that home is full.
    fn prefetch_overflows(&self, rows: &[u32], hashes: &[u64]) {
        for &row in rows {
            let hash = hashes[row as usize];
            let is_full = self.buckets[self.home(hash)].is_full();
            self.prefetch_home(Some(&hash.wrapping_add(is_full.into())));
        }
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
                None if !bucket.is_full() => return ABSENT,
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

    /// Keys are placed again in their order of arrival, so the frequent ones get their home buckets.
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
        while self.buckets[self.home(hash)].is_full() {
            hash = hash.wrapping_add(1);
        }
        let home = self.home(hash);
        let bucket = &mut self.buckets[home];
        bucket.words[bucket.filled as usize] = word;
        bucket.numbers[bucket.filled as usize] = number;
        bucket.filled += 1;
    }

    /// All keys in the order of their numbers. The array takes over the table's memory, so long ids are not copied.
    pub fn into_keys(self, key_type: &DataType) -> Result<ArrayRef> {
        let length = self.len();
        let values = match key_type {
            DataType::Int64 | DataType::UInt64 => Buffer::from_vec(self.words),
            // Decimals need the alignment that a copy has.
            DataType::Decimal128(..) => Buffer::from_slice_ref(&self.bytes),
            _ => {
                let ends = self.words.into_iter().map(|end| end as i64);
                let offsets = OffsetBuffer::new(std::iter::once(0).chain(ends).collect());
                let keys = LargeBinaryArray::try_new(offsets, Buffer::from_vec(self.bytes), None)?;
                return Ok(Arc::new(BinaryViewArray::from(&keys)));
            }
        };
        let data = ArrayData::builder(key_type.clone()).len(length);
        Ok(make_array(data.add_buffer(values).build()?))
    }
}

impl Key for u64 {
    #[inline]
    fn hash(self) -> u64 {
        mix(self)
    }

    /// With a single multiplication, ids that are evenly spaced could all go to one shard.
    #[inline]
    fn shard_hash(self) -> u64 {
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

    fn find_at_home<const SETTLES_ABSENT: bool>(
        keys: &[u64],
        hashes: &[u64],
        table: &Table,
        numbers: &mut [u32],
    ) -> Vec<u32> {
        #[cfg(target_arch = "x86_64")]
        if is_x86_feature_detected!("avx2") {
            // SAFETY: the processor has just been found to have these instructions.
            return unsafe {
                find_at_home_with_avx2::<SETTLES_ABSENT>(keys, hashes, table, numbers)
            };
        }
        find_words_at_home::<SETTLES_ABSENT>(keys, hashes, table, numbers, |bucket, word| {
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
fn find_words_at_home<const SETTLES_ABSENT: bool>(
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
        let is_missed = slot >= bucket.filled;
        let is_absent = SETTLES_ABSENT & is_missed & !bucket.is_full();
        let likely = bucket.numbers[(slot as usize).min(SLOTS - 1)];
        *number = select_unpredictable(is_absent, ABSENT, likely);
        // Each row is written down, and kept only by moving on, which needs no branch.
        unsettled[count] = row as u32;
        count += usize::from(is_missed & !is_absent);
    }
    unsettled.truncate(count);
    unsettled
}

/// Compares four slots in one instruction.
#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2")]
fn find_at_home_with_avx2<const SETTLES_ABSENT: bool>(
    words: &[u64],
    hashes: &[u64],
    table: &Table,
    numbers: &mut [u32],
) -> Vec<u32> {
    use std::arch::x86_64::*;
    find_words_at_home::<SETTLES_ABSENT>(words, hashes, table, numbers, |bucket, word| {
        let [a, b, c, d, last] = bucket.words.map(|word| word as i64);
        let equal = _mm256_cmpeq_epi64(
            _mm256_set_epi64x(d, c, b, a),
            _mm256_set1_epi64x(word as i64),
        );
        _mm256_movemask_pd(_mm256_castsi256_pd(equal)) as u32 | u32::from(last == word as i64) << 4
    })
}

/// The bucket's word for a key of bytes, without the offset.
fn tag(key: Hashed) -> u64 {
    key.hash >> 48 << 48 | (key.bytes.len().min(LONG) as u64) << 40
}

impl Key for Hashed<'_> {
    #[inline]
    fn hash(self) -> u64 {
        self.hash
    }

    /// The bits of the hash below those that the tag uses.
    #[inline]
    fn shard_hash(self) -> u64 {
        self.hash << 16
    }

    #[inline]
    fn find(self, hash: u64, table: &Table) -> u32 {
        table.probe(hash, |bucket| {
            let mut candidates = bucket.matches(tag(self), !OFFSET);
            while candidates != 0 {
                let slot = candidates.trailing_zeros() as usize;
                let start = (bucket.words[slot] & OFFSET) as usize;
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

    fn find_at_home<const SETTLES_ABSENT: bool>(
        keys: &[Self],
        hashes: &[u64],
        table: &Table,
        numbers: &mut [u32],
    ) -> Vec<u32> {
        // First the likely slot of every key, so that its bytes can be fetched before they are compared.
        let mut guesses = Vec::with_capacity(keys.len());
        for (row, (&hash, &key)) in hashes.iter().zip(keys).enumerate() {
            table.prefetch_home(hashes.get(row + LOOKAHEAD));
            let bucket = &table.buckets[table.home(hash)];
            let candidates = bucket.matches(tag(key), !OFFSET);
            let slot = (candidates.trailing_zeros() as usize).min(SLOTS - 1);
            guesses.push(bucket.words[slot]);
            let is_absent = SETTLES_ABSENT & (candidates == 0) & !bucket.is_full();
            numbers[row] = select_unpredictable(is_absent, ABSENT, bucket.numbers[slot]);
        }

        let prefetch_bytes = |word: &u64| {
            // A key may run on into the next cache line.
            let start = (word & OFFSET) as usize;
            prefetch(&table.bytes, start);
            prefetch(&table.bytes, start + CACHE_LINE_BYTES / 2);
        };
        guesses.iter().take(LOOKAHEAD).for_each(prefetch_bytes);
        let mut unsettled = Vec::new();
        for (row, (&word, &key)) in guesses.iter().zip(keys).enumerate() {
            if let Some(later) = guesses.get(row + LOOKAHEAD) {
                prefetch_bytes(later);
            }
            if SETTLES_ABSENT && numbers[row] == ABSENT {
                continue;
            }
            let is_alike = word & !OFFSET == tag(key) && (1..LONG).contains(&key.bytes.len());
            if !is_alike || table.bytes[(word & OFFSET) as usize..][..key.bytes.len()] != *key.bytes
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
