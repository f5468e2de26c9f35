//! Many small groups: they come from a queue for as long as it has any.
//!
//! A bound on what some groups left also holds for what more groups leave. So it is proved anew only now and then,
//! beside the search for the groups that it will serve.

use std::cmp::Reverse;

use super::bound::{Core, bound_on};
use super::remainder::Remainder;
use crate::graph::Multigraph;
use crate::solve::answer::{Answer, NoAnswer};
use crate::solve::constraints::Constraints;
use crate::solve::leads::GroupQueue;
use crate::solve::limits::{LeftOut, Limits};
use crate::solve::paper::{Peeling, peel, peel_roughly};
use crate::solve::plan::Search;

/// The bound is proved anew once the groups have grown by a factor. That takes a copy of the graph, so the factor
/// follows its pairs.
fn growth_between_bounds(pairs: u64) -> f64 {
    match pairs {
        ..20_000 => 1.3,
        20_000..1_000_000 => 3.0,
        1_000_000.. => 8.0,
    }
}

pub fn groups(
    mut remainder: Remainder,
    most: usize,
    on_found: &(dyn Fn() + Sync),
) -> (Vec<Answer>, Option<NoAnswer>) {
    let Remainder {
        graph,
        requirements,
        method,
        limits,
        ..
    } = remainder;
    let Some(constraints) = Constraints::new(graph, requirements, method.count) else {
        return (Vec::new(), Some(NoAnswer::Infeasible));
    };
    let growth = growth_between_bounds(graph.totals().pairs);
    let (peeling, core) = peeling_and_core(graph, limits);
    let mut queue = GroupQueue::new(
        graph,
        &constraints,
        &peeling,
        requirements.connected,
        limits,
    );
    drop(peeling);
    let mut groups: Vec<Answer> = Vec::new();
    let mut bound = None;
    let first_queued = if remainder.plan.search == Search::Queue {
        limits.leave_out(LeftOut::Relaxation);
        0
    } else {
        1
    };
    let mut next_bound_at = first_queued;
    while groups.len() < most {
        let is_bound_due = groups.len() == next_bound_at;
        let to_bound =
            (is_bound_due && (bound.is_none() || !limits.time_is_up())).then(|| remainder.clone());
        if is_bound_due {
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

/// A large graph is put in order, and later bounded, only within its core.
fn peeling_and_core(graph: &Multigraph, limits: &Limits) -> (Peeling, Option<Core>) {
    if !limits.is_large(graph) {
        return (peel(graph), None);
    }
    let level = graph.totals().weight.div_ceil(graph.totals().nodes);
    let peeling = peel_roughly(graph, level);
    let core = Core::new(&peeling, level);
    (peeling, Some(core))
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

/// A group that moves ahead of others takes the bound of the earliest of them, whose graph still held them all.
pub fn densest_first(groups: Vec<Answer>) -> Vec<Answer> {
    let mut numbered: Vec<(usize, Answer)> = groups.into_iter().enumerate().collect();
    numbered.sort_by_key(|(_, answer)| Reverse(answer.density()));
    let mut earliest = (usize::MAX, None);
    for (number, answer) in numbered.iter_mut().rev() {
        earliest = earliest.min((*number, answer.upper_bound));
        answer.upper_bound = earliest.1;
    }
    numbered.into_iter().map(|(_, answer)| answer).collect()
}
