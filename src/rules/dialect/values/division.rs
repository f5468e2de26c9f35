//! Which of three kinds a division is: of integers, of decimals or of floats.
//!
//! ```text
//! date_part('hour', t) / 6      is a fraction in PostgreSQL and DuckDB, although date_part gives an integer here
//! 100.0 * failed / attempts     stays in floats, so that no attempts give NaN and do not end the run
//! ```

use std::collections::HashSet;

use arrow::datatypes::DataType;
use datafusion::error::Result;
use datafusion::logical_expr::{Expr, Operator};

use super::scope::Scope;
use super::{decimals, operators};

/// Whether an integer here is a float or a decimal in PostgreSQL. `columns` names the columns for which that is so.
pub fn divides_as_fraction(value: &Expr, columns: &HashSet<String>) -> bool {
    let holds = |part: &Expr| divides_as_fraction(part, columns);
    match value {
        Expr::Column(column) => columns.contains(&column.name),
        Expr::Alias(alias) => holds(&alias.expr),
        Expr::Negative(inner) => holds(inner),
        Expr::BinaryExpr(sum) => {
            sum.op.is_numerical_operators() && (holds(&sum.left) || holds(&sum.right))
        }
        Expr::Case(case) => case
            .when_then_expr
            .iter()
            .map(|(_, then)| then)
            .chain(&case.else_expr)
            .any(|own| holds(own)),
        Expr::ScalarFunction(call) => match call.name() {
            "date_part" | "date_diff" | "round" | "trunc" => true,
            "abs" | "coalesce" | "nullif" | "greatest" | "least" => call.args.iter().any(holds),
            _ => false,
        },
        Expr::AggregateFunction(call) => {
            call.func.name() != "count" && call.params.args.iter().any(holds)
        }
        Expr::WindowFunction(call) => {
            call.fun.name() != "count" && call.params.args.iter().any(holds)
        }
        _ => false,
    }
}

/// `is_inexact` says that the division was one of floats before literals became exact, or must be a fraction.
pub fn correct(scope: &Scope, dividend: Expr, divisor: Expr, is_inexact: bool) -> Result<Expr> {
    let types = [scope.type_of(&dividend)?, scope.type_of(&divisor)?];
    let is_exact = |data_type: &DataType| data_type.is_integer() || data_type.is_decimal();
    let is_scaled_amount =
        types[0].is_decimal() && dividend.as_literal().is_none() && divisor.as_literal().is_some();
    if is_inexact && types.iter().all(is_exact) && !is_scaled_amount {
        return Ok(decimals::to_float(scope, dividend)? / decimals::to_float(scope, divisor)?);
    }
    operators::correct(scope, dividend, Operator::Divide, divisor)
}
