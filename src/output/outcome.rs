//! Everything that a run has found.

use std::collections::BTreeSet;
use std::time::SystemTime;

use arrow::array::RecordBatch;
use arrow::datatypes::SchemaRef;

use super::case_summary::Cases;
use super::group::Group;
use crate::error::Result;
use crate::graph::{Catalog, InducedPairs};
use crate::job::Job;
use crate::solve::{LeftOut, Requirements};

pub struct Outcome<'a> {
    pub job: &'a Job,
    pub started_at: SystemTime,
    pub catalog: &'a Catalog,
    pub requirements: &'a Requirements,
    pub groups: &'a [Group],
    pub cases: Option<Cases<'a>>,
    pub seeds: Option<SeedsSummary>,
    pub time_limit_hit: bool,
    pub left_out: Vec<LeftOut>,
    /// The pairs inside the groups.
    pub pairs: &'a dyn InducedPairs,
    /// The variables that the rules use.
    pub rule_variables: &'a BTreeSet<String>,
    /// The columns that hold UUIDs, if their type is 16 bytes.
    pub uuid_columns: &'a [String],
}

/// What became of the distinct seeds.
#[derive(Clone, Copy, serde::Serialize)]
pub struct SeedsSummary {
    pub seeds: usize,
    pub with_group: usize,
    pub not_in_graph: usize,
    /// They are in the graph, but no group that meets the requirements was found.
    pub without_group: usize,
}

/// The rules' rows inside the groups, which may not fit in memory.
pub trait RowSource {
    /// It starts with `group_id`.
    fn schema(&self) -> SchemaRef;

    fn for_each_batch(self, visit: &mut dyn FnMut(RecordBatch) -> Result<()>) -> Result<()>;
}
