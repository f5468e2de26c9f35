//! From the job's files and SQL to a stream of colored rows.
//!
//! `plan` has the steps. `sql` reads the text, `query` plans it over tables with the corrections of `dialect`, and
//! `pruning` chooses the files of those tables. `shape` and `measures` say what the result's columns mean, and `job_fit`
//! whether they suit the job. `inputs` then watches over the files for as long as the rules run. `ready` plans the job's
//! other query in the same way.

pub mod dialect;
mod fingerprint;
mod inputs;
mod job_fit;
mod measures;
mod plan;
mod pruning;
mod query;
mod ready;
mod shape;
mod sql;
mod variables;

pub use fingerprint::Fingerprint;
pub use job_fit::warn_of_unused_variables;
pub use measures::Measures;
pub use plan::{ColoredRows, Rules};
pub use ready::Ready;
