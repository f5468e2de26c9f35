//! The baseline: nodes ranked by a plain count of their partners, as a `GROUP BY` would give it.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use serde::Serialize;

use super::labels::Verdict;
use super::score::{Precision, Tier};
use crate::error::Result;
use crate::graph::{Color, Node, hashes};
use crate::stage::Loaded;

#[derive(Clone, Serialize)]
pub struct Count {
    pub name: String,
    #[serde(flatten)]
    pub precision: Precision,
}

/// Counts partners in a graph.
pub struct Counter<'a> {
    pub graph: &'a Loaded,
    /// One for each of its nodes.
    pub verdicts: &'a [Verdict],
    /// Whether the graph is bipartite only to keep directions apart. A pair of equal ids is then a self-loop.
    pub has_self_loops: bool,
    pub has_colors: bool,
    /// Those that are also counted alone.
    pub colors: &'a [String],
    /// All judged nodes of the input. Those that have no partner tie for the last place.
    pub everyone: Tier,
    pub first: u64,
}

#[derive(Clone, Copy)]
pub enum Direction {
    /// These two need a bipartite graph.
    Sent,
    Received,
    Either,
}

#[derive(Clone, Copy)]
enum Rows {
    /// For rules that have no color.
    All,
    OfAnyColor,
    /// `None` for a color that this graph lacks.
    Of(Option<Color>),
}

impl Counter<'_> {
    /// For each color and for any, a count in each of the `directions`.
    pub fn counts(&self, directions: &[Direction]) -> Result<Vec<Count>> {
        let mut counts = Vec::new();
        for (name, rows) in self.choices_of_rows() {
            let partners = self.partners(rows)?;
            for &direction in directions {
                counts.push(Count {
                    name: format!("partners {}, in {name}", direction.name()),
                    precision: Precision::of(&self.tiers(&partners, direction), self.first),
                });
            }
        }
        Ok(counts)
    }

    fn choices_of_rows(&self) -> Vec<(&str, Rows)> {
        let mut choices = vec![if self.has_colors {
            ("any color", Rows::OfAnyColor)
        } else {
            ("any row", Rows::All)
        }];
        for name in self.colors {
            let color = self.graph.catalog.colors.binary_search(name).ok();
            choices.push((name, Rows::Of(color.map(|color| color as Color))));
        }
        choices
    }

    /// For each node, its pairs that have some of these `rows`.
    fn partners(&self, rows: Rows) -> Result<Vec<u32>> {
        let ids = &self.graph.catalog.ids;
        let nodes: Vec<Node> = (0..ids.len() as Node).collect();
        let hashes = self.has_self_loops.then(|| hashes(&ids.keys));
        let mut partners = vec![0; nodes.len()];
        self.graph
            .graph
            .pairs()
            .for_each_pair(&nodes, &mut |pair| {
                let [a, b] = pair.ends.map(|end| end as usize);
                let is_counted = match rows {
                    Rows::All => true,
                    Rows::OfAnyColor => !pair.counts.is_empty(),
                    Rows::Of(wanted) => pair.counts.iter().any(|&(color, _)| Some(color) == wanted),
                };
                if is_counted && hashes.as_ref().is_none_or(|hashes| hashes[a] != hashes[b]) {
                    partners[a] += 1;
                    partners[b] += 1;
                }
                Ok(())
            })?;
        Ok(partners)
    }

    fn tiers(&self, partners: &[u32], direction: Direction) -> Vec<Tier> {
        let ids = &self.graph.catalog.ids;
        let mut by_count: BTreeMap<Reverse<u32>, Tier> = BTreeMap::new();
        for (node, (&count, &verdict)) in (0..).zip(partners.iter().zip(self.verdicts)) {
            let is_ranked = match direction {
                Direction::Sent => !ids.is_dst(node),
                Direction::Received => ids.is_dst(node),
                Direction::Either => true,
            };
            if is_ranked && count > 0 {
                by_count.entry(Reverse(count)).or_default().add(verdict);
            }
        }
        let mut tiers: Vec<Tier> = by_count.into_values().collect();
        tiers.push(self.everyone.without(&tiers));
        tiers
    }
}

impl Direction {
    fn name(self) -> &'static str {
        match self {
            Self::Sent => "sent to",
            Self::Received => "received from",
            Self::Either => "either way",
        }
    }
}
