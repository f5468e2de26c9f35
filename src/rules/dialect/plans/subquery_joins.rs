//! The join that stands for one subquery. `subqueries` finds them, and has the SQL that this is about.

use std::sync::Arc;

use arrow::array::AsArray;
use arrow::datatypes::DataType;
use datafusion::common::tree_node::{Transformed, TransformedResult, TreeNode};
use datafusion::common::{Column, ScalarValue, exec_err, plan_err};
use datafusion::error::Result;
use datafusion::functions_aggregate::expr_fn::{count, first_value, max, min};
use datafusion::logical_expr::expr::SetQuantifier;
use datafusion::logical_expr::utils::{conjunction, split_conjunction_owned};
use datafusion::logical_expr::{
    Aggregate, Distinct, Expr, ExprSchemable, Filter, JoinType, LogicalPlan, Operator,
    SubqueryAlias, binary_expr, cast, col, lit, when,
};

use super::decorrelate::{Domain, outer_columns};
use super::names::{Names, columns_of, join_on_keys, join_where, last_column, project};
use crate::rules::dialect::values::kernel;

pub fn subquery_of(expression: &Expr) -> Option<&LogicalPlan> {
    match expression {
        Expr::Exists(test) => Some(&test.subquery.subquery),
        Expr::InSubquery(test) => Some(&test.subquery.subquery),
        Expr::SetComparison(test) => Some(&test.subquery.subquery),
        Expr::ScalarSubquery(scalar) => Some(&scalar.subquery),
        _ => None,
    }
}

pub fn is_lowered_here(expression: &Expr) -> bool {
    match expression {
        Expr::ScalarSubquery(scalar) => !scalar.subquery.all_out_ref_exprs().is_empty(),
        other => subquery_of(other).is_some(),
    }
}

pub fn filtered(plan: LogicalPlan, conditions: Vec<Expr>) -> Result<LogicalPlan> {
    match conjunction(conditions) {
        Some(condition) => Ok(LogicalPlan::Filter(Filter::try_new(
            condition,
            plan.into(),
        )?)),
        None => Ok(plan),
    }
}

/// The outer query, which gains a join and a few columns for each subquery.
pub struct Outer<'a> {
    pub plan: LogicalPlan,
    /// The same rows without the joins, which is cheaper to read again for a domain.
    bare: LogicalPlan,
    names: &'a Names,
    on_cluster: bool,
}

/// A subquery taken apart into rows that do not depend on the outer query, and what does.
struct Flattened {
    rows: LogicalPlan,
    conditions: Vec<Expr>,
    /// The subquery's columns, in terms of the `rows`.
    results: Vec<Expr>,
}

impl<'a> Outer<'a> {
    pub fn new(plan: LogicalPlan, names: &'a Names, on_cluster: bool) -> Self {
        Self {
            bare: plan.clone(),
            plan,
            names,
            on_cluster,
        }
    }

    /// The expression with joined columns in place of its subqueries.
    pub fn lower(&mut self, expression: Expr) -> Result<Expr> {
        expression.transform_up(|part| self.lower_part(part)).data()
    }

    fn lower_part(&mut self, part: Expr) -> Result<Transformed<Expr>> {
        if !is_lowered_here(&part) {
            return Ok(Transformed::no(part));
        }
        let (is_negated, value) = match part {
            Expr::Exists(test) => (test.negated, self.has_row(&test.subquery.subquery, None)?),
            Expr::InSubquery(test) => (
                test.negated,
                self.any(*test.expr, Operator::Eq, &test.subquery.subquery)?,
            ),
            Expr::SetComparison(test) => match (test.quantifier, test.op.negate()) {
                (SetQuantifier::All, Some(opposite)) => (
                    true,
                    self.any(*test.expr, opposite, &test.subquery.subquery)?,
                ),
                (SetQuantifier::Any, Some(_)) => (
                    false,
                    self.any(*test.expr, test.op, &test.subquery.subquery)?,
                ),
                _ => {
                    return plan_err!(
                        "ANY and ALL need a comparison such as = or <. Write it with EXISTS"
                    );
                }
            },
            Expr::ScalarSubquery(scalar) => (false, self.only_value(&scalar.subquery)?),
            other => return Ok(Transformed::no(other)),
        };
        Ok(Transformed::yes(if is_negated { !value } else { value }))
    }

