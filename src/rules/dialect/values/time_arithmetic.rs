//! Sums and differences of dates, timestamps, times of day and intervals.
//!
//! ```text
//! day + INTERVAL '18 hours'      dropped the hours
//! valid_to - paid_at             overflowed for a far date
//! paid_at + INTERVAL '1 day'     failed if it landed in the hour that daylight saving skips
//! ```
//!
//! Upstream: apache/datafusion#19527.

use std::sync::Arc;

use arrow::array::timezone::Tz;
use arrow::array::{AsArray, Int64Array};
use arrow::datatypes::{DataType, IntervalMonthDayNano, IntervalMonthDayNanoType, TimeUnit};
use arrow::error::ArrowError;
use chrono::{DateTime, Months};
use datafusion::error::Result;
use datafusion::logical_expr::{Expr, Operator, binary_expr, cast};

use super::common_type::{Purpose, unify_pair, unquote_number};
use super::intervals::{self, INTERVAL, constant_interval, is_span};
use super::scope::{Scope, text_literal};
use super::zones::{self, SECONDS_PER_DAY, WALL_CLOCK, is_moment};
use super::{casts, interval_text, kernel};

fn is_time_of_day(data_type: &DataType) -> bool {
    matches!(data_type, DataType::Time32(_) | DataType::Time64(_))
}

/// Arithmetic in which at least one side is a time of some kind.
pub fn correct(scope: &Scope, left: Expr, op: Operator, right: Expr) -> Result<Expr> {
    let left_type = scope.type_of(&left)?;
    let right_type = scope.type_of(&right)?;
    if matches!(op, Operator::Multiply | Operator::Divide) {
        if is_span(&left_type) && !right_type.is_temporal() {
            return intervals::scale(scope, left, op, unquote_number(right));
        }
        if op == Operator::Multiply && is_span(&right_type) && !left_type.is_temporal() {
            return intervals::scale(scope, right, op, unquote_number(left));
        }
    }
    if !matches!(op, Operator::Plus | Operator::Minus) {
        return Ok(binary_expr(left, op, right));
    }
    if op == Operator::Plus && is_moment(&right_type) && !is_moment(&left_type) {
        return correct(scope, right, op, left);
    }
    if text_literal(&right).is_some()
        && let Some(typed) = unquote_step(&left_type, &right)
    {
        return correct(scope, left, op, typed);
    }
    if is_moment(&left_type) && is_span(&right_type) {
        return shift(scope, left, op, right);
    }
    if left_type == DataType::Date32
        && (right_type.is_integer() || matches!(right_type, DataType::Decimal128(_, 0)))
    {
        let days = binary_expr(
            cast(left, DataType::Int64),
            op,
            scope.plain_cast(right, &DataType::Int64)?,
        );
        return Ok(cast(cast(days, DataType::Int32), DataType::Date32));
    }
    if is_moment(&left_type) && is_time_of_day(&right_type) {
        let time = scope.plain_cast(right, &DataType::Time64(TimeUnit::Microsecond))?;
        return shift(scope, left, op, zones::retag(time, &intervals::DURATION));
    }
    if is_time_of_day(&left_type) && is_span(&right_type) {
        return Ok(binary_expr(left, op, intervals::to_interval(scope, right)?));
    }
    let left = shifted_date_as_timestamp(scope, left)?;
    let right = shifted_date_as_timestamp(scope, right)?;
    let (left, right) = unify_pair(scope, left, right, Purpose::Combine)?;
    Ok(binary_expr(left, op, right))
}

/// Reads the quoted `'7'` in `day - '7'` as days, and the `'2 hours'` in `t - '2 hours'` as an interval.
fn unquote_step(from: &DataType, quoted: &Expr) -> Option<Expr> {
    let number = unquote_number(quoted.clone());
    if text_literal(&number).is_none() {
        return (*from == DataType::Date32).then_some(number);
    }
    Some(Expr::Literal(
        interval_text::parse(text_literal(quoted)?)?,
        None,
    ))
}

