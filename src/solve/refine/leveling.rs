//! Splits the value of each pair between its ends so that the nodes' loads are as level as they can be.
//!
//! This is coordinate descent on the sum of squared loads, whose minimum gives the tightest bound for
//! every size at once (Danisch, Chan and Sozio, 2017).

use std::cell::Cell;

use rayon::prelude::*;

use super::blocks::{Blocks, Class, Pair, Parts, Span};
use super::schedule::{Block, for_each_block};
use crate::graph::{Multigraph, Node, prefetch};
use crate::solve::constraints::Constraints;

/// A thread's share of the pairs must outweigh starting it, and its table of classes.
const MIN_PAIRS_PER_TASK: usize = 1 << 17;
const MIN_PAIRS_PER_CLASS: usize = 64;
/// Blocks differ in size, so the threads even out only if each has several tasks.
const TASKS_PER_THREAD: usize = 4;
/// In a cache line.
const LOADS_PER_LINE: usize = 8;
/// Keeps a band around a threshold of zero from having no width.
const SMALLEST_THRESHOLD: f64 = 1e-9;

/// The pairs among a working set of nodes, which are numbered by their positions in `nodes`.
pub struct Leveling {
    pub nodes: Vec<Node>,
    pub loads: Vec<f64>,
    /// These four are as in [`Blocks`].
    pairs: Vec<Pair>,
    parts: Parts,
    spans: Vec<Span>,
    classes: Vec<Class>,
    /// Of each class, in the last sweep.
    values: Vec<f64>,
}

impl Leveling {
    /// `nodes` must be sorted.
    pub fn new(
        graph: &Multigraph,
        constraints: &Constraints,
        nodes: Vec<Node>,
        is_large: bool,
    ) -> Self {
        let blocks = Blocks::new(graph, constraints, &nodes, is_large);
        Self {
            loads: vec![0.0; nodes.len()],
            nodes,
            pairs: blocks.pairs,
            parts: blocks.parts,
            spans: blocks.spans,
            values: vec![0.0; blocks.classes.len()],
            classes: blocks.classes,
        }
    }

    pub fn pairs(&self) -> usize {
        self.pairs.len()
    }

    /// Levels every pair once, at a value of its weight plus the `bonus` of its kind, but not below zero.
    pub fn sweep(&mut self, bonus: &[f64]) {
        let mut old_and_new_values = Vec::with_capacity(self.classes.len());
        for (value, &(weight, kind)) in self.values.iter_mut().zip(&self.classes) {
            let new = (weight + bonus[kind as usize]).max(0.0);
            old_and_new_values.push([*value, new]);
            *value = new;
        }
        self.for_each_block(|block| block.level(&old_and_new_values));
    }

    /// Sums the loads afresh, without the rounding errors that the sweeps have gathered.
    pub fn recount(&mut self) {
        self.loads.fill(0.0);
        let values = std::mem::take(&mut self.values);
        self.for_each_block(|block| block.add_up(&values));
        self.values = values;
    }

    fn for_each_block(&mut self, visit: impl Fn(Block) + Sync) {
        for_each_block(
            self.parts,
            &self.spans,
            &mut self.pairs,
            &mut self.loads,
            visit,
        );
    }

    /// The edges toward each constraint among the nodes whose load is above `threshold`.
    ///
    /// Nodes within a `band` around it, which is a share of it, are taken in part. Otherwise the counts would jump,
    /// and the prices never settle.
    pub fn edges_above(&self, constraints: &Constraints, threshold: f64, band: f64) -> Vec<f64> {
        // The extent to which a node is taken is a byte. The cast stops at its ends, and the threshold is its middle.
        const EXTENTS: f64 = 256.0;
        let width = band * threshold.max(SMALLEST_THRESHOLD);
        let extent = |load: &f64| (EXTENTS / 2.0 + EXTENTS * (load - threshold) / width) as u8;
        let taken: Vec<u8> = (self.loads.par_iter().with_min_len(MIN_PAIRS_PER_TASK))
            .map(extent)
            .collect();

        let mut edges = vec![0.0; constraints.on_edges.len()];
        for (class, extent) in self.extent_by_class(&taken).into_iter().enumerate() {
            for &(constraint, amount) in constraints.contributions(self.classes[class].1) {
                // A higher price on a cap changes nothing for a pair that is already worthless.
                if self.values[class] > 0.0 || !constraints.on_edges[constraint].is_capped() {
                    edges[constraint] += extent as f64 / f64::from(u8::MAX) * amount as f64;
                }
            }
        }
        edges
    }

