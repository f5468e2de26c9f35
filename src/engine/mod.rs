//! Runs DataFusion plans, on this machine or on a cluster, within the memory limit.

#[cfg_attr(not(feature = "cluster"), path = "no_cluster.rs")]
mod cluster;
mod errors;
mod runner;
mod session;
mod threads;

pub use errors::message;
pub use runner::{Engine, Optimized};
pub use session::UTC;
pub use threads::{STACK_BYTES, in_pool};
