//! The forms of a query's first plan: its calls, operators and casts, with the kinds of their arguments.

use arrow::datatypes::DataType;
use datafusion::common::tree_node::{TreeNode, TreeNodeRecursion::Continue};
use datafusion::common::{DFSchema, ScalarValue};
use datafusion::error::Result;
use datafusion::logical_expr::expr::{
    AggregateFunction, NullTreatment, ScalarFunction, WindowFunction,
};
use datafusion::logical_expr::utils::merge_schema;
use datafusion::logical_expr::{
    BinaryExpr, Distinct, Expr, ExprSchemable, LogicalPlan, Operator, SortExpr, Subquery,
    Volatility, WindowFunctionDefinition,
};

use super::form::{Argument, Form};
use super::ledger::Forms;
use crate::rules::dialect::plans::ties::{self, Ties};
use crate::rules::dialect::values::operators::is_comparison;
use crate::rules::dialect::values::scope::Settings;
use crate::rules::dialect::values::{deferred, frames};

/// Other forms, such as `ALL` of a list, are planned as calls of these. They are forms only where the rules call them.
const PLANNED_HELPERS: [&str; 8] = [
    "array_compact",
    "array_length",
    "array_max",
    "array_min",
    "array_position",
    "cardinality",
    "shown_cast",
    "unnest of grouped rows",
];
/// The result of each is one of its arguments.
const CHOICES: [&str; 5] = ["coalesce", "nvl", "greatest", "least", "make_array"];

/// The `plan` has its variables bound, and no other corrections than those of its syntax.
pub fn note_typed(forms: &mut Forms, plan: &LogicalPlan, settings: &Settings) -> Result<()> {
    plan.apply_with_subqueries(|step| {
        let mut survey = Survey {
            forms,
            settings,
            schema: &merge_schema(&step.inputs()),
        };
        survey.note_step(step)?;
        step.apply_expressions(|expression| {
            expression.apply(|part| survey.note_part(part).map(|()| Continue))
        })
    })?;
    Ok(())
}

struct Survey<'a> {
    forms: &'a mut Forms,
    settings: &'a Settings,
    schema: &'a DFSchema,
}

