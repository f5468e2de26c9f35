//! The graph that the groups so far have left.

use crate::graph::{Multigraph, Node};
use crate::solve::answer::{Answer, NoAnswer};
use crate::solve::leads::connected;
use crate::solve::limits::Limits;
use crate::solve::method::{Algorithm, Method, solve};
use crate::solve::plan::Plan;
use crate::solve::requirements::Requirements;

#[derive(Clone)]
pub struct Remainder<'a> {
    pub graph: &'a Multigraph,
    pub requirements: &'a Requirements,
    pub method: Method,
    pub plan: Plan,
    pub limits: &'a Limits,
    is_taken: Vec<bool>,
}

impl<'a> Remainder<'a> {
    pub fn new(
        graph: &'a Multigraph,
        requirements: &'a Requirements,
        method: Method,
        plan: Plan,
        limits: &'a Limits,
    ) -> Self {
        Self {
            graph,
            requirements,
            method,
            plan,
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
        let has_pair =
            |&node: &Node| (self.graph.links(node)).any(|link| !self.is_taken(link.node));
        if !nodes.iter().any(has_pair) {
            return Err(NoAnswer::Infeasible);
        }
        let (requirements, method, limits) = (self.requirements, self.method, self.limits);
        let answer = if requirements.connected {
            connected(self.graph, &nodes, requirements, method.count, limits)?
        } else {
            let effort = if is_first {
                self.plan.first_effort
            } else {
                self.plan.further_effort
            };
            let mut answer = solve(&self.subgraph(&nodes), requirements, method, effort, limits)?;
            answer.renumber(&nodes);
            answer
        };
        // Nodes with no pair between them are no further group.
        if answer.tally.pairs == 0 && !is_first {
            let is_left_open = self.method.algorithm == Algorithm::Exact && !answer.is_optimal();
            return Err(if is_left_open {
                NoAnswer::LeftOpen
            } else {
                NoAnswer::NotFound
            });
        }
        Ok(answer)
    }
}
