//! Solves what the passes have left, and bounds the whole graph.

use super::bound::bound_from;
use super::peeling::Peeled;
use crate::graph::{Multigraph, Node, Tally};
use crate::solve::answer::Answer;
use crate::solve::density::Density;
use crate::solve::limits::Limits;
use crate::solve::method::{Algorithm, Method, solve};
use crate::solve::requirements::Requirements;

/// Solves the `rest`, which is the subgraph of `peeled.rest`, and returns the better answer for the whole graph.
pub fn finish_in_memory(
    peeled: Peeled,
    rest: Option<Multigraph>,
    totals: &Tally,
    requirements: &Requirements,
    method: Method,
    limits: &Limits,
) -> Answer {
    let least_edges = requirements.least_edges(method.count);
    let loads = peeled.loads.iter().map(|&load| load as f64).collect();
    let mut bound = bound_from(loads, &[], totals, requirements.min_nodes).density();
    let mut best = peeled.best;
    let mut col_approx = best.density();

    if let (Some(rest), Some(rest_nodes)) = (&rest, &peeled.rest)
        && let Ok(mut answer) = solve(rest, requirements, method, limits)
    {
        if let Some(of_rest) = answer.col_approx {
            col_approx = of_rest.max(col_approx);
        }
        // With nothing required, a set's part in the rest obeys the rest's bound, and each other node adds its load.
        let is_unconstrained = least_edges == 0 && requirements.min_nodes <= 1;
        if is_unconstrained && let Some(of_rest) = answer.upper_bound {
            bound = bound.min(Some(
                of_rest.max(heaviest_dropped_load(&peeled.loads, rest_nodes)),
            ));
        }
        if answer.density() >= best.density() {
            answer.renumber(rest_nodes);
            best = answer;
        }
    }
    let upper_bound = if method.algorithm == Algorithm::Refine {
        bound.max(Some(best.density()))
    } else {
        None
    };
    Answer {
        col_approx: Some(col_approx),
        upper_bound,
        ..best
    }
}

fn heaviest_dropped_load(loads: &[u64], rest: &[Node]) -> Density {
    let dropped = (0..)
        .zip(loads)
        .filter(|(node, _)| rest.binary_search(node).is_err());
    Density::of_one_node(dropped.map(|(_, &load)| load).max().unwrap_or(0))
}
