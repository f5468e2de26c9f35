//! The source of the `rows` table: a second pass over the rules' rows, keeping those inside a group.

use std::sync::{Arc, Mutex};

use arrow::array::RecordBatch;
use arrow::datatypes::SchemaRef;
use datafusion::catalog::streaming::StreamingTable;
use datafusion::datasource::provider_as_source;
use datafusion::error::DataFusionError;
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use datafusion::logical_expr::{Expr, LogicalPlan, LogicalPlanBuilder};
use datafusion::physical_plan::stream::RecordBatchStreamAdapter;
use datafusion::physical_plan::streaming::PartitionStream;
use futures::StreamExt;

use super::open::Stage;
use crate::error::{Error, Result, invalid};
use crate::graph::Catalog;
use crate::output::{Group, GroupFilter, Inside, RowSorter, RowSource};
use crate::poison::IgnorePoison;
use crate::rules::Fingerprint;

/// Rows that are held take at most a quarter of the budget, since the rules may need memory of their own to run.
const BUDGET_OVER_SORTED_ROWS: u64 = 4;

pub struct Evidence<'a> {
    pub stage: &'a Stage<'a>,
    pub catalog: &'a Catalog,
    pub groups: &'a [Group],
    /// Of the rows that made the graph, if this process saw them.
    pub first_pass: Option<Fingerprint>,
}

struct SecondPass {
    filter: GroupFilter,
    fingerprint: Fingerprint,
}

impl RowSource for Evidence<'_> {
    fn schema(&self) -> SchemaRef {
        let rows = &self.stage.rules.rows;
        GroupFilter::output_schema(rows.schema(), &rows.columns)
    }

    fn for_each_batch(&self, visit: &mut dyn FnMut(RecordBatch) -> Result<()>) -> Result<()> {
        let Stage {
            engine,
            rules,
            storage,
            ..
        } = self.stage;
        let copied = match self.copy_through_memory(visit) {
            Err(Error::TooLarge(_)) => self.copy_through_scratch(visit),
            copied => copied,
        };
        let pass = copied.map_err(|error| rules.inputs.blame(error, storage, engine))?;
        rules.inputs.check_unchanged(storage, engine)?;
        self.check_same_rows(&pass.fingerprint)
    }
}

impl Evidence<'_> {
    fn new_pass(&self) -> Result<Arc<SecondPass>> {
        let rows = &self.stage.rules.rows;
        let ids = &self.catalog.ids;
        Ok(Arc::new(SecondPass {
            filter: GroupFilter::new(rows.schema(), &rows.columns, ids, self.groups)?,
            fingerprint: Fingerprint::default(),
        }))
    }

    /// Visits nothing if the rows turn out too many.
    fn copy_through_memory(
        &self,
        visit: &mut dyn FnMut(RecordBatch) -> Result<()>,
    ) -> Result<Arc<SecondPass>> {
        let engine = &self.stage.engine;
        let pass = self.new_pass()?;
        let most_bytes = engine.memory.budget() / BUDGET_OVER_SORTED_ROWS;
        let held = Mutex::new((RowSorter::default(), engine.memory.claim("rows")));
        engine.consume(&self.stage.rules.rows.optimized, |batches| {
            for batch in batches {
                let inside = pass.keep(&batch?)?;
                let (sorter, claim) = &mut *held.lock().ignore_poison();
                let bytes = sorter.add(inside);
                if !bytes.is_some_and(|bytes| bytes <= most_bytes && claim.resize(bytes)) {
                    return Err(Error::TooLarge("the rows do not fit in memory".into()));
                }
            }
            Ok(())
        })?;
        let (sorter, _claim) = held.into_inner().ignore_poison();
        sorter.for_each_batch(&pass.filter, visit)?;
        Ok(pass)
    }

    /// DataFusion's sort is several times as slow, but can spill.
    fn copy_through_scratch(
        &self,
        visit: &mut dyn FnMut(RecordBatch) -> Result<()>,
    ) -> Result<Arc<SecondPass>> {
        let engine = &self.stage.engine;
        let pass = self.new_pass()?;
        for batch in engine.batches(engine.start_alone(&self.sorted_rows(&pass)?)?) {
            visit(batch?)?;
        }
        Ok(pass)
    }

    /// By group, `src`, `dst` and then every other column, so that the file does not depend on the order of reading.
    fn sorted_rows(&self, pass: &Arc<SecondPass>) -> Result<LogicalPlan> {
        let rows = &self.stage.rules.rows;
        let mut partitions: Vec<Arc<dyn PartitionStream>> = Vec::new();
        for stream in self.stage.engine.start(&rows.optimized)? {
            partitions.push(Arc::new(Filtered {
                pass: pass.clone(),
                stream: Mutex::new(Some(stream)),
            }));
        }
        let source = StreamingTable::try_new(pass.filter.schema().clone(), partitions)?;
        let plan = LogicalPlanBuilder::scan("rows", provider_as_source(Arc::new(source)), None)?;

        // The group's id comes before the rules' columns.
        let leading = [0, rows.columns.src + 1, rows.columns.dst + 1];
        let others = (0..plan.schema().fields().len()).filter(|column| !leading.contains(column));
        let mut order = Vec::new();
        for column in leading.into_iter().chain(others) {
            order
                .push(Expr::Column(plan.schema().qualified_field(column).into()).sort(true, false));
        }
        Ok(plan.sort(order)?.build()?)
    }

    fn check_same_rows(&self, second: &Fingerprint) -> Result<()> {
        let values_differ = self
            .first_pass
            .as_ref()
            .is_some_and(|first| first.sum() != second.sum());
        if values_differ || second.rows() != self.catalog.rows.rows {
            let advice = if self.stage.rules.is_steady {
                "A sum or an average of floats depends on the order of its rows. Cast its values to DECIMAL"
            } else {
                "The warnings name the part that differs between runs. Pass such a value with --set"
            };
            return Err(invalid!(
                "the rules gave other rows on the second pass, for the rows output, than on the first. {advice}"
            ));
        }
        Ok(())
    }
}

/// Lets DataFusion sort a stream that is already running, so that the sort can spill to disk.
struct Filtered {
    pass: Arc<SecondPass>,
    stream: Mutex<Option<SendableRecordBatchStream>>,
}

impl std::fmt::Debug for Filtered {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str("Filtered")
    }
}

impl PartitionStream for Filtered {
    fn schema(&self) -> &SchemaRef {
        self.pass.filter.schema()
    }

    fn execute(&self, _: Arc<TaskContext>) -> SendableRecordBatchStream {
        let pass = self.pass.clone();
        let stream = self.stream.lock().ignore_poison().take();
        let batches = futures::stream::iter(stream).flatten().map(move |batch| {
            pass.keep(&batch?)
                .and_then(|inside| pass.filter.complete(inside))
                .map_err(|error| DataFusionError::External(error.into()))
        });
        Box::pin(RecordBatchStreamAdapter::new(
            self.schema().clone(),
            batches,
        ))
    }
}

impl SecondPass {
    fn keep(&self, batch: &RecordBatch) -> Result<Inside> {
        self.fingerprint.add(batch, self.filter.columns())?;
        self.filter.apply(batch)
    }
}
