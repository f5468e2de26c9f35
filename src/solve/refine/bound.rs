//! Proved limits on the weight of a feasible set, by Lagrangian duality.
//!
//! Give each constraint a price, add the prices of its edges to each pair's weight, and split that value between
//! the pair's ends in any way. The pairs inside a set put all their value on the set's own nodes, so a
//! feasible set of k nodes weighs at most the k largest loads, less what the constraints cost at those prices.

use std::cmp::Reverse;
use std::ops::{Range, RangeInclusive};

use crate::graph::{Multigraph, Node};
use crate::solve::density::Density;
use crate::solve::paper::Peeling;
use crate::sort::{sort_by_key, sort_key};

/// For a certificate that lists every node.
pub const NO_FLOOR: f64 = f64::NEG_INFINITY;

/// The value that a node carries, and the node.
pub type Load = (f64, Node);

/// Upper limits on the float operations behind one sum of loads: for each node, for each price, and besides.
const OPERATIONS_PER_LOAD: usize = 2;
const OPERATIONS_PER_PRICE: usize = 4;
const OTHER_OPERATIONS: usize = 16;
/// The order of equal loads changes no bound, so it is worth no time on a larger graph.
const MOST_LOADS_SORTED_BY_NODE: usize = 200_000;

/// Loads for all nodes, under some prices and some split.
pub struct Certificate {
    /// The heaviest first.
    pub loads: Vec<Load>,
    /// The number of further nodes, and a load that none of them exceeds.
    light_nodes: usize,
    floor: f64,
    /// The cost of the minimums, less that of the caps.
    cost: f64,
    /// The sum of both costs, which sizes the rounding error.
    gross_cost: f64,
    /// Above the relative error that all the float operations behind one sum can add up to.
    error: f64,
}

pub fn sort_heaviest_first(loads: &mut [Load]) {
    sort_by_key(loads, heaviest_first);
}

pub fn heaviest_first(&(load, node): &Load) -> (Reverse<i64>, Node) {
    (Reverse(sort_key(load)), node)
}

impl Certificate {
    /// `costs` holds each price times its constraint's limit, which is negative for a cap.
    pub fn new(loads: Vec<Load>, costs: &[f64]) -> Self {
        let nodes = loads.len();
        Self::above(NO_FLOOR, loads, nodes, costs)
    }

    /// Lists only the `loads` above a `floor`, which stands for those of all the graph's other `nodes`.
    pub fn above(
        floor: f64,
        loads: impl IntoIterator<Item = Load>,
        nodes: usize,
        costs: &[f64],
    ) -> Self {
        // Given a vector, this reuses its memory.
        let mut loads: Vec<Load> = loads.into_iter().filter(|load| load.0 > floor).collect();
        if loads.len() > MOST_LOADS_SORTED_BY_NODE {
            // They have few values, and this sort takes equal ones together.
            loads.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
        } else {
            sort_heaviest_first(&mut loads);
        }
        let operations =
            OPERATIONS_PER_LOAD * nodes + OPERATIONS_PER_PRICE * costs.len() + OTHER_OPERATIONS;
        Self {
            light_nodes: nodes - loads.len(),
            floor,
            loads,
            cost: costs.iter().sum(),
            gross_cost: costs.iter().map(|cost| cost.abs()).sum(),
            error: 2.0 * operations as f64 * f64::EPSILON,
        }
    }

    /// Peeling gives each pair to the end that leaves first.
    pub fn of_peeling(peeling: &Peeling, floor: f64) -> Self {
        let loads = peeling.loads.iter().map(|&load| load as f64);
        let loads = loads.zip(peeling.ranking.nodes.iter().copied());
        Self::above(floor, loads, peeling.loads.len(), &[])
    }

    /// Puts the light nodes among the `loads` too.
    pub fn list_all(&mut self, graph: &Multigraph) {
        let listed: Vec<Node> = self.loads.iter().map(|&(_, node)| node).collect();
        let is_listed = graph.flags(&listed);
        let light = graph.nodes().filter(|&node| !is_listed[node as usize]);
        self.loads.extend(light.map(|node| (self.floor, node)));
        self.light_nodes = 0;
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
        let light = std::iter::repeat_n(self.floor, self.light_nodes);
        let loads = self.loads.iter().map(|&(load, _)| load).chain(light);
        loads.map(move |load| {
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
                if nodes > self.loads.len() && highest >= self.floor {
                    break;
                }
            }
        }
        highest
    }
}

/// Stands for the weight of a size that no feasible set has.
const NO_SUCH_SET: i64 = -1;

pub struct WeightBounds {
    /// For each number of nodes, the most that a feasible set can weigh. Negative if there is no such set.
    weights: Vec<i64>,
    /// The highest of their densities, which is asked for far more often than it changes.
    density: Option<Density>,
}

impl WeightBounds {
    /// No set weighs more than the graph, or than a clique of the heaviest pair.
    pub fn new(graph: &Multigraph, sizes: &RangeInclusive<usize>) -> Self {
        Self::by_size(sizes, |nodes| {
            let clique_pairs = nodes * (nodes - 1) / 2;
            (clique_pairs.saturating_mul(graph.heaviest_pair())).min(graph.totals().weight)
        })
    }

    pub fn flat(weight: u64, sizes: &RangeInclusive<usize>) -> Self {
        Self::by_size(sizes, |_| weight)
    }

    fn by_size(sizes: &RangeInclusive<usize>, weight: impl Fn(u64) -> u64) -> Self {
        let mut weights = vec![NO_SUCH_SET; sizes.end() + 1];
        for nodes in sizes.clone() {
            weights[nodes] = weight(nodes as u64) as i64;
        }
        Self::of(weights)
    }

    fn of(weights: Vec<i64>) -> Self {
        Self {
            density: densities(&weights).max(),
            weights,
        }
    }

    /// The same bounds, for a subgraph of this many nodes.
    pub fn up_to(&self, nodes: usize) -> Self {
        Self::of(self.weights[..self.weights.len().min(nodes + 1)].to_vec())
    }

    /// Weights are whole numbers, so each limit rounds down.
    pub fn lower_to(&mut self, certificate: &Certificate) {
        for (bound, weight) in self.weights[1..].iter_mut().zip(certificate.weights()) {
            if weight.is_finite() {
                // The cast rounds toward zero.
                *bound = (*bound).min(if weight < 0.0 {
                    NO_SUCH_SET
                } else {
                    weight as i64
                });
            }
        }
        self.density = densities(&self.weights).max();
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
            self.weights[nodes] = self.weights[nodes].min(most);
        }
        self.density = densities(&self.weights).max();
    }

    pub fn sizes(&self) -> Range<usize> {
        1..self.weights.len()
    }

    /// `None` if it is proved that no set is feasible.
    pub fn density(&self) -> Option<Density> {
        self.density
    }

    /// The sizes at which a set might still beat `best`.
    pub fn open_sizes(&self, best: Option<Density>) -> Vec<usize> {
        densities(&self.weights)
            .filter(|&density| Some(density) > best)
            .map(|density| density.nodes as usize)
            .collect()
    }
}

fn densities(weights: &[i64]) -> impl Iterator<Item = Density> {
    let possible = (0..).zip(weights).filter(|&(_, &weight)| weight >= 0);
    possible.map(|(nodes, &weight)| Density {
        weight: weight as u64,
        nodes,
    })
}
