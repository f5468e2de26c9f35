//! One type for values that meet: the sides of a comparison, or the branches of `CASE`, `coalesce` and `UNION`.
//!
//! ```text
//! paid_at < valid_to            overflowed for a far date, and lost digits between units
//! amount > float_column         went through a decimal with 15 places
//! coalesce(account_text, 0)     made numbers of the text, so '007' and '7' became one node
//! ```
//!
//! Upstream: apache/datafusion#8336, #20426, #23045.

use arrow::datatypes::{DataType, TimeUnit};
use datafusion::common::plan_err;
use datafusion::error::Result;
use datafusion::logical_expr::{Expr, cast, lit};

use super::decimals::{self, Digits};
use super::scope::{Scope, constant, text_literal};
use super::uuids::UUID;
use super::{casts, intervals, zones};

#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    /// The results only need to be ordered as the values are.
    Compare,
    /// The results stand for the values.
    Combine,
}

/// The values in one type. Mixes that need no correction are left to DataFusion.
pub fn unify(scope: &Scope, values: Vec<Expr>, purpose: Purpose) -> Result<Vec<Expr>> {
    let types = scope.types_of(&values)?;
    let has = |test: fn(&DataType) -> bool| types.iter().any(test);
    // Text and NULL fit beside anything.
    let has_only = |test: fn(&DataType) -> bool| {
        types.iter().any(test)
            && types
                .iter()
                .all(|own| test(own) || own.is_string() || own.is_null())
    };
    if has_only(DataType::is_numeric) {
        return unify_numbers(scope, values, purpose);
    }
    if has_only(zones::is_moment) {
        if has(|own| matches!(own, DataType::Timestamp(..))) {
            return unify_timestamps(scope, values, &types, purpose);
        }
        return convert_all(scope, values, &DataType::Date32);
    }
    if has(intervals::is_span) && has(DataType::is_numeric) {
        return plan_err!(
            "an interval is not a number. Write INTERVAL '30 days', or EXTRACT(EPOCH FROM gap) for its seconds"
        );
    }
    if has_only(intervals::is_span) {
        return unify_spans(scope, values, &types, purpose);
    }
    if has_only(|own| matches!(own, DataType::Time32(_) | DataType::Time64(_))) {
        return convert_all(scope, values, &DataType::Time64(TimeUnit::Nanosecond));
    }
    if has_only(|own| *own == UUID) {
        return convert_all(scope, values, &UUID);
    }
    if has_only(|own| *own == DataType::Boolean) && !has_text_column(scope, &values)? {
        return convert_all(scope, values, &DataType::Boolean);
    }
    Ok(values)
}

pub fn unify_pair(
    scope: &Scope,
    left: Expr,
    right: Expr,
    purpose: Purpose,
) -> Result<(Expr, Expr)> {
    let mut both = unify(scope, vec![left, right], purpose)?;
    let right = both.remove(1);
    Ok((both.remove(0), right))
}

fn convert_all(scope: &Scope, values: Vec<Expr>, to: &DataType) -> Result<Vec<Expr>> {
    values
        .into_iter()
        .map(|value| casts::convert(scope, value, to))
        .collect()
}

/// Whether some value is text, and not just a literal in quotes.
fn has_text_column(scope: &Scope, values: &[Expr]) -> Result<bool> {
    for value in values {
        if scope.type_of(value)?.is_string() && text_literal(value).is_none() {
            return Ok(true);
        }
    }
    Ok(false)
}

/// A literal in quotes that spells a number, as that number. Anything else stays.
pub fn unquote_number(value: Expr) -> Expr {
    let Some(text) = text_literal(&value).map(str::trim) else {
        return value;
    };
    if let Ok(integer) = text.parse::<i64>() {
        return lit(integer);
    }
    if let Some(decimal) = decimals::parse(text) {
        return lit(decimal);
    }
    text.parse::<f64>().map_or(value, lit)
}

fn unify_numbers(scope: &Scope, values: Vec<Expr>, purpose: Purpose) -> Result<Vec<Expr>> {
    let numbers: Vec<Expr> = values.iter().cloned().map(unquote_number).collect();
    let types = scope.types_of(&numbers)?;
    let has_text = types.iter().any(DataType::is_string);
    if has_text && purpose == Purpose::Combine {
        return convert_all(scope, values, &DataType::Utf8View);
    }
    let has_decimal = types.iter().any(DataType::is_decimal);
    // Text is read in the type of the number beside it, which must not be as narrow as a literal's.
    let has_decimal_literal = numbers
        .iter()
        .zip(&types)
        .any(|(value, own)| own.is_decimal() && value.as_literal().is_some());
    if types.contains(&DataType::Float64)
        || types.contains(&DataType::Float32) && has_decimal
        || has_text && has_decimal_literal
    {
        return convert_all(scope, numbers, &DataType::Float64);
    }
    if has_text || types.contains(&DataType::Float32) {
        return Ok(numbers);
    }
    if !has_decimal {
        let common = match purpose {
            Purpose::Compare => type_that_holds_the_literals(&numbers, &types),
            Purpose::Combine => datafusion::logical_expr::binary::type_union_resolution(&types),
        };
        return match common {
            Some(common) => convert_all(scope, numbers, &common),
            None => Ok(numbers),
        };
    }
    let mut common = Digits { whole: 0, scale: 0 };
    for number in &numbers {
        if let Some(digits) = Digits::of(scope, number)? {
            common = common.with(digits);
        }
    }
    convert_all(scope, numbers, &common.data_type())
}

