//! Greedy peeling (Charikar, 2000): repeatedly remove the node of least degree, the lowest id first.
//!
//! Only the few nodes whose degree is under a threshold wait in order. Removing a link from any other
//! node is one subtraction, and most links lead to hubs. Memory: 24 bytes a node.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::graph::{ABSENT, Link, Multigraph, Node, prefetch};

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
        &self.ranking.nodes[..self
            .loads
            .iter()
            .rposition(|&load| is_high(load))
            .map_or(0, |last| last + 1)]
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
    // Narrow degrees keep twice as many nodes in the cache.
    let (mut nodes, mut loads) = match degrees
        .iter()
        .all(|&degree| degree < u64::from(u32::MAX / 2))
    {
        true => removals::<u32>(graph, degrees, value, kept),
        false => removals::<u64>(graph, degrees, value, kept),
    };
    nodes.reverse();
    loads.reverse();
    Peeling {
        ranking: Ranking::new(graph, nodes),
        loads,
    }
}

trait Degree: Copy + Ord + Into<u64> + std::ops::SubAssign {
    /// A degree and a node in one integer.
    type Key: Copy + Ord;
    /// Given to a removed node. Its remaining links cannot bring it down to any real degree.
    const GONE: Self;
    fn narrow(value: u64) -> Self;
    fn key(self, node: Node) -> Self::Key;
    fn node(key: Self::Key) -> Node;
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
                <$key>::from(self) << 32 | <$key>::from(node)
            }
            fn node(key: $key) -> Node {
                key as Node
            }
        }
    };
}
degree!(u32, u64);
degree!(u64, u128);

fn removals<D: Degree>(
    graph: &Multigraph,
    degrees: &[u64],
    value: impl Fn(Link) -> u64,
    kept: &[Node],
) -> (Vec<Node>, Vec<u64>) {
    let mut degrees: Vec<D> = degrees.iter().map(|&degree| D::narrow(degree)).collect();
    kept.iter()
        .for_each(|&node| degrees[node as usize] = D::GONE);
    let is_left = |degree: D| degree.into() <= D::GONE.into() / 2;
    let mut left: Vec<Node> = graph
        .nodes()
        .filter(|&node| is_left(degrees[node as usize]))
        .collect();
    let (mut order, mut loads) = (
        Vec::with_capacity(left.len()),
        Vec::with_capacity(left.len()),
    );
    while !left.is_empty() {
        let threshold = low_degree(&left, &degrees);
        let low = left
            .iter()
            .filter(|&&node| degrees[node as usize] <= threshold);
        let mut queue: Vec<D::Key> = low.map(|&node| degrees[node as usize].key(node)).collect();
        queue.sort_unstable();
        // A node goes into the heap whenever its degree falls. Only its newest entry counts.
        let (mut queue, mut heap) = (&queue[..], BinaryHeap::new());
        let mut waiting = queue.len();
        let is_current =
            |degrees: &[D], key: D::Key| degrees[D::node(key) as usize].key(D::node(key)) == key;
        while waiting > 0 {
            let key = match queue {
                [next, rest @ ..] if heap.peek().is_none_or(|Reverse(top)| next < top) => {
                    rest.get(8)
                        .inspect(|&&later| graph.prefetch_span(D::node(later)));
                    rest.get(8)
                        .inspect(|&&later| prefetch(&degrees, D::node(later) as usize));
                    rest.get(3)
                        .inspect(|&&later| graph.prefetch_links(D::node(later)));
                    queue = rest;
                    *next
                }
                _ => match heap.pop() {
                    Some(Reverse(top)) => top,
                    None => break,
                },
            };
            if !is_current(&degrees, key) {
                continue;
            }
            heap.peek()
                .inspect(|&&Reverse(next)| graph.prefetch_links(D::node(next)));
            let node = D::node(key);
            order.push(node);
            loads.push(std::mem::replace(&mut degrees[node as usize], D::GONE).into());
            waiting -= 1;
            for link in graph.links(node) {
                let degree = &mut degrees[link.node as usize];
                let before = *degree;
                *degree -= D::narrow(value(link));
                if *degree <= threshold && *degree < before {
                    waiting += usize::from(before > threshold);
                    heap.push(Reverse(degree.key(link.node)));
                    graph.prefetch_span(link.node);
                }
            }
            if heap.len() > 4 * waiting + 1024 {
                heap.retain(|&Reverse(key)| is_current(&degrees, key));
            }
        }
        left.retain(|&node| is_left(degrees[node as usize]));
    }
    (order, loads)
}

/// A degree that about one in 24 of the nodes are at or under. It sets the speed, not the order.
fn low_degree<D: Degree>(nodes: &[Node], degrees: &[D]) -> D {
    let mut sample: Vec<D> = nodes
        .iter()
        .step_by(nodes.len() / 1024 + 1)
        .map(|&node| degrees[node as usize])
        .collect();
    let rank = sample.len() / 24;
    *sample.select_nth_unstable(rank).1
}
