//! A folder of Parquet files as one table: which files count, their one schema, and the scan that reads them.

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
