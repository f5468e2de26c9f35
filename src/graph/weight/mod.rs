//! Weights in fixed point, so that a sum is the same in any order.
//!
//! | File | Job |
//! |---|---|
//! | `rows` | The first rounding: each row's weight to 18 decimal places, so that 128 bits sum the rows of a pair exactly |
//! | `exact` | Holds those sums while the pairs are merged |
//! | `narrowing` | The second rounding: each pair's weight to about 15 digits of the graph's total, in 64 bits |
//! | `links` | Applies the second rounding to all links of a graph |
//! | `scale` | Turns the solvers' weights back into the user's, and says how far rounding can have moved a density |
//!
//! The solvers' proofs are exact for the rounded weights.

mod exact;
mod links;
mod narrowing;
mod rows;
mod scale;
#[cfg(test)]
mod tests;

pub use exact::{ExactWeights, Sums, WeightList, handle_of_sum};
pub use links::{ExactSlabs, Narrower};
pub use rows::{Precision, RowWeights};
pub use scale::{Rounding, Scale};
