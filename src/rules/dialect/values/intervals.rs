//! Intervals are compared by their length, and can be multiplied.
//!
//! ```text
//! paid - opened < INTERVAL '30 days'    was true for any gap, as Arrow compares months, then days, then the rest
//! grace_days * INTERVAL '1 day'         was refused
//! ```
//!
//! A gap between two timestamps is an Arrow duration. An interval has months, days and a time. Its length counts
//! a month as 30 days and a day as 24 hours, as in PostgreSQL and DuckDB.
//!
//! Upstream: apache/datafusion#8468, #11891, #13850.

use std::sync::Arc;

use arrow::array::{AsArray, IntervalMonthDayNanoArray};
use arrow::datatypes::{
    DataType, DurationMicrosecondType, Float64Type, IntervalMonthDayNano, IntervalMonthDayNanoType,
    IntervalUnit, TimeUnit,
};
use arrow::error::ArrowError;
use datafusion::common::ScalarValue;
use datafusion::error::Result;
use datafusion::functions::{datetime, math};
use datafusion::logical_expr::{Expr, Operator, binary_expr, cast, lit};

use super::scope::{Scope, constant};
use super::zones::{self, SECONDS_PER_DAY};
use super::{decimals, interval_text, kernel};

pub const INTERVAL: DataType = DataType::Interval(IntervalUnit::MonthDayNano);
pub const DURATION: DataType = DataType::Duration(TimeUnit::Microsecond);
pub const MICROS_PER_DAY: i64 = SECONDS_PER_DAY * 1_000_000;
const DAYS_PER_MONTH: i64 = 30;

/// Whether values of this type are a length of time, in either of Arrow's forms.
pub fn is_span(data_type: &DataType) -> bool {
    matches!(data_type, DataType::Interval(_) | DataType::Duration(_))
}

pub fn constant_interval(value: &Expr) -> Option<IntervalMonthDayNano> {
    match constant(value)? {
        ScalarValue::IntervalMonthDayNano(interval) => interval,
        _ => None,
    }
}

/// A gap is whole days and a time under 24 hours, of one sign. `EXTRACT` tells `'24 hours'` from that.
pub fn has_the_fields_of_a_gap(interval: IntervalMonthDayNano) -> bool {
    let micros = interval.nanoseconds / 1_000;
    let signs_differ = i64::from(interval.days).signum() * micros.signum() < 0;
    interval.months == 0 && micros.abs() < MICROS_PER_DAY && !signs_differ
}

fn too_long() -> ArrowError {
    ArrowError::ComputeError("an interval is too long. Write long ones in days or years".into())
}

pub fn length_in_micros(interval: IntervalMonthDayNano) -> Result<i64, ArrowError> {
    let days = i64::from(interval.months) * DAYS_PER_MONTH + i64::from(interval.days);
    let micros = days
        .checked_mul(MICROS_PER_DAY)
        .and_then(|micros| micros.checked_add(interval.nanoseconds / 1_000));
    micros.ok_or_else(too_long)
}

/// The length of an interval, or of text that spells one, as a duration. A duration stays as it is.
pub fn length(scope: &Scope, span: Expr) -> Result<Expr> {
    if matches!(scope.type_of(&span)?, DataType::Duration(_)) {
        return Ok(span);
    }
    let interval = to_interval(scope, span)?;
    let seconds = datetime::date_part().call(vec![lit("epoch"), interval.clone()]);
    let stock = zones::retag(math::round().call(vec![seconds * lit(1e6)]), &DURATION);
    let own = kernel::call(
        "length of an interval",
        vec![interval],
        DURATION,
        |arguments| {
            let intervals = arguments[0].as_primitive::<IntervalMonthDayNanoType>();
            Ok(Arc::new(
                intervals.try_unary::<_, DurationMicrosecondType, _>(length_in_micros)?,
            ))
        },
    );
    Ok(scope.own_or_stock(own, stock))
}

/// Any span, or text that spells one. A duration becomes whole days and a time, where Arrow's own cast has no
/// days, and so ends at 292 years.
pub fn to_interval(scope: &Scope, span: Expr) -> Result<Expr> {
    let unit = match scope.type_of(&span)? {
        DataType::Duration(unit) => unit,
        text if text.is_string() => return Ok(cast(interval_text::spell_out(span), INTERVAL)),
        _ => return scope.plain_cast(span, &INTERVAL),
    };
    Ok(kernel::call(
        "gap as an interval",
        vec![span],
        INTERVAL,
        move |arguments| {
            let per_day = SECONDS_PER_DAY * zones::per_second(unit);
            let nanos_each = zones::per_second(TimeUnit::Nanosecond) / zones::per_second(unit);
            let intervals: IntervalMonthDayNanoArray =
                zones::counts(&arguments[0])?.try_unary(|count| {
                    let days = i32::try_from(count / per_day).map_err(|_| too_long())?;
                    Ok::<_, ArrowError>(IntervalMonthDayNano::new(
                        0,
                        days,
                        count % per_day * nanos_each,
                    ))
                })?;
            Ok(Arc::new(intervals))
        },
    ))
}

/// A span multiplied or divided by a number.
pub fn scale(scope: &Scope, span: Expr, op: Operator, number: Expr) -> Result<Expr> {
    let number = decimals::to_float(scope, number)?;
    if matches!(scope.type_of(&span)?, DataType::Duration(_)) {
        let micros = cast(
            cast(scope.plain_cast(span, &DURATION)?, DataType::Int64),
            DataType::Float64,
        );
        return Ok(zones::retag(
            math::round().call(vec![binary_expr(micros, op, number)]),
            &DURATION,
        ));
    }
    let interval = scope.plain_cast(span, &INTERVAL)?;
    Ok(kernel::call(
        format!("interval {op} number"),
        vec![interval, number],
        INTERVAL,
        move |arguments| {
            let intervals = arguments[0].as_primitive::<IntervalMonthDayNanoType>();
            let numbers = arguments[1].as_primitive::<Float64Type>();
            let scaled: IntervalMonthDayNanoArray =
                arrow::compute::try_binary(intervals, numbers, |interval, number| {
                    scale_fields(interval, |field| {
                        if op == Operator::Divide {
                            field / number
                        } else {
                            field * number
                        }
                    })
                })?;
            Ok(Arc::new(scaled))
        },
    ))
}

/// A fraction of a month becomes days, and a fraction of a day becomes time.
fn scale_fields(
    interval: IntervalMonthDayNano,
    scale: impl Fn(f64) -> f64,
) -> Result<IntervalMonthDayNano, ArrowError> {
    let months = scale(interval.months.into());
    let days = scale(interval.days.into()) + months.fract() * DAYS_PER_MONTH as f64;
    let micros =
        (scale(interval.nanoseconds as f64 / 1e3) + days.fract() * MICROS_PER_DAY as f64).round();
    let fits = months.abs() <= i32::MAX.into()
        && days.abs() <= i32::MAX.into()
        && micros.abs() < i64::MAX as f64 / 1e3;
    if !fits {
        return Err(too_long());
    }
    Ok(IntervalMonthDayNano::new(
        months as i32,
        days as i32,
        micros as i64 * 1_000,
    ))
}