/// The type of the one integer that is not a literal, if the literals fit in it. A column that needs no cast is
/// compared faster, and its statistics can skip rows.
fn type_that_holds_the_literals(integers: &[Expr], types: &[DataType]) -> Option<DataType> {
    let mut computed = integers
        .iter()
        .zip(types)
        .filter(|(value, _)| value.as_literal().is_none());
    let (_, own) = computed.next().filter(|(_, own)| own.is_integer())?;
    let literals_fit = integers
        .iter()
        .filter_map(Expr::as_literal)
        .all(|literal| literal.cast_to(own).is_ok());
    (computed.next().is_none() && literals_fit).then(|| own.clone())
}

fn unify_timestamps(
    scope: &Scope,
    values: Vec<Expr>,
    types: &[DataType],
    purpose: Purpose,
) -> Result<Vec<Expr>> {
    let has_instant = types.iter().any(zones::is_instant);
    let zone = has_instant.then(|| scope.settings.zone.clone());
    unify_units(scope, values, purpose, |unit| {
        DataType::Timestamp(unit, zone.clone())
    })
}

fn unify_spans(
    scope: &Scope,
    values: Vec<Expr>,
    types: &[DataType],
    purpose: Purpose,
) -> Result<Vec<Expr>> {
    // Months and days must survive in a value that may yet be added to a date, unless it stands in for a gap.
    let has_gap = types.iter().any(|own| matches!(own, DataType::Duration(_)));
    let is_like_a_gap = |(value, own): (&Expr, &DataType)| {
        !matches!(own, DataType::Interval(_))
            || intervals::constant_interval(value).is_some_and(intervals::has_the_fields_of_a_gap)
    };
    if purpose == Purpose::Combine && !(has_gap && values.iter().zip(types).all(is_like_a_gap)) {
        return convert_all(scope, values, &intervals::INTERVAL);
    }
    let lengths = values
        .into_iter()
        .map(|value| intervals::length(scope, value))
        .collect::<Result<_>>()?;
    unify_units(scope, lengths, purpose, DataType::Duration)
}

fn counts_nanoseconds(data_type: &DataType) -> bool {
    matches!(
        data_type,
        DataType::Timestamp(TimeUnit::Nanosecond, _) | DataType::Duration(TimeUnit::Nanosecond)
    )
}

/// The values in the `coarse` type, if the columns have it and the constants lose nothing in it. A column that needs
/// no cast can have rows skipped by its statistics.
fn in_the_columns_own_unit(
    scope: &Scope,
    values: &[Expr],
    fine: &[Expr],
    coarse: DataType,
) -> Result<Option<Vec<Expr>>> {
    let mut converted = Vec::new();
    for (value, fine) in values.iter().zip(fine) {
        if scope.type_of(value)? == coarse {
            converted.push(value.clone());
            continue;
        }
        let Some(exact) = constant(fine) else {
            return Ok(None);
        };
        let rounded = exact.cast_to(&coarse)?;
        if rounded.cast_to(&exact.data_type()).ok() != Some(exact) {
            return Ok(None);
        }
        converted.push(lit(rounded));
    }
    Ok(Some(converted))
}

/// Microseconds hold every year from 1 to 9999. Nanoseconds do not, so they are kept only if every value fits.
fn unify_units(
    scope: &Scope,
    values: Vec<Expr>,
    purpose: Purpose,
    type_in: impl Fn(TimeUnit) -> DataType,
) -> Result<Vec<Expr>> {
    let types = scope.types_of(&values)?;
    if !types.iter().any(counts_nanoseconds) {
        let in_microseconds = convert_all(scope, values.clone(), &type_in(TimeUnit::Microsecond))?;
        if purpose == Purpose::Compare
            && let Some(coarse) = in_the_columns_own_unit(
                scope,
                &values,
                &in_microseconds,
                type_in(TimeUnit::Millisecond),
            )?
        {
            return Ok(coarse);
        }
        return Ok(in_microseconds);
    }
    let in_nanoseconds = convert_all(scope, values.clone(), &type_in(TimeUnit::Nanosecond))?;
    let mut all_fit = true;
    for ((value, converted), own) in values.iter().zip(&in_nanoseconds).zip(&types) {
        // Arrow turns a duration that is too long into NULL.
        let is_lost = |fine: datafusion::common::ScalarValue| {
            fine.is_null() && constant(value).is_some_and(|own| !own.is_null())
        };
        all_fit &=
            counts_nanoseconds(own) || constant(converted).is_some_and(|fine| !is_lost(fine));
    }
    if all_fit {
        return Ok(in_nanoseconds);
    }
    if purpose == Purpose::Combine {
        return convert_all(scope, values, &type_in(TimeUnit::Microsecond));
    }
    // As decimals, nanoseconds reach any year.
    let count = |time: Expr| cast(cast(time, DataType::Int64), DataType::Decimal128(19, 0));
    let mut counts = Vec::new();
    for ((value, fine), own) in values.into_iter().zip(in_nanoseconds).zip(&types) {
        let nanoseconds = if counts_nanoseconds(own) {
            count(fine)
        } else {
            let microseconds = casts::convert(scope, value, &type_in(TimeUnit::Microsecond))?;
            count(microseconds) * cast(lit(1_000), DataType::Decimal128(4, 0))
        };
        counts.push(cast(nanoseconds, DataType::Decimal128(24, 0)));
    }
    Ok(counts)
}
