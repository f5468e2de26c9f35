//! A set of nodes that keeps its counts up to date, and the greedy moves that repair and improve it.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rayon::prelude::*;

use super::peel::Ranking;
use super::{Demands, Density};
use crate::graph::{Multigraph, Node};

#[derive(Clone)]
pub struct Selection<'a> {
    pub graph: &'a Multigraph,
    pub demands: &'a Demands,
    pub inside: Vec<bool>,
    /// For every node of the graph, the weight of its links into the set.
    pub degrees: Vec<u64>,
    /// The edges toward each quota.
    pub counts: Vec<u64>,
    pub nodes: usize,
    pub weight: u64,
}

impl<'a> Selection<'a> {
    pub fn new(graph: &'a Multigraph, demands: &'a Demands, members: &[Node]) -> Self {
        let (inside, tally) = (graph.flags(members), graph.tally(members));
        let degrees = graph.degrees_by(|link| link.weight * u64::from(inside[link.node as usize]));
        Self {
            graph,
            demands,
            inside,
            degrees,
            counts: demands.counts(&tally),
            nodes: members.len(),
            weight: tally.weight,
        }
    }

    pub fn members(&self) -> Vec<Node> {
        self.graph
            .nodes()
            .filter(|&node| self.inside[node as usize])
            .collect()
    }

    pub fn density(&self) -> Density {
        Density {
            weight: self.weight,
            nodes: self.nodes.max(1) as u64,
        }
    }

    pub fn is_feasible(&self) -> bool {
        self.demands.allow(self.nodes, &self.counts)
    }

    /// Each quota that `node`'s links into the set count toward, once for each link.
    pub fn amounts(&self, node: Node) -> impl Iterator<Item = (usize, u64)> {
        let links = self
            .graph
            .links(node)
            .filter(|link| self.inside[link.node as usize]);
        links.flat_map(|link| self.demands.amounts(link.kind).iter().copied())
    }

    pub fn flip(&mut self, node: Node) {
        let joins = !self.inside[node as usize];
        let change = |total: u64, part: u64| if joins { total + part } else { total - part };
        self.inside[node as usize] = joins;
        self.nodes = change(self.nodes as u64, 1) as usize;
        self.weight = change(self.weight, self.degrees[node as usize]);
        for link in self.graph.links(node) {
            self.degrees[link.node as usize] =
                change(self.degrees[link.node as usize], link.weight);
            if self.inside[link.node as usize] {
                for &(quota, edges) in self.demands.amounts(link.kind) {
                    self.counts[quota] = change(self.counts[quota], edges);
                }
            }
        }
    }

    /// Flips `node` if that breaks no requirement. `scratch` holds a zero for each quota.
    fn flip_if_allowed(&mut self, node: Node, scratch: &mut [u64]) -> bool {
        let joins = !self.inside[node as usize];
        let fits = |(quota, edges): (usize, u64)| {
            scratch[quota] += edges;
            let (has, quota_range) = (self.counts[quota], self.demands.quotas[quota]);
            quota_range.allows(if joins {
                has + scratch[quota]
            } else {
                has - scratch[quota]
            })
        };
        let allowed = self.demands.sizes.contains(&if joins {
            self.nodes + 1
        } else {
            self.nodes - 1
        }) && self.amounts(node).all(fits);
        match scratch.len() <= self.graph.links(node).len() {
            true => scratch.fill(0),
            false => self.amounts(node).for_each(|(quota, _)| scratch[quota] = 0),
        }
        if allowed {
            self.flip(node);
        }
        allowed
    }

    /// The value of each node's links into the set, where `bonus` adds to the weight of each kind.
    pub fn priced_degrees(&self, nodes: &[Node], bonus: &[f64]) -> Vec<(f64, Node)> {
        let degree = |&node: &Node| {
            let links = self
                .graph
                .links(node)
                .filter(|link| self.inside[link.node as usize]);
            (
                links
                    .map(|link| link.weight as f64 + bonus[link.kind as usize])
                    .sum(),
                node,
            )
        };
        nodes.par_iter().with_min_len(1024).map(degree).collect()
    }

