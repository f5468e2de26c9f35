//! Walks a plan from its scans up, so that each expression is corrected on the corrected types of its input.
//! Every column keeps its name.

use std::collections::HashSet;
use std::sync::Arc;

use arrow::datatypes::DataType;
use datafusion::common::DFSchema;
use datafusion::common::tree_node::{Transformed, TreeNode};
use datafusion::error::Result;
use datafusion::logical_expr::expr_rewriter::NamePreserver;
use datafusion::logical_expr::utils::merge_schema;
use datafusion::logical_expr::{
    Expr, ExprSchemable, LogicalPlan, LogicalPlanBuilder, Projection, Union, Values,
};

use super::common_type::{Purpose, unify, unify_pair};
use super::expressions::Corrector;
use super::scope::{Scope, Settings};
use super::{aggregates, casts, division, floats};
use crate::rules::dialect::plans::windows;

/// The plan must have no correlated subqueries left.
pub fn correct(plan: LogicalPlan, settings: &Settings) -> Result<LogicalPlan> {
    Walk {
        settings,
        fractional_columns: HashSet::new(),
    }
    .correct(plan)
}

struct Walk<'a> {
    settings: &'a Settings,
    fractional_columns: HashSet<String>,
}

impl Walk<'_> {
    fn correct(&mut self, plan: LogicalPlan) -> Result<LogicalPlan> {
        let stock_input = merge_schema(&plan.inputs());
        let stock_output = plan.schema().clone();
        let plan = plan
            .map_children(|input| self.correct(input).map(Transformed::yes))?
            .data;
        let plan = plan
            .map_subqueries(|subquery| self.correct(subquery).map(Transformed::yes))?
            .data;
        let schema = merge_schema(&plan.inputs());
        let scope = Scope {
            settings: self.settings,
            schema: &schema,
        };
        match plan {
            LogicalPlan::TableScan(_) => {
                return self.project_each(plan, |scope, _, value| floats::canonical(scope, value));
            }
            LogicalPlan::Union(union) => return self.correct_union(union),
            LogicalPlan::Values(values) => return self.correct_values(values),
            LogicalPlan::RecursiveQuery(_) => {
                // The working table was planned with DataFusion's types.
                let terms = plan.map_children(|term| {
                    self.convert_columns(term, &stock_output)
                        .map(Transformed::yes)
                })?;
                return terms.data.recompute_schema();
            }
            _ => {}
        }

        let mut plan = self.correct_expressions(plan, &schema, &stock_input)?;
        match &mut plan {
            LogicalPlan::Sort(sort) => aggregates::sort_keys(&scope, &mut sort.expr)?,
            LogicalPlan::Join(join) => {
                for (left, right) in &mut join.on {
                    (*left, *right) =
                        unify_pair(&scope, left.clone(), right.clone(), Purpose::Compare)?;
                }
            }
            LogicalPlan::Window(window) => return windows::split(window.clone()),
            _ => {}
        }
        plan.recompute_schema()
    }

    fn correct_expressions(
        &mut self,
        plan: LogicalPlan,
        schema: &DFSchema,
        stock: &DFSchema,
    ) -> Result<LogicalPlan> {
        let names = NamePreserver::new(&plan);
        let mut fractional = Vec::new();
        let corrector = Corrector {
            scope: Scope {
                settings: self.settings,
                schema,
            },
            stock_schema: stock,
            fractional_columns: &self.fractional_columns,
        };
        let mut correct_column = |expression: Expr| {
            if division::divides_as_fraction(&expression, corrector.fractional_columns) {
                fractional.push(expression.qualified_name().1);
            }
            let name = names.save(&expression);
            Ok(Transformed::yes(
                name.restore(corrector.correct(expression)?),
            ))
        };
        let plan = plan.map_expressions(|expression| match expression {
            Expr::GroupingSet(_) => expression.map_children(&mut correct_column),
            _ => correct_column(expression),
        })?;
        self.fractional_columns.extend(fractional);
        Ok(plan.data)
    }

    /// Passes each column of `plan`, with its position, through `change`.
    fn project_each(
        &self,
        plan: LogicalPlan,
        change: impl Fn(&Scope, usize, Expr) -> Result<Expr>,
    ) -> Result<LogicalPlan> {
        let scope = Scope {
            settings: self.settings,
            schema: plan.schema(),
        };
        let mut columns = Vec::new();
        let mut is_changed = false;
        for (position, column) in plan.schema().columns().into_iter().enumerate() {
            let value = change(&scope, position, Expr::Column(column.clone()))?;
            if value.try_as_col().is_some() {
                columns.push(value);
            } else {
                is_changed = true;
                columns.push(value.alias_qualified(column.relation, column.name));
            }
        }
        if !is_changed {
            return Ok(plan);
        }
        Ok(LogicalPlan::Projection(Projection::try_new(
            columns,
            Arc::new(plan),
        )?))
    }

    fn convert_columns(&self, plan: LogicalPlan, to: &DFSchema) -> Result<LogicalPlan> {
        self.project_each(plan, |scope, position, value| {
            casts::convert(scope, value, to.field(position).data_type())
        })
    }

    fn correct_union(&self, union: Union) -> Result<LogicalPlan> {
        let mut fields = Vec::new();
        for (position, (qualifier, field)) in union.schema.iter().enumerate() {
            let types: Vec<&DataType> = union
                .inputs
                .iter()
                .map(|arm| arm.schema().field(position).data_type())
                .collect();
            let field = field
                .as_ref()
                .clone()
                .with_data_type(self.common_type(&types)?)
                .with_nullable(true);
            fields.push((qualifier.cloned(), Arc::new(field)));
        }
        let schema = Arc::new(DFSchema::new_with_metadata(fields, Default::default())?);
        let mut inputs = Vec::new();
        for arm in union.inputs {
            inputs.push(Arc::new(
                self.convert_columns(Arc::unwrap_or_clone(arm), &schema)?,
            ));
        }
        Ok(LogicalPlan::Union(Union { inputs, schema }))
    }

    /// The type that holds columns of all these types.
    fn common_type(&self, types: &[&DataType]) -> Result<DataType> {
        let fields = types
            .iter()
            .enumerate()
            .map(|(arm, &own)| arrow::datatypes::Field::new(arm.to_string(), own.clone(), true));
        let schema = DFSchema::from_unqualified_fields(fields.collect(), Default::default())?;
        let scope = Scope {
            settings: self.settings,
            schema: &schema,
        };
        let columns = schema.columns().into_iter().map(Expr::Column).collect();
        let mut common = DataType::Null;
        for own in scope.types_of(&unify(&scope, columns, Purpose::Combine)?)? {
            common = datafusion::logical_expr::binary::type_union_coercion(&common, &own)
                .ok_or_else(|| {
                    datafusion::common::plan_datafusion_err!(
                        "the arms of a UNION are {common} and {own}. Cast them to one type"
                    )
                })?;
        }
        Ok(common)
    }

    fn correct_values(&self, values: Values) -> Result<LogicalPlan> {
        let no_columns = DFSchema::empty();
        let corrector = Corrector {
            scope: Scope {
                settings: self.settings,
                schema: &no_columns,
            },
            stock_schema: &no_columns,
            fractional_columns: &self.fractional_columns,
        };
        let mut rows = vec![Vec::new(); values.values.len()];
        for position in 0..values.schema.fields().len() {
            let written: Vec<&Expr> = values.values.iter().map(|row| &row[position]).collect();
            // The planner has cast the others to the type of any literal with a point, which it took for a float.
            let has_point = written.iter().any(|value| {
                value
                    .as_literal()
                    .is_some_and(|own| own.data_type().is_floating())
            });
            let mut column = Vec::new();
            for value in written {
                let value = match value {
                    Expr::Cast(cast)
                        if has_point && !cast.expr.get_type(&no_columns)?.is_string() =>
                    {
                        &*cast.expr
                    }
                    other => other,
                };
                column.push(corrector.correct(value.clone())?);
            }
            for (row, value) in
                rows.iter_mut()
                    .zip(unify(&corrector.scope, column, Purpose::Combine)?)
            {
                row.push(value);
            }
        }
        LogicalPlanBuilder::values(rows)?.build()
    }
}
