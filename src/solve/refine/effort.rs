//! How much `refine` spends on a graph.

use crate::graph::Multigraph;
use crate::solve::limits::Limits;

#[derive(Clone, Copy, PartialEq)]
pub enum Effort {
    Thorough,
    /// It takes the ways that pay on a large graph. See `Thresholds::large_pairs`.
    Large,
    /// For a further group of a large graph, however little is left of that. Ten should not cost ten times the first.
    Further,
}

impl Effort {
    pub fn for_graph(graph: &Multigraph, limits: &Limits) -> Self {
        if limits.is_large(graph) {
            Self::Large
        } else {
            Self::Thorough
        }
    }

    pub fn is_large(self) -> bool {
        self != Self::Thorough
    }
}
