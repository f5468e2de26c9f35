//! Forms that DataFusion knows under another spelling.
//!
//! ```text
//! items[1].qty                  items[1]['qty']
//! t AT TIME ZONE 'UTC'          timezone('UTC', t)
//! INTERVAL (days) DAY           days * INTERVAL '1' DAY
//! mod(a, b)                     a % b
//! FETCH FIRST 5 ROWS ONLY       LIMIT 5
//! ```

use datafusion::error::Result;
use datafusion::sql::sqlparser::ast::{
    AccessExpr, Expr, Function, FunctionArg, FunctionArgExpr, FunctionArguments, Ident,
    LimitClause, ObjectName, Query, Subscript, Value,
};

use super::template::fill;

/// A function's name in PostgreSQL and DuckDB, and in DataFusion.
const FUNCTIONS: [(&str, &str); 5] = [
    ("ceiling", "ceil"),
    ("every", "bool_and"),
    ("sign", "signum"),
    ("variance", "var_samp"),
    ("transaction_timestamp", "now"),
];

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
        Expr::Function(call) => {
            let name = call.name.to_string().to_lowercase();
            if let Some((_, own)) = FUNCTIONS.iter().find(|(written, _)| *written == name) {
                call.name = ObjectName::from(vec![Ident::new(*own)]);
            } else if let ("mod", [dividend, divisor]) = (name.as_str(), &plain_arguments(call)[..])
            {
                *expression = fill(
                    "dividend % divisor",
                    &[("dividend", dividend), ("divisor", divisor)],
                )?;
            }
        }
        _ => {}
    }
    Ok(())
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

fn plain_arguments(call: &Function) -> Vec<&Expr> {
    let mut arguments = Vec::new();
    if let FunctionArguments::List(list) = &call.args {
        for argument in &list.args {
            if let FunctionArg::Unnamed(FunctionArgExpr::Expr(value)) = argument {
                arguments.push(value);
            }
        }
    }
    arguments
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
