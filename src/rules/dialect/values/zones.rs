//! Conversions between instants and wall-clock times.
//!
//! ```text
//! paid_at >= DATE '2026-03-05'       compares with midnight in the job's zone
//! naive AT TIME ZONE 'UTC'           is an instant, which is then seen in the job's zone
//! instant AT TIME ZONE 'Asia/Tokyo'  is the wall-clock time there
//! ```
//!
//! Arrow fails on a wall-clock time that daylight saving repeats or skips. Here, as in PostgreSQL and DuckDB, a
//! repeated time is the later instant, and a skipped one takes the offset from before the change.
//!
//! Upstream: apache/datafusion#12218.

use std::sync::Arc;

use arrow::array::timezone::Tz;
use arrow::array::{Array, ArrayRef, AsArray, Int64Array};
use arrow::compute::{CastOptions, cast_with_options};
use arrow::datatypes::{DataType, Int64Type, TimeUnit};
use chrono::{DateTime, Offset, TimeZone};
use datafusion::common::{DataFusionError, exec_datafusion_err, plan_datafusion_err};
use datafusion::error::Result;
use datafusion::functions::datetime;
use datafusion::logical_expr::{Expr, cast};

use super::kernel;
use super::scope::Scope;

pub const SECONDS_PER_DAY: i64 = 86_400;
pub const WALL_CLOCK: DataType = DataType::Timestamp(TimeUnit::Microsecond, None);

/// Whether the type is a date or any timestamp.
pub fn is_moment(data_type: &DataType) -> bool {
    matches!(data_type, DataType::Timestamp(..) | DataType::Date32)
}

pub fn is_instant(data_type: &DataType) -> bool {
    matches!(data_type, DataType::Timestamp(_, Some(_)))
}

pub fn per_second(unit: TimeUnit) -> i64 {
    match unit {
        TimeUnit::Second => 1,
        TimeUnit::Millisecond => 1_000,
        TimeUnit::Microsecond => 1_000_000,
        TimeUnit::Nanosecond => 1_000_000_000,
    }
}

pub fn parse(zone: &str) -> Result<Tz> {
    zone.parse().map_err(|_| {
        plan_datafusion_err!(
            "time zone {zone} is unknown. Use a name such as Europe/Stockholm, or an offset such as +02:00"
        )
    })
}

pub fn is_fixed_offset(zone: &str) -> bool {
    zone.starts_with(['+', '-'])
}

/// The zone's offset from UTC at an instant, both in seconds.
pub fn offset_at(zone: &Tz, second: i64) -> Option<i64> {
    let instant = DateTime::from_timestamp(second, 0)?.naive_utc();
    Some(
        zone.offset_from_utc_datetime(&instant)
            .fix()
            .local_minus_utc()
            .into(),
    )
}

/// The wall-clock time of an instant. Both count `unit`s from 1970.
pub fn wall_clock_of(instant: i64, unit: TimeUnit, zone: &Tz) -> Option<i64> {
    let offset = offset_at(zone, instant.div_euclid(per_second(unit)))?;
    instant.checked_add(offset * per_second(unit))
}

/// The reverse of [`wall_clock_of`].
pub fn instant_of(wall_clock: i64, unit: TimeUnit, zone: &Tz) -> Option<i64> {
    let second = wall_clock.div_euclid(per_second(unit));
    let local = DateTime::from_timestamp(second, 0)?.naive_utc();
    let offset = match zone.offset_from_local_datetime(&local).latest() {
        Some(offset) => offset.fix().local_minus_utc().into(),
        None => offset_at(zone, second - SECONDS_PER_DAY)?,
    };
    wall_clock.checked_sub(offset * per_second(unit))
}

pub fn out_of_range() -> DataFusionError {
    exec_datafusion_err!(
        "a time is out of range. Nanoseconds end in 2262, so cast such a column to TIMESTAMP(6) first"
    )
}

