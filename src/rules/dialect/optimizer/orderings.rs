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
//! So each step's keys are wrapped in a `CASE` that changes nothing, and that is unlike any other step's. The
//! keys are computed in a step of their own first, since DataFusion fails to recognize some long ones in its own sort.
//!
//! Upstream: apache/datafusion#25052, #25506.

use std::sync::Arc;

use datafusion::common::tree_node::{Transformed, TransformedResult};
use datafusion::error::Result;
use datafusion::logical_expr::{
    Aggregate, Expr, LogicalPlan, Projection, Sort, Window, col, lit, when,
};

use crate::rules::dialect::plans::distinct_on::keep_first_of_each;
use crate::rules::dialect::plans::names::{change_call, columns_of, project};

pub fn keep_apart(plan: LogicalPlan) -> Result<LogicalPlan> {
    let mut step = 0;
    let wrap_keys = |plan: LogicalPlan| {
        step += 1;
        match plan {
            LogicalPlan::Sort(sort) if sort.fetch.is_some() => {
                sort_with_own_keys(sort, step).map(Transformed::yes)
            }
            LogicalPlan::Window(window) => window_with_own_keys(window, step).map(Transformed::yes),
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
        change_call(function, |bare| {
            if let Expr::AggregateFunction(call) = bare {
                keep_first_of_each(&mut call.params.order_by, |key| &key.expr);
            }
            Ok(())
        })?;
    }
    Ok(LogicalPlan::Aggregate(aggregate))
}

fn sort_with_own_keys(mut sort: Sort, step: i64) -> Result<LogicalPlan> {
    let mut keys = OwnKeys::new(step);
    for key in &mut sort.expr {
        keys.replace(&mut key.expr)?;
    }
    if keys.computed.is_empty() {
        return Ok(LogicalPlan::Sort(sort));
    }
    let without_keys = columns_of(&sort.input);
    sort.input = keys.added_to(sort.input)?;
    project(LogicalPlan::Sort(sort), without_keys)
}

fn window_with_own_keys(mut window: Window, step: i64) -> Result<LogicalPlan> {
    let mut keys = OwnKeys::new(step);
    for function in &mut window.window_expr {
        change_call(function, |bare| {
            if let Expr::WindowFunction(call) = bare {
                let order_keys = call.params.order_by.iter_mut().map(|key| &mut key.expr);
                for key in call.params.partition_by.iter_mut().chain(order_keys) {
                    keys.replace(key)?;
                }
            }
            Ok(())
        })?;
    }
    if keys.computed.is_empty() {
        return Ok(LogicalPlan::Window(window));
    }
    let without_keys = columns_of(&LogicalPlan::Window(window.clone()));
    let rebuilt = Window::try_new(window.window_expr, keys.added_to(window.input)?)?;
    project(LogicalPlan::Window(rebuilt), without_keys)
}

/// The keys of one step that are not plain columns.
struct OwnKeys {
    step: i64,
    computed: Vec<Expr>,
}

impl OwnKeys {
    fn new(step: i64) -> Self {
        let computed = Vec::new();
        Self { step, computed }
    }

    fn name(&self, number: usize) -> String {
        format!("__huedense_key_{}_{number}", self.step)
    }

    /// Makes the `key` a wrapped column, unless it is a constant.
    fn replace(&mut self, key: &mut Expr) -> Result<()> {
        if !key.any_column_refs() {
            return Ok(());
        }
        let mut column = key.clone().unalias();
        if column.try_as_col().is_none() {
            let known = self.computed.iter().position(|other| *other == column);
            let number = known.unwrap_or(self.computed.len());
            if known.is_none() {
                self.computed.push(column);
            }
            column = col(self.name(number));
        }
        *key = when(lit(self.step).gt(lit(0i64)), column).end()?;
        Ok(())
    }

    fn added_to(&self, input: Arc<LogicalPlan>) -> Result<Arc<LogicalPlan>> {
        let mut with_keys = columns_of(&input);
        for (number, key) in self.computed.iter().enumerate() {
            with_keys.push(key.clone().alias(self.name(number)));
        }
        Ok(LogicalPlan::Projection(Projection::try_new(with_keys, input)?).into())
    }
}
