//! The algorithms. Nothing here knows of SQL, files or flags.
//!
//! The problem: among the sets of nodes that meet the [`Requirements`], find the one of highest [`Density`].
//! [`answer`] takes a [`Question`], and `plan` says how its groups are searched for. The requirements become
//! `constraints`, which go to one of these:
//!
//! | Folder | Method |
//! |---|---|
//! | `paper` | Peeling and what is built on it: ColApprox, the Heuristic and multilayer cores |
//! | `refine` | The default: Lagrangian relaxation for a proved bound, and local search for the answer |
//! | `min_cut` | The plain densest subgraph, exactly |
//! | `exact` | An integer program for what `refine` leaves open |
//! | `rings` | Small dense sets anywhere in the graph, by the partners that their members share |
//! | `growth` | Local search for small groups, from many starts. It shares `tabu` with `refine` |
//! | `leads` | Connected groups, many groups, and groups around seeds |
//!
//! Two more wrap those: `groups` finds several disjoint answers, and `passes` reduces a stored graph to a part that fits
//! in memory, and bounds the whole. `reductions` is the paper's Algorithms 1 and 2, for the library's users.

mod answer;
mod candidate;
mod constraints;
mod density;
mod exact;
mod groups;
mod growth;
mod leads;
mod limits;
mod method;
mod min_cut;
mod paper;
mod passes;
mod plan;
mod question;
pub mod reductions;
mod refine;
mod requirements;
mod rings;
mod tabu;
#[cfg(test)]
mod testing;

pub use answer::{Answer, NoAnswer};
pub use density::Density;
pub use exact::MAX_MODEL_PAIRS;
pub use limits::{LeftOut, Limits, Thresholds};
pub use method::{Algorithm, Method};
pub use passes::Room;
pub use question::{Answers, Question, answer};
pub use requirements::{ColorRequirement, Requirements};
