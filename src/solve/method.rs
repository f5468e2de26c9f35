//! The choice of algorithm.

use super::answer::{Answer, NoAnswer};
use super::constraints::Constraints;
use super::density::Density;
use super::exact::exact;
use super::limits::Limits;
use super::paper::{col_approx, heuristic, multilayer, peel_for};
use super::refine::{Effort, refine};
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

/// The densest set of nodes that meets the requirements, connected or not. Only `Refine` and `Exact` may be given caps,
/// and only `Refine` heeds the `effort`.
pub fn solve(
    graph: &Multigraph,
    requirements: &Requirements,
    method: Method,
    effort: Effort,
    limits: &Limits,
) -> Result<Answer, NoAnswer> {
    let constraints =
        Constraints::new(graph, requirements, method.count).ok_or(NoAnswer::Infeasible)?;
    match method.algorithm {
        Algorithm::ColApprox => {
            let peeling = peel_for(graph, &constraints, limits);
            let answer = Answer::new(graph, col_approx(graph, &constraints, &peeling));
            Ok(Answer {
                is_plain_densest: answer.members.len() == peeling.densest_prefix(1).len()
                    && constraints.are_met_by(&graph.tally(peeling.densest_prefix(1))),
                col_approx: Some(answer.density()),
                ..answer
            })
        }
        Algorithm::Heuristic => {
            let peeling = peel_for(graph, &constraints, limits);
            let for_comparison = graph.tally(&col_approx(graph, &constraints, &peeling));
            let answer = Answer::new(graph, heuristic(graph, &constraints, &peeling));
            Ok(Answer {
                col_approx: Some(Density::of(&for_comparison)),
                ..answer
            })
        }
        Algorithm::Refine => refine(graph, &constraints, effort, limits).into_answer(),
        Algorithm::Exact => exact(graph, &constraints, limits),
        Algorithm::Multilayer => Ok(multilayer(graph, method.beta, limits)),
    }
}
