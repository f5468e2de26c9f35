//! What a number or a name means in `DISTINCT ON` and `ORDER BY`.
//!
//! ```text
//! SELECT DISTINCT ON (1) payer, ...                       took the 1 for a constant, and kept one row in all
//! SELECT round(x) AS x ... ORDER BY abs(x) LIMIT 1        sorted by the rounded x, and not by the table's
//! ```

use std::ops::ControlFlow;

use datafusion::common::plan_err;
use datafusion::error::Result;
use datafusion::sql::sqlparser::ast::{
    Distinct, Expr, Ident, OrderBy, OrderByKind, Select, SelectItem, TableFactor, TableWithJoins,
    Value, visit_expressions_mut,
};

/// `columns_of` gives the names of a table's columns. `is_limited` says whether the order chooses rows.
pub fn resolve(
    select: &mut Select,
    order_by: Option<&mut OrderBy>,
    is_limited: bool,
    columns_of: &dyn Fn(&TableFactor) -> Result<Vec<String>>,
) -> Result<()> {
    let order = match order_by.map(|order_by| &mut order_by.kind) {
        Some(OrderByKind::Expressions(keys)) => Some(keys),
        _ => None,
    };
    let mut keys: Vec<&mut Expr> = Vec::new();
    if let Some(Distinct::On(on)) = &mut select.distinct {
        for key in on.iter_mut() {
            replace_position(key, &select.projection)?;
        }
        keys.extend(on);
    } else if !is_limited {
        return Ok(());
    }
    keys.extend(order.into_iter().flatten().map(|key| &mut key.expr));

    // A name that stands alone is the output's. Inside an expression it is the input's, if the input has it.
    for key in keys
        .into_iter()
        .filter(|key| !matches!(key, Expr::Identifier(_)))
    {
        let outcome = visit_expressions_mut(key, |part| {
            if let Expr::Identifier(name) = part
                && is_new_name(name, &select.projection)
            {
                match in_its_table(name, &select.from, columns_of) {
                    Ok(Some(qualified)) => *part = qualified,
                    Ok(None) => {}
                    Err(error) => return ControlFlow::Break(error),
                }
            }
            ControlFlow::Continue(())
        });
        outcome.break_value().map_or(Ok(()), Err)?;
    }
    Ok(())
}

fn replace_position(key: &mut Expr, outputs: &[SelectItem]) -> Result<()> {
    let Expr::Value(literal) = key else {
        return Ok(());
    };
    let Value::Number(position, _) = &literal.value else {
        return Ok(());
    };
    let values = outputs.iter().map_while(|output| match output {
        SelectItem::UnnamedExpr(value) => Some(value.clone()),
        SelectItem::ExprWithAlias { alias, .. } => Some(Expr::Identifier(alias.clone())),
        _ => None,
    });
    match (1..)
        .zip(values)
        .find(|(own, _): &(u64, _)| position.parse() == Ok(*own))
    {
        Some((_, value)) => *key = value,
        None => {
            return plan_err!(
                "DISTINCT ON ({position}) has no such column before a *. Write the column's name"
            );
        }
    }
    Ok(())
}

/// Whether an output has this name, and is not just the column of that name.
fn is_new_name(name: &Ident, outputs: &[SelectItem]) -> bool {
    outputs.iter().any(|output| match output {
        SelectItem::ExprWithAlias { expr, alias } if alias.value == name.value => {
            !matches!(expr, Expr::Identifier(column) if column.value == name.value)
        }
        _ => false,
    })
}

/// The column of this name, with its table's name before it. `None` if no table has such a column.
fn in_its_table(
    name: &Ident,
    from: &[TableWithJoins],
    columns_of: &dyn Fn(&TableFactor) -> Result<Vec<String>>,
) -> Result<Option<Expr>> {
    for tables in from {
        for table in [&tables.relation]
            .into_iter()
            .chain(tables.joins.iter().map(|join| &join.relation))
        {
            // A lateral table cannot be planned by itself.
            if !columns_of(table).is_ok_and(|columns| columns.contains(&name.value)) {
                continue;
            }
            let table_name = match table {
                TableFactor::Table {
                    alias: Some(alias), ..
                }
                | TableFactor::Derived {
                    alias: Some(alias), ..
                } => Some(&alias.name),
                TableFactor::Table { name, .. } => name.0.last().and_then(|part| part.as_ident()),
                _ => None,
            };
            return match table_name {
                Some(table_name) => Ok(Some(Expr::CompoundIdentifier(vec![
                    table_name.clone(),
                    name.clone(),
                ]))),
                None => plan_err!(
                    "{name} in ORDER BY or DISTINCT ON is both a column and the name of an output. Give the output another name"
                ),
            };
        }
    }
    Ok(None)
}
