//! Plans the rules over tables, and reads from the plan what it will do.

use std::collections::BTreeSet;
use std::sync::Arc;

use arrow::datatypes::DataType;
use datafusion::catalog::TableProvider;
use datafusion::common::TableReference;
use datafusion::common::tree_node::{TreeNode, TreeNodeRecursion::Continue};
use datafusion::execution::SessionState;
use datafusion::execution::context::{SQLOptions, SessionContext};
use datafusion::logical_expr::{Expr, LogicalPlan, LogicalPlanBuilder, TableScan, Volatility};

use super::sql::Sql;
use super::{dialect, variables};
use crate::engine::{Engine, Optimized, message};
use crate::graph::Columns;
use crate::job::Variables;
use crate::source::{Column, Table};

type Planning<T> = datafusion::error::Result<T>;

pub struct Query {
    pub plan: LogicalPlan,
    pub tables: Vec<Arc<Table>>,
    pub forms: dialect::Forms,
    names: Vec<String>,
}

/// One reading of a table.
pub struct Scan {
    pub table: usize,
    pub columns: Vec<usize>,
    pub filters: Vec<Expr>,
}

fn struct_fields(parent: &str, data_type: &DataType, names: &mut Vec<[String; 2]>) {
    if let DataType::Struct(fields) = Columns::list_item(data_type).unwrap_or(data_type) {
        for field in fields {
            names.push([parent.to_lowercase(), field.name().clone()]);
            struct_fields(field.name(), field.data_type(), names);
        }
    }
}

impl Query {
    pub fn new(
        engine: &Engine,
        sql: &Sql,
        tables: Vec<(&str, Table)>,
        vars: &Variables,
    ) -> Result<Self, String> {
        let mut fields = Vec::new();
        let mut column_names = Vec::new();
        for (_, table) in &tables {
            for column in &table.columns {
                struct_fields(&column.name, &column.data_type, &mut fields);
            }
            column_names.push(
                table
                    .columns
                    .iter()
                    .map(|column| column.name.as_str())
                    .collect(),
            );
        }
        // Names match in any letter case, so the query and the tables are given one spelling of each.
        let spellings = sql.spellings(&column_names);
        let statement = sql.query(&spellings, &fields)?;
        let names: Vec<String> = tables.iter().map(|(name, _)| spellings.of(name)).collect();
        let respelled =
            |(_, table): (&str, Table)| Arc::new(table.renamed(|name| spellings.of(name)));
        let tables: Vec<Arc<Table>> = tables.into_iter().map(respelled).collect();

        let settings = dialect::Settings {
            zone: engine.zone().clone(),
            on_cluster: engine.is_cluster(),
        };
        let mut forms = dialect::Forms::default();
        let plan = || {
            let state = session_with_tables(engine, &settings, &names, &tables)?;
            let plan = dialect::plan(statement, &state, engine, &mut forms)?;
            refuse_all_but_queries(&plan)?;
            let plan = variables::bind(plan, &sql.parameters, vars)?;
            let plan = dialect::padded_partitions::correct(plan, &names, &tables)?;
            let plan = name_columns(plan, |name| sql.output_name(name, &spellings))?;
            dialect::correct(plan, &state, &settings, &mut forms)
        };
        let plan = plan().map_err(|error| message(&error))?;
        Ok(Self {
            plan,
            tables,
            forms,
            names,
        })
    }

    pub fn reads_csv(&self) -> bool {
        let mut files = self.tables.iter().flat_map(|table| &table.files);
        files.any(|file| file.is_copy())
    }

    /// Some of the query's columns, before and after the optimizer.
    pub fn select(
        &self,
        columns: Vec<usize>,
        engine: &Engine,
    ) -> Result<(LogicalPlan, Optimized), String> {
        let select = || -> Planning<_> {
            let plan = LogicalPlanBuilder::from(dialect::break_ties(self.plan.clone(), &columns)?)
                .select(columns)?
                .build()?;
            let optimized = engine.optimize(&plan)?;
            Ok((plan, optimized))
        };
        select().map_err(|error| message(&error))
    }