impl Survey<'_> {
    /// A value that has no type counts as NULL here, since planning will fail on it with a better message.
    fn argument(&self, value: &Expr) -> Argument {
        let data_type = value.get_type(self.schema).unwrap_or(DataType::Null);
        Argument {
            literal: value.clone().unalias().as_literal().cloned(),
            ..Argument::of_type(&data_type)
        }
    }

    fn note(&mut self, name: &str, arguments: Vec<Argument>) -> Result<()> {
        self.forms.note_form(&Form {
            name: name.to_owned(),
            arguments: Some(arguments),
        })
    }

    fn note_call<'e>(
        &mut self,
        name: &str,
        values: impl IntoIterator<Item = &'e Expr>,
    ) -> Result<()> {
        let arguments = values.into_iter().map(|value| self.argument(value));
        self.note(name, arguments.collect())
    }

    /// A `comparison` or a `choice` is the same form in either order, so the table has the kinds in one order: text
    /// last, and the others alphabetically.
    fn note_pair(&mut self, name: &str, one: Argument, other: Argument) -> Result<()> {
        let mut pair = vec![one, other];
        pair.sort_by_key(|argument| {
            (
                argument.kind == "text",
                argument.text().is_some(),
                argument.kind,
            )
        });
        if pair.iter().any(|argument| argument.kind == "null") {
            return Ok(());
        }
        self.note(name, pair)
    }

    fn note_comparisons<'e>(
        &mut self,
        value: &Expr,
        others: impl IntoIterator<Item = &'e Expr>,
    ) -> Result<()> {
        let value = self.argument(value);
        for other in others {
            self.note_pair("comparison", value.clone(), self.argument(other))?;
        }
        Ok(())
    }

    /// Text in quotes takes the type of the other values, so each value is paired with the first one that has a type.
    fn note_choice(&mut self, mut values: Vec<Argument>) -> Result<()> {
        values.sort_by_key(|value| (value.kind == "null", value.text().is_some()));
        for other in values.iter().skip(1) {
            self.note_pair("choice", values[0].clone(), other.clone())?;
        }
        Ok(())
    }

    fn note_sort_keys(&mut self, keys: &[SortExpr]) -> Result<()> {
        keys.iter()
            .try_for_each(|key| self.note_call("sorting", [&key.expr]))
    }

    fn note_step(&mut self, step: &LogicalPlan) -> Result<()> {
        match step {
            LogicalPlan::Sort(sort) => self.note_sort_keys(&sort.expr),
            LogicalPlan::Distinct(Distinct::On(distinct)) => match &distinct.sort_expr {
                Some(keys) if keys.len() > distinct.on_expr.len() => self.note_sort_keys(keys),
                _ => self.note_pick_in_no_order(),
            },
            LogicalPlan::Join(join) => {
                (join.on.iter()).try_for_each(|(left, right)| self.note_comparisons(left, [right]))
            }
            LogicalPlan::Union(union) => {
                (0..union.schema.fields().len()).try_for_each(|position| {
                    let columns = union.inputs.iter().map(|arm| match &**arm {
                        LogicalPlan::Projection(arm) => {
                            let schema = arm.input.schema();
                            Survey {
                                forms: self.forms,
                                settings: self.settings,
                                schema,
                            }
                            .argument(&arm.expr[position])
                        }
                        other => Argument::of_type(other.schema().field(position).data_type()),
                    });
                    let columns = columns.collect();
                    self.note_choice(columns)
                })
            }
            _ => Ok(()),
        }
    }

    /// Such a step picks the first row in PostgreSQL and DuckDB, if its input is a sorted subquery.
    fn note_pick_in_no_order(&mut self) -> Result<()> {
        let relies_on_order = self.forms.has_dropped_order;
        (self.forms).note_each([(relies_on_order, "the order of a subquery")])
    }

    fn note_part(&mut self, part: &Expr) -> Result<()> {
        match part {
            Expr::BinaryExpr(BinaryExpr { left, op, right }) => {
                self.note_operator(left, *op, right)
            }
            Expr::Negative(value) => self.note_call("negation", [&**value]),
            Expr::Like(like) if like.case_insensitive => {
                self.note_call("ILIKE", [&*like.expr, &like.pattern])
            }
            Expr::Like(like) => self.note_call("LIKE", [&*like.expr, &like.pattern]),
            Expr::SimilarTo(like) => self.note_call("SIMILAR", [&*like.expr, &like.pattern]),
            Expr::Between(between) => {
                self.note_comparisons(&between.expr, [&*between.low, &between.high])
            }
            Expr::InList(in_list) => self.note_comparisons(&in_list.expr, &in_list.list),
            Expr::InSubquery(test) => self.note_comparison_with(&test.expr, &test.subquery),
            Expr::SetComparison(test) => self.note_comparison_with(&test.expr, &test.subquery),
            Expr::Case(case) => {
                if let Some(operand) = &case.expr {
                    self.note_comparisons(
                        operand,
                        case.when_then_expr.iter().map(|(when, _)| &**when),
                    )?;
                }
                let results = case
                    .when_then_expr
                    .iter()
                    .map(|(_, then)| then)
                    .chain(&case.else_expr);
                self.note_choice(results.map(|result| self.argument(result)).collect())
            }
            Expr::Cast(cast) => self.note_cast("CAST", &cast.expr, cast.field.data_type()),
            Expr::TryCast(cast) => self.note_cast("TRY_CAST", &cast.expr, cast.field.data_type()),
            Expr::ScalarFunction(call) => self.note_function(call),
            Expr::AggregateFunction(call) => self.note_aggregate(call),
            Expr::WindowFunction(call) => self.note_window(call),
            Expr::HigherOrderFunction(call) => self.forms.note(call.name()),
            // These take any type, or only booleans.
            _ => Ok(()),
        }
    }

    fn note_operator(&mut self, left: &Expr, op: Operator, right: &Expr) -> Result<()> {
        match op {
            Operator::And | Operator::Or => Ok(()),
            _ if is_comparison(op) => self.note_comparisons(left, [right]),
            _ => self.note_call(&op.to_string(), [left, right]),
        }
    }

    fn note_comparison_with(&mut self, value: &Expr, subquery: &Subquery) -> Result<()> {
        let Some(column) = subquery.subquery.schema().fields().first() else {
            return Ok(());
        };
        self.note_pair(
            "comparison",
            self.argument(value),
            Argument::of_type(column.data_type()),
        )
    }

    fn note_cast(&mut self, name: &str, value: &Expr, to: &DataType) -> Result<()> {
        let mut from = self.argument(value);
        if to.is_integer() && self.places_of(value) == Some(0) {
            from.kind = "integer";
        }
        self.note(name, vec![from, Argument::of_type(to)])
    }

    /// The most decimal places that a number can have, where its expression shows that.
    fn places_of(&self, number: &Expr) -> Option<i8> {
        match number {
            Expr::Alias(alias) => return self.places_of(&alias.expr),
            Expr::ScalarFunction(call) => match (call.name(), &call.args[..]) {
                ("round" | "trunc" | "floor" | "ceil" | "signum", [_])
                | ("round" | "trunc", [_, Expr::Literal(ScalarValue::Int64(Some(..=0)), _)]) => {
                    return Some(0);
                }
                _ => {}
            },
            Expr::BinaryExpr(BinaryExpr {
                left,
                op: Operator::Multiply,
                right,
            }) => {
                let is_decimal = |factor: &Expr| self.argument(factor).kind == "decimal";
                let (amount, factor) = if is_decimal(left) {
                    (left, right)
                } else {
                    (right, left)
                };
                if let Some(factor @ 1..) = self.argument(factor).integer()
                    && is_decimal(amount)
                {
                    let zeros =
                        (1..=factor.ilog10()).take_while(|&zeros| factor % 10i64.pow(zeros) == 0);
                    return Some((self.places_of(amount)? - zeros.count() as i8).max(0));
                }
            }
            _ => {}
        }
        match number.get_type(self.schema).ok()? {
            DataType::Decimal128(_, scale) | DataType::Decimal256(_, scale) => Some(scale),
            _ => None,
        }
    }

    fn note_function(&mut self, call: &ScalarFunction) -> Result<()> {
        let name = call.name();
        match (name, &call.args[..]) {
            (_, [left, right]) if let Some(op) = deferred::operator_of(call) => {
                self.note_operator(left, op, right)
            }
            _ if PLANNED_HELPERS.contains(&name)
                && !self.forms.written_functions.contains(name) =>
            {
                Ok(())
            }
            // These draw a warning of their own.
            _ if call.func.signature().volatility == Volatility::Volatile => Ok(()),
            _ if CHOICES.contains(&name) => {
                self.forms.note(name)?;
                self.note_choice(call.args.iter().map(|value| self.argument(value)).collect())
            }
            ("nullif", [value, other]) => {
                self.forms.note(name)?;
                self.note_comparisons(value, [other])
            }
            ("array_element", [list, index]) => self.note_call("subscript", [list, index]),
            ("array_has", [list, item])
                if let Ok(DataType::List(element)) = list.get_type(self.schema) =>
            {
                self.forms.note(name)?;
                self.note_pair(
                    "comparison",
                    Argument::of_type(element.data_type()),
                    self.argument(item),
                )
            }
            _ => self.note_call(name, &call.args),
        }
    }

    fn note_aggregate(&mut self, call: &AggregateFunction) -> Result<()> {
        let (name, params) = (call.func.name(), &call.params);
        self.note_call(
            &with_modifiers(name, params.distinct, params.null_treatment),
            &params.args,
        )?;
        self.note_sort_keys(&params.order_by)?;
        self.forms.note_each([(
            name == "percentile_cont" && self.settings.on_cluster,
            "percentile_cont on a cluster",
        )])?;
        match name {
            _ if !params.order_by.is_empty() || !ties::ORDERED_AGGREGATES.contains(&name) => Ok(()),
            "array_agg" | "string_agg" if params.distinct => Ok(()),
            "any_value" => self.note_pick_in_no_order(),
            _ => self.forms.note(&format!("{name} without ORDER BY")),
        }
    }

    fn note_window(&mut self, call: &WindowFunction) -> Result<()> {
        let (name, params) = (call.fun.name(), &call.params);
        let with_modifiers = with_modifiers(name, params.distinct, params.null_treatment);
        self.note_call(&format!("{with_modifiers} OVER"), &params.args)?;
        self.note_sort_keys(&params.order_by)?;

        let is_unordered = !params.order_by.iter().any(|key| key.expr.any_column_refs());
        match ties::of_window(call) {
            Ties::Harmless => {}
            // Which of a key's rows comes first does not matter to one who keeps a row for each key.
            _ if is_unordered && name == "row_number" && !params.partition_by.is_empty() => {
                self.note_pick_in_no_order()?
            }
            _ if is_unordered => self.forms.note("a window without ORDER BY")?,
            Ties::Breakable => {}
            Ties::Unbreakable => self.forms.note("a frame that ends among tied rows")?,
        }
        let key_type = params
            .order_by
            .first()
            .and_then(|key| key.expr.get_type(self.schema).ok());
        let is_aggregate = matches!(call.fun, WindowFunctionDefinition::AggregateUDF(_));
        let is_left_to_datafusion = self.settings.on_cluster || !is_aggregate;
        let follows_calendar =
            key_type.is_some_and(|key| frames::follows_calendar(&params.window_frame, &key));
        (self.forms).note_each([(
            follows_calendar && is_left_to_datafusion,
            "this frame of days across daylight saving",
        )])
    }
}

fn with_modifiers(name: &str, is_distinct: bool, nulls: Option<NullTreatment>) -> String {
    let distinct = if is_distinct { " DISTINCT" } else { "" };
    let ignores_nulls = nulls == Some(NullTreatment::IgnoreNulls);
    format!(
        "{name}{distinct}{}",
        if ignores_nulls { " IGNORE NULLS" } else { "" }
    )
}
