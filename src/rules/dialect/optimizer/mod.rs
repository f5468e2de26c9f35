//! Corrections to DataFusion's optimizer, and those that must come after it, or it would undo them.

mod folding;
mod guards;
mod null_keys;
mod orderings;

use std::sync::Arc;

use datafusion::catalog::Session;
use datafusion::common::tree_node::TransformedResult;
use datafusion::error::Result;
use datafusion::execution::SessionStateBuilder;
use datafusion::execution::context::QueryPlanner;
use datafusion::logical_expr::LogicalPlan;
use datafusion::optimizer::Optimizer;
use datafusion::physical_plan::ExecutionPlan;
use datafusion::physical_planner::{DefaultPhysicalPlanner, PhysicalPlanner};

/// These two rules move a struct's fields out from under the test for a NULL struct, and confuse columns of one name.
///
/// Upstream: apache/datafusion#25414, #24678.
const LEFT_OUT: [&str; 2] = ["extract_leaf_expressions", "push_down_leaf_projections"];

/// Prepares a session that runs corrected plans.
pub fn for_running(state: SessionStateBuilder) -> SessionStateBuilder {
    let mut rules = Optimizer::new().rules;
    rules.retain(|rule| !LEFT_OUT.contains(&rule.name()));
    for rule in &mut rules {
        if rule.name() == folding::REPLACES {
            *rule = Arc::new(folding::FoldConstants);
        }
    }
    rules.insert(0, Arc::new(null_keys::HideNullKeys));
    state
        .with_optimizer_rules(rules)
        .with_query_planner(Arc::new(LastSteps))
}

#[derive(Debug)]
struct LastSteps;

#[async_trait::async_trait]
impl QueryPlanner for LastSteps {
    async fn create_physical_plan(
        &self,
        plan: &LogicalPlan,
        session: &dyn Session,
    ) -> Result<Arc<dyn ExecutionPlan>> {
        let plan = plan
            .clone()
            .transform_up_with_subqueries(null_keys::join_on_them)
            .data()?;
        let plan = plan
            .transform_up_with_subqueries(guards::guard_step)
            .data()?;
        let plan = orderings::keep_apart(plan)?;
        DefaultPhysicalPlanner::default()
            .create_physical_plan(&plan, session)
            .await
    }
}
