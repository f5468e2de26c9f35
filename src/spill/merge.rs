//! Merges the rules' rows into pairs, within the memory limit.
//!
//! A cluster shuffles rows to the task that merges them. Here scratch files do that, one slice at a time, which is
//! several times faster than DataFusion's own spilling, by sorting.

use std::sync::{Mutex, MutexGuard};

use arrow::array::{RecordBatch, UInt32Array};
use arrow::compute::{concat_batches, take_record_batch};
use datafusion::common::hash_utils::{RandomState, create_hashes};
use datafusion::logical_expr::LogicalPlan;
use rayon::prelude::*;

use super::merge_plan::{merged, oriented};
use super::weights::in_fixed_point;
use super::workspace::{Workspace, buffered};
use crate::engine::Batches;
use crate::error::Result;
use crate::graph::{Columns, Count, Precision, RowWeights, mix};
use crate::memory::sizes;
use crate::poison::IgnorePoison;
use crate::rules::ColoredRows;
use crate::storage::StoredFile;

/// Each flush writes a file for each slice, and more would be too small. DataFusion spills what is then too large.
const MAX_SLICES: u64 = 2048;
/// The aggregations get a third of the budget, since the ids and the stored rows grow beside them.
const BUDGET_OVER_AGGREGATIONS: u64 = 3;
/// The buffers get a quarter, since each is copied twice while it is flushed.
const BUDGET_OVER_BUFFERS: usize = 4;

/// The rules' rows, ready to be merged.
pub struct Merge<'a> {
    space: &'a Workspace<'a>,
    columns: &'a Columns,
    rows: Rows,
    /// Of all edges, if the rules give a weight.
    pub weights: Option<RowWeights>,
}

enum Rows {
    /// The plan that gives them.
    OnCluster(Box<LogicalPlan>),
    /// The files of each slice. All rows of a pair lie in the same one.
    InSlices(Vec<Vec<StoredFile>>),
}

impl<'a> Merge<'a> {
    /// On one machine, this runs the rules. `expected_rows` only sizes the work.
    pub fn prepare(
        space: &'a Workspace<'a>,
        rows: &'a ColoredRows,
        expected_rows: u64,
        precision: Precision,
    ) -> Result<Self> {
        let engine = space.engine;
        let columns = &rows.columns;
        let oriented = oriented(rows)?;
        let weights = Mutex::new(RowWeights::new(precision));
        let rows = if engine.is_cluster() {
            Rows::OnCluster(Box::new(oriented))
        } else {
            let room_per_slice =
                engine.memory.budget() / BUDGET_OVER_AGGREGATIONS / engine.threads as u64;
            let slices = sizes::aggregating(expected_rows, columns) / room_per_slice + 1;
            let convert = |batch: RecordBatch| {
                if columns.weight.is_none() {
                    return Ok(batch);
                }
                let mut own = RowWeights::new(precision);
                let batch = in_fixed_point(batch, columns, &mut own)?;
                lock(&weights).add(own)?;
                Ok(batch)
            };
            let slices = slices.min(MAX_SLICES) as usize;
            Rows::InSlices(shuffle(space, &oriented, convert, slices)?)
        };
        let weights = columns.weight.map(|_| *lock(&weights));
        Ok(Self {
            space,
            columns,
            rows,
            weights,
        })
    }

    /// Calls `consume` on several threads, each with a share of the merged rows.
    pub fn run(self, count: Count, consume: impl Fn(Batches) -> Result<()> + Sync) -> Result<()> {
        let Self { space, columns, .. } = self;
        let engine = space.engine;
        match self.rows {
            Rows::OnCluster(oriented) => {
                let plan = engine.optimize(&merged(*oriented, columns, count)?)?;
                engine.consume(&plan, consume)
            }
            Rows::InSlices(mut slices) => {
                slices.retain(|files| !files.is_empty());
                slices.into_par_iter().try_for_each(|files| {
                    let plan = merged(space.scan(&files)?, columns, count)?;
                    consume(&mut engine.batches(engine.start_alone(&plan)?))?;
                    space.release(&files);
                    Ok(())
                })
            }
        }
    }
}

fn lock<T>(shared: &Mutex<T>) -> MutexGuard<'_, T> {
    shared.lock().ignore_poison()
}

/// Writes the rows into slices, each batch as `convert` gives it. Returns the files of each slice.
fn shuffle(
    space: &Workspace,
    oriented: &LogicalPlan,
    convert: impl Fn(RecordBatch) -> Result<RecordBatch> + Sync,
    slices: usize,
) -> Result<Vec<Vec<StoredFile>>> {
    let files = Mutex::new(vec![Vec::new(); slices]);
    let flush = |batches: Vec<RecordBatch>| {
        let rows = concat_batches(&batches[0].schema(), &batches)?;
        drop(batches);
        for (slice, members) in rows_by_slice(&rows, slices)?.into_iter().enumerate() {
            if !members.is_empty() {
                let file =
                    space.write(&[take_record_batch(&rows, &UInt32Array::from(members))?])?;
                lock(&files)[slice].push(file);
            }
        }
        Ok(())
    };
    let engine = space.engine;
    let buffer_bytes = engine.memory.budget() as usize / BUDGET_OVER_BUFFERS / engine.partitions();
    engine.consume(&engine.optimize(oriented)?, |batches| {
        buffered(batches.map(|batch| convert(batch?)), buffer_bytes, flush)
    })?;
    Ok(files.into_inner().ignore_poison())
}

fn rows_by_slice(rows: &RecordBatch, slices: usize) -> Result<Vec<Vec<u32>>> {
    let ends = &rows.columns()[..2];
    let mut hashes = vec![0; rows.num_rows()];
    create_hashes(ends, &RandomState::with_seed(1), &mut hashes)?;
    let mut members = vec![Vec::new(); slices];
    for (row, hash) in (0..).zip(hashes) {
        // Scales the hash down to a slice, which is faster than taking a remainder.
        let slice = (u128::from(mix(hash)) * slices as u128) >> 64;
        members[slice as usize].push(row);
    }
    Ok(members)
}
