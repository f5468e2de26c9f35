//! The stored graph, and the passes over its slabs.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use foldhash::HashSet;
use rayon::prelude::*;

use super::encoding::Decoder;
use super::workers::share_out;
use crate::error::Result;
use crate::graph::forest::Forest;
use crate::graph::induced::{InducedPairs, Member, Pair, Recount, required_edges};
use crate::graph::nodes::{Node, NodeSet, RankedSet};
use crate::graph::palette::Palette;
use crate::graph::slab::Slab;
use crate::graph::tally::Tally;
use crate::work_files::{Piece, WorkFiles};

/// Counting more distinct kinds than this would itself take several megabytes.
pub(super) const MOST_COUNTED_KINDS: usize = 200_000;

pub struct StoredGraph {
    pub(super) files: Arc<dyn WorkFiles>,
    /// In the order of their nodes.
    pub(super) slabs: Vec<StoredSlab>,
    pub(super) link_counts: Vec<u32>,
    pub(super) totals: Tally,
    pub(super) is_weighted: bool,
    pub(super) kinds: Kinds,
    degrees: Vec<u64>,
    passes: AtomicUsize,
}

pub(super) struct StoredSlab {
    pub nodes: Range<Node>,
    pub piece: Piece,
}

/// What sizes the palette of any part of the graph. It does not depend on where the slabs begin and end.
#[derive(Clone, Copy, Default)]
pub(super) struct Kinds {
    /// The number of distinct kinds and that of their entries, unless they are too many to count.
    pub distinct: Option<(usize, usize)>,
    most_entries_of_one: usize,
}

#[derive(Default)]
pub(super) struct KindCensus {
    hashes: HashSet<u64>,
    entries: usize,
    most_entries_of_one: usize,
}

impl KindCensus {
    pub fn add(&mut self, palette: &Palette, pairs_by_kind: &[u64]) {
        for (kind, _) in (0..).zip(pairs_by_kind).filter(|&(_, &pairs)| pairs > 0) {
            let entries = palette.entries(kind);
            self.most_entries_of_one = self.most_entries_of_one.max(entries.len());
            if self.hashes.len() <= MOST_COUNTED_KINDS
                && self
                    .hashes
                    .insert(Palette::hash(palette.size(kind), entries))
            {
                self.entries += entries.len();
            }
        }
    }

    pub fn finish(self) -> Kinds {
        let kinds = self.hashes.len();
        Kinds {
            distinct: (kinds <= MOST_COUNTED_KINDS).then_some((kinds, self.entries)),
            most_entries_of_one: self.most_entries_of_one,
        }
    }
}

/// One thread's slab, whose memory is reused from one slab to the next.
#[derive(Default)]
struct Reader {
    bytes: Vec<u8>,
    slab: Slab,
}

impl StoredGraph {
    pub(super) fn without_slabs(files: Arc<dyn WorkFiles>, nodes: usize, colors: usize) -> Self {
        Self {
            files,
            slabs: Vec::new(),
            link_counts: vec![0; nodes],
            totals: Tally {
                nodes: nodes as u64,
                ..Tally::empty(colors)
            },
            is_weighted: false,
            kinds: Kinds::default(),
            degrees: Vec::new(),
            passes: AtomicUsize::new(0),
        }
    }

    pub(super) fn with_degrees(mut self) -> Result<Self> {
        let degree = |slab: &Slab, node: Node| slab.links(node).map(|link| link.weight).sum();
        let mut degrees = vec![0; self.len()];
        self.update_nodes(&self.all_nodes(), &mut degrees, degree)?;
        self.totals.weight = degrees.iter().sum::<u64>() / 2;
        self.degrees = degrees;
        Ok(self)
    }

    pub fn len(&self) -> usize {
        self.link_counts.len()
    }

    pub fn all_nodes(&self) -> NodeSet {
        NodeSet::full(self.len())
    }

    pub fn totals(&self) -> &Tally {
        &self.totals
    }

    /// The weight of each node's links.
    pub fn degrees(&self) -> &[u64] {
        &self.degrees
    }

    #[inline]
    pub fn link_count(&self, node: Node) -> usize {
        self.link_counts[node as usize] as usize
    }

    /// How many passes there have been. Some read only a few of the slabs.
    pub fn passes(&self) -> usize {
        self.passes.load(Relaxed)
    }

    /// The most that the palette takes for a part of the graph with this many `pairs`.
    pub fn palette_bytes(&self, pairs: u64) -> u64 {
        let pairs = pairs as usize;
        let colored_edges: u64 = self.totals.colors.iter().sum();
        // Each pair may have one entry for its rows of no color.
        let entries = (pairs * self.kinds.most_entries_of_one).min(colored_edges as usize + pairs);
        let (kinds, entries) = match self.kinds.distinct {
            Some((kinds, all_entries)) => (kinds.min(pairs), all_entries.min(entries)),
            None => (pairs, entries),
        };
        Palette::bytes_for(kinds, entries) as u64
    }

