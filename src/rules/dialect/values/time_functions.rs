//! The functions that make a timestamp, or move one between zones.
//!
//! ```text
//! to_timestamp(seconds)                       was shifted by the zone's offset, and ended in 2262
//! date_part('epoch', from_unixtime(seconds))  was off by the offset
//! ```

use std::sync::Arc;

use arrow::array::{Int64Array, IntervalMonthDayNanoArray};
use arrow::datatypes::{DataType, IntervalMonthDayNano, TimeUnit};
use arrow::error::ArrowError;
use chrono::{DateTime, Datelike};
use datafusion::common::config::ConfigOptions;
use datafusion::common::plan_err;
use datafusion::error::Result;
use datafusion::functions::{datetime, math};
use datafusion::logical_expr::expr::ScalarFunction;
use datafusion::logical_expr::{Expr, Operator, binary_expr, cast, lit};

use super::common_type::unquote_number;
use super::intervals::{DURATION, INTERVAL, MICROS_PER_DAY};
use super::scope::{Scope, constant_text, text_literal};
use super::zones::WALL_CLOCK;
use super::{casts, decimals, kernel, zones};

/// `value AT TIME ZONE zone`, which is also written `timezone(zone, value)`.
pub fn at_time_zone(scope: &Scope, zone: &Expr, value: Expr) -> Result<Expr> {
    let Some(zone) = constant_text(zone).map(Arc::<str>::from) else {
        return plan_err!(
            "AT TIME ZONE needs one zone for all rows. Use CASE to choose between several"
        );
    };
    let zone = if zone.eq_ignore_ascii_case("UTC") {
        crate::engine::UTC.into()
    } else {
        zone
    };
    zones::parse(&zone)?;
    match scope.type_of(&value)? {
        DataType::Timestamp(unit, None) => zones::to_instant(scope, value, unit, &zone),
        DataType::Timestamp(unit, Some(_)) => zones::to_wall_clock(scope, value, unit, &zone),
        DataType::Date32 => {
            zones::to_instant(scope, cast(value, WALL_CLOCK), TimeUnit::Microsecond, &zone)
        }
        _ => {
            let instant = casts::convert(scope, value, &scope.instant_type())?;
            zones::to_wall_clock(scope, instant, TimeUnit::Microsecond, &zone)
        }
    }
}

fn seconds_as_micros(scope: &Scope, seconds: Expr) -> Result<Expr> {
    if scope.type_of(&seconds)?.is_integer() {
        let whole = zones::retag(seconds, &DataType::Timestamp(TimeUnit::Second, None));
        return Ok(cast(cast(whole, WALL_CLOCK), DataType::Int64));
    }
    Ok(cast(
        math::round().call(vec![decimals::to_float(scope, seconds)? * lit(1e6)]),
        DataType::Int64,
    ))
}

/// The instant that lies a number of seconds after 1970.
pub fn from_unixtime(scope: &Scope, seconds: Expr) -> Result<Expr> {
    Ok(cast(
        seconds_as_micros(scope, unquote_number(seconds))?,
        scope.instant_type(),
    ))
}

/// `to_timestamp` and its kin, which name their unit.
pub fn to_timestamp(scope: &Scope, call: ScalarFunction) -> Result<Expr> {
    let (function, unit) = match call.name() {
        "to_timestamp_seconds" => (call.func.clone(), TimeUnit::Second),
        "to_timestamp_millis" => (call.func.clone(), TimeUnit::Millisecond),
        "to_timestamp_nanos" => (call.func.clone(), TimeUnit::Nanosecond),
        _ => (
            datetime::to_timestamp_micros(&ConfigOptions::default()),
            TimeUnit::Microsecond,
        ),
    };
    let instant_type = DataType::Timestamp(unit, Some(scope.settings.zone.clone()));
    let Some((value, formats)) = call.args.split_first() else {
        return Ok(Expr::ScalarFunction(call));
    };
    if formats.is_empty() {
        if !scope.type_of(value)?.is_numeric() {
            return casts::convert(scope, value.clone(), &instant_type);
        }
        if call.name() == "to_timestamp" {
            return from_unixtime(scope, value.clone());
        }
        return Ok(zones::retag(value.clone(), &instant_type));
    }
    // Under a session's zone, the function drops the offset of its text. With no zone it gives UTC.
    let plain = function
        .inner()
        .with_updated_config(&ConfigOptions::default())
        .unwrap_or_else(|| (*function).clone());
    let in_utc = plain.call(match formats {
        [format] => with_time_of_day(value.clone(), format.clone()),
        _ => call.args.clone(),
    });
    if formats
        .iter()
        .all(|format| has_offset(format) == Some(true))
    {
        return Ok(zones::retag(in_utc, &instant_type));
    }
    if formats
        .iter()
        .all(|format| has_offset(format) == Some(false))
    {
        return zones::to_instant(scope, in_utc, unit, &scope.settings.zone);
    }
    plan_err!(
        "the formats of {} must be constants that all have an offset, or all lack one",
        call.name()
    )
}

