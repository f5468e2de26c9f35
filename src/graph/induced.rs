//! The pairs inside a set of nodes, wherever the graph is kept. This is all that the output needs of it.

use super::{ABSENT, Color, Multigraph, Node};
use crate::error::Result;

/// A pair, or a part of one.
pub struct PairPart<'a> {
    /// Positions among the members, the lower first.
    pub ends: [Node; 2],
    pub edges: u64,
    pub weight: u64,
    /// The edges that have no color. A part has these only when rows are counted.
    pub uncolored: u64,
    pub counts: &'a [(Color, u64)],
}

#[derive(Clone, Copy, PartialEq)]
pub enum Order {
    /// Each pair once and whole, in the order of its ends.
    Sorted,
    /// In any order, and perhaps in parts that add up to the pair. This is cheaper where pairs are on disk.
    AnyParts,
}

pub trait InducedPairs {
    /// `members` must be sorted.
    fn for_each_pair(
        &self,
        members: &[Node],
        order: Order,
        visit: &mut (dyn FnMut(PairPart) -> Result<()> + Send),
    ) -> Result<()>;
}

impl InducedPairs for Multigraph {
    fn for_each_pair(
        &self,
        members: &[Node],
        _: Order,
        visit: &mut (dyn FnMut(PairPart) -> Result<()> + Send),
    ) -> Result<()> {
        let (positions, palette) = (self.positions(members), self.palette());
        let mut inside = Vec::new();
        for (position, &node) in (0..).zip(members) {
            // Filtering by arithmetic avoids a branch that the processor cannot predict.
            let links = self.links_up(node);
            inside.resize(inside.len().max(links.len()), (0, 0, 0));
            let kept = links.fold(0, |kept, link| {
                inside[kept] = (positions[link.node as usize], link.kind, link.weight);
                kept + usize::from(inside[kept].0 != ABSENT)
            });
            for &(other, kind, weight) in &inside[..kept] {
                visit(PairPart {
                    ends: [position, other],
                    edges: palette.size(kind),
                    weight,
                    uncolored: palette.uncolored(kind),
                    counts: palette.counts(kind),
                })?;
            }
        }
        Ok(())
    }
}
