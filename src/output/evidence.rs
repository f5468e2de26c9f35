//! The `rows` table: a second pass over the rules' rows, keeping those inside a group.

use std::sync::{Arc, Mutex, PoisonError};

use arrow::array::{ArrayRef, BooleanArray, Int64Array, RecordBatch};
use arrow::compute::filter_record_batch;
use arrow::datatypes::{DataType, Field, Schema, SchemaRef};
use datafusion::catalog::streaming::StreamingTable;
use datafusion::datasource::provider_as_source;
use datafusion::error::DataFusionError;
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use datafusion::logical_expr::{Expr, LogicalPlanBuilder};
use datafusion::physical_plan::stream::RecordBatchStreamAdapter;
use datafusion::physical_plan::streaming::PartitionStream;
use futures::StreamExt;

use super::loadable::{loadable, loadable_type};
use super::writer::{LEADING_COLUMNS, TableWriter};
use super::{Outcome, Summary};
use crate::error::{Result, invalid};
use crate::graph::{ABSENT, Columns, Interner, Node};
use crate::rules::Fingerprint;
use crate::stage::Stage;
use crate::storage::Draft;

/// Warehouses ignore letter case in column names.
pub fn check_rows_columns(Stage { job, rules, .. }: &Stage) -> Result<()> {
    if job.outputs.rows.is_none() {
        return Ok(());
    }
    let mut names: Vec<String> = LEADING_COLUMNS.map(String::from).into();
    for name in rules
        .rows
        .plan
        .schema()
        .fields()
        .iter()
        .map(|field| field.name())
    {
        if names.contains(&name.to_lowercase()) {
            return Err(invalid!(
                "the rows output would have two columns named {name}. Rename it in the rules with AS"
            ));
        }
        names.push(name.to_lowercase());
    }
    Ok(())
}

/// Picks the rows whose ends lie in one group.
struct Sieve {
    columns: Columns,
    ids: Interner,
    /// The group at each place of an id, or 0.
    groups: Vec<i64>,
    schema: SchemaRef,
    fingerprint: Fingerprint,
}

impl Sieve {
    fn new(outcome: &Outcome) -> Result<Self> {
        let (rows, node_ids) = (&outcome.stage.rules.rows, &outcome.graph.catalog().ids);
        let (columns, ids, mut groups) = (rows.columns.clone(), Interner::default(), Vec::new());
        for (group_id, group) in (1..).zip(&outcome.groups) {
            let members = &group.answer.members;
            let numbers = ids.number(&arrow::compute::take(
                &node_ids.keys,
                &arrow::array::UInt32Array::from(members.clone()),
                None,
            )?);
            groups.resize(ids.len() * columns.sides(), 0);
            let end = |node: Node| u32::from(node_ids.side(node) == Some("dst"));
            members.iter().zip(numbers).for_each(|(&node, number)| {
                groups[columns.place(number, end(node)) as usize] = group_id
            });
        }
        let field = |(index, field): (usize, &Field)| {
            let is_end = index == columns.src || index == columns.dst;
            Field::new(
                field.name(),
                if is_end {
                    columns.id_type.data_type.clone()
                } else {
                    loadable_type(field.data_type())
                },
                true,
            )
        };
        let fields = rows
            .schema
            .fields()
            .iter()
            .map(AsRef::as_ref)
            .enumerate()
            .map(field);
        let schema = Schema::new(
            [Field::new("group_id", DataType::Int64, true)]
                .into_iter()
                .chain(fields)
                .collect::<Vec<_>>(),
        );
        Ok(Self {
            columns,
            ids,
            groups,
            schema: schema.into(),
            fingerprint: Fingerprint::default(),
        })
    }

