//! The graph as the solvers see it: compressed sparse rows, with each pair listed at both ends.

use std::ops::Range;
use std::sync::Arc;

use arrow::buffer::ScalarBuffer;
use rayon::prelude::*;

use super::interner::ABSENT;
use super::nodes::{Node, NodeSet, positions};
use super::packing::Packing;
use super::palette::{Color, Kind, Palette};
use super::prefetch;
use super::prefetch::CACHE_LINE_BYTES;
use super::tally::Tally;

/// With fewer nodes than this, a thread's task costs more to hand out than to do.
const LEAST_NODES_PER_TASK: usize = 1024;
/// Degrees differ widely, so the threads even out only if each has several tasks.
const TASKS_PER_THREAD: usize = 4;
/// After this many lines of a node's links, the processor sees the pattern by itself.
const MOST_PREFETCHED_LINES: usize = 8;
/// Searching a set for one member's links costs about as much as filling an array for this many nodes.
const LEAST_NODES_PER_TINY_MEMBER: usize = 256;

/// A pair seen from one of its ends.
#[derive(Clone, Copy, Debug)]
pub struct Link {
    pub node: Node,
    pub kind: Kind,
    /// What the pair adds to the density: its fixed-point weight, or else its edges.
    pub weight: u64,
}

#[derive(Clone)]
pub struct Multigraph {
    /// A node's links lie at `starts[node]..ends[node]`. Merged repeats leave gaps between nodes.
    starts: ScalarBuffer<u64>,
    ends: ScalarBuffer<u64>,
    /// How many of each node's links lead to lower nodes.
    lower: ScalarBuffer<u32>,
    /// Sorted by the other end, for each node.
    links: ScalarBuffer<u32>,
    packing: Packing,
    weights: Option<ScalarBuffer<u64>>,
    palette: Arc<Palette>,
    degrees: ScalarBuffer<u64>,
    pairs_by_kind: Vec<u64>,
    heaviest_pair: u64,
    totals: Tally,
}

/// The arrays of a [`Multigraph`] while they are being filled.
pub(super) struct Rows {
    pub starts: Vec<u64>,
    pub ends: Vec<u64>,
    pub links: Vec<u32>,
    pub packing: Packing,
}

impl Multigraph {
    pub(super) fn new(
        rows: Rows,
        weights: Option<Vec<u64>>,
        palette: Arc<Palette>,
        colors: usize,
    ) -> Self {
        let graph = Self {
            starts: rows.starts.into(),
            ends: rows.ends.into(),
            links: rows.links.into(),
            packing: rows.packing,
            lower: Vec::new().into(),
            weights: None,
            palette,
            degrees: Vec::new().into(),
            pairs_by_kind: Vec::new(),
            heaviest_pair: 0,
            totals: Tally::empty(colors),
        };
        graph.with_weights(weights)
    }

    /// The same pairs with other weights, which are indexed as [`Self::span`] says.
    pub(super) fn with_weights(self, weights: Option<Vec<u64>>) -> Self {
        let mut graph = Self {
            weights: weights.map(Into::into),
            ..self
        };
        let mut degrees = Vec::new();
        let mut lower = Vec::new();
        let nodes = graph
            .nodes()
            .into_par_iter()
            .with_min_len(LEAST_NODES_PER_TASK);
        nodes
            .map(|node| graph.degree_and_lower_links(node))
            .unzip_into_vecs(&mut degrees, &mut lower);
        graph.degrees = degrees.into();
        graph.lower = lower.into();

        let every_node: Vec<Node> = graph.nodes().collect();
        (graph.totals, graph.pairs_by_kind) = graph.tally_of(&every_node, |_| true);
        let heaviest_pair = match &graph.weights {
            Some(weights) => weights.iter().copied().max(),
            None => graph.kinds().map(|kind| graph.palette.size(kind)).max(),
        };
        graph.heaviest_pair = heaviest_pair.unwrap_or(0);
        graph
    }

    fn degree_and_lower_links(&self, node: Node) -> (u64, u32) {
        let mut degree = 0;
        let mut lower = 0;
        for link in self.links(node) {
            degree += link.weight;
            lower += u32::from(link.node < node);
        }
        (degree, lower)
    }

