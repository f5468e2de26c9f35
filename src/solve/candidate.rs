//! A set that a local search passes through. It may break constraints, and it costs nothing for the nodes outside it.

use std::cmp::Reverse;

use super::constraints::Constraints;
use super::density::Density;
use crate::graph::{Multigraph, Node};

/// A set that has none of a required color must be eight times as dense as a feasible one to rank with it.
const STEEPNESS: i32 = 3;

/// What a set must be like, beyond its counts.
#[derive(Clone, Copy, Default)]
pub struct Shape {
    pub connected: bool,
    /// A node that the set must hold.
    pub seed: Option<Node>,
}

#[derive(Clone)]
pub struct Candidate {
    /// Sorted.
    pub members: Vec<Node>,
    pub weight: u64,
    /// The edges toward each constraint.
    pub counts: Vec<u64>,
}

impl Candidate {
    pub fn new(graph: &Multigraph, constraints: &Constraints, mut members: Vec<Node>) -> Self {
        members.sort_unstable();
        members.dedup();
        let mut weight = 0;
        let mut counts = vec![0; constraints.on_edges.len()];
        for (position, &node) in members.iter().enumerate() {
            graph.links_among(node, &members[..position], |link| {
                weight += link.weight;
                for &(constraint, edges) in constraints.contributions(link.kind) {
                    counts[constraint] += edges;
                }
            });
        }
        Self {
            members,
            weight,
            counts,
        }
    }

    pub fn density(&self) -> Density {
        Density {
            weight: self.weight,
            nodes: self.members.len().max(1) as u64,
        }
    }

    pub fn is_feasible(&self, constraints: &Constraints) -> bool {
        constraints.allow(self.members.len(), &self.counts)
    }

    /// An order by how near a set comes to its limits, and then by density. Of two that tie, the smaller is the
    /// better lead.
    pub fn standing(&self, constraints: &Constraints) -> impl Ord + use<> {
        let missed = missed(constraints, self.members.len(), &self.counts);
        (
            Reverse(missed.to_bits()),
            self.density(),
            Reverse(self.members.len()),
        )
    }

    pub fn merit(&self, constraints: &Constraints) -> f64 {
        merit(constraints, self.members.len(), self.weight, &self.counts)
    }
}

/// Ranks sets that may be infeasible, by a density that falls steeply with what they miss.
pub fn merit(constraints: &Constraints, nodes: usize, weight: u64, counts: &[u64]) -> f64 {
    let density = weight as f64 / nodes.max(1) as f64;
    density / (1.0 + missed(constraints, nodes, counts)).powi(STEEPNESS)
}

/// The sum of the shares by which a set misses its limits.
fn missed(constraints: &Constraints, nodes: usize, counts: &[u64]) -> f64 {
    let sizes = &constraints.sizes;
    let mut missed = share_missed(nodes as f64, *sizes.start() as f64, *sizes.end() as f64);
    for (constraint, &count) in constraints.on_edges.iter().zip(counts) {
        missed += share_missed(
            count as f64,
            constraint.least as f64,
            constraint.most as f64,
        );
    }
    missed
}

pub fn share_missed(count: f64, least: f64, most: f64) -> f64 {
    if count < least {
        (least - count) / least
    } else if count > most {
        (count - most) / most.max(1.0)
    } else {
        0.0
    }
}
