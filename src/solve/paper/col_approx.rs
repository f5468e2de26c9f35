//! ColApprox, AtLeastHApprox and the Heuristic (the paper's Algorithms 3 to 5), read off one peeling.
//!
//! They honor minimums only, and the whole graph must meet those.

use std::ops::Range;

use rayon::prelude::*;

use super::peel::{Peeling, Ranking};
use crate::graph::{Kind, Link, Multigraph, Node, NodeSet, prefetch};
use crate::solve::constraints::Constraints;

/// The fewest nodes whose links are worth searching on several threads.
const NODES_PER_TASK: usize = 256;
/// A window of ranks is as long as the ranks searched so far over this, so little is searched past the last pair needed.
const WINDOW_GROWTH_DIVISOR: usize = 4;
/// The ranks of this many links' other ends are prefetched at a time, which the fastest cache can hold.
const MOST_WAITING_LINKS: usize = 256;

/// Takes the densest set that peeling passed through among those with enough edges in all. For each color that the set
/// lacks, it adds the ends of that color's pairs that peeling removed last.
pub fn col_approx(graph: &Multigraph, constraints: &Constraints, peeling: &Peeling) -> Vec<Node> {
    let ranking = &peeling.ranking;
    let mut fewest = 0;
    let mut edges = 0;
    while edges < constraints.least_edges && fewest < ranking.nodes.len() {
        edges += if graph.is_weighted() {
            ranking
                .links_back(graph, fewest)
                .map(|link| graph.palette().size(link.kind))
                .sum()
        } else {
            peeling.loads[fewest]
        };
        fewest += 1;
    }
    let size = peeling
        .densest_prefix(fewest.max(*constraints.sizes.start()))
        .len();
    meet_minimums(graph, constraints, ranking, size).members
}

/// The densest graph passed through before the first minimum breaks.
pub fn heuristic(graph: &Multigraph, constraints: &Constraints, peeling: &Peeling) -> Vec<Node> {
    let fewest = meet_minimums(graph, constraints, &peeling.ranking, 0).ranks_used;
    peeling
        .densest_prefix(fewest.max(*constraints.sizes.start()))
        .to_vec()
}

pub struct Completed {
    pub members: Vec<Node>,
    /// The length of the shortest prefix of the ranking that holds the members.
    pub ranks_used: usize,
}

/// The first `size` nodes of a ranking, and the ends of the next pairs that any unmet minimum needs.
pub fn meet_minimums(
    graph: &Multigraph,
    constraints: &Constraints,
    ranking: &Ranking,
    size: usize,
) -> Completed {
    let mut members = ranking.nodes[..size].to_vec();
    let mut is_member = NodeSet::new(graph.len(), &members);
    let mut shortfall = Shortfall::new(constraints, &constraints.counts(&graph.tally(&members)));
    let mut rank = size;
    while shortfall.unmet > 0 && rank < ranking.nodes.len() {
        // Finding the few pairs that may help is most of the work, so all threads do that for a window of ranks.
        let may_help = constraints.by_kind(|contributions| {
            contributions
                .iter()
                .any(|&(constraint, _)| shortfall.edges[constraint] > 0)
        });
        let window_end = ranking
            .nodes
            .len()
            .min(rank + NODES_PER_TASK + (rank - size) / WINDOW_GROWTH_DIVISOR);
        let tasks = ranking.nodes[rank..window_end].par_chunks(NODES_PER_TASK);
        let candidates: Vec<Vec<LinkBack>> = (tasks.enumerate())
            .map(|(task, nodes)| {
                let first = rank + task * NODES_PER_TASK;
                links_that_may_help(graph, ranking, first..first + nodes.len(), &may_help)
            })
            .collect();
        rank = window_end;
        for link in candidates.into_iter().flatten() {
            if !shortfall.reduce(constraints, link.kind) {
                continue;
            }
            for end in [ranking.nodes[link.rank as usize], link.other] {
                if is_member.insert(end) {
                    members.push(end);
                }
            }
            if shortfall.unmet == 0 {
                rank = link.rank as usize + 1;
                break;
            }
        }
    }
    Completed {
        members,
        ranks_used: rank,
    }
}

/// A link from the node at some rank to a node before it.
struct LinkBack {
    rank: u32,
    other: Node,
    kind: Kind,
}

fn links_that_may_help(
    graph: &Multigraph,
    ranking: &Ranking,
    ranks: Range<usize>,
    may_help: &[bool],
) -> Vec<LinkBack> {
    let mut links = Vec::new();
    // Looking up a rank misses the cache, so links wait for that in a short list.
    let mut waiting = Vec::new();
    let leads_back = |link: &LinkBack| ranking.ranks[link.other as usize] < link.rank;
    for rank in ranks {
        graph.prefetch_ahead(&ranking.nodes, rank);
        let is_wanted = |link: Link| may_help[link.kind as usize];
        graph.links(ranking.nodes[rank]).sift(is_wanted, |link| {
            prefetch(&ranking.ranks, link.node as usize);
            waiting.push(LinkBack {
                rank: rank as u32,
                other: link.node,
                kind: link.kind,
            });
            if waiting.len() == MOST_WAITING_LINKS {
                links.extend(waiting.drain(..).filter(leads_back));
            }
        });
    }
    links.extend(waiting.into_iter().filter(leads_back));
    links
}

/// What a set still lacks.
struct Shortfall {
    /// For each constraint.
    edges: Vec<u64>,
    unmet: usize,
}

impl Shortfall {
    fn new(constraints: &Constraints, counts: &[u64]) -> Self {
        let edges: Vec<u64> = constraints
            .on_edges
            .iter()
            .zip(counts)
            .map(|(constraint, &has)| constraint.least.saturating_sub(has))
            .collect();
        let unmet = edges.iter().filter(|&&edges| edges > 0).count();
        Self { edges, unmet }
    }

    /// Counts one more pair, and returns whether that helped.
    fn reduce(&mut self, constraints: &Constraints, kind: Kind) -> bool {
        let mut has_helped = false;
        for &(constraint, edges) in constraints.contributions(kind) {
            if self.edges[constraint] > 0 {
                has_helped = true;
                self.edges[constraint] = self.edges[constraint].saturating_sub(edges);
                if self.edges[constraint] == 0 {
                    self.unmet -= 1;
                }
            }
        }
        has_helped
    }
}