/// A date plus whole days or months stays a date here, which is faster and lets filters skip partitions. In
/// PostgreSQL and DuckDB it is a timestamp. That shows only in a difference or as text, so those convert it.
pub fn shifted_date_as_timestamp(scope: &Scope, value: Expr) -> Result<Expr> {
    if let Expr::BinaryExpr(sum) = &value
        && scope.type_of(&value)? == DataType::Date32
        && is_span(&scope.type_of(&sum.right)?)
    {
        return Ok(cast(value, WALL_CLOCK));
    }
    Ok(value)
}

/// A date or timestamp plus or minus a span.
fn shift(scope: &Scope, moment: Expr, op: Operator, span: Expr) -> Result<Expr> {
    let known = constant_interval(&span);
    let (unit, zone) = match scope.type_of(&moment)? {
        DataType::Timestamp(unit, zone) => (unit.max(TimeUnit::Microsecond), zone),
        _ if known.is_some_and(|interval| interval.nanoseconds == 0) => {
            return Ok(binary_expr(moment, op, span));
        }
        _ => (TimeUnit::Microsecond, None),
    };
    if let DataType::Duration(span_unit) = scope.type_of(&span)? {
        let unit = unit.min(span_unit.max(TimeUnit::Microsecond));
        let moment = casts::convert(scope, moment, &DataType::Timestamp(unit, zone))?;
        return Ok(binary_expr(
            moment,
            op,
            scope.plain_cast(span, &DataType::Duration(unit))?,
        ));
    }
    let moment = casts::convert(scope, moment, &DataType::Timestamp(unit, zone.clone()))?;
    let interval = scope.plain_cast(span, &INTERVAL)?;
    let stock = binary_expr(moment.clone(), op, interval.clone());
    let is_elapsed_time = known.is_some_and(|interval| interval.months == 0 && interval.days == 0);
    match zone {
        Some(zone) if !zones::is_fixed_offset(&zone) && !is_elapsed_time => {
            let interval = if op == Operator::Minus {
                -interval
            } else {
                interval
            };
            Ok(scope.own_or_stock(shift_on_the_calendar(moment, interval, unit, zone)?, stock))
        }
        _ => Ok(stock),
    }
}

fn shift_on_the_calendar(
    instant: Expr,
    interval: Expr,
    unit: TimeUnit,
    zone: Arc<str>,
) -> Result<Expr> {
    let parsed = zones::parse(&zone)?;
    let instant_type = DataType::Timestamp(unit, Some(zone));
    Ok(kernel::call(
        "instant + interval",
        vec![instant, interval],
        instant_type.clone(),
        move |arguments| {
            let instants = zones::counts(&arguments[0])?;
            let intervals = arguments[1].as_primitive::<IntervalMonthDayNanoType>();
            let shifted: Int64Array =
                arrow::compute::try_binary(&instants, intervals, |instant, interval| {
                    add_interval(instant, interval, unit, &parsed)
                        .ok_or_else(|| ArrowError::from(zones::out_of_range()))
                })?;
            Ok(arrow::compute::cast(&shifted, &instant_type)?)
        },
    ))
}

/// Months and then days move the wall clock. The rest is elapsed time.
fn add_interval(
    mut instant: i64,
    interval: IntervalMonthDayNano,
    unit: TimeUnit,
    zone: &Tz,
) -> Option<i64> {
    let per_second = zones::per_second(unit);
    if interval.months != 0 {
        let wall_clock = zones::wall_clock_of(instant, unit, zone)?;
        let start = DateTime::from_timestamp(wall_clock.div_euclid(per_second), 0)?;
        let months = Months::new(interval.months.unsigned_abs());
        let end = if interval.months > 0 {
            start.checked_add_months(months)?
        } else {
            start.checked_sub_months(months)?
        };
        let moved = wall_clock.checked_add((end - start).num_seconds().checked_mul(per_second)?)?;
        instant = zones::instant_of(moved, unit, zone)?;
    }
    if interval.days != 0 {
        let step = i64::from(interval.days).checked_mul(SECONDS_PER_DAY * per_second)?;
        instant = zones::instant_of(
            zones::wall_clock_of(instant, unit, zone)?.checked_add(step)?,
            unit,
            zone,
        )?;
    }
    instant
        .checked_add(interval.nanoseconds / (zones::per_second(TimeUnit::Nanosecond) / per_second))
}
