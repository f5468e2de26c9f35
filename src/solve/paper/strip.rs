//! Removes every node whose degree is, or falls to, some level or less.
//!
//! It goes in rounds. The threads go through the links of the nodes that leave, and look only at one bit for each
//! other end, which stays in the cache. The degrees are then lowered in one loop that never waits for memory.

use rayon::prelude::*;

use super::band::Band;
use super::degree::Degree;
use crate::graph::{Kind, Link, Multigraph, Node, NodeSet, prefetch};

const NODES_PER_TASK: usize = 1024;
/// One thread subtracts a batch's pairs from the degrees while the others list the pairs of the next batch.
const NODES_PER_BATCH: usize = 32 * NODES_PER_TASK;
const PREFETCHED_PAIRS: usize = 24;
/// The states at the other ends of a node's first links are fetched this many nodes ahead. With more links, the
/// processor overlaps their waits by itself.
const PREFETCH_STATES_AHEAD: usize = 5;
const PREFETCHED_STATES: usize = 6;
/// A level of a random graph takes up to some hundred rounds. Along a chain each round takes a node or two, at several
/// times the cost of taking them in order. So a level is given up after this many, and one more for every few nodes.
const ROUNDS_ANYWAY: usize = 1000;
const NODES_PER_FURTHER_ROUND: usize = 32;

pub struct Stripper<'a, D, V> {
    graph: &'a Multigraph,
    value: &'a V,
    states: States,
    left: Left<D>,
    /// The nodes in the order of their removal, and the degree that each had then.
    pub order: Vec<Node>,
    pub loads: Vec<u64>,
}

/// Decides which end a pair is removed with. If both ends leave in the same round, that is the end of the lower number.
///
/// So a node takes a pair with a higher node if that node `was_there` when the round began, and a pair with a lower node
/// if that node `is_staying`. Nodes leave in the order of their numbers, so at any time the cache needs only the upper
/// part of the first set and the lower part of the second.
struct States {
    is_staying: NodeSet,
    was_there: NodeSet,
}

struct Left<D> {
    /// The entries of removed nodes mean nothing.
    degrees: Vec<D>,
    pairs_by_kind: Vec<u64>,
    /// The nodes that have fallen to the level in this round.
    fallen: Vec<Node>,
}

/// A pair that goes with one of its ends.
#[derive(Clone, Copy)]
struct Removed<D> {
    other_end: Node,
    kind: Kind,
    value: D,
}

/// The loads of some nodes that leave, and the pairs that are removed with them.
struct Removal<D> {
    loads: Vec<u64>,
    pairs: Vec<Removed<D>>,
}

impl States {
    /// The set that says whether a node takes its pair with the `other` along.
    #[inline]
    fn deciding(&self, node: Node, other: Node) -> &NodeSet {
        std::hint::select_unpredictable(other > node, &self.was_there, &self.is_staying)
    }
}

impl<'a, D: Degree, V: Fn(Link) -> u64 + Sync> Stripper<'a, D, V> {
    /// Only the nodes that are `left` can be removed. Pairs with any other node count toward no load, and stay in
    /// `pairs_by_kind`.
    pub fn new(graph: &'a Multigraph, value: &'a V, left: &Band<D>) -> Self {
        let is_left = NodeSet::new(graph.len(), &left.nodes);
        Self {
            graph,
            value,
            states: States {
                is_staying: is_left.clone(),
                was_there: is_left,
            },
            left: Left {
                degrees: left.degrees_in(graph),
                pairs_by_kind: graph.pairs_by_kind().to_vec(),
                fallen: Vec::new(),
            },
            order: Vec::with_capacity(left.nodes.len()),
            loads: Vec::with_capacity(left.nodes.len()),
        }
    }

    /// Keeps only the first nodes in the `order`.
    pub fn list_only(&mut self, nodes: usize) {
        self.order.truncate(nodes);
        self.loads.truncate(nodes);
    }

    pub fn into_removals(self) -> (Vec<Node>, Vec<u64>) {
        (self.order, self.loads)
    }

    /// The pairs of each kind among the nodes that are left.
    pub fn pairs_by_kind(&self) -> &[u64] {
        &self.left.pairs_by_kind
    }

    /// The part of a `band` that is left, as it stands now.
    pub fn left_of(&self, band: &Band<D>) -> Band<D> {
        let nodes = band.sift(|node, _| (node, self.states.is_staying.contains(node)));
        let degree = |&node: &Node| self.left.degrees[node as usize];
        Band {
            degrees: nodes
                .par_iter()
                .with_min_len(NODES_PER_BATCH)
                .map(degree)
                .collect(),
            nodes,
        }
    }

