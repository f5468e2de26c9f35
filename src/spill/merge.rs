//! Merges the rules' rows into pairs, as one DataFusion plan that runs here or on a cluster.
//!
//! A pair becomes one row of totals, and one more row for each value of `color` that it has. Every measure
//! adds up over those rows, so a pass never has to bring a pair's rows together.

use std::sync::Mutex;

use arrow::array::{ArrayRef, RecordBatch, UInt32Array};
use arrow::compute::{concat_batches, take_record_batch};
use arrow::datatypes::DataType;
use datafusion::common::hash_utils::{RandomState, create_hashes};
use datafusion::common::{NullHandling, ScalarValue, UnnestOptions};
use datafusion::functions::core::expr_fn::greatest;
use datafusion::functions_aggregate::expr_fn::{bool_or, count, sum};
use datafusion::logical_expr::{Expr, LogicalPlan, LogicalPlanBuilder, cast, col, lit, when};
use rayon::prelude::*;

use super::Workspace;
use crate::error::Result;
use crate::graph::{Columns, Count};
use crate::rules::ColoredRows;
use crate::storage::StoredFile;

type Planned<T> = datafusion::error::Result<T>;

/// What one group of a hash aggregation takes, with room for the table to double.
const BYTES_PER_GROUP: u64 = 160;
const MAX_SLICES: u64 = 2048;

pub fn flag(number: usize) -> String {
    format!("flag{number}")
}

/// The one type in which SQL compares ids.
pub fn sql_id_type(rows: &ColoredRows) -> DataType {
    match &rows.columns.id_type.data_type {
        DataType::FixedSizeBinary(_) => DataType::Binary,
        other => other.clone(),
    }
}

/// The rules' rows as `u`, `v`, `flag0`... and `color`, with the lower id first.
fn oriented(rows: &ColoredRows) -> Planned<LogicalPlan> {
    let Columns {
        src,
        dst,
        flags,
        color,
        bipartite,
        ..
    } = &rows.columns;
    let column = |index: usize| Expr::Column(rows.plan.schema().qualified_field(index).into());
    let [src, dst] = [src, dst].map(|&end| cast(column(end), sql_id_type(rows)));
    let in_order = if *bipartite {
        lit(true)
    } else {
        src.clone().lt_eq(dst.clone())
    };
    let mut columns = vec![
        when(in_order.clone(), src.clone())
            .otherwise(dst.clone())?
            .alias("u"),
        when(in_order, dst).otherwise(src)?.alias("v"),
    ];
    columns.extend(flags.iter().enumerate().map(|(number, &(index, _))| {
        cast(column(index), DataType::Boolean)
            .is_true()
            .alias(flag(number))
    }));
    if let Some((index, values)) = color {
        let is_list = Columns::list_item(rows.schema.field(*index).data_type()).is_some();
        let values = values.data_type.clone();
        columns.push(
            cast(
                column(*index),
                if is_list {
                    DataType::new_list(values, true)
                } else {
                    values
                },
            )
            .alias("color"),
        );
    }
    LogicalPlanBuilder::from(rows.plan.clone())
        .project(columns)?
        .build()
}

/// Two views of the rows, each with their `repeats`: one says whether a row `has_value`, and the other has
/// a row for each distinct `color` that it has.
fn with_values(
    oriented: LogicalPlan,
    flags: usize,
) -> Planned<(LogicalPlanBuilder, Option<LogicalPlanBuilder>)> {
    let color = oriented.schema().field_with_unqualified_name("color").ok();
    let is_list = color.map(|color| Columns::list_item(color.data_type()).is_some());
    let (rows, ends) = (LogicalPlanBuilder::from(oriented), || {
        [col("u"), col("v")].into_iter()
    });
    let keys = || ends().chain((0..flags).map(flag).map(col));
    let (once, has_value) = (lit(1i64).alias("repeats"), col("color").is_not_null());
    Ok(match is_list {
        None => (
            rows.project(keys().chain([once, lit(false).alias("has_value")]))?,
            None,
        ),
        Some(false) => {
            let values = rows
                .clone()
                .filter(has_value.clone())?
                .project(ends().chain([col("color"), once.clone()]))?;
            (
                rows.project(keys().chain([once, has_value.alias("has_value")]))?,
                Some(values),
            )
        }
        // Stock executors have no array functions. So like rows are counted first, and then stand for their items.
        Some(true) => {
            let alike = rows.aggregate(
                keys().chain([col("color")]),
                [count(lit(1)).alias("repeats")],
            )?;
            let items = alike.project(keys().chain([
                col("color").alias("list"),
                col("repeats"),
                col("color"),
            ]))?;
            let options =
                UnnestOptions::new().with_null_handling(NullHandling::PreserveAndExpandEmpty);
            let items = items.unnest_column_with_options("color", options)?;
            let keys = || keys().chain([col("list"), col("repeats")]);
            let values = items
                .clone()
                .filter(has_value.clone())?
                .aggregate(keys().chain([col("color")]), [count(lit(1))])?;
            (
                items.aggregate(keys(), [bool_or(has_value).alias("has_value")])?,
                Some(values),
            )
        }
    })
}

