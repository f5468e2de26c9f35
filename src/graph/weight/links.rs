//! Narrows the weights of a graph in memory, in the array that they will stay in.

use rayon::prelude::*;

use super::lists::{Sums, single_row};
use super::narrowing::Narrowing;
use super::rows::RowWeights;
use super::scale::Scale;
use crate::graph::multigraph::Multigraph;
use crate::graph::nodes::Node;

/// Pairs that break a cap lose their weight if they outweigh the others this many times, and so cost them a digit.
const OUTWEIGHING: u128 = 10;
/// Few enough for the threads to even out beside hubs.
const NODES_PER_TASK: usize = 1024;

pub struct LinkWeights {
    /// For each of the graph's links. Gaps hold zero.
    pub handles: Vec<u64>,
    pub sums: Sums,
}

/// What narrowing did to the links of some nodes.
#[derive(Clone, Copy)]
struct Findings {
    narrowing: Narrowing,
    /// The most that one node carries, if each coarse error is split evenly between the ends of its pair.
    even_load: f64,
    /// The same, if each goes to the end with fewer links, which spares the hubs.
    skewed_load: f64,
}

impl LinkWeights {
    /// For weights that were narrowed before they were listed.
    pub fn unchanged(mut self, graph: &Multigraph) -> Vec<u64> {
        for at in graph.nodes().flat_map(|node| graph.span(node)) {
            self.handles[at] = self.sums.get(self.handles[at]) as u64;
        }
        self.handles
    }

    pub fn narrow(self, graph: &Multigraph, rows: RowWeights) -> (Vec<u64>, Scale) {
        narrow(graph, self.handles, &self.sums, rows, &[])
    }

    /// As [`Self::narrow`], but a heavy pair that breaks one of the `caps` by itself takes no digits from the others.
    /// No group can hold such a pair, so giving it a weight of zero changes no group's density.
    pub fn narrow_under_caps(
        self,
        graph: &Multigraph,
        mut rows: RowWeights,
        caps: impl FnOnce() -> Vec<Option<u64>>,
    ) -> (Vec<u64>, Scale) {
        let (weights, scale) = narrow(graph, self.handles.clone(), &self.sums, rows, &[]);
        if scale.rounding.absolute == 0.0 {
            return (weights, scale);
        }
        let breaks_cap = kinds_over_caps(graph, &caps());
        let mut excluded = 0;
        for node in graph.nodes() {
            for (at, link) in graph.span(node).zip(graph.links(node)) {
                // Each pair is listed at both ends.
                if breaks_cap[link.kind as usize] && node < link.node {
                    excluded += self.sums.get(self.handles[at]);
                }
            }
        }
        rows.total -= excluded;
        if excluded == 0 || excluded / OUTWEIGHING < rows.total {
            return (weights, scale);
        }
        drop(weights);
        narrow(graph, self.handles, &self.sums, rows, &breaks_cap)
    }
}

/// Replaces each of the `handles` by its weight. `is_excluded` flags the kinds that get zero, if any do.
fn narrow(
    graph: &Multigraph,
    mut handles: Vec<u64>,
    sums: &Sums,
    rows: RowWeights,
    is_excluded: &[bool],
) -> (Vec<u64>, Scale) {
    let mut tasks = Vec::new();
    let mut rest = &mut handles[..];
    for first in graph.nodes().step_by(NODES_PER_TASK).rev() {
        let stretch = rest.split_off_mut(graph.span(first).start..);
        tasks.push((first, stretch.unwrap_or_default()));
    }
    let nothing = Findings {
        narrowing: Narrowing::new(rows),
        even_load: 0.0,
        skewed_load: 0.0,
    };
    let findings = (tasks.into_par_iter().with_max_len(1))
        .map(|(first, stretch)| nothing.narrow(graph, first, stretch, sums, is_excluded))
        .reduce(|| nothing, Findings::with);

    let common_factor = findings.narrowing.common_factor();
    if common_factor > 1 {
        handles
            .par_iter_mut()
            .for_each(|weight| *weight /= common_factor);
    }
    // However the errors are split, those inside a set lie on its own nodes. So they come to no more for each node
    // than the highest load.
    let coarse_density = findings.even_load.min(findings.skewed_load);
    (handles, findings.narrowing.scale_with(coarse_density))
}

impl Findings {
    /// One task: the nodes from `first` on, whose links are the `stretch`.
    fn narrow(
        mut self,
        graph: &Multigraph,
        first: Node,
        stretch: &mut [u64],
        sums: &Sums,
        is_excluded: &[bool],
    ) -> Self {
        let rank = |node: Node| (graph.span(node).len(), node);
        let offset = graph.span(first).start;
        for node in (first..graph.len() as Node).take(NODES_PER_TASK) {
            let mut even_load = 0.0;
            let mut skewed_load = 0.0;
            for (at, link) in (graph.span(node).start - offset..).zip(graph.links(node)) {
                let handle = match is_excluded.get(link.kind as usize) {
                    Some(true) => 0,
                    _ => stretch[at],
                };
                if let Some(weight) =
                    single_row(handle).and_then(|row| self.narrowing.round_quickly(row))
                {
                    stretch[at] = weight;
                    continue;
                }
                let rounded = self.narrowing.round(sums.get(handle));
                stretch[at] = rounded.weight;
                if rounded.coarse_error > 0.0 {
                    even_load += rounded.coarse_error / 2.0;
                    if rank(node) < rank(link.node) {
                        skewed_load += rounded.coarse_error;
                    }
                }
            }
            self.even_load = self.even_load.max(even_load);
            self.skewed_load = self.skewed_load.max(skewed_load);
        }
        self
    }

    fn with(mut self, other: Self) -> Self {
        self.narrowing.add(&other.narrowing);
        self.even_load = self.even_load.max(other.even_load);
        self.skewed_load = self.skewed_load.max(other.skewed_load);
        self
    }
}

/// For each kind of pair, whether it has more edges of some color than that color's cap.
fn kinds_over_caps(graph: &Multigraph, caps: &[Option<u64>]) -> Vec<bool> {
    let palette = graph.palette();
    let mut is_over = vec![false; palette.len()];
    for kind in graph.kinds() {
        for &(color, edges) in palette.counts(kind) {
            is_over[kind as usize] |= caps[color as usize].is_some_and(|most| edges > most);
        }
    }
    is_over
}
