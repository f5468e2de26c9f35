//! What a group must have, in numbers.
//!
//! Requirements take three forms: `job::TypedRequirements` as the user typed them, these once the graph is known,
//! and `constraints::Constraints` as the solvers read them. A lower limit is a minimum, and an upper limit a cap.

use crate::graph::{Count, Tally};

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Requirements {
    /// For each of the graph's colors.
    pub at_least: Vec<Option<u64>>,
    pub at_most: Vec<Option<u64>>,
    /// On colors that the graph lacks. They are only reported.
    pub absent_colors: Vec<ColorRequirement>,
    pub min_edges: u64,
    pub min_nodes: u64,
    pub max_nodes: Option<u64>,
    /// A tally cannot show this, so [`Self::are_met_by`] leaves it out.
    pub connected: bool,
}

/// The part of the requirements that is about one color.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ColorRequirement {
    pub name: String,
    /// Its place among the graph's colors, unless the graph lacks it.
    pub index: Option<usize>,
    pub at_least: Option<u64>,
    pub at_most: Option<u64>,
}

impl Requirements {
    pub fn none(colors: usize) -> Self {
        Self {
            at_least: vec![None; colors],
            at_most: vec![None; colors],
            ..Self::default()
        }
    }

    pub fn minimum(&self, color: usize) -> u64 {
        self.at_least[color].unwrap_or(0)
    }

    pub fn has_minimums(&self) -> bool {
        // Any set with a pair has two nodes, so a minimum of two is none.
        self.min_edges > 0
            || self.min_nodes > 2
            || self.at_least.iter().any(|&least| least > Some(0))
    }

    pub fn has_caps(&self) -> bool {
        self.max_nodes.is_some() || self.at_most.iter().any(Option::is_some)
    }

    /// The minimums alone.
    pub fn without_caps(&self) -> Self {
        Self {
            at_most: vec![None; self.at_most.len()],
            max_nodes: None,
            ..self.clone()
        }
    }

    /// Every color, required or not, sorted by name. `names` are those of the graph's colors.
    pub fn by_color(&self, names: &[String]) -> Vec<ColorRequirement> {
        let mut colors = self.absent_colors.clone();
        for (color, name) in names.iter().enumerate() {
            colors.push(ColorRequirement {
                name: name.clone(),
                index: Some(color),
                at_least: self.at_least[color],
                at_most: self.at_most[color],
            });
        }
        colors.sort_by(|a, b| a.name.cmp(&b.name));
        colors
    }

    pub fn are_met_by(&self, tally: &Tally) -> bool {
        for (color, &edges) in tally.colors.iter().enumerate() {
            if edges < self.minimum(color) || self.at_most[color].is_some_and(|cap| edges > cap) {
                return false;
            }
        }
        let sizes = self.min_nodes.max(1)..=self.max_nodes.unwrap_or(u64::MAX);
        tally.edges >= self.min_edges && sizes.contains(&tally.nodes)
    }

    /// The fewest edges that a group can have: the paper's H.
    pub fn least_edges(&self, count: Count) -> u64 {
        let minimums = self.at_least.iter().flatten().copied();
        let for_colors = match count {
            Count::PairColors => minimums.fold(0, u64::saturating_add),
            // Here one edge can serve several colors.
            Count::Pairs | Count::Rows => minimums.max().unwrap_or(0),
        };
        for_colors.max(self.min_edges)
    }
}
