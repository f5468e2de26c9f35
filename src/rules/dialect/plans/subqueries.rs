//! Subqueries become joins, wherever they stand, and with SQL's rules for NULL and for no rows.
//!
//! ```text
//! payer IN (SELECT ...) AS listed                    was refused outside WHERE
//! id NOT IN (SELECT ... WHERE since < day)           minded NULLs in rows that the condition excludes
//! EXISTS (SELECT 1 ... HAVING count(*) < 3)          was false where there were no rows to count
//! ```
//!
//! A subquery that is only filters and projections becomes a mark join, which tells each outer row whether it has a
//! match. Any other goes through `decorrelate`. A scalar subquery that uses no outer column is left to DataFusion.
//!
//! Upstream: apache/datafusion#23022, #24960, #25283, #25336, #25340, #25347, #25480, #25507.

use std::sync::Arc;

use datafusion::common::plan_err;
use datafusion::common::tree_node::{Transformed, TreeNode, TreeNodeRecursion};
use datafusion::error::Result;
use datafusion::logical_expr::expr_rewriter::NamePreserver;
use datafusion::logical_expr::utils::{conjunction, split_conjunction_owned};
use datafusion::logical_expr::{Expr, Filter, Join, JoinType, LogicalPlan, SubqueryAlias, col};

use super::decorrelate::{Domain, outer_columns};
use super::names::{Names, columns_of, is_same_key, project};
use super::subquery_joins::{Outer, filtered, is_lowered_here, subquery_of};

/// Each correlated subquery repeats the outer query, so many in one step make a plan that would take hours.
const MAX_STEPS: usize = 20_000;

pub struct Lowering<'a> {
    pub names: &'a Names,
    pub on_cluster: bool,
}

