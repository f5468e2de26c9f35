//! The graph as the solvers see it: compressed sparse rows, with each pair listed at both ends.

use std::ops::Range;
use std::sync::Arc;

use arrow::buffer::ScalarBuffer;
use rayon::prelude::*;

use super::counting::{LEAST_NODES_PER_TASK, LinkCounts, nodes_per_task};
use super::link::{Link, Links};
use super::nodes::{Node, positions};
use super::packing::Packing;
use super::palette::{Kind, Palette};
use super::prefetch;
use super::prefetch::CACHE_LINE_BYTES;
use super::sift::sifted;
use super::slab::{Rows, Slab};
use super::tally::Tally;
use crate::allocator::filled;

/// The nodes of a task that may do next to nothing for each.
const NODES_PER_SCAN: usize = 1 << 17;
/// After this many lines of a node's links, the processor sees the pattern by itself.
const MOST_PREFETCHED_LINES: usize = 8;
/// Enough to hide the wait for memory, where a node has only a few links.
const PREFETCHED_NODES: usize = 12;
/// Searching a set for one member's links costs about as much as filling an array for this many nodes.
const LEAST_NODES_PER_TINY_MEMBER: usize = 256;
/// From this size on, a pass over the graph no longer finds it in the cache.
pub const LARGE_PAIRS: u64 = 1_000_000;

#[derive(Clone)]
pub struct Multigraph {
    /// Where each node's links start and end, side by side. Merged repeats leave gaps between nodes.
    spans: ScalarBuffer<u64>,
    /// How many of each node's links lead to lower nodes.
    lower: ScalarBuffer<u32>,
    /// Sorted by the other end, for each node.
    links: ScalarBuffer<u32>,
    packing: Packing,
    weights: Option<ScalarBuffer<u64>>,
    palette: Arc<Palette>,
    degrees: ScalarBuffer<u64>,
    pairs_by_kind: Vec<u64>,
    kinds: Vec<Kind>,
    heaviest_pair: u64,
    totals: Tally,
}

impl Multigraph {
    /// The `slab` must hold every node.
    pub(super) fn from_slab(slab: Slab, colors: usize) -> Self {
        Self::new(slab.rows, slab.weights, Arc::new(slab.palette), colors)
    }

    /// For giving the links other weights.
    pub(super) fn into_unweighted_slab(self) -> Slab {
        Slab {
            first_node: 0,
            rows: Rows {
                spans: self.spans.as_chunks().0.to_vec(),
                links: self.links.into(),
                packing: self.packing,
            },
            weights: None,
            palette: Arc::unwrap_or_clone(self.palette),
        }
    }

    fn new(rows: Rows, weights: Option<Vec<u64>>, palette: Arc<Palette>, colors: usize) -> Self {
        let mut graph = Self {
            spans: rows.spans.into_flattened().into(),
            links: rows.links.into(),
            packing: rows.packing,
            lower: Vec::new().into(),
            weights: weights.map(Into::into),
            palette,
            degrees: Vec::new().into(),
            pairs_by_kind: Vec::new(),
            kinds: Vec::new(),
            heaviest_pair: 0,
            totals: Tally::empty(colors),
        };
        let mut degrees = filled(0, graph.len());
        let mut lower = filled(0, graph.len());
        let share = nodes_per_task(graph.len());
        let shares = (degrees.par_chunks_mut(share)).zip(lower.par_chunks_mut(share));
        let counts: Vec<LinkCounts> = (shares.enumerate())
            .map(|(task, (degrees, lower))| graph.survey((task * share) as Node, degrees, lower))
            .collect();
        graph.degrees = degrees.into();
        graph.lower = lower.into();

        let pairs = LinkCounts::sum(graph.palette.len(), counts).halved();
        graph.totals = graph.tally_of_kinds(graph.len(), pairs.weight, &pairs.by_kind);
        graph.pairs_by_kind = pairs.by_kind;
        graph.list_kinds();
        let heaviest_pair = match &graph.weights {
            Some(weights) => weights.par_iter().copied().max(),
            None => graph.kinds().map(|kind| graph.palette.size(kind)).max(),
        };
        graph.heaviest_pair = heaviest_pair.unwrap_or(0);
        graph
    }

    /// Fills in the `degrees` and the `lower` links of the nodes from `first` on, and counts their links.
    fn survey(&self, first: Node, degrees: &mut [u64], lower: &mut [u32]) -> LinkCounts {
        let mut counts = LinkCounts::none(self.palette.len());
        for (node, (degree, lower)) in (first..).zip(degrees.iter_mut().zip(lower)) {
            let (mut own_weight, mut own_lower) = (0, 0);
            for link in self.links(node) {
                own_weight += link.weight;
                own_lower += u32::from(link.node < node);
                counts.by_kind[link.kind as usize] += 1;
            }
            (*degree, *lower) = (own_weight, own_lower);
            counts.weight += own_weight;
        }
        counts
    }

