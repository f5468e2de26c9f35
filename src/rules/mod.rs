//! From the job's files and SQL to a stream of colored rows.

mod pitfalls;
mod pruning;
mod query;
mod shape;
mod sql;

use std::collections::BTreeSet;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use arrow::datatypes::{DataType, SchemaRef};
use datafusion::logical_expr::{LogicalPlan, LogicalPlanBuilder};

use self::pruning::{Planner, wanted};
use self::query::{Query, Scan};
use self::sql::Sql;
use crate::engine::Engine;
use crate::error::{Error, Result, invalid};
use crate::graph::{Columns, IdType};
use crate::job::{EVERY_COLOR, Job};
use crate::solve::Algorithm;
use crate::source::{Listing, ParquetFile};
use crate::storage::{self, Location, Storage};
use crate::text::nearest;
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
        let title =
            job.rules.as_ref().map_or("the input".into(), |rules| format!("rules file {}", rules.path.display()));
        let sql = Sql::new(job.rules.as_ref().map_or("SELECT * FROM edges", |rules| &rules.sql));
        let sql = sql.map_err(|problem| invalid!("{title}: {problem}"))?;
        sql.parameters.iter().try_for_each(|name| job.vars.get(name, &title).map(drop))?;
        let query = Planner::new(job, &sql, &title, &listings, storage, engine).plan(warnings)?;
        let rules = Self::shape(job, title, listings, query, engine, warnings)?;
        Self { parameters: sql.parameters.into_iter().collect(), ..rules }.checked(job, warnings)
    }

    fn shape(
        job: &Job,
        title: String,
        listings: Vec<Listing>,
        query: Query,
        engine: &Engine,
        warnings: &Warnings,
    ) -> Result<Self> {
        let wrong = |problem: String| invalid!("{title}: {problem}");
        let colored = |plan: LogicalPlan, float_limit: f64| {
            let optimized =
                engine.session().state().optimize(&plan).map_err(|error| wrong(crate::engine::message(&error)))?;
            let schema = optimized.schema().inner().clone();
            Ok::<_, Error>(ColoredRows {
                columns: shape::columns(&schema, job.bipartite, float_limit).map_err(wrong)?,
                plan,
                schema,
            })
        };
        let select = |indices: Vec<usize>| LogicalPlanBuilder::from(query.plan.clone()).select(indices)?.build();
        let select = |indices: Vec<usize>| select(indices).map_err(|error| wrong(crate::engine::message(&error)));
        let all = colored(query.plan.clone(), IdType::FLOAT64_LIMIT)?.columns;
        let edges = select(all.indices())?;
        let scans =
            query.scans(engine, if job.outputs.rows.is_some() { &query.plan } else { &edges }).map_err(wrong)?;

        let (mut float_limit, mut uuid_columns) = (IdType::FLOAT64_LIMIT, Vec::new());
        for Scan { table, columns, .. } in query.scans(engine, &select(vec![all.src, all.dst])?).map_err(wrong)? {
            let table = &query.tables[table];
            for column in columns.into_iter().map(|column| &table.columns[column]) {
                for (file, name, written) in column.stored(&table.files) {
                    if *written == DataType::Float32 && column.data_type == DataType::Float64 {
                        float_limit = IdType::FLOAT32_LIMIT;
                    }
                    if uuid_columns.is_empty() && file.is_uuid(name) {
                        uuid_columns.extend(["node", "src", "dst"].map(String::from));
                    }
                }
            }
        }
        for Scan { table, columns, .. } in &scans {
            let table = &query.tables[*table];
            for column in columns.iter().map(|&column| &table.columns[column]) {
                column.conflict.clone().map_or(Ok(()), |conflict| Err(Error::Invalid(conflict)))?;
                if let Some((file, files)) = table.lacking(column) {
                    warnings.add(format!(
                        "column {} is missing from {files} of the files, such as {}, and is NULL there",
                        column.name,
                        file.location()
                    ));
                }
                uuid_columns.extend(
                    column
                        .stored(&table.files)
                        .any(|(file, name, _)| file.is_uuid(name))
                        .then(|| column.name.to_lowercase()),
                );
            }
        }
        let unsteady = query.unsteady_parts();
        for part in &unsteady {
            warnings.add(format!(
                "the rules use {part}, so their rows can differ between runs. Pass such values with --set"
            ));
        }
        let (edges, rows) = (colored(edges, float_limit)?, colored(query.plan.clone(), float_limit)?);
        Ok(Self {
            edges,
            rows,
            parameters: BTreeSet::new(),
            is_steady: unsteady.is_empty(),
            uuid_columns,
            title,
            listings,
            query,
            scans,
        })
    }

    /// Refuses a job that asks for what these rules cannot give.
    fn checked(self, job: &Job, warnings: &Warnings) -> Result<Self> {
        for name in
            job.vars.values.keys().filter(|&name| !job.vars.used.contains(name) && !self.parameters.contains(name))
        {
            warnings.add(format!("variable {name} is set, but no path, label or rule uses it"));
        }
        let Columns { flags, color, weight, .. } = &self.rows.columns;
        if weight.is_some() && job.method.algorithm == Algorithm::Multilayer {
            return Err(invalid!(
                "algorithm multilayer counts edges, and cannot honor column weight. Remove it from {}",
                self.title
            ));
        }
        let flags = || flags.iter().map(|(_, name)| name.as_str());
        for name in job.wishes.named_colors().filter(|&name| flags().all(|flag| flag != name)) {
            let advice =
                match (self.rows.plan.schema().field_with_unqualified_name(name), nearest(name, flags(), 3).join(", "))
                {
                    (Ok(field), _) => format!(
                        "that column is {}, not boolean. Make it a condition, such as {name} > 0",
                        field.data_type()
                    ),
                    (_, _) if color.is_some() => continue,
                    (_, nearest) if nearest.is_empty() => {
                        "there is no boolean column and no column named color. Add one".into()
                    }
                    (_, nearest) => format!("there is no such boolean column. The nearest colors are {nearest}"),
                };
            return Err(invalid!("a requirement names color {name}, which {} cannot give: {advice}", self.title));
        }
        if color.is_none()
            && flags().next().is_none()
            && job.wishes.tables().iter().any(|(_, table)| table.contains_key(EVERY_COLOR))
        {
            return Err(invalid!(
                "a requirement names every color (*), but {} has no boolean column and no column named color",
                self.title
            ));
        }
        Ok(self)
    }

    /// The files of each table that will be read.
    pub fn files(&self) -> impl Iterator<Item = &[Arc<ParquetFile>]> {
        self.query.tables.iter().map(|table| &table.files[..])
    }

    /// For each scan, and each column that it reads, the stored size in each row group.
    fn chunk_bytes(&self) -> impl Iterator<Item = impl Iterator<Item = impl Iterator<Item = u64>>> {
        self.scans.iter().map(|scan| {
            let table = &self.query.tables[scan.table];
            let columns = scan.columns.iter().collect::<BTreeSet<_>>().into_iter();
            columns.map(|&column| {
                table.columns[column].stored(&table.files).flat_map(|(file, name, _)| file.column_bytes(name))
            })
        })
    }

    pub fn bytes_to_read(&self) -> u64 {
        self.chunk_bytes().flatten().flatten().sum()
    }

    pub fn bytes_read(&self) -> u64 {
        self.files().flatten().map(|file| file.progress.load(Relaxed)).sum()
    }

    /// The most that one thread holds of a file at once: the columns that it reads, for a whole row group.
    pub fn row_group_bytes(&self) -> u64 {
        self.chunk_bytes().map(|columns| columns.filter_map(Iterator::max).sum()).max().unwrap_or(0)
    }

    pub fn would_read(&self, location: &Location) -> bool {
        self.listings.iter().any(|listing| listing.would_read(location))
    }

    /// Fails if a file that the rules read, or would read, was added, replaced or removed since the listing.
    pub fn check_unchanged(&self, storage: &Storage, engine: &Engine) -> Result<()> {
        for (number, listing) in self.listings.iter().enumerate() {
            if let Some(listed) = wanted(&listing.changes(storage)?, number, &self.scans, &self.query, engine).first() {
                return Err(storage::changed(&listed.file.location));
            }
        }
        Ok(())
    }

    /// Gives an error from running the rules its real cause: a changed input, a damaged file, or else the query.
    pub fn blame(&self, error: Error, storage: &Storage, engine: &Engine) -> Error {
        if matches!(error, Error::TooLarge(_)) {
            return error;
        }
        let is_from_decoding = ["parquet", "panic", "decompress", "corrupt"]
            .iter()
            .any(|sign| error.to_string().to_lowercase().contains(sign));
        let mut suspects = self
            .files()
            .flatten()
            .filter(|file| is_from_decoding && (engine.is_cluster() || file.progress.load(Relaxed) > 0));
        match (error, self.check_unchanged(storage, engine).and_then(|()| suspects.try_for_each(|file| file.check()))) {
            (_, Err(cause)) => cause,
            (Error::Invalid(problem), _) => invalid!("{}: {problem}", self.title),
            (other, _) => other,
        }
    }
}
