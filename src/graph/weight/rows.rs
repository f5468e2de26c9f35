//! The first rounding: each row's weight to some decimal places.

use std::ops::Range;

use crate::error::{Error, Result, invalid};

/// A relative error this small comes from holding a number such as 0.1 in a float, and is not counted.
pub(super) const FLOAT_NOISE: f64 = 4.0 * f64::EPSILON;
/// A weight is *coarse* if rounding moves it by more than this share of itself. The errors of coarse weights are added
/// up, and those of the others only give a relative error. The share is a tenth of the least tolerance of `optimal`.
pub(super) const COARSE: f64 = 1e-10;
/// A sum has at most 38 digits.
const TOTAL_LIMIT: u128 = 10u128.pow(38);
/// From here on, a float has no fraction to round.
const LEAST_WHOLE_FLOAT: f64 = (1u64 << 52) as f64;

/// The decimal places with which rows are summed, in 128 bits.
#[derive(Clone, Copy, Debug)]
pub struct Precision {
    pub(super) places: i32,
    /// Ten to the power of `places`.
    pub(super) factor: f64,
}

impl Default for Precision {
    fn default() -> Self {
        Self {
            places: 18,
            factor: 1e18,
        }
    }
}

impl Precision {
    /// A weight times this is in fixed point.
    pub fn factor(self) -> f64 {
        self.factor
    }

    /// Values in fixed point that need no rounding, and of which ten billion can be summed in 128 bits.
    pub const WHOLE_AND_SUMMABLE: Range<f64> = LEAST_WHOLE_FLOAT..1e28;

    /// The finest precision at which weights that sum to `total` or less still fit.
    fn for_total(total: f64) -> Self {
        /// Two under the 38 digits that a sum may have.
        const DIGITS: i32 = 36;
        /// A float cannot hold a much higher power of ten.
        const MAX_PLACES: i32 = 300;
        let places = (DIGITS - total.log10().ceil() as i32).min(MAX_PLACES);
        Self {
            places,
            factor: 10f64.powi(places),
        }
    }
}

/// Statistics of some rows' weights. All are sums or maximums, so the order of the rows changes none.
#[derive(Clone, Copy, Debug, Default)]
pub struct RowWeights {
    pub(super) precision: Precision,
    /// In fixed point. It saturates instead of overflowing.
    pub(super) total: u128,
    rows: u64,
    heaviest: f64,
    /// The largest relative error of a row that is not coarse.
    pub(super) relative_error: f64,
    coarse_rows: u64,
    /// The largest error of a coarse row, in the unit of the `weight` column.
    largest_coarse: f64,
    pub(super) has_erased: bool,
}

impl RowWeights {
    pub fn new(precision: Precision) -> Self {
        Self {
            precision,
            ..Self::default()
        }
    }

    /// Returns the row's weight in fixed point, which is a whole number.
    #[inline]
    pub fn add_row(&mut self, weight: Option<f64>) -> Result<f64> {
        let weight = checked(weight)?;
        let scaled = weight * self.precision.factor;
        let rounded = if scaled >= LEAST_WHOLE_FLOAT {
            scaled
        } else {
            scaled.round()
        };
        self.rows += 1;
        self.total = self.total.saturating_add(to_integer(rounded));
        self.heaviest = self.heaviest.max(weight);
        let error = (scaled - rounded).abs();
        if error > COARSE * rounded {
            self.coarse_rows += 1;
            self.largest_coarse = self.largest_coarse.max(error / self.precision.factor);
            self.has_erased |= rounded == 0.0;
        } else if error > FLOAT_NOISE * rounded {
            self.relative_error = self.relative_error.max(error / rounded);
        }
        Ok(rounded)
    }

    /// As [`Self::add_row`] for several rows of the same weight. Returns their sum.
    pub fn add_repeated(&mut self, weight: Option<f64>, rows: u64) -> Result<u128> {
        let mut one = Self::new(self.precision);
        one.add_row(weight)?;
        let sum = one.total.saturating_mul(rows.into());
        self.add(Self {
            total: sum,
            rows,
            coarse_rows: one.coarse_rows * rows,
            ..one
        })?;
        Ok(sum)
    }

    /// Adds a `sum` that is in fixed point already. `heaviest` is its heaviest row, in the unit of the `weight` column.
    pub fn add_fixed(&mut self, sum: u128, heaviest: f64) {
        self.total = self.total.saturating_add(sum);
        self.heaviest = self.heaviest.max(heaviest);
    }

    /// Fails if the sum no longer fits.
    pub fn add(&mut self, other: Self) -> Result<()> {
        self.total = self.total.saturating_add(other.total);
        self.rows += other.rows;
        self.heaviest = self.heaviest.max(other.heaviest);
        self.relative_error = self.relative_error.max(other.relative_error);
        self.coarse_rows += other.coarse_rows;
        self.largest_coarse = self.largest_coarse.max(other.largest_coarse);
        self.has_erased |= other.has_erased;
        if self.total >= TOTAL_LIMIT {
            return Err(too_heavy());
        }
        Ok(())
    }

    /// No less than the errors of all coarse rows together.
    pub(super) fn coarse_total(&self) -> f64 {
        self.coarse_rows as f64 * self.largest_coarse
    }

    /// A precision with more decimal places, if all rows are so light that the present one loses digits that matter.
    pub(super) fn finer_precision(&self) -> Option<Precision> {
        if self.coarse_total() <= COARSE * self.heaviest {
            return None;
        }
        let finer = Precision::for_total(self.heaviest * self.rows as f64);
        (finer.places > self.precision.places).then_some(finer)
    }
}

/// The same as a cast, which for 128 bits is a slow call. `whole` is not negative.
#[inline]
pub(super) fn to_integer(whole: f64) -> u128 {
    const FRACTION_BITS: u32 = f64::MANTISSA_DIGITS - 1;
    if !(LEAST_WHOLE_FLOAT..TOTAL_LIMIT as f64).contains(&whole) {
        return if whole < LEAST_WHOLE_FLOAT {
            u128::from(whole as u64)
        } else {
            TOTAL_LIMIT
        };
    }
    let bits = whole.to_bits();
    let mantissa = bits & ((1 << FRACTION_BITS) - 1) | 1 << FRACTION_BITS;
    let exponent = (bits >> FRACTION_BITS) - (LEAST_WHOLE_FLOAT.to_bits() >> FRACTION_BITS);
    u128::from(mantissa) << exponent
}

#[inline]
fn checked(weight: Option<f64>) -> Result<f64> {
    match weight {
        Some(weight) if (0.0..1e20).contains(&weight) => Ok(weight),
        Some(weight) if weight.is_finite() && weight > 0.0 => Err(too_heavy()),
        Some(weight) => Err(invalid!(
            "column weight holds {weight}, but a weight must be finite and not negative. Filter such rows out, or use abs()"
        )),
        None => Err(invalid!(
            "column weight holds a NULL. Filter such rows out, or use coalesce(..., 0) AS weight"
        )),
    }
}

fn too_heavy() -> Error {
    invalid!("column weight sums to 1e20 or more. Divide it by a constant in the rules")
}
