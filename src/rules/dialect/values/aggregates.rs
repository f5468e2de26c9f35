//! Aggregates and window functions.
//!
//! ```text
//! sum(wei)           wrapped around at 64 bits, or at 38 digits
//! avg(amount)        kept four more places than amount, and cut the rest off
//! ORDER BY term      put 40 days before 1 month
//! ```
//!
//! Upstream: apache/datafusion#3520, #24432, #24435, #24948.

use std::sync::Arc;

use arrow::datatypes::DataType;
use datafusion::common::{ScalarValue, plan_err};
use datafusion::error::Result;
use datafusion::functions_aggregate::first_last::first_value_udaf;
use datafusion::functions_aggregate::min_max::{max_udaf, min_udaf};
use datafusion::logical_expr::expr::{AggregateFunction, WindowFunction};
use datafusion::logical_expr::{AggregateUDF, Expr, SortExpr, WindowFunctionDefinition, lit, when};

use super::common_type::{Purpose, unify_pair};
use super::decimals::{self, Digits};
use super::scope::{Scope, constant};
use super::{calendar_frames, frames, intervals, percentiles, sliding_sums};
use crate::rules::dialect::optimizer::guards::can_fail;

/// DataFusion gives a sum this many more digits than its terms, which is room for ten billion rows.
const SUM_DIGITS: i32 = 10;
/// DataFusion adds four places to these, which makes an average as fine as a quotient.
const AVERAGE_SCALE: i32 = 16;
/// Statistics that are computed in floats, by the start of their names.
const STATISTICS: [&str; 7] = [
    "stddev",
    "var",
    "covar",
    "regr_",
    "percentile_cont",
    "approx_percentile",
    "approx_median",
];

pub fn aggregate(scope: &Scope, mut call: AggregateFunction) -> Result<Expr> {
    guard_arguments(scope, &mut call.params.args, call.params.filter.as_deref())?;
    correct_arguments(scope, call.func.name(), &mut call.params.args)?;
    sort_keys(scope, &mut call.params.order_by)?;
    let name = call.func.name().to_owned();
    if call.params.distinct && (name.starts_with("regr_") || name.starts_with("covar")) {
        return plan_err!(
            "corr, covar and regr would ignore DISTINCT. Apply them to a SELECT DISTINCT"
        );
    }
    if name == "percentile_cont" && !scope.settings.on_cluster && !call.params.distinct {
        call.func = exact_percentile(scope, &mut call.params.args)?;
    }
    // By groups, DataFusion's own min and max lose NaN and the infinities, and take a NULL field for equal to any.
    if let ("min" | "max", [value]) = (name.as_str(), &call.params.args[..])
        && matches!(
            scope.type_of(value)?,
            DataType::Float32 | DataType::Float64 | DataType::Struct(_)
        )
    {
        call.params.order_by = vec![value.clone().sort(name == "min", false)];
        call.params.distinct = false;
        call.func = first_value_udaf();
    }
    Ok(Expr::AggregateFunction(call))
}

pub fn window(scope: &Scope, mut call: WindowFunction) -> Result<Expr> {
    guard_arguments(scope, &mut call.params.args, call.params.filter.as_deref())?;
    // A sliding sum of distinct values exists only for 64-bit integers.
    let is_distinct_integers = call.params.distinct
        && scope
            .types_of(&call.params.args)?
            .iter()
            .all(DataType::is_integer);
    if !is_distinct_integers {
        correct_arguments(scope, call.fun.name(), &mut call.params.args)?;
    }
    sort_keys(scope, &mut call.params.order_by)?;
    let slides = !call.params.window_frame.start_bound.is_unbounded() && !call.params.distinct;
    if let (name @ ("sum" | "avg"), [value]) = (call.fun.name(), &mut call.params.args[..])
        && slides
        && !scope.settings.on_cluster
        && scope.type_of(value)?.is_floating()
    {
        *value = scope.plain_cast(value.clone(), &DataType::Float64)?;
        call.fun = Arc::new(sliding_sums::function(name)).into();
    }
    // DataFusion's bool_or and bool_and cannot slide.
    match call.fun.name() {
        "bool_or" => call.fun = max_udaf().into(),
        "bool_and" => call.fun = min_udaf().into(),
        "percentile_cont" if !scope.settings.on_cluster && !call.params.distinct => {
            call.fun = exact_percentile(scope, &mut call.params.args)?.into();
        }
        _ => {}
    }
    frames::correct(scope, &mut call)?;
    if let WindowFunctionDefinition::AggregateUDF(aggregate) = &call.fun
        && let Some(key) = call.params.order_by.first()
        && frames::follows_calendar(&call.params.window_frame, &scope.type_of(&key.expr)?)
        && !scope.settings.on_cluster
    {
        calendar_frames::rewrite(scope, aggregate.clone(), &mut call)?;
    }
    Ok(Expr::WindowFunction(Box::new(call)))
}

