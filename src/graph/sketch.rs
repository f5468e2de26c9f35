//! A HyperLogLog sketch of the distinct pairs (Flajolet, Fusy, Gandouet and Meunier, 2007).
//!
//! It only decides when to merge repeats, so no result depends on it.

use super::interner::mix;
use super::nodes::Node;

/// 1,024 registers are good to about 3%.
const REGISTER_BITS: u32 = 10;
const REGISTERS: usize = 1 << REGISTER_BITS;
/// The paper's constant for this many registers.
const BIAS_CORRECTION: f64 = 0.72;

#[derive(Clone)]
pub struct Sketch {
    registers: [u8; REGISTERS],
}

impl Sketch {
    pub fn of(pairs: &[[Node; 2]]) -> Self {
        let mut registers = [0; REGISTERS];
        for &[a, b] in pairs {
            let hash = mix(u64::from(a.min(b)) << 32 | u64::from(a.max(b)));
            let register = &mut registers[(hash >> (64 - REGISTER_BITS)) as usize];
            *register = (*register).max(hash.trailing_zeros() as u8 + 1);
        }
        Self { registers }
    }

    pub fn add(&mut self, other: &Self) {
        for (own, other) in self.registers.iter_mut().zip(other.registers) {
            *own = other.max(*own);
        }
    }

    pub fn estimate(&self) -> usize {
        let harmonic_sum: f64 = self
            .registers
            .iter()
            .map(|&zeros| 0.5f64.powi(zeros.into()))
            .sum();
        (BIAS_CORRECTION * (REGISTERS * REGISTERS) as f64 / harmonic_sum) as usize
    }
}
