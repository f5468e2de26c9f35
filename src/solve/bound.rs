//! Proved limits on the weight of a feasible set, by Lagrangian duality.
//!
//! Give each quota a price, add the prices of its edges to each pair's weight, and split that value between
//! the pair's ends in any way. The pairs inside a set put all their value on the set's own nodes, so a
//! feasible set of k nodes weighs at most the k largest loads, less what the quotas cost at those prices.

use std::ops::RangeInclusive;

use super::Density;
use crate::graph::{Multigraph, Node};

/// Loads for all nodes, under some prices and some split.
pub struct Certificate {
    /// The heaviest first.
    pub loads: Vec<(f64, Node)>,
    /// The cost of the minimums, less that of the caps.
    cost: f64,
    /// The sum of both costs, which sizes the rounding error.
    gross_cost: f64,
    /// Above the relative error that all the float operations behind one sum can add up to.
    error: f64,
}

pub fn sort_heaviest_first(loads: &mut [(f64, Node)]) {
    loads.sort_unstable_by(|a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
}

impl Certificate {
    /// `costs` holds each price times its quota, which is negative for a cap.
    pub fn new(mut loads: Vec<(f64, Node)>, costs: &[f64]) -> Self {
        sort_heaviest_first(&mut loads);
        let operations = 2 * loads.len() + 4 * costs.len() + 16;
        let (cost, gross_cost) = (
            costs.iter().sum(),
            costs.iter().map(|cost| cost.abs()).sum(),
        );
        Self {
            loads,
            cost,
            gross_cost,
            error: 2.0 * operations as f64 * f64::EPSILON,
        }
    }

    /// For one node, two nodes and so on, a weight that no feasible set of that size exceeds.
    pub fn weights(&self) -> impl Iterator<Item = f64> {
        self.loads.iter().scan(0.0, |sum, (load, _)| {
            *sum += load;
            Some(*sum - self.cost + self.error * (*sum + self.gross_cost))
        })
    }
}

/// For each number of nodes, the most that a feasible set can weigh. Negative if there is no such set.
pub struct Ceilings(Vec<i64>);

impl Ceilings {
    pub fn new(graph: &Multigraph, sizes: &RangeInclusive<usize>) -> Self {
        let mut ceilings = Self::flat(graph.totals().weight, sizes);
        for (nodes, ceiling) in (0i64..).zip(&mut ceilings.0) {
            *ceiling = (nodes * (nodes - 1) / 2)
                .saturating_mul(graph.heaviest_pair() as i64)
                .min(*ceiling);
        }
        ceilings
    }

    pub fn flat(weight: u64, sizes: &RangeInclusive<usize>) -> Self {
        Self(
            (0..=*sizes.end())
                .map(|nodes| {
                    if sizes.contains(&nodes) {
                        weight as i64
                    } else {
                        -1
                    }
                })
                .collect(),
        )
    }

    /// Weights are whole numbers, so each limit rounds down.
    pub fn lower_to(&mut self, certificate: &Certificate) {
        for (ceiling, weight) in self.0[1..].iter_mut().zip(certificate.weights()) {
            if weight.is_finite() {
                *ceiling = (*ceiling).min(weight.floor() as i64);
            }
        }
    }

    /// Records that no feasible set of these sizes is denser than `density`, or that there is none.
    pub fn close(&mut self, sizes: impl IntoIterator<Item = usize>, density: Option<Density>) {
        for nodes in sizes {
            let most = density.map_or(-1, |density| {
                (density.to_beat(nodes as u64) - 1).min(i64::MAX as u128) as i64
            });
            self.0[nodes] = self.0[nodes].min(most);
        }
    }

    pub fn sizes(&self) -> std::ops::Range<usize> {
        1..self.0.len()
    }

    fn densities(&self) -> impl Iterator<Item = Density> {
        (0..).zip(&self.0).filter_map(|(nodes, &weight)| {
            Some(Density {
                weight: weight.try_into().ok()?,
                nodes,
            })
        })
    }

    /// `None` if it is proved that no set is feasible.
    pub fn density(&self) -> Option<Density> {
        self.densities().max()
    }

    /// The same, given that a feasible set weighs at least `weight`.
    pub fn density_from(&self, weight: u64) -> Option<Density> {
        self.densities()
            .filter(|density| density.weight >= weight)
            .max()
    }

    /// The sizes at which a set might still beat `best`.
    pub fn open_sizes(&self, best: Option<Density>) -> Vec<usize> {
        self.densities()
            .filter(|&density| Some(density) > best)
            .map(|density| density.nodes as usize)
            .collect()
    }
}
