//! The search for one group, with all the work that it can use.

use std::collections::BTreeSet;

use super::explorer::Explorer;
use super::starts::Starts;
use crate::graph::{Multigraph, Node};
use crate::solve::candidate::{Candidate, Shape};
use crate::solve::constraints::Constraints;
use crate::solve::density::Density;
use crate::solve::limits::Limits;
use crate::solve::paper::Peeling;
use crate::solve::rings::RingQueue;

/// A small graph has few sets to try, and gets no more than this.
const WORK_PER_PAIR: u64 = 50_000;
/// Growing gets a quarter of the work, polishing another, and varying the rest.
const WORK_OVER_STAGE: u64 = 4;
/// More grown sets than this would never be polished.
const MOST_GROWN: usize = 2000;
/// A set is passed over if at least this share of its members are in sets that have been polished.
const MOST_SHARED: f64 = 0.8;
/// Varying starts with this many sets, and drops the worse half at each stage.
const FINALISTS: usize = 8;

/// The best feasible set that the search finds. It also varies the `known` sets, which must have the `shape`, and stops
/// early at a set as dense as the `bound`.
pub fn best_small_group(
    graph: &Multigraph,
    constraints: &Constraints,
    shape: Shape,
    peeling: &Peeling,
    known: Vec<Vec<Node>>,
    bound: Option<Density>,
    limits: &Limits,
) -> Option<Candidate> {
    let pairs = graph.totals().pairs;
    let full_work = limits.thresholds.growth_work(pairs);
    let work = full_work.min(WORK_PER_PAIR * pairs);
    let mut explorer = Explorer::new(
        graph,
        constraints,
        shape,
        Starts::new(graph, constraints, peeling, full_work),
        limits,
    );
    let grown = grow_all(&mut explorer, work / WORK_OVER_STAGE);
    let mut finalists: Vec<Candidate> = known
        .into_iter()
        .map(|members| Candidate::new(graph, constraints, members))
        .collect();
    finalists.extend(polish_distinct(
        &mut explorer,
        grown,
        work / WORK_OVER_STAGE,
    ));

    if constraints.limit_size() {
        let feasible = finalists.iter().filter(|set| set.is_feasible(constraints));
        let bar = feasible
            .map(Candidate::density)
            .max()
            .map_or(0.0, Density::value);
        let ring = RingQueue::new(graph, constraints, peeling, bar, limits).densest_above(bar);
        finalists.extend(ring.map(|ring| explorer.complete(ring)));
    }

    let mut count = FINALISTS;
    let stages = u64::from(FINALISTS.ilog2() + 1);
    let work_per_stage = work
        .saturating_sub(explorer.work())
        .max(work / WORK_OVER_STAGE)
        / stages;
    while count > 0 {
        keep_best(&mut finalists, count, constraints);
        let work_per_set = work_per_stage / finalists.len().max(1) as u64;
        for set in &mut finalists {
            improve(&mut explorer, set, work_per_set, bound);
            if reaches(set, bound, constraints) {
                return Some(set.clone());
            }
        }
        count /= 2;
    }
    finalists.pop().filter(|set| set.is_feasible(constraints))
}

/// Varies the set again and again, and moves on to each variant that is no worse.
pub fn improve(explorer: &mut Explorer, set: &mut Candidate, work: u64, bound: Option<Density>) {
    let constraints = explorer.constraints;
    let end = explorer.work() + work;
    while explorer.work() < end
        && !reaches(set, bound, constraints)
        && !explorer.limits.time_is_up()
    {
        let variant = explorer.vary(set);
        if variant.standing(constraints) >= set.standing(constraints) {
            *set = variant;
        }
    }
}

fn reaches(set: &Candidate, bound: Option<Density>, constraints: &Constraints) -> bool {
    set.is_feasible(constraints) && bound.is_some_and(|bound| set.density() >= bound)
}

fn keep_best(sets: &mut Vec<Candidate>, count: usize, constraints: &Constraints) {
    sets.sort_by_cached_key(|set| {
        (
            std::cmp::Reverse(set.standing(constraints)),
            set.members.clone(),
        )
    });
    sets.dedup_by(|a, b| a.members == b.members);
    sets.truncate(count);
}

/// The sets of most merit first.
fn grow_all(explorer: &mut Explorer, work: u64) -> Vec<Candidate> {
    let constraints = explorer.constraints;
    let trim = |grown: &mut Vec<(f64, Candidate)>| {
        grown.sort_by(|a, b| b.0.total_cmp(&a.0));
        grown.truncate(MOST_GROWN);
    };
    let mut grown = Vec::new();
    for rank in 0..explorer.starts.ranked.len() {
        let set = explorer.grow(explorer.starts.ranked[rank]);
        grown.push((set.merit(constraints), set));
        if grown.len() == 2 * MOST_GROWN {
            trim(&mut grown);
        }
        if explorer.work() >= work || explorer.limits.time_is_up() {
            break;
        }
    }
    trim(&mut grown);
    grown.into_iter().map(|(_, set)| set).collect()
}

pub fn is_mostly_within(set: &Candidate, nodes: &BTreeSet<Node>) -> bool {
    let shared = set.members.iter().filter(|node| nodes.contains(node));
    shared.count() as f64 >= MOST_SHARED * set.members.len() as f64
}

/// Polishes in order, and spends its work on different places in the graph.
fn polish_distinct(explorer: &mut Explorer, sets: Vec<Candidate>, work: u64) -> Vec<Candidate> {
    let end = explorer.work() + work;
    let mut covered = BTreeSet::new();
    let mut polished = Vec::new();
    for set in sets {
        if explorer.work() < end && !is_mostly_within(&set, &covered) {
            covered.extend(set.members.iter().copied());
            polished.push(explorer.polish(set));
        } else if set.is_feasible(explorer.constraints) && polished.len() < MOST_GROWN {
            polished.push(set);
        }
    }
    polished
}
