//! Names for the columns that a rewrite adds, and the small plans that carry them.

use std::cell::Cell;
use std::sync::Arc;

use arrow::datatypes::DataType;
use datafusion::common::{Column, NullEquality};
use datafusion::error::Result;
use datafusion::logical_expr::expr_rewriter::NamePreserver;
use datafusion::logical_expr::utils::conjunction;
use datafusion::logical_expr::{
    Expr, ExprSchemable, Join, JoinConstraint, JoinType, LogicalPlan, Operator, Projection,
    binary_expr, cast,
};

const FRESH: &str = "__huedense_";

#[derive(Default)]
pub struct Names(Cell<usize>);

impl Names {
    /// A name that no other column of the query has.
    pub fn fresh(&self) -> String {
        self.0.set(self.0.get() + 1);
        format!("{FRESH}{}", self.0.get())
    }

    /// Just the `values`, as columns with fresh names, which are returned too.
    pub fn select(&self, plan: LogicalPlan, values: Vec<Expr>) -> Result<(LogicalPlan, Vec<Expr>)> {
        let named: Vec<Expr> = values
            .into_iter()
            .map(|value| value.alias(self.fresh()))
            .collect();
        let plan = project(plan, named)?;
        let columns = columns_of(&plan);
        Ok((plan, columns))
    }

    /// The plan with one more column, which is returned too.
    pub fn append(&self, plan: LogicalPlan, value: Expr) -> Result<(LogicalPlan, Expr)> {
        let name = self.fresh();
        let mut columns = columns_of(&plan);
        columns.push(value.alias(&name));
        Ok((
            project(plan, columns)?,
            Expr::Column(Column::from_name(name)),
        ))
    }
}

/// Two copies of a plan get other fresh names, and are alike apart from those.
pub fn without_fresh_name(column: Column) -> Column {
    if column.name.starts_with(FRESH) {
        Column::from_name(FRESH)
    } else {
        column
    }
}

/// Changes the call in a `column` of an aggregate or a window. The column keeps its name.
pub fn change_call(column: &mut Expr, change: impl FnOnce(&mut Expr) -> Result<()>) -> Result<()> {
    let before = column.clone().unalias_nested().data;
    let mut call = before.clone();
    change(&mut call)?;
    if call != before {
        *column = NamePreserver::new_for_projection()
            .save(column)
            .restore(call);
    }
    Ok(())
}

pub fn columns_of(plan: &LogicalPlan) -> Vec<Expr> {
    plan.schema()
        .columns()
        .into_iter()
        .map(Expr::Column)
        .collect()
}

pub fn last_column(plan: &LogicalPlan) -> Expr {
    Expr::from(
        plan.schema()
            .qualified_field(plan.schema().fields().len() - 1),
    )
}

pub fn project(plan: LogicalPlan, columns: Vec<Expr>) -> Result<LogicalPlan> {
    Ok(LogicalPlan::Projection(Projection::try_new(
        columns,
        Arc::new(plan),
    )?))
}

/// The condition that two keys are the very same value, or both NULL. `plan` has the `left` one.
pub fn is_same_key(plan: &LogicalPlan, left: Expr, right: Expr) -> Result<Expr> {
    // As intervals, one day would equal 24 hours, and a row would meet the results for both.
    if matches!(left.get_type(plan.schema())?, DataType::Interval(_)) {
        return Ok(binary_expr(
            cast(left, DataType::Utf8),
            Operator::IsNotDistinctFrom,
            cast(right, DataType::Utf8),
        ));
    }
    Ok(binary_expr(left, Operator::IsNotDistinctFrom, right))
}

/// A join on keys that [`is_same_key`] matches. DataFusion holds the `left` side in memory.
pub fn join_on_keys(
    left: LogicalPlan,
    kind: JoinType,
    right: LogicalPlan,
    keys: Vec<(Expr, Expr)>,
) -> Result<LogicalPlan> {
    let mut conditions = Vec::new();
    for (left_key, right_key) in keys {
        conditions.push(is_same_key(&left, left_key, right_key)?);
    }
    join_where(left, kind, right, conjunction(conditions))
}

/// A join on any condition. The optimizer finds the keys in it.
pub fn join_where(
    left: LogicalPlan,
    kind: JoinType,
    right: LogicalPlan,
    condition: Option<Expr>,
) -> Result<LogicalPlan> {
    let nulls = NullEquality::NullEqualsNothing;
    Ok(LogicalPlan::Join(Join::try_new(
        left.into(),
        right.into(),
        vec![],
        condition,
        kind,
        JoinConstraint::On,
        nulls,
        false,
    )?))
}