    /// The same graph, with further kinds in its palette that no pair has.
    #[cfg(test)]
    pub fn with_stray_kinds(mut self, kinds: u64) -> Self {
        let palette = Arc::make_mut(&mut self.palette);
        for stray in 0..kinds {
            palette.intern(u64::from(u32::MAX) + stray, &[]);
        }
        self.pairs_by_kind.resize(palette.len(), 0);
        self
    }

    fn list_kinds(&mut self) {
        let palette = &self.palette;
        let has_pairs = |kind: &Kind| self.pairs_by_kind[*kind as usize] > 0;
        self.kinds = (0..palette.len() as Kind).filter(has_pairs).collect();
        (self.kinds).sort_unstable_by_key(|&kind| (palette.size(kind), palette.entries(kind)));
    }

    pub fn len(&self) -> usize {
        self.spans.len() / 2
    }

    /// Whether it pays to prefetch, and to share out a pass among threads. No result may depend on this.
    pub fn is_large(&self) -> bool {
        self.totals.pairs > LARGE_PAIRS
    }

    pub fn nodes(&self) -> Range<Node> {
        0..self.len() as Node
    }

    /// In their own order, in which their links are read from front to back.
    pub fn par_nodes(&self) -> impl IndexedParallelIterator<Item = Node> + use<> {
        self.nodes()
            .into_par_iter()
            .with_min_len(LEAST_NODES_PER_TASK)
    }

    /// In order.
    pub fn nodes_where(&self, is_wanted: impl Fn(Node) -> bool + Sync) -> Vec<Node> {
        let share = if self.is_large() {
            nodes_per_task(self.len()).min(NODES_PER_SCAN)
        } else {
            NODES_PER_SCAN
        };
        let of_task = |first: Node| {
            let nodes = (first..self.len() as Node).take(share);
            sifted(nodes.map(|node| (node, is_wanted(node))))
        };
        if self.len() <= share {
            return of_task(0);
        }
        let firsts = self.nodes().into_par_iter().step_by(share);
        firsts.map(of_task).collect::<Vec<_>>().concat()
    }

    pub fn totals(&self) -> &Tally {
        &self.totals
    }

    pub fn palette(&self) -> &Palette {
        &self.palette
    }

    /// The kinds that some pair has, sorted by their edges. The palette's own order and length depend on the order of
    /// rows, so a sum of floats or a count of work must go through these.
    pub fn kinds(&self) -> impl Iterator<Item = Kind> {
        self.kinds.iter().copied()
    }

    pub fn pairs_by_kind(&self) -> &[u64] {
        &self.pairs_by_kind
    }

    pub fn heaviest_pair(&self) -> u64 {
        self.heaviest_pair
    }

    pub fn has_narrow_links(&self) -> bool {
        self.packing.words == 1
    }

    pub fn is_weighted(&self) -> bool {
        self.weights.is_some()
    }

    /// The weight of each node's links.
    pub fn degrees(&self) -> &[u64] {
        &self.degrees
    }

    pub fn degrees_by(&self, value: impl Fn(Link) -> u64 + Sync) -> Vec<u64> {
        self.par_nodes()
            .map(|node| self.links(node).map(&value).sum())
            .collect()
    }

    /// Where a node's links lie among all links.
    #[inline]
    pub(super) fn span(&self, node: Node) -> Range<usize> {
        let [start, end] = self.spans.as_chunks().0[node as usize];
        start as usize..end as usize
    }

    /// The length of an array that has a value for each link, with the gaps between nodes.
    pub(super) fn link_places(&self) -> usize {
        self.links.len() / self.packing.words
    }

    /// Where the link `from` one node `to` another lies among all links. The two must be a pair.
    #[inline]
    pub(super) fn place_of_link(&self, from: Node, to: Node) -> usize {
        let mut links = self.links(from);
        links.skip_below(to);
        self.span(from).end - links.len()
    }

