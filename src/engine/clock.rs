//! Makes SQL see instants on the wall clock of the job's zone.

use std::sync::Arc;

use arrow::array::timezone::Tz;
use arrow::array::{Array, ArrayRef, AsArray, Int64Array};
use arrow::compute::cast;
use arrow::datatypes::{DataType, FieldRef, Int32Type, Int64Type, TimeUnit};
use chrono::{DateTime, Offset, TimeZone};
use datafusion::common::config::ConfigOptions;
use datafusion::common::tree_node::{Transformed, TransformedResult, TreeNode};
use datafusion::common::{DFSchema, exec_datafusion_err};
use datafusion::error::Result;
use datafusion::functions::datetime;
use datafusion::logical_expr::expr_rewriter::NamePreserver;
use datafusion::logical_expr::utils::merge_schema;
use datafusion::logical_expr::{
    ColumnarValue, Expr, ExprSchemable, LogicalPlan, ReturnFieldArgs, ScalarFunctionArgs, ScalarUDF, ScalarUDFImpl,
    Signature, Volatility, create_udf,
};
use datafusion::optimizer::AnalyzerRule;

const DAY: i64 = 86_400;

fn per_second(unit: TimeUnit) -> i64 {
    match unit {
        TimeUnit::Second => 1,
        TimeUnit::Millisecond => 1_000,
        TimeUnit::Microsecond => 1_000_000,
        TimeUnit::Nanosecond => 1_000_000_000,
    }
}

fn offset_at(zone: &Tz, second: i64) -> Option<i64> {
    Some(
        zone.offset_from_utc_datetime(&DateTime::from_timestamp(second, 0)?.naive_utc()).fix().local_minus_utc().into(),
    )
}

/// Corrects casts between instants and wall-clock times.
///
/// Left alone, `paid_at >= DATE '2026-03-05'` would compare with midnight in UTC, and a wall-clock time
/// in the hour that daylight saving repeats or skips would end the run.
#[derive(Debug)]
pub struct WallClock {
    /// A cluster knows only the built-in functions, so there only constants can use one of ours.
    pub constants_only: bool,
}

impl AnalyzerRule for WallClock {
    fn name(&self) -> &str {
        "wall_clock"
    }

    fn analyze(&self, plan: LogicalPlan, _: &ConfigOptions) -> Result<LogicalPlan> {
        let correct = |node: LogicalPlan| {
            let (schema, names) = (merge_schema(&node.inputs()), NamePreserver::new(&node));
            node.map_expressions(|expression| {
                let name = names.save(&expression);
                Ok(expression
                    .transform_up(|part| self.correct(part, &schema))?
                    .update_data(|expression| name.restore(expression)))
            })
        };
        plan.transform_up_with_subqueries(correct).data()
    }
}

impl WallClock {
    fn correct(&self, expression: Expr, schema: &DFSchema) -> Result<Transformed<Expr>> {
        let Expr::Cast(datafusion::logical_expr::Cast { expr: value, .. }) = &expression else {
            return Ok(Transformed::no(expression));
        };
        let (Ok(from), Ok(to)) = (value.get_type(schema), expression.get_type(schema)) else {
            return Ok(Transformed::no(expression));
        };
        let cast = |value: Expr, to: DataType| datafusion::logical_expr::cast(value, to);
        Ok(match (&from, &to) {
            (DataType::Timestamp(_, Some(zone)), DataType::Timestamp(_, None)) if &**zone != super::UTC => {
                Transformed::yes(cast(datetime::to_local_time().call(vec![*value.clone()]), to))
            }
            (DataType::Timestamp(_, None) | DataType::Date32, DataType::Timestamp(unit, Some(zone)))
                if !(zone.starts_with(['+', '-']) || self.constants_only && value.any_column_refs()) =>
            {
                let naive = DataType::Timestamp(*unit, None);
                Transformed::yes(from_wall_clock(naive.clone(), *unit, zone).call(vec![cast(*value.clone(), naive)]))
            }
            _ => Transformed::no(expression),
        })
    }
}

