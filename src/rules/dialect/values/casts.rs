//! Every cast, written or implied, goes through here.
//!
//! ```text
//! CAST(valid_to AS TIMESTAMP)           overflowed for 9999-12-31, as it gave nanoseconds
//! CAST(amount AS DECIMAL(9, 1)) = 1.5   was optimized to amount = 1.50
//! CAST(paid_at AS VARCHAR)              had a T in it, where PostgreSQL and DuckDB have a space
//! CAST('...T21:30:00-05:00' AS DATE)    was the next day, as it is in UTC
//! ```
//!
//! Upstream: apache/datafusion#8336, #23095, #24702.

use arrow::datatypes::{DataType, TimeUnit};
use datafusion::error::Result;
use datafusion::functions::{math, string};
use datafusion::logical_expr::{Expr, Operator, binary_expr, cast, lit, try_cast, when};

use super::decimals::{self, Digits};
use super::regexes::replace;
use super::scope::Scope;
use super::uuids::{self, UUID};
use super::{interval_text, intervals, zones};

/// A cast that fails on a value that it cannot convert.
pub fn convert(scope: &Scope, value: Expr, to: &DataType) -> Result<Expr> {
    convert_or_null(scope, value, to, false)
}

/// A `CAST` or `TRY_CAST` that the rules spell out.
pub fn written(scope: &Scope, value: Expr, to: &DataType, null_if_bad: bool) -> Result<Expr> {
    let from = scope.type_of(&value)?;
    // DataFusion reads the type TIMESTAMP as nanoseconds. Only what counts nanoseconds already needs them.
    if let DataType::Timestamp(TimeUnit::Nanosecond, zone) = to
        && !matches!(from, DataType::Timestamp(TimeUnit::Nanosecond, _))
        && !from.is_numeric()
    {
        return convert_or_null(
            scope,
            value,
            &DataType::Timestamp(TimeUnit::Microsecond, zone.clone()),
            null_if_bad,
        );
    }
    if let DataType::Timestamp(unit @ (TimeUnit::Second | TimeUnit::Millisecond), zone) = to
        && (from.is_string() || matches!(from, DataType::Timestamp(finer, _) if finer > *unit))
    {
        // TIMESTAMP(0) rounds to the nearest second.
        let fine_type = DataType::Timestamp(TimeUnit::Microsecond, zone.clone());
        let micros = cast(
            convert_or_null(scope, value, &fine_type, null_if_bad)?,
            DataType::Int64,
        );
        let half = zones::per_second(TimeUnit::Microsecond) / zones::per_second(*unit) / 2;
        return convert(scope, cast(micros + lit(half), fine_type), to);
    }
    convert_or_null(scope, value, to, null_if_bad)
}

fn convert_or_null(scope: &Scope, value: Expr, to: &DataType, null_if_bad: bool) -> Result<Expr> {
    let from = scope.type_of(&value)?;
    if from == *to {
        return Ok(value);
    }
    let prepared = match (&from, to) {
        _ if from.is_decimal() && to.is_floating() => decimals::to_float(scope, value)?,
        _ if from.is_decimal() && (to.is_integer() || to.is_decimal()) => {
            drop_places(scope, value, to)?
        }
        (DataType::Timestamp(unit, Some(_)), DataType::Timestamp(_, None)) => {
            zones::to_wall_clock(scope, value, *unit, &scope.settings.zone)?
        }
        (
            DataType::Timestamp(_, None) | DataType::Date32,
            DataType::Timestamp(unit, Some(zone)),
        ) => {
            let wall_clock = convert(scope, value, &DataType::Timestamp(*unit, None))?;
            zones::to_instant(scope, wall_clock, *unit, zone)?
        }
        (DataType::Timestamp(..), DataType::Timestamp(unit, _)) => {
            round_down_to(scope, value, *unit)?
        }
        // A date plus whole days is still a date here, where it is a timestamp in PostgreSQL and DuckDB.
        (DataType::Date32, DataType::Time32(_) | DataType::Time64(_)) => {
            convert(scope, value, &zones::WALL_CLOCK)?
        }
        (DataType::Duration(_), DataType::Interval(_)) => intervals::to_interval(scope, value)?,
        (_, DataType::Interval(_)) if from.is_string() => interval_text::spell_out(value),
        (_, DataType::Timestamp(unit, Some(_))) if from.is_string() => {
            zones::parse_instant(scope, in_iso_form(value, true)?, *unit, null_if_bad)?
        }
        (_, DataType::Timestamp(..) | DataType::Date32) if from.is_string() => {
            in_iso_form(value, false)?
        }
        _ if from.is_string() && *to == UUID => uuids::from_text(scope, value, null_if_bad)?,
        _ if from.is_string() && to.is_decimal() => return text_to_decimal(value, to, null_if_bad),
        _ if from.is_string() && to.is_integer() && null_if_bad => {
            return try_text_to_integer(value, to);
        }
        _ if from.is_string() && to.is_numeric() => string::btrim().call(vec![value]),
        _ if to.is_string() => to_text(scope, value)?,
        _ => value,
    };
    if !null_if_bad || scope.type_of(&prepared)? == *to {
        return scope.plain_cast(prepared, to);
    }
    let converted = try_cast(prepared.clone(), to.clone());
    if from.is_numeric() {
        // Compared with a literal, a bare TRY_CAST is optimized away, and with it the NULL for what does not fit.
        return when(prepared.is_not_null(), converted).end();
    }
    Ok(converted)
}

