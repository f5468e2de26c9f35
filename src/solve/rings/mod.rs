//! Finds small dense groups anywhere in a graph, with or without triangles. `growth` sees only the
//! parts of a large graph that its budget reaches, and this sees all of it.
//!
//! The members of any small dense group share partners: those of a clique do, and so do senders who pay the same
//! receivers. Each group has one member with the most links, its **center**. From each node as a center:
//!
//! 1. Follow the paths of two steps, center - partner - other, and count for each other node the partners that it
//!    shares with the center. Only nodes with fewer links than the center take part, so all centers together follow
//!    `sum over pairs of the lower degree` paths (Chiba and Nishizeki, 1985), and a hub is crossed by none.
//! 2. Keep the nodes that share more partners than their degrees explain. Most centers have none, and are done.
//! 3. Add the nodes with the most links to those, and peel that pool to its densest part. Repeat while the part
//!    improves. If the result meets the constraints, or does with a few more nodes, it is the center's **ring**.
//!
//! | File | Job |
//! |---|---|
//! | `counter` | Counts the links from a set to every other node |
//! | `sharing` | The test of step 2, and the limit on paths |
//! | `pool` | Peels a few dozen nodes |
//! | `finder` | The three steps, for one center |
//! | `queue` | Chooses the centers that are worth a look, and ranks their rings as groups take nodes away |
//!
//! The memory is about 25 bytes for each node, and 4 more for each thread. A ring is found again when it is needed, so
//! none is stored.

mod counter;
mod finder;
mod pool;
mod queue;
mod sharing;
#[cfg(test)]
pub mod tests;

pub use queue::RingQueue;
pub use sharing::{Chance, added_per_round, keep_affordable};
