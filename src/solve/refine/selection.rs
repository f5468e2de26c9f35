//! A set of nodes that keeps its counts up to date, and the greedy moves that improve it.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rayon::prelude::*;

use super::bound::{Load, sort_heaviest_first};
use crate::graph::{Link, Multigraph, Node};
use crate::solve::constraints::{Constraints, Contribution};
use crate::solve::density::Density;
use crate::solve::paper::Ranking;
use crate::sort::sort_key;

/// Hill climbing nearly always ends in two or three rounds. This stops the rare long tail.
const MAX_CLIMBING_ROUNDS: usize = 8;
/// A hub's cost changes with each neighbor that leaves, so it is put back in the queue only this often.
const MAX_REQUEUES: u8 = 8;
/// The fewest nodes that are worth a thread.
const NODES_PER_TASK: usize = 1024;

#[derive(Clone)]
pub struct Selection<'a> {
    pub graph: &'a Multigraph,
    pub constraints: &'a Constraints,
    inside: Vec<bool>,
    /// For every node of the graph, the weight of its links into the set.
    pub degrees: Vec<u64>,
    /// The edges toward each constraint.
    pub counts: Vec<u64>,
    pub nodes: usize,
    pub weight: u64,
}

impl<'a> Selection<'a> {
    pub fn new(graph: &'a Multigraph, constraints: &'a Constraints, members: &[Node]) -> Self {
        let inside = graph.flags(members);
        let tally = graph.tally(members);
        let degrees = graph.degrees_by(|link| link.weight * u64::from(inside[link.node as usize]));
        Self {
            graph,
            constraints,
            inside,
            degrees,
            counts: constraints.counts(&tally),
            nodes: members.len(),
            weight: tally.weight,
        }
    }

    #[inline]
    pub fn holds(&self, node: Node) -> bool {
        self.inside[node as usize]
    }

    pub fn members(&self) -> Vec<Node> {
        self.graph.nodes_where(|node| self.holds(node))
    }

    pub fn density(&self) -> Density {
        Density {
            weight: self.weight,
            nodes: self.nodes.max(1) as u64,
        }
    }

    pub fn is_feasible(&self) -> bool {
        self.constraints.allow(self.nodes, &self.counts)
    }

    /// The edges that the set lacks for a constraint's minimum.
    #[inline]
    pub fn shortfall(&self, constraint: usize) -> u64 {
        self.constraints.on_edges[constraint]
            .least
            .saturating_sub(self.counts[constraint])
    }

    fn links_inside(&self, node: Node) -> impl Iterator<Item = Link> {
        self.graph.links(node).filter(|link| self.holds(link.node))
    }

    /// The contributions of each of `node`'s links into the set.
    pub fn contributions(&self, node: Node) -> impl Iterator<Item = Contribution> {
        self.links_inside(node)
            .flat_map(|link| self.constraints.contributions(link.kind).iter().copied())
    }

    /// Adds the node if it is outside, and otherwise removes it.
    pub fn flip(&mut self, node: Node) {
        let joins = !self.holds(node);
        let changed = |total: u64, part: u64| if joins { total + part } else { total - part };
        self.inside[node as usize] = joins;
        self.nodes = changed(self.nodes as u64, 1) as usize;
        self.weight = changed(self.weight, self.degrees[node as usize]);
        for link in self.graph.links(node) {
            self.degrees[link.node as usize] =
                changed(self.degrees[link.node as usize], link.weight);
            if self.holds(link.node) {
                for &(constraint, edges) in self.constraints.contributions(link.kind) {
                    self.counts[constraint] = changed(self.counts[constraint], edges);
                }
            }
        }
    }

    /// Whether a feasible set stays so. `changes` holds a zero for each constraint, and is left so.
    fn may_flip(&self, node: Node, changes: &mut [u64]) -> bool {
        let joins = !self.holds(node);
        if !self.constraints.sizes.contains(&if joins {
            self.nodes + 1
        } else {
            self.nodes - 1
        }) {
            return false;
        }
        let mut is_allowed = true;
        for (constraint, edges) in self.contributions(node) {
            changes[constraint] += edges;
            let count = self.counts[constraint];
            let count = if joins {
                count + changes[constraint]
            } else {
                count - changes[constraint]
            };
            if !self.constraints.on_edges[constraint].allows(count) {
                is_allowed = false;
                break;
            }
        }
        // With thousands of colors, it is cheaper to clear only what was touched.
        if changes.len() <= self.graph.links(node).len() {
            changes.fill(0);
        } else {
            for (constraint, _) in self.contributions(node) {
                changes[constraint] = 0;
            }
        }
        is_allowed
    }