/// Takes off the places that `to` lacks, since the optimizer drops a cast that is compared with a literal.
fn drop_places(scope: &Scope, decimal: Expr, to: &DataType) -> Result<Expr> {
    let Some(digits) = Digits::of(scope, &decimal)? else {
        return Ok(decimal);
    };
    let kept = match to {
        DataType::Decimal128(_, scale) | DataType::Decimal256(_, scale) => i32::from(*scale),
        _ => 0,
    };
    if kept >= digits.scale {
        return Ok(decimal);
    }
    Ok(if to.is_integer() {
        math::trunc().call(vec![decimal])
    } else {
        decimals::round(decimal, kept)
    })
}

/// Does the work of a cast to a coarser unit, which the optimizer could drop and which Arrow rounds toward 1970.
fn round_down_to(scope: &Scope, time: Expr, to: TimeUnit) -> Result<Expr> {
    let DataType::Timestamp(from, zone) = scope.type_of(&time)? else {
        return Ok(time);
    };
    if to >= from {
        return Ok(time);
    }
    let factor = lit(zones::per_second(from) / zones::per_second(to));
    let count = cast(time, DataType::Int64);
    let is_rounded_up = (count.clone() % factor.clone()).lt(lit(0i64));
    Ok(cast(
        count / factor - cast(is_rounded_up, DataType::Int64),
        DataType::Timestamp(to, zone),
    ))
}

/// Mends the spellings of a time that the other engines read and Arrow does not. A date or a plain timestamp also loses
/// its offset, and so is read as it is written, where Arrow would move it to UTC.
fn in_iso_form(text: Expr, keeps_offset: bool) -> Result<Expr> {
    const USUAL: &str = r"^[0-9]{4}-[0-9-]{5}([ T][0-9]{2}:[0-9]{2}:[0-9.]+)?$";
    const REPAIRS: [(&str, &str); 3] = [
        (r"^(\d{4})/(\d\d)/(\d\d)", "${1}-${2}-${3}"),
        (r"([ T])(\d:\d\d)", "${1}0${2}"),
        (r"([ T]\d\d:\d\d)($|[^:])", "${1}:00${2}"),
    ];
    const OFFSET: &str = r"(:\d\d(?:\.\d+)?) ?(?:Z|z|UTC|[+-]\d\d(?::?\d\d)?)$";
    let mut mended = string::btrim().call(vec![text.clone()]);
    for (pattern, replacement) in REPAIRS {
        mended = replace(mended, pattern, replacement);
    }
    if !keeps_offset {
        mended = replace(mended, OFFSET, "${1}");
    }
    // Most rows need one match, and no replacement.
    when(
        binary_expr(text.clone(), Operator::RegexMatch, lit(USUAL)),
        text,
    )
    .otherwise(mended)
}

/// Arrow reads no exponent, as in `'1.25E7'`, and takes empty text for zero. A float does neither.
fn text_to_decimal(text: Expr, to: &DataType, null_if_bad: bool) -> Result<Expr> {
    const PLAIN_NUMBER: &str = r"^[+-]?\.?\d[\d.]*$";
    let convert = |value: Expr, to: &DataType| {
        if null_if_bad {
            try_cast(value, to.clone())
        } else {
            cast(value, to.clone())
        }
    };
    let text = string::btrim().call(vec![text]);
    let is_plain = binary_expr(text.clone(), Operator::RegexMatch, lit(PLAIN_NUMBER));
    when(is_plain, convert(text.clone(), to))
        .otherwise(convert(convert(text, &DataType::Float64), to))
}

/// DuckDB rounds text with a point. A plain `CAST` of such text fails, as in PostgreSQL, but a NULL would pass unseen.
fn try_text_to_integer(text: Expr, to: &DataType) -> Result<Expr> {
    const ANY_INTEGER_WITH_PLACES: DataType = DataType::Decimal128(38, 10);
    let whole = try_cast(string::btrim().call(vec![text.clone()]), to.clone());
    let rounded = decimals::round(text_to_decimal(text, &ANY_INTEGER_WITH_PLACES, true)?, 0);
    when(whole.clone().is_not_null(), whole).otherwise(try_cast(rounded, to.clone()))
}

/// Spells times and UUIDs as PostgreSQL and DuckDB do. Other values are left for a plain cast.
pub fn to_text(scope: &Scope, value: Expr) -> Result<Expr> {
    const ZEROS_AFTER_A_FRACTION: &str = r"(\.\d*[1-9])0+($|[Z+-])";
    let from = scope.type_of(&value)?;
    if from == UUID {
        return Ok(uuids::to_text(value));
    }
    if !matches!(
        from,
        DataType::Timestamp(..) | DataType::Time32(_) | DataType::Time64(_)
    ) {
        return Ok(value);
    }
    let text = replace(
        cast(value, DataType::Utf8),
        ZEROS_AFTER_A_FRACTION,
        "${1}${2}",
    );
    let text = string::replace().call(vec![text, lit("T"), lit(" ")]);
    let text = string::replace().call(vec![text, lit("Z"), lit("+00")]);
    Ok(replace(text, r"([+-]\d\d):00$", "${1}"))
}
