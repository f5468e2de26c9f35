//! Numbers with a point are exact, and decimal arithmetic neither overflows early nor cuts digits off.
//!
//! ```text
//! amount >= 9999.99     was a comparison with the nearest float, and is one with 9999.99
//! amount / 3            kept four more places than amount, and keeps at least twenty
//! wide > fine           overflowed 38 digits, and uses up to 76
//! ```
//!
//! Upstream: apache/datafusion#7121.

use arrow::datatypes::{DECIMAL128_MAX_PRECISION, DECIMAL256_MAX_PRECISION, DataType};
use datafusion::common::ScalarValue;
use datafusion::error::Result;
use datafusion::logical_expr::{Expr, Operator, binary_expr, cast, lit};

use super::scope::Scope;

/// PostgreSQL gives a quotient of everyday numbers about this many places.
const QUOTIENT_SCALE: i32 = 20;
/// A quotient keeps this many places beyond its dividend's, so that small amounts keep their digits.
const QUOTIENT_EXTRA_SCALE: i32 = 12;
/// Factors and divisors are rounded to this, which leaves room for 28 whole digits in a product.
const MAX_OPERAND_SCALE: i32 = 24;
/// Arrow's division adds this many places, and cuts the rest off.
const ARROW_DIVISION_SCALE: i32 = 4;
/// A float that needs more places than this, or more whole digits, was written with an exponent and meant as a float.
const MAX_LITERAL_DIGITS: usize = 19;
/// Arrow divides a decimal's digits by a power of ten in floats, which is exact while the digits are under 2^53.
const FLOAT_DIGITS: i32 = 15;
/// With no more places than this, that covers amounts up to 900 billion.
const EVERYDAY_SCALE: i32 = 4;

/// How many digits an exact number can have before and after its point.
#[derive(Clone, Copy)]
pub struct Digits {
    pub whole: i32,
    pub scale: i32,
}

impl Digits {
    /// `None` unless the value is an integer or a decimal.
    pub fn of(scope: &Scope, value: &Expr) -> Result<Option<Self>> {
        if let Expr::Literal(ScalarValue::Int64(Some(integer)), _) = value {
            return Ok(Some(Self {
                whole: integer.unsigned_abs().to_string().len() as i32,
                scale: 0,
            }));
        }
        Ok(Self::of_type(&scope.type_of(value)?))
    }

    pub fn of_type(data_type: &DataType) -> Option<Self> {
        let (whole, scale) = match *data_type {
            DataType::Int8 | DataType::UInt8 => (3, 0),
            DataType::Int16 | DataType::UInt16 => (5, 0),
            DataType::Int32 | DataType::UInt32 => (10, 0),
            DataType::Int64 => (19, 0),
            DataType::UInt64 => (20, 0),
            DataType::Decimal32(precision, scale)
            | DataType::Decimal64(precision, scale)
            | DataType::Decimal128(precision, scale)
            | DataType::Decimal256(precision, scale) => {
                (i32::from(precision) - i32::from(scale), scale.max(0).into())
            }
            _ => return None,
        };
        Some(Self { whole, scale })
    }

    /// Digits that hold the values of both.
    pub fn with(self, other: Self) -> Self {
        Self {
            whole: self.whole.max(other.whole),
            scale: self.scale.max(other.scale),
        }
    }

    fn total(self) -> i32 {
        (self.whole + self.scale).max(1)
    }

    /// The narrowest decimal type for these digits. A value beyond 76 digits fails its cast.
    pub fn data_type(self) -> DataType {
        self.type_with_room_for(self.total())
    }

    /// The same digits, stored widely enough for results of `digits` digits.
    pub fn type_with_room_for(self, digits: i32) -> DataType {
        if digits.max(self.total()) <= DECIMAL128_MAX_PRECISION.into() {
            return DataType::Decimal128(self.total() as u8, self.scale as i8);
        }
        DataType::Decimal256(
            self.total().min(DECIMAL256_MAX_PRECISION.into()) as u8,
            self.scale as i8,
        )
    }
}

/// A plain number such as `-12.50` as a decimal with just its own digits.
pub fn parse(text: &str) -> Option<ScalarValue> {
    let text = text.trim();
    let unsigned = text.strip_prefix(['-', '+']).unwrap_or(text);
    let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, ""));
    let is_plain = whole
        .bytes()
        .chain(fraction.bytes())
        .all(|byte| byte.is_ascii_digit());
    let significant = whole.trim_start_matches('0').len() + fraction.len();
    if !is_plain
        || whole.len() + fraction.len() == 0
        || significant > DECIMAL256_MAX_PRECISION.into()
    {
        return None;
    }
    let digits = Digits {
        whole: (significant - fraction.len()) as i32,
        scale: fraction.len() as i32,
    };
    ScalarValue::from(text).cast_to(&digits.data_type()).ok()
}

