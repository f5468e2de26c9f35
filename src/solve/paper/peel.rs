//! Greedy peeling (Charikar, 2000): repeatedly remove the node of least degree, the lowest id first.
//!
//! A heap of all nodes would be updated for every link. So peeling goes in rounds, and the queue holds only the few nodes
//! whose degree is at or under the round's threshold. Most links lead to hubs, far above it, and cost one subtraction.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::degree::{Degree, fits_32_bits};
use crate::graph::{ABSENT, Link, Multigraph, Node, prefetch};
use crate::solve::density::densest_length;

/// The threshold is chosen so that about one node in this many is under it. That changes the speed, and never the order.
const NODES_PER_WAITING_NODE: usize = 24;
/// Enough degrees to estimate that threshold.
const SAMPLED_DEGREES: usize = 1024;
/// Prefetching has three stages, each of which needs the last: a node's span, its links, and its partners' degrees. These
/// say how far ahead in the queue each stage starts.
const PREFETCH_SPAN_AHEAD: usize = 14;
const PREFETCH_LINKS_AHEAD: usize = 8;
const PREFETCH_NEIGHBORS_AHEAD: usize = 3;
/// With more links than this, the processor overlaps their waits by itself.
const MOST_PREFETCHED_NEIGHBORS: usize = 16;
/// The heap is cleared of stale entries once it has this many for each waiting node, and is not tiny.
const MAX_ENTRIES_PER_NODE: usize = 4;
const SMALL_HEAP: usize = 1024;

/// Nodes from the most to the least wanted.
pub struct Ranking {
    pub nodes: Vec<Node>,
    /// The position of each node of the graph in `nodes`, or [`ABSENT`].
    pub ranks: Vec<u32>,
}

impl Ranking {
    pub fn new(graph: &Multigraph, nodes: Vec<Node>) -> Self {
        Self {
            ranks: graph.positions(&nodes),
            nodes,
        }
    }

    /// The links that the node at `rank` adds to the nodes before it.
    pub fn links_back<'a>(
        &'a self,
        graph: &'a Multigraph,
        rank: usize,
    ) -> impl Iterator<Item = Link> + 'a {
        debug_assert!(rank < ABSENT as usize);
        graph
            .links(self.nodes[rank])
            .filter(move |link| (self.ranks[link.node as usize] as usize) < rank)
    }
}

pub struct Peeling {
    /// The last node removed comes first, so the graphs passed through are the prefixes.
    pub ranking: Ranking,
    /// The degree of the node at each rank when it was removed.
    pub loads: Vec<u64>,
}

impl Peeling {
    /// From the nodes in the `order` in which they left, and their loads.
    pub(super) fn from_removals(
        graph: &Multigraph,
        mut order: Vec<Node>,
        mut loads: Vec<u64>,
    ) -> Self {
        order.reverse();
        loads.reverse();
        Self {
            ranking: Ranking::new(graph, order),
            loads,
        }
    }

    /// The nodes that were left when the first load that `is_high` came up: a core of the graph.
    pub fn core(&self, is_high: impl Fn(u64) -> bool) -> &[Node] {
        match self.loads.iter().rposition(|&load| is_high(load)) {
            Some(last) => &self.ranking.nodes[..=last],
            None => &[],
        }
    }

    /// The densest graph passed through that has `fewest` nodes or more. The smallest wins a tie.
    pub fn densest_prefix(&self, fewest: usize) -> &[Node] {
        let length = densest_length(self.loads.iter().copied(), fewest);
        &self.ranking.nodes[..length.unwrap_or(self.loads.len())]
    }
}

pub fn peel(graph: &Multigraph) -> Peeling {
    peel_by(graph, graph.degrees(), |link| link.weight, &[])
}

/// Peels all nodes but the `kept`, where `degrees` sums `value` over each node's links.
pub fn peel_by(
    graph: &Multigraph,
    degrees: &[u64],
    value: impl Fn(Link) -> u64,
    kept: &[Node],
) -> Peeling {
    fn run<D: Degree>(
        whole: Whole<impl Fn(Link) -> u64>,
        degrees: &[u64],
        kept: &[Node],
    ) -> Peeling {
        let degrees = D::narrow_all(degrees, kept);
        let mut order = Vec::with_capacity(degrees.len());
        let mut loads = Vec::with_capacity(degrees.len());
        let graph = whole.graph;
        peel_in_order(whole, degrees, |node, load| {
            order.push(node);
            loads.push(load);
        });
        Peeling::from_removals(graph, order, loads)
    }
    let whole = Whole { graph, value };
    if fits_32_bits(degrees) {
        run::<u32>(whole, degrees, kept)
    } else {
        run::<u64>(whole, degrees, kept)
    }
}

/// The nodes that are peeled, numbered from 0 in the graph's order.
pub(super) trait Part {
    /// The other end and the value of each.
    fn links(&self, node: Node) -> impl ExactSizeIterator<Item = (Node, u64)>;
    /// Prepares for [`Self::prefetch_links`].
    fn prefetch_span(&self, node: Node);
    fn prefetch_links(&self, node: Node);
}

pub(super) struct Whole<'a, V> {
    pub graph: &'a Multigraph,
    pub value: V,
}

