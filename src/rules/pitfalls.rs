//! Refuses the SQL that DataFusion would answer wrongly, and says what to write instead.

use datafusion::common::plan_err;
use datafusion::common::tree_node::{TreeNode, TreeNodeRecursion::Continue};
use datafusion::error::Result;
use datafusion::logical_expr::utils::split_conjunction;
use datafusion::logical_expr::{BinaryExpr, Expr, LogicalPlan, Operator};

pub fn check(plan: &LogicalPlan) -> Result<()> {
    let check_node = |node: &LogicalPlan| {
        node.apply_expressions(|expression| {
            expression.apply(|part| check_part(part, node).map(|()| Continue))?;
            // Only a whole condition of a filter is planned with the rule that a NULL makes NOT IN unknown.
            let conditions = split_conjunction(expression).into_iter();
            if conditions.filter(|condition| !matches!(condition, Expr::InSubquery(_))).any(minds_null_of_in) {
                return plan_err!("NOT IN (SELECT ...) inside a larger condition would ignore NULLs. Write it as NOT EXISTS (SELECT ...)");
            }
            Ok(Continue)
        })
    };
    plan.apply_with_subqueries(check_node).map(drop)
}

fn check_part(part: &Expr, node: &LogicalPlan) -> Result<()> {
    match part {
        Expr::SetComparison(_) => {
            plan_err!("ANY and ALL with a subquery are not supported. Use IN, or compare with (SELECT max(...) ...)")
        }
        Expr::InSubquery(_) | Expr::Exists(_) if matches!(node, LogicalPlan::Projection(_)) => {
            plan_err!(
                "IN (SELECT ...) and EXISTS work only in WHERE. For a color, LEFT JOIN the table and select its key IS NOT NULL"
            )
        }
        // The parser takes all that follows for the right side.
        Expr::BinaryExpr(BinaryExpr { op: Operator::IsDistinctFrom | Operator::IsNotDistinctFrom, right, .. })
            if matches!(**right, Expr::BinaryExpr(BinaryExpr { op: Operator::And | Operator::Or, .. })) =>
        {
            plan_err!("IS DISTINCT FROM needs brackets before AND or OR, as in (a IS DISTINCT FROM b) AND c")
        }
        _ => Ok(()),
    }
}

/// Whether it matters that an IN (SELECT ...) in this condition is unknown and not false.
fn minds_null_of_in(condition: &Expr) -> bool {
    match condition {
        Expr::BinaryExpr(BinaryExpr { left, op: Operator::And | Operator::Or, right }) => {
            minds_null_of_in(left) || minds_null_of_in(right)
        }
        Expr::InSubquery(test) => test.negated,
        other => other.exists(|part| Ok(matches!(part, Expr::InSubquery(_)))).unwrap_or(true),
    }
}
