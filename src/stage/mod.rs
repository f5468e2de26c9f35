//! What every command starts from: a job with its files listed and its SQL planned, and then its graph and its answers.
//!
//! | File | Job |
//! |---|---|
//! | `open` | Lists the files, plans the SQL, and reads the history and the `cleared` list |
//! | `reading` | Runs the rules into a graph, through `merged_rows` on a cluster |
//! | `recording` | Keeps the rules' rows in `batch_files`, for a command that builds several graphs |
//! | `allowance` | Tells the builder when to spill |
//! | `loaded` | Keeps the graph in memory if the search fits there, and otherwise stored under `scratch` |
//! | `solving` | Answers the job's question, which may be about `seeds` |
//! | `search` | Resolves the requirements, and turns those answers into the groups that a run lists |
//! | `evidence` | Runs the rules again for the members' rows, which `sorted_rows` puts in order, and reads their `attributes` |
//! | `list`, `node_list` | Read the tables that people keep, such as seeds and cleared nodes |

mod allowance;
mod attributes;
mod batch_files;
mod cleared;
mod evidence;
mod list;
mod loaded;
mod merged_rows;
mod node_list;
mod open;
mod overlap;
mod progress;
mod reading;
mod recording;
mod search;
mod seeds;
mod solving;
mod sorted_rows;

pub use evidence::Evidence;
pub use list::as_texts;
pub use loaded::Loaded;
pub use node_list::{NodeList, NodeRows};
pub use open::{Stage, claim_for_cases};
pub use progress::Progress;
pub use reading::{Read, read_graph};
pub use search::{Found, search};
pub use seeds::Seeds;
pub use solving::{explain_no_answer, solve};
