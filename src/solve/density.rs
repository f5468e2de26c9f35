//! The objective.

use std::cmp::Ordering;

use crate::graph::Tally;

/// Weight over nodes, compared exactly.
#[derive(Clone, Copy, Debug)]
pub struct Density {
    pub weight: u64,
    pub nodes: u64,
}

impl Density {
    pub fn of(tally: &Tally) -> Self {
        Self {
            weight: tally.weight,
            nodes: tally.nodes.max(1),
        }
    }

    /// A node's degree, in a form that can be compared with a set's density.
    pub fn of_one_node(degree: u64) -> Self {
        Self {
            weight: degree,
            nodes: 1,
        }
    }

    pub fn value(self) -> f64 {
        self.weight as f64 / self.nodes as f64
    }

    /// The least weight that makes `nodes` nodes denser than this.
    pub fn weight_to_beat(self, nodes: u64) -> u128 {
        u128::from(self.weight) * u128::from(nodes) / u128::from(self.nodes) + 1
    }
}

impl Ord for Density {
    fn cmp(&self, other: &Self) -> Ordering {
        let own = u128::from(self.weight) * u128::from(other.nodes);
        own.cmp(&(u128::from(other.weight) * u128::from(self.nodes)))
    }
}

impl PartialOrd for Density {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Density {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Density {}

/// The length of the densest prefix that has `fewest` nodes or more, from the weight that each node adds. The shortest
/// wins a tie.
pub fn densest_length(weights: impl Iterator<Item = u64>, fewest: usize) -> Option<usize> {
    let mut densest: Option<Density> = None;
    let mut weight = 0;
    for (nodes, added) in (1..).zip(weights) {
        weight += added;
        let density = Some(Density { weight, nodes });
        if nodes >= fewest as u64 && density > densest {
            densest = density;
        }
    }
    densest.map(|density| density.nodes as usize)
}
