//! Cases: groups that are followed from run to run.
//!
//! The cases table is the whole memory. `history` finds the latest one, `table` reads it, `follow` matches its cases
//! with this run's groups, and `table` turns the result into rows again.

mod case;
mod follow;
mod history;
mod node_key;
pub mod table;

pub use case::{Case, Status};
pub use follow::{Found, follow};
pub use history::Earlier;
pub use node_key::NodeKey;
