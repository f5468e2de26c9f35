//! Splits the value of each pair between its ends so that the nodes' loads are as level as they can be.
//!
//! This is coordinate descent on the sum of squared loads, whose minimum gives the tightest bound for
//! every size at once (Danisch, Chan and Sozio, 2017). Memory: 16 bytes a pair.

use rayon::prelude::*;

use super::Demands;
use crate::graph::{ABSENT, Kind, Multigraph, Node};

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
    values: Vec<f64>,
}

impl Leveling {
    pub fn new(graph: &Multigraph, nodes: Vec<Node>) -> Self {
        let positions = graph.positions(&nodes);
        let count = graph.tally(&nodes).pairs as usize;
        let (mut pairs, mut classes) = (vec![Pair::default(); count], Vec::new());
        let mut class_of_kind = vec![ABSENT; graph.palette().len()];
        // Neighbors in the list come from distant nodes, so that the processor can work on several at once.
        const LANES: usize = 8;
        let mut places = (0..LANES).flat_map(|lane| (lane..count).step_by(LANES));
        for (position, &node) in (0..).zip(&nodes) {
            let links = graph
                .links_up(node)
                .filter(|link| positions[link.node as usize] != ABSENT);
            for (link, place) in links.zip(&mut places) {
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

    pub fn pairs(&self) -> usize {
        self.pairs.len()
    }

    /// Levels every pair once, at a value of its weight plus the `bonus` of its kind, but not below zero.
    pub fn level(&mut self, bonus: &[f64]) {
        let values = self
            .classes
            .iter()
            .map(|&(weight, kind)| (weight + bonus[kind as usize]).max(0.0));
        let changes: Vec<[f64; 2]> = self
            .values
            .iter()
            .zip(values)
            .map(|(&old, new)| [old, new])
            .collect();
        let loads = &mut self.loads[..];
        for pair in &mut self.pairs {
            let ([a, b], [old, value]) = (
                pair.ends.map(|end| end as usize),
                changes[pair.class as usize],
            );
            let (rest_a, rest_b) = (
                loads[a] - f64::from(pair.share),
                loads[b] - (old - f64::from(pair.share)),
            );
            let level = 0.5 * (rest_b - rest_a + value);
            // Comparisons in this form compile to single instructions, unlike `clamp`.
            let share = if level > 0.0 { level } else { 0.0 };
            pair.share = (if share < value { share } else { value }) as f32;
            loads[a] = rest_a + f64::from(pair.share);
            loads[b] = rest_b + (value - f64::from(pair.share));
        }
        self.values
            .iter_mut()
            .zip(changes)
            .for_each(|(value, [_, new])| *value = new);
    }

    /// Sums the loads afresh, without the rounding errors that leveling has gathered.
    pub fn recount(&mut self) {
        self.loads.fill(0.0);
        for pair in &self.pairs {
            let value = self.values[pair.class as usize];
            let share = f64::from(pair.share).min(value);
            self.loads[pair.ends[0] as usize] += share;
            self.loads[pair.ends[1] as usize] += value - share;
        }
    }

    /// The edges toward each quota when each node is taken to the extent `taken`, out of 255.
    pub fn edges_taken(&self, demands: &Demands, taken: &[u8]) -> Vec<f64> {
        let count = |pairs: &[Pair]| {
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
        let add = |a: Vec<u64>, b: Vec<u64>| a.into_iter().zip(b).map(|(a, b)| a + b).collect();
        let share = self
            .pairs
            .len()
            .div_ceil(rayon::current_num_threads())
            .max(64 * self.classes.len())
            .max(1 << 17);
        let by_class = match self.pairs.len() <= share {
            true => count(&self.pairs),
            false => self
                .pairs
                .par_chunks(share)
                .map(count)
                .reduce_with(add)
                .unwrap_or_default(),
        };
        let mut edges = vec![0.0; demands.quotas.len()];
        for ((&(_, kind), &value), pairs) in self.classes.iter().zip(&self.values).zip(by_class) {
            // A higher price on a cap changes nothing for a pair that is already worthless.
            for &(quota, amount) in demands.amounts(kind) {
                if value > 0.0 || !demands.quotas[quota].is_capped() {
                    edges[quota] += pairs as f64 / 255.0 * amount as f64;
                }
            }
        }
        edges
    }
}
