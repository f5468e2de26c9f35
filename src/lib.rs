//! huedense is a pipeline stage that finds the densest group of nodes with the required number of edges of each
//! color. It is used through its command line; the README and `docs/` describe that.
//!
//! Data moves one way, and `run` strings the steps together:
//!
//! ```text
//! job ─▶ source ─▶ rules ─▶ graph ─▶ solve ─▶ output
//!        Parquet    SQL     Arrow    pure     Parquet, JSON, HTML
//! ```
//!
//! `storage` reads and publishes files, `engine` runs DataFusion plans here or on a cluster, `spill` stands in for
//! `graph` when the pairs do not fit in memory, and `stage` takes a job as far as its graph, for `run` and for
//! `explore`, which holds `inspect` and `sweep`.

mod cleanup;
mod cli;
mod engine;
mod error;
mod explore;
mod graph;
mod job;
mod output;
mod rules;
mod run;
mod sample;
mod solve;
mod source;
mod spill;
mod stage;
mod storage;
mod text;
mod warnings;

#[doc(hidden)]
pub use cli::main;
pub use solve::reductions;
