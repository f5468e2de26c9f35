//! Records that wait in memory to become a graph. Repeats are merged on the way, so memory follows pairs and not rows.

use super::count::Count;
use super::merge::{Listing, merge, merge_repeats};
use super::multigraph::Multigraph;
use super::nodes::Node;
use super::palette::Color;
use super::run::{Run, count_records, push_record};
use super::sketch::Sketch;
use super::weight::{Narrower, Precision, RowWeights, Scale};
use crate::error::Result;

/// When a merge of repeats is worth its time. Both figures must be reached.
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
    /// Of all rows so far, including those whose runs have been taken away.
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
        self.weights.add_fixed(weight.unwrap_or(0), 0.0);
        push_record(&mut self.runs, ends, size, counts, weight);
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

    /// An estimate of the distinct pairs among the records.
    pub(super) fn pairs(&self) -> usize {
        self.sketch.estimate().max(self.records_when_merged)
    }

    pub(super) fn palette_bytes(&self) -> usize {
        self.palette_bytes
    }

    pub(super) fn count(&self) -> Count {
        self.count
    }

    pub(super) fn row_weights(&self) -> RowWeights {
        self.weights
    }

    /// Leaves one record for each pair, if there are enough repeats.
    pub(super) fn merge_repeats(&mut self, when: MergeWhen, nodes: usize) {
        if self.records < when.least_records
            || (self.records as f64) < when.records_per_pair * self.pairs() as f64
        {
            return;
        }
        let runs = std::mem::take(&mut self.runs);
        self.runs = merge_repeats(runs, nodes, self.count, Listing::LowerEnd);
        self.records = count_records(&self.runs);
        self.records_when_merged = self.records;
        self.palette_bytes = self.runs.iter().map(|run| run.palette.bytes()).sum();
    }

    /// Leaves the list without records.
    pub(super) fn take_runs(&mut self) -> Vec<Run> {
        let emptied = Self {
            weights: self.weights,
            ..Self::new(self.count)
        };
        std::mem::replace(self, emptied).runs
    }

    /// The graph on `nodes` nodes and `colors` colors, and the scale of its weights if it has any.
    pub fn into_graph(self, nodes: usize, colors: usize) -> (Multigraph, Option<Scale>) {
        let (mut slab, exact) = merge(self.runs, nodes, self.count, Listing::BothEnds);
        let scale = exact.map(|exact| Narrower::new(self.weights).narrow_whole(&mut slab, exact));
        (Multigraph::from_slab(slab, colors), scale)
    }
}
