//! The graph's colors are names. Those that matter most get a *swatch*: a place in the palette that the page paints with.

use std::cmp::Reverse;

use super::charts::PALETTE;
use crate::output::summary::GroupSummary;

/// The same for every group, so that drawings can be compared.
pub struct Swatches {
    /// In the order of the palette.
    pub names: Vec<String>,
}

impl Swatches {
    /// Required colors come first, and then those that the groups have most of.
    pub fn new(groups: &[GroupSummary]) -> Self {
        let mut summed: Vec<_> = groups
            .iter()
            .take(1)
            .flat_map(|first| first.colors.iter())
            .collect();
        for group in groups.iter().skip(1) {
            for (sum, color) in summed.iter_mut().zip(group.colors.iter()) {
                sum.edges += color.edges;
            }
        }
        let mut colors = Vec::new();
        for color in summed.iter().filter(|color| color.edges > 0) {
            let name = color.color.to_owned();
            colors.push((!color.has_requirement(), Reverse(color.edges), name));
        }
        colors.sort();
        colors.truncate(PALETTE.len());
        Self {
            names: colors.into_iter().map(|(.., name)| name).collect(),
        }
    }

    pub fn of(&self, name: &str) -> Option<usize> {
        self.names.iter().position(|other| other == name)
    }
}