    /// Whether the subquery has a row, or one whose value equals `wanted`. It is never NULL.
    pub fn has_row(&mut self, subquery: &LogicalPlan, wanted: Option<Expr>) -> Result<Expr> {
        let Some(Flattened {
            rows,
            conditions,
            results,
        }) = self.flatten(subquery)?
        else {
            let mut conditions = Vec::new();
            if let Some(wanted) = wanted {
                conditions.push(self.as_outer_reference(wanted)?.eq(first_column(subquery)));
            }
            let counted = self.aggregate(
                &filtered(subquery.clone(), conditions)?,
                vec![count(lit(1i64))],
            )?;
            return Ok(counted[0].clone().gt(lit(0i64)));
        };
        let (correlated, own): (Vec<Expr>, Vec<Expr>) =
            conditions.into_iter().partition(Expr::contains_outer);
        let rows = filtered(rows, own)?;
        let mut conditions = correlated;
        conditions.extend(wanted.map(|wanted| wanted.eq(results[0].clone())));
        let condition = conjunction(conditions).unwrap_or(lit(true));
        let is_of_rows = |column: &&Column| !self.plan.schema().has_column(column);
        if !condition.column_refs().iter().any(is_of_rows) {
            // A mark join that uses no column of its rows would lose the name of its mark.
            let condition = condition
                .transform(|part| Ok(self.as_own_column(part)))
                .data()?;
            let counted = self.aggregate(&rows, vec![count(lit(1i64))])?;
            return Ok(counted[0].clone().gt(lit(0i64)).and(condition.is_true()));
        }

        // The alias also names the join's mark.
        let alias = self.names.fresh();
        let rows = LogicalPlan::SubqueryAlias(SubqueryAlias::try_new(rows.into(), alias.as_str())?);
        let condition = condition.transform(|part| match &part {
            Expr::Column(column) if !self.plan.schema().has_column(column) => Ok(Transformed::yes(
                col(Column::new(Some(alias.as_str()), &column.name)),
            )),
            _ => Ok(self.as_own_column(part)),
        })?;
        let mut columns = columns_of(&self.plan);
        columns.push(col(Column::new(Some(alias.as_str()), "mark")).alias(self.names.fresh()));
        self.plan = project(
            join_where(
                rows,
                JoinType::RightMark,
                self.plan.clone(),
                Some(condition.data),
            )?,
            columns,
        )?;
        Ok(last_column(&self.plan))
    }

    /// `None` if more than filters and projections lie above the subquery's outer columns.
    fn flatten(&self, subquery: &LogicalPlan) -> Result<Option<Flattened>> {
        if outer_columns(subquery, self.plan.schema()).is_empty() {
            let (rows, results) = self.names.select(subquery.clone(), columns_of(subquery))?;
            return Ok(Some(Flattened {
                rows,
                conditions: Vec::new(),
                results,
            }));
        }
        let input = match subquery {
            LogicalPlan::Projection(_)
            | LogicalPlan::Filter(_)
            | LogicalPlan::SubqueryAlias(_)
            | LogicalPlan::Sort(_) => subquery.inputs()[0],
            LogicalPlan::Distinct(Distinct::All(input)) => input,
            _ => return Ok(None),
        };
        let Some(mut flattened) = self.flatten(input)? else {
            return Ok(None);
        };
        let columns = input.schema().columns();
        let in_terms_of_rows = |expression: &Expr| {
            let replace = |part: Expr| match part
                .try_as_col()
                .and_then(|column| columns.iter().position(|own| own == column))
            {
                Some(position) => Ok(Transformed::yes(flattened.results[position].clone())),
                None => Ok(Transformed::no(part)),
            };
            expression.clone().unalias().transform(replace).data()
        };
        match subquery {
            LogicalPlan::Projection(projection) => {
                flattened.results = projection
                    .expr
                    .iter()
                    .map(in_terms_of_rows)
                    .collect::<Result<_>>()?
            }
            LogicalPlan::Filter(filter) => {
                let condition = in_terms_of_rows(&filter.predicate)?;
                flattened
                    .conditions
                    .extend(split_conjunction_owned(condition));
            }
            _ => {}
        }
        Ok(Some(flattened))
    }

    /// A subquery's reference to the outer query, as the outer query itself writes it.
    fn as_own_column(&self, part: Expr) -> Transformed<Expr> {
        match part {
            Expr::OuterReferenceColumn(_, column) if self.plan.schema().has_column(&column) => {
                Transformed::yes(col(column))
            }
            other => Transformed::no(other),
        }
    }

    fn as_outer_reference(&self, value: Expr) -> Result<Expr> {
        let refer = |part: Expr| match &part {
            Expr::Column(column) => Ok(Transformed::yes(Expr::OuterReferenceColumn(
                part.to_field(self.plan.schema())?.1,
                column.clone(),
            ))),
            _ => Ok(Transformed::no(part)),
        };
        value.transform(refer).data()
    }

