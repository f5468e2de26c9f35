//! Weights after the first rounding, which take up to 128 bits.
//!
//! A link has room for only 64 bits, so until the second rounding it holds a *handle*. For a pair with a single row, the
//! handle is that row's weight as a float. For any other pair, it says where among the [`Sums`] the weight is.

use super::rows::to_integer;

/// Marks the handle of a sum. In a float this is the sign bit, and no weight is negative.
const IS_SUM: u64 = 1 << 63;

/// The weights of a run's records.
pub enum WeightList {
    /// Each record is one row. Its weight came from a float, so a float holds it exactly, in half the room of a sum.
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

    /// Appends the weight at one index of an `other` list.
    #[inline]
    pub fn push_from(&mut self, other: &Self, at: usize) {
        match other {
            Self::Rows(rows) => self.push_row(rows[at]),
            Self::Sums(sums) => self.push_sum(sums[at]),
        }
    }

    /// `list` is the index that this list will have among the [`Sums`].
    #[inline]
    pub fn handle(&self, list: usize, at: usize) -> u64 {
        match self {
            // Zero can have a sign.
            Self::Rows(rows) => rows[at].abs().to_bits(),
            Self::Sums(_) => handle_of_sum(list, at),
        }
    }

    /// Frees the weights of single rows, which their handles hold in full.
    pub fn drop_rows(&mut self) {
        if let Self::Rows(rows) = self {
            *rows = Vec::new();
        }
    }

    pub fn into_sums(self) -> Vec<u128> {
        match self {
            Self::Rows(_) => Vec::new(),
            Self::Sums(sums) => sums,
        }
    }
}

#[inline]
pub fn handle_of_sum(list: usize, at: usize) -> u64 {
    IS_SUM | (list as u64) << u32::BITS | at as u64
}

#[inline]
pub fn single_row(handle: u64) -> Option<f64> {
    (handle & IS_SUM == 0).then(|| f64::from_bits(handle))
}

/// The weights that do not fit in their handles.
pub struct Sums(pub Vec<Vec<u128>>);

impl Sums {
    /// The weight of any handle.
    #[inline]
    pub fn get(&self, handle: u64) -> u128 {
        if let Some(row) = single_row(handle) {
            return to_integer(row);
        }
        let list = (handle & !IS_SUM) >> u32::BITS;
        self.0[list as usize][handle as u32 as usize]
    }
}

/// The weights of a slab's links.
pub struct ExactWeights {
    /// One for each link. The gaps between nodes hold zero.
    pub handles: Vec<u64>,
    pub sums: Sums,
}

impl ExactWeights {
    /// The weight of the link at this index.
    pub fn get(&self, at: usize) -> u128 {
        self.sums.get(self.handles[at])
    }
}
