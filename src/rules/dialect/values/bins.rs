//! `date_bin` and `time_bucket`: the start of the stretch of a fixed length that a time lies in.
//!
//! ```text
//! date_bin('1 day', paid_at, TIMESTAMP '2026-01-01')      started the bins at midnight in UTC, and not in the job's zone
//! ```

use arrow::datatypes::{DataType, TimeUnit};
use datafusion::common::{ScalarValue, plan_err};
use datafusion::error::Result;
use datafusion::logical_expr::expr::ScalarFunction;
use datafusion::logical_expr::{Expr, cast, lit};

use super::intervals::{self, INTERVAL, MICROS_PER_DAY};
use super::scope::Scope;
use super::{casts, zones};

/// DuckDB's buckets start on Monday, 3 January 2000. This counts the days from 1970.
const FIRST_BUCKET_DAY: i64 = 10_959;

pub fn date_bin(scope: &Scope, call: ScalarFunction) -> Result<Expr> {
    if let [length, time, origin @ ..] = &call.args[..]
        && let Some(length) = micros_in(scope, length)?
        && zones::is_moment(&scope.type_of(time)?)
    {
        return start_of_bin(scope, length, time, origin.first(), 0);
    }
    // Only DataFusion has bins of months, and bins of a time of day.
    Ok(Expr::ScalarFunction(call))
}

pub fn time_bucket(scope: &Scope, arguments: &[Expr]) -> Result<Expr> {
    let ([length, time] | [length, time, _]) = arguments else {
        return plan_err!(
            "time_bucket takes a length and a time, as in time_bucket(INTERVAL '15 minutes', paid_at)"
        );
    };
    let Some(length) = micros_in(scope, length)? else {
        return plan_err!(
            "time_bucket needs one length for all rows, above zero and without months. For months, write date_trunc('month', t)"
        );
    };
    let origin = arguments.get(2);
    if let Some(origin) = origin
        && !zones::is_moment(&scope.type_of(origin)?)
    {
        return plan_err!(
            "the third argument of time_bucket is the start of a bucket, such as TIMESTAMP '2026-01-01 06:00'"
        );
    }
    let data_type = scope.type_of(time)?;
    if !zones::is_moment(&data_type) {
        return plan_err!("time_bucket takes a date or a timestamp, and not {data_type}. Cast it");
    }
    let start = start_of_bin(
        scope,
        length,
        time,
        origin,
        FIRST_BUCKET_DAY * MICROS_PER_DAY,
    )?;
    if data_type == DataType::Date32 {
        return casts::convert(scope, start, &data_type);
    }
    Ok(start)
}

/// `None` unless the length is a constant, above zero and without months.
fn micros_in(scope: &Scope, length: &Expr) -> Result<Option<i64>> {
    let interval = intervals::constant_interval(&casts::convert(scope, length.clone(), &INTERVAL)?);
    let micros = interval
        .filter(|interval| interval.months == 0)
        .map(intervals::length_in_micros);
    Ok(micros.transpose()?.filter(|&micros| micros > 0))
}

/// Without an `origin`, a bin starts at `usual_origin` microseconds after 1970.
fn start_of_bin(
    scope: &Scope,
    length: i64,
    time: &Expr,
    origin: Option<&Expr>,
    usual_origin: i64,
) -> Result<Expr> {
    let mut is_instant = false;
    for value in [time].into_iter().chain(origin) {
        is_instant |= zones::is_instant(&scope.type_of(value)?);
    }
    let data_type = DataType::Timestamp(
        TimeUnit::Microsecond,
        is_instant.then(|| scope.settings.zone.clone()),
    );
    let micros = |value: &Expr| {
        casts::convert(scope, value.clone(), &data_type).map(|time| cast(time, DataType::Int64))
    };
    let time = micros(time)?;
    let origin = origin.map_or(Ok(lit(ScalarValue::from(usual_origin))), micros)?;
    // The remainder of a negative number is negative.
    let past_start = ((time.clone() - origin) % lit(length) + lit(length)) % lit(length);
    Ok(zones::retag(time - past_start, &data_type))
}
