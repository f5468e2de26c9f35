//! After `unnest`, a column that was unique no longer is.
//!
//! ```text
//! SELECT id, tag FROM (SELECT id, unnest(array_agg(tag)) AS tag FROM edges GROUP BY id) GROUP BY id, tag
//! ```
//!
//! DataFusion still takes `id` to determine `tag` there, and groups by `id` alone. It also adds the columns that it
//! believes to be determined to a `GROUP BY`, and drops a `DISTINCT`. So each such key is passed through a function
//! that changes nothing, and that the planner cannot see through.
//!
//! Upstream: apache/datafusion#24787.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use datafusion::common::tree_node::{Transformed, TreeNode};
use datafusion::error::Result;
use datafusion::logical_expr::planner::{
    PlannedRelation, RelationPlanner, RelationPlannerContext, RelationPlanning,
};
use datafusion::logical_expr::{Expr, LogicalPlan};
use datafusion::sql::sqlparser::ast::TableFactor;

use super::names::project;
use crate::rules::dialect::values::kernel;

/// For the optimizer: hides the keys just above each `unnest`.
pub fn forget_keys(plan: LogicalPlan) -> Result<Transformed<LogicalPlan>> {
    if matches!(plan, LogicalPlan::Unnest(_)) {
        hide_keys(plan)
    } else {
        Ok(Transformed::no(plan))
    }
}

fn hide_keys(plan: LogicalPlan) -> Result<Transformed<LogicalPlan>> {
    let dependencies = plan.schema().functional_dependencies();
    if dependencies.is_empty() {
        return Ok(Transformed::no(plan));
    }
    let mut columns = Vec::new();
    for (position, (qualifier, field)) in plan.schema().iter().enumerate() {
        let mut column = Expr::from((qualifier, field));
        if dependencies
            .iter()
            .any(|dependency| dependency.source_indices.contains(&position))
        {
            let same = kernel::call(
                "unnest of grouped rows",
                vec![column],
                field.data_type().clone(),
                |keys| Ok(keys[0].clone()),
            );
            column = same.alias_qualified(qualifier.cloned(), field.name());
        }
        columns.push(column);
    }
    project(plan, columns).map(Transformed::yes)
}

/// For the SQL planner: hides the keys of each table in `FROM` that holds an `unnest`.
#[derive(Debug, Default)]
pub struct TablePlanner {
    /// Asking for a table's usual plan calls this planner again, which must then stand aside.
    is_asking: AtomicBool,
}

impl RelationPlanner for TablePlanner {
    fn plan_relation(
        &self,
        table: TableFactor,
        context: &mut dyn RelationPlannerContext,
    ) -> Result<RelationPlanning> {
        if self.is_asking.fetch_not(Relaxed) {
            return Ok(RelationPlanning::Original(Box::new(table)));
        }
        let mut plan = context.plan(table)?;
        if plan.exists(|step| Ok(matches!(step, LogicalPlan::Unnest(_))))? {
            plan = hide_keys(plan)?.data;
        }
        Ok(RelationPlanning::Planned(Box::new(PlannedRelation::new(
            plan, None,
        ))))
    }
}
