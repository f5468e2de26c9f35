//! Applies the second rounding to all links of a graph, one slab at a time.

use std::sync::Mutex;

use rayon::prelude::*;

use super::exact::{ExactWeights, Sums, single_row};
use super::narrowing::Narrowing;
use super::rows::RowWeights;
use super::scale::Scale;
use crate::error::Result;
use crate::graph::nodes::Node;
use crate::graph::palette::Palette;
use crate::graph::slab::Slab;
use crate::poison::IgnorePoison;

/// Pairs that break a cap lose their weight if they outweigh the other pairs this many times, and so cost them a digit.
const OUTWEIGHING: u128 = 10;
/// Few enough for the threads to even out beside hubs.
const NODES_PER_TASK: usize = 1024;

/// A whole graph whose weights have not been narrowed yet.
pub trait ExactSlabs: Sync {
    fn for_each_slab(&self, visit: &(dyn Fn(&Slab, &ExactWeights) + Sync)) -> Result<()>;
    fn link_count(&self, node: Node) -> usize;
}

/// A graph in memory is a single slab.
impl ExactSlabs for (&Slab, &ExactWeights) {
    fn for_each_slab(&self, visit: &(dyn Fn(&Slab, &ExactWeights) + Sync)) -> Result<()> {
        visit(self.0, self.1);
        Ok(())
    }

    fn link_count(&self, node: Node) -> usize {
        self.0.span(node).len()
    }
}

pub struct Narrower<'a> {
    rows: RowWeights,
    /// A pair that has more edges of a color than this gets a weight of zero.
    caps: &'a [Option<u64>],
}

/// What narrowing did to some links.
#[derive(Clone, Copy)]
pub struct Findings {
    narrowing: Narrowing,
    /// The most error that one node carries, if the error of each coarse pair is split evenly between its ends.
    even_load: f64,
    /// The same, if the error goes to the end with fewer links, which spares the hubs.
    skewed_load: f64,
}

impl<'a> Narrower<'a> {
    /// `rows` covers every row of the graph.
    pub fn new(rows: RowWeights) -> Self {
        Self { rows, caps: &[] }
    }

    /// `caps` has the most edges of each color that a group may have, and may be empty.
    ///
    /// No group can hold a pair that breaks a cap by itself, so its weight changes no group's density. If such pairs are
    /// so heavy that they would take digits from the others, they get a weight of zero.
    pub fn choose(
        graph: &impl ExactSlabs,
        rows: RowWeights,
        caps: &'a [Option<u64>],
    ) -> Result<Self> {
        let plain = Self::new(rows);
        if caps.iter().all(Option::is_none) {
            return Ok(plain);
        }
        let over_caps = Mutex::new(0);
        graph.for_each_slab(&|slab, exact| {
            let weight = weight_over_caps(slab, exact, caps);
            *over_caps.lock().ignore_poison() += weight;
        })?;
        let over_caps = over_caps.into_inner().ignore_poison();
        let mut sparing = Self { rows, caps };
        sparing.rows.total -= over_caps;
        let outweighs = over_caps > 0 && over_caps / OUTWEIGHING >= sparing.rows.total;
        if outweighs && plain.survey(graph)?.scale().rounding.absolute > 0.0 {
            return Ok(sparing);
        }
        Ok(plain)
    }

    /// Gives the rounded weights to a `slab` that holds every node.
    pub fn narrow_whole(&self, slab: &mut Slab, exact: ExactWeights) -> Scale {
        let ExactWeights { mut handles, sums } = exact;
        let findings = self.narrow(slab, &mut handles, &sums, &|node| slab.span(node).len());
        slab.set_weights(handles, findings.common_factor());
        findings.scale()
    }

    /// What narrowing the whole `graph` would find. This changes nothing.
    pub fn survey(&self, graph: &impl ExactSlabs) -> Result<Findings> {
        let all = Mutex::new(self.no_findings());
        graph.for_each_slab(&|slab, exact| {
            let link_count = |node: Node| graph.link_count(node);
            let own = self.narrow(slab, &mut exact.handles.clone(), &exact.sums, &link_count);
            let mut all = all.lock().ignore_poison();
            *all = all.with(own);
        })?;
        Ok(all.into_inner().ignore_poison())
    }

