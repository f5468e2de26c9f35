//! Plans the rules while opening only the files that their partition filters keep.
//!
//! The filters are known only from a plan, and a plan needs a schema. So a draft is planned on one file's.

use arrow::datatypes::DataType;
use datafusion::catalog::TableProvider;

use super::query::{Query, Scan};
use super::sql::Sql;
use crate::engine::Engine;
use crate::error::{Result, invalid};
use crate::job::Job;
use crate::source::{Listed, Listing, ParquetFile, PartitionKeys, Table, files_matching};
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

impl<'a> Planner<'a> {
    pub fn new(
        job: &'a Job,
        sql: &'a Sql,
        title: &'a str,
        listings: &'a [Listing],
        storage: &'a Storage,
        engine: &'a Engine,
    ) -> Self {
        let keys = listings.iter().map(|listing| PartitionKeys::new(&listing.files)).collect();
        Self { job, sql, title, listings, keys, storage, engine }
    }

    pub fn plan(&self, warnings: &Warnings) -> Result<Query> {
        let from_all = || self.query(&|table, files| self.open(table, files));
        if !self.keys.iter().any(PartitionKeys::is_partitioned) {
            return Ok(from_all()?.0);
        }
        let (draft, scans) = (self.query(&|table, files| self.sample(table, files.iter().rev())))
            .or_else(|_| self.query(&|table, files| self.sample(table, files.iter())))
            .or_else(|_| from_all())?;
        let (query, _) = self.query(&|table, files| {
            let kept = wanted(files, table, &scans, &draft, self.engine);
            if kept.is_empty() && scans.iter().any(|scan| scan.table == table) {
                warnings.add(format!("the rules' filters exclude every file of table {}", self.job.tables[table].0));
            }
            // A job must not turn invalid on the days whose files lack a column.
            Ok(self.open(table, &kept)?.with_columns_of(&draft.tables[table]))
        })?;
        Ok(query)
    }

    fn open(&self, table: usize, files: &[Listed]) -> Result<Table> {
        Ok(Table::new(ParquetFile::open_all(self.storage, files)?, &self.keys[table], self.engine.zone()))
    }

    /// The first file whose schema can stand for the table's.
    fn sample<'b>(&self, table: usize, files: impl Iterator<Item = &'b Listed>) -> Result<Table> {
        // A filter on a column of the NULL type would be planned away, and the other files' rows with it.
        let is_typical = |table: &Table| {
            table.files[0].rows() > 0 && table.columns.iter().all(|column| column.data_type != DataType::Null)
        };
        let mut samples = files.take(MOST_SAMPLES).filter_map(|file| self.open(table, std::slice::from_ref(file)).ok());
        samples.find(is_typical).ok_or_else(|| invalid!("no file can stand for the others"))
    }

    fn query(&self, open: &dyn Fn(usize, &[Listed]) -> Result<Table>) -> Result<(Query, Vec<Scan>)> {
        let tables = self.job.tables.iter().zip(self.listings).enumerate();
        let tables = tables.map(|(number, ((name, _), listing))| Ok((name.as_str(), open(number, &listing.files)?)));
        let query = Query::new(self.engine, self.sql, tables.collect::<Result<_>>()?, &self.job.vars);
        // Scans come from the optimizer, which is where most errors of type show.
        let query = query.and_then(|query| query.scans(self.engine, &query.plan).map(|scans| (query, scans)));
        query.map_err(|problem| invalid!("{}: {problem}", self.title))
    }
}

/// Those of a table's `files` that some scan's partition filters keep.
pub fn wanted(files: &[Listed], table: usize, scans: &[Scan], query: &Query, engine: &Engine) -> Vec<Listed> {
    let (schema, session) = (query.tables[table].schema(), engine.session());
    let scans = scans.iter().filter(|scan| scan.table == table);
    let verdicts: Vec<Vec<bool>> = scans.map(|scan| files_matching(files, &scan.filters, &schema, &session)).collect();
    files
        .iter()
        .enumerate()
        .filter(|&(file, _)| verdicts.iter().any(|kept| kept[file]))
        .map(|(_, file)| file.clone())
        .collect()
}
