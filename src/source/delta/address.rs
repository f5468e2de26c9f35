//! Tells whether a path names a Delta Lake table, and which version of it.

use crate::error::Result;
use crate::storage::{Location, Probe, Sighting, Storage};

pub const LOG_FOLDER: &str = "_delta_log";

#[derive(Clone)]
pub struct Address {
    pub root: Location,
    /// `None` for the latest.
    pub version: Option<u64>,
}

impl Address {
    /// `None` if the path is not the root of a table.
    pub fn find(location: &Location, storage: &Storage) -> Result<Option<Self>> {
        if has_log(location, storage)? {
            return Ok(Some(Self {
                root: location.clone(),
                version: None,
            }));
        }
        let Some(address) = Self::with_version(location) else {
            return Ok(None);
        };
        let is_table = has_log(&address.root, storage)? && !exists(location, storage)?;
        Ok(is_table.then_some(address))
    }

    /// What the path stands for if it ends in a version, as `PATH@v12` does.
    pub fn with_version(location: &Location) -> Option<Self> {
        let (root, suffix) = Self::split(location)?;
        let digits = suffix.strip_prefix('v')?;
        if !digits.bytes().all(|byte| byte.is_ascii_digit()) {
            return None;
        }
        Some(Self {
            root,
            version: Some(digits.parse().ok()?),
        })
    }

    /// The path up to an `@` in its last name, and what follows that.
    pub fn split(location: &Location) -> Option<(Location, String)> {
        let name = location.name();
        let (table, suffix) = name.rsplit_once('@')?;
        let mut names = location.parent().names();
        // The name is empty in `PATH/@v12`.
        names.extend((!table.is_empty()).then(|| table.to_owned()));
        Some((location.at(&names), suffix.to_owned()))
    }
}

/// Where the log may not be listed, neither may the folder, and listing that gives the error.
fn has_log(folder: &Location, storage: &Storage) -> Result<bool> {
    let log = folder.join(LOG_FOLDER);
    // On a local disk, a writer makes the folder before its first commit.
    Ok(log.is_folder() || look_into(&log, storage)? == Sighting::Seen)
}

/// A role that may read only the table cannot have meant a path beside it.
fn exists(location: &Location, storage: &Storage) -> Result<bool> {
    if let Location::Local(path) = location {
        return Ok(path.exists());
    }
    Ok(match look_into(location, storage)? {
        Sighting::Seen => true,
        Sighting::Forbidden => false,
        Sighting::Absent => !storage.list(location, &|_| true)?.is_empty(),
    })
}

fn look_into(folder: &Location, storage: &Storage) -> Result<Sighting> {
    let probe = Probe {
        folder: folder.clone(),
        is_sign: |_| true,
    };
    Ok(storage.probe(&[probe])?.remove(0))
}
