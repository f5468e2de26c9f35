//! Pairs as they wait to become a graph. Repeats are merged on the way, so memory follows pairs and not rows.

use std::sync::Arc;

use rayon::prelude::*;

use super::merge::{Listing, merge};
use super::weight::{PairWeights, Precision, RowErrors, RowWeights};
use super::{Color, Count, Kind, Multigraph, Node, Palette, Scale, weight};
use crate::error::Result;

/// A run is short enough for the kinds of its own palette to fit in 16 bits.
pub const RUN_LENGTH: usize = 1 << 16;

#[derive(Default)]
pub struct Run {
    pub ends: Vec<[Node; 2]>,
    pub kinds: Vec<u16>,
    pub weights: Vec<u128>,
    pub weight_errors: RowErrors,
    pub palette: Palette,
}

impl Run {
    pub fn with_full_capacity() -> Self {
        Self {
            ends: Vec::with_capacity(RUN_LENGTH),
            kinds: Vec::with_capacity(RUN_LENGTH),
            ..Self::default()
        }
    }

    /// Returns the kind in `palette` for each kind of this run.
    pub fn move_kinds_to(&mut self, palette: &mut Palette) -> Vec<Kind> {
        let own = std::mem::take(&mut self.palette);
        (0..own.len() as Kind)
            .map(|kind| palette.intern(own.size(kind), own.entries(kind)))
            .collect()
    }

    /// The memory that this run takes now, and will add as links while it is merged.
    fn peak_bytes(&self) -> usize {
        self.ends.len() * (10 + 16) + self.weights.len() * (16 + 32) + 2 * self.palette.bytes()
    }
}

/// A HyperLogLog sketch of the distinct pairs, good to a few percent. It only decides when to merge.
#[derive(Clone)]
pub struct Sketch([u8; 1024]);

impl Sketch {
    pub fn of(run: &Run) -> Self {
        let mut registers = [0; 1024];
        for &[a, b] in &run.ends {
            let hash = super::interner::mix(u64::from(a.min(b)) << 32 | u64::from(a.max(b)));
            let register = &mut registers[(hash >> 54) as usize];
            *register = (*register).max(hash.trailing_zeros() as u8 + 1);
        }
        Self(registers)
    }

    fn estimate(&self) -> usize {
        let harmonic: f64 = self.0.iter().map(|&zeros| 0.5f64.powi(zeros.into())).sum();
        (0.72 * 1024.0 * 1024.0 / harmonic) as usize
    }
}

/// A growing list of pairs between numbered nodes.
pub struct PairList {
    count: Count,
    runs: Vec<Run>,
    sketch: Sketch,
    records: usize,
    records_when_merged: usize,
    peak_bytes: usize,
    weights: RowWeights,
}

impl PairList {
    pub fn new(count: Count) -> Self {
        Self::with_precision(count, Precision::default())
    }

    /// A list whose weights are in the fixed point of `precision`.
    pub(super) fn with_precision(count: Count, precision: Precision) -> Self {
        let sketch = Sketch([0; 1024]);
        let weights = RowWeights {
            precision,
            ..RowWeights::default()
        };
        Self {
            count,
            runs: Vec::new(),
            sketch,
            records: 0,
            records_when_merged: 0,
            peak_bytes: 0,
            weights,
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
        if self
            .runs
            .last()
            .is_none_or(|run| run.ends.len().max(run.palette.len()) == RUN_LENGTH)
        {
            self.runs.push(Run::default());
        }
        let last = self.runs.len() - 1;
        let run = &mut self.runs[last];
        run.ends.push(ends);
        run.kinds.push(run.palette.intern(size, counts) as u16);
        run.weights.extend(weight);
        self.weights.total += weight.unwrap_or(0);
        self.records += 1;
    }

    pub(super) fn append(&mut self, run: Run, sketch: &Sketch) -> Result<()> {
        self.weights.total = run
            .weights
            .iter()
            .try_fold(self.weights.total, |sum, &one| weight::add(sum, one))?;
        self.weights.errors.add(run.weight_errors);
        self.sketch
            .0
            .iter_mut()
            .zip(sketch.0)
            .for_each(|(own, other)| *own = (*own).max(other));
        self.records += run.ends.len();
        self.peak_bytes += run.peak_bytes();
        self.runs.push(run);
        Ok(())
    }

    pub(super) fn peak_bytes(&self) -> usize {
        self.peak_bytes
    }

    /// Merges repeats if there are `slack` records and `ratio` times as many records as pairs.
    pub(super) fn compact_if(&mut self, ratio: f64, slack: usize, nodes: usize) {
        let pairs = || self.sketch.estimate().max(self.records_when_merged);
        if self.records < slack || (self.records as f64) < ratio * pairs() as f64 {
            return;
        }
        let merged = merge(
            std::mem::take(&mut self.runs),
            nodes,
            self.count,
            Listing::AtLowerEnd,
        );
        let packing = merged.rows.packing;
        (self.records, self.weights.total) = (0, 0);
        for (node, (&start, &end)) in (0..).zip(merged.rows.starts.iter().zip(&merged.rows.ends)) {
            for at in start as usize..end as usize {
                let (other, kind) =
                    packing.read(&merged.rows.links[at * packing.words..][..packing.words]);
                let weight = merged.weights.get(at).copied();
                self.push(
                    [node, other],
                    merged.palette.size(kind),
                    merged.palette.entries(kind),
                    weight,
                );
            }
        }
        self.records_when_merged = self.records;
        self.peak_bytes = self.runs.iter().map(Run::peak_bytes).sum();
    }

    pub(super) fn ends(&mut self) -> impl ParallelIterator<Item = &mut [Node]> {
        self.runs
            .par_iter_mut()
            .map(|run| run.ends.as_flattened_mut())
    }

    /// The graph on `nodes` nodes and `colors` colors, and the scale of its weights if it has any.
    pub fn into_graph(self, nodes: usize, colors: usize) -> (Multigraph, Option<Scale>) {
        let (graph, weights) = self.into_parts(nodes, colors);
        let Some(weights) = weights else {
            return (graph, None);
        };
        let (units, scale) = weights.narrow(&graph);
        (graph.with_weights(Some(units)), Some(scale))
    }

    /// The graph without weights, and the weights that it is yet to be given, if there are any.
    pub(super) fn into_parts(
        self,
        nodes: usize,
        colors: usize,
    ) -> (Multigraph, Option<PairWeights>) {
        let merged = merge(self.runs, nodes, self.count, Listing::AtBothEnds);
        let graph = Multigraph::new(merged.rows, None, Arc::new(merged.palette), colors);
        if merged.weights.is_empty() {
            return (graph, None);
        }
        (
            graph,
            Some(PairWeights {
                by_link: merged.weights,
                rows: self.weights,
            }),
        )
    }
}