/// The arguments for reading `text` in a `format`. DataFusion drops a time of day that lacks a part, so each such part
/// is added as zero.
pub fn with_time_of_day(text: Expr, format: Expr) -> Vec<Expr> {
    let Some(written) = text_literal(&format).map(|written| written.replace("%-", "%")) else {
        return vec![text, format];
    };
    let has_any = |fields: &[&str]| fields.iter().any(|field| written.contains(field));
    let has_twelve_hours = has_any(&["%I", "%l"]);
    let parts = [
        (!has_twelve_hours && !has_any(&["%H", "%k"]), " 00", " %H"),
        (!has_any(&["%M"]), " 00", " %M"),
        (has_twelve_hours && !has_any(&["%p", "%P"]), " AM", " %p"),
    ];
    let missing: Vec<_> = parts
        .into_iter()
        .filter(|&(is_missing, ..)| is_missing)
        .collect();
    if missing.is_empty() || has_any(&["%T", "%R", "%r", "%X", "%c", "%+", "%s"]) {
        return vec![text, format];
    }
    let zeros: String = missing.iter().map(|&(_, zero, _)| zero).collect();
    let fields: String = missing.iter().map(|&(.., field)| field).collect();
    [(text, zeros), (format, fields)]
        .map(|(start, end)| binary_expr(start, Operator::StringConcat, lit(end)))
        .into()
}

/// DuckDB's `epoch_ms` goes both ways: from milliseconds to the wall clock in UTC, and from a time to milliseconds.
pub fn epoch_ms(scope: &Scope, value: Expr) -> Result<Expr> {
    let milliseconds = |zone| DataType::Timestamp(TimeUnit::Millisecond, zone);
    match scope.type_of(&value)? {
        number if number.is_integer() => {
            Ok(cast(zones::retag(value, &milliseconds(None)), WALL_CLOCK))
        }
        DataType::Timestamp(_, zone) => Ok(cast(
            casts::convert(scope, value, &milliseconds(zone))?,
            DataType::Int64,
        )),
        DataType::Date32 => Ok(cast(cast(value, milliseconds(None)), DataType::Int64)),
        other => {
            plan_err!("epoch_ms takes an integer, a date or a timestamp, and not {other}. Cast it")
        }
    }
}

pub fn has_offset(format: &Expr) -> Option<bool> {
    let format = text_literal(format)?;
    Some(
        ["%z", "%:z", "%::z", "%#z", "%Z", "%+", "%s"]
            .iter()
            .any(|field| format.contains(field)),
    )
}

/// `make_timestamp(year, month, day, hour, minute, seconds)`
pub fn make_timestamp(scope: &Scope, arguments: Vec<Expr>) -> Result<Expr> {
    let Ok([year, month, day, hour, minute, seconds]) = <[Expr; 6]>::try_from(arguments) else {
        return plan_err!(
            "make_timestamp takes a year, a month, a day, an hour, a minute and seconds"
        );
    };
    let midnight = cast(
        datetime::make_date().call(vec![year, month, day]),
        WALL_CLOCK,
    );
    let minutes = cast(hour, DataType::Int64) * lit(60i64) + cast(minute, DataType::Int64);
    let micros = minutes * lit(60_000_000i64) + seconds_as_micros(scope, seconds)?;
    Ok(midnight + cast(micros, DURATION))
}

/// `age(later, earlier)`: the gap between two wall-clock times, in whole months, then days, then a time.
pub fn age(scope: &Scope, arguments: Vec<Expr>) -> Result<Expr> {
    if arguments.len() != 2 {
        return plan_err!("age takes two times, as in age(CAST($day AS DATE), opened_on)");
    }
    // Beside an instant, a wall-clock time is one too, which moves it if daylight saving skips it.
    let types = scope.types_of(&arguments)?;
    let has_instant = types.iter().any(zones::is_instant);
    let common_type = if has_instant {
        scope.instant_type()
    } else {
        WALL_CLOCK
    };
    let times = arguments
        .into_iter()
        .map(|time| {
            casts::convert(
                scope,
                casts::convert(scope, time, &common_type)?,
                &WALL_CLOCK,
            )
        })
        .collect::<Result<_>>()?;
    Ok(kernel::call("age", times, INTERVAL, |arguments| {
        let later: Int64Array = zones::counts(&arguments[0])?;
        let earlier: Int64Array = zones::counts(&arguments[1])?;
        let ages: IntervalMonthDayNanoArray =
            arrow::compute::try_binary(&later, &earlier, |later, earlier| {
                let age = if later >= earlier {
                    age_of(later, earlier)
                } else {
                    age_of(earlier, later).map(|age| -age)
                };
                age.ok_or_else(|| ArrowError::from(zones::out_of_range()))
            })?;
        Ok(Arc::new(ages))
    }))
}

fn age_of(later: i64, earlier: i64) -> Option<IntervalMonthDayNano> {
    let end = DateTime::from_timestamp_micros(later)?;
    let start = DateTime::from_timestamp_micros(earlier)?;
    let mut micros = later.rem_euclid(MICROS_PER_DAY) - earlier.rem_euclid(MICROS_PER_DAY);
    let mut days = end.day() as i32 - start.day() as i32;
    let mut months = (end.year() - start.year()) * 12 + end.month() as i32 - start.month() as i32;
    if micros < 0 {
        micros += MICROS_PER_DAY;
        days -= 1;
    }
    if days < 0 {
        days += i32::from(start.num_days_in_month());
        months -= 1;
    }
    Some(IntervalMonthDayNano::new(months, days, micros * 1_000))
}
