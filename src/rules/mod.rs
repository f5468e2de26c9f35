//! From the job's files and SQL to a stream of colored rows.

pub mod dialect;
mod fingerprint;
mod job_fit;
mod pruning;
mod query;
mod reading;
mod shape;
mod sql;

use std::collections::BTreeSet;

use arrow::datatypes::{DataType, SchemaRef};
use datafusion::logical_expr::{LogicalPlan, LogicalPlanBuilder};

pub use self::fingerprint::Fingerprint;
use self::pruning::Planner;
use self::query::{Query, Scan};
use self::sql::Sql;
use crate::engine::{Engine, message};
use crate::error::{Error, Result, invalid};
use crate::graph::{Columns, IdType};
use crate::job::Job;
use crate::source::{Column, Listing, Table};
use crate::storage::Storage;
use crate::warnings::Warnings;

/// A plan, and what its columns mean.
pub struct ColoredRows {
    pub plan: LogicalPlan,
    /// The plan's own schema lacks the types that only coercion settles, as for the arms of a UNION.
    pub schema: SchemaRef,
    pub columns: Columns,
}

pub struct Rules {
    /// Only the columns that make the graph.
    pub edges: ColoredRows,
    /// Every column, for the `rows` output.
    pub rows: ColoredRows,
    /// The variables that the query uses.
    pub parameters: BTreeSet<String>,
    pub is_steady: bool,
    /// The output columns that hold UUIDs, if their type is 16 bytes.
    pub uuid_columns: Vec<String>,
    /// How messages name the rules.
    title: String,
    listings: Vec<Listing>,
    query: Query,
    scans: Vec<Scan>,
}

impl Rules {
    pub fn plan(
        job: &Job,
        listings: Vec<Listing>,
        storage: &Storage,
        engine: &Engine,
        warnings: &Warnings,
    ) -> Result<Self> {
        let title = job.rules.as_ref().map_or("the input".into(), |rules| {
            format!("rules file {}", rules.path.display())
        });
        let wrong = |problem: String| invalid!("{title}: {problem}");
        let sql = Sql::new(
            job.rules
                .as_ref()
                .map_or("SELECT * FROM edges", |rules| &rules.sql),
        )
        .map_err(wrong)?;
        sql.parameters
            .iter()
            .try_for_each(|name| job.vars.get(name, &title).map(drop))?;
        let query = Planner::new(job, &sql, &title, &listings, storage, engine).plan(warnings)?;

        let select = |indices: Vec<usize>| {
            let plan = LogicalPlanBuilder::from(query.plan.clone())
                .select(indices)
                .and_then(LogicalPlanBuilder::build);
            plan.map_err(|error| wrong(message(&error)))
        };
        let colored = |plan: LogicalPlan, float_limit: f64| {
            let schema = engine
                .session()
                .state()
                .optimize(&plan)
                .map_err(|error| wrong(message(&error)))?
                .schema()
                .inner()
                .clone();
            Ok::<_, Error>(ColoredRows {
                columns: shape::columns(&schema, job.bipartite, float_limit).map_err(wrong)?,
                plan,
                schema,
            })
        };
        let all = colored(query.plan.clone(), IdType::FLOAT64_LIMIT)?.columns;
        let id_scans = query
            .scans(engine, &select(vec![all.src, all.dst])?)
            .map_err(wrong)?;
        let was_float32 = |(table, column): (&Table, &Column)| {
            column.data_type == DataType::Float64
                && column
                    .stored(&table.files)
                    .any(|(.., written)| *written == DataType::Float32)
        };
        let float_limit = if query.columns(&id_scans).any(was_float32) {
            IdType::FLOAT32_LIMIT
        } else {
            IdType::FLOAT64_LIMIT
        };
        let (edges, rows) = (
            colored(select(all.indices())?, float_limit)?,
            colored(query.plan.clone(), float_limit)?,
        );
        let scans = query
            .scans(
                engine,
                if job.outputs.rows.is_some() {
                    &rows.plan
                } else {
                    &edges.plan
                },
            )
            .map_err(wrong)?;
        query
            .columns(&scans)
            .try_for_each(|(table, column)| check_column(table, column, warnings))?;

        let is_uuid = |&(table, column): &(&Table, &Column)| {
            column
                .stored(&table.files)
                .any(|(file, name, _)| file.is_uuid(name))
        };
        let mut uuid_columns: Vec<String> = query
            .columns(&scans)
            .filter(is_uuid)
            .map(|(_, column)| column.name.to_lowercase())
            .collect();
        if query.columns(&id_scans).any(|column| is_uuid(&column)) {
            uuid_columns.extend(["node", "src", "dst"].map(String::from));
        }
        let unsteady = query.unsteady_parts();
        for part in &unsteady {
            warnings.add(format!(
                "the rules use {part}, so their rows can differ between runs. Pass such values with --set"
            ));
        }
        let (parameters, is_steady) = (sql.parameters.into_iter().collect(), unsteady.is_empty());
        let rules = Self {
            edges,
            rows,
            parameters,
            is_steady,
            uuid_columns,
            title,
            listings,
            query,
            scans,
        };
        rules.check_job(job, warnings)?;
        rules.check_for_cluster(engine)?;
        Ok(rules)
    }
}

/// The files must agree on a column that the rules read.
fn check_column(table: &Table, column: &Column, warnings: &Warnings) -> Result<()> {
    if let Some((file, files)) = table.lacking(column) {
        let (name, file) = (&column.name, file.location());
        warnings.add(format!(
            "column {name} is missing from {files} of the files, such as {file}, and is NULL there"
        ));
    }
    column
        .conflict
        .clone()
        .map_or(Ok(()), |conflict| Err(Error::Invalid(conflict)))
}
