//! Colored rows in, a multigraph in Arrow buffers out. Nothing here knows of SQL, files or flags.
//!
//! ```text
//! batches ─▶ builder ─▶ pair_list ─▶ merge ─▶ multigraph
//! ```
//!
//! A *pair* is two nodes with at least one row between them, and a *link* is a pair seen from one of its ends. A
//! pair's *kind* stands for its edges of each color, and the `palette` lists the kinds.
//!
//! Nodes are numbered in the order of their ids and colors in the order of their names, so
//! nothing downstream can depend on the order in which rows arrived.

mod builder;
mod catalog;
mod colors;
mod columns;
mod count;
mod counting;
mod forest;
mod ids;
mod induced;
mod interner;
mod link;
mod merge;
mod multigraph;
mod nodes;
mod packing;
mod pair_list;
mod palette;
mod prefetch;
mod run;
mod sift;
mod sketch;
mod subgraph;
mod tally;
mod weight;

pub use builder::{Backlog, Builder, Worker};
pub use catalog::{Catalog, NodeIds, RowCounts};
pub use colors::{ColorNames, MAX_COLORS};
pub use columns::Columns;
pub use count::Count;
pub use forest::Forest;
pub use ids::IdType;
pub use induced::{InducedPairs, Member, Pair, Recount, required_edges, spanning_forest};
pub use interner::{ABSENT, Interner, mix};
pub use link::Link;
pub use multigraph::{LARGE_PAIRS, Multigraph};
pub use nodes::{Node, NodeSet, RankedSet, positions};
pub use pair_list::PairList;
pub use palette::{Color, Kind, NO_COLOR};
pub use prefetch::prefetch;
pub use sift::sifted;
pub use tally::Tally;
pub use weight::{Narrowing, Precision, RowWeights};
