//! How much memory a run may use, and how much each part of it takes.

mod budget;
mod machine;
pub mod sizes;

pub use budget::{Claim, Memory, in_megabytes};
pub use machine::peak;
