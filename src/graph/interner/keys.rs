//! The two forms of key, and their hashes.

use std::hash::BuildHasher;

use arrow::array::{Array, AsArray};
use arrow::datatypes::{DataType, Decimal128Type, Int64Type, UInt64Type};
use foldhash::fast::FixedState;

/// An array of keys, as [`crate::graph::IdType::keys`] gives them.
pub enum Keys<'a> {
    Words(&'a [u64]),
    Bytes(Vec<Hashed<'a>>),
}

/// A key of bytes. Its hash is needed several times, and costs more than a word's.
#[derive(Clone, Copy, Default)]
pub struct Hashed<'a> {
    pub bytes: &'a [u8],
    pub hash: u64,
}

impl<'a> Hashed<'a> {
    #[inline]
    pub fn new(bytes: &'a [u8]) -> Self {
        let hash = FixedState::default().hash_one(bytes);
        Self { bytes, hash }
    }
}

impl<'a> Keys<'a> {
    pub fn new(keys: &'a dyn Array) -> Self {
        match keys.data_type() {
            DataType::Int64 => {
                let integers = keys.as_primitive::<Int64Type>().values();
                Self::Words(integers.inner().typed_data())
            }
            DataType::UInt64 => Self::Words(keys.as_primitive::<UInt64Type>().values()),
            DataType::Decimal128(..) => {
                let decimals = keys.as_primitive::<Decimal128Type>().values();
                Self::Bytes(
                    decimals
                        .inner()
                        .chunks(size_of::<i128>())
                        .map(Hashed::new)
                        .collect(),
                )
            }
            _ => Self::Bytes(
                keys.as_binary_view()
                    .bytes_iter()
                    .map(Hashed::new)
                    .collect(),
            ),
        }
    }
}

/// The hash of each of the `keys`. It is the same in every run.
pub fn hashes(keys: &dyn Array) -> Vec<u64> {
    match Keys::new(keys) {
        Keys::Words(words) => words.iter().copied().map(mix).collect(),
        Keys::Bytes(keys) => keys.iter().map(|key| key.hash).collect(),
    }
}

/// The hash of a word.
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
