//! Counts, for every node of the graph, its links into a small set.

use crate::graph::{Link, Multigraph, Node};

/// Each member's links lie somewhere else in memory, so those of this many are fetched ahead.
const PREFETCHED_MEMBERS: usize = 6;
/// Searching a node's links for one other node costs about as much as going through this many of them.
const LINKS_PER_SEARCH: usize = 32;

/// One cell for each node. A cell holds `base` plus the node's value, and any cell at or under `base` stands for zero.
/// So raising `base` clears all cells at once.
pub struct LinkCounter<'a> {
    graph: &'a Multigraph,
    cells: Vec<u32>,
    base: u32,
    /// No cell is higher.
    highest: u32,
}

impl<'a> LinkCounter<'a> {
    pub fn new(graph: &'a Multigraph) -> Self {
        Self {
            graph,
            cells: vec![0; graph.len()],
            base: 0,
            highest: 0,
        }
    }

    /// Makes room for values of up to `most`.
    fn clear(&mut self, most: usize) {
        if self.highest.checked_add(most as u32).is_none() {
            self.cells.fill(0);
            self.highest = 0;
        }
        self.base = self.highest;
        self.highest += most as u32;
    }

    /// Counts the links of the `set`, and returns the nodes that two or more of them lead to.
    pub fn count(&mut self, set: &[Node]) -> Vec<Node> {
        self.clear(set.len());
        let (base, cells) = (self.base, &mut self.cells[..]);
        let mut linked_twice = Vec::new();
        for &member in set.iter().take(PREFETCHED_MEMBERS) {
            self.graph.prefetch_links(member);
        }
        for (at, &member) in set.iter().enumerate() {
            if let Some(&later) = set.get(at + PREFETCHED_MEMBERS) {
                self.graph.prefetch_links(later);
            }
            self.graph.for_each_neighbor(member, |node| {
                let cell = &mut cells[node as usize];
                *cell = (*cell).max(base) + 1;
                if *cell - base == 2 {
                    linked_twice.push(node);
                }
            });
        }
        linked_twice
    }

    /// The node's links into the set that was counted last.
    pub fn links_of(&self, node: Node) -> u32 {
        self.cells[node as usize].saturating_sub(self.base)
    }

    /// Visits each pair within the sorted `set` once, with the positions of its ends. This clears the counts.
    pub fn for_each_pair(&mut self, set: &[Node], mut visit: impl FnMut([usize; 2], Link)) {
        self.clear(set.len());
        for (number, &member) in (1..).zip(set) {
            self.cells[member as usize] = self.base + number;
        }
        for (position, &member) in set.iter().enumerate() {
            let links = self.graph.links_up(member);
            let higher = &set[position + 1..];
            if links.len() > LINKS_PER_SEARCH * higher.len() {
                links.among(higher, |link| {
                    let other = position + 1 + link.node as usize;
                    let node = set[other];
                    visit([position, other], Link { node, ..link });
                });
                continue;
            }
            links.for_each(|link| {
                if let Some(other) = self.links_of(link.node).checked_sub(1) {
                    visit([position, other as usize], link);
                }
            });
        }
    }

    #[cfg(test)]
    pub fn skip_to(&mut self, highest: u32) {
        self.highest = highest;
    }
}