    /// The part of a `band` that is gone.
    pub fn gone_of(&self, band: &Band<D>) -> Band<D> {
        let is_gone = |node| !self.states.is_staying.contains(node);
        Band {
            nodes: band.sift(|node, _| (node, is_gone(node))),
            degrees: band.sift(|node, degree| (degree, is_gone(node))),
        }
    }

    /// Reduces the nodes that are `left` to their core above `level`. Returns false if that takes too many rounds. The caller
    /// must then discard the nodes that this call added to `order`.
    pub fn raise_to(&mut self, level: u64, left: &Band<D>) -> bool {
        let mut leaving = left.sift(|node, degree| (node, degree.into() <= level));
        for _ in 0..ROUNDS_ANYWAY + left.nodes.len() / NODES_PER_FURTHER_ROUND {
            if leaving.is_empty() {
                return true;
            }
            leaving = self.remove(&leaving, level);
        }
        false
    }

    /// One round: removes the sorted nodes that are `leaving`, and returns those of the next.
    fn remove(&mut self, leaving: &[Node], level: u64) -> Vec<Node> {
        self.states.is_staying.remove_all(leaving);
        self.order.extend(leaving);
        let Self {
            graph,
            value,
            states,
            left,
            loads: all_loads,
            ..
        } = self;
        let search = |nodes: &[Node]| removal(graph, nodes, states, *value);
        let mut take_off = |removals: Vec<Removal<D>>| {
            for Removal { loads, pairs } in removals {
                all_loads.extend(loads);
                left.take_off(&pairs, level);
            }
        };
        let mut found = Vec::new();
        for batch in leaving.chunks(NODES_PER_BATCH) {
            if leaving.len() <= NODES_PER_TASK {
                found = vec![search(batch)];
                break;
            }
            (found, ()) = rayon::join(
                || batch.par_chunks(NODES_PER_TASK).map(search).collect(),
                || take_off(found),
            );
        }
        take_off(found);
        self.states.was_there.remove_all(leaving);
        let mut next = std::mem::take(&mut self.left.fallen);
        next.sort_unstable();
        next
    }
}

fn removal<D: Degree>(
    graph: &Multigraph,
    nodes: &[Node],
    states: &States,
    value: &impl Fn(Link) -> u64,
) -> Removal<D> {
    let blank = Removed {
        other_end: 0,
        kind: 0,
        value: D::narrow(0),
    };
    let mut pairs = Vec::new();
    let mut count = 0;
    let mut loads = Vec::with_capacity(nodes.len());
    for (at, &node) in nodes.iter().enumerate() {
        graph.prefetch_ahead(nodes, at);
        if let Some(&later) = nodes.get(at + PREFETCH_STATES_AHEAD) {
            for other in graph.first_neighbors::<PREFETCHED_STATES>(later) {
                states.deciding(later, other).prefetch(other);
            }
        }
        let links = graph.links(node);
        if pairs.len() < count + links.len() {
            pairs.resize(count + links.len() + nodes.len(), blank);
        }
        let mut load = 0;
        for link in links {
            let is_own = states.deciding(node, link.node).contains(link.node);
            let value = value(link);
            pairs[count] = Removed {
                other_end: link.node,
                kind: link.kind,
                value: D::narrow(value),
            };
            count += usize::from(is_own);
            load += value * u64::from(is_own);
        }
        loads.push(load);
    }
    pairs.truncate(count);
    Removal { loads, pairs }
}

impl<D: Degree> Left<D> {
    fn take_off(&mut self, pairs: &[Removed<D>], level: u64) {
        let mut count = self.fallen.len();
        self.fallen.resize(count + pairs.len(), 0);
        for (at, pair) in pairs.iter().enumerate() {
            if let Some(later) = pairs.get(at + PREFETCHED_PAIRS) {
                prefetch(&self.degrees, later.other_end as usize);
            }
            self.pairs_by_kind[pair.kind as usize] -= 1;
            let degree = &mut self.degrees[pair.other_end as usize];
            let was_above = (*degree).into() > level;
            *degree -= pair.value;
            self.fallen[count] = pair.other_end;
            count += usize::from(was_above & ((*degree).into() <= level));
        }
        self.fallen.truncate(count);
    }
}