/// The columns `u`, `v`, `rows`, `pairs`, `size`, `flag0`..., then `uncolored` if rows are counted,
/// and `color` with its `edges` if the rules give one.
fn merged(oriented: LogicalPlan, flags: usize, count_as: Count) -> Planned<LogicalPlan> {
    let (rows, values) = with_values(oriented, flags)?;
    let (by_rows, flags) = (count_as == Count::Rows, || (0..flags).map(flag));
    let number = |name: String| cast(col(name), DataType::Int64);
    let rows_where = |holds: Expr| sum(cast(holds, DataType::Int64) * col("repeats"));
    let flagged = balanced_sum(flags().map(number).collect());

    let mut totals = vec![
        sum(col("repeats")).alias("rows"),
        bool_or(col("has_value")).alias("has_value"),
    ];
    totals.extend(flags().map(|name| {
        if by_rows {
            rows_where(col(&name))
        } else {
            bool_or(col(&name))
        }
        .alias(name)
    }));
    totals.extend(by_rows.then(|| {
        rows_where((flagged.clone() + number("has_value".into())).eq(lit(0i64))).alias("uncolored")
    }));
    let size = match count_as {
        Count::Pairs => lit(1i64),
        Count::Rows => col("rows"),
        Count::PairColors => greatest(vec![flagged, lit(1i64) - number("has_value".into())]),
    };
    let mut columns = vec![
        col("u"),
        col("v"),
        col("rows"),
        lit(true).alias("pairs"),
        size.alias("size"),
    ];
    columns.extend(flags().map(col).chain(by_rows.then(|| col("uncolored"))));
    let pairs = rows.aggregate([col("u"), col("v")], totals)?;
    let Some(values) = values else {
        return pairs.project(columns)?.build();
    };
    let no_color = ScalarValue::try_new_null(
        values
            .schema()
            .field_with_unqualified_name("color")?
            .data_type(),
    )?;
    columns.extend([lit(no_color).alias("color"), lit(0i64).alias("edges")]);

    let size = i64::from(count_as == Count::PairColors);
    let mut value_columns = vec![
        col("u"),
        col("v"),
        lit(0i64).alias("rows"),
        lit(false).alias("pairs"),
        lit(size).alias("size"),
    ];
    value_columns
        .extend(flags().map(|name| if by_rows { lit(0i64) } else { lit(false) }.alias(name)));
    value_columns.extend(by_rows.then(|| lit(0i64).alias("uncolored")));
    value_columns.extend([
        col("color"),
        if by_rows { col("total") } else { lit(1i64) }.alias("edges"),
    ]);
    let values = values.aggregate(
        [col("u"), col("v"), col("color")],
        [sum(col("repeats")).alias("total")],
    )?;
    pairs
        .project(columns)?
        .union(values.project(value_columns)?.build()?)?
        .build()
}

/// A sum whose tree stays shallow, however many terms it has.
fn balanced_sum(mut terms: Vec<Expr>) -> Expr {
    match terms.len() {
        0 | 1 => terms.pop().unwrap_or(lit(0i64)),
        length => balanced_sum(terms.split_off(length / 2)) + balanced_sum(terms),
    }
}

/// Calls `consume` on several threads, each with a share of the merged rows.
pub fn merge(
    space: &Workspace,
    rows: &ColoredRows,
    expected_rows: u64,
    count_as: Count,
    consume: impl Fn(&mut dyn Iterator<Item = Result<RecordBatch>>) -> Result<()> + Sync,
) -> Result<()> {
    let (engine, flags) = (space.engine, rows.columns.flags.len());
    let oriented = oriented(rows)?;
    if engine.is_cluster() {
        return engine
            .consume(&merged(oriented, flags, count_as)?, consume)
            .map(drop);
    }
    // A cluster shuffles rows to the task that merges them. Here scratch files do that, one slice at a time,
    // which is several times faster than DataFusion's own spilling, by sorting.
    let per_thread = engine.memory.budget() / 3 / engine.threads as u64;
    let slices =
        (expected_rows * (BYTES_PER_GROUP + 8 * flags as u64) / per_thread + 1).min(MAX_SLICES);
    shuffle(space, &oriented, slices as usize)?
        .into_par_iter()
        .filter(|files| !files.is_empty())
        .try_for_each(|files| {
            let plan = merged(space.scan(&files)?, flags, count_as)?;
            consume(&mut engine.batches(engine.start_alone(&plan)?))?;
            space.scratch.release(&files);
            Ok(())
        })
}

/// Writes the rows into slices such that all rows of a pair lie in the same one.
fn shuffle(
    space: &Workspace,
    oriented: &LogicalPlan,
    slices: usize,
) -> Result<Vec<Vec<StoredFile>>> {
    let files = Mutex::new(vec![Vec::new(); slices]);
    let flush = |batches: Vec<RecordBatch>| {
        let Some(schema) = batches.first().map(RecordBatch::schema) else {
            return Ok(());
        };
        let rows = concat_batches(&schema, &batches)?;
        drop(batches);
        let mut members = vec![Vec::new(); slices];
        let mut hashes = vec![0; rows.num_rows()];
        let ends: &[ArrayRef] = &rows.columns()[..2];
        for (row, &hash) in
            (0..).zip(create_hashes(ends, &RandomState::with_seed(1), &mut hashes)?.iter())
        {
            members[((u128::from(crate::graph::mix(hash)) * slices as u128) >> 64) as usize]
                .push(row);
        }
        drop(hashes);
        for (slice, members) in members
            .into_iter()
            .enumerate()
            .filter(|(_, members)| !members.is_empty())
        {
            let file = space.write(&[take_record_batch(&rows, &UInt32Array::from(members))?])?;
            files
                .lock()
                .unwrap_or_else(std::sync::PoisonError::into_inner)[slice]
                .push(file);
        }
        Ok(())
    };
    let buffer = space.engine.memory.budget() as usize / 4 / space.engine.partitions();
    space
        .engine
        .consume(oriented, |batches| super::in_heaps(batches, buffer, flush))?;
    Ok(files
        .into_inner()
        .unwrap_or_else(std::sync::PoisonError::into_inner))
}
