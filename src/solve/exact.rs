//! The optimum, proved: `refine` first, then an integer program for each size that its bound leaves open.

use super::ilp::{self, MAX_MODEL_PAIRS, Scope, Verdict};
use super::peel::peel;
use super::refine::refine;
use super::search::Search;
use super::{Answer, Deadline, Demands, NoAnswer};
use crate::graph::Multigraph;

/// How many sets that tie within the solver's tolerance are ruled out, one by one, before a size is left open.
const MAX_REJECTED: usize = 64;

pub fn exact(graph: &Multigraph, demands: &Demands, least_edges: u64, deadline: &Deadline) -> Result<Answer, NoAnswer> {
    let mut search = refine(graph, demands, least_edges, deadline);
    let is_plain = demands.quotas.is_empty() && *demands.sizes.start() <= 2 && !demands.have_caps();
    if is_plain && !search.is_proved() && !deadline.passed() {
        search.cut(&peel(graph), u64::MAX, u64::MAX, deadline);
    }
    prove(search, deadline)
}

/// Closes every size that `search` has left open.
pub fn prove(mut search: Search, deadline: &Deadline) -> Result<Answer, NoAnswer> {
    let mut sizes = search.ceilings.open_sizes(search.density());
    // Sizes near the best set's are the likeliest to beat it, which then closes others.
    let near = search.best.as_ref().map_or(0, |best| best.members.len());
    sizes.sort_by_key(|&size| size.abs_diff(near));
    for &size in &sizes {
        if deadline.passed() {
            return search.into_answer();
        }
        let pairs = scope(&search, size).pairs(search.graph);
        if pairs > MAX_MODEL_PAIRS {
            return Err(NoAnswer::ModelTooLarge(pairs));
        }
    }
    for size in sizes {
        settle(&mut search, size, deadline);
    }
    search.into_answer()
}

fn scope(search: &Search, size: usize) -> Scope {
    let weight = search.density().map_or(0, |best| best.to_beat(size as u64) as u64);
    Scope::new(&search.certificate, size, weight)
}

/// Solves until no set of this size beats the best. Only the solver's "infeasible" counts as proof.
fn settle(search: &mut Search, size: usize, deadline: &Deadline) {
    let mut rejected = Vec::new();
    while search.ceilings.open_sizes(search.density()).contains(&size)
        && rejected.len() < MAX_REJECTED
        && !deadline.passed()
    {
        match ilp::solve(search.graph, search.demands, &scope(search, size), &rejected, deadline.left()) {
            Verdict::Found(members) if search.offer(members.clone()) => rejected.clear(),
            Verdict::Found(members) => rejected.push(members),
            Verdict::NoSuchSet => search.ceilings.close([size], search.density()),
            Verdict::Unknown => {
                deadline.passed();
                return;
            }
        }
    }
}
