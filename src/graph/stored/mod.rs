//! A graph whose links are in work files, with only a few numbers for each node in memory.
//!
//! Building one is an external bucket sort:
//!
//! | Step | File |
//! |---|---|
//! | 1. While the rules run, records are written out as they are, since the order of the nodes is not known yet | `spill` |
//! | 2. The nodes are cut into ranges, and each record goes to the *bucket* of each of its two ends | `buckets` |
//! | 3. Each bucket is merged in memory, by the code that merges a whole graph, and stored as a slab | `slabs` |
//!
//! A *pass* then reads the slabs one after another (`graph`). Each pair is listed at both ends, so a pass works out a
//! node's figures from that node's links alone, and threads never write to the same node. `part` loads some of the
//! pairs as a graph in memory, and `encoding` has the layout of the files.
//!
//! Where the slabs begin and end depends on the order of rows and on the threads, so no result may depend on it.

mod buckets;
mod encoding;
mod graph;
mod part;
mod slabs;
mod spill;
#[cfg(test)]
pub mod testing;
#[cfg(test)]
mod tests;
mod workers;

pub use graph::StoredGraph;
pub use part::Part;
pub(super) use slabs::MergedSlabs;
pub(super) use spill::SpilledRuns;
