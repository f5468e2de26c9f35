//! The solution of the relaxed problem: the nodes of heaviest load, as many as give the highest bound.

use super::bound::{Load, sort_heaviest_first};
use super::leveling::Leveling;
use super::prices::Prices;
use crate::graph::Node;
use crate::solve::constraints::Constraints;

pub struct Relaxation {
    /// Of the working set, the heaviest first.
    pub loads: Vec<Load>,
    /// How many of them the solution takes.
    pub size: usize,
    /// The load at which a node starts to be worth taking.
    pub threshold: f64,
}

impl Relaxation {
    pub fn new(leveling: &Leveling, constraints: &Constraints, prices: &Prices) -> Self {
        let mut loads: Vec<Load> = leveling
            .loads
            .iter()
            .copied()
            .zip(leveling.nodes.iter().copied())
            .collect();
        sort_heaviest_first(&mut loads);
        let mut weight = -prices.costs(constraints).iter().sum::<f64>();
        let mut size = loads.len();
        let mut density = f64::NEG_INFINITY;
        for (nodes, (load, _)) in (1..).zip(&loads) {
            weight += load;
            if constraints.sizes.contains(&nodes) && weight / nodes as f64 >= density {
                size = nodes;
                density = weight / nodes as f64;
            }
        }
        // The density is the threshold, unless a limit on the size holds the solution away from it.
        let lightest_taken = loads[size - 1].0;
        let heaviest_left = loads.get(size).map_or(0.0, |&(load, _)| load);
        Self {
            size,
            threshold: density.min(lightest_taken).max(heaviest_left),
            loads,
        }
    }

    pub fn ranked_nodes(&self) -> Vec<Node> {
        self.loads.iter().map(|&(_, node)| node).collect()
    }
}
