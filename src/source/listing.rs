//! The files of a table: those that its paths stand for, less those that their writers have not committed.

use std::collections::HashSet;
use std::sync::Arc;

use super::commits::stream::{self, StreamLog};
use super::commits::{databricks, hadoop};
use super::csv::{CsvFiles, CsvSettings};
use super::delta::{Address, DeltaTable};
use super::file::ParquetFile;
use super::listed::Listed;
use super::managed;
use super::partitions::PartitionKeys;
use super::pattern::Pattern;
use super::search::{Found, SPARK_FILE_PREFIX, search_path_or_glob};
use super::table::Table;
use crate::error::{Error, Result, invalid};
use crate::storage::{Location, Probe, Sighting, Storage, StoredFile};
use crate::warnings::Warnings;

/// Reading a remote file under this size is mostly waiting for the first byte.
const SMALL_FILE_BYTES: u64 = 16 << 20;
const STREAMS_FOR_SMALL_FILES: usize = 8;
const STREAMS_FOR_LARGE_FILES: usize = 2;

/// Picks some of a table's files.
type Choice<'a> = &'a dyn Fn(&[Listed]) -> Vec<Listed>;

pub struct Listing {
    /// Each once, in the order of their paths. [`Listing::open`] may leave out more. Of a Delta Lake table, one file
    /// stands for each partition.
    pub files: Vec<Listed>,
    entries: Vec<Entry>,
    markers: databricks::Markers,
    /// If the one path is such a table. Its log then says all, and there are no `entries`.
    delta: Option<DeltaTable>,
    /// If all the files are CSV.
    csv: Option<CsvFiles>,
}

/// One of a table's paths.
#[derive(Clone)]
struct Entry {
    pattern: Pattern,
    /// The folders above the path that hold the log of a streaming sink.
    streams_above: Vec<Location>,
}

impl Listing {
    /// `what` names the table in messages.
    pub fn new(
        storage: &Storage,
        locations: &[Location],
        what: &str,
        require_success: bool,
        csv: &CsvSettings,
        warnings: &Warnings,
    ) -> Result<Self> {
        let mut listing = Self::empty();
        if let [location] = locations
            && let Some(address) = Address::find(location, storage)?
        {
            let table = DeltaTable::new(&address, storage, warnings)?;
            listing.files = table.list_partitions()?;
            listing.delta = Some(table);
            return Ok(listing);
        }
        for location in locations {
            let (pattern, mut found) = search_path_or_glob(location, storage)?;
            if found.data.is_empty() {
                return Err(no_file(what, location, &pattern.root, storage)?);
            }
            if !found.is_one_file(&pattern) {
                managed::check_folders_above(&pattern.root, storage, warnings)?;
            } else if locations.len() == 1 && location.name().starts_with(SPARK_FILE_PREFIX) {
                managed::warn_of_table_above(location, storage, warnings)?;
            }
            if require_success {
                hadoop::require_success(&pattern, &found.all, &found.data)?;
            }
            let streams_above = found.look_above(&pattern, storage, warnings)?;
            let entry = Entry {
                pattern,
                streams_above,
            };
            let files_before = listing.files.len();
            for warning in listing.add(entry, found, storage)? {
                warnings.add(warning);
            }
            if listing.files.len() == files_before {
                return Err(nothing_committed(location));
            }
        }
        listing.keep_each_once();
        listing.csv = CsvFiles::of(&listing.files, csv, storage);
        Ok(listing)
    }

    fn empty() -> Self {
        Self {
            files: Vec::new(),
            entries: Vec::new(),
            markers: databricks::Markers::default(),
            delta: None,
            csv: None,
        }
    }

    /// Returns the warnings.
    fn add(&mut self, entry: Entry, mut found: Found, storage: &Storage) -> Result<Vec<String>> {
        let mut warnings = Vec::new();
        if let Some(staging) = found.staging.first() {
            warnings.push(hadoop::staging_warning(staging));
        }

        let mut logs = Vec::new();
        for table in &entry.streams_above {
            logs.push(StreamLog::read(
                table,
                &storage.list_folder(&table.join(stream::LOG_FOLDER))?,
                storage,
            )?);
        }
        for table in &found.streams {
            let folder = table.join(stream::LOG_FOLDER);
            let log: Vec<StoredFile> = found
                .all
                .iter()
                .filter(|file| file.location.parent() == folder)
                .cloned()
                .collect();
            logs.push(StreamLog::read(table, &log, storage)?);
        }
        let pattern = &entry.pattern;
        let is_wanted = |file: &Location| {
            file.names_under(&pattern.root)
                .is_some_and(|names| pattern.takes(&names))
        };
        for log in logs {
            warnings.extend(log.warn_of_missing(&found.data, &is_wanted));
            log.keep_committed(&mut found.data, &mut warnings)?;
        }

        if found.is_one_file(pattern) && databricks::write_id(&pattern.root.name()).is_some() {
            let siblings = Probe {
                folder: pattern.root.parent(),
                is_sign: |_| true,
            };
            // A role may be allowed to read one object but not to list.
            if storage.probe(&[siblings])? == [Sighting::Forbidden] {
                warnings.push(format!(
                    "{} was read without its commit markers, since its folder may not be listed",
                    pattern.root
                ));
            } else {
                found.all = storage.list_folder(&pattern.root.parent())?;
            }
        }
        for file in &found.all {
            self.markers.add(file);
        }
        self.files.extend(found.data);
        self.entries.push(entry);
        Ok(warnings)
    }

