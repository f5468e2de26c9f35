//! Peeling in batches, for pairs that do not fit in memory (Bahmani, Kumar and Vassilvitskii, 2012).
//!
//! Each pass over the pairs drops a batch of the nodes of lowest degree. When that would leave a color short, the ends
//! of its last pairs are pinned instead, as ColApprox notes them, so every set passed through is feasible.
//!
//! `census` is what a pass learns, `peeling` runs the passes, and `finish` solves what is left once that fits.
//! `bound` then proves how good the answer is, from the `shares` of further passes.

mod bound;
mod census;
mod finish;
mod peeling;
mod shares;
#[cfg(test)]
mod tests;

pub use bound::{Whole, tighten_bound};
pub use census::{Census, GONE, Level, STAYS, StoredPairs};
pub use finish::finish_in_memory;
pub use peeling::peel_in_passes;
pub use shares::Shares;
