//! How much memory a run may use, and how much each part of it takes.

mod allocator;
mod budget;
mod machine;
pub mod sizes;

pub use allocator::return_freed;
pub use budget::{Claim, Memory};