    /// One pass on all threads, over the slabs that hold a `wanted` node. Returns each thread's state.
    ///
    /// `values` has the same number of values for each node of the graph, or is empty. `visit` gets those of the slab's
    /// nodes.
    pub fn pass<Value: Send, State: Send>(
        &self,
        wanted: &NodeSet,
        mut values: &mut [Value],
        new_state: impl Fn() -> State + Sync,
        visit: impl Fn(&mut State, &Slab, &mut [Value]) + Sync,
    ) -> Result<Vec<State>> {
        self.passes.fetch_add(1, Relaxed);
        let values_per_node = values.len() / self.len();
        let mut jobs = Vec::new();
        for stored in &self.slabs {
            let own_values = values.split_off_mut(..stored.nodes.len() * values_per_node);
            if wanted.among(stored.nodes.clone()).next().is_some() {
                jobs.push((stored, own_values.unwrap_or_default()));
            }
        }
        let workers = share_out(
            jobs.into_iter(),
            || (Reader::default(), new_state()),
            |(reader, state), (stored, values)| {
                self.read(stored, reader)?;
                visit(state, &reader.slab, values);
                Ok(())
            },
        )?;
        Ok(workers.into_iter().map(|(_, state)| state).collect())
    }

    /// One pass that sets the value of each `wanted` node.
    pub fn update_nodes<Value: Send>(
        &self,
        wanted: &NodeSet,
        values: &mut [Value],
        value_of: impl Fn(&Slab, Node) -> Value + Sync,
    ) -> Result<()> {
        let update_slab = |(): &mut (), slab: &Slab, values: &mut [Value]| {
            for node in wanted.among(slab.nodes()) {
                values[(node - slab.nodes().start) as usize] = value_of(slab, node);
            }
        };
        self.pass(wanted, values, || (), update_slab).map(drop)
    }

    /// One pass in the order of the nodes, over the slabs that hold a `wanted` node.
    pub fn pass_in_order(
        &self,
        wanted: &NodeSet,
        mut visit: impl FnMut(&Slab) -> Result<()>,
    ) -> Result<()> {
        self.passes.fetch_add(1, Relaxed);
        let is_wanted = |stored: &&StoredSlab| wanted.among(stored.nodes.clone()).next().is_some();
        let slabs: Vec<&StoredSlab> = self.slabs.iter().filter(is_wanted).collect();
        let mut readers: Vec<Reader> = Vec::new();
        readers.resize_with(rayon::current_num_threads(), Reader::default);
        for slabs in slabs.chunks(readers.len()) {
            (slabs.par_iter().zip(&mut readers))
                .try_for_each(|(stored, reader)| self.read(stored, reader))?;
            for reader in &readers[..slabs.len()] {
                visit(&reader.slab)?;
            }
        }
        Ok(())
    }

    fn read(&self, stored: &StoredSlab, reader: &mut Reader) -> Result<()> {
        self.files.fetch(&stored.piece, &mut reader.bytes)?;
        Decoder(&reader.bytes).slab_into(&mut reader.slab);
        Ok(())
    }
}

impl Drop for StoredGraph {
    fn drop(&mut self) {
        for stored in &self.slabs {
            self.files.release(stored.piece.file);
        }
    }
}

/// Each use is one pass.
impl InducedPairs for StoredGraph {
    fn recount(&self, members: &[Node], is_required: &[bool]) -> Result<Recount> {
        let mut tally = Tally::empty(is_required.len());
        tally.nodes = members.len() as u64;
        let mut counted = vec![Member::default(); members.len()];
        let mut forest = Forest::new(members.len());
        self.for_each_pair(members, &mut |pair| {
            tally.pairs += 1;
            tally.edges += pair.edges;
            tally.weight += pair.weight;
            for &(color, edges) in pair.counts {
                tally.colors[color as usize] += edges;
            }
            let required_edges = required_edges(pair.counts, is_required);
            for end in pair.ends {
                let member = &mut counted[end as usize];
                member.degree += pair.edges;
                member.weight += pair.weight;
                member.required_edges += required_edges;
            }
            forest.join(pair.ends);
            Ok(())
        })?;
        Ok(Recount {
            tally,
            members: counted,
            forest,
        })
    }

    fn for_each_pair(
        &self,
        members: &[Node],
        visit: &mut dyn FnMut(Pair) -> Result<()>,
    ) -> Result<()> {
        let inside = RankedSet::new(self.len(), members);
        let mut links = Vec::new();
        self.pass_in_order(inside.set(), |slab| {
            for node in inside.set().among(slab.nodes()) {
                let mut links_up = slab.links(node);
                links_up.skip_below(node);
                links_up.sift(|link| inside.contains(link.node), |link| links.push(link));
                for link in links.drain(..) {
                    let ends = [node, link.node].map(|end| inside.position(end));
                    visit(Pair::new(ends, link, slab.palette()))?;
                }
            }
            Ok(())
        })
    }
}
