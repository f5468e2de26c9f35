//! Walks one expression from its leaves up, and hands each part to the correction for its subject.

use std::collections::HashSet;

use arrow::datatypes::DataType;
use datafusion::common::tree_node::{Transformed, TreeNode, TreeNodeRecursion};
use datafusion::common::{DFSchema, ScalarValue, plan_err};
use datafusion::error::Result;
use datafusion::logical_expr::expr::InList;
use datafusion::logical_expr::utils::disjunction;
use datafusion::logical_expr::{Between, BinaryExpr, Case, Expr, ExprSchemable, Operator, lit};

use super::common_type::{Purpose, unify};
use super::scope::Scope;
use super::{
    aggregates, casts, decimals, deferred, division, floats, functions, operators, patterns,
    time_arithmetic,
};

/// Some corrections repeat a value, so nesting them doubles the size each time. This is far above real use.
const MAX_PARTS: usize = 100_000;

pub struct Corrector<'a> {
    pub scope: Scope<'a>,
    /// The same columns, in the types that DataFusion gave them.
    pub stock_schema: &'a DFSchema,
    /// See [`division::divides_as_fraction`].
    pub fractional_columns: &'a HashSet<String>,
}

impl Corrector<'_> {
    pub fn correct(&self, expression: Expr) -> Result<Expr> {
        let scope = &self.scope;
        // Two corrections depend on what a part was before its own parts were corrected.
        let is_inexact_division = self.is_inexact_division(&expression);
        let counted_time = self.time_cast_to_number(&expression);

        let expression = expression
            .map_children(|part| self.correct(part).map(Transformed::yes))?
            .data;
        let computed = match expression {
            Expr::Literal(ScalarValue::Float64(Some(float)), _) => {
                return Ok(decimals::written_literal(float).unwrap_or(lit(float)));
            }
            Expr::BinaryExpr(BinaryExpr {
                left,
                op: Operator::Divide,
                right,
            }) => division::correct(scope, *left, *right, is_inexact_division)?,
            Expr::BinaryExpr(BinaryExpr { left, op, right }) if op.is_numerical_operators() => {
                operators::correct(scope, *left, op, *right)?
            }
            Expr::BinaryExpr(BinaryExpr { left, op, right }) => {
                return operators::correct(scope, *left, op, *right);
            }
            Expr::Negative(value) => negate(scope, *value)?,
            Expr::Cast(cast) => match counted_time {
                Some(time_type) => Expr::Cast(datafusion::logical_expr::Cast {
                    expr: Box::new(casts::convert(scope, *cast.expr, &time_type)?),
                    ..cast
                }),
                None => written_cast(scope, *cast.expr, cast.field.data_type(), false)?,
            },
            Expr::TryCast(cast) => written_cast(scope, *cast.expr, cast.field.data_type(), true)?,
            Expr::ScalarFunction(mut call) => match deferred::operator_of(&call) {
                Some(op) => {
                    operators::correct(scope, call.args.remove(0), op, call.args.remove(0))?
                }
                None => check_size(functions::correct(scope, call)?)?,
            },
            Expr::Between(between) => return check_size(correct_between(scope, between)?),
            Expr::InList(in_list) => return correct_in_list(scope, in_list),
            Expr::Case(case) => return correct_case(scope, case),
            Expr::Like(like) => return patterns::like(scope, like),
            Expr::SimilarTo(like) => return patterns::similar_to(like),
            Expr::AggregateFunction(call) => return aggregates::aggregate(scope, call),
            Expr::WindowFunction(call) => return aggregates::window(scope, *call),
            other => return Ok(other),
        };
        floats::canonical(scope, computed)
    }

    fn is_inexact_division(&self, expression: &Expr) -> bool {
        if !matches!(
            expression,
            Expr::BinaryExpr(BinaryExpr {
                op: Operator::Divide,
                ..
            })
        ) {
            return false;
        }
        match expression.get_type(self.stock_schema) {
            Ok(stock) if stock.is_integer() => {
                division::divides_as_fraction(expression, self.fractional_columns)
            }
            Ok(stock) => stock.is_floating(),
            Err(_) => false,
        }
    }

    /// A time that is cast to a number counts the unit that DataFusion gave it. This returns that type of time.
    fn time_cast_to_number(&self, expression: &Expr) -> Option<DataType> {
        let Expr::Cast(cast) = expression else {
            return None;
        };
        if !cast.field.data_type().is_numeric() {
            return None;
        }
        let stock = cast.expr.get_type(self.stock_schema).ok()?;
        match stock {
            DataType::Timestamp(..) | DataType::Duration(_) => Some(stock),
            _ => None,
        }
    }
}

