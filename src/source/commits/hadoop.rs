//! The markers of Spark's and Hive's batch jobs: a staging folder while one writes, and `_SUCCESS` once it is done.

use std::collections::HashSet;

use crate::error::{Error, Result};
use crate::source::listed::Listed;
use crate::source::pattern::Pattern;
use crate::storage::{Location, StoredFile};

pub const TEMPORARY: &str = "_temporary";
const SUCCESS: &str = "_SUCCESS";
/// How the folders start that Spark's partition overwrite, Hive and S3A's magic committer stage files in.
const STAGING_PREFIXES: [&str; 3] = [".spark-staging", ".hive-staging", "__magic"];

pub fn is_staging(folder: &str) -> bool {
    folder == TEMPORARY
        || STAGING_PREFIXES
            .iter()
            .any(|prefix| folder.starts_with(prefix))
}

/// Files leave a staging folder one by one, and nothing says which have yet to come.
pub fn staging_warning(staging: &Location) -> String {
    format!(
        "{staging} shows a write in progress, or one that failed, so rows may be missing. Wait for its writer, or \
         remove that folder"
    )
}

/// Fails unless each folder that `pattern` stands for holds `_SUCCESS`. For a glob, a marker in a folder between
/// its root and what it matches will do, since a partitioned job leaves just one.
pub fn require_success(pattern: &Pattern, all: &[StoredFile], data: &[Listed]) -> Result<()> {
    let mut finished = HashSet::new();
    for file in all.iter().filter(|file| file.location.name() == SUCCESS) {
        let mut names = file.location.names_under(&pattern.root).unwrap_or_default();
        names.pop();
        finished.insert(names);
    }
    for listed in data {
        let names = listed
            .file
            .location
            .names_under(&pattern.root)
            .unwrap_or_default();
        // A path that names a file has no folder to finish.
        let Some((_, folders)) = names.split_last() else {
            continue;
        };
        let deepest = pattern
            .matched_depth(&names)
            .unwrap_or(0)
            .min(folders.len());
        if !(0..=deepest).any(|depth| finished.contains(&folders[..depth])) {
            let folder = pattern
                .root
                .at(&[&pattern.root.names(), &folders[..deepest]].concat());
            return Err(Error::NoInput(format!(
                "{folder} has no {SUCCESS}, which require_success calls for. Wait for its writer"
            )));
        }
    }
    Ok(())
}
