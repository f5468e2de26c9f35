//! Turns runs of unsorted, repeated pairs into sorted adjacency rows, in place.
//!
//! 1. `layout` splits the nodes into blocks, and packs a link into an entry that sorts by its two ends.
//! 2. `scatter` writes each entry into its block's part of the array that the links will stay in, and each weight
//!    beside it.
//! 3. A block now fits in a core's cache. `radix_sort` orders it, and `block` merges its repeats, whose kinds `blend`
//!    combines.
//!
//! `steps` runs them.

mod blend;
mod block;
mod layout;
mod radix_sort;
mod scatter;
mod steps;
#[cfg(test)]
mod tests;

pub use scatter::Listing;
pub use steps::{Merged, merge};
