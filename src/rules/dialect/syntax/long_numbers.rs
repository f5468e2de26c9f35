//! A number with more digits than a float holds keeps them all.
//!
//! ```text
//! wei = 123456789012345678901    becomes    wei = CAST('123456789012345678901' AS DECIMAL(21, 0))
//! ```
//!
//! Shorter ones survive as floats until `values::decimals` makes them exact.
//!
//! Upstream: apache/datafusion#7121.

use arrow::datatypes::DataType;
use datafusion::error::Result;
use datafusion::sql::sqlparser::ast::{Expr, Value};

use super::template::fill;
use crate::rules::dialect::values::decimals;

/// A float gives back any number of up to this many digits as it was written.
const FLOAT_DIGITS: usize = 15;

/// Whether the number could be changed by a trip through a float, or through 64 bits.
pub fn is_long(number: &str) -> bool {
    let digits = number
        .trim_start_matches(['-', '+', '0', '.'])
        .bytes()
        .filter(u8::is_ascii_digit)
        .count();
    digits > FLOAT_DIGITS && number.parse::<i64>().is_err()
}

pub fn keep_exact(expression: &mut Expr) -> Result<()> {
    let Expr::Value(literal) = expression else {
        return Ok(());
    };
    let Value::Number(written, _) = &literal.value else {
        return Ok(());
    };
    let number = written.replace('_', "");
    if is_long(&number)
        && number.parse::<u64>().is_err()
        && let Some(decimal) = decimals::parse(&number)
        && let DataType::Decimal128(precision, scale) | DataType::Decimal256(precision, scale) =
            decimal.data_type()
    {
        let text = Expr::value(Value::SingleQuotedString(number));
        *expression = fill(
            &format!("CAST(digits AS DECIMAL({precision}, {scale}))"),
            &[("digits", &text)],
        )?;
    }
    Ok(())
}