    pub(super) fn recolor(&mut self, renumber: &[Option<Color>]) {
        self.totals.recolor(renumber);
        self.palette = Arc::new(self.palette.recolored(renumber));
    }

    pub fn len(&self) -> usize {
        self.starts.len()
    }

    pub fn nodes(&self) -> Range<Node> {
        0..self.len() as Node
    }

    pub fn totals(&self) -> &Tally {
        &self.totals
    }

    pub fn palette(&self) -> &Palette {
        &self.palette
    }

    /// The kinds that some pair has. The palette may hold others, depending on the order of rows.
    pub fn kinds(&self) -> impl Iterator<Item = Kind> {
        (0..)
            .zip(&self.pairs_by_kind)
            .filter(|&(_, &pairs)| pairs > 0)
            .map(|(kind, _)| kind)
    }

    pub fn heaviest_pair(&self) -> u64 {
        self.heaviest_pair
    }

    pub fn is_weighted(&self) -> bool {
        self.weights.is_some()
    }

    /// The weight of each node's links.
    pub fn degrees(&self) -> &[u64] {
        &self.degrees
    }

    pub fn degrees_by(&self, value: impl Fn(Link) -> u64 + Sync) -> Vec<u64> {
        self.nodes()
            .into_par_iter()
            .with_min_len(LEAST_NODES_PER_TASK)
            .map(|node| self.links(node).map(&value).sum())
            .collect()
    }

    /// Where a node's links lie among all links.
    #[inline]
    pub(super) fn span(&self, node: Node) -> Range<usize> {
        self.starts[node as usize] as usize..self.ends[node as usize] as usize
    }

    #[inline]
    fn links_at(&self, span: Range<usize>) -> impl ExactSizeIterator<Item = Link> {
        let weights = self.weights.as_ref().map(|weights| &weights[span.clone()]);
        let sizes = self.palette.sizes();
        let packing = self.packing;
        let links = &self.links[span.start * packing.words..span.end * packing.words];
        (0..span.len()).map(move |at| {
            let (node, kind) = match packing.words {
                1 => packing.read(&links[at..=at]),
                _ => packing.read(&links[2 * at..2 * at + 2]),
            };
            let weight = weights.map_or_else(|| sizes[kind as usize], |weights| weights[at]);
            Link { node, kind, weight }
        })
    }

    /// A node's links, in the order of their other ends.
    #[inline]
    pub fn links(&self, node: Node) -> impl ExactSizeIterator<Item = Link> {
        self.links_at(self.span(node))
    }

    /// The links to higher nodes. Over all nodes, these give each pair once.
    #[inline]
    pub fn links_up(&self, node: Node) -> impl ExactSizeIterator<Item = Link> {
        let span = self.span(node);
        self.links_at(span.start + self.lower[node as usize] as usize..span.end)
    }

    /// Visits a node's links to the sorted `members`, each with the other end's position in place of its number.
    ///
    /// It goes through the shorter list and searches the longer, so a hub costs little beside a small set.
    pub fn links_among(&self, node: Node, members: &[Node], mut visit: impl FnMut(Link)) {
        let span = self.span(node);
        if span.len() <= members.len() {
            for link in self.links_at(span) {
                if let Ok(position) = members.binary_search(&link.node) {
                    visit(Link {
                        node: position as Node,
                        ..link
                    });
                }
            }
            return;
        }
        let mut start = span.start;
        for (position, &member) in (0..).zip(members) {
            start = self.first_link_from(member, start..span.end);
            match self.links_at(start..span.end).next() {
                Some(link) if link.node == member => visit(Link {
                    node: position,
                    ..link
                }),
                Some(_) => {}
                None => return,
            }
        }
    }

    /// The first place in `span` whose link leads to `node` or beyond, or else its end.
    #[inline]
    fn first_link_from(&self, node: Node, span: Range<usize>) -> usize {
        let words = self.packing.words;
        let mut start = span.start;
        let mut length = span.len();
        while length > 0 {
            let half = length / 2;
            let (other, _) = self
                .packing
                .read(&self.links[(start + half) * words..][..words]);
            start += usize::from(other < node) * (length - half);
            length = half;
        }
        start
    }

