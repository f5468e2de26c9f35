//! Weights on their way to `scratch`. They are rounded as in memory: each row before the merge, and each pair after.

use std::sync::Arc;

use arrow::array::{
    Array, ArrayRef, AsArray, BooleanArray, Decimal128Array, Int64Array, RecordBatch,
};
use arrow::buffer::BooleanBuffer;
use arrow::compute::kernels::cmp::neq;
use arrow::datatypes::{DECIMAL128_MAX_PRECISION, Decimal128Type, Float64Type};

use super::stored_rows::{ENDS, WEIGHT, column, flag};
use crate::error::Result;
use crate::graph::{Columns, Narrowing, RowWeights};

/// Oriented rows, with their weights as whole numbers that SQL sums exactly. A row that is no edge weighs nothing.
pub fn in_fixed_point(
    rows: RecordBatch,
    columns: &Columns,
    totals: &mut RowWeights,
) -> Result<RecordBatch> {
    let weights = column(&rows, WEIGHT)?.as_primitive::<Float64Type>();
    let mut fixed = vec![0; rows.num_rows()];
    for row in edges(&rows, columns)?.set_indices() {
        let weight = weights.is_valid(row).then(|| weights.value(row));
        fixed[row] = totals.add_row(weight)? as i128;
    }
    let fixed =
        Decimal128Array::from(fixed).with_precision_and_scale(DECIMAL128_MAX_PRECISION, 0)?;
    with_weights(rows, Arc::new(fixed))
}

/// Merged pairs, with their weights as 64-bit integers.
pub fn narrowed(pairs: RecordBatch, narrowing: &mut Narrowing) -> Result<RecordBatch> {
    let exact = column(&pairs, WEIGHT)?.as_primitive::<Decimal128Type>();
    let round = |&exact: &i128| narrowing.round(exact as u128).weight as i64;
    let weights = Int64Array::from_iter_values(exact.values().iter().map(round));
    with_weights(pairs, Arc::new(weights))
}

fn with_weights(batch: RecordBatch, weights: ArrayRef) -> Result<RecordBatch> {
    let mut columns = Vec::new();
    for (field, values) in batch.schema_ref().fields().iter().zip(batch.columns()) {
        let values = if field.name() == WEIGHT {
            &weights
        } else {
            values
        };
        columns.push((field.name(), values.clone(), field.is_nullable()));
    }
    Ok(RecordBatch::try_from_iter_with_nullable(columns)?)
}

/// The oriented rows that are edges.
fn edges(rows: &RecordBatch, columns: &Columns) -> Result<BooleanBuffer> {
    let u = column(rows, ENDS[0])?;
    let v = column(rows, ENDS[1])?;
    let mut is_edge = &is_present(u) & &is_present(v);
    if !columns.bipartite {
        is_edge = &is_edge & neq(u, v)?.values();
    }
    if !columns.colored_only {
        return Ok(is_edge);
    }
    let mut has_color = match rows.column_by_name("color") {
        Some(colors) => has_value(colors),
        None => BooleanBuffer::new_unset(rows.num_rows()),
    };
    for number in 0..columns.flags.len() {
        let holds: &BooleanArray = column(rows, &flag(number))?.as_boolean();
        has_color = &has_color | holds.values();
    }
    Ok(&is_edge & &has_color)
}

fn is_present(values: &dyn Array) -> BooleanBuffer {
    match values.logical_nulls() {
        Some(nulls) => nulls.into_inner(),
        None => BooleanBuffer::new_set(values.len()),
    }
}

/// In a column of lists, whether some item is not NULL.
fn has_value(colors: &dyn Array) -> BooleanBuffer {
    let Some(lists) = colors.as_list_opt::<i32>() else {
        return is_present(colors);
    };
    let has_item = |list: ArrayRef| list.logical_null_count() < list.len();
    lists
        .iter()
        .map(|list| list.is_some_and(has_item))
        .collect()
}
