//! Plans the rules while opening only the files that their partition filters keep.
//!
//! The filters are known only from a plan, and a plan needs a schema. So a draft is planned on one file's.

use arrow::datatypes::DataType;

use super::query::{Query, Scan};
use super::sql::Sql;
use crate::engine::{Engine, Optimized, message};
use crate::error::{Error, Result, invalid};
use crate::job::Job;
use crate::source::{Listed, Listing, PartitionKeys, Table, has_untyped_part};
use crate::storage::Storage;
use crate::warnings::Warnings;

/// How many files are tried for a draft's schema, from each end of the listing.
const MOST_SAMPLES: usize = 8;

pub struct Planner<'a> {
    job: &'a Job,
    sql: &'a Sql,
    title: &'a str,
    listings: &'a [Listing],
    keys: Vec<PartitionKeys>,
    storage: &'a Storage,
    engine: &'a Engine,
}

pub struct Planned {
    pub query: Query,
    pub optimized: Optimized,
    pub scans: Vec<Scan>,
}

#[derive(Clone, Copy)]
enum End {
    First,
    Last,
}

impl<'a> Planner<'a> {
    pub fn new(
        job: &'a Job,
        sql: &'a Sql,
        title: &'a str,
        listings: &'a [Listing],
        storage: &'a Storage,
        engine: &'a Engine,
    ) -> Self {
        let is_in_rules = |name: &str| sql.mentions(name);
        let keys = listings
            .iter()
            .map(|listing| PartitionKeys::new(&listing.files, &is_in_rules))
            .collect();
        Self {
            job,
            sql,
            title,
            listings,
            keys,
            storage,
            engine,
        }
    }

    pub fn plan(mut self, warnings: &Warnings) -> Result<Planned> {
        let error = match self.plan_on_wanted_files(warnings) {
            Err(error @ Error::Invalid(_)) => error,
            other => return other,
        };
        // Rules may go by the looks of a folder's name, as substr(hour, 1, 10) does with a timestamp.
        let mut keys = Vec::new();
        for table in &mut self.keys {
            keys.extend(table.make_plain(&|key| self.sql.mentions(key)));
        }
        if keys.is_empty() {
            return Err(error);
        }
        let planned = self
            .plan_on_wanted_files(warnings)
            .map_err(|_| error.clone())?;
        warnings.add(format!(
            "the folders of {} were read as plain integers, dates or text, since the rules do not fit their own \
             types ({error})",
            keys.join(", ")
        ));
        Ok(planned)
    }

    fn plan_on_wanted_files(&self, warnings: &Warnings) -> Result<Planned> {
        if !self.keys.iter().any(PartitionKeys::is_partitioned) {
            return self.plan_on_all_files(Some(warnings));
        }
        let draft = self
            .plan_on_samples(End::Last)
            .or_else(|_| self.plan_on_samples(End::First));
        let draft = draft.or_else(|_| self.plan_on_all_files(None))?;
        let mut kept: Vec<Vec<bool>> = self
            .listings
            .iter()
            .map(|listing| vec![false; listing.files.len()])
            .collect();
        self.keep_wanted(&draft, &mut kept);
        loop {
            let planned = self.plan_on_kept_files(&kept, &draft, warnings)?;
            // The files may give a column another type than the sample did, and a filter another meaning.
            // So the plan that runs has the last word on which files it can do without.
            if !self.keep_wanted(&planned, &mut kept) {
                self.warn_of_empty_tables(&draft, &kept, warnings);
                return Ok(planned);
            }
        }
    }

    /// Adds the files that a plan wants to those `kept` of each table. Returns whether any was new.
    fn keep_wanted(&self, planned: &Planned, kept: &mut [Vec<bool>]) -> bool {
        let mut has_grown = false;
        for (table, listing) in self.listings.iter().enumerate() {
            let wanted = wanted(
                &listing.files,
                table,
                &planned.scans,
                &planned.query,
                self.engine,
            );
            for (is_kept, is_wanted) in kept[table].iter_mut().zip(wanted) {
                has_grown |= is_wanted && !*is_kept;
                *is_kept |= is_wanted;
            }
        }
        has_grown
    }

    fn warn_of_empty_tables(&self, draft: &Planned, kept: &[Vec<bool>], warnings: &Warnings) {
        for (table, (name, _)) in self.job.tables.iter().enumerate() {
            if !kept[table].contains(&true) && draft.scans.iter().any(|scan| scan.table == table) {
                warnings.add(format!(
                    "the rules' filters exclude every file of table {name}"
                ));
            }
        }
    }

    fn plan_on_all_files(&self, warnings: Option<&Warnings>) -> Result<Planned> {
        let mut tables = Vec::new();
        for (table, listing) in self.listings.iter().enumerate() {
            tables.push(self.open(table, &listing.files, warnings)?);
        }
        self.plan_past_guessed_types(tables)
    }

    fn plan_on_kept_files(
        &self,
        kept: &[Vec<bool>],
        draft: &Planned,
        warnings: &Warnings,
    ) -> Result<Planned> {
        let mut tables = Vec::new();
        for (table, listing) in self.listings.iter().enumerate() {
            let opened = self.open(table, &chosen(&listing.files, &kept[table]), Some(warnings))?;
            // A job must not turn invalid on the days whose files lack a column.
            tables.push(opened.with_columns_of(&draft.query.tables[table]));
        }
        self.plan_past_guessed_types(tables)
    }

