//! Counts every node's links into each of many small sets, in one pass.
//!
//! In memory, one would go through the links of a set's members. A pass cannot choose its order, so the count is
//! transposed: an index lists the sets that hold each node, and each link that goes past adds one to the sets that hold
//! its other end. The number of steps is the same.

use super::remainder::Remainder;
use crate::error::Result;
use crate::graph::{ABSENT, Node, Slab};

/// For each node of the graph, the numbers of the sets that hold it, in order.
pub struct SetIndex {
    /// Where each node's sets start, and where the last node's end.
    starts: Vec<u32>,
    sets: Vec<u32>,
    set_count: usize,
}

/// One node's links into one set.
#[derive(Clone, Copy)]
pub struct LinksInto {
    /// The node that this was counted for. For any other node, the counts stand for zero.
    node: Node,
    pub links: u32,
    pub weight: f32,
}

/// One thread's counts, for the node that it is at.
pub struct SetCounter {
    node: Node,
    counts: Vec<LinksInto>,
    /// The sets that the node has two links or more into.
    pub linked_twice: Vec<u32>,
}

impl SetIndex {
    /// The `sets` must have under 4 billion members in all.
    pub fn new(nodes: usize, sets: Vec<Vec<Node>>) -> Self {
        let mut starts = vec![0; nodes + 1];
        for &member in sets.iter().flatten() {
            starts[member as usize] += 1;
        }
        let mut end = 0;
        for start in &mut starts {
            end += *start;
            *start = end;
        }
        // Each node's list is filled from its end, which leaves `starts` at the starts.
        let mut lists = vec![0; end as usize];
        let set_count = sets.len();
        for (set, members) in sets.into_iter().enumerate().rev() {
            for member in members {
                starts[member as usize] -= 1;
                lists[starts[member as usize] as usize] = set as u32;
            }
        }
        Self {
            starts,
            sets: lists,
            set_count,
        }
    }

    #[inline]
    pub fn sets_of(&self, node: Node) -> &[u32] {
        let node = node as usize;
        &self.sets[self.starts[node] as usize..self.starts[node + 1] as usize]
    }

    /// Visits each node that is left, with its counts. Only the first `sets_for(node)` sets are counted for a node.
    pub fn count_links(
        &self,
        remainder: &Remainder,
        sets_for: impl Fn(Node) -> u32 + Sync,
        visit: impl Fn(Node, &SetCounter) + Sync,
    ) -> Result<()> {
        let new_counter = || SetCounter {
            node: ABSENT,
            counts: vec![LinksInto::none(ABSENT); self.set_count],
            linked_twice: Vec::new(),
        };
        let count_slab = |counter: &mut SetCounter, slab: &Slab, _: &mut [()]| {
            for node in remainder.nodes.among(slab.nodes()) {
                counter.count(slab, node, self, sets_for(node));
                visit(node, counter);
            }
        };
        let graph = remainder.graph;
        (graph.pass(&remainder.nodes, &mut [], new_counter, count_slab)).map(drop)
    }
}

impl LinksInto {
    fn none(node: Node) -> Self {
        Self {
            node,
            links: 0,
            weight: 0.0,
        }
    }
}

impl SetCounter {
    fn count(&mut self, slab: &Slab, node: Node, index: &SetIndex, sets: u32) {
        self.node = node;
        self.linked_twice.clear();
        for link in slab.links(node) {
            let weight = link.weight as f32;
            for &set in index
                .sets_of(link.node)
                .iter()
                .take_while(|&&set| set < sets)
            {
                let count = &mut self.counts[set as usize];
                if count.node != node {
                    *count = LinksInto::none(node);
                }
                count.links += 1;
                count.weight += weight;
                if count.links == 2 {
                    self.linked_twice.push(set);
                }
            }
        }
    }

    pub fn links_into(&self, set: u32) -> LinksInto {
        let count = self.counts[set as usize];
        if count.node == self.node {
            count
        } else {
            LinksInto::none(self.node)
        }
    }
}
