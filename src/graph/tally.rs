//! What a set of nodes induces, in numbers.

use super::palette::{Kind, Palette};

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Tally {
    pub nodes: u64,
    pub pairs: u64,
    pub edges: u64,
    /// In fixed point, or the same as `edges` in a graph without weights.
    pub weight: u64,
    /// The edges of each color.
    pub colors: Vec<u64>,
}

impl Tally {
    pub fn empty(colors: usize) -> Self {
        Self {
            colors: vec![0; colors],
            ..Self::default()
        }
    }

    /// Above zero, so that it can serve as a scale.
    pub fn mean_edge_weight(&self) -> f64 {
        self.weight.max(1) as f64 / self.edges.max(1) as f64
    }

    pub fn add(&mut self, other: &Self) {
        self.nodes += other.nodes;
        self.pairs += other.pairs;
        self.edges += other.edges;
        self.weight += other.weight;
        for (own, edges) in self.colors.iter_mut().zip(&other.colors) {
            *own += edges;
        }
    }

    /// Adds this many `pairs` of one kind, but not their weight.
    #[inline]
    pub fn add_pairs(&mut self, palette: &Palette, kind: Kind, pairs: u64) {
        self.pairs += pairs;
        self.edges += pairs * palette.size(kind);
        for &(color, edges) in palette.counts(kind) {
            self.colors[color as usize] += pairs * edges;
        }
    }

    /// The same for every kind.
    pub fn add_kinds(&mut self, palette: &Palette, pairs_by_kind: &[u64]) {
        for (kind, &pairs) in (0..).zip(pairs_by_kind).filter(|&(_, &pairs)| pairs > 0) {
            self.add_pairs(palette, kind, pairs);
        }
    }
}
