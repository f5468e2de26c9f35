//! From the solvers' weights back to the user's.

use super::rows::Precision;

/// Errors are summed in floats. This factor covers the rounding of a sum of a billion of them.
const SUM_MARGIN: f64 = 1.0 + 1e-6;

/// How far the density of any set, in the rounded weights, can be from its density in the user's.
#[derive(Clone, Copy, Debug, Default)]
pub struct Rounding {
    pub(super) relative: f64,
    /// In the unit of the `weight` column.
    pub(super) absolute: f64,
    /// Whether some weight above zero became zero.
    pub has_erased: bool,
}

impl Rounding {
    /// The most that a set is off by, if its rounded density is `density` or less.
    pub fn error_at(self, density: f64) -> f64 {
        (self.relative * density + self.absolute) * SUM_MARGIN
    }
}

/// The worth of one fixed-point unit: `part` times `multiple` times ten to the power of `-places`.
#[derive(Clone, Copy, Debug)]
pub struct Scale {
    /// One, unless rounded weights were multiplied and then rounded again.
    pub(super) part: f64,
    pub(super) multiple: u64,
    pub(super) places: i32,
    pub rounding: Rounding,
    /// Present if reading the rows again at this precision would keep digits that matter.
    pub finer_precision: Option<Precision>,
}

impl Scale {
    /// This scale is of weights that were in the units of an `earlier` one, and were multiplied by up to `most_factor`.
    pub fn on_top_of(self, earlier: Self, most_factor: f64) -> Self {
        let (first, second) = (earlier.rounding, self.rounding);
        Self {
            part: self.real(1) * earlier.part,
            rounding: Rounding {
                relative: first.relative + second.relative,
                absolute: first.absolute * most_factor + second.absolute * earlier.real(1),
                has_erased: first.has_erased || second.has_erased,
            },
            ..earlier
        }
    }

    pub fn real(self, units: u64) -> f64 {
        let digits = units as f64 * self.part * self.multiple as f64;
        let power = 10f64.powi(self.places.abs());
        if self.places >= 0 {
            digits / power
        } else {
            digits * power
        }
    }
}