fn check_size(expression: Expr) -> Result<Expr> {
    let mut parts = 0;
    expression.apply(|_| {
        parts += 1;
        Ok(TreeNodeRecursion::Continue)
    })?;
    if parts > MAX_PARTS {
        return plan_err!(
            "an expression nests too many functions and casts. Compute it in steps, with WITH"
        );
    }
    Ok(expression)
}

fn written_cast(scope: &Scope, mut value: Expr, to: &DataType, null_if_bad: bool) -> Result<Expr> {
    if to.is_string() {
        value = time_arithmetic::shifted_date_as_timestamp(scope, value)?;
    }
    check_size(casts::written(scope, value, to, null_if_bad)?)
}

/// The lowest integer of a type has no opposite in it.
fn negate(scope: &Scope, value: Expr) -> Result<Expr> {
    if scope.type_of(&value)?.is_integer() {
        return operators::correct(scope, lit(0i64), Operator::Minus, value);
    }
    Ok(-value)
}

/// Each end is compared in a type of its own.
fn correct_between(scope: &Scope, between: Between) -> Result<Expr> {
    let from = operators::correct(scope, (*between.expr).clone(), Operator::GtEq, *between.low)?;
    let to = operators::correct(scope, *between.expr, Operator::LtEq, *between.high)?;
    Ok(if between.negated {
        !from.and(to)
    } else {
        from.and(to)
    })
}

fn correct_in_list(scope: &Scope, in_list: InList) -> Result<Expr> {
    let mut values = in_list.list;
    values.insert(0, *in_list.expr);
    let mut list = unify(scope, values, Purpose::Compare)?;
    let wanted = list.remove(0);
    // DataFusion tries the list on no rows, and takes it for constant if that gives single values, as a CASE can.
    let (computed, constants): (Vec<Expr>, Vec<Expr>) =
        list.into_iter().partition(Expr::any_column_refs);
    if computed.is_empty() {
        return Ok(wanted.in_list(constants, in_list.negated));
    }
    let mut tests: Vec<Expr> = computed
        .into_iter()
        .map(|item| wanted.clone().eq(item))
        .collect();
    if !constants.is_empty() {
        tests.push(wanted.in_list(constants, false));
    }
    let is_listed = disjunction(tests).unwrap_or(lit(false));
    Ok(if in_list.negated {
        !is_listed
    } else {
        is_listed
    })
}

fn correct_case(scope: &Scope, case: Case) -> Result<Expr> {
    let mut tests = Vec::new();
    let mut results = Vec::new();
    for (test, result) in case.when_then_expr {
        tests.push(*test);
        results.push(*result);
    }
    let mut operand = None;
    if let Some(value) = case.expr {
        tests.push(*value);
        tests = unify(scope, tests, Purpose::Compare)?;
        operand = tests.pop().map(Box::new);
    }
    results.extend(case.else_expr.map(|result| *result));
    let mut results = unify(scope, results, Purpose::Combine)?;
    let otherwise = if results.len() > tests.len() {
        results.pop().map(Box::new)
    } else {
        None
    };
    let branches = tests
        .into_iter()
        .zip(results)
        .map(|(test, result)| (Box::new(test), Box::new(result)));
    Ok(Expr::Case(Case::new(
        operand,
        branches.collect(),
        otherwise,
    )))
}