/// The decimal that was written, for a literal that DataFusion read as a float.
///
/// The shortest text that gives the same float is what was written, since `syntax::long_numbers` has already
/// dealt with those that have too many digits for that.
pub fn written_literal(float: f64) -> Option<Expr> {
    let text = if float.fract() == 0.0 {
        format!("{float:.1}")
    } else {
        float.to_string()
    };
    if text
        .trim_start_matches('-')
        .split('.')
        .any(|part| part.len() > MAX_LITERAL_DIGITS)
    {
        return None;
    }
    parse(&text).map(lit)
}

/// The number that a literal holds, as text that reads back exactly.
fn literal_text(value: &Expr) -> Option<String> {
    let text = value.as_literal()?.cast_to(&DataType::Utf8).ok()?;
    Some(text.try_as_str()??.to_owned())
}

/// The float that is nearest to a number.
pub fn to_float(scope: &Scope, value: Expr) -> Result<Expr> {
    if scope.type_of(&value)?.is_decimal() {
        if let Some(float) = literal_text(&value).and_then(|text| text.parse::<f64>().ok()) {
            return Ok(lit(float));
        }
        if let Some(digits) = Digits::of(scope, &value)?
            && digits.total() > FLOAT_DIGITS
            && digits.scale > EVERYDAY_SCALE
        {
            return Ok(cast(cast(value, DataType::Utf8View), DataType::Float64));
        }
    }
    scope.plain_cast(value, &DataType::Float64)
}

/// `+`, `-`, `*`, `/` or `%` on two exact numbers, as decimals.
pub fn arithmetic(
    scope: &Scope,
    left: (Expr, Digits),
    op: Operator,
    right: (Expr, Digits),
) -> Result<Expr> {
    let (left, mut left_digits) = left;
    let (right, mut right_digits) = right;
    if op == Operator::Divide {
        return divide(scope, (left, left_digits), (right, right_digits));
    }
    let room = if op == Operator::Multiply {
        if left_digits.scale + right_digits.scale > 2 * MAX_OPERAND_SCALE {
            left_digits.scale = left_digits.scale.min(MAX_OPERAND_SCALE);
            right_digits.scale = right_digits.scale.min(MAX_OPERAND_SCALE);
        }
        left_digits.total() + right_digits.total() + 1
    } else {
        left_digits.with(right_digits).total() + 1
    };
    let left = scope.plain_cast(left, &left_digits.type_with_room_for(room))?;
    let right = scope.plain_cast(right, &right_digits.type_with_room_for(room))?;
    Ok(binary_expr(left, op, right))
}

fn divide(scope: &Scope, dividend: (Expr, Digits), divisor: (Expr, Digits)) -> Result<Expr> {
    let (divisor, mut divisor_digits) = divisor;
    // Cents to units is the commonest division, and as a product it is exact and fast.
    if let Some(reciprocal) = reciprocal_of_power_of_ten(&divisor)
        && let Some(digits) = Digits::of(scope, &reciprocal)?
    {
        return arithmetic(scope, dividend, Operator::Multiply, (reciprocal, digits));
    }
    let (dividend, dividend_digits) = dividend;
    divisor_digits.scale = divisor_digits.scale.min(MAX_OPERAND_SCALE);
    let scale =
        (dividend_digits.scale.min(MAX_OPERAND_SCALE) + QUOTIENT_EXTRA_SCALE).max(QUOTIENT_SCALE);
    let scaled = Digits {
        whole: dividend_digits.whole,
        scale,
    };
    let room =
        (scaled.total() + ARROW_DIVISION_SCALE + divisor_digits.scale).max(divisor_digits.total());
    let dividend = scope.plain_cast(dividend, &scaled.type_with_room_for(room))?;
    let divisor = scope.plain_cast(divisor, &divisor_digits.type_with_room_for(room))?;
    let quotient = Digits {
        whole: dividend_digits.whole + divisor_digits.scale,
        scale,
    };
    scope.plain_cast(round(dividend / divisor, scale), &quotient.data_type())
}

fn reciprocal_of_power_of_ten(divisor: &Expr) -> Option<Expr> {
    let text = literal_text(divisor)?;
    let (whole, fraction) = text.split_once('.').unwrap_or((&text, ""));
    let zeros = whole.strip_prefix('1')?;
    if zeros.is_empty()
        || !zeros
            .bytes()
            .chain(fraction.bytes())
            .all(|digit| digit == b'0')
    {
        return None;
    }
    parse(&format!("0.{}1", &zeros[1..])).map(lit)
}

/// With any other type of `places`, DataFusion plans one type for the result and computes another.
pub fn round(decimal: Expr, places: i32) -> Expr {
    datafusion::functions::math::round().call(vec![decimal, lit(places)])
}
