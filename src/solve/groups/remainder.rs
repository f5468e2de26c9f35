//! The graph that the groups so far have left.

use crate::graph::{Multigraph, Node};
use crate::solve::answer::{Answer, NoAnswer};
use crate::solve::deadline::Deadline;
use crate::solve::method::{Algorithm, Method, solve};
use crate::solve::requirements::Requirements;

pub struct Remainder<'a> {
    pub graph: &'a Multigraph,
    pub requirements: &'a Requirements,
    pub method: Method,
    pub deadline: &'a Deadline,
    is_taken: Vec<bool>,
}

impl<'a> Remainder<'a> {
    pub fn new(
        graph: &'a Multigraph,
        requirements: &'a Requirements,
        method: Method,
        deadline: &'a Deadline,
    ) -> Self {
        Self {
            graph,
            requirements,
            method,
            deadline,
            is_taken: vec![false; graph.len()],
        }
    }

    pub fn remove(&mut self, nodes: &[Node]) {
        for &node in nodes {
            self.is_taken[node as usize] = true;
        }
    }

    pub fn nodes(&self) -> Vec<Node> {
        self.graph
            .nodes()
            .filter(|&node| !self.is_taken[node as usize])
            .collect()
    }

    /// Runs the algorithm on a copy of what is left.
    pub fn search_in_full(&self) -> Result<Answer, NoAnswer> {
        let nodes = self.nodes();
        let is_first = nodes.len() == self.graph.len();
        let rest = if is_first {
            self.graph
        } else {
            &self.graph.induced(&nodes)
        };
        if rest.totals().pairs == 0 {
            return Err(NoAnswer::Infeasible);
        }
        let mut answer = solve(rest, self.requirements, self.method, self.deadline)?;
        // Nodes with no pair between them are no further group.
        if answer.tally.pairs == 0 && !is_first {
            let is_left_open = self.method.algorithm == Algorithm::Exact && !answer.is_optimal();
            return Err(if is_left_open {
                NoAnswer::LeftOpen
            } else {
                NoAnswer::NotFound
            });
        }
        answer.renumber(&nodes);
        Ok(answer)
    }
}