    fn sift(&self, batch: &RecordBatch) -> Result<RecordBatch> {
        let Self {
            columns,
            ids,
            groups,
            ..
        } = self;
        self.fingerprint.add(batch, columns)?;
        let batch = columns.without_null_ends(batch)?;
        let keys =
            |batch: &RecordBatch, column: usize| columns.id_type.keys("src", batch.column(column));
        let (src, dst) = (
            ids.find(&keys(&batch, columns.src)?),
            ids.find(&keys(&batch, columns.dst)?),
        );
        let group = |(&src, &dst): (&u32, &u32)| {
            let [src, dst] = (src != ABSENT && dst != ABSENT)
                .then(|| [columns.place(src, 0), columns.place(dst, 1)])?;
            Some(groups[src as usize])
                .filter(|&group| group > 0 && group == groups[dst as usize] && src != dst)
        };
        let group_ids: Vec<Option<i64>> = src.iter().zip(&dst).map(group).collect();
        let inside = filter_record_batch(
            &batch,
            &BooleanArray::from_iter(group_ids.iter().map(Option::is_some)),
        )?;
        let column = |index: usize| match index == columns.src || index == columns.dst {
            true => columns.id_type.ids(&keys(&inside, index)?),
            false => loadable(inside.column(index)),
        };
        let group_ids: ArrayRef = Arc::new(Int64Array::from_iter_values(
            group_ids.into_iter().flatten(),
        ));
        let columns = std::iter::once(Ok(group_ids)).chain((0..inside.num_columns()).map(column));
        Ok(RecordBatch::try_new(
            self.schema.clone(),
            columns.collect::<Result<_>>()?,
        )?)
    }
}

/// Lets DataFusion sort a stream that is already running, so that the sort can spill to disk.
struct Sifted(Arc<Sieve>, Mutex<Option<SendableRecordBatchStream>>);

impl std::fmt::Debug for Sifted {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str("Sifted")
    }
}

impl PartitionStream for Sifted {
    fn schema(&self) -> &SchemaRef {
        &self.0.schema
    }

    fn execute(&self, _: Arc<TaskContext>) -> SendableRecordBatchStream {
        let (sieve, stream) = (
            self.0.clone(),
            self.1.lock().unwrap_or_else(PoisonError::into_inner).take(),
        );
        let batches = futures::stream::iter(stream).flatten();
        let sifted = batches.map(move |batch| {
            sieve
                .sift(&batch?)
                .map_err(|error| DataFusionError::External(error.into()))
        });
        Box::pin(RecordBatchStreamAdapter::new(self.0.schema.clone(), sifted))
    }
}

pub fn rows(outcome: &Outcome, summary: &Summary, draft: Draft) -> Result<Draft> {
    let Stage {
        engine,
        rules,
        storage,
        ..
    } = outcome.stage;
    let sieve = Arc::new(Sieve::new(outcome)?);
    let columns = sieve.schema.fields()[1..]
        .iter()
        .map(|field| (field.name().as_str(), field.data_type().clone()));
    let mut table = TableWriter::new(draft, summary, columns.collect(), &rules.uuid_columns)?;
    if outcome.groups.is_empty() {
        return table.finish();
    }
    let mut copy = || {
        let sifted = |stream| {
            Arc::new(Sifted(sieve.clone(), Mutex::new(Some(stream)))) as Arc<dyn PartitionStream>
        };
        let source = StreamingTable::try_new(
            sieve.schema.clone(),
            engine
                .start(&rules.rows.plan)?
                .into_iter()
                .map(sifted)
                .collect(),
        )?;
        let plan = LogicalPlanBuilder::scan("sifted", provider_as_source(Arc::new(source)), None)?;
        let leading = [0, sieve.columns.src + 1, sieve.columns.dst + 1];
        let order = leading
            .into_iter()
            .chain((0..sieve.schema.fields().len()).filter(|column| !leading.contains(column)));
        let order: Vec<_> = order
            .map(|column| {
                Expr::Column(plan.schema().qualified_field(column).into()).sort(true, false)
            })
            .collect();
        engine
            .batches(engine.start_alone(&plan.sort(order)?.build()?)?)
            .try_for_each(|batch| table.write(batch?.columns().to_vec()))
    };
    copy().map_err(|error| rules.blame(error, storage, engine))?;
    rules.check_unchanged(storage, engine)?;

    let second = &sieve.fingerprint;
    let differs = |first: &Fingerprint| first.sum() != second.sum();
    if second.rows() != summary.input.rows.rows || outcome.fingerprint.as_ref().is_some_and(differs)
    {
        return Err(invalid!(
            "the rules gave other rows on the second pass, for the rows output, than on the first. Replace now() or random() with a value from --set"
        ));
    }
    table.finish()
}
