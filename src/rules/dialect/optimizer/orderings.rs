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
//! So each step's keys are wrapped in a `CASE` that changes nothing, and that is unlike any other step's. A window's
//! keys are computed in a step of their own first, since DataFusion fails to recognize some long ones in its own sort.
//!
//! Upstream: apache/datafusion#25052, #25506.

use datafusion::common::DFSchema;
use datafusion::common::tree_node::{Transformed, TransformedResult};
use datafusion::error::Result;
use datafusion::logical_expr::expr_rewriter::NamePreserver;
use datafusion::logical_expr::{Aggregate, Expr, LogicalPlan, Projection, Window, col, lit, when};

use crate::rules::dialect::plans::distinct_on::keep_first_of_each;

pub fn keep_apart(plan: LogicalPlan) -> Result<LogicalPlan> {
    let mut step = 0;
    let wrap_keys = |plan: LogicalPlan| {
        step += 1;
        match plan {
            LogicalPlan::Sort(mut sort) if sort.fetch.is_some() => {
                for key in &mut sort.expr {
                    wrap(&mut key.expr, step)?;
                }
                Ok(Transformed::yes(LogicalPlan::Sort(sort)))
            }
            LogicalPlan::Window(window) => with_own_keys(window, step).map(Transformed::yes),
            LogicalPlan::Aggregate(aggregate) => {
                without_repeated_keys(aggregate).map(Transformed::yes)
            }
            other => Ok(Transformed::no(other)),
        }
    };
    plan.transform_up_with_subqueries(wrap_keys).data()
}

/// An aggregate that is ordered by one key twice panics, and the optimizer can make two keys into one.
fn without_repeated_keys(mut aggregate: Aggregate) -> Result<LogicalPlan> {
    for function in &mut aggregate.aggr_expr {
        let name = NamePreserver::new_for_projection().save(function);
        let mut bare = function.clone().unalias_nested().data;
        if let Expr::AggregateFunction(call) = &mut bare {
            keep_first_of_each(&mut call.params.order_by, |key| &key.expr);
        }
        *function = name.restore(bare);
    }
    Ok(LogicalPlan::Aggregate(aggregate))
}

fn with_own_keys(mut window: Window, step: i64) -> Result<LogicalPlan> {
    let mut computed: Vec<Expr> = Vec::new();
    let key_name = |number: usize| format!("__huedense_key_{step}_{number}");
    for function in &mut window.window_expr {
        let name = NamePreserver::new_for_projection().save(function);
        let mut bare = function.clone().unalias_nested().data;
        if let Expr::WindowFunction(call) = &mut bare {
            let order_keys = call.params.order_by.iter_mut().map(|key| &mut key.expr);
            for key in call.params.partition_by.iter_mut().chain(order_keys) {
                if key.any_column_refs() && key.try_as_col().is_none() {
                    if !computed.contains(key) {
                        computed.push(key.clone());
                    }
                    let number = computed.iter().take_while(|&other| other != key).count();
                    *key = col(key_name(number));
                }
                wrap(key, step)?;
            }
        }
        *function = name.restore(bare);
    }
    if computed.is_empty() {
        return Ok(LogicalPlan::Window(window));
    }

    let columns = |plan: &DFSchema| plan.columns().into_iter().map(Expr::Column).collect();
    let mut with_keys: Vec<Expr> = columns(window.input.schema());
    for (number, key) in computed.into_iter().enumerate() {
        with_keys.push(key.alias(key_name(number)));
    }
    let input = LogicalPlan::Projection(Projection::try_new(with_keys, window.input)?);
    let rebuilt = LogicalPlan::Window(Window::try_new(window.window_expr, input.into())?);
    Projection::try_new(columns(&window.schema), rebuilt.into()).map(LogicalPlan::Projection)
}

fn wrap(key: &mut Expr, step: i64) -> Result<()> {
    if key.any_column_refs() {
        *key = when(lit(step).gt(lit(0i64)), key.clone().unalias()).end()?;
    }
    Ok(())
}
