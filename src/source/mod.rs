//! Finding a table's files and reconciling their schemas.

mod columns;
mod file;
mod listing;
mod partitions;
mod table;
mod types;

pub use columns::Column;
pub use file::ParquetFile;
pub use listing::{Listed, Listing};
pub use partitions::{PartitionKeys, files_matching};
pub use table::Table;
pub use types::widen;
