//! One version of a Delta Lake table: its files, and the SQL table that some of them make.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::address::Address;
use super::log::Log;
use super::mapping::rename_columns;
use super::paths::locate;
use super::replay::{LiveFile, live_files};
use super::schema::Declared;
use super::store::vacuumed;
use super::vectors::deleted_rows;
use crate::error::{Error, Result, invalid};
use crate::source::file::ParquetFile;
use crate::source::footer::Footer;
use crate::source::listed::Listed;
use crate::source::table::Table;
use crate::storage::{Location, Storage, StoredFile};
use crate::warnings::Warnings;

/// As [`Listed::logged_partitions`].
type PartitionValues = Vec<(String, Option<String>)>;

pub struct DeltaTable {
    pub root: Location,
    log: Log,
    declared: Declared,
    /// None is empty.
    partitions: BTreeMap<PartitionValues, Vec<LiveFile>>,
}

impl DeltaTable {
    /// It looks at no file but the log's.
    pub fn new(address: &Address, storage: &Storage, warnings: &Warnings) -> Result<Self> {
        let root = &address.root;
        let log = Log::open(address, storage)?;
        let mut declared = Declared::of(&log.snapshot);
        let mut partitions: BTreeMap<PartitionValues, Vec<LiveFile>> = BTreeMap::new();
        for (logged, files) in live_files(&log, root, warnings)? {
            let values = declared.partition_values(&logged, &files[0].path)?;
            partitions.entry(values).or_default().extend(files);
        }
        Ok(Self {
            root: root.clone(),
            log,
            declared,
            partitions,
        })
    }

    /// The largest file of each partition. Filters choose whole partitions, so that file stands for all the others.
    pub fn list_partitions(&self) -> Result<Vec<Listed>> {
        let mut largest = Vec::new();
        for (values, files) in &self.partitions {
            let file = files.iter().max_by_key(|file| file.size);
            largest.extend(file.map(|file| self.describe(file, values)).transpose()?);
        }
        Ok(largest)
    }

    fn describe(&self, file: &LiveFile, values: &PartitionValues) -> Result<Listed> {
        Ok(Listed {
            file: StoredFile::immutable(locate(&file.path, &self.root)?, file.size),
            named_depth: 0,
            logged_partitions: Some(values.clone()),
        })
    }

    pub fn version(&self) -> u64 {
        self.log.snapshot.version()
    }

    /// Opens all files of the `chosen` among [`Self::list_partitions`]. The table has all its columns, even with no file.
    pub fn open(&self, chosen: &[Listed], storage: &Storage, zone: &Arc<str>) -> Result<Table> {
        let mut files = Vec::new();
        for values in chosen
            .iter()
            .flat_map(|partition| &partition.logged_partitions)
        {
            for file in &self.partitions[values] {
                files.push((self.describe(file, values)?, file.vector.as_deref()));
            }
        }
        files.sort_by(|(a, _), (b, _)| a.file.location.cmp(&b.file.location));
        let (files, vectors): (Vec<Listed>, Vec<_>) = files.into_iter().unzip();

        let Declared {
            fields, mapping, ..
        } = &self.declared;
        let rename = |footer: &mut Footer| rename_columns(footer, fields, *mapping);
        let opened = ParquetFile::open_each(storage, &files, &rename)
            .map_err(|(file, error)| self.explain(error, file, storage))?;

        let mut live = Vec::new();
        for (file, deleted) in opened
            .into_iter()
            .zip(deleted_rows(&vectors, &self.log, &self.root, storage)?)
        {
            live.push(Arc::new(file.without_rows(&deleted)?));
        }
        let columns = self.declared.columns(&live, zone)?;
        Ok(Table::with_columns(live, columns, zone))
    }

    /// A table's files never change, so one that seems to have is gone or damaged, and no retry will help.
    fn explain(&self, error: Error, logged: &StoredFile, storage: &Storage) -> Error {
        match storage.list(&logged.location, &|_| false).as_deref() {
            Ok([]) => vacuumed(&self.root, &logged.location),
            Ok([stored]) if stored.size != logged.size => invalid!(
                "{} has {} bytes, but the log of its Delta Lake table says {}. Restore the file, or repair the table",
                logged.location,
                stored.size,
                logged.size
            ),
            _ => error,
        }
    }
}