    fn plan_on_samples(&self, end: End) -> Result<Planned> {
        let samples = (0..self.listings.len()).map(|table| self.sample(table, end));
        self.plan_on(samples.collect::<Result<_>>()?)
            .map_err(|problem| invalid!("{problem}"))
    }

    fn open(&self, table: usize, files: &[Listed], warnings: Option<&Warnings>) -> Result<Table> {
        let (opened, unfinished) = self.listings[table].open(
            files,
            &self.keys[table],
            self.storage,
            self.engine.zone(),
        )?;
        if let Some(warnings) = warnings {
            for warning in unfinished {
                warnings.add(warning);
            }
        }
        Ok(opened)
    }

    /// A file whose schema can stand for the table's, and if possible one whose writer had no type to guess.
    fn sample(&self, table: usize, end: End) -> Result<Table> {
        if self.listings[table].version().is_some() {
            // Its log has the schema.
            return self.open(table, &[], None);
        }
        let files = &self.listings[table].files;
        let candidates: Vec<&Listed> = match end {
            End::First => files.iter().take(MOST_SAMPLES).collect(),
            End::Last => files.iter().rev().take(MOST_SAMPLES).collect(),
        };
        let mut second_best = None;
        for file in candidates {
            let Ok(sample) = self.open(table, std::slice::from_ref(file), None) else {
                continue;
            };
            if !self.is_typical(&sample) {
                continue;
            }
            let mut used = sample
                .columns
                .iter()
                .filter(|column| self.sql.mentions(&column.name));
            if !used.any(|column| column.may_be_guessed(&sample.files)) {
                return Ok(sample);
            }
            second_best.get_or_insert(sample);
        }
        second_best.ok_or_else(|| invalid!("no file can stand for the others"))
    }

    /// A filter on a value of the NULL type would be planned away, and the other files' rows with it.
    fn is_typical(&self, sample: &Table) -> bool {
        let has_untyped = sample.columns.iter().any(|column| {
            column.data_type == DataType::Null
                || has_untyped_part(&column.data_type) && self.sql.mentions(&column.name)
        });
        !has_untyped && sample.files.iter().any(|file| file.rows() > 0)
    }

    /// A column that is NULL in every file has a type that its writer guessed. The rules need not agree with it.
    fn plan_past_guessed_types(&self, mut tables: Vec<Table>) -> Result<Planned> {
        let problem = match self.plan_on(tables.clone()) {
            Ok(planned) => return Ok(planned),
            Err(problem) => problem,
        };
        let mut files = tables.iter().flat_map(|table| &table.files);
        let problem = match files.find(|file| file.is_copy()) {
            Some(file) => format!(
                "{}. The columns of a CSV file, such as {}, are named by its header and typed by its values",
                problem.trim_end_matches('.'),
                file.location()
            ),
            None => problem,
        };
        let is_used = |name: &str| self.sql.mentions(name);
        // A column that cannot be read has only a stand-in for a type, which may be why the rules do not fit.
        let mut used = tables
            .iter()
            .flat_map(|table| &table.columns)
            .filter(|column| is_used(&column.name));
        let conflict = used.find_map(|column| column.conflict.as_ref());
        let error = match conflict {
            Some(conflict) => invalid!("{}: {problem}. Also, {conflict}", self.title),
            None => invalid!("{}: {problem}", self.title),
        };
        let mut has_dropped = false;
        for table in &mut tables {
            has_dropped |= table.drop_guessed_types(&is_used);
        }
        if has_dropped {
            self.plan_on(tables).map_err(|_| error)
        } else {
            Err(error)
        }
    }

    fn plan_on(&self, tables: Vec<Table>) -> std::result::Result<Planned, String> {
        let names = self.job.tables.iter().map(|(name, _)| name.as_str());
        let query = Query::new(
            self.engine,
            self.sql,
            names.zip(tables).collect(),
            &self.job.vars,
        )?;
        // The optimizer is where most errors of type show.
        let optimized = self
            .engine
            .optimize(&query.plan)
            .map_err(|error| message(&error))?;
        let scans = query.scans(&optimized);
        Ok(Planned {
            query,
            optimized,
            scans,
        })
    }
}

/// For each of a table's `files`, whether some scan's partition filters keep it.
pub fn wanted(
    files: &[Listed],
    table: usize,
    scans: &[Scan],
    query: &Query,
    engine: &Engine,
) -> Vec<bool> {
    let session = engine.session();
    let mut wanted = vec![false; files.len()];
    for scan in scans.iter().filter(|scan| scan.table == table) {
        let matching = query.tables[table].files_matching(files, &scan.filters, &session);
        for (is_wanted, matches) in wanted.iter_mut().zip(matching) {
            *is_wanted |= matches;
        }
    }
    wanted
}

pub fn chosen(files: &[Listed], is_chosen: &[bool]) -> Vec<Listed> {
    files
        .iter()
        .zip(is_chosen)
        .filter(|(_, is_chosen)| **is_chosen)
        .map(|(file, _)| file.clone())
        .collect()
}
