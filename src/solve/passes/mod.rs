//! Answers every question on a stored graph, which can only be read in passes: reduce, solve, certify.
//!
//! | Step | Files |
//! |---|---|
//! | **Reduce** the graph to a part that fits in the `room` | `reduce` joins the nodes that `peeling`, `rankings`, `rings` and `pieces` put forward |
//! | **Solve** that part with the solvers for a graph in memory | `groups` |
//! | **Certify** the answer by a bound on the whole graph | `bound`, `shares` |
//!
//! `groups` repeats the three steps on the `remainder` that earlier groups have left. Peeling itself passes through
//! feasible sets, so a group that is too large for any part is still found. A part can show that a group exists, but never
//! that none does.
//!
//! `seeds` needs no reduction: it loads each seed's neighborhood, and gives the same groups as a run in memory.

mod bound;
mod census;
mod groups;
mod peeling;
mod pieces;
mod rankings;
mod reduce;
mod remainder;
mod rings;
mod room;
mod seeds;
mod set_counter;
mod shares;
#[cfg(test)]
mod tests;

pub use groups::groups;
pub use room::Room;
pub use seeds::around_seeds;
