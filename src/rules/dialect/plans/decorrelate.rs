//! Runs a correlated subquery for all outer rows at once (Neumann and Kemper, 2015).
//!
//! The outer columns that the subquery uses are its keys, and their distinct values are its domain. The domain is
//! joined in at the bottom of the subquery, and each step above carries the keys along and works within each key.
//! The result holds, for each key, the rows that the subquery gives for it.

use std::sync::Arc;

use datafusion::common::tree_node::{Transformed, TransformedResult, TreeNode};
use datafusion::common::{Column, DFSchema, NullEquality, plan_err};
use datafusion::error::Result;
use datafusion::functions_window::expr_fn::row_number;
use datafusion::logical_expr::expr_rewriter::NamePreserver;
use datafusion::logical_expr::utils::conjunction;
use datafusion::logical_expr::{
    Aggregate, Distinct, Expr, ExprFunctionExt, Filter, Join, JoinType, Limit, LogicalPlan,
    LogicalPlanBuilder, SortExpr, SubqueryAlias, Union, Window, col, lit,
};

use super::names::{
    Names, columns_of, is_same_key, join_on_keys, join_where, last_column, project,
};

/// The columns of `outer` that `subquery` uses. Any others belong to a query further out.
pub fn outer_columns(subquery: &LogicalPlan, outer: &DFSchema) -> Vec<Column> {
    let mut columns = Vec::new();
    for reference in subquery.all_out_ref_exprs() {
        if let Expr::OuterReferenceColumn(_, column) = reference
            && outer.has_column(&column)
            && !columns.contains(&column)
        {
            columns.push(column);
        }
    }
    columns
}

/// Puts each of the `values` in place of the reference to the outer column at the same position.
pub fn replace_outer(expression: Expr, columns: &[Column], values: &[Expr]) -> Result<Expr> {
    let replace = |part: Expr| {
        if let Expr::OuterReferenceColumn(_, column) = &part
            && let Some(position) = columns.iter().position(|own| own == column)
        {
            return Ok(Transformed::yes(values[position].clone()));
        }
        Ok(Transformed::no(part))
    };
    expression.transform(replace).data()
}

/// A plan, and the columns in it that hold the keys.
pub struct Keyed {
    pub plan: LogicalPlan,
    pub keys: Vec<Expr>,
}

pub struct Domain<'a> {
    pub outer: &'a LogicalPlan,
    pub columns: &'a [Column],
    pub names: &'a Names,
}

