//! The nodes to grow from, the most promising first.
//!
//! No one measure finds every small group. So several rankings take turns: by a node's heaviest pairs, by the triangles
//! around it, and by its edges toward each of the scarcest minimums.

use std::cmp::Reverse;

use rayon::prelude::*;

use super::grower::Guide;
use crate::graph::{Link, Multigraph, Node};
use crate::solve::constraints::Constraints;
use crate::solve::paper::{Peeling, peel};

/// Each gets a ranking of its own, which takes a pass over the graph.
const MOST_SCARCE_MINIMUMS: usize = 4;
/// The steps that counting triangles may take: about half a second's worth.
const MOST_TRIANGLE_WORK: u64 = 300_000_000;

#[derive(Clone, Copy)]
pub struct Start {
    pub node: Node,
    /// Its place in [`Starts::guides`].
    pub guide: usize,
}

pub struct Starts {
    /// A node is here at most once for each guide.
    pub ranked: Vec<Start>,
    /// The first prefers the graph's core, and the second, if there is one, the nodes in many triangles.
    pub guides: Vec<Guide>,
}

impl Starts {
    pub fn new(graph: &Multigraph, constraints: &Constraints, peeling: &Peeling) -> Self {
        let most_pairs = *constraints.sizes.end() - 1;
        let core_first = &peeling.ranking.nodes;
        let by_weight = rank(graph, core_first, most_pairs, |link| link.weight);
        let mut rankings = vec![(by_weight, 0)];
        let mut guides = vec![guide(graph, core_first)];
        if let Some(by_triangles) = rank_by_triangles(graph, peeling) {
            guides.push(guide(graph, &by_triangles));
            rankings.push((by_triangles, 1));
        }
        for wanted in scarcest_minimums(constraints) {
            let edges_by_kind: Vec<u64> = constraints.by_kind(|contributions| {
                let found = contributions
                    .iter()
                    .find(|&&(constraint, _)| constraint == wanted);
                found.map_or(0, |&(_, edges)| edges)
            });
            let mut nodes = rank(graph, core_first, most_pairs, |link| {
                edges_by_kind[link.kind as usize]
            });
            nodes.retain(|&node| {
                graph
                    .links(node)
                    .any(|link| edges_by_kind[link.kind as usize] > 0)
            });
            rankings.push((nodes, 0));
        }

        let mut is_listed = vec![vec![false; graph.len()]; guides.len()];
        let mut ranked = Vec::new();
        for place in 0..graph.len() {
            for (nodes, guide) in &rankings {
                if let Some(&node) = nodes.get(place)
                    && !is_listed[*guide][node as usize]
                {
                    is_listed[*guide][node as usize] = true;
                    ranked.push(Start {
                        node,
                        guide: *guide,
                    });
                }
            }
        }
        Self { ranked, guides }
    }

    /// Ranks anew, by the subgraph of the sorted `nodes`. The guides stay.
    pub fn rank_within(&mut self, graph: &Multigraph, constraints: &Constraints, nodes: &[Node]) {
        let part = graph.induced(nodes);
        self.ranked = Self::new(&part, constraints, &peel(&part)).ranked;
        for start in &mut self.ranked {
            start.node = nodes[start.node as usize];
            start.guide = start.guide.min(self.guides.len() - 1);
        }
    }

    /// For a set that must hold one node.
    pub fn only(node: Node, graph: &Multigraph, peeling: &Peeling) -> Self {
        Self {
            ranked: vec![Start { node, guide: 0 }],
            guides: vec![guide(graph, &peeling.ranking.nodes)],
        }
    }
}

/// The `nodes` by the sum of their `most_pairs` highest values. Ties keep their order.
fn rank(
    graph: &Multigraph,
    nodes: &[Node],
    most_pairs: usize,
    value: impl Fn(Link) -> u64 + Sync,
) -> Vec<Node> {
    let sum_of_highest = |values: &mut Vec<u64>, node: Node| {
        values.clear();
        values.extend(graph.links(node).map(&value));
        if values.len() > most_pairs {
            values.select_nth_unstable_by_key(most_pairs, |&value| Reverse(value));
            values.truncate(most_pairs);
        }
        values.iter().sum()
    };
    let sums: Vec<u64> = graph
        .par_nodes()
        .map_init(Vec::new, sum_of_highest)
        .collect();
    let mut ranked: Vec<(u64, Node)> = nodes
        .iter()
        .map(|&node| (sums[node as usize], node))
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

/// Those that ask for the largest share of what the graph has.
fn scarcest_minimums(constraints: &Constraints) -> Vec<usize> {
    let share =
        |at: usize| constraints.on_edges[at].least as f64 / constraints.on_edges[at].total as f64;
    let mut minimums: Vec<usize> = (0..constraints.on_edges.len())
        .filter(|&at| share(at) > 0.0)
        .collect();
    minimums.sort_by(|&a, &b| share(b).total_cmp(&share(a)));
    minimums.truncate(MOST_SCARCE_MINIMUMS);
    minimums
}

/// The nodes that are in a triangle, by their triangles for each link. `None` if there are none, or too many to count.
///
/// Each triangle is found once, from its node that peeling removes first (Chiba and Nishizeki, 1985).
fn rank_by_triangles(graph: &Multigraph, peeling: &Peeling) -> Option<Vec<Node>> {
    let ranking = &peeling.ranking;
    let work_at = |node: Node| {
        let back = ranking
            .links_back(graph, ranking.ranks[node as usize] as usize)
            .count() as u64;
        back * (graph.links(node).len() as u64 - back)
    };
    let work: u64 = graph.par_nodes().map(work_at).sum();
    if work > MOST_TRIANGLE_WORK {
        return None;
    }
    // For each rank, the lower ranks that it has links to.
    let mut starts = vec![0];
    let mut earlier: Vec<u32> = Vec::with_capacity(graph.totals().pairs as usize);
    for rank in 0..graph.len() {
        graph.prefetch_ahead(&ranking.nodes, rank);
        earlier.extend(
            ranking
                .links_back(graph, rank)
                .map(|link| ranking.ranks[link.node as usize]),
        );
        starts.push(earlier.len());
    }
    let earlier_than = |rank: usize| &earlier[starts[rank]..starts[rank + 1]];

    let mut triangles = vec![0u64; graph.len()];
    let mut is_neighbor = vec![false; graph.len()];
    for first in 0..graph.len() {
        for &second in earlier_than(first) {
            is_neighbor[second as usize] = true;
        }
        for &second in earlier_than(first) {
            let mut found = 0;
            for &third in earlier_than(second as usize) {
                let closes = u64::from(is_neighbor[third as usize]);
                triangles[third as usize] += closes;
                found += closes;
            }
            triangles[first] += found;
            triangles[second as usize] += found;
        }
        for &second in earlier_than(first) {
            is_neighbor[second as usize] = false;
        }
    }

    let per_link =
        |rank: usize| triangles[rank] as f64 / graph.links(ranking.nodes[rank]).len() as f64;
    let mut ranks: Vec<usize> = (0..graph.len())
        .filter(|&rank| triangles[rank] > 0)
        .collect();
    ranks.sort_by(|&a, &b| per_link(b).total_cmp(&per_link(a)));
    (!ranks.is_empty()).then(|| ranks.into_iter().map(|rank| ranking.nodes[rank]).collect())
}
