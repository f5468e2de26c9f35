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
        let mut colors = Vec::new();
        for (at, color) in groups
            .first()
            .map_or(&[][..], |first| &first.colors)
            .iter()
            .enumerate()
        {
            let edges: u64 = groups.iter().map(|group| group.colors[at].edges).sum();
            if edges > 0 {
                colors.push((
                    !color.has_requirement(),
                    Reverse(edges),
                    color.color.clone(),
                ));
            }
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
