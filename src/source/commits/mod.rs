//! The markers by which writers tell finished files from unfinished and abandoned ones.

pub mod databricks;
pub mod hadoop;
pub mod stream;
