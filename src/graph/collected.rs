//! The records that the workers have handed over, and how they become a graph once all rows are in.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use rayon::prelude::*;

use super::catalog::{Catalog, RowCounts};
use super::colors::ColorRows;
use super::induced::InducedPairs;
use super::merge::{Listing, merge};
use super::multigraph::Multigraph;
use super::nodes::Node;
use super::pair_list::PairList;
use super::palette::{Color, Kind, Palette};
use super::prefetch::prefetch;
use super::run::Run;
use super::sketch::Sketch;
use super::stored::{MergedSlabs, SpilledRuns, StoredGraph};
use super::tally::Tally;
use super::weight::{Narrower, RowWeights};
use super::worker::Numbering;
use crate::allocator;
use crate::error::Result;
use crate::work_files::WorkFiles;

/// Enough to hide the wait for memory.
const PREFETCHED_ENDS: usize = 64;
/// With up to this many colors, merging makes few new kinds. With more, each merged pair may have a kind of its own.
const FEW_COLORS: usize = 8;

/// What a builder holds in memory, for its caller to set against the limit.
pub struct Backlog {
    pub places: u64,
    /// Pairs, with the repeats that have not been merged yet.
    pub records: u64,
    pub is_weighted: bool,
    pub id_bytes: u64,
    /// An estimate for the palette of the merged records.
    pub palette_bytes: u64,
}

/// Gives the most edges of each color that a group may have, from a catalog whose totals ignore the weights.
pub type Caps<'a> = &'a (dyn Fn(&Catalog) -> Vec<Option<u64>> + Sync);

pub enum Graph {
    InMemory(Multigraph),
    Stored(StoredGraph),
}

impl Graph {
    pub fn pairs(&self) -> &dyn InducedPairs {
        match self {
            Self::InMemory(graph) => graph,
            Self::Stored(graph) => graph,
        }
    }

    /// The weight of each node's pairs.
    pub fn degrees(&self) -> &[u64] {
        match self {
            Self::InMemory(graph) => graph.degrees(),
            Self::Stored(graph) => graph.degrees(),
        }
    }
}

pub(super) struct Collected {
    pub pairs: PairList,
    pub rows: RowCounts,
    pub color_rows: ColorRows,
    spilled: SpilledRuns,
    colors_on_edges: BTreeSet<Color>,
}

/// The final numbers, which follow the order of ids and of names.
struct Renumbering {
    node_at_place: Vec<Node>,
    colors: Vec<Color>,
}

impl Collected {
    pub fn new(pairs: PairList, rows: RowCounts, files: Arc<dyn WorkFiles>) -> Self {
        Self {
            pairs,
            rows,
            color_rows: ColorRows::default(),
            spilled: SpilledRuns::new(files),
            colors_on_edges: BTreeSet::new(),
        }
    }

    /// `weights` and `sketch` are those of the run.
    pub fn append(&mut self, run: Run, weights: RowWeights, sketch: &Sketch) -> Result<()> {
        for kind in 0..run.palette.len() as Kind {
            let colors = run.palette.counts(kind).iter().map(|&(color, _)| color);
            self.colors_on_edges.extend(colors);
        }
        self.pairs.append(run, weights, sketch)
    }

    pub fn backlog(&self, numbering: &Numbering) -> Backlog {
        let records = self.pairs.records();
        let mut palette_bytes = self.pairs.palette_bytes();
        if self.colors_on_edges.len() > FEW_COLORS {
            let repeats = records.saturating_sub(self.pairs.pairs());
            palette_bytes += Palette::bytes_for(repeats, 2 * repeats);
        }
        Backlog {
            places: numbering.places() as u64,
            records: records as u64,
            is_weighted: numbering.columns.weight.is_some(),
            id_bytes: numbering.ids.bytes() as u64,
            palette_bytes: palette_bytes as u64,
        }
    }

    pub fn spill(&mut self, places: usize) -> Result<()> {
        self.spilled.add(self.pairs.take_runs(), places)?;
        allocator::return_freed();
        Ok(())
    }

    pub fn has_spilled(&self) -> bool {
        !self.spilled.is_empty()
    }