    /// The value of each node's links into the set, where `bonus` adds to the weight of each kind.
    pub fn priced_degrees(&self, nodes: &[Node], bonus: &[f64]) -> Vec<Load> {
        let priced_degree = |(at, &node): (usize, &Node)| {
            self.graph.prefetch_ahead(nodes, at);
            let mut degree = 0.0;
            self.graph.links(node).sift(
                |link| self.holds(link.node),
                |link| degree += link.weight as f64 + bonus[link.kind as usize],
            );
            (degree, node)
        };
        nodes
            .par_iter()
            .enumerate()
            .with_min_len(NODES_PER_TASK)
            .map(priced_degree)
            .collect()
    }

    #[inline(always)]
    fn flip_raises_density(&self, node: Node) -> bool {
        // The weight that the set would have if all its nodes brought as much.
        let scaled = u128::from(self.degrees[node as usize]) * self.nodes.max(1) as u128;
        let weight = u128::from(self.weight);
        (scaled != weight) & ((scaled < weight) == self.holds(node))
    }

    /// Makes every flip that leaves a feasible set feasible and denser. The most valuable nodes join first, and the
    /// least valuable leave first.
    pub fn hill_climb(&mut self, bonus: &[f64]) {
        let mut changes = vec![0; self.counts.len()];
        for _ in 0..MAX_CLIMBING_ROUNDS {
            let before = self.density();
            let candidates = self
                .graph
                .nodes_where(|node| self.flip_raises_density(node));
            let mut candidates = self.priced_degrees(&candidates, bonus);
            sort_heaviest_first(&mut candidates);
            let (leaving, joining): (Vec<Node>, Vec<Node>) = candidates
                .into_iter()
                .map(|(_, node)| node)
                .partition(|&node| self.holds(node));
            let in_turn: Vec<Node> = joining
                .into_iter()
                .chain(leaving.into_iter().rev())
                .collect();
            for (at, &node) in in_turn.iter().enumerate() {
                self.graph.prefetch_ahead(&in_turn, at);
                if self.flip_raises_density(node) && self.may_flip(node, &mut changes) {
                    self.flip(node);
                }
            }
            if self.density() == before {
                return;
            }
        }
    }

    /// Removes nodes until the caps hold, the cheapest first. It pays no heed to the minimums.
    pub fn remove_until_caps_hold(&mut self) {
        let mut queue = BinaryHeap::new();
        for node in self.members() {
            if let Some(cost) = self.cost_of_removing(node) {
                queue.push(Reverse((cost, node, 0)));
            }
        }
        while let Some(Reverse((queued_cost, node, requeues))) = queue.pop() {
            match self.cost_of_removing(node) {
                Some(cost) if cost > queued_cost && requeues < MAX_REQUEUES => {
                    queue.push(Reverse((cost, node, requeues + 1)))
                }
                Some(_) => self.flip(node),
                None => {}
            }
        }
    }

    /// The weight lost for each edge or node that is over a cap. `None` if removing the node helps with no cap.
    fn cost_of_removing(&self, node: Node) -> Option<i64> {
        let mut excess_removed = u64::from(self.nodes > *self.constraints.sizes.end());
        for (constraint, edges) in self.contributions(node) {
            if self.counts[constraint] > self.constraints.on_edges[constraint].most {
                excess_removed += edges;
            }
        }
        if excess_removed == 0 {
            return None;
        }
        Some(sort_key(
            self.degrees[node as usize] as f64 / excess_removed as f64,
        ))
    }
}

/// The densest feasible prefix of `ranking`, of at most `longest` nodes.
pub fn best_feasible_prefix<'a>(
    graph: &Multigraph,
    constraints: &Constraints,
    ranking: &'a Ranking,
    longest: usize,
) -> Option<&'a [Node]> {
    let mut counts = vec![0; constraints.on_edges.len()];
    let mut unmet = constraints
        .on_edges
        .iter()
        .filter(|constraint| constraint.least > 0)
        .count();
    let mut weight = 0;
    let mut best = None;
    'prefixes: for rank in 0..ranking
        .nodes
        .len()
        .min(longest)
        .min(*constraints.sizes.end())
    {
        graph.prefetch_ahead(&ranking.nodes, rank);
        for link in ranking.links_back(graph, rank) {
            weight += link.weight;
            for &(position, edges) in constraints.contributions(link.kind) {
                let constraint = &constraints.on_edges[position];
                let was_unmet = counts[position] < constraint.least;
                counts[position] += edges;
                if was_unmet && counts[position] >= constraint.least {
                    unmet -= 1;
                }
                // Every longer prefix breaks the cap too.
                if counts[position] > constraint.most {
                    break 'prefixes;
                }
            }
        }
        let density = Some(Density {
            weight,
            nodes: rank as u64 + 1,
        });
        if unmet == 0 && constraints.sizes.contains(&(rank + 1)) && density > best {
            best = density;
        }
    }
    best.map(|best| &ranking.nodes[..best.nodes as usize])
}
