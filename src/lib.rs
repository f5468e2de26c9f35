//! huedense is a pipeline stage that finds the densest group of nodes with the required number of edges of each
//! color. It is used through its command line; the README and `docs/` describe that.
//!
//! Data moves one way, and `commands::run` strings the steps together:
//!
//! ```text
//! job ─▶ source ─▶ rules ─▶ graph ─▶ solve ─▶ output
//!        Parquet    SQL     Arrow    pure     Parquet, JSON, HTML
//! ```
//!
//! A daily job also has `cases`, which are read before the graph and brought up to date after the search.
//!
//! The path is the same at any size. The rules run once, here or on a cluster, and `graph` spills what does not fit.
//! `solve` then reduces such a graph to a part that fits, searches that part, and bounds the whole. `output` recounts
//! every answer before anything is published.
//!
//! Each folder opens with what it holds, and imports only those below it here:
//!
//! | Folder | Job |
//! |---|---|
//! | `cli` | Flags, the terminal, the log and signals |
//! | `commands` | `run`, `check`, `inspect`, `sweep`, `evaluate` and `init` |
//! | `stage` | Takes a job as far as its graph and its answers, for any command |
//! | `output` | Writes a plain result |
//! | `cases` | Follows groups from run to run |
//! | `rules` | SQL to a stream of colored rows |
//! | `engine` | Runs DataFusion plans, here or on a cluster |
//! | `memory` | The budget, and the bytes that a node and a pair take |
//! | `job` | What the user typed, validated |
//! | `solve` | The algorithms |
//! | `graph` | The multigraph, in Arrow buffers or in work files |
//! | `source` | Files as one table with one schema |
//! | `storage` | Locations, credentials and whole-file publishing |
//!
//! The files beside this one serve any folder: `allocator`, `cleanup`, `error`, `sort`, `text`, `warnings` and
//! `work_files`.
//!
//! `graph` and `solve` are the core. `cargo test --no-default-features --lib` builds and tests them without DataFusion.

// Only the stage calls most of the core.
#![cfg_attr(
    not(feature = "stage"),
    allow(dead_code, unused_imports, unused_macros)
)]

mod allocator;
mod cast;
mod error;
mod graph;
mod poison;
mod solve;
mod sort;
mod work_files;

#[cfg(feature = "stage")]
mod cases;
#[cfg(feature = "stage")]
mod cleanup;
#[cfg(feature = "stage")]
mod cli;
#[cfg(feature = "stage")]
mod commands;
#[cfg(feature = "stage")]
mod engine;
#[cfg(feature = "stage")]
mod job;
#[cfg(feature = "stage")]
mod memory;
#[cfg(feature = "stage")]
mod output;
#[cfg(feature = "stage")]
mod rules;
#[cfg(feature = "stage")]
mod source;
#[cfg(feature = "stage")]
mod stage;
#[cfg(feature = "stage")]
mod storage;
#[cfg(feature = "stage")]
mod text;
#[cfg(feature = "stage")]
mod warnings;

#[cfg(feature = "stage")]
#[doc(hidden)]
pub use cli::main;
pub use solve::reductions;
