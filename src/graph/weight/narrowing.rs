//! The second rounding: each pair's weight to about 15 digits of the total.
//!
//! The greatest common factor of the rounded weights is then divided out. That turns amounts of money into whole cents,
//! so a bound that is under one cent above an answer rounds down to it, and proves it optimal.

use super::rows::{COARSE, FLOAT_NOISE, RowWeights};
use super::scale::{Rounding, Scale};

/// The solvers get 64-bit weights whose total stays exact in a float.
const MAX_TOTAL: u128 = 1 << 50;

/// Rounds pairs, and keeps track of the errors. The order of the pairs changes nothing.
#[derive(Clone, Copy)]
pub struct Narrowing {
    rows: RowWeights,
    dropped_digits: u32,
    /// Ten to the power of `dropped_digits`.
    divisor: u128,
    /// The divisor as a float, if a float holds it exactly.
    exact_divisor: Option<f64>,
    /// Of the rounded weights so far. Zero while they are all zero.
    common_factor: u64,
    /// The largest relative error of a pair that is not coarse.
    relative_error: f64,
    has_erased: bool,
}

pub struct Rounded {
    /// The common factor has not been divided out yet.
    pub weight: u64,
    /// In the rows' fixed point. Zero unless the pair is coarse.
    pub coarse_error: f64,
}

impl Narrowing {
    /// `rows` covers every row of the graph.
    pub fn new(rows: RowWeights) -> Self {
        let dropped_digits = (0..)
            .find(|&digits| rows.total / 10u128.pow(digits) < MAX_TOTAL)
            .unwrap_or(0);
        let divisor = 10u128.pow(dropped_digits);
        Self {
            rows,
            dropped_digits,
            divisor,
            exact_divisor: Some(divisor as f64).filter(|&float| float as u128 == divisor),
            common_factor: 0,
            relative_error: 0.0,
            has_erased: false,
        }
    }

    /// A fast path for a pair with a single `row`, in floats. It gives the same weight as [`Self::round`], and is `None`
    /// if the row might have an error or change the common factor. Nearly all amounts of money take this path.
    #[inline]
    pub(super) fn round_quickly(&self, row: f64) -> Option<u64> {
        let divisor = self.exact_divisor?;
        let factor = self.common_factor as i64;
        let weight = (row / (divisor * factor as f64) + 0.5) as i64 * factor;
        // `kept` is itself off by up to half an epsilon, so the true error is at most one and a half. That is under
        // `FLOAT_NOISE`, and with `MAX_TOTAL` under half a unit.
        let kept = weight as f64 * divisor;
        ((row - kept).abs() <= f64::EPSILON * kept).then_some(weight as u64)
    }

    /// `exact` is the sum of a pair's rows.
    #[inline]
    pub fn round(&mut self, exact: u128) -> Rounded {
        let weight = ((exact + self.divisor / 2) / self.divisor) as u64;
        self.common_factor = gcd(weight, self.common_factor);
        let error = to_float(exact.abs_diff(u128::from(weight) * self.divisor));
        let kept = weight as f64 * to_float(self.divisor);
        let mut coarse_error = 0.0;
        if error > COARSE * kept {
            coarse_error = error;
            self.has_erased |= weight == 0;
        } else if error > FLOAT_NOISE * kept {
            self.relative_error = self.relative_error.max(error / kept);
        }
        Rounded {
            weight,
            coarse_error,
        }
    }

    /// Adds what another has noted, for other pairs of the same graph.
    pub fn add(&mut self, other: &Self) {
        self.common_factor = gcd(self.common_factor, other.common_factor);
        self.relative_error = self.relative_error.max(other.relative_error);
        self.has_erased |= other.has_erased;
    }

    /// What the rounded weights are to be divided by, once all are known.
    pub fn common_factor(&self) -> u64 {
        self.common_factor.max(1)
    }

    /// `coarse_density` is the most that coarse pairs move any set's density, in the rows' fixed point.
    pub fn scale(&self, coarse_density: f64) -> Scale {
        let rows = &self.rows;
        Scale {
            part: 1.0,
            multiple: self.common_factor(),
            places: rows.precision.places - self.dropped_digits as i32,
            rounding: Rounding {
                relative: rows.relative_error + self.relative_error,
                absolute: rows.coarse_total() + coarse_density / rows.precision.factor,
                has_erased: rows.has_erased || self.has_erased,
            },
            finer_precision: rows.finer_precision(),
        }
    }
}

/// The same as a cast, which for 128 bits is a slow call.
#[inline]
fn to_float(value: u128) -> f64 {
    #[cold]
    #[inline(never)]
    fn wide(value: u128) -> f64 {
        value as f64
    }
    match i64::try_from(value) {
        Ok(narrow) => narrow as f64,
        Err(_) => wide(value),
    }
}

#[inline]
fn gcd(mut a: u64, mut b: u64) -> u64 {
    while b > 1 {
        (a, b) = (b, a % b);
    }
    if b == 0 { a } else { 1 }
}