    /// `wanted op ANY (subquery)`: true for a match, and otherwise unknown if a NULL could hide one.
    fn any(&mut self, wanted: Expr, op: Operator, subquery: &LogicalPlan) -> Result<Expr> {
        let value = first_column(subquery);
        let mut functions = vec![count(lit(1i64)), count(value.clone())];
        if op != Operator::Eq {
            functions.extend([min(value.clone()), max(value)]);
        }
        let facts = self.aggregate(subquery, functions)?;
        let has_match = match (op, &facts[2..]) {
            (Operator::Gt | Operator::GtEq, [lowest, _]) => {
                binary_expr(wanted.clone(), op, lowest.clone())
            }
            (Operator::Lt | Operator::LtEq, [_, highest]) => {
                binary_expr(wanted.clone(), op, highest.clone())
            }
            (_, [lowest, highest]) => binary_expr(wanted.clone(), op, lowest.clone())
                .or(binary_expr(wanted.clone(), op, highest.clone())),
            _ => self.has_row(subquery, Some(wanted.clone()))?,
        };
        let rows = facts[0].clone();
        let has_null = wanted.is_null().or(facts[1].clone().lt(rows.clone()));
        when(has_match, lit(true))
            .when(
                rows.gt(lit(0i64)).and(has_null),
                lit(ScalarValue::Boolean(None)),
            )
            .otherwise(lit(false))
    }

    /// The value of a scalar subquery, which must give at most one row.
    fn only_value(&mut self, subquery: &LogicalPlan) -> Result<Expr> {
        let value = first_column(subquery);
        if always_has_one_row(subquery) {
            let (one_row, _) = self.names.select(subquery.clone(), vec![value])?;
            return Ok(self.join_one_row(one_row)?.remove(0));
        }
        let facts = self.aggregate(subquery, vec![count(lit(1i64)), first_value(value, vec![])])?;
        let problem = "a subquery that stands for one value gave several rows. Aggregate them, or add ORDER BY and LIMIT 1";
        self.checked(facts[1].clone(), facts[0].clone().lt_eq(lit(1i64)), problem)
    }

    /// For each outer row, the `functions` over the subquery's rows.
    fn aggregate(&mut self, subquery: &LogicalPlan, functions: Vec<Expr>) -> Result<Vec<Expr>> {
        let named = functions
            .into_iter()
            .map(|function| function.alias(self.names.fresh()))
            .collect();
        self.join_one_row(LogicalPlan::Aggregate(Aggregate::try_new(
            Arc::new(subquery.clone()),
            vec![],
            named,
        )?))
    }

    /// Joins a subquery that always has one row, and returns its columns.
    fn join_one_row(&mut self, subquery: LogicalPlan) -> Result<Vec<Expr>> {
        let results = columns_of(&subquery);
        let used = outer_columns(&subquery, self.plan.schema());
        if used.is_empty() {
            self.plan = join_where(subquery, JoinType::Inner, self.plan.clone(), None)?;
            return Ok(results);
        }
        let is_bare_enough = used
            .iter()
            .all(|column| self.bare.schema().has_column(column));
        let outer = if is_bare_enough {
            &self.bare
        } else {
            &self.plan
        };
        let rows = Domain {
            outer,
            columns: &used,
            names: self.names,
        }
        .run(&subquery)?;
        let (with_flag, is_found) = self.names.append(rows.plan, lit(true))?;
        let keys = rows
            .keys
            .into_iter()
            .zip(used.iter().cloned().map(col))
            .collect();
        self.plan = join_on_keys(with_flag, JoinType::Right, self.plan.clone(), keys)?;
        // The outer query is read twice, and a key that only one reading has would pass for one with no rows.
        let problem = "a subquery uses an outer value that differs between two readings, such as random() or a sum of floats. Round it, or write a join";
        results
            .into_iter()
            .map(|result| self.checked(result, is_found.clone().is_not_null(), problem))
            .collect()
    }

    /// The `value`, but the run fails with the `problem` on a row that is not `sound`.
    fn checked(&self, value: Expr, sound: Expr, problem: &'static str) -> Result<Expr> {
        if self.on_cluster {
            // A cast that fails is the one way to make a stock executor raise an error, and it quotes the text.
            let verdict = when(sound, lit("true")).otherwise(lit(problem))?;
            return when(cast(verdict, DataType::Boolean), value).end();
        }
        let check = kernel::call(problem, vec![sound], DataType::Boolean, move |arguments| {
            if arguments[0].as_boolean().false_count() > 0 {
                return exec_err!("{problem}");
            }
            Ok(arguments[0].clone())
        });
        when(check, value).end()
    }
}

fn first_column(plan: &LogicalPlan) -> Expr {
    Expr::from(plan.schema().qualified_field(0))
}

fn always_has_one_row(plan: &LogicalPlan) -> bool {
    match plan {
        LogicalPlan::Projection(projection) => always_has_one_row(&projection.input),
        LogicalPlan::Aggregate(aggregate) => aggregate.group_expr.is_empty(),
        _ => false,
    }
}
