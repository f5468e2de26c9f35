//! Corrections to the parsed query, before any column has a type.

mod any_of_list;
pub mod calls;
pub mod cast_names;
pub mod grammar;
mod like_lists;
pub mod long_numbers;
mod named_windows;
mod precedence;
mod row_values;
mod sort_keys;
mod spellings;
mod template;
mod using_joins;

use std::ops::ControlFlow;

use datafusion::common::plan_err;
use datafusion::error::{DataFusionError, Result};
use datafusion::logical_expr::LogicalPlan;
use datafusion::sql::sqlparser::ast::{
    Expr, OrderBy, Query, Select, SetExpr, TableFactor, Visit, VisitMut, VisitorMut, With,
    visit_expressions,
};
use datafusion::sql::sqlparser::dialect::GenericDialect;
use datafusion::sql::sqlparser::parser::Parser;

/// Some rewrites repeat a value, so nesting them doubles the size each time. This is far above real use.
const MAX_PARTS: usize = 100_000;

/// `plan` plans a query over the job's tables, which shows what columns a table in `FROM` has.
pub fn correct(query: &mut Query, plan: &dyn Fn(Query) -> Result<LogicalPlan>) -> Result<()> {
    match VisitMut::visit(
        query,
        &mut Corrector {
            plan,
            scopes: Vec::new(),
        },
    ) {
        ControlFlow::Continue(()) => Ok(()),
        ControlFlow::Break(error) => Err(error),
    }
}

struct Corrector<'a> {
    plan: &'a dyn Fn(Query) -> Result<LogicalPlan>,
    /// The corrected `WITH` of each query that is being visited, the outermost first.
    scopes: Vec<Option<With>>,
}

pub fn stop_on_error(result: Result<()>) -> ControlFlow<DataFusionError> {
    result.map_or_else(ControlFlow::Break, ControlFlow::Continue)
}

impl VisitorMut for Corrector<'_> {
    type Break = DataFusionError;

    /// Moves the query's `WITH` to `scopes`, one table at a time, as each may use those before it.
    fn pre_visit_query(&mut self, query: &mut Query) -> ControlFlow<DataFusionError> {
        let mut with = query.with.take();
        let tables = with
            .as_mut()
            .map(|with| std::mem::take(&mut with.cte_tables))
            .unwrap_or_default();
        let is_recursive = with.as_ref().is_some_and(|with| with.recursive);
        self.scopes.push(with);
        for mut table in tables {
            if is_recursive && let Some(Some(with)) = self.scopes.last_mut() {
                // A recursive table joins itself, and its first arm gives its columns.
                let mut first_arm = table.clone();
                if let SetExpr::SetOperation { left, .. } = &*table.query.body {
                    first_arm.query.body = left.clone();
                }
                with.cte_tables.push(first_arm);
            }
            VisitMut::visit(&mut table, self)?;
            if let Some(Some(with)) = self.scopes.last_mut() {
                with.cte_tables.pop_if(|_| is_recursive);
                with.cte_tables.push(table);
            }
        }
        spellings::fetch_as_limit(query);
        ControlFlow::Continue(())
    }

    fn post_visit_query(&mut self, query: &mut Query) -> ControlFlow<DataFusionError> {
        let is_limited = query.limit_clause.is_some();
        stop_on_error(self.resolve_names(&mut query.body, query.order_by.as_mut(), is_limited))?;
        query.with = self.scopes.pop().flatten();
        ControlFlow::Continue(())
    }

    fn pre_visit_select(&mut self, select: &mut Select) -> ControlFlow<DataFusionError> {
        if let Some(condition) = &mut select.selection {
            stop_on_error(precedence::regroup(condition))?;
            stop_on_error(row_values::in_subquery_as_exists(condition))?;
        }
        spellings::modifiers_as_grouping_sets(select);
        ControlFlow::Continue(())
    }

    fn pre_visit_expr(&mut self, expression: &mut Expr) -> ControlFlow<DataFusionError> {
        stop_on_error(precedence::regroup(expression))
    }

    fn post_visit_expr(&mut self, expression: &mut Expr) -> ControlFlow<DataFusionError> {
        stop_on_error(correct_expression(expression))
    }
}

fn correct_expression(expression: &mut Expr) -> Result<()> {
    let may_repeat_values = match &*expression {
        Expr::BinaryOp { left, .. } => matches!(**left, Expr::Tuple(_)),
        Expr::AnyOp { .. } | Expr::InList { .. } | Expr::Function(_) => true,
        other => matches!(other, Expr::Like { .. } | Expr::ILike { .. }),
    };
    long_numbers::keep_exact(expression)?;
    spellings::respell(expression)?;
    calls::rewrite(expression)?;
    like_lists::spell_out(expression)?;
    row_values::compare_by_column(expression)?;
    any_of_list::mind_nulls(expression)?;
    if may_repeat_values
        && matches!(expression, Expr::Nested(_))
        && count_parts(expression) > MAX_PARTS
    {
        return plan_err!(
            "an expression is too large once its rows, lists and calls are written out. Join a table, or compute it in steps with WITH"
        );
    }
    Ok(())
}

fn count_parts(expression: &impl Visit) -> usize {
    let mut parts = 0;
    let _ = visit_expressions(expression, |_| {
        parts += 1;
        ControlFlow::<()>::Continue(())
    });
    parts
}

impl Corrector<'_> {
    /// `is_limited` says whether the query has a `LIMIT` or an `OFFSET`.
    fn resolve_names(
        &self,
        body: &mut SetExpr,
        mut order_by: Option<&mut OrderBy>,
        is_limited: bool,
    ) -> Result<()> {
        match body {
            SetExpr::Select(select) => {
                let columns_of = |table: &TableFactor| self.columns_of(table);
                named_windows::write_out(select, order_by.as_deref_mut())?;
                using_joins::rewrite(select, order_by.as_deref_mut(), &columns_of)?;
                sort_keys::resolve(select, order_by, is_limited, &columns_of)
            }
            SetExpr::SetOperation { left, right, .. } => {
                self.resolve_names(left, None, false)?;
                self.resolve_names(right, None, false)
            }
            _ => Ok(()),
        }
    }

    /// Plans `SELECT * FROM table`, inside each `WITH` that is in scope.
    fn columns_of(&self, table: &TableFactor) -> Result<Vec<String>> {
        let all_of = |table: TableFactor| {
            let mut query = *Parser::new(&GenericDialect)
                .try_with_sql("SELECT * FROM t")?
                .parse_query()?;
            if let SetExpr::Select(select) = &mut *query.body {
                select.from[0].relation = table;
            }
            Ok::<_, DataFusionError>(query)
        };
        let mut query = all_of(table.clone())?;
        for with in self
            .scopes
            .iter()
            .rev()
            .flatten()
            .filter(|with| !with.cte_tables.is_empty())
        {
            query = all_of(TableFactor::Derived {
                lateral: false,
                subquery: Box::new(query),
                alias: None,
                sample: None,
            })?;
            query.with = Some(with.clone());
        }
        Ok((self.plan)(query)?
            .schema()
            .fields()
            .iter()
            .map(|field| field.name().clone())
            .collect())
    }
}
