//! Delta Lake tables. `delta_kernel` reads the log, and the files that it names are then read as any others are.
//!
//! | File | Its job |
//! |---|---|
//! | `address` | Tells a table's root, and the version in `PATH@v12`, from any other path |
//! | `store` | Serves the log to the kernel through our own storage |
//! | `log` | Asks the kernel for one version, and explains its errors |
//! | `actions`, `paths` | Read what the log adds and removes |
//! | `replay` | Finds the live files from those actions |
//! | `vectors` | Fetches the rows that deletion vectors remove |
//! | `schema` | The columns that the log declares, and the values of its partitions |
//! | `mapping` | Gives a file's columns the names that the table has for them |
//! | `table` | Opens the files, without their deleted rows |

mod actions;
mod address;
mod log;
mod mapping;
mod paths;
mod replay;
mod schema;
mod store;
mod table;
mod vectors;

pub use address::{Address, LOG_FOLDER};
pub use log::EXPORT;
pub use table::DeltaTable;
