//! What each node carries, once a pass has split every pair between its ends.
//!
//! Weight and colored edges are kept apart, so the prices can be chosen after the pass. All sums are whole numbers,
//! which the order of the pairs cannot change.

use std::cmp::Ordering;

use crate::graph::{Color, Node, Tally};
use crate::solve::constraints::Constraint;
use crate::solve::requirements::Requirements;

/// A pair is split into this many parts. Weights sum to under 50 bits, so their parts still fit in 64.
const PARTS: u64 = 1024;
/// Each takes eight bytes for each node. Further minimums are summed, and share the last price.
const MOST_PRICES: usize = 4;

pub struct Shares {
    /// A pair is split in the ratio of its ends' appetites.
    pub(super) appetites: Vec<f32>,
    /// Each is one of the minimums, or the sum of several, which every feasible set meets too.
    pub(super) minimums: Vec<Constraint>,
    /// The places among the `minimums` that each color counts toward, and that all edges do.
    place_of_color: Vec<Option<usize>>,
    place_of_edges: Option<usize>,
    /// Node after node: its parts of weight, and then its parts of edges toward each minimum.
    sums: Vec<u64>,
}

impl Shares {
    pub(super) fn new(
        appetites: Vec<f32>,
        totals: &Tally,
        requirements: &Requirements,
        most_prices: usize,
    ) -> Self {
        let mut wanted = vec![(None, requirements.min_edges, totals.edges)];
        for (color, &total) in totals.colors.iter().enumerate() {
            wanted.push((Some(color), requirements.minimum(color), total));
        }
        wanted.retain(|&(_, least, _)| least > 0);
        // The scarcest first.
        wanted.sort_by(|&(_, a, of_a), &(_, b, of_b)| compare_shares((b, of_b), (a, of_a)));

        let prices = wanted.len().min(most_prices).min(MOST_PRICES);
        let mut minimums = vec![Constraint::at_least(0, 0); prices];
        let mut place_of_color = vec![None; totals.colors.len()];
        let mut place_of_edges = None;
        for (rank, (color, least, total)) in wanted.into_iter().enumerate() {
            let place = rank.min(prices - 1);
            minimums[place].least += least;
            minimums[place].total += total;
            match color {
                Some(color) => place_of_color[color] = Some(place),
                None => place_of_edges = Some(place),
            }
        }
        Self {
            sums: vec![0; appetites.len() * (1 + prices)],
            appetites,
            minimums,
            place_of_color,
            place_of_edges,
        }
    }

    pub(super) fn clear(&mut self) {
        self.sums.fill(0);
    }

    /// Adds a pair, or a part of one.
    #[inline]
    pub fn add_pair(&mut self, ends: [Node; 2], weight: u64, edges: u64) {
        self.add(ends, 0, weight);
        if let Some(place) = self.place_of_edges {
            self.add(ends, 1 + place, edges);
        }
    }

    #[inline]
    pub fn add_color(&mut self, ends: [Node; 2], color: Color, edges: u64) {
        if let Some(place) = self.place_of_color[color as usize] {
            self.add(ends, 1 + place, edges);
        }
    }

    #[inline]
    fn add(&mut self, ends: [Node; 2], column: usize, amount: u64) {
        let [first, second] = ends.map(|end| end as usize);
        let appetite = self.appetites[first];
        let share = appetite / (appetite + self.appetites[second]);
        let parts = PARTS.min((share * PARTS as f32 + 0.5) as u64);
        let columns = 1 + self.minimums.len();
        self.sums[first * columns + column] += amount * parts;
        self.sums[second * columns + column] += amount * (PARTS - parts);
    }

    fn by_node(&self) -> impl Iterator<Item = &[u64]> {
        self.sums.chunks_exact(1 + self.minimums.len())
    }

    /// Each node's load, at one price for each minimum.
    pub(super) fn loads(&self, prices: &[f64]) -> Vec<f64> {
        let load = |sums: &[u64]| {
            let priced = sums[1..].iter().zip(prices);
            let bonus: f64 = priced.map(|(&parts, price)| parts as f64 * price).sum();
            (sums[0] as f64 + bonus) / PARTS as f64
        };
        self.by_node().map(load).collect()
    }

    /// The edges toward each minimum that the nodes with a load of at least `threshold` carry.
    pub(super) fn edges_from(&self, loads: &[f64], threshold: f64) -> Vec<f64> {
        let mut parts = vec![0; self.minimums.len()];
        for (sums, &load) in self.by_node().zip(loads) {
            for (total, &own) in parts.iter_mut().zip(&sums[1..]) {
                *total += own * u64::from(load >= threshold);
            }
        }
        let in_edges = |parts: u64| parts as f64 / PARTS as f64;
        parts.into_iter().map(in_edges).collect()
    }
}

fn compare_shares((a, of_a): (u64, u64), (b, of_b): (u64, u64)) -> Ordering {
    (u128::from(a) * u128::from(of_b)).cmp(&(u128::from(b) * u128::from(of_a)))
}