    /// Replaces each of the slab's `handles` by its rounded weight, which still holds the common factor.
    pub fn narrow(
        &self,
        slab: &Slab,
        handles: &mut [u64],
        sums: &Sums,
        link_count: &(dyn Fn(Node) -> usize + Sync),
    ) -> Findings {
        let mut tasks = Vec::new();
        let mut rest = handles;
        for first in slab.nodes().step_by(NODES_PER_TASK).rev() {
            let stretch = rest.split_off_mut(slab.span(first).start..);
            tasks.push((first, stretch.unwrap_or_default()));
        }
        let is_over_cap = kinds_over_caps(&slab.palette, self.caps);
        let rank = |node: Node| (link_count(node), node);
        let narrow_task = |(first, stretch): (Node, &mut [u64])| {
            let mut findings = self.no_findings();
            let offset = slab.span(first).start;
            for node in (first..slab.nodes().end).take(NODES_PER_TASK) {
                let mut even_load = 0.0;
                let mut skewed_load = 0.0;
                for (at, link) in (slab.span(node).start - offset..).zip(slab.links(node)) {
                    let handle = if is_over_cap[link.kind as usize] {
                        0
                    } else {
                        stretch[at]
                    };
                    let narrowing = &mut findings.narrowing;
                    if let Some(weight) =
                        single_row(handle).and_then(|row| narrowing.round_quickly(row))
                    {
                        stretch[at] = weight;
                        continue;
                    }
                    let rounded = narrowing.round(sums.get(handle));
                    stretch[at] = rounded.weight;
                    if rounded.coarse_error > 0.0 {
                        even_load += rounded.coarse_error / 2.0;
                        if rank(node) < rank(link.node) {
                            skewed_load += rounded.coarse_error;
                        }
                    }
                }
                findings.even_load = findings.even_load.max(even_load);
                findings.skewed_load = findings.skewed_load.max(skewed_load);
            }
            findings
        };
        (tasks.into_par_iter().with_max_len(1).map(narrow_task))
            .reduce(|| self.no_findings(), Findings::with)
    }

    fn no_findings(&self) -> Findings {
        Findings {
            narrowing: Narrowing::new(self.rows),
            even_load: 0.0,
            skewed_load: 0.0,
        }
    }
}

impl Findings {
    fn with(mut self, other: Self) -> Self {
        self.narrowing.add(&other.narrowing);
        self.even_load = self.even_load.max(other.even_load);
        self.skewed_load = self.skewed_load.max(other.skewed_load);
        self
    }

    /// This and the scale are right only if the findings cover the whole graph.
    pub fn common_factor(&self) -> u64 {
        self.narrowing.common_factor()
    }

    pub fn scale(&self) -> Scale {
        // However the errors are split, those of the pairs inside a set lie on the set's own nodes. So the set's density
        // is off by no more than the highest load.
        self.narrowing.scale(self.even_load.min(self.skewed_load))
    }
}

/// The weight of the pairs that break one of the `caps`, and whose lower end is in the slab.
fn weight_over_caps(slab: &Slab, exact: &ExactWeights, caps: &[Option<u64>]) -> u128 {
    let is_over_cap = kinds_over_caps(&slab.palette, caps);
    let mut weight = 0;
    for node in slab.nodes() {
        for (at, link) in slab.span(node).zip(slab.links(node)) {
            if is_over_cap[link.kind as usize] && node < link.node {
                weight += exact.get(at);
            }
        }
    }
    weight
}

/// For each kind of pair, whether it has more edges of some color than that color's cap.
fn kinds_over_caps(palette: &Palette, caps: &[Option<u64>]) -> Vec<bool> {
    palette.by_kind(|counts| {
        counts.iter().any(|&(color, edges)| {
            let cap = caps.get(color as usize).copied().flatten();
            cap.is_some_and(|most| edges > most)
        })
    })
}
