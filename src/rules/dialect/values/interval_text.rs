//! Text that spells an interval.
//!
//! ```text
//! CAST('600' AS INTERVAL)         was 600 months, and is 600 seconds
//! INTERVAL '1 day 01:30:00'       was refused
//! ```

use arrow::datatypes::{DataType, IntervalUnit};
use datafusion::common::ScalarValue;
use datafusion::error::Result;
use datafusion::logical_expr::{Expr, lit};

use super::regexes::replace;
use super::scope::evaluate;

/// The same text with a unit after each number, which is the only spelling that Arrow reads.
pub fn spell_out(text: Expr) -> Expr {
    const BARE_NUMBER: &str = r"^\s*([+-]?[\d.]+)\s*$";
    const CLOCK: &str = r"(-?)(\d+):(\d\d)(?::(\d\d(?:\.\d+)?))?";
    let text = replace(text, BARE_NUMBER, "${1} seconds");
    replace(
        text,
        CLOCK,
        "${1}${2} hours ${1}${3} minutes ${1}0${4} seconds",
    )
}

pub fn with_units(text: &str) -> Result<String> {
    Ok(evaluate(&spell_out(lit(text)))?.to_string())
}

pub fn parse(text: &str) -> Option<ScalarValue> {
    let text = ScalarValue::from(with_units(text).ok()?);
    text.cast_to(&DataType::Interval(IntervalUnit::MonthDayNano))
        .ok()
}
