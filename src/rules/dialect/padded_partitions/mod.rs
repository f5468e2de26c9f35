//! Keeps the leading zero of a partition such as `month=03` where the rules use it as text.
//!
//! ```sql
//! concat(year, month)
//! -- becomes
//! concat(year, CASE WHEN month >= 0 AND month < 10 THEN lpad(CAST(month AS VARCHAR), 2, '0')
//!                   ELSE CAST(month AS VARCHAR) END)
//! ```
//!
//! The column itself stays an integer. Where a value's text cannot be told from its number, the use is refused.
//! Only built-in functions are added, so this holds on a cluster.

mod text_uses;

use std::sync::Arc;

use arrow::datatypes::DataType;
use datafusion::common::tree_node::{Transformed, TransformedResult, TreeNode};
use datafusion::common::{Column, DFSchema, DataFusionError, plan_datafusion_err};
use datafusion::error::Result;
use datafusion::functions::unicode::expr_fn::lpad;
use datafusion::logical_expr::expr_rewriter::NamePreserver;
use datafusion::logical_expr::utils::merge_schema;
use datafusion::logical_expr::{Distinct, Expr, ExprSchemable, LogicalPlan, cast, lit, when};

use self::text_uses::{
    PICK_ANY, is_text, operands_padded_by_hand, text_operands, without_cast_to_text,
};
use crate::source::{Padding, Table};

/// Functions whose result is a value of their first argument.
const PICK_FIRST: [&str; 9] = [
    "nullif",
    "min",
    "max",
    "any_value",
    "first_value",
    "last_value",
    "nth_value",
    "lag",
    "lead",
];

/// Says of a value that it comes from padded folders.
#[derive(Clone)]
struct Padded {
    key: String,
    padding: Padding,
}

/// One for each column of a plan.
type Marks = Vec<Option<Padded>>;

/// The columns that a node's expressions can see.
struct Scope<'a> {
    schema: DFSchema,
    marks: Vec<(Column, Option<Padded>)>,
    /// For a subquery, the scope of the node that it is in.
    outer: Option<&'a Scope<'a>>,
}

/// The tables, and the names that the plan has for them.
#[derive(Clone, Copy)]
struct Tables<'a> {
    names: &'a [String],
    tables: &'a [Arc<Table>],
}

/// `plan` is as planned from SQL, with its variables bound. `names` are those of the `tables` in it.
pub fn correct(plan: LogicalPlan, names: &[String], tables: &[Arc<Table>]) -> Result<LogicalPlan> {
    if tables
        .iter()
        .flat_map(|table| &table.columns)
        .all(|column| column.padding.is_none())
    {
        return Ok(plan);
    }
    Tables { names, tables }.correct(plan, None).data()
}

