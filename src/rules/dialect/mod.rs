//! Every correction of DataFusion, so that rules mean what they mean in PostgreSQL and DuckDB.
//!
//! ```text
//! parsed query ─▶ syntax ─▶ DataFusion's planner ─▶ plans ─▶ values ─▶ optimizer
//! ```
//!
//! A file has one subject, and opens with the SQL that it is about. Its tests are under
//! `tests/stage/dialect/`, and `tests/differential/` looks for the next fault by comparing generated rules with DuckDB.
//!
//! A correction is built from DataFusion's own functions where it can be, since a cluster's executors have no others.
//! One that needs a function of ours (`values::kernel`) either gives a stock form that is right or fails, or else
//! has the job refused on a cluster.

mod optimizer;
pub mod padded_partitions;
mod plans;
mod syntax;
mod values;

use std::sync::Arc;

use datafusion::common::DFSchemaRef;
use datafusion::error::Result;
use datafusion::execution::{SessionState, SessionStateBuilder};
use datafusion::logical_expr::LogicalPlan;
use datafusion::optimizer::AnalyzerRule;
use datafusion::optimizer::analyzer::type_coercion::TypeCoercion;
use datafusion::sql::parser::Statement;
use datafusion::sql::sqlparser::ast;

pub use self::optimizer::for_running;
pub use self::syntax::long_numbers::is_long as is_long_number;
pub use self::values::decimals::parse as parse_decimal;
pub use self::values::scope::Settings;
use self::values::{deferred, hour};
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
    builder.build()
}

/// Plans a query, with the corrections to its syntax. Variables are then bound, and [`correct`] does the rest.
pub fn plan(mut query: ast::Query, state: &SessionState, engine: &Engine) -> Result<LogicalPlan> {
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
) -> Result<LogicalPlan> {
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
