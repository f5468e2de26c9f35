//! Makes SQL see instants on the wall clock of the job's zone.

use std::sync::Arc;

use arrow::array::timezone::Tz;
use arrow::array::{AsArray, Int64Array};
use arrow::compute::cast;
use arrow::datatypes::{DataType, Int64Type, TimeUnit};
use chrono::{DateTime, Offset, TimeZone};
use datafusion::common::config::ConfigOptions;
use datafusion::common::tree_node::{Transformed, TransformedResult, TreeNode};
use datafusion::common::{DFSchema, exec_datafusion_err, plan_err};
use datafusion::error::Result;
use datafusion::functions::datetime;
use datafusion::logical_expr::expr::ScalarFunction;
use datafusion::logical_expr::expr_rewriter::NamePreserver;
use datafusion::logical_expr::utils::merge_schema;
use datafusion::logical_expr::{
    self, BinaryExpr, Cast, ColumnarValue, Expr, ExprSchemable, LogicalPlan, Operator, ScalarUDF, TryCast, Volatility,
    create_udf,
};
use datafusion::optimizer::AnalyzerRule;

pub const DAY: i64 = 86_400;

fn per_second(unit: TimeUnit) -> i64 {
    match unit {
        TimeUnit::Second => 1,
        TimeUnit::Millisecond => 1_000,
        TimeUnit::Microsecond => 1_000_000,
        TimeUnit::Nanosecond => 1_000_000_000,
    }
}

pub fn offset_at(zone: &Tz, second: i64) -> Option<i64> {
    Some(
        zone.offset_from_utc_datetime(&DateTime::from_timestamp(second, 0)?.naive_utc()).fix().local_minus_utc().into(),
    )
}

/// Corrects conversions between instants and wall-clock times.
///
/// Left alone, `paid_at >= DATE '2026-03-05'` would compare with midnight in UTC, and a wall-clock time
/// in the hour that daylight saving repeats or skips would end the run.
#[derive(Debug)]
pub struct WallClock {
    pub zone: Arc<str>,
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
        let type_of = |expression: &Expr| expression.get_type(schema).unwrap_or(DataType::Null);
        let converted = |value: &Expr, to: &DataType| self.convert(value, &type_of(value), to);
        let corrected = match &expression {
            Expr::Cast(Cast { expr: value, .. }) | Expr::TryCast(TryCast { expr: value, .. }) => {
                converted(value, &type_of(&expression))
            }
            Expr::BinaryExpr(BinaryExpr { left, op: Operator::Minus, right }) => {
                let as_instant = |value: &Expr| match type_of(value) {
                    DataType::Timestamp(unit, None) => {
                        converted(value, &DataType::Timestamp(unit, Some(self.zone.clone())))
                    }
                    _ => None,
                };
                match (type_of(left), type_of(right)) {
                    (DataType::Timestamp(_, Some(_)), _) => as_instant(right).map(|right| *left.clone() - right),
                    (_, DataType::Timestamp(_, Some(_))) => as_instant(left).map(|left| left - *right.clone()),
                    _ => None,
                }
            }
            Expr::ScalarFunction(call) => match (call.args.first().map(type_of), type_of(&expression)) {
                (Some(from), to @ DataType::Timestamp(_, Some(_))) if call.name().starts_with("to_timestamp") => {
                    Some(self.parse(call, &from, &to)?)
                }
                (_, to @ DataType::Timestamp(unit, None)) if call.name() == "from_unixtime" => {
                    let instant = DataType::Timestamp(unit, Some(self.zone.clone()));
                    self.convert(&retag(expression.clone(), &instant), &instant, &to)
                }
                _ => None,
            },
            _ => None,
        };
        Ok(corrected.map_or(Transformed::no(expression), Transformed::yes))
    }

    /// `None` unless this converts between an instant and a wall-clock time.
    fn convert(&self, value: &Expr, from: &DataType, to: &DataType) -> Option<Expr> {
        let cast = |value: Expr, to: &DataType| logical_expr::cast(value, to.clone());
        match (from, to) {
            (DataType::Timestamp(_, Some(zone)), DataType::Timestamp(_, None)) if &**zone != super::UTC => {
                Some(cast(datetime::to_local_time().call(vec![value.clone()]), to))
            }
            (DataType::Timestamp(_, None) | DataType::Date32, DataType::Timestamp(unit, Some(zone))) => {
                if zone.starts_with(['+', '-']) || self.constants_only && value.any_column_refs() {
                    return Some(cast(value.clone(), to));
                }
                let naive = DataType::Timestamp(*unit, None);
                Some(from_wall_clock(naive.clone(), *unit, zone).call(vec![cast(value.clone(), &naive)]))
            }
            _ => None,
        }
    }

    /// Under a session's zone, `to_timestamp` shifts integers and drops the zone of text. Its plain form does neither.
    fn parse(&self, call: &ScalarFunction, from: &DataType, to: &DataType) -> Result<Expr> {
        let plain = call.func.inner().with_updated_config(&ConfigOptions::default());
        let (in_utc, DataType::Timestamp(unit, _)) =
            (plain.unwrap_or_else(|| (*call.func).clone()).call(call.args.clone()), to)
        else {
            return plan_err!("{} must give a timestamp", call.name());
        };
        let has_offset = |format: &Expr| {
            let format = format.as_literal()?.try_as_str()??;
            Some(["%z", "%:z", "%::z", "%#z", "%Z", "%+", "%s"].iter().any(|field| format.contains(field)))
        };
        let converted = |value: &Expr, from: &DataType| {
            self.convert(value, from, to).unwrap_or_else(|| logical_expr::cast(value.clone(), to.clone()))
        };
        match &call.args[..] {
            [value] if !from.is_numeric() => Ok(converted(value, from)),
            [_, formats @ ..] if formats.iter().all(|format| has_offset(format) == Some(true)) => Ok(retag(in_utc, to)),
            [_, formats @ ..] if formats.iter().all(|format| has_offset(format) == Some(false)) => {
                Ok(converted(&in_utc, &DataType::Timestamp(*unit, None)))
            }
            _ => plan_err!("the formats of {} must be constants that all have an offset, or all lack one", call.name()),
        }
    }
}

/// The instant whose wall clock in UTC is `value`.
fn retag(value: Expr, instant: &DataType) -> Expr {
    logical_expr::cast(logical_expr::cast(value, DataType::Int64), instant.clone())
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
