//! Locations, credentials, reads that are pinned to one version of a file, and whole-file publishing.

mod access;
mod credentials;
mod local;
mod location;
mod publish;
mod s3;
mod scratch;
mod stored_file;

pub use access::Storage;
pub use location::Location;
pub use publish::{Draft, publish};
pub use scratch::Scratch;
pub use stored_file::{StoredFile, changed};
