//! The algorithms of Oettershagen, Wang and Gionis, *Finding Densest Subgraphs with Edge-Color Constraints* (2024),
//! and the multilayer method that they compare with.
//!
//! All are read off one greedy **peeling** (Charikar, 2000):
//!
//! ```text
//! while a node is left:
//!     take the node of the least degree, and of those the one with the lowest id
//!     record that degree as the node's load
//!     remove the node, and lower the degrees of its partners
//! ```
//!
//! The **core above level k** is what is left once every node of degree k or less has been removed, again and again. It
//! is the same in whatever order those nodes go. A **band** is the set of nodes between two cores.
//!
//! | File | Job |
//! |---|---|
//! | `col_approx` | ColApprox, AtLeastHApprox and the Heuristic |
//! | `multilayer`, `multilayer_cores` | The multilayer method |
//! | `peel` | The loop above, with a fast queue. `degree` has its integer types |
//! | `bulk` | A faster peeling for large graphs, which gives the same answers. It is made of the three files below |
//! | `levels` | Goes up from core to core, and decides which bands must be put in peeling order |
//! | `strip` | Removes all nodes up to one level, on all threads and in no particular order |
//! | `band` | Puts the nodes of a band in peeling order |

mod band;
mod bulk;
mod col_approx;
mod degree;
mod levels;
mod multilayer;
mod multilayer_cores;
mod peel;
mod strip;
#[cfg(test)]
mod tests;

pub use bulk::{peel_above, peel_for, peel_roughly};
pub use col_approx::{col_approx, heuristic, meet_minimums};
pub use levels::Ordering;
pub use multilayer::multilayer;
pub use peel::{Peeling, Ranking, peel, peel_by};
