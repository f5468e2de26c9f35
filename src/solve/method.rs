//! The choice of algorithm.

use super::answer::{Answer, NoAnswer};
use super::constraints::Constraints;
use super::deadline::Deadline;
use super::density::Density;
use super::exact::exact;
use super::paper::{col_approx, heuristic, multilayer, peel};
use super::refine::refine;
use super::requirements::Requirements;
use crate::graph::{Count, Multigraph};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Algorithm {
    #[default]
    Refine,
    ColApprox,
    Heuristic,
    Exact,
    Multilayer,
}

#[derive(Clone, Copy, Debug)]
pub struct Method {
    pub algorithm: Algorithm,
    /// How the graph's edges were counted, which says whether one edge can serve several colors.
    pub count: Count,
    /// For `Multilayer`: how much each further color is worth.
    pub beta: f64,
}

/// The densest set of nodes that meets the requirements. Only `Refine` and `Exact` may be given caps.
pub fn solve(
    graph: &Multigraph,
    requirements: &Requirements,
    method: Method,
    deadline: &Deadline,
) -> Result<Answer, NoAnswer> {
    let constraints =
        Constraints::new(graph, requirements, method.count).ok_or(NoAnswer::Infeasible)?;
    match method.algorithm {
        Algorithm::ColApprox => {
            let answer = Answer::new(graph, col_approx(graph, &constraints, &peel(graph)));
            Ok(Answer {
                col_approx: Some(answer.density()),
                ..answer
            })
        }
        Algorithm::Heuristic => {
            let peeling = peel(graph);
            let for_comparison = graph.tally(&col_approx(graph, &constraints, &peeling));
            let answer = Answer::new(graph, heuristic(graph, &constraints, &peeling));
            Ok(Answer {
                col_approx: Some(Density::of(&for_comparison)),
                ..answer
            })
        }
        Algorithm::Refine => refine(graph, &constraints, deadline).into_answer(),
        Algorithm::Exact => exact(graph, &constraints, deadline),
        Algorithm::Multilayer => Ok(multilayer(graph, method.beta, deadline)),
    }
}