    /// A pair is taken as far as both its ends are. The sums are whole, so the threads leave no trace in them.
    fn extent_by_class(&self, taken: &[u8]) -> Vec<u64> {
        let sum = |pieces: &[&[Pair]]| {
            let mut by_class = vec![0; self.classes.len()];
            for &piece in pieces {
                for &Pair {
                    ends: [a, b],
                    class,
                    ..
                } in piece
                {
                    by_class[class as usize] += u64::from(taken[a as usize].min(taken[b as usize]));
                }
            }
            by_class
        };
        let pieces: Vec<&[Pair]> = (self.spans.iter())
            .flat_map(|span| self.pairs[span.counted.clone()].chunks(MIN_PAIRS_PER_TASK))
            .collect();
        let pairs: usize = pieces.iter().map(|piece| piece.len()).sum();
        let least_pairs = MIN_PAIRS_PER_TASK.max(MIN_PAIRS_PER_CLASS * self.classes.len());
        let tasks = (pairs / least_pairs).min(TASKS_PER_THREAD * rayon::current_num_threads());
        if tasks <= 1 {
            return sum(&pieces);
        }
        let add = |a: Vec<u64>, b: Vec<u64>| a.into_iter().zip(b).map(|(a, b)| a + b).collect();
        pieces
            .par_chunks(pieces.len().div_ceil(tasks))
            .map(sum)
            .reduce_with(add)
            .unwrap_or_default()
    }
}

impl Block<'_> {
    /// Visits each pair with the loads of its two ends.
    #[inline(always)]
    fn for_each_pair(self, visit: impl Fn(&mut Pair, &Cell<f64>, &Cell<f64>)) {
        let first_loads = Cell::from_mut(self.first_loads).as_slice_of_cells();
        let second_loads = match self.second_loads {
            [] => first_loads,
            other => Cell::from_mut(other).as_slice_of_cells(),
        };
        // Loads are fetched several times as fast in order, which pays if the pairs need most of them.
        if self.pairs.len() * LOADS_PER_LINE >= second_loads.len() {
            for at in (0..second_loads.len()).step_by(LOADS_PER_LINE) {
                prefetch(second_loads, at);
            }
        }
        let within_part = (1 << self.bits) - 1;
        for pair in self.pairs {
            let [first, second] = pair.ends.map(|end| end as usize & within_part);
            visit(pair, &first_loads[first], &second_loads[second]);
        }
    }

    fn level(self, old_and_new_values: &[[f64; 2]]) {
        self.for_each_pair(|pair, first, second| {
            let [old_value, value] = old_and_new_values[pair.class as usize];
            // The two loads without this pair, and the share that would make them equal.
            let rest_of_first = first.get() - f64::from(pair.share);
            let rest_of_second = second.get() - (old_value - f64::from(pair.share));
            let equalizing = 0.5 * (rest_of_second - rest_of_first + value);
            // Comparisons in this form compile to single instructions, unlike `clamp`.
            let share = if equalizing > 0.0 { equalizing } else { 0.0 };
            pair.share = (if share < value { share } else { value }) as f32;
            first.set(rest_of_first + f64::from(pair.share));
            second.set(rest_of_second + (value - f64::from(pair.share)));
        });
    }

    fn add_up(self, values: &[f64]) {
        self.for_each_pair(|pair, first, second| {
            let value = values[pair.class as usize];
            let share = f64::from(pair.share).min(value);
            first.set(first.get() + share);
            second.set(second.get() + (value - share));
        });
    }
}