/// DataFusion computes an argument for the rows that `FILTER` leaves out too, so `n <> 0` there did not guard `x / n`.
fn guard_arguments(scope: &Scope, arguments: &mut [Expr], filter: Option<&Expr>) -> Result<()> {
    for argument in arguments {
        if let Some(filter) =
            filter.filter(|_| argument.any_column_refs() && can_fail(argument, scope.schema))
        {
            *argument = when(filter.clone(), argument.clone()).end()?;
        }
    }
    Ok(())
}

fn exact_percentile(scope: &Scope, arguments: &mut [Expr]) -> Result<Arc<AggregateUDF>> {
    for argument in arguments {
        *argument = scope.plain_cast(argument.clone(), &DataType::Float64)?;
    }
    Ok(Arc::new(percentiles::continuous()))
}

/// Intervals are ordered by their length.
pub fn sort_keys(scope: &Scope, keys: &mut [SortExpr]) -> Result<()> {
    for key in keys {
        if matches!(scope.type_of(&key.expr)?, DataType::Interval(_)) {
            key.expr = intervals::length(scope, key.expr.clone())?;
        }
    }
    Ok(())
}

fn correct_arguments(scope: &Scope, name: &str, arguments: &mut [Expr]) -> Result<()> {
    if STATISTICS.iter().any(|start| name.starts_with(start)) {
        for argument in arguments {
            if scope.type_of(argument)?.is_decimal() {
                *argument = decimals::to_float(scope, argument.clone())?;
            }
        }
        return Ok(());
    }
    if let ("lag" | "lead", [value, _, default]) = (name, &mut *arguments) {
        // DataFusion casts the default to the value's type, and takes only a literal.
        let (unified, fallback) =
            unify_pair(scope, value.clone(), default.clone(), Purpose::Combine)?;
        let Some(fallback) = constant(&fallback) else {
            return plan_err!(
                "the default of {name} must be a constant. Write coalesce({name}(...) OVER (...), default)"
            );
        };
        (*value, *default) = (unified, lit(fallback));
        return Ok(());
    }
    let [value] = arguments else { return Ok(()) };
    let data_type = scope.type_of(value)?;
    if matches!(data_type, DataType::Interval(_))
        && matches!(name, "min" | "max" | "avg" | "median")
    {
        // The result is then a length, in which a month is 30 days.
        *value = intervals::length(scope, value.clone())?;
    }
    let Some(mut digits) = Digits::of(scope, value)? else {
        return Ok(());
    };
    match name {
        "sum" if data_type.is_decimal() || !is_small_integer(scope, value)? => {}
        "avg" if data_type.is_decimal() => digits.scale = digits.scale.max(AVERAGE_SCALE),
        // The mean of the two middle values takes one more place.
        "median" if data_type.is_decimal() => digits.scale += 1,
        _ => return Ok(()),
    }
    let room = digits.whole + digits.scale + SUM_DIGITS;
    *value = scope.plain_cast(value.clone(), &digits.type_with_room_for(room))?;
    Ok(())
}

/// Whether PostgreSQL would take an integer for 32 bits or fewer. The sum of those fits in 64, and stays an integer.
fn is_small_integer(scope: &Scope, value: &Expr) -> Result<bool> {
    match value {
        Expr::Literal(ScalarValue::Int64(integer), _) => {
            Ok(i32::try_from(integer.unwrap_or(0)).is_ok())
        }
        Expr::Cast(widening) if scope.type_of(&widening.expr)?.is_integer() => {
            is_small_integer(scope, &widening.expr)
        }
        Expr::Case(case) => {
            for branch in case
                .when_then_expr
                .iter()
                .map(|(_, then)| then)
                .chain(&case.else_expr)
            {
                if !is_small_integer(scope, branch)? {
                    return Ok(false);
                }
            }
            Ok(true)
        }
        _ => Ok(!matches!(
            scope.type_of(value)?,
            DataType::Int64 | DataType::UInt64
        )),
    }
}
