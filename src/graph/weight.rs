//! Weights in fixed point, so that a sum is the same in any order.

use rayon::prelude::*;

use crate::error::{Result, invalid};

/// Rows are summed in 128 bits, with this many decimal places.
const PLACES: i32 = 18;
/// The solvers get 64-bit weights whose total stays exact in a float.
const MAX_TOTAL: u128 = 1 << 50;

pub fn fixed(weight: Option<f64>) -> Result<u128> {
    match weight {
        Some(weight) if (0.0..1e20).contains(&weight) => Ok((weight * 1e18).round() as u128),
        Some(weight) if weight.is_finite() && weight > 0.0 => Err(too_heavy()),
        Some(weight) => Err(invalid!(
            "column weight holds {weight}, but a weight must be finite and not negative. Filter such rows out, or use abs()"
        )),
        None => Err(invalid!("column weight holds a NULL. Filter such rows out, or use coalesce(..., 0) AS weight")),
    }
}

pub fn add(total: u128, weight: u128) -> Result<u128> {
    total.checked_add(weight).filter(|&total| total < 10u128.pow(38)).ok_or_else(too_heavy)
}

fn too_heavy() -> crate::error::Error {
    invalid!("column weight sums to 1e20 or more. Divide it by a constant in the rules")
}

/// The worth of one fixed-point unit: `multiple` times ten to the power of `-places`.
#[derive(Clone, Copy, Debug)]
pub struct Scale {
    multiple: u64,
    places: i32,
}

impl Scale {
    pub fn real(self, units: u64) -> f64 {
        let (digits, power) = (units as f64 * self.multiple as f64, 10f64.powi(self.places.abs()));
        if self.places >= 0 { digits / power } else { digits * power }
    }
}

/// Rounds each pair's weight to about 15 digits of `total`, then divides out their common factor.
/// Amounts in cents so become whole cents, which lets a bound round down to a proof.
pub fn narrow(weights: Vec<u128>, total: u128) -> (Vec<u64>, Scale) {
    let dropped = (0..).find(|&digits| total / 10u128.pow(digits) < MAX_TOTAL).unwrap_or(0);
    let divisor = 10u128.pow(dropped);
    let mut units: Vec<u64> = weights.into_par_iter().map(|weight| ((weight + divisor / 2) / divisor) as u64).collect();
    let multiple = units.par_iter().copied().reduce(|| 0, gcd).max(1);
    units.par_iter_mut().for_each(|weight| *weight /= multiple);
    (units, Scale { multiple, places: PLACES - dropped as i32 })
}

fn gcd(a: u64, b: u64) -> u64 {
    if b == 0 { a } else { gcd(b, a % b) }
}
