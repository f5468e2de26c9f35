//! Locations, reads that are pinned to one version of a file, and whole-file publishing.

mod access;
mod local;
mod local_draft;
mod location;
mod probe;
mod publish;
mod s3;
mod scratch;
mod stored_file;

pub use access::Storage;
pub use location::Location;
pub use probe::{Probe, Sighting};
pub use publish::{Draft, check_writable, forget_replaced, publish, replaced_so_far};
pub use scratch::Scratch;
pub use stored_file::{StoredFile, changed};
