//! Greedy peeling (Charikar, 2000): repeatedly remove the node of least degree, the lowest id first.
//!
//! It works in rounds, and only the few nodes whose degree is under a round's threshold wait in order. Removing a link
//! from any other node is one subtraction, and most links lead to hubs.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::SubAssign;

use crate::graph::{ABSENT, Link, Multigraph, Node, prefetch};
use crate::solve::density::densest_length;

/// About one node in this many starts a round under its threshold. This sets the speed, and not the order.
const NODES_PER_WAITING_NODE: usize = 24;
/// Enough degrees to estimate that threshold.
const SAMPLED_DEGREES: usize = 1024;
/// How far ahead in the queue a node's place is fetched, and then its links, which need that place, and then its
/// neighbors.
const PREFETCH_SPAN_AHEAD: usize = 10;
const PREFETCH_LINKS_AHEAD: usize = 5;
const PREFETCH_NEIGHBORS_AHEAD: usize = 1;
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
    if fits_32_bits(degrees) {
        finish::<u32>(
            graph,
            narrowed(degrees, kept),
            value,
            Vec::new(),
            Vec::new(),
        )
    } else {
        finish::<u64>(
            graph,
            narrowed(degrees, kept),
            value,
            Vec::new(),
            Vec::new(),
        )
    }
}

/// Narrow degrees keep twice as many nodes in the cache.
pub(super) fn fits_32_bits(degrees: &[u64]) -> bool {
    degrees
        .iter()
        .all(|&degree| degree < u64::from(u32::MAX / 2))
}

/// An unsigned integer that holds a degree.
pub(super) trait Degree: Copy + Ord + Into<u64> + SubAssign + Send + Sync {
    /// A degree and a node in one integer, which sorts by the degree first.
    type Key: Copy + Ord;
    /// Given to a removed node. Its remaining links cannot bring it down to half of this, where real degrees end.
    const GONE: Self;
    fn narrow(value: u64) -> Self;
    fn key(self, node: Node) -> Self::Key;
    fn node(key: Self::Key) -> Node;

    fn is_gone(self) -> bool {
        self.into() > Self::GONE.into() / 2
    }
}

macro_rules! degree {
    ($degree:ty, $key:ty) => {
        impl Degree for $degree {
            type Key = $key;
            const GONE: Self = Self::MAX;
            fn narrow(value: u64) -> Self {
                value as Self
            }
            fn key(self, node: Node) -> $key {
                <$key>::from(self) << Node::BITS | <$key>::from(node)
            }
            fn node(key: $key) -> Node {
                key as Node
            }
        }
    };
}
degree!(u32, u64);
degree!(u64, u128);

/// The `kept` nodes count as gone, so they are never removed.
pub(super) fn narrowed<D: Degree>(degrees: &[u64], kept: &[Node]) -> Vec<D> {
    let mut degrees: Vec<D> = degrees.iter().map(|&degree| D::narrow(degree)).collect();
    for &node in kept {
        degrees[node as usize] = D::GONE;
    }
    degrees
}

/// Removes the nodes that are left, in order. `order` and `loads` hold those that were removed before.
pub(super) fn finish<D: Degree>(
    graph: &Multigraph,
    mut degrees: Vec<D>,
    value: impl Fn(Link) -> u64,
    mut order: Vec<Node>,
    mut loads: Vec<u64>,
) -> Peeling {
    let mut left: Vec<Node> = graph.nodes().collect();
    drop_gone(&mut left, &degrees);
    order.reserve_exact(left.len());
    loads.reserve_exact(left.len());
    while !left.is_empty() {
        let threshold = low_degree(&left, &degrees);
        let mut queue = Queue::new(&left, &degrees, threshold);
        while let Some(node) = queue.pop(graph, &degrees) {
            order.push(node);
            loads.push(degrees[node as usize].into());
            degrees[node as usize] = D::GONE;
            for link in graph.links(node) {
                let degree = &mut degrees[link.node as usize];
                let before = *degree;
                *degree -= D::narrow(value(link));
                if *degree <= threshold && *degree < before {
                    queue.push(degree.key(link.node), before > threshold);
                    graph.prefetch_span(link.node);
                }
            }
            queue.drop_stale_entries(&degrees);
        }
        drop_gone(&mut left, &degrees);
    }
    drop((degrees, left));
    order.reverse();
    loads.reverse();
    Peeling {
        ranking: Ranking::new(graph, order),
        loads,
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
    fn pop(&mut self, graph: &Multigraph, degrees: &[D]) -> Option<Node> {
        while self.waiting_nodes > 0 {
            let key = self.pop_entry(graph, degrees)?;
            if is_current(key, degrees) {
                if let Some(&Reverse(next)) = self.later.peek() {
                    graph.prefetch_links(D::node(next));
                }
                self.waiting_nodes -= 1;
                return Some(D::node(key));
            }
        }
        None
    }

    #[inline]
    fn pop_entry(&mut self, graph: &Multigraph, degrees: &[D]) -> Option<D::Key> {
        if let Some(&key) = self.sorted.get(self.next)
            && self
                .later
                .peek()
                .is_none_or(|&Reverse(lowest)| key < lowest)
        {
            self.next += 1;
            if let Some(&ahead) = self.sorted.get(self.next + PREFETCH_SPAN_AHEAD) {
                graph.prefetch_span(D::node(ahead));
                prefetch(degrees, D::node(ahead) as usize);
            }
            if let Some(&ahead) = self.sorted.get(self.next + PREFETCH_LINKS_AHEAD) {
                graph.prefetch_links(D::node(ahead));
            }
            if let Some(&ahead) = self.sorted.get(self.next + PREFETCH_NEIGHBORS_AHEAD)
                && let links = graph.links(D::node(ahead))
                && links.len() <= MOST_PREFETCHED_NEIGHBORS
            {
                for link in links {
                    prefetch(degrees, link.node as usize);
                    graph.prefetch_span(link.node);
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
