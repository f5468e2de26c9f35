//! Weights in the rows' fixed point, as they wait to be narrowed.

use super::rows::to_integer;
use crate::graph::prefetch::prefetch;

pub enum WeightList {
    /// Whole numbers that came from floats, and so lose nothing in half the room.
    Rows(Vec<f64>),
    Sums(Vec<u128>),
}

impl Default for WeightList {
    fn default() -> Self {
        Self::Rows(Vec::new())
    }
}

impl WeightList {
    pub fn is_empty(&self) -> bool {
        match self {
            Self::Rows(rows) => rows.is_empty(),
            Self::Sums(sums) => sums.is_empty(),
        }
    }

    /// `weight` must be whole.
    #[inline]
    pub fn push_row(&mut self, weight: f64) {
        match self {
            Self::Rows(rows) => rows.push(weight),
            Self::Sums(sums) => sums.push(weight as u128),
        }
    }

    pub fn push_sum(&mut self, weight: u128) {
        match self {
            Self::Sums(sums) => sums.push(weight),
            Self::Rows(rows) => {
                *self = Self::Sums(
                    rows.iter()
                        .map(|&row| row as u128)
                        .chain([weight])
                        .collect(),
                )
            }
        }
    }

    #[inline]
    pub fn get(&self, at: usize) -> u128 {
        match self {
            Self::Rows(rows) => to_integer(rows[at]),
            Self::Sums(sums) => sums[at],
        }
    }
}

/// Says where a weight lies among [`WeightLists`].
#[inline]
pub fn pointer(list: usize, at: usize) -> u64 {
    (list as u64) << u32::BITS | at as u64
}

pub struct WeightLists(pub Vec<WeightList>);

impl WeightLists {
    #[inline]
    fn follow(&self, pointer: u64) -> (&WeightList, usize) {
        (
            &self.0[(pointer >> u32::BITS) as usize],
            pointer as u32 as usize,
        )
    }

    #[inline]
    pub fn get(&self, pointer: u64) -> u128 {
        let (list, at) = self.follow(pointer);
        list.get(at)
    }

    #[inline]
    pub fn prefetch(&self, pointer: u64) {
        match self.follow(pointer) {
            (WeightList::Rows(rows), at) => prefetch(rows, at),
            (WeightList::Sums(sums), at) => prefetch(sums, at),
        }
    }
}
