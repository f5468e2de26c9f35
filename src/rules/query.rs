//! Plans the rules over tables, and reads from the plan what it will do.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use arrow::datatypes::DataType;
use datafusion::catalog::TableProvider;
use datafusion::common::tree_node::{TreeNode, TreeNodeRecursion::Continue};
use datafusion::common::{ScalarValue, TableReference, plan_datafusion_err};
use datafusion::execution::context::{SQLOptions, SessionContext};
use datafusion::logical_expr::{Expr, LogicalPlan, LogicalPlanBuilder, Volatility};

use super::dialect;
use super::sql::Sql;
use crate::engine::{Engine, message};
use crate::graph::Columns;
use crate::job::Variables;
use crate::source::{Column, Table};

pub struct Query {
    pub plan: LogicalPlan,
    pub tables: Vec<Arc<Table>>,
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
        tables
            .iter()
            .flat_map(|(_, table)| &table.columns)
            .for_each(|column| struct_fields(&column.name, &column.data_type, &mut fields));
        let columns = tables.iter().map(|(_, table)| {
            table
                .columns
                .iter()
                .map(|column| column.name.as_str())
                .collect()
        });
        let spellings = sql.spellings(&columns.collect::<Vec<_>>());
        let statement = sql.query(&spellings, &fields)?;
        let (names, tables): (Vec<String>, Vec<Arc<Table>>) = tables
            .into_iter()
            .map(|(name, table)| {
                (
                    spellings.of(name),
                    Arc::new(table.renamed(|name| spellings.of(name))),
                )
            })
            .unzip();

        let plan = || {
            let settings = dialect::Settings {
                zone: engine.zone().clone(),
                on_cluster: engine.is_cluster(),
            };
            let session = SessionContext::new_with_state(dialect::for_planning(
                engine.session().state(),
                &settings,
            ));
            for (name, table) in names.iter().zip(&tables) {
                session.register_table(
                    TableReference::bare(name.as_str()),
                    table.clone() as Arc<dyn TableProvider>,
                )?;
            }
            let state = session.state();
            let plan = dialect::plan(statement, &state, engine)?;
            SQLOptions::new()
                .with_allow_ddl(false)
                .with_allow_dml(false)
                .with_allow_statements(false)
                .verify_plan(&plan)?;
            let types = plan.get_parameter_types()?;
            let value = |(number, name): (usize, &String)| {
                let text = vars.values.get(name).map_or("", String::as_str);
                let wanted = types.get(&format!("$p{number}")).and_then(Option::as_ref);
                let misfit = || {
                    plan_datafusion_err!(
                        "variable {name} is {text}, but its place calls for {}",
                        wanted.unwrap_or(&DataType::Null)
                    )
                };
                Ok((
                    format!("p{number}"),
                    parameter(text, wanted).ok_or_else(misfit)?,
                ))
            };
            let plan = plan.with_param_values(
                sql.parameters
                    .iter()
                    .enumerate()
                    .map(value)
                    .collect::<datafusion::error::Result<HashMap<_, _>>>()?,
            )?;
            let plan = super::dialect::padded_partitions::correct(plan, &names, &tables)?;
            // Without their tables' names, two columns of one name are an error here and not a surprise later.
            let bare: Vec<Expr> = plan
                .schema()
                .columns()
                .into_iter()
                .map(|column| {
                    Expr::Column(column.clone()).alias(sql.output_name(&column.name, &spellings))
                })
                .collect();
            dialect::correct(
                LogicalPlanBuilder::from(plan).project(bare)?.build()?,
                &state,
                &settings,
            )
        };
        let plan = plan().map_err(|error| message(&error))?;
        Ok(Self {
            plan,
            tables,
            names,
        })
    }

    /// The scans that `plan`, which is this query or part of it, makes once it is optimized.
    pub fn scans(&self, engine: &Engine, plan: &LogicalPlan) -> Result<Vec<Scan>, String> {
        let mut scans = Vec::new();
        let note = |node: &LogicalPlan| {
            if let LogicalPlan::TableScan(scan) = node
                && let Some(table) = self
                    .names
                    .iter()
                    .position(|name| name == scan.table_name.table())
                && scan.source.schema() == self.tables[table].schema()
            {
                let schema = self.tables[table].schema();
                let filtered = scan
                    .filters
                    .iter()
                    .flat_map(Expr::column_refs)
                    .filter_map(|column| schema.index_of(&column.name).ok());
                let columns = scan
                    .projection
                    .clone()
                    .unwrap_or_else(|| (0..schema.fields().len()).collect());
                scans.push(Scan {
                    table,
                    columns: columns.into_iter().chain(filtered).collect(),
                    filters: scan.filters.clone(),
                });
            }
            Ok(Continue)
        };
        engine
            .session()
            .state()
            .optimize(plan)
            .and_then(|plan| plan.apply_with_subqueries(note))
            .map_err(|error| message(&error))?;
        Ok(scans)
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

    /// What makes the query's rows differ between runs on the same input.
    pub fn unsteady_parts(&self) -> BTreeSet<String> {
        let mut parts = BTreeSet::new();
        let _ = self.plan.apply_with_subqueries(|node| {
            if let LogicalPlan::Limit(limit) = node
                && !limit
                    .input
                    .exists(|node| Ok(matches!(node, LogicalPlan::Sort(_))))?
            {
                parts.insert("LIMIT without ORDER BY".to_owned());
            }
            node.apply_expressions(|expression| {
                expression.apply(|part| {
                    if let Expr::ScalarFunction(call) = part
                        && (call.func.signature().volatility == Volatility::Volatile
                            || ["now", "current_date", "current_time"].contains(&call.name()))
                    {
                        parts.insert(format!("{}()", call.name()));
                    }
                    Ok(Continue)
                })
            })
        });
        parts
    }
}

/// A variable's text as the value that its place in the query calls for.
fn parameter(text: &str, wanted: Option<&DataType>) -> Option<ScalarValue> {
    let value = ScalarValue::from(text);
    match wanted {
        // A number keeps its own type, so that 99.5 is not rounded to suit an integer column.
        Some(number) if number.is_numeric() => parse_number(text.trim()),
        Some(DataType::Boolean) => value.cast_to(&DataType::Boolean).ok(),
        Some(interval @ DataType::Interval(_)) => value.cast_to(interval).ok(),
        _ => Some(value),
    }
}

/// The number as DataFusion would read it if it were written in the rules.
fn parse_number(text: &str) -> Option<ScalarValue> {
    if let Ok(integer) = text.parse::<i64>() {
        return Some(integer.into());
    }
    if dialect::is_long_number(text)
        && let Some(decimal) = dialect::parse_decimal(text)
    {
        return Some(decimal);
    }
    text.parse::<f64>().ok().map(ScalarValue::from)
}
