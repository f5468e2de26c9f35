//! A quick bound on the density of any group in what the groups so far have left.

use super::remainder::Remainder;
use crate::graph::{Multigraph, Node};
use crate::solve::constraints::Constraints;
use crate::solve::density::Density;
use crate::solve::paper::{Peeling, peel};
use crate::solve::refine::quick_bound;
use crate::solve::requirements::Requirements;

/// The pairs that one bound may visit: about a tenth of a second's worth.
const BOUND_WORK: u64 = 15_000_000;

/// `None` if no set of what is left is feasible.
pub fn bound_on(remainder: &Remainder) -> Option<Density> {
    let rest = remainder.subgraph(&remainder.nodes());
    bound_within(&rest, remainder.requirements, remainder)
}

fn bound_within(
    graph: &Multigraph,
    requirements: &Requirements,
    remainder: &Remainder,
) -> Option<Density> {
    let constraints = Constraints::new(graph, requirements, remainder.method.count)?;
    let limits = remainder.limits;
    quick_bound(graph, &constraints, &peel(graph), None, BOUND_WORK, limits)
}

/// The nodes of a large graph that have a degree above some level among themselves.
pub struct Core {
    /// Sorted.
    nodes: Vec<Node>,
    level: u64,
}

impl Core {
    pub fn new(peeling: &Peeling, level: u64) -> Self {
        let mut nodes = peeling.core(|load| load > level).to_vec();
        nodes.sort_unstable();
        Self { nodes, level }
    }

    /// A node outside the core adds no more than the level to any set. So only a set's part in the core needs a bound,
    /// and of the requirements that part keeps only the limit on size.
    pub fn bound_on(&self, remainder: &Remainder) -> Density {
        let mut nodes = self.nodes.clone();
        nodes.retain(|&node| !remainder.is_taken(node));
        let size_alone = Requirements {
            max_nodes: remainder.requirements.max_nodes,
            ..Requirements::none(remainder.graph.totals().colors.len())
        };
        let of_core = bound_within(&remainder.subgraph(&nodes), &size_alone, remainder);
        let of_others = Density::of_one_node(self.level);
        of_core.map_or(of_others, |bound| bound.max(of_others))
    }
}
