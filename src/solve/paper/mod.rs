//! The algorithms of Oettershagen, Wang and Gionis, *Finding Densest Subgraphs with Edge-Color Constraints* (2024),
//! and the multilayer method that they compare with. All are built on `peel`. In a large graph, `bulk` goes up
//! through the `levels` of degree by `strip`, and puts in order only each `band` that an answer may reach.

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