    /// The catalog has no totals and no scale yet.
    fn number(
        &self,
        numbering: Numbering,
        is_used: impl Fn(usize) -> bool,
    ) -> Result<(Catalog, Renumbering)> {
        let columns = &numbering.columns;
        let sorted = numbering.ids.into_sorted(&columns.id_type.key_type())?;
        let (ids, node_at_place) = columns.number_nodes(sorted, is_used)?;
        let (names, colors) = numbering.colors.sorted(&self.colors_on_edges)?;
        let catalog = Catalog {
            totals: Tally {
                nodes: ids.len() as u64,
                ..Tally::empty(names.len())
            },
            ids,
            colors: names,
            rows: self.rows,
            color_rows: numbering.colors.rows_by_name(&self.color_rows)?,
            scale: None,
        };
        let renumbering = Renumbering {
            node_at_place,
            colors,
        };
        Ok((catalog, renumbering))
    }

    pub fn into_graph_in_memory(
        mut self,
        numbering: Numbering,
        caps: Option<Caps>,
    ) -> Result<(Catalog, Graph)> {
        let mut runs = self.pairs.take_runs();
        let used = (numbering.columns.bipartite).then(|| used_places(&runs, numbering.places()));
        let is_used = |place: usize| used.as_ref().is_none_or(|used| used[place].load(Relaxed));
        let (mut catalog, renumbering) = self.number(numbering, is_used)?;
        runs.par_iter_mut().for_each(|run| renumbering.apply(run));
        drop(renumbering);
        allocator::return_freed();

        let nodes = catalog.ids.len();
        let (mut slab, exact) = merge(runs, nodes, self.pairs.count(), Listing::BothEnds);
        if let Some(exact) = exact {
            let caps = caps.map_or_else(Vec::new, |caps| {
                (catalog.totals).add_kinds(slab.palette(), &slab.pairs_by_kind());
                caps(&catalog)
            });
            let narrower = Narrower::choose(&(&slab, &exact), self.pairs.row_weights(), &caps)?;
            catalog.scale = Some(narrower.narrow_whole(&mut slab, exact));
        }
        let graph = Multigraph::from_slab(slab, catalog.colors.len());
        catalog.totals = graph.totals().clone();
        Ok((catalog, Graph::InMemory(graph)))
    }

    /// All records must have been spilled. `room` is the memory that sorting them may take.
    pub fn into_stored_graph(
        self,
        numbering: Numbering,
        room: u64,
        caps: Option<Caps>,
    ) -> Result<(Catalog, Graph)> {
        let (mut catalog, renumbering) =
            self.number(numbering, |place| self.spilled.is_used(place))?;
        allocator::return_freed();
        let graph = allocator::reusing_freed(|| {
            self.sort_into_slabs(&mut catalog, renumbering, room, caps)
        })?;
        catalog.totals = graph.totals().clone();
        Ok((catalog, Graph::Stored(graph)))
    }

    /// It sets the `catalog`'s scale.
    fn sort_into_slabs(
        self,
        catalog: &mut Catalog,
        Renumbering {
            node_at_place,
            colors,
        }: Renumbering,
        room: u64,
        caps: Option<Caps>,
    ) -> Result<StoredGraph> {
        let nodes = catalog.ids.len();
        let buckets = self
            .spilled
            .distribute(node_at_place, &colors, nodes, room)?;
        let merged = MergedSlabs::new(buckets, self.pairs.count(), catalog.colors.len())?;
        if !merged.is_weighted() {
            return merged.into_graph();
        }
        catalog.totals = merged.totals().clone();
        let caps = caps.map_or_else(Vec::new, |caps| caps(catalog));
        let narrower = Narrower::choose(&merged, self.pairs.row_weights(), &caps)?;
        let (graph, scale) = merged.into_weighted_graph(&narrower)?;
        catalog.scale = Some(scale);
        Ok(graph)
    }
}

impl Renumbering {
    fn apply(&self, run: &mut Run) {
        run.palette = run.palette.recolored(&self.colors);
        let ends = run.ends.as_flattened_mut();
        for at in 0..ends.len() {
            if let Some(&later) = ends.get(at + PREFETCHED_ENDS) {
                prefetch(&self.node_at_place, later as usize);
            }
            ends[at] = self.node_at_place[ends[at] as usize];
        }
    }
}

/// An id that occurs only on one side leaves a place unused.
fn used_places(runs: &[Run], places: usize) -> Vec<AtomicBool> {
    let used: Vec<AtomicBool> = (0..places).map(|_| AtomicBool::new(false)).collect();
    runs.par_iter().for_each(|run| {
        for &place in run.ends.as_flattened() {
            // Read first, since a write would take the cache line from the other threads.
            if !used[place as usize].load(Relaxed) {
                used[place as usize].store(true, Relaxed);
            }
        }
    });
    used
}
