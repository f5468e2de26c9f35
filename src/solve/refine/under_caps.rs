//! What `refine` adds when there is a cap.

use super::bound::{Certificate, NO_FLOOR, WeightBounds};
use super::search::Search;
use super::size_bound::size_certificate;
use crate::graph::{Multigraph, Node};
use crate::solve::candidate::{Candidate, Shape};
use crate::solve::constraints::Constraints;
use crate::solve::density::Density;
use crate::solve::growth::best_small_group;
use crate::solve::limits::Limits;
use crate::solve::paper::Peeling;

/// The pairs that the bound on size may visit: about a second's worth.
const SIZE_BOUND_WORK: u64 = 100_000_000;

pub fn lower_bounds(search: &mut Search, limits: &Limits) {
    if let Some(certificate) = certificate(search, limits) {
        search.add_certificate(certificate);
    }
}

pub fn grow_from_many_starts(search: &mut Search, peeling: &Peeling, limits: &Limits) {
    if let Some(found) = grown(search, peeling, limits) {
        search.offer(found.members);
    }
}

/// In a large graph the bound is seldom tight enough to end the search early, so the search does not wait for it.
pub fn bound_and_grow_side_by_side(search: &mut Search, peeling: &Peeling, limits: &Limits) {
    let (found, certificate) = rayon::join(
        || grown(search, peeling, limits),
        || certificate(search, limits),
    );
    if let Some(certificate) = certificate {
        search.add_certificate(certificate);
    }
    if let Some(found) = found {
        search.offer(found.members);
    }
}

fn certificate(search: &Search, limits: &Limits) -> Option<Certificate> {
    (search.constraints.limit_size() && !limits.time_is_up())
        .then(|| size_certificate(search.graph, search.constraints, SIZE_BOUND_WORK, limits))
}

fn grown(search: &Search, peeling: &Peeling, limits: &Limits) -> Option<Candidate> {
    let known = search.best.iter().map(|best| best.members.clone());
    best_small_group(
        search.graph,
        search.constraints,
        Shape::default(),
        peeling,
        known.collect(),
        search.bounds.density(),
        limits,
    )
}

/// A bound for far less than a search costs: about `work` visits of pairs. It covers only the sets that hold the
/// `seed`, if there is one, and is `None` if none of them is feasible.
pub fn quick_bound(
    graph: &Multigraph,
    constraints: &Constraints,
    peeling: &Peeling,
    seed: Option<Node>,
    work: u64,
    limits: &Limits,
) -> Option<Density> {
    let mut bounds = WeightBounds::new(graph, &constraints.sizes);
    for certificate in [
        Certificate::of_peeling(peeling, NO_FLOOR),
        size_certificate(graph, constraints, work, limits),
    ] {
        bounds.lower_to(&match seed {
            Some(seed) => certificate.holding(seed),
            None => certificate,
        });
    }
    bounds.density()
}
