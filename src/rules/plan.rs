//! Plans the rules, and checks all that can be checked without reading a row.
//!
//! The whole query is optimized once, which finds its errors and the files that it needs. It is optimized once more
//! for each pass that can do without some of its columns.

use std::collections::BTreeSet;

use arrow::datatypes::{DataType, Schema};
use datafusion::logical_expr::{LogicalPlan, LogicalPlanBuilder};

use super::inputs::Inputs;
use super::job_fit;
use super::measures::Measures;
use super::pruning::{Planned, Planner};
use super::query::{Query, Scan};
use super::shape;
use super::sql::Sql;
use crate::engine::{Engine, Optimized, message};
use crate::error::{Error, Result, invalid};
use crate::graph::{Columns, IdType};
use crate::job::Job;
use crate::source::{Column, Listing, Table};
use crate::storage::Storage;
use crate::warnings::Warnings;

/// For a job that has no rules file.
const PLAIN_RULES: &str = "SELECT * FROM edges";

/// A plan, and what its columns mean.
#[derive(Clone)]
pub struct ColoredRows {
    /// For building further plans on.
    pub plan: LogicalPlan,
    pub optimized: Optimized,
    pub columns: Columns,
}

impl ColoredRows {
    pub fn schema(&self) -> &Schema {
        self.optimized.plan().schema().as_arrow()
    }
}

pub struct Rules {
    /// Only the columns that make the graph.
    pub edges: ColoredRows,
    /// What the second pass reads: every column for the `rows` output, and otherwise those of the graph and the `measures`.
    pub rows: ColoredRows,
    /// Among the columns of `rows`.
    pub measures: Measures,
    pub inputs: Inputs,
    /// The variables that the query uses.
    pub variables: BTreeSet<String>,
    /// Whether the rules give the same rows each time that they run.
    pub is_steady: bool,
    /// The output columns that hold UUIDs, if their type is 16 bytes.
    pub uuid_columns: Vec<String>,
}

/// How the files store the columns that `src` and `dst` come from, which the plan's types no longer show.
#[derive(Default)]
struct StoredIds {
    are_float32: bool,
    are_uuids: bool,
}

impl Rules {
    pub fn plan(
        job: &Job,
        listings: Vec<Listing>,
        storage: &Storage,
        engine: &Engine,
        warnings: &Warnings,
    ) -> Result<Self> {
        let title = match &job.rules {
            Some(rules) => format!("rules file {}", rules.path.display()),
            None => "the input".into(),
        };
        let wrong = |problem: String| invalid!("{title}: {problem}");

        let text = job.rules.as_ref().map_or(PLAIN_RULES, |rules| &rules.sql);
        let sql = Sql::new(text).map_err(wrong)?;
        for name in &sql.parameters {
            job.vars.get(name, &title)?;
        }
        let planner = Planner::new(job, &sql, &title, &listings, storage, engine);
        let Planned {
            query,
            optimized,
            scans,
        } = planner.plan(warnings)?;

        let (rows, stored_ids) =
            all_columns(&query, optimized, &scans, job, engine).map_err(wrong)?;
        let edges = graph_columns(&query, &rows, job, engine).map_err(wrong)?;
        let whole_schema = rows.schema().clone();
        let (rows, measures) =
            second_pass_columns(&query, rows, &edges, job, engine).map_err(wrong)?;
        let scans = query.scans(&rows.optimized);
        for (table, column) in query.columns(&scans) {
            check_files_agree(table, column, warnings)?;
        }

        let unsteady_parts = query.unsteady_parts();
        for (part, advice) in &unsteady_parts {
            warnings.add(format!(
                "the rules use {part}, so their rows can differ between runs. {advice}"
            ));
        }
        for warning in &query.forms.warnings {
            warnings.add(warning.clone());
        }
        tracing::debug!(forms = ?query.forms.checked, "checked forms");
        let variables = sql.parameters.into_iter().collect();
        job_fit::check(job, &edges.columns, &whole_schema, &title)?;

        let uuid_columns = uuid_columns(&query, &scans, &stored_ids);
        let inputs = Inputs::new(title, listings, query, scans);
        if engine.is_cluster() {
            inputs.check_for_cluster()?;
            engine.check_runnable(&rows.optimized)?;
        }
        Ok(Self {
            edges,
            rows,
            measures,
            inputs,
            variables,
            is_steady: unsteady_parts.is_empty(),
            uuid_columns,
        })
    }
}

