//! A folder of Parquet files as one table: which files count, their one schema, and the scan that reads them.
//!
//! | Step | Files |
//! |---|---|
//! | Which files | `listing`, with `pattern`, `commits` and `managed`, gives each as a `listed` file |
//! | What one file holds | `file`, with `footer`, `thrift`, `schema` and `nulls` |
//! | One schema for all | `columns`, with `partitions`, `common_type` and `types` |
//! | Reading | `table` is what SQL sees, and `scan` its plan, with `skipping` and `conversion` |
//!
//! A table format that keeps its rows in Parquet changes only the first step. Another file format would be a
//! `TableProvider` beside `table`, with a branch in `rules::pruning`, which opens the tables.

mod columns;
mod commits;
mod common_type;
mod conversion;
mod file;
mod footer;
mod listed;
mod listing;
mod managed;
mod nulls;
mod partitions;
mod pattern;
mod scan;
mod schema;
mod skipping;
mod table;
mod thrift;
mod types;

pub use columns::Column;
pub use file::ParquetFile;
pub use listed::Listed;
pub use listing::Listing;
pub use partitions::{Padding, PartitionKeys};
pub use table::Table;
pub use types::{has_untyped_part, widen};
