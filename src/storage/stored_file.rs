//! One version of a file.

use super::location::Location;
use crate::error::Error;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct StoredFile {
    pub location: Location,
    pub size: u64,
    /// Changes whenever the file does, if its store can tell.
    pub(super) version: Option<String>,
}

impl StoredFile {
    /// For a file that is known from a table's log, and is never written again.
    pub fn immutable(location: Location, size: u64) -> Self {
        Self {
            location,
            size,
            version: None,
        }
    }

    /// Whether the file is still as it was when it was listed.
    pub(super) fn is_same_as(&self, now: &Self) -> bool {
        self.size == now.size && (self.version.is_none() || self.version == now.version)
    }
}

pub fn changed(location: &Location) -> Error {
    Error::Storage(format!(
        "{location} changed during the run. Run again when its writer has finished"
    ))
}
