//! Turns runs of unsorted, repeated pairs into a slab: for each node, its sorted and distinct links.
//!
//! This is a bucket sort followed by a radix sort, both within the array that will hold the finished links.
//!
//! 1. The nodes are cut into *blocks* of consecutive numbers. An *entry* is a link before merging, packed into one
//!    integer that sorts by the link's two ends (`layout`).
//! 2. Each record's entries are written to the part of the array that belongs to their block (`scatter`).
//! 3. A block now fits in a core's cache. Its entries are sorted (`radix_sort`), and those of one pair become one link
//!    (`block`), whose kind combines theirs (`blend`).
//!
//! `steps` runs the three, and `listing` says which links a record gives.

mod blend;
mod block;
mod layout;
mod listing;
mod radix_sort;
mod scatter;
mod steps;
#[cfg(test)]
mod tests;

pub use listing::Listing;
pub use steps::{merge, merge_repeats};
