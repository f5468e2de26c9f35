//! Peeling that takes the nodes of low degree off in bulk, which is several times as fast as taking them in order.
//!
//! Whatever the order in which nodes of degree k or less leave, what is left in the end is the same: the (k + 1)-core.
//! From there on, peeling in order removes the same nodes as if it had run from the start. So the nodes between two
//! levels need an order only where an answer may reach them. The rest is still a peeling, with a load for each node,
//! and so gives a bound.

#[cfg(test)]
mod tests;

use rayon::prelude::*;

use super::band::Band;
use super::degree::{Degree, fits_32_bits};
use super::levels::{Levels, Ordering};
use super::peel::{Peeling, peel};
use crate::graph::{Link, Multigraph, Node, NodeSet};
use crate::solve::constraints::Constraints;
use crate::solve::limits::Limits;

/// A peeling from which ColApprox and the Heuristic read the same answers as from [`peel`].
pub fn peel_for(graph: &Multigraph, constraints: &Constraints, limits: &Limits) -> Peeling {
    if limits.is_large(graph) {
        peel_bulk_first(graph, constraints, Ordering::for_graph(graph))
    } else {
        peel(graph)
    }
}

fn peel_bulk_first(graph: &Multigraph, constraints: &Constraints, ordering: Ordering) -> Peeling {
    fn run<D: Degree>(graph: &Multigraph, minimums: &Constraints, ordering: Ordering) -> Peeling {
        let mut levels = Levels::new(graph, &weight, Band::<D>::whole(graph), ordering);
        levels.strip_while_enough(minimums);
        levels.finish()
    }
    let minimums = &constraints.without_caps();
    if fits_32_bits(graph.degrees()) {
        run::<u32>(graph, minimums, ordering)
    } else {
        run::<u64>(graph, minimums, ordering)
    }
}

/// A peeling whose order is exact only for the nodes of degree above `level`.
pub fn peel_roughly(graph: &Multigraph, level: u64) -> Peeling {
    fn run<D: Degree>(graph: &Multigraph, level: u64) -> Peeling {
        let ordering = Ordering::for_graph(graph);
        let mut levels = Levels::new(graph, &weight, Band::<D>::whole(graph), ordering);
        levels.strip(level, |_| false);
        levels.finish()
    }
    if fits_32_bits(graph.degrees()) {
        run::<u32>(graph, level)
    } else {
        run::<u64>(graph, level)
    }
}

/// Peels all nodes but the `kept`, by the `value` of their links. The result leaves out the nodes outside the core above
/// `level`, whose loads are `level` or less.
pub fn peel_above(
    graph: &Multigraph,
    value: impl Fn(Link) -> u64 + Sync,
    kept: &[Node],
    level: u64,
    ordering: Ordering,
) -> Peeling {
    fn run<D: Degree>(mut levels: Levels<D, impl Fn(Link) -> u64 + Sync>, level: u64) -> Peeling {
        levels.strip(level, |_| false);
        levels.forget_stripped();
        levels.finish()
    }
    let heavy = heavy_nodes(graph, &value, kept, level);
    // The degree of a kept or light node starts at `GONE`, and may fall by as much as the heavy nodes have together.
    if fits_32_bits(&[heavy.degrees.iter().sum()]) {
        run(
            Levels::new(graph, &value, heavy.narrowed::<u32>(), ordering),
            level,
        )
    } else {
        run(Levels::new(graph, &value, heavy, ordering), level)
    }
}

/// The nodes, other than the `kept`, whose degree starts above the `level`, with their degrees once all lighter nodes are
/// gone. Nearly all nodes are light, so counting these degrees afresh is faster than removing the light nodes.
fn heavy_nodes(
    graph: &Multigraph,
    value: &(impl Fn(Link) -> u64 + Sync),
    kept: &[Node],
    level: u64,
) -> Band<u64> {
    let mut is_left = NodeSet::new(graph.len(), kept);
    let degree = |node: Node| graph.links(node).map(value).sum::<u64>();
    let nodes = graph.nodes_where(|node| !is_left.contains(node) && degree(node) > level);
    for &node in &nodes {
        is_left.insert(node);
    }
    let degree_left = |at: usize| {
        graph.prefetch_ahead(&nodes, at);
        let value_if_left = |link: Link| value(link) * u64::from(is_left.contains(link.node));
        graph.links(nodes[at]).map(value_if_left).sum()
    };
    let degrees = (0..nodes.len()).into_par_iter().map(degree_left).collect();
    Band { nodes, degrees }
}

fn weight(link: Link) -> u64 {
    link.weight
}