impl<V: Fn(Link) -> u64> Part for Whole<'_, V> {
    #[inline(always)]
    fn links(&self, node: Node) -> impl ExactSizeIterator<Item = (Node, u64)> {
        (self.graph.links(node)).map(|link| (link.node, (self.value)(link)))
    }

    fn prefetch_span(&self, node: Node) {
        self.graph.prefetch_span(node);
    }

    fn prefetch_links(&self, node: Node) {
        self.graph.prefetch_links(node);
    }
}

/// Removes each node whose degree is not [`Degree::GONE`], and shows it to `on_removal` with its load.
pub(super) fn peel_in_order<D: Degree>(
    part: impl Part,
    mut degrees: Vec<D>,
    mut on_removal: impl FnMut(Node, u64),
) {
    let mut left: Vec<Node> = (0..degrees.len() as Node).collect();
    drop_gone(&mut left, &degrees);
    while !left.is_empty() {
        let threshold = low_degree(&left, &degrees);
        let mut queue = Queue::new(&left, &degrees, threshold);
        while let Some(node) = queue.pop(&part, &degrees) {
            on_removal(node, degrees[node as usize].into());
            degrees[node as usize] = D::GONE;
            for (other, value) in part.links(node) {
                let degree = &mut degrees[other as usize];
                let before = *degree;
                *degree -= D::narrow(value);
                if *degree <= threshold && *degree < before {
                    queue.push(degree.key(other), before > threshold);
                    part.prefetch_span(other);
                }
            }
            queue.drop_stale_entries(&degrees);
        }
        drop_gone(&mut left, &degrees);
    }
}

/// As `retain`, with no branch to mispredict.
fn drop_gone<D: Degree>(nodes: &mut Vec<Node>, degrees: &[D]) {
    let mut kept = 0;
    for at in 0..nodes.len() {
        let node = nodes[at];
        nodes[kept] = node;
        kept += usize::from(!degrees[node as usize].is_gone());
    }
    nodes.truncate(kept);
}

fn low_degree<D: Degree>(nodes: &[Node], degrees: &[D]) -> D {
    let sampled = nodes.iter().step_by(nodes.len() / SAMPLED_DEGREES + 1);
    let mut sample: Vec<D> = sampled.map(|&node| degrees[node as usize]).collect();
    let rank = sample.len() / NODES_PER_WAITING_NODE;
    *sample.select_nth_unstable(rank).1
}

/// The nodes at or under a round's threshold. A node gets a new entry whenever its degree falls, and the old one
/// turns stale.
struct Queue<D: Degree> {
    /// The entries from the start of the round. Being sorted, they show what to prefetch.
    sorted: Vec<D::Key>,
    next: usize,
    later: BinaryHeap<Reverse<D::Key>>,
    waiting_nodes: usize,
}

fn is_current<D: Degree>(key: D::Key, degrees: &[D]) -> bool {
    let node = D::node(key);
    degrees[node as usize].key(node) == key
}

impl<D: Degree> Queue<D> {
    fn new(nodes: &[Node], degrees: &[D], threshold: D) -> Self {
        let low = nodes
            .iter()
            .filter(|&&node| degrees[node as usize] <= threshold);
        let mut sorted: Vec<D::Key> = low.map(|&node| degrees[node as usize].key(node)).collect();
        sorted.sort_unstable();
        Self {
            waiting_nodes: sorted.len(),
            sorted,
            next: 0,
            later: BinaryHeap::new(),
        }
    }

    #[inline]
    fn push(&mut self, key: D::Key, is_new_node: bool) {
        self.waiting_nodes += usize::from(is_new_node);
        self.later.push(Reverse(key));
    }

    #[inline]
    fn pop(&mut self, part: &impl Part, degrees: &[D]) -> Option<Node> {
        while self.waiting_nodes > 0 {
            let key = self.pop_entry(part, degrees)?;
            if is_current(key, degrees) {
                if let Some(&Reverse(next)) = self.later.peek() {
                    part.prefetch_links(D::node(next));
                }
                self.waiting_nodes -= 1;
                return Some(D::node(key));
            }
        }
        None
    }

    #[inline]
    fn pop_entry(&mut self, part: &impl Part, degrees: &[D]) -> Option<D::Key> {
        if let Some(&key) = self.sorted.get(self.next)
            && self
                .later
                .peek()
                .is_none_or(|&Reverse(lowest)| key < lowest)
        {
            self.next += 1;
            if let Some(&ahead) = self.sorted.get(self.next + PREFETCH_SPAN_AHEAD) {
                part.prefetch_span(D::node(ahead));
                prefetch(degrees, D::node(ahead) as usize);
            }
            if let Some(&ahead) = self.sorted.get(self.next + PREFETCH_LINKS_AHEAD) {
                part.prefetch_links(D::node(ahead));
            }
            if let Some(&ahead) = self.sorted.get(self.next + PREFETCH_NEIGHBORS_AHEAD)
                && let links = part.links(D::node(ahead))
                && links.len() <= MOST_PREFETCHED_NEIGHBORS
            {
                for (other, _) in links {
                    prefetch(degrees, other as usize);
                    part.prefetch_span(other);
                }
            }
            return Some(key);
        }
        self.later.pop().map(|Reverse(key)| key)
    }

    #[inline]
    fn drop_stale_entries(&mut self, degrees: &[D]) {
        if self.later.len() > MAX_ENTRIES_PER_NODE * self.waiting_nodes + SMALL_HEAP {
            self.later.retain(|&Reverse(key)| is_current(key, degrees));
        }
    }
}
