//! Integer arithmetic never wraps around. It is done in 64 bits, and fails beyond those.
//!
//! ```text
//! quantity * cents      wrapped at the width of the columns
//! ```
//!
//! Upstream: apache/datafusion#17539.

use arrow::compute::kernels::numeric;
use arrow::datatypes::DataType;
use datafusion::common::exec_datafusion_err;
use datafusion::error::Result;
use datafusion::logical_expr::{Expr, Operator, binary_expr, cast};

use super::decimals::{self, Digits};
use super::kernel;
use super::scope::Scope;

/// Every number with this many digits fits in 64 bits.
const SAFE_DIGITS: i32 = 18;

/// `+`, `-` or `*` on two integers that each fit in a signed 64 bits.
pub fn arithmetic(
    scope: &Scope,
    left: (Expr, Digits),
    op: Operator,
    right: (Expr, Digits),
) -> Result<Expr> {
    let most_digits = if op == Operator::Multiply {
        left.1.whole + right.1.whole
    } else {
        left.1.with(right.1).whole + 1
    };
    if most_digits > SAFE_DIGITS && scope.settings.on_cluster {
        return Ok(cast(
            decimals::arithmetic(scope, left, op, right)?,
            DataType::Int64,
        ));
    }
    let left = scope.plain_cast(left.0, &DataType::Int64)?;
    let right = scope.plain_cast(right.0, &DataType::Int64)?;
    if most_digits <= SAFE_DIGITS {
        return Ok(binary_expr(left, op, right));
    }
    Ok(kernel::call(
        format!("checked {op}"),
        vec![left, right],
        DataType::Int64,
        move |operands| {
            let result = match op {
                Operator::Plus => numeric::add(&operands[0], &operands[1]),
                Operator::Minus => numeric::sub(&operands[0], &operands[1]),
                _ => numeric::mul(&operands[0], &operands[1]),
            };
            result.map_err(|error| {
                exec_datafusion_err!(
                    "{error}, which is beyond BIGINT. Cast one side to DECIMAL(38, 0)"
                )
            })
        },
    ))
}