/// The numbers behind timestamps or durations.
pub fn counts(times: &dyn Array) -> Result<Int64Array> {
    Ok(arrow::compute::cast(times, &DataType::Int64)?
        .as_primitive::<Int64Type>()
        .clone())
}

/// Applies `change` to the numbers behind `times`, and gives the result the type `to`.
pub fn map_counts(
    times: &dyn Array,
    to: &DataType,
    change: impl Fn(i64) -> Option<i64>,
) -> Result<ArrayRef> {
    let changed: Int64Array =
        counts(times)?.try_unary(|count| change(count).ok_or_else(out_of_range))?;
    Ok(arrow::compute::cast(&changed, to)?)
}

/// The same numbers under another type.
pub fn retag(value: Expr, to: &DataType) -> Expr {
    cast(cast(value, DataType::Int64), to.clone())
}

/// The wall clock in `zone` at an `instant` that counts `unit`s.
pub fn to_wall_clock(
    scope: &Scope,
    instant: Expr,
    unit: TimeUnit,
    zone: &Arc<str>,
) -> Result<Expr> {
    if **zone == *crate::engine::UTC {
        return Ok(retag(instant, &DataType::Timestamp(unit, None)));
    }
    let zoned = scope.plain_cast(instant, &DataType::Timestamp(unit, Some(zone.clone())))?;
    Ok(datetime::to_local_time().call(vec![zoned]))
}

/// The instant at which the clocks in `zone` show `wall_clock`, which counts `unit`s. It is seen in the job's zone.
pub fn to_instant(
    scope: &Scope,
    wall_clock: Expr,
    unit: TimeUnit,
    zone: &Arc<str>,
) -> Result<Expr> {
    let instant_type = DataType::Timestamp(unit, Some(scope.settings.zone.clone()));
    // The optimizer would take a cast to another zone for one that changes no number, and drop it.
    let stock = retag(
        cast(
            wall_clock.clone(),
            DataType::Timestamp(unit, Some(zone.clone())),
        ),
        &instant_type,
    );
    let parsed = parse(zone)?;
    let own = kernel::call(
        format!("instant in {zone}"),
        vec![wall_clock],
        instant_type.clone(),
        move |arguments| {
            map_counts(&arguments[0], &instant_type, |time| {
                instant_of(time, unit, &parsed)
            })
        },
    );
    Ok(scope.own_or_stock(own, stock))
}

/// Reads text as an instant. Text with no offset is a wall-clock time in the job's zone.
pub fn parse_instant(scope: &Scope, text: Expr, unit: TimeUnit, null_if_bad: bool) -> Result<Expr> {
    let zone = &scope.settings.zone;
    let instant_type = DataType::Timestamp(unit, Some(zone.clone()));
    let stock = cast(text.clone(), instant_type.clone());
    let parsed = parse(zone)?;
    let name = format!(
        "{}{} to TIMESTAMPTZ",
        if null_if_bad { "TRY_" } else { "" },
        kernel::CAST_OF_TEXT
    );
    let own = kernel::call(name, vec![text], instant_type.clone(), move |arguments| {
        let options = CastOptions {
            safe: null_if_bad,
            ..CastOptions::default()
        };
        let read_in = |zone: &str| {
            counts(&cast_with_options(
                &arguments[0],
                &DataType::Timestamp(unit, Some(zone.into())),
                &options,
            )?)
        };
        // Only text with an offset of its own reads the same in two zones.
        let mut instants = Vec::new();
        for (in_utc, elsewhere) in read_in("+00:00")?.iter().zip(&read_in("+01:00")?) {
            instants.push(match in_utc {
                Some(time) if in_utc != elsewhere => {
                    Some(instant_of(time, unit, &parsed).ok_or_else(out_of_range)?)
                }
                _ => in_utc,
            });
        }
        Ok(arrow::compute::cast(
            &Int64Array::from(instants),
            &instant_type,
        )?)
    });
    // The stock TRY_CAST would give NULL in the hour that is repeated or skipped.
    if null_if_bad {
        Ok(own)
    } else {
        Ok(scope.own_or_stock(own, stock))
    }
}
