//! A path as typed, before its variables are filled in.

use std::path::PathBuf;

use serde::Deserialize;

#[derive(Clone, Debug, Deserialize)]
#[serde(from = "String")]
pub struct TypedPath {
    pub text: String,
    /// What a relative path starts from: the job file's folder, or nothing for a flag.
    pub base: PathBuf,
}

impl From<String> for TypedPath {
    fn from(text: String) -> Self {
        Self {
            text,
            base: PathBuf::new(),
        }
    }
}
