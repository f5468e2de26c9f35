//! The DataFusion plans that turn the rules' rows into those that `stored_rows` describes.
//!
//! They run here or on a cluster, so they use only what a stock executor has.

use arrow::datatypes::{DECIMAL128_MAX_PRECISION, DataType};
use datafusion::common::{NullHandling, ScalarValue, UnnestOptions};
use datafusion::error::Result;
use datafusion::functions::core::expr_fn::greatest;
use datafusion::functions_aggregate::expr_fn::{bool_or, count, sum};
use datafusion::logical_expr::{Expr, LogicalPlan, LogicalPlanBuilder, cast, col, lit, when};

use super::stored_rows::{ENDS, WEIGHT, flag};
use crate::graph::{Columns, Count};
use crate::rules::ColoredRows;

/// The one type in which SQL compares ids.
pub fn sql_id_type(columns: &Columns) -> DataType {
    match &columns.id_type.data_type {
        DataType::FixedSizeBinary(_) => DataType::Binary,
        other => other.clone(),
    }
}

/// The rules' rows as `u`, `v`, `flag0`..., `color` and `weight`, with the lower id first.
pub fn oriented(rows: &ColoredRows) -> Result<LogicalPlan> {
    let meaning = &rows.columns;
    let column = |index: usize| Expr::Column(rows.plan.schema().qualified_field(index).into());
    let src = cast(column(meaning.src), sql_id_type(meaning));
    let dst = cast(column(meaning.dst), sql_id_type(meaning));
    let in_order = if meaning.bipartite {
        lit(true)
    } else {
        src.clone().lt_eq(dst.clone())
    };
    let mut columns = vec![
        when(in_order.clone(), src.clone())
            .otherwise(dst.clone())?
            .alias(ENDS[0]),
        when(in_order, dst).otherwise(src)?.alias(ENDS[1]),
    ];
    for (number, &(index, _)) in meaning.flags.iter().enumerate() {
        let holds = cast(column(index), DataType::Boolean).is_true();
        columns.push(holds.alias(flag(number)));
    }
    if let Some((index, values)) = &meaning.color {
        let mut data_type = values.data_type.clone();
        if Columns::list_item(rows.schema().field(*index).data_type()).is_some() {
            data_type = DataType::new_list(data_type, true);
        }
        columns.push(cast(column(*index), data_type).alias("color"));
    }
    if let Some(index) = meaning.weight {
        columns.push(cast(column(index), DataType::Float64).alias(WEIGHT));
    }
    LogicalPlanBuilder::from(rows.plan.clone())
        .project(columns)?
        .build()
}

/// The stored rows, from [`oriented`] ones whose weights are in fixed point.
pub fn merged(oriented: LogicalPlan, meaning: &Columns, count_as: Count) -> Result<LogicalPlan> {
    let flags: Vec<String> = (0..meaning.flags.len()).map(flag).collect();
    let counts_uncolored = count_as == Count::Rows || meaning.colored_only;
    let is_weighted = meaning.weight.is_some();
    let Views { rows, values } = Views::new(oriented, &flags, is_weighted)?;
    let mut aggregates = totals(&flags, count_as, counts_uncolored);
    aggregates.extend(is_weighted.then(total_weight));
    let totals = rows.aggregate(ends(), aggregates)?;
    let mut columns = columns_of_totals(&flags, count_as);
    let mut value_columns = columns_of_values(&flags, count_as);
    if counts_uncolored {
        columns.push(col("uncolored"));
        value_columns.push(lit(0i64).alias("uncolored"));
    }
    if is_weighted {
        let zero = ScalarValue::Decimal128(Some(0), DECIMAL128_MAX_PRECISION, 0);
        columns.push(col(WEIGHT));
        value_columns.push(lit(zero).alias(WEIGHT));
    }
    let Some(values) = values else {
        return totals.project(columns)?.build();
    };

    let color = values.schema().field_with_unqualified_name("color")?;
    columns.push(lit(ScalarValue::try_new_null(color.data_type())?).alias("color"));
    columns.push(lit(0i64).alias("edges"));
    let edges = if count_as == Count::Rows {
        col("total")
    } else {
        lit(1i64)
    };
    value_columns.extend([col("color"), edges.alias("edges")]);
    let values = values
        .aggregate(
            with(&ends(), [col("color")]),
            [sum(col("repeats")).alias("total")],
        )?
        .project(value_columns)?;
    totals.project(columns)?.union(values.build()?)?.build()
}

/// Two views of the oriented rows. In both, a row stands for as many as its `repeats` says.
struct Views {
    /// With the flags, whether the row `has_value` in `color`, and the weight of all that it stands for.
    rows: LogicalPlanBuilder,
    /// One for each distinct `color` of a row, if the rules give that column.
    values: Option<LogicalPlanBuilder>,
}

