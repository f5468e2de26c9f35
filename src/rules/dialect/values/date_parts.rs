//! `date_part`, `EXTRACT` and `date_trunc`.
//!
//! ```text
//! EXTRACT(HOUR FROM paid - opened)      gave all the hours of the gap, and not those beyond its days
//! date_trunc('month', valid_to)         overflowed for a far date, and failed where a day starts at 01:00
//! ```
//!
//! Upstream: apache/datafusion#25425.

use arrow::array::timezone::Tz;
use arrow::datatypes::{DataType, TimeUnit};
use chrono::{DateTime, Datelike, NaiveDate, NaiveTime};
use datafusion::error::Result;
use datafusion::functions::datetime;
use datafusion::logical_expr::{Expr, cast, lit};

use super::hour::DatePart;
use super::scope::Scope;
use super::zones::{self, SECONDS_PER_DAY};
use super::{casts, intervals, kernel};

/// An interval's `epoch` counts a year as 365.25 days, where DataFusion counts twelve months of 30.
const EXTRA_SECONDS_PER_YEAR: f64 = 5.25 * SECONDS_PER_DAY as f64;

/// One spelling for a field, in lower case and in the singular.
pub fn field_name(written: &str) -> String {
    let name = written.trim_matches(['\'', '"']).to_lowercase();
    match name.as_str() {
        "centuries" => "century".into(),
        "d" | "dayofmonth" => "day".into(),
        "dayofyear" => "doy".into(),
        "h" | "hr" | "hrs" => "hour".into(),
        "m" | "min" | "mins" => "minute".into(),
        "s" | "sec" | "secs" => "second".into(),
        "ms" | "msec" | "msecs" => "millisecond".into(),
        "us" | "usec" | "usecs" => "microsecond".into(),
        _ => name.strip_suffix('s').unwrap_or(&name).to_owned(),
    }
}

pub fn is_unit(word: &str) -> bool {
    let units = [
        "year",
        "quarter",
        "month",
        "week",
        "day",
        "hour",
        "minute",
        "second",
        "millisecond",
    ];
    word.len() > 1 && units.contains(&field_name(word).as_str())
}

/// Text is read as a timestamp. DataFusion would take it for nanoseconds.
fn text_as_timestamp(scope: &Scope, value: Expr) -> Result<Expr> {
    if scope.type_of(&value)?.is_string() {
        return casts::convert(scope, value, &zones::WALL_CLOCK);
    }
    Ok(value)
}

pub fn date_part(scope: &Scope, written: &str, value: Expr) -> Result<Expr> {
    let value = text_as_timestamp(scope, value)?;
    let data_type = scope.type_of(&value)?;
    let field = field_name(written);
    if matches!(data_type, DataType::Duration(_)) && field != "nanosecond" {
        return part_of_gap(scope, &field, value);
    }
    let part = |name: &str| DatePart::function().call(vec![lit(name), value.clone()]);
    let is_interval = matches!(data_type, DataType::Interval(_));
    // The first century began with the year 1.
    let ordinal = |years: i32| {
        if is_interval {
            part("year") / lit(years)
        } else {
            (part("year") + lit(years - 1)) / lit(years)
        }
    };
    Ok(match field.as_str() {
        "epoch" if is_interval => {
            part("epoch") + cast(part("year"), DataType::Float64) * lit(EXTRA_SECONDS_PER_YEAR)
        }
        "decade" => part("year") / lit(10),
        "century" => ordinal(100),
        "millennium" => ordinal(1000),
        _ => part(&field),
    })
}

/// A gap is whole days and a time under 24 hours, with no months.
fn part_of_gap(scope: &Scope, field: &str, gap: Expr) -> Result<Expr> {
    const SECOND: i64 = 1_000_000;
    const MINUTE: i64 = 60 * SECOND;
    const HOUR: i64 = 60 * MINUTE;
    let micros = cast(
        scope.plain_cast(gap.clone(), &intervals::DURATION)?,
        DataType::Int64,
    );
    let whole = match field {
        "epoch" => return Ok(cast(micros, DataType::Float64) / lit(SECOND as f64)),
        "day" => micros / lit(intervals::MICROS_PER_DAY),
        "hour" => micros % lit(intervals::MICROS_PER_DAY) / lit(HOUR),
        "minute" => micros % lit(HOUR) / lit(MINUTE),
        "second" => micros % lit(MINUTE) / lit(SECOND),
        "millisecond" => micros % lit(MINUTE) / lit(1_000i64),
        "microsecond" => micros % lit(MINUTE),
        "week" => micros / lit(7 * intervals::MICROS_PER_DAY),
        _ => return date_part(scope, field, intervals::to_interval(scope, gap)?),
    };
    Ok(cast(whole, DataType::Int32))
}

#[derive(Clone, Copy)]
enum Step {
    Micros(i64),
    Day,
    Week,
    Months(i32),
}

pub fn date_trunc(scope: &Scope, written: &str, value: Expr) -> Result<Expr> {
    let value = text_as_timestamp(scope, value)?;
    let field = field_name(written);
    let stock = |value: Expr| datetime::date_trunc().call(vec![lit(field.as_str()), value]);
    let step = match field.as_str() {
        "microsecond" => Step::Micros(1),
        "millisecond" => Step::Micros(1_000),
        "second" => Step::Micros(1_000_000),
        "minute" => Step::Micros(60_000_000),
        "hour" => Step::Micros(3_600_000_000),
        "day" => Step::Day,
        "week" => Step::Week,
        "month" => Step::Months(1),
        "quarter" => Step::Months(3),
        "year" => Step::Months(12),
        "decade" => Step::Months(120),
        _ => return Ok(stock(value)),
    };
    let zone = match scope.type_of(&value)? {
        DataType::Timestamp(_, zone) => zone,
        DataType::Date32 => None,
        _ => return Ok(stock(value)),
    };
    let parsed = zones::parse(zone.as_deref().unwrap_or(crate::engine::UTC))?;
    let data_type = DataType::Timestamp(TimeUnit::Microsecond, zone);
    let value = casts::convert(scope, value, &data_type)?;
    let own = kernel::call(
        format!("start of the {field}"),
        vec![value.clone()],
        data_type.clone(),
        move |arguments| {
            zones::map_counts(&arguments[0], &data_type, |time| {
                start_of(step, time, &parsed)
            })
        },
    );
    Ok(scope.own_or_stock(own, stock(value)))
}

fn start_of(step: Step, instant: i64, zone: &Tz) -> Option<i64> {
    let wall_clock = zones::wall_clock_of(instant, TimeUnit::Microsecond, zone)?;
    let date = || DateTime::from_timestamp_micros(wall_clock).map(|time| time.date_naive());
    let first_day = match step {
        // The offset is kept, so the two hours that share a wall-clock time stay apart.
        Step::Micros(micros) => return instant.checked_sub(wall_clock.rem_euclid(micros)),
        Step::Day => date()?,
        Step::Week => date()?.week(chrono::Weekday::Mon).checked_first_day()?,
        Step::Months(months) => {
            let date = date()?;
            let month = date.year() * 12 + date.month0() as i32;
            let first = month - month.rem_euclid(months);
            NaiveDate::from_ymd_opt(first.div_euclid(12), first.rem_euclid(12) as u32 + 1, 1)?
        }
    };
    zones::instant_of(
        first_day
            .and_time(NaiveTime::MIN)
            .and_utc()
            .timestamp_micros(),
        TimeUnit::Microsecond,
        zone,
    )
}