    #[inline(always)]
    fn links_at(&self, span: Range<usize>) -> Links<'_> {
        let weights = self.weights.as_deref();
        Links::new(
            &self.links,
            self.packing,
            weights,
            self.palette.sizes(),
            span,
        )
    }

    /// A node's links, in the order of their other ends.
    #[inline(always)]
    pub fn links(&self, node: Node) -> Links<'_> {
        self.links_at(self.span(node))
    }

    /// Visits the other end of each of a node's links. It is quicker than reading the links whole.
    #[inline(always)]
    pub fn for_each_neighbor(&self, node: Node, mut visit: impl FnMut(Node)) {
        let (span, packing) = (self.span(node), self.packing);
        let words = &self.links[span.start * packing.words..span.end * packing.words];
        if packing.words == 1 {
            words
                .iter()
                .for_each(|&word| visit(packing.read(&[word]).0));
        } else {
            words
                .chunks_exact(2)
                .for_each(|link| visit(packing.read(link).0));
        }
    }

    /// For a prefetch: where a node's first links lead. If it has fewer, the rest are any nodes at all.
    #[inline(always)]
    pub fn first_neighbors<const COUNT: usize>(&self, node: Node) -> [Node; COUNT] {
        let span = self.span(node);
        let words = self.packing.words;
        std::array::from_fn(|at| {
            let link = (span.start + at).min(span.end.wrapping_sub(1));
            (self.links.get(link.wrapping_mul(words)))
                .map_or(0, |&word| self.packing.read(&[word]).0)
        })
    }

    /// The links to higher nodes. Over all nodes, these give each pair once.
    #[inline(always)]
    pub fn links_up(&self, node: Node) -> Links<'_> {
        let span = self.span(node);
        self.links_at(span.start + self.lower[node as usize] as usize..span.end)
    }

    /// See [`Links::among`].
    pub fn links_among(&self, node: Node, members: &[Node], visit: impl FnMut(Link)) {
        self.links(node).among(members, visit);
    }

    /// Whether a set is so small that an array over all nodes would cost more than searching it.
    pub(super) fn is_tiny_part(&self, members: &[Node]) -> bool {
        members.len() * LEAST_NODES_PER_TINY_MEMBER < self.len()
    }

    /// Prepares for [`Self::prefetch_links`].
    #[inline]
    pub fn prefetch_span(&self, node: Node) {
        prefetch(&self.spans, 2 * node as usize);
    }

    #[inline]
    pub fn prefetch_links(&self, node: Node) {
        let span = self.span(node);
        let words = self.packing.words;
        let lines =
            (span.start * words..span.end * words).step_by(CACHE_LINE_BYTES / size_of::<u32>());
        for at in lines.take(MOST_PREFETCHED_LINES) {
            prefetch(&self.links, at);
        }
        // Even a few links may run on into the next line.
        prefetch(&self.links, (span.end * words).saturating_sub(1));
        if let Some(weights) = &self.weights {
            let lines = span.step_by(CACHE_LINE_BYTES / size_of::<u64>());
            for at in lines.take(MOST_PREFETCHED_LINES) {
                prefetch(weights, at);
            }
        }
    }

    /// For a loop that is `at` one of the `nodes`, and goes through the links of each.
    #[inline]
    pub fn prefetch_ahead(&self, nodes: &[Node], at: usize) {
        if let Some(&node) = nodes.get(at + 2 * PREFETCHED_NODES) {
            self.prefetch_span(node);
        }
        if let Some(&node) = nodes.get(at + PREFETCHED_NODES) {
            self.prefetch_links(node);
        }
    }

    /// Before a short loop with [`Self::prefetch_ahead`], which leaves out the first of the `nodes`.
    #[inline]
    pub(super) fn prefetch_first(&self, nodes: &[Node]) {
        for &node in nodes.iter().take(PREFETCHED_NODES) {
            self.prefetch_links(node);
        }
    }

    /// As [`Self::prefetch_ahead`], for a loop through [`Self::links_up`].
    #[inline]
    pub fn prefetch_up_ahead(&self, nodes: &[Node], at: usize) {
        self.prefetch_ahead(nodes, at);
        if let Some(&node) = nodes.get(at + PREFETCHED_NODES) {
            prefetch(&self.lower, node as usize);
        }
    }

    /// One flag for each node, set for the `members`.
    pub fn flags(&self, members: &[Node]) -> Vec<bool> {
        let mut inside = vec![false; self.len()];
        for &node in members {
            inside[node as usize] = true;
        }
        inside
    }

    /// The tally of a set that has this many pairs of each kind.
    pub fn tally_of_kinds(&self, nodes: usize, weight: u64, pairs_by_kind: &[u64]) -> Tally {
        let mut tally = Tally::empty(self.totals().colors.len());
        tally.nodes = nodes as u64;
        tally.weight = weight;
        tally.add_kinds(self.palette(), pairs_by_kind);
        tally
    }

    pub fn positions(&self, members: &[Node]) -> Vec<Node> {
        positions(self.len(), members)
    }

    pub(super) fn packing(&self) -> Packing {
        self.packing
    }

    /// Another graph with the same kinds of pairs.
    pub(super) fn with_rows(&self, rows: Rows, weights: Option<Vec<u64>>) -> Self {
        Self::new(
            rows,
            weights,
            self.palette.clone(),
            self.totals.colors.len(),
        )
    }
}
