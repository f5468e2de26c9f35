//! Takes a graph up from core to core.
//!
//! The first bands are stripped in bulk, since no answer reaches down to them. From some level on, the nodes must be in
//! exact peeling order, so those bands are kept and ordered at the end.

use super::band::{Band, is_worth_copying, peel_bands};
use super::degree::Degree;
use super::peel::Peeling;
use super::strip::Stripper;
use crate::graph::{Link, Multigraph, Tally};
use crate::solve::constraints::Constraints;

/// Each level exceeds the last by the last over this. A finer step leaves less to peel in order, and takes more rounds.
const LEVEL_GROWTH_DIVISOR: u64 = 8;
/// The first level is the graph's density over this. Few nodes have a lower degree.
const FIRST_LEVEL_DIVISOR: u64 = 4;
/// No lower level is tried. Each costs a sweep over the graph, and such nodes hold too few pairs to matter to most minimums.
const LEAST_FIRST_LEVEL: u64 = 2;
/// Once only one node in this many is left, those are the last band. They have too few links to share out.
const NODES_PER_LAST_NODE: usize = 128;
/// The degrees of this many nodes stay in the cache.
const MOST_CACHED_NODES: usize = 1 << 20;

/// How the nodes are put in peeling order. Both ways give the same order, and bands are faster once the degrees of all
/// nodes no longer fit in the cache.
#[derive(Clone, Copy, PartialEq)]
pub enum Ordering {
    AllAtOnce,
    BandByBand,
}

impl Ordering {
    pub fn for_graph(graph: &Multigraph) -> Self {
        if graph.len() <= MOST_CACHED_NODES {
            Self::AllAtOnce
        } else {
            Self::BandByBand
        }
    }
}

pub struct Levels<'a, D: Degree, V> {
    graph: &'a Multigraph,
    value: &'a V,
    ordering: Ordering,
    stripper: Stripper<'a, D, V>,
    /// The highest level that has been stripped.
    level: u64,
    /// The core above that level.
    left: Band<D>,
    /// The bands that must be put in peeling order, which are the last ones stripped. Their nodes are not in the
    /// stripper's own `order`.
    bands: Vec<Band<D>>,
    /// Set once the stripper has removed nodes that `left` still holds. Its state is then of no use for further levels.
    has_stopped: bool,
}

impl<'a, D: Degree, V: Fn(Link) -> u64 + Sync> Levels<'a, D, V> {
    /// Only the nodes that are `left` are peeled. Any other node has been removed already, or is never removed.
    pub fn new(graph: &'a Multigraph, value: &'a V, left: Band<D>, ordering: Ordering) -> Self {
        Self {
            graph,
            value,
            ordering,
            stripper: Stripper::new(graph, value, &left),
            level: 0,
            left,
            bands: Vec::new(),
            has_stopped: false,
        }
    }

    /// Removes the nodes up to `level`. `needs_order` looks at what remains, and says whether the removed nodes must be put
    /// in peeling order.
    pub fn strip(&mut self, level: u64, needs_order: impl FnOnce(&Stripper<D, V>) -> bool) {
        let listed = self.stripper.order.len();
        if !self.stripper.raise_to(level, &self.left) {
            self.has_stopped = true;
        } else if needs_order(&self.stripper) {
            match self.ordering {
                Ordering::AllAtOnce => self.has_stopped = true,
                Ordering::BandByBand => self.bands.push(self.stripper.gone_of(&self.left)),
            }
        }
        if self.has_stopped || !self.bands.is_empty() {
            self.stripper.list_only(listed);
        }
        if !self.has_stopped {
            self.level = level;
            self.left = self.stripper.left_of(&self.left);
        }
    }

    /// The finished peeling will not list the nodes that have been removed so far.
    pub fn forget_stripped(&mut self) {
        self.stripper.list_only(0);
    }

    fn next_level(&self) -> u64 {
        self.level + 1 + self.level / LEVEL_GROWTH_DIVISOR
    }

    /// Raises the level of the whole graph for as long as what is left meets the `minimums`. The values must be the
    /// weights.
    pub fn strip_while_enough(&mut self, minimums: &Constraints) {
        let graph = self.graph;
        let mut left = graph.totals().clone();
        // Removing a node of degree up to the density never lowers the density, so no longer prefix is denser.
        let highest = |left: &Tally| left.weight / left.nodes.max(1);
        let mut level = (highest(&left) / FIRST_LEVEL_DIVISOR).max(LEAST_FIRST_LEVEL);
        loop {
            self.strip(level.min(highest(&left)), |stripper| {
                let loads = &stripper.loads[graph.len() - left.nodes as usize..];
                let weight = left.weight - loads.iter().sum::<u64>();
                let nodes = graph.len() - stripper.order.len();
                left = graph.tally_of_kinds(nodes, weight, stripper.pairs_by_kind());
                !minimums.are_met_by(&left)
            });
            if self.has_stopped || !self.bands.is_empty() || self.level >= highest(&left) {
                return;
            }
            level = self.next_level();
        }
    }

    /// Puts the kept bands, and all nodes that are still left, in peeling order.
    pub fn finish(mut self) -> Peeling {
        while let Some(level) = self.next_band() {
            self.strip(level, |_| true);
        }
        let (mut order, mut loads) = self.stripper.into_removals();
        self.bands.push(self.left);
        let may_copy = self.ordering == Ordering::BandByBand;
        peel_bands(
            self.graph, self.value, self.bands, may_copy, &mut order, &mut loads,
        );
        Peeling::from_removals(self.graph, order, loads)
    }

    /// The level at which the next band ends. `None` if all that is left is to be the last band.
    fn next_band(&self) -> Option<u64> {
        let is_little = self.left.nodes.len() <= self.graph.len() / NODES_PER_LAST_NODE;
        if self.ordering == Ordering::AllAtOnce || self.has_stopped || is_little {
            return None;
        }
        let degrees = self.left.degrees.iter().map(|&degree| degree.into());
        let level = self.next_level().max(degrees.clone().min()?);
        let first_round = degrees.filter(|&degree| degree <= level).count();
        is_worth_copying(first_round, self.graph).then_some(level)
    }
}