impl Lowering<'_> {
    /// Rewrites the subqueries of one step, whose inputs and subqueries have been rewritten already.
    pub fn lower(&self, plan: LogicalPlan) -> Result<Transformed<LogicalPlan>> {
        let lowered = match plan {
            LogicalPlan::Join(join) if lateral_subquery(&join.right).is_some() => {
                self.lower_lateral(join)?
            }
            _ if !plan.expressions().iter().any(needs_lowering) => {
                return Ok(Transformed::no(plan));
            }
            LogicalPlan::Filter(filter) => self.lower_filter(filter)?,
            LogicalPlan::Join(join) => self.lower_join_condition(join)?,
            _ => self.lower_step(plan)?,
        };
        let mut steps = 0;
        lowered.apply(|_| {
            steps += 1;
            if steps > MAX_STEPS {
                return plan_err!("there are too many nested subqueries that use outer columns. Write some as joins");
            }
            Ok(TreeNodeRecursion::Continue)
        })?;
        Ok(Transformed::yes(lowered))
    }

    fn outer(&self, plan: LogicalPlan) -> Outer<'_> {
        Outer::new(plan, self.names, self.on_cluster)
    }

    fn lower_step(&self, plan: LogicalPlan) -> Result<LogicalPlan> {
        let [input] = plan.inputs()[..] else {
            return plan_err!("a subquery cannot stand in VALUES. Use SELECT");
        };
        let mut outer = self.outer(input.clone());
        let columns = columns_of(&plan);
        let names = NamePreserver::new(&plan);
        let lowered = plan.map_expressions(|expression| {
            let name = names.save(&expression);
            Ok(Transformed::yes(name.restore(outer.lower(expression)?)))
        })?;
        let plan = lowered
            .data
            .map_children(|_| Ok(Transformed::yes(outer.plan.clone())))?
            .data
            .recompute_schema()?;
        // A sort or a window would pass the joined columns on.
        if plan.schema().fields().len() == columns.len() {
            Ok(plan)
        } else {
            project(plan, columns)
        }
    }

    fn lower_filter(&self, filter: Filter) -> Result<LogicalPlan> {
        let columns = columns_of(&filter.input);
        let (with_subqueries, plain): (Vec<Expr>, Vec<Expr>) =
            split_conjunction_owned(filter.predicate)
                .into_iter()
                .partition(needs_lowering);
        // The plain conditions come first, so that they also narrow the domain of each subquery.
        let mut outer = self.outer(filtered(Arc::unwrap_or_clone(filter.input), plain)?);
        let mut conditions = Vec::new();
        for condition in with_subqueries {
            conditions.push(match condition {
                // Here unknown is as good as false, which saves a look at the subquery's NULLs.
                Expr::InSubquery(test) if !test.negated => {
                    let wanted = outer.lower(*test.expr)?;
                    outer.has_row(&test.subquery.subquery, Some(wanted))?
                }
                other => outer.lower(other)?,
            });
        }
        project(filtered(outer.plan, conditions)?, columns)
    }

    fn lower_join_condition(&self, mut join: Join) -> Result<LogicalPlan> {
        let columns: Vec<Expr> = join
            .schema
            .columns()
            .into_iter()
            .map(Expr::Column)
            .collect();
        let Some(condition) = join.filter.take() else {
            return Ok(LogicalPlan::Join(join));
        };
        if join.join_type == JoinType::Inner {
            return self.lower_filter(Filter::try_new(
                condition,
                Arc::new(LogicalPlan::Join(join)),
            )?);
        }
        let mut left = self.outer((*join.left).clone());
        let mut right = self.outer((*join.right).clone());
        let condition = condition.transform_down(|part| {
            if !is_lowered_here(&part) {
                return Ok(Transformed::no(part));
            }
            match (uses_columns_of(&part, &join.left), uses_columns_of(&part, &join.right)) {
                (_, false) => left.lower(part).map(Transformed::yes),
                (false, true) => right.lower(part).map(Transformed::yes),
                (true, true) => {
                    plan_err!("a subquery in the ON of an outer join can use only one side's columns. Move it to WHERE")
                }
            }
        })?;
        let rebuilt = Join {
            left: left.plan.into(),
            right: right.plan.into(),
            filter: Some(condition.data),
            ..join
        };
        project(LogicalPlan::Join(rebuilt).recompute_schema()?, columns)
    }

    fn lower_lateral(&self, mut join: Join) -> Result<LogicalPlan> {
        let Some(subquery) = lateral_subquery(&join.right) else {
            return Ok(LogicalPlan::Join(join));
        };
        let subquery = subquery?;
        let columns: Vec<Expr> = join
            .schema
            .columns()
            .into_iter()
            .map(Expr::Column)
            .collect();
        let used = outer_columns(&subquery, join.left.schema());
        if used.is_empty() {
            join.right = subquery.into();
        } else {
            let rows = Domain {
                outer: &join.left,
                columns: &used,
                names: self.names,
            }
            .run(&subquery)?;
            let mut conditions = Vec::from_iter(join.filter.take());
            for (column, key) in used.into_iter().zip(rows.keys) {
                conditions.push(is_same_key(&join.left, col(column), key)?);
            }
            join.filter = conjunction(conditions);
            join.right = rows.plan.into();
        }
        project(
            self.lower(LogicalPlan::Join(join).recompute_schema()?)?
                .data,
            columns,
        )
    }
}

/// The query behind the right side of a `LATERAL` join, under its alias.
fn lateral_subquery(plan: &LogicalPlan) -> Option<Result<LogicalPlan>> {
    match plan {
        LogicalPlan::Subquery(subquery) => Some(Ok((*subquery.subquery).clone())),
        LogicalPlan::SubqueryAlias(alias) => {
            let aliased = |input: LogicalPlan| {
                SubqueryAlias::try_new(input.into(), alias.alias.clone())
                    .map(LogicalPlan::SubqueryAlias)
            };
            Some(lateral_subquery(&alias.input)?.and_then(aliased))
        }
        _ => None,
    }
}

fn needs_lowering(expression: &Expr) -> bool {
    expression
        .exists(|part| Ok(is_lowered_here(part)))
        .unwrap_or(true)
}

fn uses_columns_of(expression: &Expr, plan: &LogicalPlan) -> bool {
    let uses = |part: &Expr| match part {
        Expr::Column(column) => Ok(plan.schema().has_column(column)),
        other => Ok(subquery_of(other)
            .is_some_and(|subquery| !outer_columns(subquery, plan.schema()).is_empty())),
    };
    expression.exists(uses).unwrap_or(true)
}
