//! Many small groups: they come from a queue for as long as it has any. The first gets a full search, unless the graph
//! is large.
//!
//! A bound on what some groups left also holds for what more groups leave. So it is proved anew only now and then,
//! beside the search for the groups that it will serve.

use std::cmp::Reverse;

use super::remainder::Remainder;
use crate::graph::{Multigraph, Node};
use crate::solve::answer::{Answer, NoAnswer};
use crate::solve::constraints::Constraints;
use crate::solve::density::Density;
use crate::solve::leads::GroupQueue;
use crate::solve::paper::{Peeling, peel, peel_roughly};
use crate::solve::refine::quick_bound;
use crate::solve::requirements::Requirements;

/// The bound is proved anew once the groups have grown by a factor. That takes a copy of the graph, so the factor
/// follows its pairs.
fn growth_between_bounds(pairs: u64) -> f64 {
    match pairs {
        ..20_000 => 1.3,
        20_000..1_000_000 => 3.0,
        1_000_000.. => 8.0,
    }
}

/// The pairs that one of those bounds may visit: about a tenth of a second's worth.
const BOUND_WORK: u64 = 15_000_000;

pub fn groups(
    mut remainder: Remainder,
    most: usize,
    on_found: &(dyn Fn() + Sync),
) -> (Vec<Answer>, Option<NoAnswer>) {
    let Remainder {
        graph,
        requirements,
        method,
        deadline,
        ..
    } = remainder;
    let Some(constraints) = Constraints::new(graph, requirements, method.count) else {
        return (Vec::new(), Some(NoAnswer::Infeasible));
    };
    let growth = growth_between_bounds(graph.totals().pairs);
    let totals = graph.totals();
    let level = graph
        .is_large()
        .then(|| totals.weight.div_ceil(totals.nodes));
    let peeling = level.map_or_else(|| peel(graph), |level| peel_roughly(graph, level));
    let mut queue = GroupQueue::new(
        graph,
        &constraints,
        &peeling,
        requirements.connected,
        deadline,
    );
    let core = level.map(|level| Core::new(&peeling, level));
    drop(peeling);
    let mut groups: Vec<Answer> = Vec::new();
    let mut bound = None;
    // In a large graph, a full search would cost more than all the other groups.
    let first_queued = if graph.is_large() { 0 } else { 1 };
    let mut next_bound_at = first_queued;
    while groups.len() < most {
        let to_bound = (groups.len() == next_bound_at).then(|| remainder.clone());
        if to_bound.is_some() {
            next_bound_at = (next_bound_at.max(1) as f64 * growth).ceil() as usize;
        }
        let stretch_end = next_bound_at.min(most);
        let wanted = if groups.len() < first_queued {
            0
        } else {
            stretch_end - groups.len()
        };
        let (queued, proved) = rayon::join(
            || take_queued(&mut queue, &mut remainder, wanted, on_found),
            || match &core {
                Some(core) => Some(core.bound_on(&to_bound?)),
                None => bound_on(&to_bound?),
            },
        );
        bound = proved.into_iter().chain(bound).min();
        groups.extend(queued.into_iter().map(|answer| Answer {
            upper_bound: bound,
            ..answer
        }));
        if groups.len() == stretch_end {
            continue;
        }
        let mut answer = match remainder.search_in_full() {
            Ok(answer) => answer,
            Err(reason) => return (densest_first(groups), Some(reason)),
        };
        bound = answer.upper_bound.into_iter().chain(bound).min();
        answer.upper_bound = bound;
        remainder.remove(&answer.members);
        queue.take(&answer.members);
        groups.push(answer);
        on_found();
    }
    (densest_first(groups), None)
}

/// Up to `most` groups, and fewer if the queue runs dry.
fn take_queued(
    queue: &mut GroupQueue,
    remainder: &mut Remainder,
    most: usize,
    on_found: &(dyn Fn() + Sync),
) -> Vec<Answer> {
    let mut groups = Vec::new();
    while groups.len() < most
        && let Some(members) = queue.next_group(|| remainder.nodes())
    {
        remainder.remove(&members);
        queue.take(&members);
        groups.push(Answer::new(remainder.graph, members));
        on_found();
    }
    groups
}

/// `None` if no set of what is left is feasible.
fn bound_on(remainder: &Remainder) -> Option<Density> {
    let rest = remainder.subgraph(&remainder.nodes());
    bound_within(&rest, remainder.requirements, remainder)
}

fn bound_within(
    graph: &Multigraph,
    requirements: &Requirements,
    remainder: &Remainder,
) -> Option<Density> {
    let constraints = Constraints::new(graph, requirements, remainder.method.count)?;
    let deadline = remainder.deadline;
    quick_bound(
        graph,
        &constraints,
        &peel(graph),
        None,
        BOUND_WORK,
        deadline,
    )
}

/// The nodes of a large graph that have a degree above some level among themselves.
pub(super) struct Core {
    /// Sorted.
    nodes: Vec<Node>,
    level: u64,
}

impl Core {
    pub(super) fn new(peeling: &Peeling, level: u64) -> Self {
        let mut nodes = peeling.core(|load| load > level).to_vec();
        nodes.sort_unstable();
        Self { nodes, level }
    }

    /// A node outside the core adds no more than the level to any set. So only a set's part in the core needs a bound,
    /// and of the requirements that part keeps only the limit on size.
    pub(super) fn bound_on(&self, remainder: &Remainder) -> Density {
        let mut nodes = self.nodes.clone();
        nodes.retain(|&node| !remainder.is_taken(node));
        let size_alone = Requirements {
            max_nodes: remainder.requirements.max_nodes,
            ..Requirements::none(remainder.graph.totals().colors.len())
        };
        let of_core = bound_within(&remainder.subgraph(&nodes), &size_alone, remainder);
        let of_others = Density::of_one_node(self.level);
        of_core.map_or(of_others, |bound| bound.max(of_others))
    }
}

/// A group that moves ahead of others takes the bound of the earliest of them, whose graph still held them all.
fn densest_first(groups: Vec<Answer>) -> Vec<Answer> {
    let mut numbered: Vec<(usize, Answer)> = groups.into_iter().enumerate().collect();
    numbered.sort_by_key(|(_, answer)| Reverse(answer.density()));
    let mut earliest = (usize::MAX, None);
    for (number, answer) in numbered.iter_mut().rev() {
        earliest = earliest.min((*number, answer.upper_bound));
        answer.upper_bound = earliest.1;
    }
    numbered.into_iter().map(|(_, answer)| answer).collect()
}
