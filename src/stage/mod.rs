//! What every command starts from: a job with its files listed and its SQL planned, and then its graph.
//!
//! `open` reads no rows. `reading` runs the rules into a `loaded` graph, in memory or under `scratch`, and `solving`
//! searches either, around the `seeds` if there are any. `evidence` runs the rules again, for the `rows` output.

mod evidence;
mod loaded;
mod open;
mod overlap;
mod progress;
mod reading;
mod seeds;
mod solving;

pub use evidence::Evidence;
pub use loaded::Loaded;
pub use open::Stage;
pub use progress::Progress;
pub use reading::read_graph;
pub use seeds::Seeds;
pub use solving::{explain_no_answer, solve, solve_around};