    fn keep_each_once(&mut self) {
        // The first in this order is kept, so the order of the job's entries does not matter.
        self.files.sort_by(|a, b| {
            (&a.file.location, a.named_depth).cmp(&(&b.file.location, b.named_depth))
        });
        let mut seen = HashSet::new();
        self.files
            .retain(|listed| seen.insert(listed.file.location.canonical()));
    }

    /// The version that is read, if the path is a Delta Lake table.
    pub fn version(&self) -> Option<u64> {
        self.delta.as_ref().map(DeltaTable::version)
    }

    pub fn is_csv(&self) -> bool {
        self.csv.is_some()
    }

    /// The table that some of the `files` make, and the warnings.
    pub fn open(
        &self,
        files: &[Listed],
        keys: &PartitionKeys,
        storage: &Storage,
        zone: &Arc<str>,
    ) -> Result<(Table, Vec<String>)> {
        if let Some(delta) = &self.delta {
            return Ok((delta.open(files, storage, zone)?, Vec::new()));
        }
        let (files, warnings) = self.committed(files, storage)?;
        if let Some(csv) = &self.csv {
            let (table, more_warnings) = csv.open(&files, keys, storage, zone)?;
            return Ok((table, [warnings, more_warnings].concat()));
        }
        let files = ParquetFile::open_all(storage, &files)?;
        Ok((Table::new(files, keys, zone), warnings))
    }

    /// Those of `files` that Databricks' markers leave, and the warnings. Each marker takes a request, so this is
    /// left until a partition filter has chosen the files. Fails if it leaves none of a path's files.
    fn committed(&self, files: &[Listed], storage: &Storage) -> Result<(Vec<Listed>, Vec<String>)> {
        let mut committed = files.to_vec();
        let mut warnings = Vec::new();
        self.markers
            .keep_committed(&mut committed, storage, &mut warnings)?;
        if committed.len() < files.len() {
            for root in self.entries.iter().map(|entry| &entry.pattern.root) {
                let is_under = |listed: &Listed| listed.file.location.names_under(root).is_some();
                if files.iter().any(is_under) && !committed.iter().any(is_under) {
                    return Err(nothing_committed(root));
                }
            }
        }
        Ok((committed, warnings))
    }

    /// How many files to read at once for each thread, so that waiting for S3 overlaps with work.
    pub fn streams_per_thread(&self) -> usize {
        let remote = self
            .files
            .iter()
            .filter(|listed| listed.file.location.bucket().is_some());
        match remote.map(|listed| listed.file.size).max() {
            None => 1,
            Some(largest) if largest < SMALL_FILE_BYTES => STREAMS_FOR_SMALL_FILES,
            Some(_) => STREAMS_FOR_LARGE_FILES,
        }
    }

    /// A committed file that has been added, replaced or removed since the listing, among those that are `wanted`.
    pub fn changed_file(&self, storage: &Storage, wanted: Choice) -> Result<Option<Location>> {
        if self.delta.is_some() {
            return Ok(None);
        }
        let mut now = Self::empty();
        for entry in &self.entries {
            now.add(
                entry.clone(),
                Found::search(&entry.pattern, storage)?,
                storage,
            )?;
        }
        now.keep_each_once();
        if now.files == self.files && now.markers == self.markers {
            return Ok(None);
        }
        let before = self.wanted_and_committed(storage, wanted)?;
        let after = now.wanted_and_committed(storage, wanted)?;
        let added = after.iter().find(|listed| !holds(&before, listed));
        let changed = added.or_else(|| before.iter().find(|listed| !holds(&after, listed)));
        Ok(changed.map(|listed| listed.file.location.clone()))
    }

    fn wanted_and_committed(&self, storage: &Storage, wanted: Choice) -> Result<Vec<Listed>> {
        let mut files = wanted(&self.files);
        self.markers
            .keep_committed(&mut files, storage, &mut Vec::new())?;
        Ok(files)
    }

    /// Whether a file at `location` is read, or would be once it exists.
    pub fn would_read(&self, location: &Location) -> bool {
        let place = location.canonical();
        if let Some(delta) = &self.delta {
            return place.names_under(&delta.root.canonical()).is_some();
        }
        for Entry { pattern, .. } in &self.entries {
            let names = place
                .names_under(&pattern.root.canonical())
                .or_else(|| location.names_under(&pattern.root));
            if names.is_some_and(|names| pattern.takes(&names)) {
                return true;
            }
        }
        self.files
            .iter()
            .any(|listed| listed.file.location.canonical() == place)
    }
}

/// `files` are in the order of their paths.
fn holds(files: &[Listed], wanted: &Listed) -> bool {
    let place = files.binary_search_by(|listed| listed.file.location.cmp(&wanted.file.location));
    place.is_ok_and(|place| files[place] == *wanted)
}

/// Input is not late if its path is a mistake that no writer will mend.
fn no_file(what: &str, location: &Location, root: &Location, storage: &Storage) -> Result<Error> {
    managed::refuse_if_in_table(root, storage)?;
    let mut advice = String::new();
    if let Some((table, _)) = Address::split(location) {
        let has_version = Address::with_version(location).is_some();
        match Address::find(&table, storage)? {
            Some(_) if has_version => return Ok(managed::refuse_part_of_delta(&table)),
            Some(_) => {
                return Ok(invalid!(
                    "{what} {location} names no version of Delta Lake table {table}. Write one as {table}@v12, or \
                     leave it out for the latest"
                ));
            }
            None if has_version => advice = format!(", and {table} is no Delta Lake table"),
            None => {}
        }
    }
    Ok(Error::NoInput(format!(
        "{what} {location} matches no file{advice}. Check the path, or wait for its writer"
    )))
}

fn nothing_committed(location: &Location) -> Error {
    Error::NoInput(format!(
        "{location} has no committed file to read. Wait for its writer"
    ))
}
