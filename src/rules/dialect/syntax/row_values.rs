//! Rows of values are compared column by column, so that a NULL makes the result unknown.
//!
//! ```text
//! (payer, payee) = (a, b)                    payer = a AND payee = b
//! (day, id) < (d, i)                         day < d OR (day = d AND id < i)
//! WHERE (payer, payee) IN (SELECT a, b ...)  WHERE EXISTS (SELECT ... WHERE payer = a AND payee = b)
//! ```
//!
//! DataFusion compares them as structs, in which NULL equals NULL.
//!
//! Upstream: apache/datafusion#21054.

use datafusion::common::plan_err;
use datafusion::error::Result;
use datafusion::sql::sqlparser::ast::{
    BinaryOperator, Expr, Ident, Query, SetExpr, TableFactor, UnaryOperator,
};

use super::precedence::joined;
use super::template::fill;

pub fn compare_by_column(expression: &mut Expr) -> Result<()> {
    match expression {
        Expr::BinaryOp { left, op, right } => {
            if let Some(compared) = compare(left, op, right) {
                *expression = compared;
            }
        }
        Expr::InList {
            expr,
            list,
            negated,
        } => {
            let tests: Option<Vec<Expr>> = list
                .iter()
                .map(|row| compare(expr, &BinaryOperator::Eq, row))
                .collect();
            if let Some(any) = tests.and_then(|tests| joined(tests, BinaryOperator::Or)) {
                *expression = if *negated { not(any) } else { nested(any) };
            }
        }
        Expr::InSubquery { expr, .. } if matches!(**expr, Expr::Tuple(_)) => {
            return plan_err!(
                "(a, b) IN (SELECT ...) works only as a whole condition of WHERE, without NOT. Write it with EXISTS or NOT EXISTS"
            );
        }
        _ => {}
    }
    Ok(())
}

fn nested(inner: Expr) -> Expr {
    Expr::Nested(Box::new(inner))
}

fn not(inner: Expr) -> Expr {
    nested(Expr::UnaryOp {
        op: UnaryOperator::Not,
        expr: Box::new(nested(inner)),
    })
}

fn apply(left: &Expr, op: BinaryOperator, right: &Expr) -> Expr {
    nested(Expr::BinaryOp {
        left: Box::new(left.clone()),
        op,
        right: Box::new(right.clone()),
    })
}

/// `None` unless this compares two rows of one length.
fn compare(left: &Expr, op: &BinaryOperator, right: &Expr) -> Option<Expr> {
    use BinaryOperator::*;
    let (Expr::Tuple(left), Expr::Tuple(right)) = (left, right) else {
        return None;
    };
    if left.len() != right.len() {
        return None;
    }
    let strict = match op {
        Eq | NotEq => None,
        Lt | LtEq => Some(Lt),
        Gt | GtEq => Some(Gt),
        _ => return None,
    };
    let mut columns = left.iter().zip(right).rev();
    let (last_left, last_right) = columns.next()?;
    let mut result = apply(last_left, op.clone(), last_right);
    for (left, right) in columns {
        result = match &strict {
            Some(strict) => apply(
                &apply(left, strict.clone(), right),
                Or,
                &apply(&apply(left, Eq, right), And, &result),
            ),
            None => apply(
                &apply(left, op.clone(), right),
                if *op == Eq { And } else { Or },
                &result,
            ),
        };
    }
    Some(result)
}

/// In a whole condition of `WHERE`, unknown and false both drop the row, so `EXISTS` can stand for `IN`.
pub fn in_subquery_as_exists(condition: &mut Expr) -> Result<()> {
    match condition {
        Expr::Nested(inner) => in_subquery_as_exists(inner)?,
        Expr::BinaryOp {
            left,
            op: BinaryOperator::And | BinaryOperator::Or,
            right,
        } => {
            in_subquery_as_exists(left)?;
            in_subquery_as_exists(right)?;
        }
        Expr::InSubquery {
            expr,
            subquery,
            negated: false,
        } => {
            if let Expr::Tuple(row) = &**expr {
                *condition = exists_row(row, subquery)?;
            }
        }
        _ => {}
    }
    Ok(())
}

fn exists_row(row: &[Expr], rows: &Query) -> Result<Expr> {
    let names: Vec<String> = (0..row.len())
        .map(|column| format!("__row_value_{column}"))
        .collect();
    let candidate = Expr::Tuple(
        names
            .iter()
            .map(|name| Expr::Identifier(Ident::new(name)))
            .collect(),
    );
    let is_same = apply(&Expr::Tuple(row.to_vec()), BinaryOperator::Eq, &candidate);
    let sql = format!(
        "EXISTS (SELECT 1 FROM (SELECT 1) AS __rows ({}) WHERE is_same)",
        names.join(", ")
    );
    let mut exists = fill(&sql, &[("is_same", &is_same)])?;
    if let Expr::Nested(inner) = &mut exists
        && let Expr::Exists { subquery, .. } = &mut **inner
        && let SetExpr::Select(select) = &mut *subquery.body
        && let TableFactor::Derived { subquery, .. } = &mut select.from[0].relation
    {
        **subquery = rows.clone();
    }
    Ok(exists)
}
