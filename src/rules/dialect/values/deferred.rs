//! Lets through what DataFusion's SQL planner would refuse for its types, so that a correction can deal with it.
//!
//! The planner wants the type of each expression at once. So such a form is planned as a call of a stand-in, which
//! only has a type, and which `expressions` later replaces.

use std::sync::Arc;

use arrow::datatypes::{DataType, Field, FieldRef, TimeUnit};
use datafusion::common::{DFSchema, plan_err};
use datafusion::error::Result;
use datafusion::functions::core;
use datafusion::logical_expr::binary::BinaryTypeCoercer;
use datafusion::logical_expr::expr::ScalarFunction;
use datafusion::logical_expr::planner::{ExprPlanner, PlannerResult, RawBinaryExpr, TypePlanner};
use datafusion::logical_expr::{
    ColumnarValue, ExprSchemable, Operator, ReturnFieldArgs, ScalarFunctionArgs, ScalarUDF,
    ScalarUDFImpl, Signature, Volatility, cast, lit,
};
use datafusion::sql::sqlparser::ast::{self, BinaryOperator};

use super::intervals::INTERVAL;
use super::scope::{Scope, Settings};
use super::zones::WALL_CLOCK;
use super::{operators, uuids};

#[derive(Debug, PartialEq, Eq, Hash)]
enum Meaning {
    Operator(Operator, DataType),
    /// A function with one type of result.
    Function(DataType),
    /// `timezone`, which turns a wall-clock time into this type of instant, and an instant into a wall-clock time.
    TimeZone(DataType),
    /// A function whose result has the type of the argument at this position.
    LikeArgument(usize),
    /// `epoch_ms`, which turns an integer into a timestamp, and a time into an integer.
    EpochMilliseconds,
    /// A function such as `coalesce`, whose result has the type of its arguments.
    Choice(Arc<ScalarUDF>),
}

#[derive(Debug, PartialEq, Eq, Hash)]
struct StandIn {
    name: String,
    meaning: Meaning,
    signature: Signature,
}

fn stand_in(name: &str, meaning: Meaning) -> ScalarUDF {
    let signature = Signature::variadic_any(Volatility::Immutable);
    ScalarUDF::new_from_impl(StandIn {
        name: name.to_owned(),
        meaning,
        signature,
    })
}

/// The functions that DataFusion lacks, or allows too few types for.
pub fn functions(settings: &Settings) -> Vec<ScalarUDF> {
    let mut functions = vec![
        // See `syntax::cast_names`.
        stand_in("shown_cast", Meaning::LikeArgument(0)),
        stand_in("time_bucket", Meaning::LikeArgument(1)),
        stand_in("epoch_ms", Meaning::EpochMilliseconds),
        stand_in("date_diff", Meaning::Function(DataType::Int64)),
        stand_in("strptime", Meaning::Function(WALL_CLOCK)),
        stand_in("age", Meaning::Function(INTERVAL)),
        stand_in("make_timestamp", Meaning::Function(WALL_CLOCK)),
        stand_in(
            "timezone",
            Meaning::TimeZone(DataType::Timestamp(
                TimeUnit::Microsecond,
                Some(settings.zone.clone()),
            )),
        ),
    ];
    for name in [
        "strftime",
        "regexp_extract",
        "regexp_substring",
        "json_extract",
        "json_extract_string",
    ] {
        functions.push(stand_in(name, Meaning::Function(DataType::Utf8View)));
    }
    for function in [
        core::coalesce(),
        core::nullif(),
        core::greatest(),
        core::least(),
    ] {
        functions.push(stand_in(function.name(), Meaning::Choice(function.clone())));
    }
    functions
}

/// The operator that a call stands in for.
pub fn operator_of(call: &ScalarFunction) -> Option<Operator> {
    match call.func.inner().downcast_ref::<StandIn>()?.meaning {
        Meaning::Operator(op, _) => Some(op),
        _ => None,
    }
}

impl ScalarUDFImpl for StandIn {
    fn name(&self) -> &str {
        &self.name
    }

    fn signature(&self) -> &Signature {
        &self.signature
    }

