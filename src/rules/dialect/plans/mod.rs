//! Corrections to the shape of a plan, which do not depend on the types of values.

mod decorrelate;
pub mod distinct_on;
pub mod names;
mod needed;
mod offsets;
mod set_operations;
mod subqueries;
mod subquery_joins;
pub mod ties;
pub mod unnest;
pub mod windows;

use datafusion::common::tree_node::TransformedResult;
use datafusion::error::Result;
use datafusion::logical_expr::LogicalPlan;

use self::names::Names;
use self::subqueries::Lowering;

/// Works from the innermost subquery out.
pub fn correct(plan: LogicalPlan, on_cluster: bool) -> Result<LogicalPlan> {
    let names = Names::default();
    let lowering = Lowering {
        names: &names,
        on_cluster,
    };
    let plan = plan
        .transform_up_with_subqueries(distinct_on::drop_repeated_keys)
        .data()?;
    let plan = plan
        .transform_up_with_subqueries(unnest::forget_keys)
        .data()?;
    let plan = plan
        .transform_up_with_subqueries(|step| set_operations::count_copies(step, &names))
        .data()?;
    let plan = plan
        .transform_up_with_subqueries(|step| offsets::skip_by_number(step, &names))
        .data()?;
    plan.transform_up_with_subqueries(|step| lowering.lower(step))
        .data()
}
