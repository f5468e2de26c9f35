//! The forms of an expression as it was written, apart from those of its parts. A field that is bound to `_` either is
//! only a spelling, or holds such a part.

use datafusion::common::plan_err;
use datafusion::error::Result;
use datafusion::execution::SessionState;
use datafusion::sql::sqlparser::ast::{
    AccessExpr, BinaryOperator, CastKind, CeilFloorKind, DataType, DateTimeField, ExactNumberInfo,
    Expr, Interval, Subscript, TypedString, Value,
};

use super::function_calls::note_call;
use super::ledger::Forms;

pub fn note_expression(forms: &mut Forms, expression: &Expr, session: &SessionState) -> Result<()> {
    let name = match expression {
        Expr::Identifier(_) | Expr::CompoundIdentifier(_) | Expr::Nested(_) => return Ok(()),
        Expr::Value(literal) => return note_literal(forms, &literal.value),
        Expr::Function(call) => return note_call(forms, call, session),
        Expr::Interval(interval) => return note_interval(forms, interval),
        Expr::TypedString(TypedString {
            data_type,
            value: _,
            uses_odbc_syntax: _,
        }) => {
            return note_type(forms, data_type);
        }
        Expr::Cast {
            kind,
            expr: _,
            data_type,
            array,
            format,
        } => {
            forms.note_each([
                (*kind == CastKind::SafeCast, "SAFE_CAST"),
                (*array, "the type ARRAY"),
                (format.is_some(), "CAST with FORMAT"),
            ])?;
            return note_type(forms, data_type);
        }
        Expr::BinaryOp { left, op, right: _ } => {
            forms.note_each([(matches!(**left, Expr::Tuple(_)), "a comparison of rows")])?;
            return note_operator(forms, op);
        }
        Expr::UnaryOp { op, expr: _ } => &format!("{op} before a value"),
        Expr::CompoundFieldAccess {
            root: _,
            access_chain,
        } => {
            let is_slice = |access: &AccessExpr| {
                matches!(access, AccessExpr::Subscript(Subscript::Slice { .. }))
            };
            return forms.note_each([(access_chain.iter().any(is_slice), "a slice of a list")]);
        }
        Expr::IsNull(_) | Expr::IsNotNull(_) => "IS NULL",
        Expr::IsTrue(_) | Expr::IsNotTrue(_) => "IS TRUE",
        Expr::IsFalse(_) | Expr::IsNotFalse(_) => "IS FALSE",
        Expr::IsUnknown(_) | Expr::IsNotUnknown(_) => "IS UNKNOWN",
        Expr::IsDistinctFrom(_, _) | Expr::IsNotDistinctFrom(_, _) => "IS DISTINCT FROM",
        Expr::InList {
            expr: _,
            list: _,
            negated: _,
        } => "IN",
        Expr::InSubquery {
            expr,
            subquery: _,
            negated: _,
        } => match **expr {
            Expr::Tuple(_) => "a row IN a subquery",
            _ => "IN a subquery",
        },
        Expr::Between {
            expr: _,
            negated: _,
            low: _,
            high: _,
        } => "BETWEEN",
        Expr::Like {
            negated: _,
            any,
            expr: _,
            pattern: _,
            escape_char,
        }
        | Expr::ILike {
            negated: _,
            any,
            expr: _,
            pattern: _,
            escape_char,
        } => {
            return forms.note_each([(*any, "LIKE ANY"), (escape_char.is_some(), "ESCAPE")]);
        }
        Expr::SimilarTo {
            negated: _,
            expr: _,
            pattern: _,
            escape_char,
        } => {
            return forms.note_each([(escape_char.is_some(), "SIMILAR TO with ESCAPE")]);
        }
        Expr::AnyOp {
            left: _,
            compare_op,
            right,
            is_some: _,
        } => {
            note_operator(forms, compare_op)?;
            if matches!(**right, Expr::Subquery(_)) {
                "ANY of a subquery"
            } else {
                "ANY of a list"
            }
        }
        Expr::AllOp {
            left: _,
            compare_op,
            right,
        } => {
            note_operator(forms, compare_op)?;
            if matches!(**right, Expr::Subquery(_)) {
                "ALL of a subquery"
            } else {
                "ALL of a list"
            }
        }
        Expr::Ceil { expr: _, field } | Expr::Floor { expr: _, field } => match field {
            CeilFloorKind::DateTimeField(DateTimeField::NoDateTime) => return Ok(()),
            _ => "ceil or floor to a unit",
        },
        Expr::Trim {
            trim_where: _,
            trim_what,
            expr: _,
            trim_characters,
        } => {
            let lists =
                trim_characters.as_ref().map_or(0, Vec::len) + usize::from(trim_what.is_some());
            return forms.note_each([(lists > 1, "trim with several lists of characters")]);
        }
        // These are calls, which `typed` finds.
        Expr::AtTimeZone {
            timestamp: _,
            time_zone: _,
        }
        | Expr::Extract {
            field: _,
            syntax: _,
            expr: _,
        }
        | Expr::Position { expr: _, r#in: _ }
        | Expr::Substring {
            expr: _,
            substring_from: _,
            substring_for: _,
            special: _,
            shorthand: _,
        }
        | Expr::Overlay {
            expr: _,
            overlay_what: _,
            overlay_from: _,
            overlay_for: _,
        }
        | Expr::Array(_)
        | Expr::Tuple(_)
        | Expr::Dictionary(_)
        | Expr::Map(_)
        | Expr::Named { expr: _, name: _ } => return Ok(()),
        Expr::Struct { values: _, fields } => {
            return forms.note_each([(!fields.is_empty(), "STRUCT with types")]);
        }
        Expr::Case {
            case_token: _,
            end_token: _,
            operand: _,
            conditions: _,
            else_result: _,
        } => "CASE",
        Expr::Exists {
            subquery: _,
            negated: _,
        } => "EXISTS",
        Expr::Subquery(_) => "a subquery as a value",
        Expr::GroupingSets(_) => "GROUPING SETS",
        Expr::Cube(_) => "CUBE",
        Expr::Rollup(_) => "ROLLUP",
        // These are refused as a whole, so their fields need no reading.
        Expr::JsonAccess { .. } => "a path after a colon",
        Expr::InUnnest { .. } | Expr::MemberOf(_) => "IN UNNEST",
        Expr::RLike { .. } => "RLIKE or REGEXP",
        Expr::Convert { .. } => "CONVERT",
        Expr::Collate { .. } => "COLLATE",
        Expr::Lambda(_) => "a lambda",
        Expr::IsNormalized { .. }
        | Expr::Prefixed { .. }
        | Expr::MatchAgainst { .. }
        | Expr::Wildcard(_)
        | Expr::QualifiedWildcard(..)
        | Expr::OuterJoin(_)
        | Expr::Prior(_) => {
            return plan_err!("{expression} is not supported. Write it as in PostgreSQL or DuckDB");
        }
    };
    forms.note(name)
}

/// The operators that DataFusion plans as such are found by `typed`, with their types.
fn note_operator(forms: &mut Forms, op: &BinaryOperator) -> Result<()> {
    use BinaryOperator::*;
    match op {
        Plus | Minus | Multiply | Divide | Modulo | StringConcat | PGRegexMatch | PGRegexIMatch
        | PGRegexNotMatch | PGRegexNotIMatch | BitwiseAnd | BitwiseOr => Ok(()),
        _ => forms.note(&format!("the operator {op}")),
    }
}

fn note_literal(forms: &mut Forms, literal: &Value) -> Result<()> {
    match literal {
        Value::Number(_, is_long) => forms.note_each([(*is_long, "L after a number")]),
        Value::SingleQuotedString(_) | Value::Boolean(_) | Value::Null | Value::Placeholder(_) => {
            Ok(())
        }
        Value::EscapedStringLiteral(_) => forms.note("text with E before it"),
        Value::DollarQuotedString(_) => forms.note("text in dollar quotes"),
        Value::HexStringLiteral(_) => forms.note("a hexadecimal literal"),
        _ => forms.note("text with this prefix or these quotes"),
    }
}

fn note_interval(forms: &mut Forms, interval: &Interval) -> Result<()> {
    let Interval {
        value,
        leading_field,
        leading_precision,
        last_field,
        fractional_seconds_precision,
    } = interval;
    let has_precision = leading_precision.is_some() || fractional_seconds_precision.is_some();
    let is_of_seconds = matches!(
        leading_field,
        None | Some(DateTimeField::Second | DateTimeField::Seconds)
    );
    let has_fraction = matches!(**value, Expr::Value(_)) && value.to_string().contains('.');
    forms.note_each([
        (true, "INTERVAL"),
        (
            has_precision || last_field.is_some(),
            "INTERVAL with a precision or TO",
        ),
        (
            has_fraction && !is_of_seconds,
            "INTERVAL with a fraction before its unit",
        ),
    ])
}

/// A type's form is its name. A length or a precision that DataFusion does not read is a form of its own.
fn note_type(forms: &mut Forms, data_type: &DataType) -> Result<()> {
    use DataType::*;
    let written = data_type.to_string().to_uppercase();
    let name = match data_type {
        Array(_) => "ARRAY".to_owned(),
        Struct(..) => "STRUCT".to_owned(),
        Varchar(Some(_)) | CharacterVarying(Some(_)) | String(Some(_)) | Char(_) | Character(_) => {
            return forms.note("a type of text with a length");
        }
        Float(ExactNumberInfo::PrecisionAndScale(..)) => "FLOAT with a scale".to_owned(),
        Timestamp(Some(precision), _) if ![0, 3, 6, 9].contains(precision) => {
            "TIMESTAMP with this precision".to_owned()
        }
        Time(Some(_), _) => "TIME with a precision".to_owned(),
        Interval {
            fields: None,
            precision: None,
        } => written,
        Interval {
            fields: _,
            precision: _,
        } => return forms.note("INTERVAL with a precision or TO"),
        _ => match written.split_once('(').zip(written.split_once(')')) {
            Some(((before, _), (_, after))) => format!("{before}{after}"),
            None => written,
        },
    };
    forms.note(&format!("the type {name}"))
}
