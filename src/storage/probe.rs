//! A look into a folder that may not exist, for a sign of what wrote the table beside it.

use super::location::Location;

pub struct Probe {
    pub folder: Location,
    /// Whether a file of this name is the sign.
    pub is_sign: fn(&str) -> bool,
}

/// Any other outcome is an error, and must not pass for `Absent`.
#[derive(Clone, Copy, PartialEq)]
pub enum Sighting {
    Seen,
    Absent,
    /// Roles are often allowed to list only the folder that they read.
    Forbidden,
}
