//! Pairs as they wait to become a graph. Repeats are merged on the way, so memory follows pairs and not rows.

use std::sync::Arc;

use rayon::prelude::*;

use super::count::Count;
use super::merge::{Listing, Merged, merge};
use super::multigraph::Multigraph;
use super::nodes::Node;
use super::palette::Color;
use super::run::Run;
use super::sketch::Sketch;
use super::weight::{LinkWeights, Precision, RowWeights, Scale};
use crate::error::Result;

/// When a merge of repeats is worth its time. Both must be reached.
#[derive(Clone, Copy)]
pub struct MergeWhen {
    pub least_records: usize,
    pub records_per_pair: f64,
}

/// A growing list of pairs between numbered nodes.
pub struct PairList {
    count: Count,
    runs: Vec<Run>,
    sketch: Sketch,
    records: usize,
    /// There are at least this many pairs, whatever the sketch says.
    records_when_merged: usize,
    palette_bytes: usize,
    weights: RowWeights,
}

impl PairList {
    pub fn new(count: Count) -> Self {
        Self::with_precision(count, Precision::default())
    }

    /// A list whose weights are in the fixed point of `precision`.
    pub(super) fn with_precision(count: Count, precision: Precision) -> Self {
        Self {
            count,
            runs: Vec::new(),
            sketch: Sketch::of(&[]),
            records: 0,
            records_when_merged: 0,
            palette_bytes: 0,
            weights: RowWeights::new(precision),
        }
    }

    /// Adds one pair. `counts` is sorted by color.
    pub fn push(
        &mut self,
        ends: [Node; 2],
        size: u64,
        counts: &[(Color, u64)],
        weight: Option<u128>,
    ) {
        self.weights.add_fixed(weight.unwrap_or(0));
        self.push_record(ends, size, counts, weight);
    }

    fn push_record(
        &mut self,
        ends: [Node; 2],
        size: u64,
        counts: &[(Color, u64)],
        weight: Option<u128>,
    ) {
        if self.runs.last().is_none_or(|run| run.room() == 0) {
            self.runs.push(Run::default());
        }
        let last = self.runs.len() - 1;
        let run = &mut self.runs[last];
        run.ends.push(ends);
        run.kinds.push(run.palette.intern(size, counts) as u16);
        if let Some(weight) = weight {
            run.weights.push_sum(weight);
        }
        self.records += 1;
    }

    /// `weights` and `sketch` are those of the run.
    pub(super) fn append(&mut self, run: Run, weights: RowWeights, sketch: &Sketch) -> Result<()> {
        self.weights.add(weights)?;
        self.sketch.add(sketch);
        self.records += run.ends.len();
        self.palette_bytes += run.palette.bytes();
        self.runs.push(run);
        Ok(())
    }

    pub(super) fn records(&self) -> usize {
        self.records
    }

    pub(super) fn palette_bytes(&self) -> usize {
        self.palette_bytes
    }

    /// Leaves one record for each pair, if there are enough repeats.
    pub(super) fn merge_repeats(&mut self, when: MergeWhen, nodes: usize) {
        if self.records < when.least_records {
            return;
        }
        let pairs = self.sketch.estimate().max(self.records_when_merged);
        if (self.records as f64) < when.records_per_pair * pairs as f64 {
            return;
        }
        let runs = std::mem::take(&mut self.runs);
        let Merged {
            rows,
            weights,
            palette,
        } = merge(runs, nodes, self.count, Listing::AtLowerEnd);
        self.records = 0;
        let words = rows.packing.words;
        for (node, &[start, end]) in (0..).zip(&rows.spans) {
            for at in start as usize..end as usize {
                let (other, kind) = rows.packing.read(&rows.links[at * words..][..words]);
                self.push_record(
                    [node, other],
                    palette.size(kind),
                    palette.entries(kind),
                    (weights.as_ref()).map(|weights| weights.sums.get(weights.handles[at])),
                );
            }
        }
        self.records_when_merged = self.records;
        self.palette_bytes = self.runs.iter().map(|run| run.palette.bytes()).sum();
    }

    pub(super) fn ends(&mut self) -> impl ParallelIterator<Item = &mut [Node]> {
        self.runs
            .par_iter_mut()
            .map(|run| run.ends.as_flattened_mut())
    }

    pub(super) fn row_weights(&self) -> RowWeights {
        self.weights
    }

    /// The graph on `nodes` nodes and `colors` colors, and the scale of its weights if it has any.
    pub fn into_graph(self, nodes: usize, colors: usize) -> (Multigraph, Option<Scale>) {
        let rows = self.weights;
        let (graph, weights) = self.into_parts(nodes, colors);
        let Some(weights) = weights else {
            return (graph, None);
        };
        let (weights, scale) = weights.narrow(&graph, rows);
        (graph.with_weights(Some(weights)), Some(scale))
    }

    /// The same for a part of a graph whose weights have been narrowed already.
    pub fn into_subgraph(self, nodes: usize, colors: usize) -> Multigraph {
        let (graph, weights) = self.into_parts(nodes, colors);
        let Some(weights) = weights else {
            return graph;
        };
        let weights = weights.unchanged(&graph);
        graph.with_weights(Some(weights))
    }

    /// The graph without weights, and the weights that it is yet to be given, if there are any.
    pub(super) fn into_parts(
        self,
        nodes: usize,
        colors: usize,
    ) -> (Multigraph, Option<LinkWeights>) {
        let merged = merge(self.runs, nodes, self.count, Listing::AtBothEnds);
        let graph = Multigraph::new(merged.rows, None, Arc::new(merged.palette), colors);
        (graph, merged.weights)
    }
}