    /// All columns, before and after the optimizer. Of rows that tie, this keeps one that has the same `graph_columns`
    /// as the row that [`Self::select`] keeps. `None` if no step picks among tied rows, so that the plan stays as it is.
    pub fn with_ties_broken(
        &self,
        graph_columns: &[usize],
        engine: &Engine,
    ) -> Result<Option<(LogicalPlan, Optimized)>, String> {
        let break_ties = || -> Planning<_> {
            let all_columns: Vec<usize> = (0..self.plan.schema().fields().len()).collect();
            let plan = dialect::break_ties(self.plan.clone(), graph_columns)?;
            let plan = dialect::break_ties(plan, &all_columns)?;
            if plan == self.plan {
                return Ok(None);
            }
            let optimized = engine.optimize(&plan)?;
            Ok(Some((plan, optimized)))
        };
        break_ties().map_err(|error| message(&error))
    }

    /// The scans of `plan`, which is this query or part of it.
    pub fn scans(&self, plan: &Optimized) -> Vec<Scan> {
        let mut scans = Vec::new();
        let _ = plan.plan().apply_with_subqueries(|node| {
            if let LogicalPlan::TableScan(scan) = node
                && let Some(scan) = self.scan_of_table(scan)
            {
                scans.push(scan);
            }
            Ok(Continue)
        });
        scans
    }

    /// `None` for a scan of something else, such as a table function.
    fn scan_of_table(&self, scan: &TableScan) -> Option<Scan> {
        let table = self
            .names
            .iter()
            .position(|name| name == scan.table_name.table())?;
        let schema = self.tables[table].schema();
        if scan.source.schema() != schema {
            return None;
        }
        let mut columns = match &scan.projection {
            Some(columns) => columns.clone(),
            None => (0..schema.fields().len()).collect(),
        };
        for column in scan.filters.iter().flat_map(Expr::column_refs) {
            if let Ok(index) = schema.index_of(&column.name) {
                columns.push(index);
            }
        }
        Some(Scan {
            table,
            columns,
            filters: scan.filters.clone(),
        })
    }

    /// The columns that the `scans` read, each with its table.
    pub fn columns<'a>(
        &'a self,
        scans: &'a [Scan],
    ) -> impl Iterator<Item = (&'a Table, &'a Column)> {
        scans.iter().flat_map(|scan| {
            let table = &*self.tables[scan.table];
            scan.columns
                .iter()
                .map(move |&column| (table, &table.columns[column]))
        })
    }

    /// What makes the query's rows differ between runs on the same input, and what to do about it.
    pub fn unsteady_parts(&self) -> BTreeSet<(String, &'static str)> {
        let mut parts = BTreeSet::new();
        let _ = self.plan.apply_with_subqueries(|node| {
            if let LogicalPlan::Limit(limit) = node
                && !limit
                    .input
                    .exists(|node| Ok(matches!(node, LogicalPlan::Sort(_))))?
            {
                parts.insert(("LIMIT without ORDER BY".to_owned(), "Add an ORDER BY"));
            }
            node.apply_expressions(|expression| {
                expression.apply(|part| {
                    if let Expr::ScalarFunction(call) = part
                        && (call.func.signature().volatility == Volatility::Volatile
                            || ["now", "current_date", "current_time"].contains(&call.name()))
                    {
                        parts.insert((format!("{}()", call.name()), "Pass such values with --set"));
                    }
                    Ok(Continue)
                })
            })
        });
        parts
    }
}

fn session_with_tables(
    engine: &Engine,
    settings: &dialect::Settings,
    names: &[String],
    tables: &[Arc<Table>],
) -> Planning<SessionState> {
    let state = dialect::for_planning(engine.session().state(), settings);
    let session = SessionContext::new_with_state(state);
    for (name, table) in names.iter().zip(tables) {
        session.register_table(TableReference::bare(name.as_str()), table.clone())?;
    }
    Ok(session.state())
}

fn refuse_all_but_queries(plan: &LogicalPlan) -> Planning<()> {
    SQLOptions::new()
        .with_allow_ddl(false)
        .with_allow_dml(false)
        .with_allow_statements(false)
        .verify_plan(plan)
}

/// Drops the tables' names from the columns, so that two of one name are an error here and not a surprise later.
fn name_columns(plan: LogicalPlan, output_name: impl Fn(&str) -> String) -> Planning<LogicalPlan> {
    let mut columns = Vec::new();
    for column in plan.schema().columns() {
        let name = output_name(&column.name);
        columns.push(Expr::Column(column).alias(name));
    }
    LogicalPlanBuilder::from(plan).project(columns)?.build()
}
