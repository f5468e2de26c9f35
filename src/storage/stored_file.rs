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

pub fn changed(location: &Location) -> Error {
    Error::Storage(format!(
        "{location} changed during the run. Run again when its writer has finished"
    ))
}
