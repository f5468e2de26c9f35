//! Several node-disjoint groups: find one, remove its nodes, and look again.

#[cfg(test)]
mod tests;

use super::answer::{Answer, NoAnswer};
use super::deadline::Deadline;
use super::method::{Algorithm, Method, solve};
use super::requirements::Requirements;
use crate::graph::{Multigraph, Node};

/// Up to `most` groups, each bounded within the graph that the earlier ones left.
/// If there are fewer, the reason that the search for the next one gave comes with them.
pub fn groups(
    graph: &Multigraph,
    requirements: &Requirements,
    method: Method,
    most: usize,
    deadline: &Deadline,
) -> (Vec<Answer>, Option<NoAnswer>) {
    let mut groups: Vec<Answer> = Vec::new();
    let mut left: Vec<Node> = graph.nodes().collect();
    while groups.len() < most {
        let is_first = groups.is_empty();
        let rest = if is_first {
            graph
        } else {
            &graph.induced(&left)
        };
        if rest.totals().pairs == 0 {
            return (groups, Some(NoAnswer::Infeasible));
        }
        let mut answer = match solve(rest, requirements, method, deadline) {
            Ok(answer) => answer,
            Err(reason) => return (groups, Some(reason)),
        };
        // Nodes with no pair between them are no further group.
        if answer.tally.pairs == 0 && !is_first {
            let is_left_open = method.algorithm == Algorithm::Exact && !answer.is_optimal();
            return (
                groups,
                Some(if is_left_open {
                    NoAnswer::LeftOpen
                } else {
                    NoAnswer::NotFound
                }),
            );
        }
        answer.renumber(&left);
        let is_taken = graph.flags(&answer.members);
        left.retain(|&node| !is_taken[node as usize]);
        groups.push(answer);
    }
    (groups, None)
}
