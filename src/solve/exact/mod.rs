//! The optimum, proved: `refine` first, then an integer program for each size that its bound leaves open.
//!
//! `proof` goes through the sizes, `scope` fixes the nodes that the bound already decides, and `model` is the program.

mod model;
mod proof;
mod scope;
#[cfg(test)]
mod tests;

pub use proof::{MAX_MODEL_PAIRS, exact};