    /// Whether a set is so small that an array over all nodes would cost more than searching it.
    pub(super) fn is_tiny_part(&self, members: &[Node]) -> bool {
        members.len() * LEAST_NODES_PER_TINY_MEMBER < self.len()
    }

    /// Prepares for [`Self::prefetch_links`].
    #[inline]
    pub fn prefetch_span(&self, node: Node) {
        prefetch(&self.starts, node as usize);
        prefetch(&self.ends, node as usize);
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
    }

    /// One flag for each node, set for the `members`.
    pub fn flags(&self, members: &[Node]) -> Vec<bool> {
        let mut inside = vec![false; self.len()];
        for &node in members {
            inside[node as usize] = true;
        }
        inside
    }

    /// Counts afresh what the distinct `members` induce.
    pub fn tally(&self, members: &[Node]) -> Tally {
        let inside = NodeSet::new(self.len(), members);
        self.tally_of(members, |node| inside.contains(node)).0
    }

    /// Also returns the pairs of each kind.
    fn tally_of(
        &self,
        members: &[Node],
        inside: impl Fn(Node) -> bool + Sync,
    ) -> (Tally, Vec<u64>) {
        let count_share = |members: &[Node]| {
            let mut pairs_by_kind = vec![0; self.palette.len()];
            let mut weight = 0;
            for &node in members {
                for link in self.links_up(node) {
                    // A factor of 0 or 1, since a branch here would be mispredicted half the time.
                    let counts = u64::from(inside(link.node));
                    pairs_by_kind[link.kind as usize] += counts;
                    weight += counts * link.weight;
                }
            }
            (pairs_by_kind, weight)
        };
        let tasks = TASKS_PER_THREAD * rayon::current_num_threads();
        let share = members.len().div_ceil(tasks).max(LEAST_NODES_PER_TASK);
        let shares: Vec<(Vec<u64>, u64)> = members.par_chunks(share).map(count_share).collect();

        let mut tally = Tally::empty(self.totals.colors.len());
        tally.nodes = members.len() as u64;
        let mut pairs_by_kind = vec![0; self.palette.len()];
        for (by_kind, weight) in shares {
            tally.weight += weight;
            for (sum, pairs) in pairs_by_kind.iter_mut().zip(by_kind) {
                *sum += pairs;
            }
        }
        for (kind, &pairs) in (0..).zip(&pairs_by_kind).filter(|&(_, &pairs)| pairs > 0) {
            tally.pairs += pairs;
            tally.edges += pairs * self.palette.size(kind);
            for &(color, edges) in self.palette.counts(kind) {
                tally.colors[color as usize] += pairs * edges;
            }
        }
        (tally, pairs_by_kind)
    }

    pub fn positions(&self, members: &[Node]) -> Vec<Node> {
        positions(self.len(), members)
    }

    /// The subgraph of the sorted `members`, which are numbered by their positions.
    pub fn induced(&self, members: &[Node]) -> Self {
        let is_tiny = self.is_tiny_part(members);
        let positions = if is_tiny {
            Vec::new()
        } else {
            self.positions(members)
        };
        let length = if is_tiny {
            0
        } else {
            2 * self.tally(members).pairs as usize
        };
        let packing = self.packing;
        let mut rows = Rows {
            starts: Vec::new(),
            ends: Vec::new(),
            links: Vec::with_capacity(length * packing.words),
            packing,
        };
        let mut weights = self.is_weighted().then(|| Vec::with_capacity(length));
        let mut next = 0;
        for &node in members {
            rows.starts.push(next as u64);
            let mut keep = |link: Link| {
                rows.links.resize((next + 1) * packing.words, 0);
                packing.write(
                    &mut rows.links[next * packing.words..],
                    link.node,
                    link.kind,
                );
                if let Some(weights) = &mut weights {
                    weights.push(link.weight);
                }
                next += 1;
            };
            if is_tiny {
                self.links_among(node, members, keep);
            } else {
                for link in self.links(node) {
                    let position = positions[link.node as usize];
                    if position != ABSENT {
                        keep(Link {
                            node: position,
                            ..link
                        });
                    }
                }
            }
            rows.ends.push(next as u64);
        }
        Self::new(
            rows,
            weights,
            self.palette.clone(),
            self.totals.colors.len(),
        )
    }
}
