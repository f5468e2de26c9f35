//! One version of a Delta Lake table: its files, and the SQL table that some of them make.

use std::collections::HashMap;
use std::sync::Arc;

use delta_kernel::scan::state::DvInfo;
use percent_encoding::percent_decode_str;

use super::address::Address;
use super::log::Log;
use super::mapping::rename_columns;
use super::schema::Declared;
use super::store::vacuumed;
use crate::error::{Error, Result, invalid};
use crate::source::file::ParquetFile;
use crate::source::footer::Footer;
use crate::source::listed::Listed;
use crate::source::table::Table;
use crate::storage::{Location, Storage, StoredFile};

pub struct DeltaTable {
    pub root: Location,
    log: Log,
    declared: Declared,
    /// Of each file, whether or not it has one.
    deletion_vectors: HashMap<Location, DvInfo>,
}

impl DeltaTable {
    /// Also returns the files, in the order of their paths. It looks at none of them.
    pub fn list(address: &Address, storage: &Storage) -> Result<(Self, Vec<Listed>)> {
        let root = &address.root;
        let log = Log::open(address, storage)?;
        let mut declared = Declared::of(&log.snapshot);
        let mut files = Vec::new();
        let mut deletion_vectors = HashMap::new();
        for file in log.files()? {
            let location = locate(&file.path, root)?;
            let partitions = declared.partition_values(&file.partition_values, &location)?;
            if deletion_vectors
                .insert(location.clone(), file.dv_info)
                .is_some()
            {
                return Err(invalid!(
                    "the log of Delta Lake table {root} holds {location} twice. Repair it, or name an earlier version"
                ));
            }
            files.push(Listed {
                file: StoredFile::immutable(location, file.size.max(0) as u64),
                named_depth: 0,
                logged_partitions: Some(partitions),
            });
        }
        files.sort_by(|a, b| a.file.location.cmp(&b.file.location));
        let table = Self {
            root: root.clone(),
            log,
            declared,
            deletion_vectors,
        };
        Ok((table, files))
    }

    pub fn version(&self) -> u64 {
        self.log.snapshot.version()
    }

    /// The table has all its columns, even with no file.
    pub fn open(&self, files: &[Listed], storage: &Storage, zone: &Arc<str>) -> Result<Table> {
        let Declared {
            fields, mapping, ..
        } = &self.declared;
        let rename = |footer: &mut Footer| rename_columns(footer, fields, *mapping);
        let opened = ParquetFile::open_each(storage, files, &rename)
            .map_err(|(file, error)| self.explain(error, file, storage))?;

        let vectors = files
            .iter()
            .map(|listed| &self.deletion_vectors[&listed.file.location]);
        let mut live = Vec::new();
        for (file, deleted) in opened.into_iter().zip(self.log.deleted_rows(vectors)?) {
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

/// The log gives a URI, which is absolute for the files of a shallow clone.
fn locate(uri: &str, root: &Location) -> Result<Location> {
    let decoded = |path: &str| percent_decode_str(path).decode_utf8_lossy().into_owned();
    let absolute = |path: &str| root.at(&[decoded(path.trim_start_matches('/'))]);
    let url = url::Url::parse(uri).ok();
    let Some(url) = url.filter(|url| !url.cannot_be_a_base()) else {
        return Ok(if uri.starts_with('/') {
            absolute(uri)
        } else {
            root.join(&decoded(uri))
        });
    };
    let is_same_store = match url.scheme() {
        "file" => root.bucket().is_none(),
        "s3" | "s3a" | "s3n" => root.bucket().is_some() && url.host_str() == root.bucket(),
        _ => false,
    };
    if !is_same_store {
        return Err(invalid!(
            "Delta Lake table {root} has a file on another disk or bucket, {uri}, as a shallow clone does. Read the \
             table that it was cloned from, or a deep clone"
        ));
    }
    Ok(absolute(url.path()))
}
