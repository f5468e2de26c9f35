//! A file that a listing found.

use crate::storage::StoredFile;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Listed {
    pub file: StoredFile,
    /// How many of the folders above the file were named in the job, and not found by listing.
    pub named_depth: usize,
}