fn all_columns(
    query: &Query,
    optimized: Optimized,
    scans: &[Scan],
    job: &Job,
    engine: &Engine,
) -> std::result::Result<(ColoredRows, StoredIds), String> {
    let schema = optimized.plan().schema().as_arrow();
    let mut columns = shape::columns(schema, job, query.reads_csv(), IdType::FLOAT64_LIMIT)?;
    let mut stored_ids = StoredIds::default();
    // Tracing the ids to their files takes a plan of its own, which few jobs need.
    if query
        .columns(scans)
        .any(|column| was_float32(column) || is_uuid(column))
    {
        let (_, ids_alone) = query.select(vec![columns.src, columns.dst], engine)?;
        let id_scans = query.scans(&ids_alone);
        stored_ids.are_float32 = query.columns(&id_scans).any(was_float32);
        stored_ids.are_uuids = query.columns(&id_scans).any(is_uuid);
    }
    if stored_ids.are_float32 {
        columns = shape::columns(schema, job, query.reads_csv(), IdType::FLOAT32_LIMIT)?;
    }
    let (plan, optimized) = query
        .with_ties_broken(&columns.indices(), engine)?
        .unwrap_or((query.plan.clone(), optimized));
    let rows = ColoredRows {
        plan,
        optimized,
        columns,
    };
    Ok((rows, stored_ids))
}

fn graph_columns(
    query: &Query,
    rows: &ColoredRows,
    job: &Job,
    engine: &Engine,
) -> std::result::Result<ColoredRows, String> {
    let needed = rows.columns.indices();
    if needed.len() == rows.schema().fields().len() {
        return Ok(rows.clone());
    }
    with_meanings(query.select(needed, engine)?, rows, query, job)
}

fn second_pass_columns(
    query: &Query,
    rows: ColoredRows,
    edges: &ColoredRows,
    job: &Job,
    engine: &Engine,
) -> std::result::Result<(ColoredRows, Measures), String> {
    let measures = Measures::find(rows.schema(), job)?;
    if job.outputs.rows.is_some() {
        return Ok((rows, measures));
    }
    let measured = Vec::from_iter(measures.amount.into_iter().chain(measures.time));
    if measured.is_empty() || !job.outputs.describe_members() {
        return Ok((edges.clone(), Measures::default()));
    }
    let needed = BTreeSet::from_iter(rows.columns.indices().into_iter().chain(measured));
    // In `rows`, ties are already broken so that the graph's own rows are kept.
    let select = || {
        let plan = LogicalPlanBuilder::from(rows.plan.clone())
            .select(needed)?
            .build()?;
        engine.optimize(&plan).map(|optimized| (plan, optimized))
    };
    let rows = with_meanings(
        select().map_err(|error| message(&error))?,
        &rows,
        query,
        job,
    )?;
    let measures = Measures::find(rows.schema(), job)?;
    Ok((rows, measures))
}

/// For a plan that selects some columns of the `whole`.
fn with_meanings(
    (plan, optimized): (LogicalPlan, Optimized),
    whole: &ColoredRows,
    query: &Query,
    job: &Job,
) -> std::result::Result<ColoredRows, String> {
    let schema = optimized.plan().schema().as_arrow();
    let float_limit = whole.columns.id_type.float_limit;
    let columns = shape::columns(schema, job, query.reads_csv(), float_limit)?;
    Ok(ColoredRows {
        plan,
        optimized,
        columns,
    })
}

fn was_float32((table, column): (&Table, &Column)) -> bool {
    column.data_type == DataType::Float64
        && column
            .stored(&table.files)
            .any(|(.., written)| *written == DataType::Float32)
}

fn is_uuid((table, column): (&Table, &Column)) -> bool {
    column
        .stored(&table.files)
        .any(|(file, name, _)| file.is_uuid(name))
}

fn uuid_columns(query: &Query, scans: &[Scan], stored_ids: &StoredIds) -> Vec<String> {
    let mut names = Vec::new();
    for (table, column) in query.columns(scans) {
        if is_uuid((table, column)) {
            names.push(column.name.to_lowercase());
        }
    }
    if stored_ids.are_uuids {
        names.extend(["node", "src", "dst"].map(String::from));
    }
    names
}

fn check_files_agree(table: &Table, column: &Column, warnings: &Warnings) -> Result<()> {
    if let Some((example, files)) = table.lacking(column) {
        warnings.add(format!(
            "column {} is missing from {files} of the files, such as {}, and is NULL there",
            column.name,
            example.location()
        ));
    }
    if let Some(caveat) = &column.caveat {
        warnings.add(caveat.clone());
    }
    match &column.conflict {
        Some(conflict) => Err(Error::Invalid(conflict.clone())),
        None => Ok(()),
    }
}
