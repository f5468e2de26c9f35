//! ColApprox, AtLeastHApprox and the Heuristic of Oettershagen, Wang and Gionis (2024), read off one peeling.
//!
//! They honor minimums only, and the whole graph must meet those.

use rayon::prelude::*;

use super::peel::{Peeling, Ranking};
use super::{Demands, Density};
use crate::graph::{Multigraph, Node};

/// The densest graph passed through that has `least_edges` edges, with the ends of the last pairs
/// removed of each color that it lacks.
pub fn col_approx(
    graph: &Multigraph,
    demands: &Demands,
    peeling: &Peeling,
    least_edges: u64,
) -> Vec<Node> {
    let ranking = &peeling.ranking;
    let (mut fewest, mut edges) = (0, 0);
    while edges < least_edges && fewest < ranking.nodes.len() {
        edges += match graph.is_weighted() {
            true => ranking
                .links_back(graph, fewest)
                .map(|link| graph.palette().size(link.kind))
                .sum(),
            false => peeling.loads[fewest],
        };
        fewest += 1;
    }
    let cut = densest_prefix(peeling, fewest.max(*demands.sizes.start()));
    complete(graph, demands, ranking, cut).0
}

/// The densest graph passed through before the first requirement breaks.
pub fn heuristic(graph: &Multigraph, demands: &Demands, peeling: &Peeling) -> Vec<Node> {
    let fewest = complete(graph, demands, &peeling.ranking, 0)
        .1
        .max(*demands.sizes.start());
    peeling.ranking.nodes[..densest_prefix(peeling, fewest)].to_vec()
}

/// The length of the densest prefix that has `fewest` nodes or more. The shortest wins a tie.
pub fn densest_prefix(peeling: &Peeling, fewest: usize) -> usize {
    let prefixes = (1..).zip(&peeling.loads).scan(0, |weight, (nodes, load)| {
        *weight += load;
        Some(Density {
            weight: *weight,
            nodes,
        })
    });
    let densest = prefixes
        .skip(fewest.saturating_sub(1))
        .min_by(|a, b| b.cmp(a));
    densest.map_or(peeling.loads.len(), |density| density.nodes as usize)
}

/// The first `cut` nodes, and the ends of the next pairs that any unmet minimum needs.
/// Also returns how far into the ranking those pairs reach.
pub fn complete(
    graph: &Multigraph,
    demands: &Demands,
    ranking: &Ranking,
    cut: usize,
) -> (Vec<Node>, usize) {
    let mut members = ranking.nodes[..cut].to_vec();
    let mut inside = graph.flags(&members);
    let counts = demands.counts(&graph.tally(&members));
    let mut lacking: Vec<u64> = demands
        .quotas
        .iter()
        .zip(counts)
        .map(|(quota, has)| quota.least.saturating_sub(has))
        .collect();
    let mut unmet = lacking.iter().filter(|&&edges| edges > 0).count();
    let mut rank = cut;
    while unmet > 0 && rank < ranking.nodes.len() {
        // Finding the few pairs that may help is most of the work, so all threads do that for a growing window.
        let may_help =
            demands.by_kind(|amounts| amounts.iter().any(|&(quota, _)| lacking[quota] > 0));
        let window = rank..ranking.nodes.len().min(rank + 256 + (rank - cut) / 4);
        let candidates = |rank: usize| {
            ranking
                .nodes
                .get(rank + 1)
                .inspect(|&&next| graph.prefetch_links(next));
            let links = graph
                .links(ranking.nodes[rank])
                .filter(|link| may_help[link.kind as usize]);
            links
                .filter(|link| (ranking.ranks[link.node as usize] as usize) < rank)
                .map(|link| (link.node, link.kind))
                .collect()
        };
        for links in window
            .into_par_iter()
            .with_min_len(256)
            .map(candidates)
            .collect::<Vec<Vec<_>>>()
        {
            if unmet == 0 {
                break;
            }
            for (other, kind) in links {
                let mut helps = false;
                for &(quota, edges) in demands.amounts(kind) {
                    helps |= lacking[quota] > 0;
                    unmet -= usize::from((1..=edges).contains(&lacking[quota]));
                    lacking[quota] = lacking[quota].saturating_sub(edges);
                }
                let ends = [ranking.nodes[rank], other].into_iter().filter(|_| helps);
                members.extend(
                    ends.filter(|&end| !std::mem::replace(&mut inside[end as usize], true)),
                );
            }
            rank += 1;
        }
    }
    (members, rank)
}
