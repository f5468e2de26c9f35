//! Weights in fixed point, so that a sum is the same in any order.
//!
//! They are rounded twice: each row to some decimal places (`rows`), and each pair to about 15 digits of the graph's
//! total (`narrowing`). The solvers' proofs are exact for the rounded weights. `scale` says how far those are from the
//! user's. Between the two roundings, weights wait in `lists`, and the `links` of a graph hold handles to them.

mod links;
mod lists;
mod narrowing;
mod rows;
mod scale;
#[cfg(test)]
mod tests;

pub use links::LinkWeights;
pub use lists::{Sums, WeightList, handle_of_sum};
pub use narrowing::Narrowing;
pub use rows::{Precision, RowWeights};
pub use scale::{Rounding, Scale};
