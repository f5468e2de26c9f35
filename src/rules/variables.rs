//! Puts the job's variables into a plan, as values and never as text.

use std::collections::HashMap;

use arrow::datatypes::DataType;
use datafusion::common::{ScalarValue, plan_err};
use datafusion::error::Result;
use datafusion::logical_expr::LogicalPlan;

use super::dialect;
use crate::job::Variables;

/// The plan's placeholders `$p0`, `$p1`... stand for the variables with these `names`.
pub fn bind(plan: LogicalPlan, names: &[String], vars: &Variables) -> Result<LogicalPlan> {
    let types = plan.get_parameter_types()?;
    let mut values = HashMap::new();
    for (number, name) in names.iter().enumerate() {
        let text = vars.values.get(name).map_or("", String::as_str);
        let wanted = types.get(&format!("$p{number}")).and_then(Option::as_ref);
        let Some(value) = parameter(text, wanted) else {
            let wanted = wanted.unwrap_or(&DataType::Null);
            return plan_err!("variable {name} is {text}, but its place calls for {wanted}");
        };
        values.insert(format!("p{number}"), value);
    }
    plan.with_param_values(values)
}

/// A variable's text as the value that its place in the query calls for.
fn parameter(text: &str, wanted: Option<&DataType>) -> Option<ScalarValue> {
    let value = ScalarValue::from(text);
    match wanted {
        // A number keeps its own type, so that 99.5 is not rounded to suit an integer column.
        Some(number) if number.is_numeric() => parse_number(text.trim()),
        Some(DataType::Boolean) => value.cast_to(&DataType::Boolean).ok(),
        Some(DataType::Interval(_)) => dialect::parse_interval(text),
        _ => Some(value),
    }
}

/// The number as DataFusion would read it if it were written in the rules.
fn parse_number(text: &str) -> Option<ScalarValue> {
    if let Ok(integer) = text.parse::<i64>() {
        return Some(integer.into());
    }
    if dialect::is_long_number(text)
        && let Some(decimal) = dialect::parse_decimal(text)
    {
        return Some(decimal);
    }
    text.parse::<f64>().ok().map(ScalarValue::from)
}
