//! Chooses the correction for an operator, by the types on its two sides.

use arrow::datatypes::DataType;
use datafusion::error::Result;
use datafusion::logical_expr::{Expr, Operator, binary_expr};

use super::common_type::{Purpose, unify_pair, unquote_number};
use super::decimals::{self, Digits};
use super::scope::Scope;
use super::{casts, integers, time_arithmetic};

pub fn is_comparison(op: Operator) -> bool {
    use Operator::*;
    matches!(
        op,
        Eq | NotEq | Lt | LtEq | Gt | GtEq | IsDistinctFrom | IsNotDistinctFrom
    )
}

pub fn correct(scope: &Scope, left: Expr, op: Operator, right: Expr) -> Result<Expr> {
    if is_comparison(op) {
        let (left, right) = unify_pair(scope, left, right, Purpose::Compare)?;
        return Ok(binary_expr(left, op, right));
    }
    if op == Operator::StringConcat {
        return Ok(binary_expr(
            as_text(scope, left)?,
            op,
            as_text(scope, right)?,
        ));
    }
    if !op.is_numerical_operators() {
        return Ok(binary_expr(left, op, right));
    }
    if scope.type_of(&left)?.is_temporal() || scope.type_of(&right)?.is_temporal() {
        return time_arithmetic::correct(scope, left, op, right);
    }
    number_arithmetic(scope, unquote_number(left), op, unquote_number(right))
}

/// A value that is used as text. Text, bytes and lists are left as they are.
pub fn as_text(scope: &Scope, value: Expr) -> Result<Expr> {
    let value = time_arithmetic::shifted_date_as_timestamp(scope, value)?;
    let data_type = scope.type_of(&value)?;
    if data_type.is_primitive() || data_type == DataType::Boolean || data_type == super::uuids::UUID
    {
        return casts::convert(scope, value, &DataType::Utf8View);
    }
    Ok(value)
}

fn number_arithmetic(scope: &Scope, left: Expr, op: Operator, right: Expr) -> Result<Expr> {
    let types = [scope.type_of(&left)?, scope.type_of(&right)?];
    let has_decimal = types.iter().any(DataType::is_decimal);
    let (Some(left_digits), Some(right_digits)) =
        (Digits::of(scope, &left)?, Digits::of(scope, &right)?)
    else {
        if has_decimal && types.iter().any(DataType::is_floating) {
            return Ok(binary_expr(
                decimals::to_float(scope, left)?,
                op,
                decimals::to_float(scope, right)?,
            ));
        }
        return Ok(binary_expr(left, op, right));
    };
    let can_overflow = matches!(op, Operator::Plus | Operator::Minus | Operator::Multiply);
    // No integer type holds both an unsigned 64-bit number and a negative one.
    let has_unsigned = types.contains(&DataType::UInt64);
    let has_signed = types.iter().any(DataType::is_signed_integer);
    if has_decimal || has_unsigned && (can_overflow || has_signed) {
        return decimals::arithmetic(scope, (left, left_digits), op, (right, right_digits));
    }
    if can_overflow {
        return integers::arithmetic(scope, (left, left_digits), op, (right, right_digits));
    }
    Ok(binary_expr(left, op, right))
}
