//! A file that a listing found.

use crate::storage::StoredFile;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Listed {
    pub file: StoredFile,
    /// How many of the folders above the file were named in the job, and not found by listing.
    pub named_depth: usize,
    /// Each partition's key and value, if a table's log gives them. The names of the folders then mean nothing.
    pub logged_partitions: Option<Vec<(String, Option<String>)>>,
}

impl Listed {
    pub fn new(file: StoredFile, named_depth: usize) -> Self {
        Self {
            file,
            named_depth,
            logged_partitions: None,
        }
    }
}
