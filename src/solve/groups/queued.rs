//! Many small groups: the first by a full search, and the others from a queue for as long as it has any.
//!
//! A bound on what some groups left also holds for what more groups leave. So it is proved anew only now and then.

use std::cmp::Reverse;

use super::remainder::Remainder;
use crate::solve::answer::{Answer, NoAnswer};
use crate::solve::constraints::Constraints;
use crate::solve::density::Density;
use crate::solve::leads::GroupQueue;
use crate::solve::paper::peel;
use crate::solve::refine::quick_bound;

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
    on_found: &dyn Fn(),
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
    let mut queue = GroupQueue::new(graph, &constraints, requirements.connected, deadline);
    let mut groups: Vec<Answer> = Vec::new();
    let mut bound = None;
    let mut next_bound_at = 1;
    while groups.len() < most {
        if groups.len() == next_bound_at {
            bound = bound.min(bound_on(&remainder));
            next_bound_at = (next_bound_at as f64 * growth).ceil() as usize;
        }
        let queued = if groups.is_empty() {
            None
        } else {
            queue.next_group(|| remainder.nodes())
        };
        let mut answer = match queued {
            Some(members) => Answer::new(graph, members),
            None => match remainder.search_in_full() {
                Ok(answer) => answer,
                Err(reason) => return (densest_first(groups), Some(reason)),
            },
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

/// `None` if no set of what is left is feasible.
fn bound_on(remainder: &Remainder) -> Option<Density> {
    let rest = remainder.graph.induced(&remainder.nodes());
    let constraints = Constraints::new(&rest, remainder.requirements, remainder.method.count)?;
    quick_bound(
        &rest,
        &constraints,
        &peel(&rest),
        None,
        BOUND_WORK,
        remainder.deadline,
    )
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
