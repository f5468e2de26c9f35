//! `OFFSET` on rows in no order skips them by their number.
//!
//! DataFusion moves a later sort under such a limit, and then skips the rows twice.
//!
//! Upstream: apache/datafusion#24958.

use datafusion::common::tree_node::Transformed;
use datafusion::error::Result;
use datafusion::functions_window::expr_fn::row_number;
use datafusion::logical_expr::{LogicalPlan, LogicalPlanBuilder, col};

use super::names::{Names, columns_of, project};

pub fn skip_by_number(plan: LogicalPlan, names: &Names) -> Result<Transformed<LogicalPlan>> {
    let LogicalPlan::Limit(limit) = &plan else {
        return Ok(Transformed::no(plan));
    };
    let Some(skip) = limit.skip.as_deref().filter(|_| !is_sorted(&limit.input)) else {
        return Ok(Transformed::no(plan));
    };
    let number = names.fresh();
    let rest = LogicalPlanBuilder::from((*limit.input).clone())
        .window([row_number().alias(&number)])?
        .filter(col(number).gt(skip.clone()).is_not_false())?
        .limit_by_expr(None, limit.fetch.as_deref().cloned())?;
    project(rest.build()?, columns_of(&plan)).map(Transformed::yes)
}

fn is_sorted(plan: &LogicalPlan) -> bool {
    match plan {
        LogicalPlan::Projection(projection) => is_sorted(&projection.input),
        LogicalPlan::Distinct(datafusion::logical_expr::Distinct::On(distinct)) => {
            distinct.sort_expr.is_some()
        }
        other => matches!(other, LogicalPlan::Sort(_)),
    }
}
