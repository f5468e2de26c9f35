//! Bounds on every group of a stored graph, also on those that lie outside the part that was searched.
//!
//! Each bound splits every pair between its two ends, and is then read off the nodes' loads. [`crate::solve::refine`] has
//! the linear program behind that. The splits are:
//!
//! | Split | Passes | Good for |
//! |---|---|---|
//! | Peeling's: a pair goes to the end that is dropped first | None | Large groups |
//! | Half to each end, where a node counts only its `max_nodes - 1` heaviest pairs | 1 | Small groups |
//! | By proportional response, with prices on the minimums | Up to 16 | Large groups under minimums |
//!
//! No split can be kept for each pair. So proportional response (Wu and Zhang, 2007) gives each node v a *split factor*
//! f(v), and v carries the share f(v) / (f(u) + f(v)) of its pair with u. After each pass, the factor of a node with a high
//! load is lowered, which levels the loads. Every pass gives a true bound.

use std::cmp::Reverse;

use super::peeling::Peeled;
use super::remainder::Remainder;
use super::room::Room;
use super::shares::Shares;
use crate::error::Result;
use crate::graph::{Node, NodeSet, Slab};
use crate::solve::density::Density;
use crate::solve::limits::Limits;
use crate::solve::refine::{Certificate, Prices, WeightBounds, threshold_of};
use crate::solve::requirements::Requirements;
use crate::sort::keep_lowest;

/// Passes go on while the bound is more than this share above the answer.
const GOOD_ENOUGH_GAP: f64 = 0.08;
/// The bound falls unevenly, so passes are given up only once several in a row have not lowered it by this share.
const LEAST_GAIN: f64 = 0.01;
const PATIENCE: usize = 3;
/// Where a minimum binds, two or three will do. Where none does, the gap falls only as one over their number.
const MOST_PASSES: usize = 16;
/// A split factor starts as this power of one over the degree, so that a hub leaves most of each pair to the other end.
const FIRST_EXPONENT: f64 = 3.0;
/// A factor is divided by this power of the node's load. A power of one is safe, and from two on the loads oscillate.
const RESPONSE_EXPONENT: f64 = 1.5;
/// A load counts as at most this many times the mean of the heaviest, or as little, so that no pass overshoots.
const MOST_IMBALANCE: f64 = 8.0;
/// The sum of two factors must stay a normal float.
const SPLIT_FACTORS: (f32, f32) = (1e-30, 1e30);
/// The moves of the prices after each pass, and their first step. They must reach a hundred times a mean edge.
const PRICE_ROUNDS: usize = 40;
const FIRST_PRICE_STEP: f64 = 0.3;
/// A node's factor, its share of weight and of one minimum, its load, its place in a certificate, and a bound for one size.
const BYTES_PER_NODE: u64 = 52;
const BYTES_PER_NODE_AND_PRICE: u64 = 8;

/// What the first two splits prove.
#[derive(Clone, Copy)]
pub struct PeelingBound {
    whole: Density,
    /// The highest load of a node outside the core. Present if a bound on the part can be used: the part holds the core,
    /// and there is no minimum, so what a group has within the core meets the requirements too.
    heaviest_outside_core: Option<Density>,
}

impl PeelingBound {
    pub fn new(
        remainder: &Remainder,
        peeled: &Peeled,
        part_holds_core: bool,
        requirements: &Requirements,
    ) -> Result<Self> {
        let halved = |&doubled: &u64| doubled as f64 / 2.0;
        let mut bounds = trivial_bounds(remainder, requirements);
        bounds.lower_to(&certificate(peeled.doubled_loads.iter().map(halved), &[]));
        if let Some(max_nodes) = requirements.max_nodes {
            let doubled_loads = heaviest_pairs(remainder, max_nodes as usize - 1)?;
            bounds.lower_to(&certificate(doubled_loads.iter().map(halved), &[]));
        }

        let in_core = NodeSet::new(remainder.graph.len(), &peeled.core);
        let outside = (0..).zip(&peeled.doubled_loads);
        let outside = outside.filter(|&(node, _)| !in_core.contains(node));
        let heaviest = outside.map(|(_, &doubled)| doubled).max().unwrap_or(0);
        let has_no_minimum = !requirements.has_minimums() && requirements.min_nodes <= 1;
        Ok(Self {
            whole: bounds.density().unwrap_or(Density::of_one_node(0)),
            heaviest_outside_core: (part_holds_core && has_no_minimum)
                .then_some(Density::of_one_node(heaviest / 2)),
        })
    }

    /// The bound on the whole remainder, given the one that the search proved for the part, if any.
    pub fn with_part(self, of_part: Option<Density>) -> Density {
        match (of_part, self.heaviest_outside_core) {
            // A set's share of the core obeys the part's bound, and each other node adds at most its load.
            (Some(of_part), Some(outside)) => self.whole.min(of_part.max(outside)),
            _ => self.whole,
        }
    }
}

