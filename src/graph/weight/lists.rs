//! Weights in the rows' fixed point, as they wait to be narrowed.
//!
//! A link has room for 64 bits, so it holds a *handle*: the float of a single row, or else where its sum lies.

use super::rows::to_integer;

/// Marks the handle of a sum. It is the sign of a float, which no weight has.
const IS_SUM: u64 = 1 << 63;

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

    /// `list` is where this list is to lie among the [`Sums`].
    #[inline]
    pub fn handle(&self, list: usize, at: usize) -> u64 {
        match self {
            // Zero can have a sign.
            Self::Rows(rows) => rows[at].abs().to_bits(),
            Self::Sums(_) => handle_of_sum(list, at),
        }
    }

    /// Once their handles have been taken.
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
