//! Several node-disjoint groups: find one, remove its nodes, and look again.

use super::{Algorithm, Answer, Deadline, Method, NoAnswer, Requirements, solve};
use crate::graph::{Multigraph, Node};

/// Up to `most` groups, each bounded within the graph that the earlier ones left.
/// If there are fewer, the reason that the search for the next one gave comes with them.
pub fn groups(
    graph: &Multigraph,
    needs: &Requirements,
    method: Method,
    most: usize,
    deadline: &Deadline,
) -> (Vec<Answer>, Option<NoAnswer>) {
    let mut groups: Vec<Answer> = Vec::new();
    let mut left: Vec<Node> = graph.nodes().collect();
    while groups.len() < most {
        let rest = (!groups.is_empty()).then(|| graph.induced(&left));
        let rest = rest.as_ref().unwrap_or(graph);
        if rest.totals().pairs == 0 {
            return (groups, Some(NoAnswer::Infeasible));
        }
        let mut answer = match solve(rest, needs, method, deadline) {
            Ok(answer) if answer.tally.pairs > 0 || groups.is_empty() => answer,
            Ok(answer) if method.algorithm == Algorithm::Exact && !answer.is_optimal() => {
                return (groups, Some(NoAnswer::LeftOpen));
            }
            Ok(_) => return (groups, Some(NoAnswer::NotFound)),
            Err(reason) => return (groups, Some(reason)),
        };
        answer
            .members
            .iter_mut()
            .for_each(|member| *member = left[*member as usize]);
        let taken = graph.flags(&answer.members);
        left.retain(|&node| !taken[node as usize]);
        groups.push(answer);
    }
    (groups, None)
}
