//! The files behind the rules: how much of them is read, and whether they are whole and unchanged.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use super::Rules;
use super::pruning::wanted;
use crate::engine::Engine;
use crate::error::{Error, Result, invalid};
use crate::source::ParquetFile;
use crate::storage::{self, Location, Storage};

impl Rules {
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
