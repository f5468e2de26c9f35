//! The single nodes to grow from, the most promising first.
//!
//! No one measure finds every small group. So several rankings take turns: by a node's heaviest pairs, by the triangles
//! around it, and by its edges toward each of the scarcest minimums.

use std::cmp::Reverse;

use rayon::prelude::*;

use super::grower::Guide;
use super::triangles::rank_by_triangles;
use crate::graph::{Link, Multigraph, Node};
use crate::solve::constraints::Constraints;
use crate::solve::paper::{Peeling, peel};
use crate::sort::keep_lowest;

/// Each of the scarcest minimums gets a ranking of its own, which takes a pass over the graph. The rest share one.
const MINIMUMS_RANKED_APART: usize = 4;
/// In a heavy cycle, chain or grid, each member has up to this many partners. With more, members share partners.
const PAIRS_IN_THIN_GROUP: usize = 4;

/// With lighter pairs than this, a thin group is no denser than what chance makes of ordinary pairs.
const MEAN_PAIRS_PER_HEAVY_PAIR: u64 = 2;
/// Counting triangles adds at most a quarter to the work of growth.
const WORK_OVER_TRIANGLE_STEPS: u64 = 4;

#[derive(Clone, Copy)]
pub struct Start {
    pub node: Node,
    /// Its place in [`Starts::guides`].
    pub guide: usize,
}

/// The guide that prefers the graph's core.
pub const TOWARD_CORE: usize = 0;
/// The guide that prefers the nodes in many triangles.
const TOWARD_TRIANGLES: usize = 1;

pub struct Starts {
    /// A node is here at most once for each guide.
    pub ranked: Vec<Start>,
    pub guides: Vec<Guide>,
}

impl Starts {
    /// For a search that has this much `work`.
    pub fn new(
        graph: &Multigraph,
        constraints: &Constraints,
        peeling: &Peeling,
        work: u64,
    ) -> Self {
        let core_first = &peeling.ranking.nodes;
        let (by_triangles, rankings) = rayon::join(
            || rank_by_triangles(graph, peeling, work / WORK_OVER_TRIANGLE_STEPS),
            || rank_by_pairs(graph, constraints, core_first),
        );

        let mut is_listed = vec![false; graph.len()];
        let mut ranked = Vec::new();
        let mut list = |ranked: &mut Vec<Start>, node: Node| {
            if !std::mem::replace(&mut is_listed[node as usize], true) {
                ranked.push(Start {
                    node,
                    guide: TOWARD_CORE,
                });
            }
        };
        for place in 0..graph.len() {
            for &node in rankings.iter().filter_map(|nodes| nodes.get(place)) {
                list(&mut ranked, node);
            }
            ranked.extend(by_triangles.get(place).map(|&node| Start {
                node,
                guide: TOWARD_TRIANGLES,
            }));
        }
        // A node whose pairs weigh nothing is in no ranking, and may still be needed.
        core_first.iter().for_each(|&node| list(&mut ranked, node));
        Self {
            ranked,
            guides: vec![guide(graph, core_first), guide(graph, &by_triangles)],
        }
    }

    /// Ranks anew, by the subgraph of the sorted `nodes`. The guides stay.
    pub fn rank_within(
        &mut self,
        graph: &Multigraph,
        constraints: &Constraints,
        nodes: &[Node],
        work: u64,
    ) {
        let part = graph.induced(nodes);
        self.ranked = Self::new(&part, constraints, &peel(&part), work).ranked;
        for start in &mut self.ranked {
            start.node = nodes[start.node as usize];
        }
    }

    /// For a set that must hold one node.
    pub fn only(node: Node, graph: &Multigraph, peeling: &Peeling) -> Self {
        Self {
            ranked: vec![Start {
                node,
                guide: TOWARD_CORE,
            }],
            guides: vec![guide(graph, &peeling.ranking.nodes)],
        }
    }
}

/// By heavy pairs, and by edges toward the minimums. Ties keep the order of `core_first`.
fn rank_by_pairs(
    graph: &Multigraph,
    constraints: &Constraints,
    core_first: &[Node],
) -> Vec<Vec<Node>> {
    let most_pairs = *constraints.sizes.end() - 1;
    let mut rankings = vec![rank(graph, core_first, most_pairs, |link| link.weight)];
    let mean_pair = graph.totals().weight / graph.totals().pairs.max(1);
    let has_heavy_pairs = graph.heaviest_pair() > MEAN_PAIRS_PER_HEAVY_PAIR * mean_pair;
    if has_heavy_pairs && most_pairs > PAIRS_IN_THIN_GROUP {
        rankings.push(rank(graph, core_first, PAIRS_IN_THIN_GROUP, |link| {
            link.weight
        }));
    }
    for is_wanted in minimums_to_rank(constraints) {
        let edges_by_kind: Vec<u64> = constraints.by_kind(|contributions| {
            let wanted = contributions.iter().filter(|&&(at, _)| is_wanted[at]);
            wanted.map(|&(_, edges)| edges).sum()
        });
        rankings.push(rank(graph, core_first, most_pairs, |link| {
            edges_by_kind[link.kind as usize]
        }));
    }
    rankings
}

/// The `nodes` that have any value, by the sum of their `most_pairs` highest values. Ties keep their order.
fn rank(
    graph: &Multigraph,
    nodes: &[Node],
    most_pairs: usize,
    value: impl Fn(Link) -> u64 + Sync,
) -> Vec<Node> {
    let sum_of_highest = |values: &mut Vec<u64>, node: Node| {
        values.clear();
        values.extend(graph.links(node).map(&value));
        keep_lowest(values, most_pairs, |&value| Reverse(value));
        values.iter().sum()
    };
    let sums: Vec<u64> = graph
        .par_nodes()
        .map_init(Vec::new, sum_of_highest)
        .collect();
    let mut ranked: Vec<(u64, Node)> = nodes
        .iter()
        .map(|&node| (sums[node as usize], node))
        .filter(|&(sum, _)| sum > 0)
        .collect();
    ranked.sort_by_key(|&(sum, _)| Reverse(sum));
    ranked.into_iter().map(|(_, node)| node).collect()
}

/// It falls with the logarithm of the rank, since the differences that matter are at the top.
fn guide(graph: &Multigraph, ranked: &[Node]) -> Guide {
    let mut guide = vec![0.0; graph.len()];
    let last = ((graph.len() + 1) as f32).ln();
    for (rank, &node) in (1..).zip(ranked) {
        guide[node as usize] = 1.0 - (rank as f32).ln() / last;
    }
    guide
}

/// For each ranking, a flag for each constraint that it counts. The minimums that ask for the largest share of what
/// the graph has come first.
fn minimums_to_rank(constraints: &Constraints) -> Vec<Vec<bool>> {
    let share =
        |at: usize| constraints.on_edges[at].least as f64 / constraints.on_edges[at].total as f64;
    let mut minimums: Vec<usize> = (0..constraints.on_edges.len())
        .filter(|&at| share(at) > 0.0)
        .collect();
    minimums.sort_by(|&a, &b| share(b).total_cmp(&share(a)));
    let rankings = minimums.len().min(MINIMUMS_RANKED_APART + 1);
    let mut flags = vec![vec![false; constraints.on_edges.len()]; rankings];
    for (place, &at) in minimums.iter().enumerate() {
        flags[place.min(MINIMUMS_RANKED_APART)][at] = true;
    }
    flags
}
