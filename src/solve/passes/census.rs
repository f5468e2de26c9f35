//! One pass that counts many nested sets at once.
//!
//! Each node has a *level*, which is the step at which peeling drops it. A pair goes with the end that is dropped first,
//! and within one step with the end of the lower number.

use crate::error::Result;
use crate::graph::{Link, Node, NodeSet, Slab, StoredGraph, Tally};

pub type Level = u8;
/// The level of the nodes that are no longer in the graph.
pub const GONE: Level = 0;
/// The level of the nodes that outlast the pass.
pub const STAYS: Level = Level::MAX;

/// For each level, its nodes and the pairs that go with them.
///
/// It also sets the `doubled_loads` of the nodes that are not gone. A node that is dropped carries all pairs that go with
/// it. One that stays carries half of each pair with another that stays, so its doubled load is its degree among those.
pub fn census(
    graph: &StoredGraph,
    levels: &[Level],
    doubled_loads: &mut [u64],
) -> Result<Vec<Tally>> {
    let empty = || vec![Tally::empty(graph.totals().colors.len()); STAYS as usize + 1];
    let present = NodeSet::new(graph.len(), &nodes_from(levels, GONE + 1));
    let count_slab = |tallies: &mut Vec<Tally>, slab: &Slab, doubled_loads: &mut [u64]| {
        for node in present.among(slab.nodes()) {
            let level = levels[node as usize];
            let tally = &mut tallies[level as usize];
            let weight_before = tally.weight;
            let mut degree = 0;
            let is_still_there = |link: Link| levels[link.node as usize] >= level;
            slab.links(node).sift(is_still_there, |link| {
                degree += link.weight;
                if link.node > node || levels[link.node as usize] > level {
                    tally.weight += link.weight;
                    tally.add_pairs(slab.palette(), link.kind, 1);
                }
            });
            tally.nodes += 1;
            doubled_loads[(node - slab.nodes().start) as usize] = match level {
                STAYS => degree,
                _ => 2 * (tally.weight - weight_before),
            };
        }
    };
    let mut tallies = empty();
    for of_thread in graph.pass(&present, doubled_loads, empty, count_slab)? {
        for (tally, own) in tallies.iter_mut().zip(&of_thread) {
            tally.add(own);
        }
    }
    Ok(tallies)
}

/// Turns the tallies of a census into those of the nodes that are left at each step: those of that level or higher.
pub fn left_at_each_step(mut tallies: Vec<Tally>) -> Vec<Tally> {
    for level in (1..STAYS as usize).rev() {
        let later = tallies[level + 1].clone();
        tallies[level].add(&later);
    }
    tallies
}

/// The nodes of this `level` or higher, in order.
pub fn nodes_from(levels: &[Level], level: Level) -> Vec<Node> {
    let nodes = 0..levels.len() as Node;
    nodes
        .filter(|&node| levels[node as usize] >= level)
        .collect()
}
