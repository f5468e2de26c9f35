//! Greedy repair, as for a set cover: add the node with the most benefit for its cost, until no minimum is short.
//!
//! A node's benefit is the value of the missing edges that it brings, and its cost is what it thins the set by.
//! Benefits are evaluated lazily: the queue holds an upper limit for each, and only the top one is worked out anew.

use std::collections::BinaryHeap;

use super::selection::Selection;
use crate::graph::Node;
use crate::sort::sort_key;

/// A node that does not thin the set costs this share of the density, so that benefit still ranks such nodes.
const LEAST_COST_SHARE: f64 = 0.01;
/// Keeps a cost above zero where the density is zero.
const LEAST_COST: f64 = 1e-9;
/// In links visited: an evaluation beyond its links, and each link of a node that joins, which is queued too.
const WORK_PER_EVALUATION: u64 = 8;
const WORK_PER_JOINING_LINK: u64 = 4;

pub struct Scoring {
    /// What one missing edge of each constraint is worth.
    pub edge_values: Vec<f64>,
    /// How much an edge to a node outside the set counts, from 0 to 1. Without it, a pair with both ends outside
    /// could never come in.
    pub lookahead: f64,
    /// A node whose degree is under this thins the set.
    pub density: f64,
}

/// Adds only from the `candidates`, and gives up when `work`, counted in links, runs out.
pub fn repair(set: &mut Selection, candidates: &[Node], scoring: &Scoring, work: &mut u64) {
    let graph = set.graph;
    let constraints = set.counts.len();
    let mut evaluator = Evaluator {
        scoring,
        edges: vec![Edges::default(); constraints],
        touched: Vec::new(),
    };
    // NaN stands for a node that is no candidate. It stays NaN under addition, and is never above zero.
    let mut benefit_limits = vec![f64::NAN; graph.len()];
    let mut queue = BinaryHeap::new();
    for &node in candidates.iter().filter(|&&node| !set.holds(node)) {
        let benefit = evaluator.benefit(set, node, work);
        benefit_limits[node as usize] = benefit;
        if benefit > 0.0 {
            queue.push((scoring.score(set, node, benefit), node));
        }
    }

    while *work > 0
        && let Some((queued_score, node)) = queue.pop()
    {
        let is_stale = queued_score != scoring.score(set, node, benefit_limits[node as usize]);
        if set.holds(node) || is_stale {
            continue;
        }
        let benefit = evaluator.benefit(set, node, work);
        benefit_limits[node as usize] = benefit;
        if benefit == 0.0 {
            continue;
        }
        let entry = (scoring.score(set, node, benefit), node);
        if queue.peek().is_some_and(|&next| next > entry) {
            queue.push(entry);
            continue;
        }

        set.flip(node);
        if (0..constraints).all(|constraint| set.shortfall(constraint) == 0) {
            return;
        }
        *work = work.saturating_sub(
            WORK_PER_JOINING_LINK * graph.links(node).len() as u64 + constraints as u64,
        );
        // Only the new member's neighbors can have gained.
        for link in graph.links(node).filter(|link| !set.holds(link.node)) {
            let mut gain = 0.0;
            for &(constraint, edges) in set.constraints.contributions(link.kind) {
                if set.shortfall(constraint) > 0 {
                    gain += scoring.edge_values[constraint] * edges as f64;
                }
            }
            let limit = &mut benefit_limits[link.node as usize];
            *limit += gain;
            if *limit > 0.0 {
                queue.push((scoring.score(set, link.node, *limit), link.node));
            }
        }
    }
}

impl Scoring {
    fn score(&self, set: &Selection, node: Node, benefit: f64) -> i64 {
        let thinning = self.density - set.degrees[node as usize] as f64;
        sort_key(
            benefit
                / thinning
                    .max(LEAST_COST_SHARE * self.density)
                    .max(LEAST_COST),
        )
    }
}

/// One node's edges toward one constraint.
#[derive(Clone, Copy, Default, PartialEq)]
struct Edges {
    into_the_set: f64,
    to_outside_nodes: f64,
}

struct Evaluator<'a> {
    scoring: &'a Scoring,
    /// For each constraint. All are zero between two evaluations, and `touched` lists those that are not.
    edges: Vec<Edges>,
    touched: Vec<usize>,
}

impl Evaluator<'_> {
    fn benefit(&mut self, set: &Selection, node: Node, work: &mut u64) -> f64 {
        *work = work.saturating_sub(set.graph.links(node).len() as u64 + WORK_PER_EVALUATION);
        for link in set.graph.links(node) {
            for &(constraint, amount) in set.constraints.contributions(link.kind) {
                if set.shortfall(constraint) == 0 {
                    continue;
                }
                let edges = &mut self.edges[constraint];
                if *edges == Edges::default() {
                    self.touched.push(constraint);
                }
                if set.holds(link.node) {
                    edges.into_the_set += amount as f64;
                } else {
                    edges.to_outside_nodes += amount as f64;
                }
            }
        }
        let mut benefit = 0.0;
        for constraint in self.touched.drain(..) {
            let edges = std::mem::take(&mut self.edges[constraint]);
            let shortfall = set.shortfall(constraint) as f64;
            let gained_now = edges.into_the_set.min(shortfall);
            let gained_later = edges
                .to_outside_nodes
                .min(shortfall - edges.into_the_set)
                .max(0.0);
            benefit += self.scoring.edge_values[constraint]
                * (gained_now + self.scoring.lookahead * gained_later);
        }
        benefit
    }
}
