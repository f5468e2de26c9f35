//! Builds a piece of syntax from SQL of our own, so that a rewrite reads as the SQL that it makes.
//!
//! The user's expressions go in as parsed trees, and never as text.

use std::ops::ControlFlow;

use datafusion::error::Result;
use datafusion::sql::sqlparser::ast::{Expr, visit_expressions_mut};
use datafusion::sql::sqlparser::dialect::GenericDialect;
use datafusion::sql::sqlparser::parser::Parser;

/// The expression `sql`, with each of the named `parts` in place of its name.
pub fn fill(sql: &str, parts: &[(&str, &Expr)]) -> Result<Expr> {
    let mut expression = Parser::new(&GenericDialect)
        .try_with_sql(sql)?
        .parse_expr()?;
    let _ = visit_expressions_mut(&mut expression, |part| {
        if let Expr::Identifier(name) = part
            && let Some((_, replacement)) = parts.iter().find(|(wanted, _)| name.value == *wanted)
        {
            *part = Expr::Nested(Box::new((*replacement).clone()));
        }
        ControlFlow::<()>::Continue(())
    });
    Ok(Expr::Nested(Box::new(expression)))
}
