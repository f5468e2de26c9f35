//! Skips the row groups whose statistics show that none of their rows passes a filter.
//!
//! DataFusion's own skipping is off. It reasons through casts that do not keep order, trusts any statistics, and
//! is handed filters after the scan is planned. Here only the forms in [`Condition`] skip anything, and only by
//! statistics that are known to be sound. The filters still run on every row that is read.

use std::collections::HashMap;

use arrow::array::ArrayRef;
use arrow::compute::cast;
use arrow::datatypes::{DataType, Schema};
use datafusion::common::ScalarValue;
use datafusion::logical_expr::{BinaryExpr, Expr, Operator};
use parquet::arrow::arrow_reader::statistics::StatisticsConverter;
use parquet::basic::{ColumnOrder, SortOrder, Type};
use parquet::file::metadata::ColumnChunkMetaData;

use super::file::ParquetFile;

/// A filter in the forms that are safe. Columns are given by their index in the table.
enum Condition {
    All(Vec<Condition>),
    Any(Vec<Condition>),
    /// The column, then a value of the very same type that is not NULL.
    Compare(usize, Operator, ScalarValue),
    IsNull(usize),
    IsNotNull(usize),
    /// Any other form, which every row may pass.
    Unknown,
}

/// What is known of a column in one row group.
struct Summary {
    /// No value lies outside these.
    bounds: Option<(ScalarValue, ScalarValue)>,
    may_have_nulls: bool,
    may_have_values: bool,
}

pub struct Skipping<'a> {
    condition: Condition,
    /// The columns that the filters use.
    columns: Vec<usize>,
    schema: &'a Schema,
}

impl<'a> Skipping<'a> {
    pub fn new(filters: &[Expr], schema: &'a Schema) -> Self {
        let condition = Condition::All(
            filters
                .iter()
                .map(|filter| Condition::new(filter, schema))
                .collect(),
        );
        let used = filters.iter().flat_map(Expr::column_refs);
        let mut columns: Vec<usize> = used
            .filter_map(|column| schema.index_of(&column.name).ok())
            .collect();
        columns.sort_unstable();
        columns.dedup();
        Self {
            condition,
            columns,
            schema,
        }
    }

    /// Gives a function from the number of one of the file's row groups to whether that group must be read.
    /// `stored` gives the index in the file of a column of the table.
    pub fn groups_to_read(
        &self,
        file: &ParquetFile,
        stored: impl Fn(usize) -> Option<usize>,
    ) -> impl Fn(usize) -> bool {
        let mut summaries = HashMap::new();
        for &column in &self.columns {
            let data_type = self.schema.field(column).data_type();
            if let Some(index) = stored(column)
                && let Some(each_group) = summarize(file, index, data_type)
            {
                summaries.insert(column, each_group);
            }
        }
        move |number| {
            let summary = |column| summaries.get(&column).map(|each| &each[number]);
            summaries.is_empty() || self.condition.may_hold(&summary)
        }
    }
}

impl Condition {
    fn new(filter: &Expr, schema: &Schema) -> Self {
        match filter {
            Expr::BinaryExpr(BinaryExpr {
                left,
                op: Operator::And,
                right,
            }) => Self::All(vec![Self::new(left, schema), Self::new(right, schema)]),
            Expr::BinaryExpr(BinaryExpr {
                left,
                op: Operator::Or,
                right,
            }) => Self::Any(vec![Self::new(left, schema), Self::new(right, schema)]),
            Expr::BinaryExpr(BinaryExpr { left, op, right }) => {
                match (left.as_literal(), op.swap()) {
                    (Some(value), Some(swapped)) => {
                        Self::compare(right, swapped, Some(value), schema)
                    }
                    _ => Self::compare(left, *op, right.as_literal(), schema),
                }
            }
            Expr::InList(list) => {
                let operator = if list.negated {
                    Operator::NotEq
                } else {
                    Operator::Eq
                };
                let items = list
                    .list
                    .iter()
                    .map(|item| Self::compare(&list.expr, operator, item.as_literal(), schema));
                if list.negated {
                    Self::All(items.collect())
                } else {
                    Self::Any(items.collect())
                }
            }
            Expr::IsNull(value) => column_index(value, schema).map_or(Self::Unknown, Self::IsNull),
            Expr::IsNotNull(value) => {
                column_index(value, schema).map_or(Self::Unknown, Self::IsNotNull)
            }
            Expr::Column(_) => Self::compare(filter, Operator::Eq, Some(&true.into()), schema),
            Expr::Not(flag) => Self::compare(flag, Operator::Eq, Some(&false.into()), schema),
            _ => Self::Unknown,
        }
    }

    fn compare(
        column: &Expr,
        operator: Operator,
        value: Option<&ScalarValue>,
        schema: &Schema,
    ) -> Self {
        use Operator::{Eq, Gt, GtEq, Lt, LtEq, NotEq};
        if let (Some(column), Some(value)) = (column_index(column, schema), value)
            && matches!(operator, Eq | NotEq | Lt | LtEq | Gt | GtEq)
            && !value.is_null()
            && value.data_type() == *schema.field(column).data_type()
        {
            return Self::Compare(column, operator, value.clone());
        }
        Self::Unknown
    }

