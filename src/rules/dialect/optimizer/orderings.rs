//! Each window, and each sort with a limit, does its own sorting.
//!
//! DataFusion skips a sort if it can deduce the order from an earlier one, and some of its deductions are false:
//!
//! ```text
//! ORDER BY CAST(t AS TIME)                  after a sort by t
//! rank() OVER (ORDER BY b.k, a.y)           after a join of two sorted inputs
//! array_agg(x) OVER (ORDER BY x)            beside a window in the opposite order, whose sort it read backward
//! ```
//!
//! So each step's keys are wrapped in a `CASE` that changes nothing, and that is unlike any other step's.
//!
//! Upstream: apache/datafusion#25052, #25506.

use datafusion::common::tree_node::{Transformed, TransformedResult};
use datafusion::error::Result;
use datafusion::logical_expr::expr_rewriter::NamePreserver;
use datafusion::logical_expr::{Expr, LogicalPlan, lit, when};

pub fn keep_apart(plan: LogicalPlan) -> Result<LogicalPlan> {
    let mut step = 0;
    let wrap_keys = |mut plan: LogicalPlan| {
        step += 1;
        match &mut plan {
            LogicalPlan::Sort(sort) if sort.fetch.is_some() => {
                for key in &mut sort.expr {
                    wrap(&mut key.expr, step)?;
                }
            }
            LogicalPlan::Window(window) => {
                for function in &mut window.window_expr {
                    wrap_window_keys(function, step)?;
                }
            }
            _ => return Ok(Transformed::no(plan)),
        }
        Ok(Transformed::yes(plan))
    };
    plan.transform_up_with_subqueries(wrap_keys).data()
}

fn wrap_window_keys(function: &mut Expr, step: i64) -> Result<()> {
    let name = NamePreserver::new_for_projection().save(function);
    let mut bare = function.clone().unalias_nested().data;
    if let Expr::WindowFunction(call) = &mut bare {
        for key in &mut call.params.partition_by {
            wrap(key, step)?;
        }
        for key in &mut call.params.order_by {
            wrap(&mut key.expr, step)?;
        }
    }
    *function = name.restore(bare);
    Ok(())
}

fn wrap(key: &mut Expr, step: i64) -> Result<()> {
    if key.any_column_refs() {
        *key = when(lit(step).gt(lit(0i64)), key.clone().unalias()).end()?;
    }
    Ok(())
}