    fn return_type(&self, types: &[DataType]) -> Result<DataType> {
        Ok(match &self.meaning {
            Meaning::Operator(_, returns) | Meaning::Function(returns) => returns.clone(),
            Meaning::LikeArgument(position) => {
                types.get(*position).cloned().unwrap_or(DataType::Null)
            }
            Meaning::EpochMilliseconds if types.first().is_some_and(DataType::is_integer) => {
                WALL_CLOCK
            }
            Meaning::EpochMilliseconds => DataType::Int64,
            Meaning::TimeZone(instant) => match types.get(1) {
                Some(DataType::Timestamp(_, None) | DataType::Date32) => instant.clone(),
                _ => WALL_CLOCK,
            },
            Meaning::Choice(function) => {
                let stock =
                    function.call(types.iter().map(|own| cast(lit(""), own.clone())).collect());
                let first_typed = types.iter().find(|own| !own.is_string() && !own.is_null());
                stock
                    .get_type(&DFSchema::empty())
                    .or_else(|error| first_typed.cloned().ok_or(error))?
            }
        })
    }

    fn return_field_from_args(&self, arguments: ReturnFieldArgs) -> Result<FieldRef> {
        let types: Vec<DataType> = arguments
            .arg_fields
            .iter()
            .map(|field| field.data_type().clone())
            .collect();
        Ok(Arc::new(Field::new(
            &self.name,
            self.return_type(&types)?,
            true,
        )))
    }

    fn invoke_with_args(&self, _: ScalarFunctionArgs) -> Result<ColumnarValue> {
        plan_err!(
            "{} has the wrong number of arguments, or cannot be used in this place",
            self.name
        )
    }
}

/// Plans operators such as the `*` of `days * INTERVAL '1 day'`, and the type `UUID`.
#[derive(Debug)]
pub struct Planner(pub Settings);

impl ExprPlanner for Planner {
    fn plan_binary_op(
        &self,
        raw: RawBinaryExpr,
        schema: &DFSchema,
    ) -> Result<PlannerResult<RawBinaryExpr>> {
        let Some((op, returns)) = self.refused_but_correctable(&raw, schema) else {
            return Ok(PlannerResult::Original(raw));
        };
        let function = stand_in(&op.to_string(), Meaning::Operator(op, returns));
        Ok(PlannerResult::Planned(
            function.call(vec![raw.left, raw.right]),
        ))
    }
}

impl Planner {
    fn refused_but_correctable(
        &self,
        raw: &RawBinaryExpr,
        schema: &DFSchema,
    ) -> Option<(Operator, DataType)> {
        let op = match raw.op {
            BinaryOperator::Plus => Operator::Plus,
            BinaryOperator::Minus => Operator::Minus,
            BinaryOperator::Multiply => Operator::Multiply,
            BinaryOperator::Divide => Operator::Divide,
            BinaryOperator::Modulo => Operator::Modulo,
            BinaryOperator::StringConcat => Operator::StringConcat,
            BinaryOperator::Eq => Operator::Eq,
            BinaryOperator::NotEq => Operator::NotEq,
            BinaryOperator::Lt => Operator::Lt,
            BinaryOperator::LtEq => Operator::LtEq,
            BinaryOperator::Gt => Operator::Gt,
            BinaryOperator::GtEq => Operator::GtEq,
            _ => return None,
        };
        let left_type = raw.left.get_type(schema).ok()?;
        let right_type = raw.right.get_type(schema).ok()?;
        if BinaryTypeCoercer::new(&left_type, &op, &right_type)
            .get_result_type()
            .is_ok()
        {
            return None;
        }
        if operators::is_comparison(op) {
            return Some((op, DataType::Boolean));
        }
        let scope = Scope {
            settings: &self.0,
            schema,
        };
        let corrected = operators::correct(&scope, raw.left.clone(), op, raw.right.clone()).ok()?;
        Some((op, scope.type_of(&corrected).ok()?))
    }
}

impl TypePlanner for Planner {
    fn plan_type_field(&self, written: &ast::DataType) -> Result<Option<FieldRef>> {
        let data_type = match written {
            ast::DataType::Uuid => uuids::UUID,
            ast::DataType::CharacterVarying(_) => DataType::Utf8View,
            _ => return Ok(None),
        };
        Ok(Some(Arc::new(Field::new("", data_type, true))))
    }
}
