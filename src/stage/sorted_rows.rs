//! Sorts the rows of the `rows` table within the memory limit, by an external merge sort.
//!
//! Rows are sorted in memory for as long as they fit. Past that, each sorted run goes to local work files in chunks, and
//! DataFusion merges the runs.

use std::sync::Arc;

use arrow::array::RecordBatch;
use arrow::compute::SortOptions;
use arrow::datatypes::SchemaRef;
use datafusion::execution::SendableRecordBatchStream;
use datafusion::execution::memory_pool::{MemoryConsumer, MemoryPool, UnboundedMemoryPool};
use datafusion::physical_expr::expressions::Column;
use datafusion::physical_expr::{LexOrdering, PhysicalSortExpr};
use datafusion::physical_plan::metrics::{BaselineMetrics, ExecutionPlanMetricsSet};
use datafusion::physical_plan::sorts::streaming_merge::StreamingMergeBuilder;

use super::batch_files::{AfterReading, BatchFiles};
use super::open::Stage;
use crate::error::{Result, failed};
use crate::memory::Claim;
use crate::output::{BATCH_ROWS, Inside, RowSorter};
use crate::work_files::Piece;

/// Rows that are held take at most a quarter of the budget, since the rules may need memory of their own to run.
const BUDGET_OVER_HELD_ROWS: u64 = 4;
/// A run may always take this much, even if the graph has left less of the budget.
const LEAST_RUN_BYTES: u64 = 8 << 20;
/// Sorting joins a run's batches into one, whose strings have offsets of 31 bits. Half of these bytes are copies.
const MOST_RUN_BYTES: u64 = 3 << 30;
/// Merging holds a few chunks of each run. With these two figures, that is no more than one run took.
const MOST_RUNS_AT_ONCE: usize = 32;
const CHUNKS_PER_RUN: usize = 128;

/// The chunks of one sorted run, in order.
type Run = Vec<Piece>;

pub struct SortedRows<'a> {
    stage: &'a Stage<'a>,
    sorter: RowSorter,
    claim: Claim,
    files: BatchFiles,
    runs: Vec<Run>,
    /// Both are set by the first spill.
    chunk_schema: Option<SchemaRef>,
    chunk_rows: usize,
}

impl<'a> SortedRows<'a> {
    pub fn new(stage: &'a Stage<'a>) -> Self {
        Self {
            stage,
            sorter: RowSorter::default(),
            claim: stage.engine.memory.claim("rows"),
            files: BatchFiles::new(&stage.storage, stage.job),
            runs: Vec::new(),
            chunk_schema: None,
            chunk_rows: BATCH_ROWS,
        }
    }

    pub fn add(&mut self, rows: Inside) -> Result<()> {
        let bytes = self.sorter.add(rows);
        let most = (self.stage.engine.memory.budget() / BUDGET_OVER_HELD_ROWS).min(MOST_RUN_BYTES);
        if bytes <= most && self.claim.resize(bytes) || bytes <= LEAST_RUN_BYTES {
            return Ok(());
        }
        if self.runs.is_empty() {
            self.chunk_rows = (self.sorter.rows() / CHUNKS_PER_RUN).clamp(1, BATCH_ROWS);
        }
        self.spill()
    }

    fn spill(&mut self) -> Result<()> {
        let mut run = Run::new();
        let sorter = std::mem::take(&mut self.sorter);
        sorter.for_each_batch(self.chunk_rows, &Inside::into_batch, &mut |chunk| {
            self.chunk_schema = Some(chunk.schema());
            run.push(self.files.store(&[chunk])?);
            Ok(())
        })?;
        self.runs.push(run);
        self.claim.set(0);
        Ok(())
    }

    /// Visits all rows in order, each batch as `complete` makes it.
    pub fn for_each_batch(
        mut self,
        complete: &(dyn Fn(Inside) -> Result<RecordBatch> + Sync),
        visit: &mut dyn FnMut(RecordBatch) -> Result<()>,
    ) -> Result<()> {
        let Some(schema) = self.chunk_schema.clone() else {
            return self.sorter.for_each_batch(BATCH_ROWS, complete, visit);
        };
        self.spill()?;
        let engine = &self.stage.engine;
        while self.runs.len() > MOST_RUNS_AT_ONCE {
            let first_runs = self.runs.drain(..MOST_RUNS_AT_ONCE).collect();
            let chunks = engine.batches(self.merge(first_runs, &schema)?);
            let merged = chunks
                .map(|chunk| self.files.store(&[chunk?]))
                .collect::<Result<_>>()?;
            self.runs.push(merged);
        }
        let runs = std::mem::take(&mut self.runs);
        for chunk in engine.batches(self.merge(runs, &schema)?) {
            visit(complete(Inside::from_batch(&chunk?))?)?;
        }
        Ok(())
    }

    fn merge(&self, runs: Vec<Run>, schema: &SchemaRef) -> Result<SendableRecordBatchStream> {
        let stream = |run: Run| self.files.stream(run, schema, AfterReading::Release);
        let order = schema.fields().iter().enumerate().map(|(index, field)| {
            let column = Arc::new(Column::new(field.name(), index));
            PhysicalSortExpr::new(column, SortOptions::default().nulls_last())
        });
        let order = LexOrdering::new(order).ok_or_else(|| failed!("internal error: no columns"))?;
        // The size of the chunks keeps the merge within the limit, so it needs no share of the budget.
        let unbounded: Arc<dyn MemoryPool> = Arc::new(UnboundedMemoryPool::default());
        Ok(StreamingMergeBuilder::new()
            .with_streams(runs.into_iter().map(stream).collect())
            .with_schema(schema.clone())
            .with_expressions(&order)
            .with_metrics(BaselineMetrics::new(&ExecutionPlanMetricsSet::new(), 0))
            .with_batch_size(self.chunk_rows)
            .with_reservation(MemoryConsumer::new("rows").register(&unbounded))
            .build()?)
    }
}
