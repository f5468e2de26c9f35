//! A correction changes a column's values, and not the type in which a warehouse loads it.
//!
//! `count * 1.5` is computed as a decimal and `sum(cents)` in 29 digits, but a job's tables have always had a float
//! and an integer there. So the result's columns are cast back to the types that DataFusion gives them.

use arrow::datatypes::DataType;
use datafusion::common::DFSchema;
use datafusion::error::Result;
use datafusion::logical_expr::{Expr, LogicalPlan, LogicalPlanBuilder};

use super::casts;
use super::scope::{Scope, Settings};

/// `stock` is the schema of the same query with no values corrected.
pub fn restore(plan: LogicalPlan, stock: &DFSchema, settings: &Settings) -> Result<LogicalPlan> {
    let scope = Scope {
        settings,
        schema: plan.schema(),
    };
    let mut columns = Vec::new();
    for ((qualifier, field), stock) in plan.schema().iter().zip(stock.fields()) {
        let column = Expr::from((qualifier, field));
        columns.push(
            match released_type(field.name(), field.data_type(), stock.data_type()) {
                Some(released) => casts::convert(&scope, column, &released)?.alias(field.name()),
                None => column,
            },
        );
    }
    LogicalPlanBuilder::from(plan).project(columns)?.build()
}

fn released_type(name: &str, own: &DataType, stock: &DataType) -> Option<DataType> {
    let is_id = name.eq_ignore_ascii_case("src") || name.eq_ignore_ascii_case("dst");
    match (own, stock) {
        _ if own == stock => None,
        // from_unixtime is computed as an instant.
        (
            DataType::Timestamp(unit, Some(_)),
            DataType::Timestamp(arrow::datatypes::TimeUnit::Second, None),
        ) => Some(DataType::Timestamp(*unit, None)),
        _ if !own.is_numeric() || !stock.is_numeric() => None,
        // Other integers are written in 64 bits anyway.
        _ if own.is_integer() && stock.is_integer() => is_id.then(|| stock.clone()),
        // A quotient that DataFusion cut to an integer.
        _ if stock.is_integer() && scale(own) != Some(0) => Some(DataType::Float64),
        _ if stock.is_integer() && !is_id && *stock != DataType::UInt64 => Some(DataType::Int64),
        // A small weight must not be rounded to the few places of DataFusion's quotients.
        _ if name.eq_ignore_ascii_case("weight")
            && stock.is_decimal()
            && scale(own) > scale(stock) =>
        {
            Some(DataType::Float64)
        }
        // An id must not be rounded to a float.
        _ if is_id && stock.is_floating() && scale(own) == Some(0) => None,
        _ => Some(stock.clone()),
    }
}

fn scale(data_type: &DataType) -> Option<i8> {
    match data_type {
        DataType::Decimal128(_, scale) | DataType::Decimal256(_, scale) => Some(*scale),
        _ => None,
    }
}
