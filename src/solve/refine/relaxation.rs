//! The solution of the relaxed problem: the nodes of heaviest load, as many as give the highest bound.

use rayon::prelude::*;

use super::bound::{Load, sort_heaviest_first};
use super::leveling::Leveling;
use super::prices::Prices;
use crate::graph::{Node, NodeSet, RankedSet};
use crate::solve::constraints::Constraints;

/// Far finer than the band around the threshold in which nodes count in part.
const THRESHOLD_PRECISION: f64 = 1e-5;
/// It takes about five. Each costs a hundredth of a sort.
const MOST_THRESHOLD_STEPS: usize = 30;
const LOADS_PER_TASK: usize = 1 << 16;
/// Each addition to one sum would wait for the last.
const SUMS_AT_ONCE: usize = 8;

pub struct Relaxation {
    /// Of the working set, the heaviest first.
    pub loads: Vec<Load>,
    /// How many of them the solution takes.
    pub size: usize,
    /// The load at which a node starts to be worth taking.
    pub threshold: f64,
}

impl Relaxation {
    pub fn new(leveling: &Leveling, constraints: &Constraints, prices: &Prices) -> Self {
        let mut loads: Vec<Load> = leveling
            .loads
            .iter()
            .copied()
            .zip(leveling.nodes.iter().copied())
            .collect();
        sort_heaviest_first(&mut loads);
        let mut weight = -prices.costs(&constraints.on_edges).iter().sum::<f64>();
        let mut size = loads.len();
        let mut density = f64::NEG_INFINITY;
        for (nodes, (load, _)) in (1..).zip(&loads) {
            weight += load;
            if constraints.sizes.contains(&nodes) && weight / nodes as f64 >= density {
                size = nodes;
                density = weight / nodes as f64;
            }
        }
        // The density is the threshold, unless a limit on the size holds the solution away from it.
        let lightest_taken = loads[size - 1].0;
        let heaviest_left = loads.get(size).map_or(0.0, |&(load, _)| load);
        Self {
            size,
            threshold: density.min(lightest_taken).max(heaviest_left),
            loads,
        }
    }

    /// The same, for a copy of the working set.
    pub fn within(mut self, working: &RankedSet) -> Self {
        for (_, node) in &mut self.loads {
            *node = working.position(*node);
        }
        self
    }

    /// In the order of their numbers, in which their links are read from front to back.
    pub fn nodes(&self, graph_nodes: usize) -> Vec<Node> {
        NodeSet::new(graph_nodes, &self.ranked_nodes()).members()
    }

    pub fn ranked_nodes(&self) -> Vec<Node> {
        self.loads.iter().map(|&(_, node)| node).collect()
    }
}

/// The threshold of [`Relaxation::new`], without sorting all the loads. `guess` is the last one, or zero.
pub fn quick_threshold(
    leveling: &Leveling,
    constraints: &Constraints,
    prices: &Prices,
    guess: f64,
) -> f64 {
    let cost = prices.costs(&constraints.on_edges).iter().sum();
    let (threshold, nodes) = threshold_of(&leveling.loads, cost, guess);
    if constraints.sizes.contains(&nodes) {
        return threshold;
    }
    let size = nodes
        .max(*constraints.sizes.start())
        .min(*constraints.sizes.end());
    if !(1..leveling.loads.len()).contains(&size) {
        return Relaxation::new(leveling, constraints, prices).threshold;
    }
    // The density falls on both sides of its peak, so the solution has the nearest size that is allowed.
    let mut loads = leveling.loads.clone();
    let (taken, &mut heaviest_left, _) = loads.select_nth_unstable_by(size, |a, b| b.total_cmp(a));
    let density = (taken.iter().sum::<f64>() - cost) / size as f64;
    let lightest_taken = taken.iter().copied().fold(f64::INFINITY, f64::min);
    density.min(lightest_taken).max(heaviest_left)
}

/// The highest density that any number of the `loads` have once the `cost` is paid, and that number.
///
/// It is the density of the nodes whose load is above it, so that is taken again and again (Dinkelbach, 1967).
pub fn threshold_of(loads: &[f64], cost: f64, guess: f64) -> (f64, usize) {
    let mut threshold = guess;
    let mut taken = 0;
    for step in 0..MOST_THRESHOLD_STEPS {
        let (nodes, weight) = loads_from(loads, threshold);
        if nodes == 0 && step == 0 {
            threshold = f64::NEG_INFINITY;
            continue;
        }
        if nodes == 0 {
            // The mean of equal loads was rounded up.
            break;
        }
        let density = (weight - cost) / nodes as f64;
        let is_settled = (density - threshold).abs() <= THRESHOLD_PRECISION * density.abs();
        threshold = density;
        taken = nodes;
        if is_settled {
            break;
        }
    }
    (threshold, taken)
}

/// The count and the sum of the loads of at least `threshold`. The tasks are fixed, so the threads leave no trace.
fn loads_from(loads: &[f64], threshold: f64) -> (usize, f64) {
    let of_task = |loads: &[f64]| {
        let mut count = 0;
        let mut sums = [0.0; SUMS_AT_ONCE];
        let mut add = |loads: &[f64]| {
            for (sum, &load) in sums.iter_mut().zip(loads) {
                count += usize::from(load >= threshold);
                *sum += if load >= threshold { load } else { 0.0 };
            }
        };
        let (rows, rest) = loads.as_chunks::<SUMS_AT_ONCE>();
        for row in rows {
            add(row);
        }
        add(rest);
        (count, sums.iter().sum::<f64>())
    };
    let (counts, sums): (Vec<usize>, Vec<f64>) =
        loads.par_chunks(LOADS_PER_TASK).map(of_task).unzip();
    (counts.iter().sum(), sums.iter().sum())
}
