//! `x = ANY(list)` is unknown, and not false, if nothing matches and `x` or an item is NULL.
//!
//! The difference shows under `NOT`.

use datafusion::error::Result;
use datafusion::sql::sqlparser::ast::Expr;

use super::template::fill;

const WITH_NULLS: &str = "CASE WHEN has_match THEN true
    WHEN array_length(items) = 0 THEN false
    WHEN wanted IS NULL OR array_length(array_compact(items)) < array_length(items) THEN NULL
    ELSE has_match END";

pub fn mind_nulls(expression: &mut Expr) -> Result<()> {
    if let Expr::AnyOp { left, right, .. } = &*expression
        && !matches!(**right, Expr::Subquery(_))
    {
        *expression = fill(
            WITH_NULLS,
            &[
                ("has_match", expression),
                ("wanted", left),
                ("items", right),
            ],
        )?;
    }
    Ok(())
}
