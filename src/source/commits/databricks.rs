//! The markers of Databricks' transactional commit, which writes files straight into their folder.
//!
//! A write first leaves `_started_<id>` in each folder, and puts `-tid-<id>-` in its files' names. It commits with
//! `_committed_<id>`, which lists the files that it added and removed. Old markers are deleted in time, so a file
//! whose write has neither is committed.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

use serde::Deserialize;

use crate::error::{Result, invalid};
use crate::source::listed::Listed;
use crate::storage::{Location, Storage, StoredFile};

const STARTED: &str = "_started_";
const COMMITTED: &str = "_committed_";

/// The markers of a listing, by folder.
#[derive(Default, PartialEq)]
pub struct Markers(BTreeMap<Location, FolderMarkers>);

/// By the ids of their writes.
#[derive(Default, PartialEq)]
struct FolderMarkers {
    started: BTreeSet<String>,
    committed: BTreeMap<String, StoredFile>,
}

#[derive(Deserialize)]
struct Commit {
    #[serde(default)]
    added: HashSet<String>,
    #[serde(default)]
    removed: HashSet<String>,
}

/// The id of the write that a data file's name tells of.
pub fn write_id(name: &str) -> Option<&str> {
    let (_, rest) = name.split_once("tid-")?;
    rest.split(['-', '.']).next()
}

impl Markers {
    /// Notes `file` if it is a marker.
    pub fn add(&mut self, file: &StoredFile) {
        let name = file.location.name();
        let committed = name.strip_prefix(COMMITTED);
        let Some(id) = committed.or(name.strip_prefix(STARTED)) else {
            return;
        };
        let folder = self.0.entry(file.location.parent()).or_default();
        // A commit's marker is empty while it is being written.
        if committed.is_some() && file.size > 0 {
            folder.committed.insert(id.to_owned(), file.clone());
        } else {
            folder.started.insert(id.to_owned());
        }
    }

    /// Leaves out of `files` those that are uncommitted or removed, and tells of unfinished writes in `warnings`.
    /// Only the markers beside `files` are read.
    pub fn keep_committed(
        &self,
        files: &mut Vec<Listed>,
        storage: &Storage,
        warnings: &mut Vec<String>,
    ) -> Result<()> {
        if self.0.is_empty() {
            return Ok(());
        }
        let folders: BTreeSet<Location> = files
            .iter()
            .map(|listed| listed.file.location.parent())
            .collect();
        let mut to_read = Vec::new();
        let mut unfinished = Vec::new();
        for (folder, markers) in self.0.iter().filter(|(folder, _)| folders.contains(folder)) {
            to_read.extend(markers.committed.values());
            for id in markers
                .started
                .iter()
                .filter(|id| !markers.committed.contains_key(*id))
            {
                unfinished.push(folder.join(&format!("{STARTED}{id}")));
            }
        }
        if let Some(marker) = unfinished.first() {
            warnings.push(format!(
                "{marker} shows a write in progress, or one that failed. The files of uncommitted writes were left out"
            ));
        }

        let mut commits = HashMap::new();
        for (marker, content) in to_read.iter().zip(storage.read_whole(&to_read)?) {
            commits.insert(&marker.location, parse(&marker.location, &content)?);
        }
        files.retain(|listed| {
            let location = &listed.file.location;
            self.0
                .get(&location.parent())
                .is_none_or(|markers| markers.allow(&location.name(), &commits))
        });
        Ok(())
    }
}

impl FolderMarkers {
    fn allow(&self, name: &str, commits: &HashMap<&Location, Commit>) -> bool {
        if self
            .committed
            .values()
            .any(|marker| commits[&marker.location].removed.contains(name))
        {
            return false;
        }
        let Some(id) = write_id(name) else {
            return true;
        };
        match self.committed.get(id) {
            // A task that failed or was run twice leaves files that its write's commit does not list.
            Some(marker) => commits[&marker.location].added.contains(name),
            None => !self.started.contains(id),
        }
    }
}

fn parse(marker: &Location, content: &[u8]) -> Result<Commit> {
    serde_json::from_slice(content).map_err(|error| {
        invalid!("cannot tell from {marker} which files Databricks has committed: {error}. Write the folder again")
    })
}
