//! The order in which the corrections are made.

use std::sync::Arc;

use datafusion::common::DFSchemaRef;
use datafusion::error::Result;
use datafusion::execution::{SessionState, SessionStateBuilder};
use datafusion::logical_expr::LogicalPlan;
use datafusion::optimizer::AnalyzerRule;
use datafusion::optimizer::analyzer::type_coercion::TypeCoercion;
use datafusion::sql::parser::Statement;
use datafusion::sql::sqlparser::ast;

use super::forms::{self, Forms};
use super::values::scope::Settings;
use super::values::{self, deferred, hour, percentiles};
use super::{plans, syntax};
use crate::engine::Engine;

/// Prepares a session that plans the rules. The engine's own sessions do not need these parts.
pub fn for_planning(state: SessionState, settings: &Settings) -> SessionState {
    let planner = Arc::new(deferred::Planner(settings.clone()));
    let mut builder = SessionStateBuilder::new_from_existing(state)
        .with_type_planner(planner.clone())
        .with_relation_planners(vec![Arc::new(plans::unnest::TablePlanner::default())]);
    builder
        .expr_planners()
        .get_or_insert_default()
        .push(planner);
    let functions = builder.scalar_functions().get_or_insert_default();
    functions.push(Arc::new(hour::DatePart::function()));
    functions.extend(deferred::functions(settings).into_iter().map(Arc::new));
    let aggregates = builder.aggregate_functions().get_or_insert_default();
    aggregates.push(Arc::new(percentiles::discrete()));
    builder.build()
}

/// Plans a query, with the corrections to its syntax. Variables are then bound, and [`correct`] does the rest.
pub fn plan(
    mut query: ast::Query,
    state: &SessionState,
    engine: &Engine,
    forms: &mut Forms,
) -> Result<LogicalPlan> {
    forms::note_written(forms, &query, state)?;
    let plan = |query: ast::Query| {
        let statement = Statement::Statement(Box::new(ast::Statement::Query(Box::new(query))));
        engine.block_on(state.statement_to_plan(statement))
    };
    syntax::correct(&mut query, &plan)?;
    plan(query.clone()).or_else(|error| {
        syntax::cast_names::show_casts(&mut query);
        plan(query).map_err(|_| error)
    })
}

/// Corrects a plan whose variables are bound. The result has the same column names, and their final types.
pub fn correct(
    plan: LogicalPlan,
    state: &SessionState,
    settings: &Settings,
    forms: &mut Forms,
) -> Result<LogicalPlan> {
    forms::note_typed(forms, &plan, settings)?;
    let coerce = |plan: LogicalPlan| TypeCoercion::new().analyze(plan, state.config_options());
    // If DataFusion cannot type the query by itself, no job has ever run it.
    let stock_schema: Option<DFSchemaRef> =
        coerce(plan.clone()).ok().map(|plan| plan.schema().clone());
    let plan = plans::correct(plan, settings.on_cluster)?;
    let plan = coerce(values::walk::correct(plan, settings)?)?;
    match stock_schema {
        Some(stock_schema) => values::released_types::restore(plan, &stock_schema, settings),
        None => Ok(plan),
    }
}