impl Domain<'_> {
    /// The rows of `plan` for each key. They have the plan's own columns and the keys.
    pub fn run(&self, plan: &LogicalPlan) -> Result<Keyed> {
        if !self.is_used_in(plan) {
            let domain = self.distinct_keys()?;
            return Ok(Keyed {
                plan: join_where(domain.plan, JoinType::Inner, plan.clone(), None)?,
                keys: domain.keys,
            });
        }
        match plan {
            LogicalPlan::Filter(filter) => {
                let Keyed { plan, keys } = self.run(&filter.input)?;
                let predicate = replace_outer(filter.predicate.clone(), self.columns, &keys)?;
                Ok(Keyed {
                    plan: LogicalPlan::Filter(Filter::try_new(predicate, plan.into())?),
                    keys,
                })
            }
            LogicalPlan::Projection(projection) => {
                self.project(self.run(&projection.input)?, &projection.expr)
            }
            LogicalPlan::SubqueryAlias(alias) => {
                let Keyed { plan, keys } = self.run(&alias.input)?;
                let keys = keys
                    .iter()
                    .map(|key| {
                        col(Column::new(
                            Some(alias.alias.clone()),
                            key.qualified_name().1,
                        ))
                    })
                    .collect();
                Ok(Keyed {
                    plan: LogicalPlan::SubqueryAlias(SubqueryAlias::try_new(
                        plan.into(),
                        alias.alias.clone(),
                    )?),
                    keys,
                })
            }
            LogicalPlan::Distinct(Distinct::All(input)) => {
                let Keyed { plan, keys } = self.run(input)?;
                Ok(Keyed {
                    plan: LogicalPlan::Distinct(Distinct::All(plan.into())),
                    keys,
                })
            }
            LogicalPlan::Unnest(unnest) => {
                let Keyed { plan, keys } = self.run(&unnest.input)?;
                let unnested = LogicalPlanBuilder::from(plan).unnest_columns_with_options(
                    unnest.exec_columns.clone(),
                    unnest.options.clone(),
                )?;
                Ok(Keyed {
                    plan: unnested.build()?,
                    keys,
                })
            }
            LogicalPlan::Subquery(lateral) => self.run(&lateral.subquery),
            // With no limit above it, order means nothing in a subquery.
            LogicalPlan::Sort(sort) => self.run(&sort.input),
            LogicalPlan::Limit(limit) => self.limit(limit, &limit.input),
            LogicalPlan::Aggregate(aggregate) => self.aggregate(aggregate),
            LogicalPlan::Window(window) => self.window(window),
            LogicalPlan::Union(union) => self.union(union),
            LogicalPlan::Join(join) => self.join(join),
            _ => unsupported("DISTINCT ON, VALUES or RECURSIVE"),
        }
    }

    fn is_used_in(&self, plan: &LogicalPlan) -> bool {
        outer_columns(plan, self.outer.schema())
            .iter()
            .any(|column| self.columns.contains(column))
    }

    fn distinct_keys(&self) -> Result<Keyed> {
        let (plan, keys) = self.names.select(
            self.outer.clone(),
            self.columns.iter().cloned().map(col).collect(),
        )?;
        Ok(Keyed {
            plan: LogicalPlan::Distinct(Distinct::All(plan.into())),
            keys,
        })
    }

    /// The expressions in terms of the `keys`, under the names that they had.
    fn rewrite(&self, expressions: &[Expr], keys: &[Expr]) -> Result<Vec<Expr>> {
        let mut rewritten = Vec::new();
        for expression in expressions {
            let name = NamePreserver::new_for_projection().save(expression);
            rewritten.push(name.restore(replace_outer(expression.clone(), self.columns, keys)?));
        }
        Ok(rewritten)
    }

    fn project(&self, input: Keyed, expressions: &[Expr]) -> Result<Keyed> {
        let mut columns = self.rewrite(expressions, &input.keys)?;
        columns.extend(input.keys.iter().cloned());
        Ok(Keyed {
            plan: project(input.plan, columns)?,
            keys: input.keys,
        })
    }

    /// A limit counts the rows of each key. `input` is the limit's input, or a step on the way down to its order.
    fn limit(&self, limit: &Limit, input: &LogicalPlan) -> Result<Keyed> {
        let (rows, order): (&LogicalPlan, &[SortExpr]) = match input {
            LogicalPlan::Projection(projection) => {
                return self.project(self.limit(limit, &projection.input)?, &projection.expr);
            }
            LogicalPlan::Sort(sort) => (&sort.input, &sort.expr),
            other => (other, &[]),
        };
        let Keyed { plan, keys } = self.run(rows)?;
        let mut place = row_number().partition_by(keys.clone());
        if !order.is_empty() {
            place = place.order_by(order.to_vec());
        }
        let name = self.names.fresh();
        let place = replace_outer(place.build()?, self.columns, &keys)?.alias(&name);
        let skip = limit.skip.as_deref().cloned().unwrap_or(lit(0i64));
        let mut is_kept = col(&name).gt(skip.clone());
        if let Some(fetch) = limit.fetch.as_deref() {
            is_kept = is_kept.and(col(&name).lt_eq(skip + fetch.clone()).is_not_false());
        }
        let columns = columns_of(&plan);
        let kept = LogicalPlanBuilder::from(plan)
            .window([place])?
            .filter(is_kept)?
            .build()?;
        Ok(Keyed {
            plan: project(kept, columns)?,
            keys,
        })
    }

    fn aggregate(&self, aggregate: &Aggregate) -> Result<Keyed> {
        if aggregate
            .group_expr
            .iter()
            .any(|group| matches!(group, Expr::GroupingSet(_)))
        {
            return unsupported("ROLLUP, CUBE or GROUPING SETS");
        }
        let Keyed { mut plan, mut keys } = self.run(&aggregate.input)?;
        let mut results = aggregate.aggr_expr.clone();
        if aggregate.group_expr.is_empty() {
            // A key with no rows still has a result, such as a count of 0. It gets a row that the functions pass over.
            let (rows, is_row) = self.names.append(plan, lit(true))?;
            let domain = self.distinct_keys()?;
            plan = join_on_keys(
                domain.plan,
                JoinType::Left,
                rows,
                domain.keys.iter().cloned().zip(keys).collect(),
            )?;
            keys = domain.keys;
            results = results
                .into_iter()
                .map(|result| only_where(result, is_row.clone().is_not_null()))
                .collect::<Result<_>>()?;
        }
        let mut groups = self.rewrite(&aggregate.group_expr, &keys)?;
        groups.extend(keys.iter().cloned());
        let results = self.rewrite(&results, &keys)?;
        Ok(Keyed {
            plan: LogicalPlan::Aggregate(Aggregate::try_new(plan.into(), groups, results)?),
            keys,
        })
    }

    fn window(&self, window: &Window) -> Result<Keyed> {
        let Keyed { plan, keys } = self.run(&window.input)?;
        let mut functions = Vec::new();
        for function in self.rewrite(&window.window_expr, &keys)? {
            let name = NamePreserver::new_for_projection().save(&function);
            let mut function = function.unalias();
            if let Expr::WindowFunction(call) = &mut function {
                call.params.partition_by.extend(keys.iter().cloned());
            }
            functions.push(name.restore(function));
        }
        Ok(Keyed {
            plan: LogicalPlan::Window(Window::try_new(functions, plan.into())?),
            keys,
        })
    }

    fn union(&self, union: &Union) -> Result<Keyed> {
        let key_names: Vec<String> = self.columns.iter().map(|_| self.names.fresh()).collect();
        let mut arms = Vec::new();
        for arm in &union.inputs {
            let Keyed { plan, keys } = self.run(arm)?;
            let mut columns = columns_of(arm);
            columns.extend(
                keys.into_iter()
                    .zip(&key_names)
                    .map(|(key, name)| key.alias(name)),
            );
            arms.push(Arc::new(project(plan, columns)?));
        }
        let plan = LogicalPlan::Union(Union::try_new_with_loose_types(arms)?);
        Ok(Keyed {
            plan,
            keys: key_names.iter().map(col).collect(),
        })
    }

    /// The keys come from the side whose rows all stay. The other side needs them only if it uses them.
    fn join(&self, join: &Join) -> Result<Keyed> {
        let keeps_left = match join.join_type {
            JoinType::Inner => self.is_used_in(&join.left) || !self.is_used_in(&join.right),
            JoinType::Left | JoinType::LeftSemi | JoinType::LeftAnti | JoinType::LeftMark => true,
            JoinType::Right | JoinType::RightSemi | JoinType::RightAnti | JoinType::RightMark => {
                false
            }
            JoinType::Full => return unsupported("FULL JOIN"),
        };
        let (kept, other) = if keeps_left {
            (&join.left, &join.right)
        } else {
            (&join.right, &join.left)
        };
        let Keyed { plan: kept, keys } = self.run(kept)?;
        let mut other = (**other).clone();
        let mut on = join.on.clone();
        let mut conditions: Vec<Expr> = Vec::new();
        if let Some(filter) = &join.filter {
            conditions.push(replace_outer(filter.clone(), self.columns, &keys)?);
        }
        if self.is_used_in(&other) {
            let keyed = self.run(&other)?;
            other = keyed.plan;
            for (key, other_key) in keys.iter().cloned().zip(keyed.keys) {
                if join.null_equality == NullEquality::NullEqualsNothing {
                    conditions.push(is_same_key(&kept, key, other_key)?);
                } else {
                    on.push(if keeps_left {
                        (key, other_key)
                    } else {
                        (other_key, key)
                    });
                }
            }
        }
        let (left, right) = if keeps_left {
            (kept, other)
        } else {
            (other, kept)
        };
        let rebuilt = Join {
            left: left.into(),
            right: right.into(),
            on,
            filter: conjunction(conditions),
            ..join.clone()
        };
        let rebuilt = LogicalPlan::Join(rebuilt).recompute_schema()?;
        let mut columns: Vec<Expr> = join
            .schema
            .columns()
            .into_iter()
            .map(Expr::Column)
            .collect();
        // A mark is named after the tables of the other side, which may have changed.
        if join.join_type == JoinType::RightMark
            && let Some(Expr::Column(mark)) = columns.pop()
        {
            columns.push(last_column(&rebuilt).alias_qualified(mark.relation, mark.name));
        }
        columns.extend(keys.iter().cloned());
        Ok(Keyed {
            plan: project(rebuilt, columns)?,
            keys,
        })
    }
}

/// An aggregate that sees only the rows that meet `condition`, under the name that it had.
fn only_where(aggregate: Expr, condition: Expr) -> Result<Expr> {
    let name = NamePreserver::new_for_projection().save(&aggregate);
    let mut aggregate = aggregate.unalias();
    if let Expr::AggregateFunction(call) = &mut aggregate {
        let own = call.params.filter.take().map(|filter| *filter);
        call.params.filter = conjunction(own.into_iter().chain([condition])).map(Box::new);
    }
    Ok(name.restore(aggregate))
}

fn unsupported<T>(part: &str) -> Result<T> {
    plan_err!(
        "a subquery that uses outer columns cannot hold {part} above them. Move that part into WITH, and join it"
    )
}
