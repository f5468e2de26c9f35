//! Forms that DataFusion knows under another spelling.
//!
//! ```text
//! items[1].qty                  items[1]['qty']
//! t AT TIME ZONE 'UTC'          timezone('UTC', t)
//! INTERVAL (days) DAY           days * INTERVAL '1' DAY
//! INTERVAL '01:30:00'           INTERVAL '01 hours 30 minutes 00 seconds'
//! meta ->> 'device'             json_extract_string(meta, 'device')
//! substring(x FROM 'a(.)')      regexp_substring(x, 'a(.)')
//! CAST(x AS FLOAT(53))          CAST(x AS DOUBLE)
//! FETCH FIRST 5 ROWS ONLY       LIMIT 5
//! GROUP BY a, b WITH ROLLUP     GROUP BY ROLLUP (a, b)
//! ```

use datafusion::error::Result;
use datafusion::sql::sqlparser::ast::{
    AccessExpr, BinaryOperator, DataType, ExactNumberInfo, Expr, GroupByExpr, GroupByWithModifier,
    Interval, LimitClause, Query, Select, Subscript, Value,
};

use super::template::fill;
use crate::rules::dialect::values::interval_text;

/// The bits of precision in a 32-bit float.
const SINGLE_PRECISION: u64 = 24;

pub fn respell(expression: &mut Expr) -> Result<()> {
    match expression {
        Expr::CompoundFieldAccess { root, access_chain } => {
            fields_as_subscripts(root, access_chain)
        }
        Expr::AtTimeZone {
            timestamp,
            time_zone,
        } => {
            *expression = fill(
                "timezone(zone_name, moment)",
                &[("zone_name", time_zone), ("moment", timestamp)],
            )?;
        }
        Expr::Interval(interval)
            if interval.leading_field.is_some() && is_computed(&interval.value) =>
        {
            let count = std::mem::replace(
                &mut *interval.value,
                Expr::value(Value::SingleQuotedString("1".into())),
            );
            *expression = fill("steps * step", &[("steps", &count), ("step", expression)])?;
        }
        Expr::Interval(interval) if is_computed(&interval.value) => {
            *expression = fill("CAST(words AS INTERVAL)", &[("words", &interval.value)])?;
        }
        Expr::Interval(interval) => units_into_text(interval)?,
        Expr::BinaryOp {
            left,
            op: op @ (BinaryOperator::Arrow | BinaryOperator::LongArrow),
            right,
        } => {
            let call = match op {
                BinaryOperator::Arrow => "json_extract(document, step)",
                _ => "json_extract_string(document, step)",
            };
            *expression = fill(call, &[("document", left), ("step", right)])?;
        }
        Expr::BinaryOp {
            left,
            op: BinaryOperator::PGOverlap,
            right,
        } => {
            *expression = fill(
                "array_has_any(one, other)",
                &[("one", left), ("other", right)],
            )?;
        }
        Expr::Substring {
            expr,
            substring_from: Some(start),
            substring_for: None,
            special,
            ..
        } if is_pattern(start, *special) => {
            *expression = fill(
                "regexp_substring(whole, pattern)",
                &[("whole", expr), ("pattern", start)],
            )?;
        }
        Expr::Cast { data_type, .. } => respell_type(data_type),
        Expr::TypedString(typed) => respell_type(&mut typed.data_type),
        _ => {}
    }
    Ok(())
}

fn respell_type(data_type: &mut DataType) {
    match data_type {
        DataType::Float(ExactNumberInfo::Precision(bits)) if *bits > SINGLE_PRECISION => {
            *data_type = DataType::DoublePrecision;
        }
        DataType::JSON | DataType::JSONB => *data_type = DataType::Text,
        _ => {}
    }
}

/// After `FROM`, text is a pattern. After a comma it may also be a position in quotes.
fn is_pattern(start: &Expr, follows_comma: bool) -> bool {
    matches!(start, Expr::Value(literal) if matches!(
        &literal.value,
        Value::SingleQuotedString(text) if !follows_comma || text.trim().parse::<i64>().is_err()
    ))
}

/// Gives the text every unit, since a window's frame passes on only the text, and takes only text.
fn units_into_text(interval: &mut Interval) -> Result<()> {
    if let Expr::Value(literal) = &mut *interval.value
        && let Value::SingleQuotedString(text) | Value::Number(text, _) = &literal.value
    {
        let text = match &interval.leading_field {
            Some(_) => text.replace('_', ""),
            None => interval_text::with_units(text)?,
        };
        literal.value = Value::SingleQuotedString(text);
    }
    Ok(())
}

pub fn modifiers_as_grouping_sets(select: &mut Select) {
    if let GroupByExpr::Expressions(keys, modifiers) = &mut select.group_by {
        let each_alone = keys.iter().map(|key| vec![key.clone()]).collect();
        match std::mem::take(modifiers)[..] {
            [GroupByWithModifier::Rollup] => *keys = vec![Expr::Rollup(each_alone)],
            [GroupByWithModifier::Cube] => *keys = vec![Expr::Cube(each_alone)],
            _ => {}
        }
    }
}

fn is_computed(count: &Expr) -> bool {
    match count {
        Expr::Value(literal) => matches!(literal.value, Value::Placeholder(_)),
        other => matches!(
            other,
            Expr::Nested(_) | Expr::Identifier(_) | Expr::CompoundIdentifier(_)
        ),
    }
}

/// The names that lead a chain may be a table's and a column's, and DataFusion reads those itself.
fn fields_as_subscripts(root: &Expr, chain: &mut [AccessExpr]) {
    let mut is_leading = matches!(root, Expr::Identifier(_));
    for access in chain {
        match access {
            AccessExpr::Dot(Expr::Identifier(_)) if is_leading => {}
            AccessExpr::Dot(Expr::Identifier(field)) => {
                let index = Expr::value(Value::SingleQuotedString(field.value.clone()));
                *access = AccessExpr::Subscript(Subscript::Index { index });
            }
            _ => is_leading = false,
        }
    }
}

pub fn fetch_as_limit(query: &mut Query) {
    let Some(fetch) = query
        .fetch
        .take_if(|fetch| !fetch.with_ties && !fetch.percent)
    else {
        return;
    };
    let rows = fetch
        .quantity
        .clone()
        .unwrap_or_else(|| Expr::value(Value::Number("1".into(), false)));
    match &mut query.limit_clause {
        None => {
            query.limit_clause = Some(LimitClause::LimitOffset {
                limit: Some(rows),
                offset: None,
                limit_by: vec![],
            })
        }
        Some(LimitClause::LimitOffset {
            limit: limit @ None,
            ..
        }) => *limit = Some(rows),
        Some(_) => query.fetch = Some(fetch),
    }
}
