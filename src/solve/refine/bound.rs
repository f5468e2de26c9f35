//! Proved limits on the weight of a feasible set, by Lagrangian duality.
//!
//! Give each constraint a price, add the prices of its edges to each pair's weight, and split that value between
//! the pair's ends in any way. The pairs inside a set put all their value on the set's own nodes, so a
//! feasible set of k nodes weighs at most the k largest loads, less what the constraints cost at those prices.

use std::ops::{Range, RangeInclusive};

use crate::graph::{Multigraph, Node};
use crate::solve::density::Density;
use crate::solve::paper::Peeling;

/// The value that a node carries, and the node.
pub type Load = (f64, Node);

/// Upper limits on the float operations behind one sum of loads: for each node, for each price, and besides.
const OPERATIONS_PER_LOAD: usize = 2;
const OPERATIONS_PER_PRICE: usize = 4;
const OTHER_OPERATIONS: usize = 16;

/// Loads for all nodes, under some prices and some split.
pub struct Certificate {
    /// The heaviest first.
    pub loads: Vec<Load>,
    /// The cost of the minimums, less that of the caps.
    cost: f64,
    /// The sum of both costs, which sizes the rounding error.
    gross_cost: f64,
    /// Above the relative error that all the float operations behind one sum can add up to.
    error: f64,
}

pub fn sort_heaviest_first(loads: &mut [Load]) {
    loads.sort_unstable_by(|a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
}

impl Certificate {
    /// `costs` holds each price times its constraint's limit, which is negative for a cap.
    pub fn new(mut loads: Vec<Load>, costs: &[f64]) -> Self {
        sort_heaviest_first(&mut loads);
        let operations = OPERATIONS_PER_LOAD * loads.len()
            + OPERATIONS_PER_PRICE * costs.len()
            + OTHER_OPERATIONS;
        Self {
            loads,
            cost: costs.iter().sum(),
            gross_cost: costs.iter().map(|cost| cost.abs()).sum(),
            error: 2.0 * operations as f64 * f64::EPSILON,
        }
    }

    /// Peeling gives each pair to the end that leaves first.
    pub fn of_peeling(peeling: &Peeling) -> Self {
        let loads = peeling.loads.iter().map(|&load| load as f64);
        Self::new(
            loads.zip(peeling.ranking.nodes.iter().copied()).collect(),
            &[],
        )
    }

    /// For the sets that hold this node, which therefore comes first, whatever its load.
    pub fn holding(mut self, node: Node) -> Self {
        if let Some(place) = self.loads.iter().position(|&(_, other)| other == node) {
            self.loads[..=place].rotate_right(1);
        }
        self
    }

    /// For one node, two nodes and so on, a weight that no feasible set of that size exceeds.
    pub fn weights(&self) -> impl Iterator<Item = f64> {
        let mut sum = 0.0;
        self.loads.iter().map(move |(load, _)| {
            sum += load;
            sum - self.cost + self.error * (sum + self.gross_cost)
        })
    }

    /// The bound that this gives on the density of a set of one of these `sizes`.
    pub fn density(&self, sizes: &RangeInclusive<usize>) -> f64 {
        let mut highest = f64::NEG_INFINITY;
        for (nodes, weight) in (1..).zip(self.weights()) {
            if sizes.contains(&nodes) {
                highest = highest.max(weight / nodes as f64);
            }
        }
        highest
    }
}

/// Stands for the weight of a size that no feasible set has.
const NO_SUCH_SET: i64 = -1;

/// For each number of nodes, the most that a feasible set can weigh. Negative if there is no such set.
pub struct WeightBounds(Vec<i64>);

impl WeightBounds {
    /// No set weighs more than the graph, or than a clique of the heaviest pair.
    pub fn new(graph: &Multigraph, sizes: &RangeInclusive<usize>) -> Self {
        let mut bounds = Self::flat(graph.totals().weight, sizes);
        for (nodes, bound) in (0i64..).zip(&mut bounds.0) {
            let clique_pairs = nodes * (nodes - 1) / 2;
            *bound = clique_pairs
                .saturating_mul(graph.heaviest_pair() as i64)
                .min(*bound);
        }
        bounds
    }

    pub fn flat(weight: u64, sizes: &RangeInclusive<usize>) -> Self {
        let mut bounds = vec![NO_SUCH_SET; sizes.end() + 1];
        for nodes in sizes.clone() {
            bounds[nodes] = weight as i64;
        }
        Self(bounds)
    }

    /// Weights are whole numbers, so each limit rounds down.
    pub fn lower_to(&mut self, certificate: &Certificate) {
        for (bound, weight) in self.0[1..].iter_mut().zip(certificate.weights()) {
            if weight.is_finite() {
                *bound = (*bound).min(weight.floor() as i64);
            }
        }
    }

    /// Records that no feasible set of these sizes is denser than `density`, or that there is none.
    pub fn close(&mut self, sizes: impl IntoIterator<Item = usize>, density: Option<Density>) {
        for nodes in sizes {
            let most = match density {
                Some(density) => {
                    (density.weight_to_beat(nodes as u64) - 1).min(i64::MAX as u128) as i64
                }
                None => NO_SUCH_SET,
            };
            self.0[nodes] = self.0[nodes].min(most);
        }
    }

    pub fn sizes(&self) -> Range<usize> {
        1..self.0.len()
    }

    fn densities(&self) -> impl Iterator<Item = Density> {
        let possible = (0..).zip(&self.0).filter(|&(_, &weight)| weight >= 0);
        possible.map(|(nodes, &weight)| Density {
            weight: weight as u64,
            nodes,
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