    /// False only if no row of the row group can make the condition true.
    fn may_hold<'a>(&self, summary: &dyn Fn(usize) -> Option<&'a Summary>) -> bool {
        match self {
            Self::All(parts) => parts.iter().all(|part| part.may_hold(summary)),
            Self::Any(parts) => parts.iter().any(|part| part.may_hold(summary)),
            Self::Compare(column, operator, value) => {
                summary(*column).is_none_or(|own| own.may_have(*operator, value))
            }
            Self::IsNull(column) => summary(*column).is_none_or(|own| own.may_have_nulls),
            Self::IsNotNull(column) => summary(*column).is_none_or(|own| own.may_have_values),
            Self::Unknown => true,
        }
    }
}

fn column_index(expression: &Expr, schema: &Schema) -> Option<usize> {
    schema.index_of(&expression.try_as_col()?.name).ok()
}

impl Summary {
    fn may_have(&self, operator: Operator, value: &ScalarValue) -> bool {
        let Some((least, most)) = &self.bounds else {
            return self.may_have_values;
        };
        let is_ruled_out = match operator {
            Operator::Eq => value < least || value > most,
            Operator::NotEq => value == least && value == most,
            Operator::Lt => least >= value,
            Operator::LtEq => least > value,
            Operator::Gt => most <= value,
            Operator::GtEq => most < value,
            _ => false,
        };
        self.may_have_values && !is_ruled_out
    }
}

/// A summary for each row group, in the table's type. `None` for a column whose statistics are of no use.
fn summarize(file: &ParquetFile, column: usize, table_type: &DataType) -> Option<Vec<Summary>> {
    let data_type = file.field(column).data_type();
    if data_type.is_nested() || *data_type == DataType::Null {
        return None;
    }
    let leaf = *file.leaves(column).first()?;
    let order = file.metadata.file_metadata().column_order(leaf);
    let ends = if keeps_order(data_type, table_type) {
        ends(file, column, leaf, table_type)
    } else {
        None
    };

    let mut summaries = Vec::new();
    for (number, group) in file.metadata.row_groups().iter().enumerate() {
        let chunk = group.column(leaf);
        // A missing count is unknown, and not zero.
        let nulls = chunk
            .statistics()
            .and_then(|statistics| statistics.null_count_opt());
        let bounds = match &ends {
            Some((least, most)) if has_sound_bounds(chunk, order) => bounds(least, most, number),
            _ => None,
        };
        summaries.push(Summary {
            bounds,
            may_have_nulls: nulls != Some(0),
            may_have_values: nulls != Some(group.num_rows() as u64),
        });
    }
    Some(summaries)
}

/// Whether values of a file's type are in the same order once they are cast to the table's.
/// Floats are left out, since statistics do not count NaN.
fn keeps_order(from: &DataType, to: &DataType) -> bool {
    use DataType::*;
    let is_exact = |data_type: &DataType| data_type.is_integer() || data_type.is_decimal();
    match (from, to) {
        (Boolean, Boolean)
        | (Date32, Date32)
        | (Duration(_), Duration(_))
        | (Time32(_) | Time64(_), Time64(_)) => true,
        (Timestamp(_, from_zone), Timestamp(_, to_zone)) => {
            from_zone.is_some() == to_zone.is_some()
        }
        _ => is_exact(from) && is_exact(to) || from.is_string() && to.is_string(),
    }
}

fn has_sound_bounds(chunk: &ColumnChunkMetaData, order: ColumnOrder) -> bool {
    let Some(statistics) = chunk.statistics() else {
        return false;
    };
    // Without a stated order, or in the deprecated fields, writers compared everything as signed.
    let has_own_order =
        matches!(order, ColumnOrder::TYPE_DEFINED_ORDER(_)) && !statistics.is_min_max_deprecated();
    let sort_order = chunk.column_descr().sort_order();
    match chunk.column_type() {
        Type::BOOLEAN => true,
        Type::INT32 | Type::INT64 => has_own_order || sort_order == SortOrder::SIGNED,
        // Only text: several writers have misordered the decimals that they store as bytes.
        Type::BYTE_ARRAY => has_own_order && sort_order == SortOrder::UNSIGNED,
        Type::FIXED_LEN_BYTE_ARRAY | Type::INT96 | Type::FLOAT | Type::DOUBLE => false,
    }
}

/// The minimum and the maximum of each row group, or NULL where one is missing or cannot be cast.
fn ends(
    file: &ParquetFile,
    column: usize,
    leaf: usize,
    table_type: &DataType,
) -> Option<(ArrayRef, ArrayRef)> {
    let parquet = file.metadata.file_metadata().schema_descr();
    // The converter panics on some decimals that are stored as bytes, whose bounds are not used anyway.
    let is_integer = matches!(
        parquet.column(leaf).physical_type(),
        Type::INT32 | Type::INT64
    );
    if file.field(column).data_type().is_decimal() && !is_integer {
        return None;
    }
    let converter =
        StatisticsConverter::from_column_index(leaf, file.field(column), parquet).ok()?;
    let least = converter.row_group_mins(file.metadata.row_groups()).ok()?;
    let most = converter.row_group_maxes(file.metadata.row_groups()).ok()?;
    Some((
        cast(&least, table_type).ok()?,
        cast(&most, table_type).ok()?,
    ))
}

fn bounds(least: &ArrayRef, most: &ArrayRef, group: usize) -> Option<(ScalarValue, ScalarValue)> {
    let least = ScalarValue::try_from_array(least, group).ok()?;
    let most = ScalarValue::try_from_array(most, group).ok()?;
    let is_usable = !least.is_null() && !most.is_null() && least <= most;
    is_usable.then_some((least, most))
}
