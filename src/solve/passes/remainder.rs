//! What the groups so far have left of a stored graph.

use super::census::{GONE, Level, STAYS, census};
use crate::error::Result;
use crate::graph::{Node, NodeSet, StoredGraph, Tally};

pub struct Remainder<'a> {
    pub graph: &'a StoredGraph,
    pub nodes: NodeSet,
    /// What those nodes induce.
    pub totals: Tally,
}

impl<'a> Remainder<'a> {
    pub fn whole(graph: &'a StoredGraph) -> Self {
        Self {
            graph,
            nodes: graph.all_nodes(),
            totals: graph.totals().clone(),
        }
    }

    pub fn is_whole(&self) -> bool {
        self.totals.nodes == self.graph.len() as u64
    }

    /// It takes a pass.
    pub fn remove(&mut self, nodes: &[Node]) -> Result<()> {
        self.nodes.remove_all(nodes);
        (self.totals, _) = self.count()?;
        Ok(())
    }

    /// [`STAYS`] for the nodes that are left, and [`GONE`] for the others.
    pub fn levels(&self) -> Vec<Level> {
        let level = |node| {
            if self.nodes.contains(node) {
                STAYS
            } else {
                GONE
            }
        };
        (0..self.graph.len() as Node).map(level).collect()
    }

    /// Each node's degree among the nodes that are left.
    pub fn degrees(&self) -> Result<Vec<u64>> {
        if self.is_whole() {
            return Ok(self.graph.degrees().to_vec());
        }
        Ok(self.count()?.1)
    }

    fn count(&self) -> Result<(Tally, Vec<u64>)> {
        let mut degrees = vec![0; self.graph.len()];
        let mut tallies = census(self.graph, &self.levels(), &mut degrees)?;
        Ok((tallies.swap_remove(STAYS as usize), degrees))
    }
}
