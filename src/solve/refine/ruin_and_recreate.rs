//! Ruin and recreate (Schrimpf et al., 2000): take a part out of a feasible set, repair it greedily by slightly
//! different prices, and keep the result unless it is thinner.
//!
//! It can trade one whole cluster that supplies a color for another, which single flips cannot. That is what serves
//! many rare colors well.

use fastrand::Rng;

use super::prices::Prices;
use super::relaxation::Relaxation;
use super::repair::{Scoring, repair};
use super::search::Search;
use super::selection::Selection;
use crate::graph::Node;
use crate::solve::limits::Limits;

/// The links that one call may visit: about a tenth of a second, and less on a small graph, which needs no more.
const MAX_WORK: u64 = 20_000_000;
const MAX_WORK_PER_PAIR: u64 = 300;
/// An attempt passes over all nodes about this often, to copy the set and to climb.
const WORK_PER_NODE: u64 = 4;
/// One attempt in this many starts from the relaxation, so that the search does not stay near one set.
const ATTEMPTS_PER_RESTART: u32 = 3;
/// A restart takes the nodes above the threshold times a factor from this range. Most are on the high side, which
/// leaves the doubtful nodes to the repair.
const LOWEST_THRESHOLD_FACTOR: f64 = 0.98;
const THRESHOLD_FACTOR_RANGE: f64 = 0.12;
/// A ruin removes up to this share of all supporting nodes.
const MAX_SHARE_OF_ALL: f64 = 0.5;
/// Or it removes those of one constraint. Above one, this makes half of such ruins take them all.
const MAX_SHARE_OF_ONE_CONSTRAINT: f64 = 2.0;
/// A minimum whose price is zero is still worth this share of a mean edge, or the repair would never meet it.
const LEAST_PRICE: f64 = 0.1;
/// Each price is scaled by this plus a random number under one.
const LOWEST_PRICE_FACTOR: f64 = 0.5;
/// The repair's lookahead is drawn from this range, mostly from its low end.
const LEAST_LOOKAHEAD: f64 = 0.001;
const LOOKAHEAD_RANGE: f64 = 0.3;

pub fn ruin_and_recreate(
    search: &mut Search,
    relaxation: &Relaxation,
    prices: &Prices,
    seed: u64,
    limits: &Limits,
) {
    let graph = search.graph;
    let constraints = search.constraints;
    let Some(best) = &search.best else { return };
    if constraints
        .on_edges
        .iter()
        .all(|constraint| constraint.least == 0)
    {
        return;
    }
    let ranked = relaxation.ranked_nodes();
    let candidates = relaxation.nodes(graph.len());
    let bonus = prices.bonus(constraints);
    let mut random = Rng::with_seed(seed);
    let mut work = MAX_WORK.min(MAX_WORK_PER_PAIR * graph.totals().pairs);
    let mut current = Selection::new(graph, constraints, &best.members);
    while work > 0 && !limits.time_is_up() {
        work = work.saturating_sub(WORK_PER_NODE * graph.len() as u64 + best.tally.pairs);
        let mut set = if random.u32(..ATTEMPTS_PER_RESTART) == 0 {
            // Counting a new set from nothing is one quick pass over the graph.
            work = work.saturating_sub(graph.totals().pairs / 2);
            Selection::new(
                graph,
                constraints,
                &ranked[..restart_size(relaxation, &mut random)],
            )
        } else {
            ruin(&current, &mut random)
        };
        let scoring = random_scoring(prices, current.density().value(), &mut random);
        repair(&mut set, &candidates, &scoring, &mut work);
        if set.is_feasible() {
            set.hill_climb(&bonus);
            if set.density() >= current.density() {
                current = set;
            }
        }
    }
    search.offer(current.members());
}

fn restart_size(relaxation: &Relaxation, random: &mut Rng) -> usize {
    let threshold =
        relaxation.threshold * (LOWEST_THRESHOLD_FACTOR + THRESHOLD_FACTOR_RANGE * random.f64());
    relaxation
        .loads
        .partition_point(|&(load, _)| load > threshold)
}

/// Removes some supporting nodes: those that thin the set, and are in it only for its minimums.
fn ruin<'a>(set: &Selection<'a>, random: &mut Rng) -> Selection<'a> {
    let only_for = if random.bool() {
        Some(random.usize(..set.constraints.on_edges.len()))
    } else {
        None
    };
    let share = random.f64()
        * if only_for.is_some() {
            MAX_SHARE_OF_ONE_CONSTRAINT
        } else {
            MAX_SHARE_OF_ALL
        };
    let is_targeted = |node: Node| match only_for {
        Some(wanted) => set
            .contributions(node)
            .any(|(constraint, _)| constraint == wanted),
        None => true,
    };
    let density = set.density().value();
    let mut ruined = set.clone();
    for node in set.members() {
        let is_supporting = (set.degrees[node as usize] as f64) < density;
        if is_supporting && random.f64() < share && is_targeted(node) {
            ruined.flip(node);
        }
    }
    ruined
}

fn random_scoring(prices: &Prices, density: f64, random: &mut Rng) -> Scoring {
    let mut edge_values = Vec::new();
    for price in &prices.prices {
        let value = price.max(0.0) + LEAST_PRICE * prices.mean_edge_weight;
        edge_values.push(value * (LOWEST_PRICE_FACTOR + random.f64()));
    }
    let lookahead = LEAST_LOOKAHEAD + LOOKAHEAD_RANGE * random.f64().powi(2);
    Scoring {
        edge_values,
        lookahead,
        density,
    }
}
