//! `EXCEPT ALL` and `INTERSECT ALL` count the copies of a row.
//!
//! DataFusion plans them as joins that keep or drop all copies. Here each side numbers the copies of each row, and
//! the number is one more key of the join.
//!
//! Upstream: apache/datafusion#12955, #12956.

use datafusion::common::NullEquality;
use datafusion::common::tree_node::Transformed;
use datafusion::error::Result;
use datafusion::functions_window::expr_fn::row_number;
use datafusion::logical_expr::{
    Distinct, Expr, ExprFunctionExt, JoinType, LogicalPlan, LogicalPlanBuilder, col,
};

use super::names::{Names, columns_of, join_on_keys, project};

pub fn count_copies(plan: LogicalPlan, names: &Names) -> Result<Transformed<LogicalPlan>> {
    // Only set operations are planned with keys in which NULL equals NULL. Without ALL, the left side is distinct.
    let join = match &plan {
        LogicalPlan::Join(join)
            if join.null_equality == NullEquality::NullEqualsNull
                && matches!(join.join_type, JoinType::LeftAnti | JoinType::LeftSemi)
                && !matches!(*join.left, LogicalPlan::Distinct(Distinct::All(_))) =>
        {
            join
        }
        _ => return Ok(Transformed::no(plan)),
    };
    let (left, left_copy) = number_copies((*join.left).clone(), names)?;
    let (right, right_copy) = number_copies((*join.right).clone(), names)?;
    let mut keys = join.on.clone();
    keys.push((left_copy, right_copy));
    let joined = join_on_keys(left, join.join_type, right, keys)?;
    Ok(Transformed::yes(project(joined, columns_of(&plan))?))
}

fn number_copies(plan: LogicalPlan, names: &Names) -> Result<(LogicalPlan, Expr)> {
    let name = names.fresh();
    let copy = row_number()
        .partition_by(columns_of(&plan))
        .build()?
        .alias(&name);
    Ok((
        LogicalPlanBuilder::from(plan).window([copy])?.build()?,
        col(name),
    ))
}
