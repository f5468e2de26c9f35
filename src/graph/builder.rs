//! Consumes the rules' batches as they arrive, on any number of threads.
//!
//! Whenever the records outgrow the memory that they may take, they are spilled to work files, and reading goes on.

use std::sync::{Arc, Mutex};

use arrow::array::RecordBatch;

use super::catalog::{Catalog, RowCounts};
use super::collected::{Backlog, Caps, Collected, Graph};
use super::colors::ColorNames;
use super::columns::Columns;
use super::count::Count;
use super::exclusions::Exclusions;
use super::interner::ShardedInterner;
use super::pair_list::{MergeWhen, PairList};
use super::repeats::Repeats;
use super::run::Run;
use super::sketch::Sketch;
use super::weight::{Precision, RowWeights};
use super::worker::{Numbering, Worker};
use crate::error::Result;
use crate::poison::IgnorePoison;
use crate::work_files::WorkFiles;

/// A merge costs about as much as building the graph, so while there is room it must free most of the list.
const WHILE_READING: MergeWhen = MergeWhen {
    least_records: 4 << 20,
    records_per_pair: 2.5,
};
/// The last try before a spill. The sketch cannot tell a smaller gain from none.
const SHORT_OF_MEMORY: MergeWhen = MergeWhen {
    least_records: 0,
    records_per_pair: 1.25,
};
/// Repeats that are left to the final merge stay as gaps in the graph's arrays.
const BEFORE_BUILDING: MergeWhen = MergeWhen {
    least_records: 1 << 20,
    records_per_pair: 1.5,
};
/// A run with less room counts as full, since each slice of a batch has a cost of its own.
const LEAST_ROWS_AT_ONCE: usize = 1024;

/// The memory that a builder may use.
pub trait Allowance: Sync {
    /// Whether there is memory to hold the backlog and to merge it.
    fn can_hold(&self, backlog: &Backlog) -> bool;

    /// For a backlog that has no records: the bytes that are free beside its nodes. It fails if the nodes do not fit.
    fn room_beside_nodes(&self, backlog: &Backlog) -> Result<u64>;

    /// Whether the graph that the backlog makes is sure to leave enough memory for the search.
    fn can_keep_graph(&self, backlog: &Backlog) -> bool;
}

pub struct Builder<'a> {
    numbering: Numbering,
    precision: Precision,
    collected: Mutex<Collected>,
    allowance: &'a dyn Allowance,
}

impl<'a> Builder<'a> {
    pub fn new(
        columns: Columns,
        exclusions: Option<Arc<Exclusions>>,
        count: Count,
        precision: Precision,
        allowance: &'a dyn Allowance,
        files: Arc<dyn WorkFiles>,
    ) -> Self {
        let pairs = PairList::with_precision(count, precision);
        let rows = RowCounts::none(columns.colored_only, exclusions.is_some());
        Self {
            numbering: Numbering {
                colors: ColorNames::new(&columns),
                columns,
                count,
                exclusions,
                ids: ShardedInterner::default(),
            },
            precision,
            collected: Mutex::new(Collected::new(pairs, rows, files)),
            allowance,
        }
    }

    pub fn add(&self, worker: &mut Worker, batch: &RecordBatch) -> Result<()> {
        let columns = &self.numbering.columns;
        worker.rows.rows += Repeats::of(batch, columns).total(batch.num_rows());
        let edges = worker.drop_null_ends(&self.numbering, batch)?;
        let mut start = 0;
        while start < edges.num_rows() {
            if worker.run.ends.capacity() == 0 || worker.run.room() < LEAST_ROWS_AT_ONCE {
                self.flush(worker)?;
                worker.run = Run::with_full_capacity(columns.weight.is_some());
                worker.weights = RowWeights::new(self.precision);
            }
            let rows = worker.run.room().min(edges.num_rows() - start);
            worker.add_edges(&self.numbering, &edges.slice(start, rows))?;
            start += rows;
            // Long ids can outgrow a small limit within one run.
            if self.is_short_of_room() {
                self.flush(worker)?;
            }
        }
        Ok(())
    }

    /// Hands over what the worker holds. Call it once more after the worker's last batch.
    pub fn flush(&self, worker: &mut Worker) -> Result<()> {
        let Worker {
            run,
            weights,
            rows,
            color_rows,
            ..
        } = std::mem::take(worker);
        let sketch = Sketch::of(&run.ends);
        let mut collected = self.collected.lock().ignore_poison();
        collected.rows.add(rows);
        collected.color_rows.add(&color_rows);
        if run.ends.is_empty() {
            return Ok(());
        }
        collected.append(run, weights, &sketch)?;
        for when in [WHILE_READING, SHORT_OF_MEMORY] {
            collected.pairs.merge_repeats(when, self.numbering.places());
            if self.has_room(&collected) {
                return Ok(());
            }
        }
        self.spill(&mut collected)?;
        Ok(())
    }

    /// Returns the bytes that are then free beside the nodes.
    fn spill(&self, collected: &mut Collected) -> Result<u64> {
        collected.spill(self.numbering.places())?;
        self.allowance
            .room_beside_nodes(&collected.backlog(&self.numbering))
    }

    /// It does not wait for another thread, which is checking that itself.
    fn is_short_of_room(&self) -> bool {
        let collected = self.collected.try_lock();
        collected.is_ok_and(|collected| !self.has_room(&collected))
    }

    fn has_room(&self, collected: &Collected) -> bool {
        self.allowance.can_hold(&collected.backlog(&self.numbering))
    }

    /// The graph is stored if any records were spilled, or if it might not leave room for the search.
    pub fn finish(self, caps: Option<Caps>) -> Result<(Catalog, Graph)> {
        let mut collected = self.collected.lock().ignore_poison();
        (collected.pairs).merge_repeats(BEFORE_BUILDING, self.numbering.places());
        let backlog = collected.backlog(&self.numbering);
        let is_too_large = backlog.records > 0 && !self.allowance.can_keep_graph(&backlog);
        let room = if collected.has_spilled() || is_too_large {
            Some(self.spill(&mut collected)?)
        } else {
            None
        };
        drop(collected);
        let collected = self.collected.into_inner().ignore_poison();
        match room {
            Some(room) => collected.into_stored_graph(self.numbering, room, caps),
            None => collected.into_graph_in_memory(self.numbering, caps),
        }
    }
}
