//! `IS NOT DISTINCT FROM` becomes a join's key only after the optimizer has run.
//!
//! A join has one setting for whether NULL matches NULL, and the optimizer mixes keys of both kinds under it:
//!
//! ```text
//! a JOIN b ON a.x IS NOT DISTINCT FROM b.x JOIN c ON c.k = a.k      lost the rows in which x is NULL
//! ```
//!
//! So it is shown `NOT (a.x IS DISTINCT FROM b.x)`, which it leaves alone.

use datafusion::common::NullEquality;
use datafusion::common::tree_node::{Transformed, TreeNode};
use datafusion::error::Result;
use datafusion::logical_expr::utils::{
    can_hash, conjunction, find_valid_equijoin_key_pair, split_conjunction_owned,
};
use datafusion::logical_expr::{
    BinaryExpr, Expr, ExprSchemable, Join, LogicalPlan, Operator, binary_expr,
};
use datafusion::optimizer::{ApplyOrder, OptimizerConfig, OptimizerRule};

#[derive(Debug)]
pub struct HideNullKeys;

impl OptimizerRule for HideNullKeys {
    fn name(&self) -> &str {
        "hide_null_keys"
    }

    fn apply_order(&self) -> Option<ApplyOrder> {
        Some(ApplyOrder::BottomUp)
    }

    fn rewrite(
        &self,
        plan: LogicalPlan,
        _: &dyn OptimizerConfig,
    ) -> Result<Transformed<LogicalPlan>> {
        if !matches!(plan, LogicalPlan::Filter(_) | LogicalPlan::Join(_)) {
            return Ok(Transformed::no(plan));
        }
        plan.map_expressions(|condition| condition.transform_up(hide))
    }
}

fn hide(part: Expr) -> Result<Transformed<Expr>> {
    match part {
        Expr::BinaryExpr(BinaryExpr {
            left,
            op: Operator::IsNotDistinctFrom,
            right,
        }) => Ok(Transformed::yes(!binary_expr(
            *left,
            Operator::IsDistinctFrom,
            *right,
        ))),
        other => Ok(Transformed::no(other)),
    }
}

/// Makes keys of the hidden conditions of a join that has no other keys, and would compare all pairs of rows.
pub fn join_on_them(plan: LogicalPlan) -> Result<Transformed<LogicalPlan>> {
    let mut join = match plan {
        LogicalPlan::Join(join) if join.on.is_empty() => join,
        other => return Ok(Transformed::no(other)),
    };
    let mut others = Vec::new();
    for condition in join
        .filter
        .take()
        .map(split_conjunction_owned)
        .unwrap_or_default()
    {
        match hidden_key(&condition, &join)? {
            Some(key) => join.on.push(key),
            None => others.push(condition),
        }
    }
    join.filter = conjunction(others);
    if !join.on.is_empty() {
        join.null_equality = NullEquality::NullEqualsNull;
    }
    Ok(Transformed::yes(LogicalPlan::Join(join)))
}

fn hidden_key(condition: &Expr, join: &Join) -> Result<Option<(Expr, Expr)>> {
    if let Expr::Not(inner) = condition
        && let Expr::BinaryExpr(BinaryExpr {
            left,
            op: Operator::IsDistinctFrom,
            right,
        }) = &**inner
        && let Some(key) =
            find_valid_equijoin_key_pair(left, right, join.left.schema(), join.right.schema())?
        && can_hash(&key.0.get_type(join.left.schema())?)
    {
        return Ok(Some(key));
    }
    Ok(None)
}