impl Views {
    fn new(oriented: LogicalPlan, flags: &[String], is_weighted: bool) -> Result<Self> {
        let keys = with(&ends(), flags.iter().map(col));
        let kept = with(&keys, is_weighted.then(|| col(WEIGHT)));
        let color = oriented
            .schema()
            .field_with_unqualified_name("color")
            .cloned();
        let rows = LogicalPlanBuilder::from(oriented);
        let once = lit(1i64).alias("repeats");
        let has_value = col("color").is_not_null();
        match color {
            Err(_) => Ok(Self {
                rows: rows.project(with(&kept, [once, lit(false).alias("has_value")]))?,
                values: None,
            }),
            Ok(color) if Columns::list_item(color.data_type()).is_some() => {
                Self::of_lists(rows, &keys, is_weighted)
            }
            Ok(_) => {
                let values = rows.clone().filter(has_value.clone())?;
                Ok(Self {
                    values: Some(values.project(with(&ends(), [col("color"), once.clone()]))?),
                    rows: rows.project(with(&kept, [once, has_value.alias("has_value")]))?,
                })
            }
        }
    }

    /// Stock executors have no array functions. So like rows are counted first, and then stand for their items.
    fn of_lists(rows: LogicalPlanBuilder, keys: &[Expr], is_weighted: bool) -> Result<Self> {
        let keep_empty =
            UnnestOptions::new().with_null_handling(NullHandling::PreserveAndExpandEmpty);
        let repeats = count(lit(1)).alias("repeats");
        let totals = with(&[repeats], is_weighted.then(total_weight));
        let kept = with(keys, is_weighted.then(|| col(WEIGHT)));
        let items = rows
            .aggregate(with(keys, [col("color")]), totals)?
            .project(with(
                &kept,
                [col("color").alias("list"), col("repeats"), col("color")],
            ))?
            .unnest_column_with_options("color", keep_empty)?;
        let like_rows = with(&kept, [col("list"), col("repeats")]);
        let has_value = col("color").is_not_null();
        let values = items
            .clone()
            .filter(has_value.clone())?
            .aggregate(with(&like_rows, [col("color")]), [count(lit(1))])?;
        Ok(Self {
            rows: items.aggregate(like_rows, [bool_or(has_value).alias("has_value")])?,
            values: Some(values),
        })
    }
}

/// What is aggregated over the rows of a pair.
fn totals(flags: &[String], count_as: Count, counts_uncolored: bool) -> Vec<Expr> {
    let rows_where = |holds: Expr| sum(cast(holds, DataType::Int64) * col("repeats"));
    let mut totals = vec![
        sum(col("repeats")).alias("rows"),
        bool_or(col("has_value")).alias("has_value"),
    ];
    for name in flags {
        let edges = match count_as {
            Count::Rows => rows_where(col(name)),
            Count::Pairs | Count::PairColors => bool_or(col(name)),
        };
        totals.push(edges.alias(name));
    }
    if counts_uncolored {
        let colors = how_many_hold(flags) + as_number("has_value");
        totals.push(rows_where(colors.eq(lit(0i64))).alias("uncolored"));
    }
    totals
}

fn total_weight() -> Expr {
    sum(col(WEIGHT)).alias(WEIGHT)
}

fn columns_of_totals(flags: &[String], count_as: Count) -> Vec<Expr> {
    let size = match count_as {
        Count::Pairs => lit(1i64),
        Count::Rows => col("rows"),
        // The values add their edges in rows of their own, and a pair with no color at all is one edge.
        Count::PairColors => greatest(vec![
            how_many_hold(flags),
            lit(1i64) - as_number("has_value"),
        ]),
    };
    let mut columns = with(
        &ends(),
        [col("rows"), lit(true).alias("pairs"), size.alias("size")],
    );
    columns.extend(flags.iter().map(col));
    columns
}

fn columns_of_values(flags: &[String], count_as: Count) -> Vec<Expr> {
    let size = i64::from(count_as == Count::PairColors);
    let mut columns = with(
        &ends(),
        [
            lit(0i64).alias("rows"),
            lit(false).alias("pairs"),
            lit(size).alias("size"),
        ],
    );
    let none = if count_as == Count::Rows {
        lit(0i64)
    } else {
        lit(false)
    };
    columns.extend(flags.iter().map(|name| none.clone().alias(name)));
    columns
}

fn ends() -> Vec<Expr> {
    ENDS.map(col).into()
}

fn with(first: &[Expr], more: impl IntoIterator<Item = Expr>) -> Vec<Expr> {
    first.iter().cloned().chain(more).collect()
}

fn as_number(boolean: &str) -> Expr {
    cast(col(boolean), DataType::Int64)
}

/// The sum is split in halves, so that its tree stays shallow with thousands of flags.
fn how_many_hold(flags: &[String]) -> Expr {
    match flags {
        [] => lit(0i64),
        [only] => as_number(only),
        _ => {
            let (first, second) = flags.split_at(flags.len() / 2);
            how_many_hold(first) + how_many_hold(second)
        }
    }
}
