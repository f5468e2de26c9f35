//! Which nodes a better set must hold, and which it may, so that the integer program stays small.

use crate::graph::{Multigraph, Node};
use crate::solve::refine::Certificate;

/// What one branch of the search assumes about a node.
#[derive(Clone, Copy)]
pub enum Decision {
    In(Node),
    Out(Node),
}

/// Every set of `size` nodes and `weight` or more holds the `fixed` nodes, and takes the rest from the `free` ones.
pub struct Scope {
    pub size: usize,
    pub weight: u64,
    pub fixed: Vec<Node>,
    pub free: Vec<Node>,
}

impl Scope {
    pub fn new(certificate: &Certificate, size: usize, weight: u64) -> Self {
        // Trading one of the heaviest nodes for a lighter one lowers the bound by the difference in their loads.
        let bound = certificate.weights().nth(size - 1).unwrap_or(f64::INFINITY);
        let slack = (bound - weight as f64).max(0.0);
        let loads = &certificate.loads;
        let lightest_taken = loads[size - 1].0;
        let heaviest_left = loads.get(size).map_or(f64::NEG_INFINITY, |&(load, _)| load);
        let fixed = loads.partition_point(|&(load, _)| load - heaviest_left > slack);
        let possible = loads.partition_point(|&(load, _)| lightest_taken - load <= slack);
        let nodes = |loads: &[(f64, Node)]| loads.iter().map(|&(_, node)| node).collect();
        Self {
            size,
            weight,
            fixed: nodes(&loads[..fixed]),
            free: nodes(&loads[fixed..possible]),
        }
    }

    /// The part of this scope that agrees with the `decisions`, or `None` if no set does.
    pub fn narrowed(mut self, decisions: &[Decision]) -> Option<Self> {
        for &decision in decisions {
            let (Decision::In(node) | Decision::Out(node)) = decision;
            let was_free = self.free.contains(&node);
            self.free.retain(|&other| other != node);
            match decision {
                Decision::In(_) if was_free => self.fixed.push(node),
                Decision::In(_) if !self.fixed.contains(&node) => return None,
                Decision::Out(_) if self.fixed.contains(&node) => return None,
                _ => {}
            }
        }
        let sizes = self.fixed.len()..=self.fixed.len() + self.free.len();
        sizes.contains(&self.size).then_some(self)
    }

    /// The one set in this scope, if there is nothing left to choose.
    pub fn only_set(&self) -> Option<Vec<Node>> {
        if self.size == self.fixed.len() {
            Some(self.fixed.clone())
        } else if self.size == self.fixed.len() + self.free.len() {
            Some([&self.fixed[..], &self.free[..]].concat())
        } else {
            None
        }
    }

    /// The size of the model, in pairs between free nodes. It is no less than their number.
    pub fn pairs(&self, graph: &Multigraph) -> usize {
        (graph.tally(&self.free).pairs as usize).max(self.free.len())
    }
}
