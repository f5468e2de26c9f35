//! Short lists of leads, built on `refine` and on the search of `growth`.
//!
//! | File | What it finds |
//! |---|---|
//! | `connected` | The densest group that is one connected piece, with `joining` for the paths between pieces |
//! | `queue` | Hundreds of small groups that share no node, for little more than the cost of one |
//! | `seeds` | A group around each of some nodes, within its `neighborhood` |

mod connected;
mod joining;
mod neighborhood;
mod queue;
mod seeds;
#[cfg(test)]
mod tests;

pub use connected::connected;
pub use joining::Joining;
pub use neighborhood::{LinkSource, RandomWalk};
pub use queue::GroupQueue;
pub use seeds::{around_seeds, group_around};
