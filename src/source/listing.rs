//! The files of a table: those that its paths stand for, less those that their writers have not committed.

use std::cell::RefCell;
use std::collections::{BTreeSet, HashSet};

use super::commits::stream::{self, StreamLog};
use super::commits::{databricks, hadoop};
use super::listed::Listed;
use super::managed;
use super::partitions::is_partition;
use super::pattern::Pattern;
use crate::error::{Error, Result};
use crate::storage::{Location, Probe, Sighting, Storage, StoredFile};
use crate::warnings::Warnings;

/// Reading a remote file under this size is mostly waiting for the first byte.
const SMALL_FILE_BYTES: u64 = 16 << 20;
const STREAMS_FOR_SMALL_FILES: usize = 8;
const STREAMS_FOR_LARGE_FILES: usize = 2;
/// How Spark starts the name of each file that it writes.
const SPARK_FILE_PREFIX: &str = "part-";

/// Picks some of a table's files.
type Choice<'a> = &'a dyn Fn(&[Listed]) -> Vec<Listed>;

pub struct Listing {
    /// Each once, in the order of their paths. Pass those to be read through [`Listing::committed`].
    pub files: Vec<Listed>,
    entries: Vec<Entry>,
    markers: databricks::Markers,
}

/// One of a table's paths.
#[derive(Clone)]
struct Entry {
    pattern: Pattern,
    /// The folders above the path that hold the log of a streaming sink.
    streams_above: Vec<Location>,
}

/// What lies under a pattern's root.
struct Found {
    /// Markers and logs too.
    all: Vec<StoredFile>,
    data: Vec<Listed>,
    /// The folders that hold the log of a streaming sink.
    streams: BTreeSet<Location>,
    staging: BTreeSet<Location>,
}

impl Listing {
    /// `what` names the table in messages.
    pub fn new(
        storage: &Storage,
        locations: &[Location],
        what: &str,
        require_success: bool,
        warnings: &Warnings,
    ) -> Result<Self> {
        let mut listing = Self::empty();
        for location in locations {
            let (pattern, mut found) = search_path_or_glob(location, storage)?;
            if found.data.is_empty() {
                return Err(Error::NoInput(format!(
                    "{what} {location} matches no file. Check the path, or wait for its writer"
                )));
            }
            if !found.is_one_file(&pattern) {
                managed::check_folders_above(&pattern.root, storage, warnings)?;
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
        Ok(listing)
    }

    fn empty() -> Self {
        Self {
            files: Vec::new(),
            entries: Vec::new(),
            markers: databricks::Markers::default(),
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

    /// Those of `files` that Databricks' markers leave, and the warnings. Each marker takes a request, so this is
    /// left until a partition filter has chosen the files. Fails if it leaves none of a path's files.
    pub fn committed(
        &self,
        files: &[Listed],
        storage: &Storage,
    ) -> Result<(Vec<Listed>, Vec<String>)> {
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

fn nothing_committed(location: &Location) -> Error {
    Error::NoInput(format!(
        "{location} has no committed file to read. Wait for its writer"
    ))
}

/// A name with brackets in it is a glob only if nothing has that very name.
fn search_path_or_glob(location: &Location, storage: &Storage) -> Result<(Pattern, Found)> {
    let literal = Pattern::literal(location);
    let found = Found::search(&literal, storage)?;
    if found.data.is_empty()
        && let Some(glob) = Pattern::glob(location)?
    {
        let found = Found::search(&glob, storage)?;
        return Ok((glob, found));
    }
    Ok((literal, found))
}

impl Found {
    fn search(pattern: &Pattern, storage: &Storage) -> Result<Self> {
        // A local folder may be empty or left unsearched, so the folders that are met count as well as the files.
        let folders = RefCell::new(BTreeSet::new());
        let enter = |names: &[String]| {
            folders.borrow_mut().insert(names.to_vec());
            match names.split_last() {
                Some((last, above)) if managed::is_log(last) || last == stream::LOG_FOLDER => {
                    pattern.may_hold_data(above)
                }
                _ => pattern.may_hold_data(names),
            }
        };
        let all = storage.list(&pattern.root, &enter)?;
        let mut folders = folders.into_inner();
        let mut data = Vec::new();
        let named_depth = pattern.root.names().len();
        for file in &all {
            let mut names = file.location.names_under(&pattern.root).unwrap_or_default();
            if file.size > 0 && pattern.takes(&names) {
                data.push(Listed {
                    file: file.clone(),
                    named_depth,
                });
            }
            names.pop();
            folders.insert(names);
        }
        managed::check_folders_under(&pattern.root, &all, &data)?;

        let mut found = Self {
            all,
            data,
            streams: BTreeSet::new(),
            staging: BTreeSet::new(),
        };
        for names in folders {
            found.note_folder(pattern, &names);
        }
        Ok(found)
    }

    /// Notes a log or a staging folder among the `names` of a folder under the root, if it lies beside data.
    fn note_folder(&mut self, pattern: &Pattern, names: &[String]) {
        let is_marker = |name: &String| name == stream::LOG_FOLDER || hadoop::is_staging(name);
        let Some(depth) = names.iter().position(is_marker) else {
            return;
        };
        if !pattern.may_hold_data(&names[..depth]) {
            return;
        }
        let folder = pattern.root.join(&names[..=depth].join("/"));
        if names[depth] == stream::LOG_FOLDER {
            self.streams.insert(folder.parent());
        } else {
            self.staging.insert(folder);
        }
    }

    fn is_one_file(&self, pattern: &Pattern) -> bool {
        matches!(&self.data[..], [only] if only.file.location.names() == pattern.root.names())
    }

    /// Spark keeps its markers at the root of a table, of which the pattern may be a partition or a single file.
    /// Notes the staging folders there, and returns the roots that have the log of a streaming sink.
    fn look_above(
        &mut self,
        pattern: &Pattern,
        storage: &Storage,
        warnings: &Warnings,
    ) -> Result<Vec<Location>> {
        let mut roots = Vec::new();
        let mut folder = pattern.root.clone();
        if self.is_one_file(pattern) {
            // Each look takes a request, which a long list of other writers' files should not pay.
            if !folder.name().starts_with(SPARK_FILE_PREFIX) {
                return Ok(Vec::new());
            }
            folder = folder.parent();
            roots.push(folder.clone());
        }
        while is_partition(&folder.name()) {
            folder = folder.parent();
            roots.push(folder.clone());
        }

        let mut probes = Vec::new();
        for root in &roots {
            for marker in [stream::LOG_FOLDER, hadoop::TEMPORARY] {
                probes.push(Probe {
                    folder: root.join(marker),
                    is_sign: |_| true,
                });
            }
        }
        let mut streams = Vec::new();
        for (Probe { folder: marker, .. }, sighting) in probes.iter().zip(storage.probe(&probes)?) {
            let is_log = marker.name() == stream::LOG_FOLDER;
            match sighting {
                // On a local disk, an empty folder is a sign too.
                Sighting::Absent if !marker.is_folder() => {}
                Sighting::Forbidden if is_log && !marker.is_folder() => warnings.add(format!(
                    "{marker} may not be listed, so files that a streaming job has not committed may have been \
                     read. Allow listing the folders above the input"
                )),
                Sighting::Forbidden if !marker.is_folder() => {}
                _ if is_log => streams.push(marker.parent()),
                _ => {
                    self.staging.insert(marker.clone());
                }
            }
        }
        Ok(streams)
    }
}
