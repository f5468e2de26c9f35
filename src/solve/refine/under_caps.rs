//! What `refine` adds when there is a cap.

use super::bound::{Certificate, WeightBounds};
use super::search::Search;
use super::size_bound::size_certificate;
use crate::graph::{Multigraph, Node};
use crate::solve::candidate::Shape;
use crate::solve::constraints::Constraints;
use crate::solve::deadline::Deadline;
use crate::solve::density::Density;
use crate::solve::growth::best_small_group;
use crate::solve::paper::Peeling;

/// The pairs that the bound on size may visit: about a second's worth.
const SIZE_BOUND_WORK: u64 = 100_000_000;

pub fn lower_bounds(search: &mut Search, deadline: &Deadline) {
    if search.constraints.limit_size() && !deadline.passed() {
        let certificate =
            size_certificate(search.graph, search.constraints, SIZE_BOUND_WORK, deadline);
        search.add_certificate(certificate);
    }
}

pub fn grow_from_many_starts(search: &mut Search, peeling: &Peeling, deadline: &Deadline) {
    let known = search
        .best
        .iter()
        .map(|best| best.members.clone())
        .collect();
    let bound = search.bounds.density();
    if let Some(found) = best_small_group(
        search.graph,
        search.constraints,
        Shape::default(),
        peeling,
        known,
        bound,
        deadline,
    ) {
        search.offer(found.members);
    }
}

/// A bound for far less than a search costs: about `work` visits of pairs. It covers only the sets that hold the `seed`,
/// if there is one, and is `None` if none of them is feasible.
pub fn quick_bound(
    graph: &Multigraph,
    constraints: &Constraints,
    peeling: &Peeling,
    seed: Option<Node>,
    work: u64,
    deadline: &Deadline,
) -> Option<Density> {
    let mut bounds = WeightBounds::new(graph, &constraints.sizes);
    for certificate in [
        Certificate::of_peeling(peeling),
        size_certificate(graph, constraints, work, deadline),
    ] {
        bounds.lower_to(&match seed {
            Some(seed) => certificate.holding(seed),
            None => certificate,
        });
    }
    bounds.density()
}
