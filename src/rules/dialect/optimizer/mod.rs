//! Corrections to DataFusion's optimizer, and those that must come after it, or it would undo them.

mod distinct_counts;
mod folding;
pub mod guards;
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

/// The rules of DataFusion's optimizer that run. A rule that an upgrade adds does not run until it is
/// named here, and a test fails until it is named here or among those that are left out.
const WANTED: [&str; 23] = [
    "rewrite_set_comparison",
    "optimize_unions",
    "unions_to_filter",
    folding::REPLACES,
    "replace_distinct_aggregate",
    "eliminate_join",
    "decorrelate_predicate_subquery",
    "scalar_subquery_to_join",
    "decorrelate_lateral_join",
    "extract_equijoin_predicate",
    "eliminate_duplicated_expr",
    "eliminate_filter",
    "eliminate_cross_join",
    "eliminate_limit",
    "propagate_empty_relation",
    "filter_null_join_keys",
    "eliminate_outer_join",
    "push_down_limit",
    "push_down_filter",
    distinct_counts::REPLACES,
    "eliminate_group_by_constant",
    "common_sub_expression_eliminate",
    "optimize_projections",
];

/// Prepares a session that runs corrected plans.
pub fn for_running(state: SessionStateBuilder) -> SessionStateBuilder {
    let mut rules = Optimizer::new().rules;
    rules.retain(|rule| WANTED.contains(&rule.name()));
    for rule in &mut rules {
        if rule.name() == folding::REPLACES {
            *rule = Arc::new(folding::FoldConstants);
        } else if rule.name() == distinct_counts::REPLACES {
            *rule = Arc::new(distinct_counts::GroupByDistinctValues);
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

#[cfg(test)]
mod tests {
    use datafusion::optimizer::Analyzer;
    use datafusion::physical_optimizer::optimizer::PhysicalOptimizer;

    use super::*;

    /// These two rules move a struct's fields out from under the test for a NULL struct, and confuse columns of one name.
    ///
    /// Upstream: apache/datafusion#25414, #24678.
    const LEFT_OUT: [&str; 2] = ["extract_leaf_expressions", "push_down_leaf_projections"];
    /// A plan cannot run without most of these, so all of them run. Read a new one before adding it here.
    const ANALYZER_AND_PHYSICAL_RULES: &str = "resolve_grouping_function type_coercion OutputRequirements \
        aggregate_statistics join_selection LimitedDistinctAggregation FilterPushdown WindowTopN EnsureRequirements \
        CombinePartialFinalAggregate OptimizeAggregateOrder ProjectionPushdown OutputRequirements LimitAggregation \
        LimitPushPastWindows HashJoinBuffering LimitPushdown TopKRepartition ProjectionPushdown PushdownSort \
        EnsureCooperative FilterPushdown(Post) SanityCheckPlan";

    #[test]
    fn every_rule_of_datafusion_is_placed() {
        let logical = Optimizer::new().rules;
        let mut names: Vec<&str> = logical.iter().map(|rule| rule.name()).collect();
        names.retain(|name| !LEFT_OUT.contains(name));
        assert_eq!(names, WANTED);

        let (analyzer, physical) = (Analyzer::new().rules, PhysicalOptimizer::new().rules);
        let names = analyzer.iter().map(|rule| rule.name());
        let names: Vec<&str> = names
            .chain(physical.iter().map(|rule| rule.name()))
            .collect();
        assert_eq!(names.join(" "), ANALYZER_AND_PHYSICAL_RULES);
    }
}
