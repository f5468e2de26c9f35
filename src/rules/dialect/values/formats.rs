//! Times as text in a format, and the reverse.
//!
//! ```text
//! to_char(t, 'YYYY-MM')         gave the pattern back, since DataFusion knows only patterns such as '%Y-%m'
//! to_date(20260305, '%Y%m%d')   ignored the format, and counted days from 1970
//! ```

use arrow::datatypes::DataType;
use datafusion::common::config::ConfigOptions;
use datafusion::common::plan_err;
use datafusion::error::Result;
use datafusion::functions::datetime;
use datafusion::logical_expr::expr::ScalarFunction;
use datafusion::logical_expr::{Expr, lit};

use super::casts;
use super::scope::{Scope, text_literal};
use super::time_functions;
use super::zones::{WALL_CLOCK, is_instant};

/// PostgreSQL's patterns, the longest first, and what DataFusion calls them.
const PATTERNS: [(&str, &str); 21] = [
    ("FMMonth", "%B"),
    ("FMDay", "%A"),
    ("HH24", "%H"),
    ("HH12", "%I"),
    ("IYYY", "%G"),
    ("YYYY", "%Y"),
    ("yyyy", "%Y"),
    ("DDD", "%j"),
    ("Mon", "%b"),
    ("AM", "%p"),
    ("PM", "%p"),
    ("DD", "%d"),
    ("dd", "%d"),
    ("Dy", "%a"),
    ("ID", "%u"),
    ("IW", "%V"),
    ("MI", "%M"),
    ("MM", "%m"),
    ("SS", "%S"),
    ("US", "%6f"),
    ("YY", "%y"),
];
/// The letters after a `%` that mean the same in DuckDB.
const CHECKED_FIELDS: &str = "aAbBdHIjmMpSuVGwyY%";

/// Whether the differential test covers every field of the `format`.
pub fn is_checked(format: &str) -> bool {
    let mut characters = format.chars();
    while let Some(character) = characters.next() {
        if character == '%'
            && !characters
                .next()
                .is_some_and(|field| CHECKED_FIELDS.contains(field))
        {
            return false;
        }
    }
    true
}

/// A format of PostgreSQL's as one with `%`. A format that has a `%` stays as it is.
fn translate(function: &str, format: &str) -> Result<String> {
    if format.contains('%') {
        return Ok(format.to_owned());
    }
    let mut translated = String::new();
    let mut rest = format;
    while let Some(first) = rest.chars().next() {
        let ends_there = |pattern: &str| {
            !rest[pattern.len()..].starts_with(&pattern[pattern.len() - 1..])
                || rest[pattern.len()..].starts_with("MI")
        };
        let known = PATTERNS
            .iter()
            .find(|(pattern, _)| rest.starts_with(pattern) && ends_there(pattern));
        if let Some((pattern, field)) = known {
            translated.push_str(field);
            rest = &rest[pattern.len()..];
        } else if let Some((text, after)) =
            rest.strip_prefix('"').and_then(|rest| rest.split_once('"'))
        {
            translated.push_str(text);
            rest = after;
        } else if first.is_alphanumeric() {
            return plan_err!(
                "{function} does not know the format '{format}' from '{rest}' on. Write it as for strftime, such as \
                 '%Y-%m-%d %H:%M:%S', with %a for a weekday and %b for a month's name"
            );
        } else {
            translated.push(first);
            rest = &rest[first.len_utf8()..];
        }
    }
    Ok(translated)
}

/// Prepares a call of `to_char`, `to_date`, `to_timestamp` or their kin, whose arguments after the first are formats.
pub fn prepare(scope: &Scope, call: &mut ScalarFunction) -> Result<()> {
    let name = call.name().to_owned();
    let Some((value, formats @ [_, ..])) = call.args.split_first_mut() else {
        return Ok(());
    };
    let data_type = scope.type_of(value)?;
    // For a gap, to_char has formats of its own.
    if matches!(data_type, DataType::Duration(_)) {
        return Ok(());
    }
    // A time needs no reading, so its formats have no effect.
    if name != "to_char" && data_type.is_temporal() {
        call.args.truncate(1);
        return Ok(());
    }
    for format in formats.iter_mut() {
        if let Some(written) = text_literal(format) {
            *format = lit(translate(&name, written)?);
        }
    }
    if name == "to_char" {
        *value = time_to_print(scope, value.clone(), &formats[0])?;
    } else if data_type.is_numeric() {
        *value = casts::convert(scope, value.clone(), &DataType::Utf8View)?;
    }
    Ok(())
}

/// DataFusion prints an instant from nanoseconds, which end in 2262. A format that shows no zone needs only the wall clock.
fn time_to_print(scope: &Scope, time: Expr, format: &Expr) -> Result<Expr> {
    if is_instant(&scope.type_of(&time)?) && text_literal(format).is_some_and(is_checked) {
        return casts::convert(scope, time, &WALL_CLOCK);
    }
    Ok(time)
}

/// DuckDB's `%f` counts microseconds, and its `%g` milliseconds.
fn from_duckdb(function: &str, format: &Expr) -> Result<Expr> {
    match text_literal(format) {
        Some(format) if format.contains('%') => {
            let parts = format
                .split("%%")
                .map(|part| part.replace("%f", "%6f").replace("%g", "%3f"));
            Ok(lit(parts.collect::<Vec<_>>().join("%%")))
        }
        _ => plan_err!(
            "{function} needs one format for all rows, as its second argument, such as '%Y-%m-%d %H:%M:%S'"
        ),
    }
}

pub fn strftime(scope: &Scope, arguments: &[Expr]) -> Result<Expr> {
    // DuckDB takes the two in either order.
    let (time, format) = match arguments {
        [format, time] if text_literal(format).is_some() && text_literal(time).is_none() => {
            (time, format)
        }
        [time, format] => (time, format),
        _ => {
            return plan_err!(
                "strftime takes a time and a format, as in strftime(paid_at, '%Y-%m')"
            );
        }
    };
    let time = match scope.type_of(time)? {
        DataType::Timestamp(..) => time_to_print(scope, time.clone(), format)?,
        _ => casts::convert(scope, time.clone(), &WALL_CLOCK)?,
    };
    Ok(datetime::to_char().call(vec![time, from_duckdb("strftime", format)?]))
}

/// The result is a wall-clock time. So a format with an offset is left to `to_timestamp`.
pub fn strptime(scope: &Scope, arguments: &[Expr]) -> Result<Expr> {
    let [text, format] = arguments else {
        return plan_err!(
            "strptime takes text and a format, as in strptime(stamp, '%d/%m/%Y %H:%M')"
        );
    };
    // When it is read, a fraction of a second may have any number of digits.
    let format =
        text_literal(format).map_or(format.clone(), |format| lit(format.replace(".%f", "%.f")));
    let format = from_duckdb("strptime", &format)?;
    if time_functions::has_offset(&format) == Some(true) {
        return plan_err!(
            "strptime takes no format with an offset. Write to_timestamp(text, format)"
        );
    }
    let text = casts::convert(scope, text.clone(), &DataType::Utf8View)?;
    let parse = datetime::to_timestamp_micros(&ConfigOptions::default());
    let parsed = parse.call(time_functions::with_time_of_day(text, format));
    scope.plain_cast(parsed, &WALL_CLOCK)
}