    /// Adds the nodes that make a feasible set denser, and drops those that thin it and are not needed.
    pub fn polish(&mut self, bonus: &[f64]) {
        let mut scratch = vec![0; self.counts.len()];
        let improves = |set: &Self, node: Node| {
            let own = Density {
                weight: set.degrees[node as usize],
                nodes: 1,
            };
            if set.inside[node as usize] {
                own < set.density()
            } else {
                own > set.density()
            }
        };
        for _ in 0..8 {
            let before = self.density();
            let candidates: Vec<Node> = self
                .graph
                .nodes()
                .filter(|&node| improves(self, node))
                .collect();
            let mut candidates = self.priced_degrees(&candidates, bonus);
            super::bound::sort_heaviest_first(&mut candidates);
            let (leaving, joining): (Vec<Node>, Vec<Node>) = candidates
                .into_iter()
                .map(|(_, node)| node)
                .partition(|&node| self.inside[node as usize]);
            for node in joining.into_iter().chain(leaving.into_iter().rev()) {
                if improves(self, node) {
                    self.flip_if_allowed(node, &mut scratch);
                }
            }
            if self.density() == before {
                return;
            }
        }
    }

    /// Drops nodes until the caps hold: first those with the least weight for each edge or node over a cap.
    pub fn shed(&mut self) {
        let quotas = &self.demands.quotas;
        let is_over = |set: &Self, quota: usize| set.counts[quota] > quotas[quota].most;
        let too_many = |set: &Self| set.nodes > *set.demands.sizes.end();
        // Floats that are not negative sort as their bits do.
        let cost = |set: &Self, node: Node| {
            let relief: u64 = set
                .amounts(node)
                .filter(|&(quota, _)| is_over(set, quota))
                .map(|(_, edges)| edges)
                .sum();
            let relief = relief + u64::from(too_many(set));
            (relief > 0).then(|| (set.degrees[node as usize] as f64 / relief as f64).to_bits())
        };
        let costs = self
            .members()
            .into_iter()
            .filter_map(|node| Some(Reverse((cost(self, node)?, node, 0u8))));
        let mut heap: BinaryHeap<_> = costs.collect();
        while let Some(Reverse((known, node, retries))) = heap.pop() {
            match cost(self, node) {
                // A hub would be costed again after each of its neighbors, so retries are limited.
                Some(now) if now > known && retries < 8 => {
                    heap.push(Reverse((now, node, retries + 1)))
                }
                Some(_) => self.flip(node),
                None => {}
            }
        }
    }
}

/// The length of the densest prefix of `ranking` that meets the demands, among the first `most` nodes.
pub fn best_feasible_prefix(
    graph: &Multigraph,
    demands: &Demands,
    ranking: &Ranking,
    most: usize,
) -> Option<usize> {
    let (mut counts, mut weight, mut best) = (vec![0; demands.quotas.len()], 0, None);
    let mut unmet = demands
        .quotas
        .iter()
        .filter(|quota| quota.least > 0)
        .count();
    for rank in 0..ranking.nodes.len().min(most).min(*demands.sizes.end()) {
        for link in ranking.links_back(graph, rank) {
            weight += link.weight;
            for &(quota, edges) in demands.amounts(link.kind) {
                let (before, range) = (counts[quota], &demands.quotas[quota]);
                counts[quota] += edges;
                unmet -= usize::from(before < range.least && counts[quota] >= range.least);
                if counts[quota] > range.most {
                    return best.map(|best: Density| best.nodes as usize);
                }
            }
        }
        let density = Some(Density {
            weight,
            nodes: rank as u64 + 1,
        });
        if unmet == 0 && demands.sizes.contains(&(rank + 1)) && density > best {
            best = density;
        }
    }
    best.map(|best| best.nodes as usize)
}