impl Tables<'_> {
    fn correct(self, plan: LogicalPlan, outer: Option<&Scope>) -> Result<Transformed<LogicalPlan>> {
        let scope = self.scope(&plan, outer)?;
        if let LogicalPlan::Union(_) = plan {
            check_union(&plan, &self.marks(&plan, outer)?)?;
        }
        // The right side of a lateral join sees the left.
        let outer_of_inputs = if matches!(plan, LogicalPlan::Join(_)) {
            Some(&scope)
        } else {
            outer
        };
        let names = NamePreserver::new(&plan);
        let correct_named = |expression: Expr| {
            let name = names.save(&expression);
            Ok(self
                .correct_expression(expression, &scope)?
                .update_data(|expression| name.restore(expression)))
        };
        let correct_expression = |expression: Expr| match expression {
            // Each key of a grouping set is a column with a name of its own.
            Expr::GroupingSet(_) => expression.map_children(correct_named),
            _ => correct_named(expression),
        };
        plan.map_children(|input| self.correct(input, outer_of_inputs))?
            .transform_data(|plan| {
                plan.map_subqueries(|subquery| self.correct(subquery, Some(&scope)))
            })?
            .transform_data(|plan| plan.map_expressions(correct_expression))
    }

    fn correct_expression(self, expression: Expr, scope: &Scope) -> Result<Transformed<Expr>> {
        let as_text = text_operands(&expression, &scope.schema);
        let by_hand = operands_padded_by_hand(&expression);
        let mut position = 0;
        expression.map_children(|operand| {
            let is_text = as_text.contains(&position);
            let is_by_hand = by_hand.contains(&position);
            position += 1;
            if is_by_hand && self.mark(without_cast_to_text(&operand), scope)?.is_some() {
                return Ok(Transformed::no(operand));
            }
            let mark = if is_text {
                self.mark(&operand, scope)?
            } else {
                None
            };
            let corrected = self.correct_expression(operand, scope)?;
            match mark {
                Some(mark) => Ok(Transformed::yes(padded_text(corrected.data, &mark)?)),
                None => Ok(corrected),
            }
        })
    }

    fn scope<'a>(self, plan: &LogicalPlan, outer: Option<&'a Scope<'a>>) -> Result<Scope<'a>> {
        let mut marks = Vec::new();
        for input in plan.inputs() {
            marks.extend(
                input
                    .schema()
                    .columns()
                    .into_iter()
                    .zip(self.marks(input, outer)?),
            );
        }
        Ok(Scope {
            schema: merge_schema(&plan.inputs()),
            marks,
            outer,
        })
    }

    /// Follows padded columns from the scans up to the output of `plan`.
    fn marks(self, plan: &LogicalPlan, outer: Option<&Scope>) -> Result<Marks> {
        let scope = self.scope(plan, outer)?;
        let of_inputs = scope.marks.iter().map(|(_, mark)| mark.clone());
        let mut marks: Marks = match plan {
            LogicalPlan::TableScan(scan) => {
                let table = self
                    .names
                    .iter()
                    .position(|name| name == scan.table_name.table());
                plan.schema()
                    .fields()
                    .iter()
                    .map(|field| self.mark_of_column(table?, field.name()))
                    .collect()
            }
            LogicalPlan::Projection(projection) => self.mark_each(&projection.expr, &scope)?,
            LogicalPlan::Distinct(Distinct::On(distinct)) => {
                self.mark_each(&distinct.select_expr, &scope)?
            }
            LogicalPlan::Window(window) => of_inputs
                .chain(self.mark_each(&window.window_expr, &scope)?)
                .collect(),
            LogicalPlan::Aggregate(aggregate) => {
                let mut marks = self.mark_each(grouping_keys(&aggregate.group_expr), &scope)?;
                // Grouping sets add a column of their own after the keys.
                marks.resize(
                    plan.schema().fields().len() - aggregate.aggr_expr.len(),
                    None,
                );
                marks.extend(self.mark_each(&aggregate.aggr_expr, &scope)?);
                marks
            }
            LogicalPlan::Union(_) | LogicalPlan::RecursiveQuery(_) => {
                marks_of_union(plan, of_inputs.collect())
            }
            LogicalPlan::Unnest(unnest) => unnest
                .dependency_indices
                .iter()
                .map(|&input| scope.marks[input].1.clone())
                .collect(),
            LogicalPlan::SubqueryAlias(_) => of_inputs.collect(),
            _ => plan
                .schema()
                .columns()
                .iter()
                .map(|column| scope.find(column).flatten())
                .collect(),
        };
        marks.resize(plan.schema().fields().len(), None);
        Ok(marks)
    }

    fn mark_of_column(self, table: usize, name: &str) -> Option<Padded> {
        let columns = &self.tables[table].columns;
        let column = columns
            .iter()
            .find(|column| column.padding.is_some() && column.name.eq_ignore_ascii_case(name))?;
        Some(Padded {
            key: column.name.clone(),
            padding: column.padding?,
        })
    }

    fn mark_each<'e>(
        self,
        expressions: impl IntoIterator<Item = &'e Expr>,
        scope: &Scope,
    ) -> Result<Marks> {
        expressions
            .into_iter()
            .map(|expression| self.mark(expression, scope))
            .collect()
    }

    /// `None` unless the expression hands on a padded value unchanged. Arithmetic or a cast gives a plain number.
    fn mark(self, expression: &Expr, scope: &Scope) -> Result<Option<Padded>> {
        let (name, arguments) = match expression {
            Expr::Column(column) => return Ok(scope.find(column).flatten()),
            Expr::OuterReferenceColumn(_, column) => return Ok(scope.find_outside(column)),
            Expr::Alias(alias) => return self.mark(&alias.expr, scope),
            Expr::ScalarSubquery(subquery) => {
                return Ok(self
                    .marks(&subquery.subquery, Some(scope))?
                    .into_iter()
                    .next()
                    .flatten());
            }
            Expr::Case(case) => {
                let branches = case
                    .when_then_expr
                    .iter()
                    .map(|(_, then)| then)
                    .chain(&case.else_expr);
                return self.mark_of_choice(branches.map(AsRef::as_ref).collect(), scope);
            }
            Expr::ScalarFunction(call) => (call.name(), &call.args),
            Expr::AggregateFunction(call) => (call.func.name(), &call.params.args),
            Expr::WindowFunction(call) => (call.fun.name(), &call.params.args),
            _ => return Ok(None),
        };
        if PICK_ANY.contains(&name) {
            return self.mark_of_choice(arguments.iter().collect(), scope);
        }
        if PICK_FIRST.contains(&name) {
            return self.mark_of_choice(arguments.iter().take(1).collect(), scope);
        }
        // A value that goes into a list or a struct is not followed further than this.
        let is_nested = |value: &Expr| {
            value
                .get_type(&scope.schema)
                .is_ok_and(|data_type| data_type.is_nested())
        };
        let takes_part = matches!(name, "array_element" | "get_field");
        if takes_part || is_nested(expression) {
            let holders = if takes_part {
                &arguments[..arguments.len().min(1)]
            } else {
                arguments
            };
            let mark = self.mark_each(holders, scope)?.into_iter().flatten().next();
            return Ok(mark.map(Padded::uneven));
        }
        Ok(None)
    }

    fn mark_of_choice(self, mut choices: Vec<&Expr>, scope: &Scope) -> Result<Option<Padded>> {
        // A choice with text in it is text, and has been given the zeros.
        if choices.iter().any(|choice| is_text(choice, &scope.schema)) {
            return Ok(None);
        }
        // A constant, as in coalesce(month, 1), stands in for a folder.
        choices.retain(|choice| {
            choice
                .as_literal()
                .is_none_or(|value| value.data_type().is_floating())
        });
        Ok(merged(&self.mark_each(choices, scope)?))
    }
}

