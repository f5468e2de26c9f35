//! Clauses that DataFusion parses and then ignores. Each is rewritten or refused.
//!
//! ```text
//! GROUP BY a, b WITH ROLLUP      GROUP BY ROLLUP (a, b)
//! ```

use datafusion::common::plan_err;
use datafusion::error::Result;
use datafusion::sql::sqlparser::ast::{
    Expr, FunctionArgumentClause, FunctionArguments, GroupByExpr, GroupByWithModifier, Query,
    Select, TableFactor,
};

pub fn check_query(query: &Query) -> Result<()> {
    if query.for_clause.is_some() || query.settings.is_some() || query.format_clause.is_some() {
        return plan_err!("FOR, SETTINGS and FORMAT clauses are not supported. Remove them");
    }
    Ok(())
}

pub fn correct_select(select: &mut Select) -> Result<()> {
    if select.prewhere.is_some() {
        return plan_err!("PREWHERE is not supported. Use WHERE");
    }
    if !select.connect_by.is_empty() {
        return plan_err!("CONNECT BY is not supported. Use WITH RECURSIVE");
    }
    if select.exclude.is_some() {
        return plan_err!("EXCLUDE must follow the *, as in SELECT * EXCLUDE (memo)");
    }
    let (keys, modifiers) = match &mut select.group_by {
        GroupByExpr::Expressions(keys, modifiers) => (keys, modifiers),
        GroupByExpr::All(modifiers) => (&mut Vec::new(), modifiers),
    };
    let each_alone = keys.iter().map(|key| vec![key.clone()]).collect();
    match &std::mem::take(modifiers)[..] {
        [] => {}
        [GroupByWithModifier::Rollup] if !keys.is_empty() => *keys = vec![Expr::Rollup(each_alone)],
        [GroupByWithModifier::Cube] if !keys.is_empty() => *keys = vec![Expr::Cube(each_alone)],
        [first, ..] => {
            return plan_err!("{first} is not supported there. Write GROUP BY GROUPING SETS (...)");
        }
    }
    Ok(())
}

pub fn check_table(table: &TableFactor) -> Result<()> {
    match table {
        TableFactor::Table {
            sample: Some(_), ..
        }
        | TableFactor::Derived {
            sample: Some(_), ..
        } => {
            plan_err!("TABLESAMPLE is not supported. Use WHERE, as in WHERE id % 100 = 0")
        }
        TableFactor::Table {
            partitions,
            version,
            ..
        } if !partitions.is_empty() || version.is_some() => {
            plan_err!("PARTITION and AS OF after a table are not supported. Use WHERE")
        }
        TableFactor::Table {
            with_ordinality: true,
            ..
        } => {
            plan_err!("WITH ORDINALITY is not supported. Use row_number() OVER (ORDER BY ...)")
        }
        _ => Ok(()),
    }
}

pub fn check_call(expression: &Expr) -> Result<()> {
    if let Expr::Function(call) = expression
        && call.over.is_some()
        && let FunctionArguments::List(list) = &call.args
        && list
            .clauses
            .iter()
            .any(|clause| matches!(clause, FunctionArgumentClause::OrderBy(_)))
    {
        return plan_err!(
            "ORDER BY inside {}(...) is not supported with OVER. Put it in the OVER clause",
            call.name
        );
    }
    Ok(())
}
