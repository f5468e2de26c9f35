//! A folder of Parquet or CSV files, or a Delta Lake table, as one table: which files count, their one schema, and the scan
//! that reads them.
//!
//! | Step | Files |
//! |---|---|
//! | Which files | `listing`, with `search`, `pattern`, `commits` and `managed`, gives each as a `listed` file |
//! | What one file holds | `file`, with `footer`, `thrift`, `schema` and `nulls` |
//! | One schema for all | `columns`, with `partitions`, `common_type` and `types` |
//! | Reading | `table` is what SQL sees, and `scan` its plan, with `skipping`, `ranges` and `conversion` |
//!
//! For a Delta Lake table, `delta` gives the files and the schema, and the other steps are the same. `csv` copies its
//! files to Parquet. `Listing::open` is the one place that tells the three apart.

mod columns;
mod commits;
mod common_type;
mod conversion;
mod csv;
mod delta;
mod file;
mod footer;
mod listed;
mod listing;
mod managed;
mod nulls;
mod partitions;
mod pattern;
mod ranges;
mod scan;
mod schema;
mod search;
mod skipping;
mod table;
mod thrift;
mod types;

pub use columns::Column;
pub use csv::{CsvSettings, only_date, plain_name};
pub use file::ParquetFile;
pub use listed::Listed;
pub use listing::Listing;
pub use partitions::{Padding, PartitionKeys};
pub use pattern::is_hidden_folder;
pub use table::Table;
pub use types::{has_untyped_part, widen};
