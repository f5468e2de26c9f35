//! What a set of nodes induces, in numbers.

use super::palette::Color;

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

    /// Renumbers the colors. One that is mapped to `None` is left out.
    pub fn recolor(&mut self, renumber: &[Option<Color>]) {
        let mut colors = vec![0; renumber.iter().flatten().count()];
        for (&new, &edges) in renumber.iter().zip(&self.colors) {
            if let Some(new) = new {
                colors[new as usize] = edges;
            }
        }
        self.colors = colors;
    }
}
