//! A key that `DISTINCT ON` has twice counts once. DataFusion merges the two, and then takes the wrong columns.

use std::collections::HashSet;

use datafusion::common::tree_node::Transformed;
use datafusion::error::Result;
use datafusion::logical_expr::{Distinct, Expr, LogicalPlan};

pub fn drop_repeated_keys(mut step: LogicalPlan) -> Result<Transformed<LogicalPlan>> {
    let LogicalPlan::Distinct(Distinct::On(distinct)) = &mut step else {
        return Ok(Transformed::no(step));
    };
    keep_first_of_each(&mut distinct.on_expr, |key| key);
    if let Some(order) = &mut distinct.sort_expr {
        keep_first_of_each(order, |key| &key.expr);
    }
    Ok(Transformed::yes(step))
}

pub fn keep_first_of_each<Key>(keys: &mut Vec<Key>, value_of: impl Fn(&Key) -> &Expr) {
    let mut seen = HashSet::new();
    keys.retain(|key| seen.insert(value_of(key).clone().unalias()));
}
