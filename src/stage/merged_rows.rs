//! The plan that a cluster runs: the rules, and then a merge of the rows that have the same ends and colors.
//!
//! The client's builder does the rest, as it does on one machine. The plan uses only what a stock executor has.

use arrow::datatypes::{DECIMAL128_MAX_PRECISION, DataType};
use datafusion::error::Result;
use datafusion::functions_aggregate::expr_fn::{count, max, sum};
use datafusion::logical_expr::{Expr, LogicalPlan, LogicalPlanBuilder, cast, col, lit, when};

use crate::graph::{Columns, MergedColumns, Precision};
use crate::rules::ColoredRows;

/// The merged rows have the columns of the rules' `rows`, in the same places, and then the [`MergedColumns`].
pub fn merged_rows(rows: &ColoredRows, precision: Precision) -> Result<(LogicalPlan, Columns)> {
    let width = rows.schema().fields().len();
    let column = |index: usize| Expr::Column(rows.plan.schema().qualified_field(index).into());
    let mut keys: Vec<Expr> = (0..width).map(column).collect();
    let mut summed = Vec::new();
    let mut totals = vec![count(lit(1)).alias("rows")];
    if let Some(index) = rows.columns.weight {
        // Nearly every weight is a whole number in fixed point, and those are summed here, exactly. Any other stays a key,
        // so that the client rounds it or refuses it as one machine would.
        let weight = cast(column(index), DataType::Float64);
        let fixed = weight.clone() * lit(precision.factor());
        let whole = Precision::WHOLE_AND_SUMMABLE;
        let is_summed =
            (fixed.clone().gt_eq(lit(whole.start))).and(fixed.clone().lt(lit(whole.end)));
        let if_summed = |value: Expr, other: Expr| when(is_summed.clone(), value).otherwise(other);
        let decimal = DataType::Decimal128(DECIMAL128_MAX_PRECISION, 0);
        keys[index] = if_summed(lit(0.0), weight.clone())?;
        summed = vec![
            cast(if_summed(fixed, lit(0.0))?, decimal).alias("fixed"),
            if_summed(weight, lit(0.0))?.alias("weight"),
        ];
        totals.extend([sum(col("fixed")), max(col("weight"))]);
    }

    let name = |index: usize| format!("key{index}");
    let named_keys = (0..).zip(keys).map(|(index, key)| key.alias(name(index)));
    let plan = LogicalPlanBuilder::from(rows.plan.clone())
        .project(named_keys.chain(summed))?
        .aggregate((0..width).map(name).map(col), totals)?
        // If every key is a constant, the optimizer may leave an aggregate that gives a row even for no rows.
        .filter(col("rows").gt(lit(0i64)))?
        .build()?;
    let merged = MergedColumns {
        rows: width,
        weight_sum_and_heaviest: rows.columns.weight.map(|_| [width + 1, width + 2]),
    };
    let columns = Columns {
        merged: Some(merged),
        ..rows.columns.clone()
    };
    Ok((plan, columns))
}
