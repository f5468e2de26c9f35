//! Tabu search on single flips (Glover, 1989).
//!
//! Each step makes the best flip among the free nodes, even one that makes the set worse, and then that node is tabu:
//! it may not flip back for a few steps. The set may break a constraint, at a penalty that grows for as long as it
//! does and shrinks while it does not. So the search keeps crossing the edge of the feasible sets, where the best lie.

mod connectivity;
mod penalty;
mod walk;

pub use walk::{Settings, search};
