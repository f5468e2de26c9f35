//! The spilled graph, and the passes that read its pairs.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use arrow::array::RecordBatch;
use datafusion::logical_expr::LogicalPlan;

use super::cluster::ClusterPass;
use super::numbering::Numbering;
use super::stored_rows::{ENDS, Measures, column};
use super::workspace::Workspace;
use crate::error::Result;
use crate::graph::{
    ABSENT, Catalog, Color, Count, Multigraph, NO_COLOR, Node, Pair, PairList, Tally, positions,
};
use crate::memory::sizes;
use crate::solve::passes::{GONE, Level, STAYS};

pub struct SpilledGraph<'a> {
    space: Workspace<'a>,
    /// Reads the stored rows, unless there are none.
    pairs: Option<LogicalPlan>,
    pub(super) numbering: Numbering,
    pub catalog: Catalog,
    pub degrees: Vec<u64>,
    passes: AtomicUsize,
}

/// A batch of stored rows, with their ends as nodes.
pub struct PairBatch {
    pub ends: [Vec<Node>; 2],
    /// The lower of each row's two ends' levels.
    pub levels: Vec<Level>,
    pub measures: Measures,
}

impl<'a> SpilledGraph<'a> {
    pub(super) fn new(
        space: Workspace<'a>,
        pairs: Option<LogicalPlan>,
        numbering: Numbering,
        catalog: Catalog,
        degrees: Vec<u64>,
    ) -> Self {
        Self {
            space,
            pairs,
            numbering,
            catalog,
            degrees,
            passes: AtomicUsize::new(0),
        }
    }

    /// How many times the pairs have been read.
    pub fn passes(&self) -> usize {
        self.passes.load(Relaxed)
    }

    pub fn is_weighted(&self) -> bool {
        self.catalog.scale.is_some()
    }

    /// What is left of the memory budget beside the nodes.
    pub fn room(&self) -> u64 {
        let nodes = sizes::spilled_nodes(self.degrees.len(), self.numbering.ids.bytes());
        self.space.engine.memory.budget().saturating_sub(nodes)
    }

    /// The stored rows behind a subgraph, at most.
    pub fn rows_behind(&self, tally: &Tally) -> u64 {
        let Numbering {
            colors, columns, ..
        } = &self.numbering;
        let values = colors[columns.flags.len()..].iter().flatten();
        let value_rows: u64 = values.map(|&color| tally.colors[color as usize]).sum();
        tally.pairs + value_rows
    }

    /// Starts a pass on the cluster, if there is one and there are pairs.
    pub(super) fn cluster_pass<'b>(&'b self, levels: &'b [Level]) -> Option<ClusterPass<'b>> {
        if !self.space.engine.is_cluster() {
            return None;
        }
        let pairs = self.pairs.as_ref()?;
        self.passes.fetch_add(1, Relaxed);
        Some(ClusterPass {
            space: &self.space,
            pairs,
            numbering: &self.numbering,
            ids: &self.catalog.ids,
            levels,
        })
    }

    /// One pass. It shows `add` every pair that is still there, and perhaps others, whose level is [`GONE`].
    pub(super) fn scan(&self, levels: &[Level], add: impl FnMut(PairBatch) + Send) -> Result<()> {
        let read = |batch: &RecordBatch| self.read(batch, levels);
        if levels.contains(&GONE)
            && let Some(pass) = self.cluster_pass(levels)
        {
            return self.space.add_up(&pass.remaining_pairs()?, read, add);
        }
        let Some(pairs) = &self.pairs else {
            return Ok(());
        };
        self.passes.fetch_add(1, Relaxed);
        self.space.add_up(pairs, read, add)
    }

    fn read(&self, batch: &RecordBatch, levels: &[Level]) -> Result<PairBatch> {
        let u = self.numbering.nodes(column(batch, ENDS[0])?, 0)?;
        let v = self.numbering.nodes(column(batch, ENDS[1])?, 1)?;
        let level = |(&u, &v): (&Node, &Node)| levels[u as usize].min(levels[v as usize]);
        Ok(PairBatch {
            levels: u.iter().zip(&v).map(level).collect(),
            ends: [u, v],
            measures: self.numbering.measures(batch)?,
        })
    }

    /// Visits the stored rows among `members`, with their ends as positions in `members`, the lower first.
    /// One row of each pair comes with a count of 1, and the others with 0.
    pub(super) fn for_each_row(
        &self,
        members: &[Node],
        mut visit: impl FnMut(Pair, u64) + Send,
    ) -> Result<()> {
        let positions = positions(self.degrees.len(), members);
        let level = |&position: &Node| if position == ABSENT { GONE } else { STAYS };
        let levels: Vec<Level> = positions.iter().map(level).collect();
        self.scan(&levels, |batch| {
            let (colored_rows, counts) = self.counts_by_row(&batch);
            let mut next = 0;
            for row in (0..batch.levels.len()).filter(|&row| batch.levels[row] != GONE) {
                let start = next;
                while colored_rows.get(next) == Some(&row) {
                    next += 1;
                }
                let [a, b] = [0, 1].map(|end| positions[batch.ends[end][row] as usize]);
                let part = Pair {
                    ends: [a.min(b), a.max(b)],
                    edges: batch.measures.sizes()[row] as u64,
                    weight: batch.measures.weights()[row] as u64,
                    uncolored: batch.measures.uncolored(row),
                    counts: &counts[start..next],
                };
                visit(part, batch.measures.pairs(row));
            }
        })
    }

    /// The edges of each color in the rows that are still there, sorted by row, and the row of each count.
    fn counts_by_row(&self, batch: &PairBatch) -> (Vec<usize>, Vec<(Color, u64)>) {
        let mut counts = Vec::new();
        batch.measures.for_each_color(
            |color| self.numbering.color(color),
            |row, color, edges| {
                if batch.levels[row] != GONE {
                    counts.push((row, (color, edges)));
                }
            },
        );
        counts.sort_unstable();
        counts.into_iter().unzip()
    }

    /// The subgraph of the sorted `members`, which are numbered by their positions.
    pub fn load(&self, members: &[Node]) -> Result<Multigraph> {
        self.load_part(members, 0..members.len() as Node)
    }

    /// The same with only the pairs whose lower end is among these positions.
    pub(super) fn load_part(
        &self,
        members: &[Node],
        lower_ends: Range<Node>,
    ) -> Result<Multigraph> {
        // The rows of a pair add up, whichever way its edges were counted.
        let mut pairs = PairList::new(Count::Rows);
        let mut counts = Vec::new();
        self.for_each_row(members, |part, _| {
            if lower_ends.contains(&part.ends[0]) {
                counts.clear();
                counts.extend_from_slice(part.counts);
                if part.uncolored > 0 {
                    counts.push((NO_COLOR, part.uncolored));
                }
                let weight = self.is_weighted().then_some(part.weight.into());
                pairs.push(part.ends, part.edges, &counts, weight);
            }
        })?;
        Ok(pairs.into_subgraph(members.len(), self.catalog.colors.len()))
    }
}
