//! Chooses the correction for a call of a scalar function, by its name.

use arrow::datatypes::DataType;
use datafusion::common::{ScalarValue, plan_err};
use datafusion::error::Result;
use datafusion::functions::{core, math};
use datafusion::logical_expr::expr::ScalarFunction;
use datafusion::logical_expr::{Expr, Operator, binary_expr, lit, when};

use super::common_type::{Purpose, unify, unify_pair, unquote_number};
use super::decimals::{self, Digits};
use super::operators::as_text;
use super::scope::{Scope, constant, constant_text};
use super::{bins, casts, date_diff, date_parts, formats, json, regexes, structs, time_functions};

pub fn correct(scope: &Scope, mut call: ScalarFunction) -> Result<Expr> {
    let name = call.name().to_owned();
    let first_text = call.args.first().and_then(constant_text);
    if name == "to_char" || name == "to_date" || name.starts_with("to_timestamp") {
        formats::prepare(scope, &mut call)?;
    }
    let arguments = &mut call.args;
    match (name.as_str(), arguments.len(), first_text) {
        ("date_part", 2, Some(field)) => {
            return date_parts::date_part(scope, &field, arguments.remove(1));
        }
        ("date_trunc", 2, Some(field)) => {
            return date_parts::date_trunc(scope, &field, arguments.remove(1));
        }
        ("date_diff", ..) => return date_diff::date_diff(scope, arguments),
        ("date_bin", ..) => return bins::date_bin(scope, call),
        ("time_bucket", ..) => return bins::time_bucket(scope, arguments),
        ("strftime", ..) => return formats::strftime(scope, arguments),
        ("strptime", ..) => return formats::strptime(scope, arguments),
        ("epoch_ms", 1, _) => return time_functions::epoch_ms(scope, arguments.remove(0)),
        ("to_date", 1, _) if !scope.type_of(&arguments[0])?.is_numeric() => {
            return casts::convert(scope, arguments.remove(0), &DataType::Date32);
        }
        ("regexp_replace", ..) => return Ok(regexes::correct_replacement(call)),
        ("regexp_extract", ..) => return regexes::extract(arguments),
        ("regexp_substring", ..) => return regexes::substring(arguments),
        ("json_extract", ..) => return json::extract(scope, arguments, false),
        ("json_extract_string", ..) => return json::extract(scope, arguments, true),
        ("character_length", 1, _)
            if matches!(scope.type_of(&arguments[0])?, DataType::List(_)) =>
        {
            return plan_err!(
                "length counts the characters of text. For a list, write cardinality(list)"
            );
        }
        ("log", 1 | 2, _) => return logarithm(scope, call.args),
        ("shown_cast", 2, _) => return Ok(arguments.remove(0)),
        ("timezone", 2, _) => {
            return time_functions::at_time_zone(scope, &arguments[0], arguments[1].clone());
        }
        ("from_unixtime", 1, _) => {
            return time_functions::from_unixtime(scope, arguments.remove(0));
        }
        ("make_timestamp", ..) => return time_functions::make_timestamp(scope, call.args),
        ("age", ..) => return time_functions::age(scope, call.args),
        ("now", ..) => {
            return casts::convert(scope, Expr::ScalarFunction(call), &scope.instant_type());
        }
        _ if name.starts_with("to_timestamp") => return time_functions::to_timestamp(scope, call),
        ("get_field", 2.., _) => return structs::get_field(scope, arguments.remove(0), call.args),
        ("nullif", 2, _) => return null_if(scope, arguments.remove(0), arguments.remove(0)),
        ("coalesce" | "nvl", ..) => {
            return Ok(core::coalesce().call(unify(scope, call.args, Purpose::Combine)?));
        }
        ("greatest", ..) => return extreme(scope, call.args, Operator::GtEq),
        ("least", ..) => return extreme(scope, call.args, Operator::LtEq),
        ("make_array", ..) => call.args = unify(scope, call.args, Purpose::Combine)?,
        ("array_has", 2, _) => {
            call.args = list_and_item(scope, arguments.remove(0), arguments.remove(0))?
        }
        // These take a NULL list for an empty one.
        ("array_has_any" | "array_has_all", 2, _) => {
            literals_as_floats(scope, arguments)?;
            return when(
                arguments[1].clone().is_not_null(),
                Expr::ScalarFunction(call),
            )
            .end();
        }
        ("concat" | "concat_ws", ..) => {
            call.args = call
                .args
                .into_iter()
                .map(|value| as_text(scope, value))
                .collect::<Result<_>>()?;
        }
        ("round" | "trunc" | "ceil" | "floor" | "abs", 1.., _) => {
            prepare_rounding(scope, &name, arguments)?
        }
        // On decimals, this would round its result to the argument's places.
        ("power", ..) => {
            call.args = call
                .args
                .into_iter()
                .map(|value| decimals::to_float(scope, value))
                .collect::<Result<_>>()?;
        }
        _ => literals_as_floats(scope, arguments)?,
    }
    Ok(Expr::ScalarFunction(call))
}

