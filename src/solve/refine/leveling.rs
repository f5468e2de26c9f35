//! Splits the value of each pair between its ends so that the nodes' loads are as level as they can be.
//!
//! This is coordinate descent on the sum of squared loads, whose minimum gives the tightest bound for
//! every size at once (Danisch, Chan and Sozio, 2017).

use rayon::prelude::*;

use crate::graph::{ABSENT, Kind, Multigraph, Node};
use crate::solve::constraints::Constraints;

/// A node's pairs are spread this far apart in the list, so that the processor can work on several pairs at once.
const LANES: usize = 8;
/// A thread's share of the pairs must outweigh starting it, and its table of classes.
const MIN_PAIRS_PER_TASK: usize = 1 << 17;
const MIN_PAIRS_PER_CLASS: usize = 64;
/// Keeps a band around a threshold of zero from having no width.
const SMALLEST_THRESHOLD: f64 = 1e-9;

#[derive(Clone, Copy, Default)]
struct Pair {
    ends: [u32; 2],
    class: u32,
    /// The part of the value that the first end carries.
    share: f32,
}

/// The pairs among a working set of nodes, which are numbered by their positions in `nodes`.
pub struct Leveling {
    pub nodes: Vec<Node>,
    pub loads: Vec<f64>,
    pairs: Vec<Pair>,
    /// Pairs of one class have the same weight and kind, and so the same value.
    classes: Vec<(f64, Kind)>,
    /// Of each class, in the last sweep.
    values: Vec<f64>,
}

impl Leveling {
    /// `nodes` must be sorted.
    pub fn new(graph: &Multigraph, nodes: Vec<Node>) -> Self {
        let positions = graph.positions(&nodes);
        let count = graph.tally(&nodes).pairs as usize;
        let mut pairs = vec![Pair::default(); count];
        let mut classes = Vec::new();
        let mut class_of_kind = vec![ABSENT; graph.palette().len()];
        let mut places = (0..LANES).flat_map(|lane| (lane..count).step_by(LANES));
        for (position, &node) in (0..).zip(&nodes) {
            let links = graph
                .links_up(node)
                .filter(|link| positions[link.node as usize] != ABSENT);
            for (link, place) in links.zip(&mut places) {
                // With weights, each pair is a class of its own.
                let class = &mut class_of_kind[link.kind as usize];
                if *class == ABSENT || graph.is_weighted() {
                    *class = classes.len() as u32;
                    classes.push((link.weight as f64, link.kind));
                }
                pairs[place] = Pair {
                    ends: [position, positions[link.node as usize]],
                    class: *class,
                    share: 0.0,
                };
            }
        }
        Self {
            loads: vec![0.0; nodes.len()],
            nodes,
            pairs,
            values: vec![0.0; classes.len()],
            classes,
        }
    }

    /// Starts afresh on a larger working set.
    pub fn with_more_nodes(mut self, graph: &Multigraph, joining: &[Node]) -> Self {
        let mut nodes = std::mem::take(&mut self.nodes);
        // Both lists of pairs would not fit in the memory that is planned for.
        drop(self);
        nodes.extend(joining);
        nodes.sort_unstable();
        Self::new(graph, nodes)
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
        let loads = &mut self.loads[..];
        for pair in &mut self.pairs {
            let [first, second] = pair.ends.map(|end| end as usize);
            let [old_value, value] = old_and_new_values[pair.class as usize];
            // The two loads without this pair, and the share that would make them equal.
            let rest_of_first = loads[first] - f64::from(pair.share);
            let rest_of_second = loads[second] - (old_value - f64::from(pair.share));
            let equalizing = 0.5 * (rest_of_second - rest_of_first + value);
            // Comparisons in this form compile to single instructions, unlike `clamp`.
            let share = if equalizing > 0.0 { equalizing } else { 0.0 };
            pair.share = (if share < value { share } else { value }) as f32;
            loads[first] = rest_of_first + f64::from(pair.share);
            loads[second] = rest_of_second + (value - f64::from(pair.share));
        }
    }

    /// Sums the loads afresh, without the rounding errors that the sweeps have gathered.
    pub fn recount(&mut self) {
        self.loads.fill(0.0);
        for pair in &self.pairs {
            let value = self.values[pair.class as usize];
            let share = f64::from(pair.share).min(value);
            self.loads[pair.ends[0] as usize] += share;
            self.loads[pair.ends[1] as usize] += value - share;
        }
    }

    /// The edges toward each constraint among the nodes whose load is above `threshold`.
    ///
    /// Nodes within a `band` around it, which is a share of it, are taken in part. Otherwise the counts would jump,
    /// and the prices never settle.
    pub fn edges_above(&self, constraints: &Constraints, threshold: f64, band: f64) -> Vec<f64> {
        // The extent to which a node is taken is a byte. The cast stops at its ends, and the threshold is its middle.
        const EXTENTS: f64 = 256.0;
        let width = band * threshold.max(SMALLEST_THRESHOLD);
        let taken: Vec<u8> = self
            .loads
            .iter()
            .map(|load| (EXTENTS / 2.0 + EXTENTS * (load - threshold) / width) as u8)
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
        let sum = |pairs: &[Pair]| {
            let mut by_class = vec![0; self.classes.len()];
            for &Pair {
                ends: [a, b],
                class,
                ..
            } in pairs
            {
                by_class[class as usize] += u64::from(taken[a as usize].min(taken[b as usize]));
            }
            by_class
        };
        let even_share = self.pairs.len().div_ceil(rayon::current_num_threads());
        let pairs_per_task = even_share
            .max(MIN_PAIRS_PER_CLASS * self.classes.len())
            .max(MIN_PAIRS_PER_TASK);
        if self.pairs.len() <= pairs_per_task {
            return sum(&self.pairs);
        }
        let add = |a: Vec<u64>, b: Vec<u64>| a.into_iter().zip(b).map(|(a, b)| a + b).collect();
        self.pairs
            .par_chunks(pairs_per_task)
            .map(sum)
            .reduce_with(add)
            .unwrap_or_default()
    }
}
