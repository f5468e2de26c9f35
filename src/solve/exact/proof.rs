//! Closes the sizes at which a better set might exist, one at a time.

use super::model::{self, Verdict};
use super::scope::{Decision, Scope};
use crate::graph::{Multigraph, Node};
use crate::solve::answer::{Answer, NoAnswer};
use crate::solve::constraints::Constraints;
use crate::solve::limits::Limits;
use crate::solve::paper::peel;
use crate::solve::refine::{Effort, Search, refine};

/// The most pairs between free nodes that are worth giving to the solver. A model near this size can take hours.
pub const MAX_MODEL_PAIRS: usize = 10_000;
/// How many sets that tie within the solver's tolerance are ruled out, one by one, before a size is left open.
const MAX_REJECTED: usize = 64;

pub fn exact(
    graph: &Multigraph,
    constraints: &Constraints,
    limits: &Limits,
) -> Result<Answer, NoAnswer> {
    let mut search = refine(graph, constraints, Effort::for_graph(graph, limits), limits);
    // Any set with a pair has two nodes, so a minimum of two is none.
    let is_unconstrained = constraints.on_edges.is_empty()
        && *constraints.sizes.start() <= 2
        && !constraints.have_caps();
    if is_unconstrained && !search.is_proved() && !limits.time_is_up() {
        search.try_min_cut(&peel(graph), u64::MAX, u64::MAX, limits);
    }
    match prove(search, limits) {
        Err(NoAnswer::NotFound) => Err(NoAnswer::LeftOpen),
        result => result,
    }
}

/// Closes the sizes that `search` has left open. If it cannot close them all, the answer is not optimal.
pub fn prove(mut search: Search, limits: &Limits) -> Result<Answer, NoAnswer> {
    let mut sizes = search.open_sizes();
    search.certificate.list_all(search.graph);
    // Sizes near the best set's are the likeliest to beat it, which then closes others.
    let near = search.best.as_ref().map_or(0, |best| best.members.len());
    sizes.sort_by_key(|&size| size.abs_diff(near));
    for &size in &sizes {
        if limits.time_is_up() {
            return search.into_answer();
        }
        let pairs = scope(&search, size).pairs(search.graph);
        if pairs > MAX_MODEL_PAIRS {
            return Err(NoAnswer::ModelTooLarge(pairs));
        }
    }
    for size in sizes {
        settle(&mut search, size, limits);
    }
    search.into_answer()
}

fn scope(search: &Search, size: usize) -> Scope {
    let weight = search
        .density()
        .map_or(0, |best| best.weight_to_beat(size as u64) as u64);
    Scope::new(&search.certificate, size, weight)
}

/// Solves until no set of this size beats the best. Only the solver's "infeasible" counts as proof.
///
/// The solver cannot see light pairs beside heavy ones, and then returns sets that only tie. Each of those splits
/// the search in two, with and without the set's heaviest node. Pairs between decided nodes leave the model, so
/// the lighter ones come into view.
fn settle(search: &mut Search, size: usize, limits: &Limits) {
    let mut branches: Vec<Vec<Decision>> = vec![Vec::new()];
    let mut rejected = Vec::new();
    while let Some(decisions) = branches.pop() {
        let is_open = search.open_sizes().contains(&size);
        if !is_open || rejected.len() >= MAX_REJECTED || limits.time_is_up() {
            return;
        }
        let Some(scope) = scope(search, size).narrowed(&decisions) else {
            continue;
        };
        if let Some(members) = scope.only_set() {
            search.offer(members);
            continue;
        }
        match model::solve(
            search.graph,
            search.constraints,
            &scope,
            &rejected,
            limits.time_left(),
        ) {
            Verdict::Found(members) if search.offer(members.clone()) => {
                rejected.clear();
                branches.push(decisions);
            }
            Verdict::Found(members) => {
                let Some(node) = heaviest_free_member(search.graph, &scope, &members) else {
                    return;
                };
                rejected.push(members);
                for decision in [Decision::Out(node), Decision::In(node)] {
                    branches.push([&decisions[..], &[decision]].concat());
                }
            }
            Verdict::NoSuchSet => {}
            Verdict::Unknown => {
                // Notes whether it was time that ran out.
                limits.time_is_up();
                return;
            }
        }
    }
    search.bounds.close([size], search.density());
}

/// Of the `members` that the scope leaves undecided, the one with the most weight within them.
fn heaviest_free_member(graph: &Multigraph, scope: &Scope, members: &[Node]) -> Option<Node> {
    let inside = graph.flags(members);
    let weight_within = |node: Node| -> u64 {
        graph
            .links(node)
            .filter(|link| inside[link.node as usize])
            .map(|link| link.weight)
            .sum()
    };
    scope
        .free
        .iter()
        .copied()
        .filter(|&node| inside[node as usize])
        .max_by_key(|&node| weight_within(node))
}
