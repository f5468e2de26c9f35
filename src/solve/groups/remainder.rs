//! The graph that the groups so far have left.

use crate::graph::{Multigraph, Node};
use crate::solve::answer::{Answer, NoAnswer};
use crate::solve::limits::Limits;
use crate::solve::method::{Algorithm, Method, solve_with};
use crate::solve::refine::Effort;
use crate::solve::requirements::Requirements;

#[derive(Clone)]
pub struct Remainder<'a> {
    pub graph: &'a Multigraph,
    pub requirements: &'a Requirements,
    pub method: Method,
    pub limits: &'a Limits,
    is_taken: Vec<bool>,
}

impl<'a> Remainder<'a> {
    pub fn new(
        graph: &'a Multigraph,
        requirements: &'a Requirements,
        method: Method,
        limits: &'a Limits,
    ) -> Self {
        Self {
            graph,
            requirements,
            method,
            limits,
            is_taken: vec![false; graph.len()],
        }
    }

    pub fn remove(&mut self, nodes: &[Node]) {
        for &node in nodes {
            self.is_taken[node as usize] = true;
        }
    }

    pub fn is_taken(&self, node: Node) -> bool {
        self.is_taken[node as usize]
    }

    pub fn nodes(&self) -> Vec<Node> {
        self.graph.nodes_where(|node| !self.is_taken(node))
    }

    /// Of the `nodes` that are left. A clone of the whole graph shares its arrays.
    pub fn subgraph(&self, nodes: &[Node]) -> Multigraph {
        if nodes.len() == self.graph.len() {
            self.graph.clone()
        } else {
            self.graph.induced(nodes)
        }
    }

    /// Runs the algorithm on a copy of what is left. Only the first group is sought once the time is up.
    pub fn search_in_full(&self) -> Result<Answer, NoAnswer> {
        let nodes = self.nodes();
        let is_first = nodes.len() == self.graph.len();
        if !is_first && self.limits.time_is_up() {
            return Err(NoAnswer::OutOfTime);
        }
        let rest = &self.subgraph(&nodes);
        if rest.totals().pairs == 0 {
            return Err(NoAnswer::Infeasible);
        }
        let effort = match Effort::for_graph(self.graph, self.limits) {
            Effort::Large if !is_first => Effort::Further,
            effort => effort,
        };
        let mut answer = solve_with(rest, self.requirements, self.method, effort, self.limits)?;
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
