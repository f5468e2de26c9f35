//! A graph whose pairs live in Parquet under `scratch`, with only its nodes in memory.
//!
//! ```text
//! rules' rows ─▶ merge ─▶ survey ─▶ graph ─┬▶ passes   what peeling and the bound ask for
//!                                          └▶ pieces   what the output asks for
//! ```
//!
//! `stored_rows` describes the files, `merge_plan` is the SQL that makes their rows, and `workspace` keeps them.
//! `numbering` turns their ids into nodes, `weights` rounds their weights, and `cluster` has the plans that do a pass's
//! work on a cluster.

mod cluster;
mod graph;
mod merge;
mod merge_plan;
mod numbering;
mod passes;
mod pieces;
mod stored_rows;
mod survey;
mod weights;
mod workspace;

pub use graph::SpilledGraph;
pub use survey::spill;
pub use workspace::Workspace;