/// DataFusion divides two natural logarithms, which puts `log(1000)` just under 3.
fn logarithm(scope: &Scope, mut arguments: Vec<Expr>) -> Result<Expr> {
    let base = (arguments.len() == 2).then(|| arguments.remove(0));
    let is_binary = base.as_ref().and_then(constant) == Some(ScalarValue::from(2i64));
    let function = if is_binary {
        math::log2()
    } else {
        math::log10()
    };
    let of = |value: Expr| decimals::to_float(scope, value).map(|value| function.call(vec![value]));
    let of_value = of(arguments.remove(0))?;
    match base {
        Some(base) => Ok(of_value / of(base)?),
        None => Ok(of_value),
    }
}

/// The result keeps the first value's own type, whatever it is compared in.
fn null_if(scope: &Scope, value: Expr, other: Expr) -> Result<Expr> {
    let (left, right) = unify_pair(scope, value.clone(), other, Purpose::Compare)?;
    if left == value && scope.type_of(&left)? == scope.type_of(&right)? {
        return Ok(core::nullif().call(vec![left, right]));
    }
    when(left.eq(right).is_not_true(), value).end()
}

/// `greatest` or `least`. A value wins if it is `op` the others.
fn extreme(scope: &Scope, values: Vec<Expr>, op: Operator) -> Result<Expr> {
    let function = if op == Operator::GtEq {
        core::greatest()
    } else {
        core::least()
    };
    let types = scope.types_of(&values)?;
    // Beside a number, text is compared as a number.
    let purpose = if types.iter().any(DataType::is_numeric) {
        Purpose::Compare
    } else {
        Purpose::Combine
    };
    let mut values = unify(scope, values, purpose)?;
    if !scope
        .types_of(&values)?
        .iter()
        .any(|own| matches!(own, DataType::Interval(_)))
    {
        return Ok(function.call(values));
    }
    // Arrow orders intervals by their fields, and not by their length.
    let mut winner = values.remove(0);
    for value in values {
        let (own, other) = unify_pair(scope, value.clone(), winner.clone(), Purpose::Compare)?;
        winner = when(
            binary_expr(own, op, other).or(winner.clone().is_null()),
            value,
        )
        .otherwise(winner)?;
    }
    Ok(winner)
}

/// Gives an item the type of the list that it is looked for in, or both a wider one.
fn list_and_item(scope: &Scope, list: Expr, item: Expr) -> Result<Vec<Expr>> {
    let DataType::List(element) = scope.type_of(&list)? else {
        return Ok(vec![list, item]);
    };
    if !element.data_type().is_primitive() {
        return Ok(vec![list, item]);
    }
    let sample = lit(ScalarValue::try_from(element.data_type())?);
    let (sample, item) = unify_pair(scope, sample, item, Purpose::Combine)?;
    Ok(vec![
        scope.plain_cast(list, &DataType::new_list(scope.type_of(&sample)?, true))?,
        item,
    ])
}

fn prepare_rounding(scope: &Scope, name: &str, arguments: &mut [Expr]) -> Result<()> {
    // With any other form of the places, DataFusion plans one type for the result and computes another.
    if let Some(places) = arguments
        .get(1)
        .cloned()
        .map(unquote_number)
        .as_ref()
        .and_then(constant)
        && let Ok(places) = places.cast_to(&DataType::Int32)
    {
        arguments[1] = lit(places);
    }
    let data_type = scope.type_of(&arguments[0])?;
    if data_type.is_signed_integer() {
        arguments[0] = scope.plain_cast(arguments[0].clone(), &DataType::Int64)?;
    }
    // Rounding 999.99 up takes one more digit.
    if data_type.is_decimal()
        && !matches!(name, "abs" | "trunc")
        && let Some(digits) = Digits::of(scope, &arguments[0])?
    {
        let wider = Digits {
            whole: digits.whole + 1,
            scale: digits.scale,
        };
        arguments[0] = scope.plain_cast(arguments[0].clone(), &wider.data_type())?;
    }
    Ok(())
}

/// Most functions compute in floats, so there a literal stays one, unless it stands beside decimals.
pub fn literals_as_floats(scope: &Scope, arguments: &mut [Expr]) -> Result<()> {
    for argument in arguments
        .iter()
        .filter(|argument| argument.as_literal().is_none())
    {
        let holds_decimals = match scope.type_of(argument) {
            Ok(DataType::List(element)) => element.data_type().is_decimal(),
            Ok(other) => other.is_decimal(),
            Err(_) => false,
        };
        if holds_decimals {
            return Ok(());
        }
    }
    for argument in arguments {
        if argument
            .as_literal()
            .is_some_and(|literal| literal.data_type().is_decimal())
        {
            *argument = decimals::to_float(scope, argument.clone())?;
        }
    }
    Ok(())
}