impl Padded {
    fn uneven(self) -> Self {
        Self {
            padding: Padding::Uneven,
            ..self
        }
    }
}

impl Scope<'_> {
    /// `None` if there is no such column.
    fn find(&self, column: &Column) -> Option<Option<Padded>> {
        let is_meant =
            |own: &Column| own == column || column.relation.is_none() && own.name == column.name;
        self.marks
            .iter()
            .find(|(own, _)| is_meant(own))
            .map(|(_, mark)| mark.clone())
    }

    fn find_outside(&self, column: &Column) -> Option<Padded> {
        let outer = self.outer?;
        outer
            .find(column)
            .unwrap_or_else(|| outer.find_outside(column))
    }
}

fn grouping_keys(groups: &[Expr]) -> Vec<&Expr> {
    match groups {
        [Expr::GroupingSet(sets)] => sets.distinct_expr(),
        keys => keys.iter().collect(),
    }
}

/// The mark of a value that is any one of these.
fn merged(marks: &[Option<Padded>]) -> Option<Padded> {
    let first = marks.iter().flatten().next()?.clone();
    let is_alike = marks.iter().all(|mark| {
        mark.as_ref()
            .is_some_and(|mark| mark.padding == first.padding)
    });
    Some(if is_alike { first } else { first.uneven() })
}

/// `of_inputs` has the marks of each input in turn.
fn marks_of_union(union: &LogicalPlan, of_inputs: Marks) -> Marks {
    let width = union.schema().fields().len();
    let mut marks = Vec::new();
    for column in 0..width {
        let arms: Marks = of_inputs
            .iter()
            .skip(column)
            .step_by(width)
            .cloned()
            .collect();
        marks.push(merged(&arms));
    }
    marks
}

/// A union turns its numbers into text wherever one of its inputs has text.
fn check_union(union: &LogicalPlan, marks: &Marks) -> Result<()> {
    for input in union.inputs() {
        for (field, mark) in input.schema().fields().iter().zip(marks) {
            if let Some(mark) = mark
                && field.data_type().is_string()
            {
                return Err(refusal(mark));
            }
        }
    }
    Ok(())
}

fn padded_text(number: Expr, mark: &Padded) -> Result<Expr> {
    let Padding::Digits(digits) = mark.padding else {
        return Err(refusal(mark));
    };
    let text = cast(number.clone(), DataType::Utf8);
    let padded = lpad(vec![text.clone(), lit(digits as i64), lit("0")]);
    // lpad would cut a longer number short, and put zeros before a minus sign.
    let least_unpadded = 10_i64.saturating_pow(digits as u32 - 1);
    let is_short = number
        .clone()
        .gt_eq(lit(0_i64))
        .and(number.lt(lit(least_unpadded)));
    when(is_short, padded).otherwise(text)
}

fn refusal(mark: &Padded) -> DataFusionError {
    let key = &mark.key;
    plan_datafusion_err!(
        "{key} is a number from folders with leading zeros, such as {key}=03, and this use of it as text would lose \
         them. Write lpad(CAST({key} AS VARCHAR), 2, '0') to keep them, or CAST({key} AS BIGINT) to drop them"
    )
}