/// A time that is repeated or skipped takes the offset from before the clocks changed.
fn from_wall_clock(naive: DataType, unit: TimeUnit, zone: &Arc<str>) -> ScalarUDF {
    let (instant, zone) = (DataType::Timestamp(unit, Some(zone.clone())), zone.clone());
    let (name, returned) = (format!("wall_clock_in_{zone}"), instant.clone());
    let convert = move |arguments: &[ColumnarValue]| {
        let (times, zone) =
            (cast(&ColumnarValue::values_to_arrays(arguments)?[0], &DataType::Int64)?, zone.parse::<Tz>()?);
        let shift = |time: i64| {
            let second = time.div_euclid(per_second(unit));
            let known = zone.offset_from_local_datetime(&DateTime::from_timestamp(second, 0)?.naive_utc()).earliest();
            let offset =
                known.map(|offset| offset.fix().local_minus_utc().into()).or_else(|| offset_at(&zone, second - DAY))?;
            time.checked_sub(offset * per_second(unit))
        };
        let shift =
            |time: i64| shift(time).ok_or_else(|| exec_datafusion_err!("timestamp {time} ({unit:?}s) is out of range"));
        let instants: Int64Array = times.as_primitive::<Int64Type>().try_unary(shift)?;
        Ok(ColumnarValue::Array(cast(&instants, &returned)?))
    };
    create_udf(&name, vec![naive], instant, Volatility::Immutable, Arc::new(convert))
}

/// `date_part`, with a shortcut for the hour. The built-in one works out a whole calendar date for each row.
#[derive(Debug, PartialEq, Eq, Hash)]
pub struct DatePart(Arc<ScalarUDF>);

impl DatePart {
    pub fn function() -> ScalarUDF {
        Self(datetime::date_part()).into()
    }
}

impl ScalarUDFImpl for DatePart {
    fn name(&self) -> &str {
        self.0.name()
    }

    fn signature(&self) -> &Signature {
        self.0.signature()
    }

    fn return_type(&self, arguments: &[DataType]) -> Result<DataType> {
        self.0.return_type(arguments)
    }

    fn return_field_from_args(&self, arguments: ReturnFieldArgs) -> Result<FieldRef> {
        self.0.return_field_from_args(arguments)
    }

    fn invoke_with_args(&self, call: ScalarFunctionArgs) -> Result<ColumnarValue> {
        if let [ColumnarValue::Scalar(part), ColumnarValue::Array(times)] = &call.args[..]
            && part.try_as_str().flatten().is_some_and(|part| part.eq_ignore_ascii_case("hour"))
            && let Some(hours) = hours(times)
        {
            return Ok(ColumnarValue::Array(hours));
        }
        self.0.invoke_with_args(call)
    }
}

fn hours(times: &dyn Array) -> Option<ArrayRef> {
    let DataType::Timestamp(unit, zone) = times.data_type() else { return None };
    let times = cast(times, &DataType::Int64).ok()?;
    let times = times.as_primitive::<Int64Type>();
    // Each arm divides by a constant, which compiles to a multiplication.
    let seconds: Int64Array = match unit {
        TimeUnit::Second => times.clone(),
        TimeUnit::Millisecond => times.unary(|time| time.div_euclid(1_000)),
        TimeUnit::Microsecond => times.unary(|time| time.div_euclid(1_000_000)),
        TimeUnit::Nanosecond => times.unary(|time| time.div_euclid(1_000_000_000)),
    };
    let hour = |second: i64| (second.rem_euclid(DAY) as u32 / 3600) as i32;
    let Some(zone) = zone.as_deref().filter(|&zone| zone != super::UTC) else {
        return Some(Arc::new(seconds.unary::<_, Int32Type>(hour)));
    };
    let zone: Tz = zone.parse().ok()?;
    // For recently seen days, the offset if it holds all day.
    let days = vec![std::cell::Cell::new((i64::MIN, None)); 512];
    let local_hour = |second: i64| {
        let day = second.div_euclid(DAY);
        let known = &days[day as usize % 512];
        if known.get().0 != day {
            let [start, end] = [day, day + 1].map(|day| offset_at(&zone, day.saturating_mul(DAY)));
            known.set((day, start.filter(|_| start == end)));
        }
        known.get().1.or_else(|| offset_at(&zone, second)).map(|offset| hour(second + offset)).ok_or(())
    };
    Some(Arc::new(seconds.try_unary::<_, Int32Type, _>(local_hour).ok()?))
}
