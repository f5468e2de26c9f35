//! The files behind the rules: how much of them is read, and whether they are whole and unchanged.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use super::pruning::{chosen, wanted};
use super::query::{Query, Scan};
use crate::engine::Engine;
use crate::error::{Error, Result, invalid};
use crate::source::{Listed, Listing, ParquetFile};
use crate::storage::{self, Location, Storage};

/// A cluster's errors and a decoder's panics arrive as text, so only words can show that a file may be at fault.
const SIGNS_OF_DAMAGE: [&str; 4] = ["parquet", "panic", "decompress", "corrupt"];

pub struct Inputs {
    /// How messages name the rules.
    title: String,
    /// One for each of the query's tables.
    listings: Vec<Listing>,
    query: Query,
    scans: Vec<Scan>,
}

impl Inputs {
    pub(super) fn new(
        title: String,
        listings: Vec<Listing>,
        query: Query,
        scans: Vec<Scan>,
    ) -> Self {
        Self {
            title,
            listings,
            query,
            scans,
        }
    }

    /// The files of each table that will be read.
    pub fn files(&self) -> impl Iterator<Item = &[Arc<ParquetFile>]> {
        self.query.tables.iter().map(|table| &table.files[..])
    }

    /// For each table that is a Delta Lake table, the version that is read.
    pub fn versions(&self) -> impl Iterator<Item = Option<u64>> {
        self.listings.iter().map(Listing::version)
    }

    pub fn deletion_bytes(&self) -> u64 {
        let files = self.files().flatten();
        files.map(|file| file.deletion_bytes()).sum()
    }

    /// The files of the input itself, without those of other tables.
    pub fn edge_files(&self) -> usize {
        ParquetFile::as_listed(&self.query.tables[0].files).len()
    }

    /// For each column that a scan reads, its stored size in each row group.
    fn chunk_bytes(&self, scan: &Scan) -> Vec<Vec<u64>> {
        let table = &self.query.tables[scan.table];
        let mut sizes = Vec::new();
        for &column in BTreeSet::from_iter(&scan.columns) {
            let stored = table.columns[column].stored(&table.files);
            sizes.push(
                stored
                    .flat_map(|(file, name, _)| file.column_bytes(name))
                    .collect(),
            );
        }
        sizes
    }

    pub fn bytes_to_read(&self) -> u64 {
        let columns = self.scans.iter().flat_map(|scan| self.chunk_bytes(scan));
        columns.flatten().sum()
    }

    pub fn bytes_read(&self) -> u64 {
        self.files()
            .flatten()
            .map(|file| file.progress.load(Relaxed))
            .sum()
    }

    /// The most that one thread holds of a file at once: the columns that it reads, for a whole row group.
    pub fn row_group_bytes(&self) -> u64 {
        let mut most = 0;
        for scan in &self.scans {
            let columns = self.chunk_bytes(scan);
            let largest_chunks = columns.iter().filter_map(|chunks| chunks.iter().max());
            most = most.max(largest_chunks.sum());
        }
        most
    }

    pub fn would_read(&self, location: &Location) -> bool {
        self.listings
            .iter()
            .any(|listing| listing.would_read(location))
    }

    /// Executors open the files themselves, so a cluster is refused those that only this program reads rightly.
    pub(super) fn check_for_cluster(&self) -> Result<()> {
        for scan in &self.scans {
            self.query.tables[scan.table].check_for_cluster(&scan.columns)?;
        }
        Ok(())
    }

    /// Fails if a file that the rules read, or would read, was added, replaced or removed since the listing.
    pub fn check_unchanged(&self, storage: &Storage, engine: &Engine) -> Result<()> {
        for (table, listing) in self.listings.iter().enumerate() {
            let wanted = |files: &[Listed]| {
                chosen(
                    files,
                    &wanted(files, table, &self.scans, &self.query, engine),
                )
            };
            if let Some(location) = listing.changed_file(storage, &wanted)? {
                return Err(storage::changed(&location));
            }
        }
        Ok(())
    }

    /// Gives an error from running the rules its real cause: a changed input, a damaged file, or else the query.
    pub fn blame(&self, error: Error, storage: &Storage, engine: &Engine) -> Error {
        if matches!(error, Error::TooLarge(_) | Error::Storage(_)) {
            return error;
        }
        if let Err(cause) = self.check_unchanged(storage, engine) {
            return cause;
        }
        let text = error.to_string().to_lowercase();
        if SIGNS_OF_DAMAGE.iter().any(|sign| text.contains(sign))
            && let Err(cause) = self.check_pages(engine)
        {
            return cause;
        }
        match error {
            Error::Invalid(problem) => invalid!(
                "{}: {problem}{}",
                self.title,
                self.place_in_csv(&problem).unwrap_or_default()
            ),
            other => other,
        }
    }

    /// A failed cast quotes its value, but cannot say where the value stands.
    fn place_in_csv(&self, problem: &str) -> Option<String> {
        self.query.columns(&self.scans).find_map(|(_, column)| {
            let example = column.text_because.as_ref()?;
            let (value, _place) = example.split_once(" (")?;
            problem.contains(&format!("'{value}'")).then(|| {
                format!(". Column {} is text, since it holds {example}. Mend that value, or use TRY_CAST", column.name)
            })
        })
    }

    /// Only the columns that the rules read are tried, since no other can have been the cause.
    fn check_pages(&self, engine: &Engine) -> Result<()> {
        let mut columns = BTreeSet::new();
        for scan in &self.scans {
            columns.extend(scan.columns.iter().map(|&column| (scan.table, column)));
        }
        for (table, column) in columns {
            self.query.tables[table].check_pages(column, engine.is_cluster())?;
        }
        Ok(())
    }
}
