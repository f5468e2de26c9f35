//! Local search for small groups, which may lie anywhere in the graph: a ring beside a market.
//!
//! 1. `starts` ranks the nodes that are worth starting from.
//! 2. `grower` grows a set from each, greedily: it adds the node with the most value into the set. As in `refine`, a
//!    pair's value is its weight plus the prices of its edges, and here the prices follow what the last sets lacked.
//! 3. `explorer` **polishes** the best of those sets, by a tabu search among the nodes around each.
//! 4. `best_group` then keeps ruining and regrowing the best few, and any denser set that `solve::rings` knows.
//!
//! Each step costs what the set's own links do, whatever the size of the graph. It proves nothing, and stops on a
//! count of work, so its result repeats.

mod backbone;
mod best_group;
mod explorer;
mod frontier;
mod grower;
mod starts;
mod triangles;

pub use best_group::{best_small_group, improve, is_mostly_within};
pub use explorer::Explorer;
pub use starts::Starts;
