//! A window step sorts its rows once, so all its functions must have the same keys.

use std::sync::Arc;

use datafusion::error::Result;
use datafusion::logical_expr::expr::WindowFunction;
use datafusion::logical_expr::{Expr, LogicalPlan, Window};

/// The call in one of a window step's columns.
pub fn call_in(column: &Expr) -> Option<&WindowFunction> {
    match column {
        Expr::Alias(alias) => call_in(&alias.expr),
        Expr::WindowFunction(call) => Some(call),
        _ => None,
    }
}

pub fn have_same_keys(one: &Expr, other: &Expr) -> bool {
    let keys =
        |column| call_in(column).map(|call| (&call.params.partition_by, &call.params.order_by));
    keys(one) == keys(other)
}

/// One step for each run of functions with the same keys, for a step whose keys a correction may have changed.
pub fn split(window: Window) -> Result<LogicalPlan> {
    let mut plan = Arc::unwrap_or_clone(window.input);
    for functions in window.window_expr.chunk_by(have_same_keys) {
        plan = LogicalPlan::Window(Window::try_new(functions.to_vec(), Arc::new(plan))?);
    }
    Ok(plan)
}
