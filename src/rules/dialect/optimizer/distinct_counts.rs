//! A sum of decimals keeps its type beside an aggregate with `DISTINCT`.
//!
//! ```text
//! HAVING sum(amount) > 1000 AND count(DISTINCT payee) > 2      failed to compare two decimals of different widths
//! ```
//!
//! DataFusion turns the `DISTINCT` into a second grouping, which can spill to disk. The sum then becomes a sum of sums,
//! which is wider than the type that later steps were planned for. So such a step is left as it is.

use datafusion::common::DFSchema;
use datafusion::common::tree_node::Transformed;
use datafusion::error::Result;
use datafusion::logical_expr::{Expr, ExprSchemable, LogicalPlan};
use datafusion::optimizer::single_distinct_to_groupby::SingleDistinctToGroupBy;
use datafusion::optimizer::{ApplyOrder, OptimizerConfig, OptimizerRule};

/// The name of DataFusion's rule.
pub const REPLACES: &str = "single_distinct_aggregation_to_group_by";

#[derive(Debug)]
pub struct GroupByDistinctValues;

impl OptimizerRule for GroupByDistinctValues {
    fn name(&self) -> &str {
        "group_by_distinct_values"
    }

    fn apply_order(&self) -> Option<ApplyOrder> {
        Some(ApplyOrder::TopDown)
    }

    fn rewrite(
        &self,
        plan: LogicalPlan,
        config: &dyn OptimizerConfig,
    ) -> Result<Transformed<LogicalPlan>> {
        if let LogicalPlan::Aggregate(step) = &plan
            && (step.aggr_expr.iter()).any(|column| sums_decimals(column, step.input.schema()))
        {
            return Ok(Transformed::no(plan));
        }
        SingleDistinctToGroupBy::new().rewrite(plan, config)
    }
}

fn sums_decimals(column: &Expr, input: &DFSchema) -> bool {
    matches!(column, Expr::AggregateFunction(call) if call.func.name() == "sum" && !call.params.distinct)
        && column.get_type(input).is_ok_and(|sum| sum.is_decimal())
}
