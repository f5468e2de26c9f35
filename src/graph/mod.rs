//! Colored rows in, a multigraph out. Nothing here knows of SQL, Parquet or flags.
//!
//! ```text
//! batches ─▶ builder ─▶ collected ─┬▶ merge ─▶ multigraph     in Arrow buffers, if it fits
//!                                  └▶ stored                  in work files, merged a slab at a time
//! ```
//!
//! A *pair* is two nodes with at least one row between them, and a *link* is a pair seen from one of its ends. A
//! pair's *kind* stands for its edges of each color, and a `palette` lists the kinds.
//!
//! Nodes are numbered in the order of their ids and colors in the order of their names, so
//! nothing downstream can depend on the order in which rows arrived.

mod builder;
mod catalog;
mod collected;
mod colors;
mod columns;
mod count;
mod counting;
mod exclusions;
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
mod repeats;
mod run;
mod shared_partners;
mod sift;
mod sketch;
mod slab;
mod stored;
mod subgraph;
mod tally;
mod weight;
mod worker;

pub use builder::{Allowance, Builder};
pub use catalog::{Catalog, NodeIds, RowCounts};
pub use collected::{Backlog, Caps, Graph};
pub use colors::{MAX_COLORS, RowColors};
pub use columns::{Columns, MergedColumns};
pub use count::Count;
pub use exclusions::{Exclusions, Side};
pub use forest::Forest;
pub use ids::IdType;
pub use induced::{InducedPairs, Member, Recount, spanning_forest};
pub use interner::{ABSENT, Interner, hashes, mix};
pub use link::{Link, Links};
pub use multigraph::{LARGE_PAIRS, Multigraph};
pub use nodes::{Node, NodeSet, RankedSet, positions};
pub use pair_list::PairList;
pub use palette::{Color, Kind};
pub use prefetch::prefetch;
pub use shared_partners::weigh_by_shared_partners;
pub use sift::sifted;
pub use slab::Slab;
#[cfg(test)]
pub use stored::testing::store;
pub use stored::{Part, StoredGraph};
pub use tally::Tally;
pub use weight::Precision;
pub use worker::Worker;
