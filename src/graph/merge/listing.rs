//! Which links a record gives.

use crate::graph::nodes::Node;

#[derive(Clone, Copy, PartialEq)]
pub enum Listing {
    /// One link, at the lower end. That is enough to find the repeats of a pair.
    LowerEnd,
    /// One link at each end, as a graph has them.
    BothEnds,
    /// One link, at the first end. For a slab of a stored graph, whose records have their first ends numbered from the
    /// slab's first node.
    FirstEnd { slab_nodes: usize },
}

impl Listing {
    /// The nodes that get links, in a graph of this many.
    pub fn listed_nodes(self, graph_nodes: usize) -> usize {
        match self {
            Self::LowerEnd | Self::BothEnds => graph_nodes,
            Self::FirstEnd { slab_nodes } => slab_nodes,
        }
    }

    pub fn links_per_record(self) -> usize {
        1 + usize::from(self == Self::BothEnds)
    }

    /// The node of a record's first link, and that link's other end.
    #[inline(always)]
    pub fn orient(self, [a, b]: [Node; 2]) -> [Node; 2] {
        match self {
            Self::LowerEnd => [a.min(b), a.max(b)],
            Self::BothEnds | Self::FirstEnd { .. } => [a, b],
        }
    }
}
