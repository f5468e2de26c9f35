//! `date_diff('day', start, end)`, as in DuckDB and Snowflake: the number of times that a new day begins between the two.

use arrow::datatypes::DataType;
use datafusion::common::plan_err;
use datafusion::error::Result;
use datafusion::logical_expr::{Expr, cast, lit};

use super::casts;
use super::common_type::{Purpose, unify_pair};
use super::date_parts::{date_part, date_trunc, field_name};
use super::scope::{Scope, text_literal};
use super::zones::WALL_CLOCK;

pub fn date_diff(scope: &Scope, arguments: &[Expr]) -> Result<Expr> {
    let [unit, start, end] = arguments else {
        return plan_err!(
            "date_diff takes a unit and two times, as in date_diff('day', earlier, later)"
        );
    };
    let unit = text_literal(unit).map(field_name).unwrap_or_default();
    let (start, end) = unify_pair(scope, start.clone(), end.clone(), Purpose::Combine)?;
    let [start, end] = [start, end].map(|time| match scope.type_of(&time)? {
        DataType::Timestamp(..) | DataType::Date32 => Ok(time),
        text if text.is_string() || text.is_null() => casts::convert(scope, time, &WALL_CLOCK),
        other => plan_err!("date_diff takes dates or timestamps, and not {other}. Cast them"),
    });
    let (start, end) = (start?, end?);
    let difference = |count: &dyn Fn(Expr) -> Result<Expr>| -> Result<Expr> {
        let whole = |time: &Expr| count(time.clone()).map(|count| cast(count, DataType::Int64));
        Ok(whole(&end)? - whole(&start)?)
    };
    let per_year =
        |parts: i32, part: &str| {
            difference(&|time| {
                Ok(date_part(scope, "year", time.clone())? * lit(parts)
                    + date_part(scope, part, time)?)
            })
        };
    let days = || difference(&|time| casts::convert(scope, time, &DataType::Date32));
    // `date_trunc` gives microseconds.
    let elapsed =
        |micros: i64| Ok(difference(&|time| date_trunc(scope, &unit, time))? / lit(micros));
    match unit.as_str() {
        "year" => difference(&|time| date_part(scope, "year", time)),
        "quarter" => per_year(4, "quarter"),
        "month" => per_year(12, "month"),
        "week" => Ok(days()? / lit(7i64)),
        "day" => days(),
        "hour" => elapsed(3_600_000_000),
        "minute" => elapsed(60_000_000),
        "second" => elapsed(1_000_000),
        "millisecond" => elapsed(1_000),
        "microsecond" => elapsed(1),
        _ => plan_err!(
            "date_diff takes its unit first and in quotes, from 'microsecond' to 'year', as in date_diff('day', earlier, later)"
        ),
    }
}
