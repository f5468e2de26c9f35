//! Finds what one path or glob stands for: the data files, and the markers and logs beside them.

use std::cell::RefCell;
use std::collections::BTreeSet;

use super::commits::{hadoop, stream};
use super::listed::Listed;
use super::managed;
use super::partitions::is_partition;
use super::pattern::Pattern;
use crate::error::Result;
use crate::storage::{Location, Probe, Sighting, Storage, StoredFile};
use crate::warnings::Warnings;

/// How Spark starts the name of each file that it writes.
pub const SPARK_FILE_PREFIX: &str = "part-";

/// What lies under a pattern's root.
pub struct Found {
    /// Markers and logs too.
    pub all: Vec<StoredFile>,
    pub data: Vec<Listed>,
    /// The folders that hold the log of a streaming sink.
    pub streams: BTreeSet<Location>,
    pub staging: BTreeSet<Location>,
}

/// A name with brackets in it is a glob only if nothing has that very name.
pub fn search_path_or_glob(location: &Location, storage: &Storage) -> Result<(Pattern, Found)> {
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
    pub fn search(pattern: &Pattern, storage: &Storage) -> Result<Self> {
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
                data.push(Listed::new(file.clone(), named_depth));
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

    pub fn is_one_file(&self, pattern: &Pattern) -> bool {
        matches!(&self.data[..], [only] if only.file.location.names() == pattern.root.names())
    }

    /// Spark keeps its markers at the root of a table, of which the pattern may be a partition or a single file.
    /// Notes the staging folders there, and returns the roots that have the log of a streaming sink.
    pub fn look_above(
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
