//! The algorithms of Oettershagen, Wang and Gionis, *Finding Densest Subgraphs with Edge-Color Constraints* (2024),
//! and the multilayer method that they compare with. All are built on `peel`.

mod col_approx;
mod multilayer;
mod multilayer_cores;
mod peel;
#[cfg(test)]
mod tests;

pub use col_approx::{col_approx, heuristic, meet_minimums};
pub use multilayer::multilayer;
pub use peel::{Peeling, Ranking, peel, peel_by};
