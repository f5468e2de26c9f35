//! S3, treated as AWS's own SDK treats it.
//!
//! `object_store` builds and signs each request. The `transport` sends it, in as many `attempt`s as it takes, and
//! what still goes wrong comes back as a `failure`, which is told apart by its status and S3's code.

mod address;
mod attempt;
mod bucket;
mod credentials;
mod failure;
mod listing;
mod odd_keys;
mod pace;
mod reading;
mod settings;
mod signing;
mod transport;
mod upload;

pub use bucket::Buckets;
pub use upload::Upload;