/// No set of an allowed size weighs more than the whole remainder.
fn trivial_bounds(remainder: &Remainder, requirements: &Requirements) -> WeightBounds {
    let totals = &remainder.totals;
    let most = totals.nodes.min(requirements.max_nodes.unwrap_or(u64::MAX));
    let sizes = requirements.min_nodes.max(1) as usize..=most as usize;
    WeightBounds::flat(totals.weight, &sizes)
}

/// `costs` holds each price times its minimum.
fn certificate(loads: impl Iterator<Item = f64>, costs: &[f64]) -> Certificate {
    let loads: Vec<_> = loads
        .enumerate()
        .map(|(node, load)| (load, node as Node))
        .collect();
    Certificate::new(loads, costs)
}

/// For each node, the weight of its heaviest pairs, up to this many.
fn heaviest_pairs(remainder: &Remainder, most: usize) -> Result<Vec<u64>> {
    let heaviest = |slab: &Slab, node: Node| {
        let links = slab
            .links(node)
            .filter(|link| remainder.nodes.contains(link.node));
        let mut weights: Vec<u64> = links.map(|link| link.weight).collect();
        keep_lowest(&mut weights, most, |&weight| Reverse(weight));
        weights.iter().sum()
    };
    let mut sums = vec![0; remainder.graph.len()];
    (remainder.graph).update_nodes(&remainder.nodes, &mut sums, heaviest)?;
    Ok(sums)
}

/// Lowers the `known` bound toward the `density` of a feasible set, by proportional response.
pub fn bound_by_prices(
    remainder: &Remainder,
    requirements: &Requirements,
    density: Density,
    known: Density,
    room: Room,
    limits: &Limits,
) -> Result<Density> {
    let is_loose = |bound: Density| bound.value() > (1.0 + GOOD_ENOUGH_GAP) * density.value();
    let mut bound = known.max(density);
    if !is_loose(bound) {
        return Ok(bound);
    }
    let nodes = remainder.graph.len();
    let further_prices =
        room.beside(BYTES_PER_NODE, nodes) / (BYTES_PER_NODE_AND_PRICE * nodes as u64);
    let mut shares = Shares::new(remainder, requirements, 1 + further_prices as usize);
    let mut factors = first_split_factors(remainder);
    let mut prices = Prices::of(&remainder.totals, shares.minimums.len());
    let mut to_beat = f64::INFINITY;
    let mut passes_without_gain = 0;
    for _ in 0..MOST_PASSES {
        if !is_loose(bound) || passes_without_gain == PATIENCE || limits.time_is_up() {
            break;
        }
        shares.split_pairs(remainder, &factors)?;
        let threshold = tune_prices(&shares, &mut prices);
        let loads = shares.loads(&prices.prices);
        respond(&mut factors, &loads, threshold);

        let proof = certificate(loads.into_iter(), &prices.costs(&shares.minimums));
        let mut bounds = trivial_bounds(remainder, requirements);
        bounds.lower_to(&proof);
        let proved = bounds.density().unwrap_or(density).max(density);
        tracing::debug!(bound = proved.value(), "split the pairs");
        bound = bound.min(proved);
        passes_without_gain += 1;
        if proved.value() < to_beat {
            to_beat = (1.0 - LEAST_GAIN) * proved.value();
            passes_without_gain = 0;
        }
    }
    Ok(bound)
}

fn first_split_factors(remainder: &Remainder) -> Vec<f32> {
    let totals = &remainder.totals;
    let mean_degree = 2.0 * totals.weight.max(1) as f64 / totals.nodes as f64;
    let factor = |&degree: &u64| (mean_degree / degree.max(1) as f64).powf(FIRST_EXPONENT);
    let degrees = remainder.graph.degrees();
    degrees.iter().map(factor).map(in_range).collect()
}

fn in_range(factor: f64) -> f32 {
    (factor as f32).clamp(SPLIT_FACTORS.0, SPLIT_FACTORS.1)
}

/// Leaves the prices that gave the lowest bound, and returns that bound.
fn tune_prices(shares: &Shares, prices: &mut Prices) -> f64 {
    let rounds = if shares.minimums.is_empty() {
        1
    } else {
        PRICE_ROUNDS
    };
    prices.restart_steps(FIRST_PRICE_STEP);
    let mut threshold = 0.0;
    let mut lowest = f64::INFINITY;
    let mut best_prices = prices.prices.clone();
    for _ in 0..rounds {
        let loads = shares.loads(&prices.prices);
        let cost = prices.costs(&shares.minimums).iter().sum();
        (threshold, _) = threshold_of(&loads, cost, threshold);
        if threshold < lowest {
            lowest = threshold;
            best_prices.clone_from(&prices.prices);
        }
        prices.adjust(&shares.minimums, &shares.edges_from(&loads, threshold));
    }
    prices.prices = best_prices;
    lowest
}

fn respond(factors: &mut [f32], loads: &[f64], threshold: f64) {
    let threshold = threshold.max(f64::MIN_POSITIVE);
    for (factor, load) in factors.iter_mut().zip(loads) {
        let imbalance = (load / threshold).clamp(1.0 / MOST_IMBALANCE, MOST_IMBALANCE);
        *factor = in_range(f64::from(*factor) / imbalance.powf(RESPONSE_EXPONENT));
    }
}
