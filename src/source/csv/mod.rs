//! CSV files, as copies in Parquet under `scratch`. Every later step, and a cluster, then sees only Parquet.
//!
//! Each file is read twice: once to find the types that suit all values, and once to copy it.
//!
//! | Step | File |
//! |---|---|
//! | Bytes to text | `encoding` |
//! | Text to records | `records` |
//! | The separator, the header and the rows under it | `sheet` |
//! | One value, read in one way | `values`, with `numbers` and `dates` |
//! | The one way that suits a whole column | `profile` |
//! | Rows to Parquet | `copy` |
//! | All of that, for the files of a table | `files` |

mod copy;
mod dates;
mod encoding;
mod files;
mod numbers;
mod profile;
mod records;
mod sheet;
mod values;

pub use dates::only_date;
pub use files::{CsvFiles, CsvSettings};
pub use sheet::plain_name;
