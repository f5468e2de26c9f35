//! The bound of `refine`, for pairs that do not fit in memory. `refine`'s opening comment explains its terms.
//!
//! No split can be kept for each pair. So each node has an **appetite**, and a pass splits every pair in the ratio of
//! its ends' appetites. Dividing each appetite by the node's load then levels the loads, pass by pass. This is
//! proportional response (Wu and Zhang, 2007). Every pass gives a true bound.

use super::census::StoredPairs;
use super::shares::Shares;
use crate::error::Result;
use crate::graph::Tally;
use crate::solve::answer::Answer;
use crate::solve::density::Density;
use crate::solve::limits::Limits;
use crate::solve::refine::{Certificate, Prices, WeightBounds, threshold_of};
use crate::solve::requirements::Requirements;

/// Passes go on while the bound is more than this share above the answer.
const GOOD_ENOUGH_GAP: f64 = 0.08;
/// It falls unevenly, so they are given up only once several in a row have not lowered it by this share.
const LEAST_GAIN: f64 = 0.01;
const PATIENCE: usize = 3;
/// Where a minimum binds, two or three will do. Where none does, the gap falls only as one over their number.
const MOST_PASSES: usize = 16;
/// An appetite starts as this power of one over the degree, so that a hub leaves most of each pair to the other end.
const FIRST_SHARPNESS: f64 = 3.0;
/// Dividing by the load to the power of one is safe, and from two on the loads oscillate.
const RESPONSE: f64 = 1.5;
/// No pass changes an appetite by more than this factor, to that power.
const MOST_IMBALANCE: f64 = 8.0;
/// The sum of two appetites must stay a normal float.
const APPETITES: (f32, f32) = (1e-30, 1e30);
/// The moves of the prices after each pass, and their first step. They must reach a hundred times a mean edge.
const PRICE_ROUNDS: usize = 40;
const FIRST_PRICE_STEP: f64 = 0.3;

/// What is known of the graph without a pass.
pub struct Whole<'a> {
    pub totals: &'a Tally,
    pub degrees: &'a [u64],
    pub requirements: &'a Requirements,
    /// As many as there is memory for, and at least one.
    pub most_prices: usize,
}

/// Lowers the answer's bound, if it has one.
pub fn tighten_bound(
    answer: &mut Answer,
    pairs: &impl StoredPairs,
    whole: &Whole,
    limits: &Limits,
) -> Result<()> {
    let density = answer.density();
    let is_loose = |bound: Density| bound.value() > (1.0 + GOOD_ENOUGH_GAP) * density.value();
    let Some(mut bound) = answer.upper_bound.filter(|&bound| is_loose(bound)) else {
        return Ok(());
    };
    let mut shares = Shares::new(
        first_appetites(whole),
        whole.totals,
        whole.requirements,
        whole.most_prices,
    );
    let mut prices = Prices::of(whole.totals, shares.minimums.len());
    let mut to_beat = f64::INFINITY;
    let mut passes_without_gain = 0;
    for _ in 0..MOST_PASSES {
        if !is_loose(bound) || passes_without_gain == PATIENCE || limits.time_is_up() {
            break;
        }
        pairs.split(&mut shares)?;
        let threshold = tune_prices(&shares, &mut prices);
        let loads = shares.loads(&prices.prices);
        respond(&mut shares.appetites, &loads, threshold);
        shares.clear();

        let costs = prices.costs(&shares.minimums);
        let proved = bound_from(loads, &costs, whole.totals, whole.requirements.min_nodes);
        let proved = proved.density().unwrap_or(density).max(density);
        tracing::debug!(bound = proved.value(), "split the pairs");
        bound = bound.min(proved);
        passes_without_gain += 1;
        if proved.value() < to_beat {
            to_beat = (1.0 - LEAST_GAIN) * proved.value();
            passes_without_gain = 0;
        }
    }
    answer.upper_bound = Some(bound);
    Ok(())
}

/// What the `loads` prove. `costs` holds each price times its minimum.
pub(super) fn bound_from(
    loads: Vec<f64>,
    costs: &[f64],
    totals: &Tally,
    min_nodes: u64,
) -> WeightBounds {
    let certificate = Certificate::new(loads.into_iter().zip(0..).collect(), costs);
    let sizes = min_nodes.max(1) as usize..=totals.nodes as usize;
    let mut bounds = WeightBounds::flat(totals.weight, &sizes);
    bounds.lower_to(&certificate);
    bounds
}

fn first_appetites(whole: &Whole) -> Vec<f32> {
    let mean_degree = 2.0 * whole.totals.weight.max(1) as f64 / whole.totals.nodes as f64;
    let appetite = |&degree: &u64| (mean_degree / degree.max(1) as f64).powf(FIRST_SHARPNESS);
    whole.degrees.iter().map(appetite).map(in_range).collect()
}

fn in_range(appetite: f64) -> f32 {
    (appetite as f32).clamp(APPETITES.0, APPETITES.1)
}

/// Leaves the prices that gave the lowest bound, and returns that.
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

fn respond(appetites: &mut [f32], loads: &[f64], threshold: f64) {
    let threshold = threshold.max(f64::MIN_POSITIVE);
    for (appetite, load) in appetites.iter_mut().zip(loads) {
        let imbalance = (load / threshold).clamp(1.0 / MOST_IMBALANCE, MOST_IMBALANCE);
        *appetite = in_range(f64::from(*appetite) / imbalance.powf(RESPONSE));
    }
}
