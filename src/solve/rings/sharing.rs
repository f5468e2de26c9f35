//! Which nodes share more partners with a center than chance explains. The search in passes uses the same test.

use std::ops::RangeInclusive;

use crate::graph::{Node, Tally};
use crate::solve::limits::{LeftOut, Limits};

/// A round adds as many nodes as a ring may have, within these limits: a tiny ring needs some to choose from, and
/// peeling a pool costs the square of its size. Of a group that outgrows the rounds, growth adds the rest.
const ADDED_NODES: RangeInclusive<usize> = 16..=64;
/// In a graph with no rings, at most this many nodes pass for sharing partners with a center, and usually one or two.
/// A lower figure is faster, and misses thin rings.
const CHANCE_STRANGERS: f64 = 32.0;
/// The same for the center's own partners, which share a partner with the center for each triangle.
const CHANCE_PARTNERS: f64 = 1.0;

pub fn added_per_round(max_nodes: usize) -> usize {
    max_nodes.clamp(*ADDED_NODES.start(), *ADDED_NODES.end())
}

/// Drops the `partners` with the most links, if there are too many paths through all. Returns the paths that remain.
pub fn keep_affordable(
    partners: &mut Vec<Node>,
    link_count: impl Fn(Node) -> usize,
    limits: &Limits,
) -> usize {
    let affordable = limits.thresholds.paths_per_partner * partners.len();
    let mut paths: usize = partners.iter().map(|&partner| link_count(partner)).sum();
    if paths > affordable {
        limits.leave_out(LeftOut::SharedPartners);
        partners.sort_by_key(|&partner| link_count(partner));
        while let Some(dropped) = partners.pop_if(|_| paths > affordable) {
            paths -= link_count(dropped);
        }
    }
    paths
}

/// What chance explains, for one center.
pub struct Chance {
    /// If links were placed at random, a node would share this many partners with the center for each of its links.
    expected_per_link: f64,
    least_surprise_of_stranger: f64,
    least_surprise_of_partner: f64,
}

impl Chance {
    /// The center has this many `partners` in the `graph`, and this many `paths` of two steps through them.
    pub fn new(graph: &Tally, partners: usize, paths: usize) -> Self {
        Self {
            expected_per_link: paths as f64 / (2 * graph.pairs) as f64,
            least_surprise_of_stranger: -(CHANCE_STRANGERS / graph.nodes as f64).ln(),
            least_surprise_of_partner: -(CHANCE_PARTNERS / partners as f64).ln(),
        }
    }

    /// The surprise that a node with this many `links` has so many `shared` partners, unless chance explains that.
    ///
    /// A Poisson count reaches `shared` with a chance of at most `exp(-surprise)` (Chernoff's bound).
    #[inline]
    pub fn surprise(&self, shared: u32, links: u32, is_partner: bool) -> Option<f64> {
        let count = f64::from(shared);
        let expected = self.expected_per_link * f64::from(links);
        if count <= expected {
            return None;
        }
        let surprise = count * (count / expected).ln() - count + expected;
        let passes = is_partner && surprise >= self.least_surprise_of_partner
            || shared >= 2 && surprise >= self.least_surprise_of_stranger;
        passes.then_some(surprise)
    }
}
