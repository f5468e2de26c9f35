//! What each node carries, once a pass has split every pair between its ends.
//!
//! Weight and colored edges are summed apart, so the prices can be chosen after the pass.

use std::cmp::Ordering;

use super::remainder::Remainder;
use crate::error::Result;
use crate::graph::{Kind, Link, Slab};
use crate::solve::constraints::Constraint;
use crate::solve::requirements::Requirements;

/// Each price takes eight bytes for each node. Further minimums are summed, and share the last price.
const MOST_PRICES: usize = 4;

pub struct Shares {
    /// One for each price. Each is a minimum, or the sum of several, which every feasible set meets too.
    pub minimums: Vec<Constraint>,
    /// The price that each color's edges count toward, and the one that all edges do.
    price_of_color: Vec<Option<usize>>,
    price_of_edges: Option<usize>,
    /// Node after node: its share of weight, and then its share of edges toward each of the `minimums`.
    sums: Vec<f64>,
}

impl Shares {
    /// `most_prices` is at least one.
    pub fn new(remainder: &Remainder, requirements: &Requirements, most_prices: usize) -> Self {
        let totals = &remainder.totals;
        let mut wanted = vec![(None, requirements.min_edges, totals.edges)];
        for (color, &total) in totals.colors.iter().enumerate() {
            wanted.push((Some(color), requirements.minimum(color), total));
        }
        wanted.retain(|&(_, least, _)| least > 0);
        // The scarcest first.
        wanted.sort_by(|&(_, a, of_a), &(_, b, of_b)| compare_shares((b, of_b), (a, of_a)));

        let prices = wanted.len().min(most_prices).min(MOST_PRICES);
        let mut minimums = vec![Constraint::at_least(0, 0); prices];
        let mut price_of_color = vec![None; totals.colors.len()];
        let mut price_of_edges = None;
        for (rank, (color, least, total)) in wanted.into_iter().enumerate() {
            let price = rank.min(prices - 1);
            minimums[price].least += least;
            minimums[price].total += total;
            match color {
                Some(color) => price_of_color[color] = Some(price),
                None => price_of_edges = Some(price),
            }
        }
        Self {
            sums: vec![0.0; remainder.graph.len() * (1 + prices)],
            minimums,
            price_of_color,
            price_of_edges,
        }
    }

    /// One pass, which splits each pair in the ratio of its ends' `factors`.
    ///
    /// A pair's two shares sum to one within a few roundings, and a certificate allows for those.
    pub fn split_pairs(&mut self, remainder: &Remainder, factors: &[f32]) -> Result<()> {
        let columns = 1 + self.minimums.len();
        let mut sums = std::mem::take(&mut self.sums);
        let split_slab = |(): &mut (), slab: &Slab, sums: &mut [f64]| {
            let edges_of_kind = self.edges_toward_minimums(slab);
            for node in remainder.nodes.among(slab.nodes()) {
                let factor = f64::from(factors[node as usize]);
                let mut weight = 0.0;
                let mut edges = [0.0; MOST_PRICES];
                let is_left = |link: &Link| remainder.nodes.contains(link.node);
                for link in slab.links(node).filter(is_left) {
                    let share = factor / (factor + f64::from(factors[link.node as usize]));
                    weight += share * link.weight as f64;
                    for (sum, own) in edges.iter_mut().zip(edges_of_kind[link.kind as usize]) {
                        *sum += share * own;
                    }
                }
                let own = &mut sums[(node - slab.nodes().start) as usize * columns..][..columns];
                own[0] = weight;
                own[1..].copy_from_slice(&edges[..columns - 1]);
            }
        };
        (remainder.graph).pass(&remainder.nodes, &mut sums, || (), split_slab)?;
        self.sums = sums;
        Ok(())
    }

    /// For each of the slab's kinds.
    fn edges_toward_minimums(&self, slab: &Slab) -> Vec<[f64; MOST_PRICES]> {
        let palette = slab.palette();
        let edges_of = |kind: Kind| {
            let mut edges = [0.0; MOST_PRICES];
            if let Some(price) = self.price_of_edges {
                edges[price] += palette.size(kind) as f64;
            }
            for &(color, count) in palette.counts(kind) {
                if let Some(price) = self.price_of_color[color as usize] {
                    edges[price] += count as f64;
                }
            }
            edges
        };
        (0..palette.len() as Kind).map(edges_of).collect()
    }

    fn by_node(&self) -> impl Iterator<Item = &[f64]> {
        self.sums.chunks_exact(1 + self.minimums.len())
    }

    /// Each node's load, at one price for each of the `minimums`.
    pub fn loads(&self, prices: &[f64]) -> Vec<f64> {
        let load = |sums: &[f64]| {
            let priced = sums[1..].iter().zip(prices);
            sums[0] + priced.map(|(edges, price)| edges * price).sum::<f64>()
        };
        self.by_node().map(load).collect()
    }

    /// The edges toward each of the `minimums` that the nodes with a load of at least `threshold` carry.
    pub fn edges_from(&self, loads: &[f64], threshold: f64) -> Vec<f64> {
        let mut edges = vec![0.0; self.minimums.len()];
        for (sums, &load) in self.by_node().zip(loads) {
            for (total, &own) in edges.iter_mut().zip(&sums[1..]) {
                *total += if load >= threshold { own } else { 0.0 };
            }
        }
        edges
    }
}

fn compare_shares((a, of_a): (u64, u64), (b, of_b): (u64, u64)) -> Ordering {
    (u128::from(a) * u128::from(of_b)).cmp(&(u128::from(b) * u128::from(of_a)))
}
