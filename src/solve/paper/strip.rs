//! Removes every node whose degree is, or falls to, some level or less.
//!
//! It goes in rounds. The threads go through the links of the nodes that leave, and look only at two bits for each
//! other end, which stay in the cache. The degrees are then lowered in one loop that never waits for memory.

use rayon::prelude::*;

use super::peel::Degree;
use crate::graph::{Kind, Link, Multigraph, Node, prefetch};

const NODES_PER_TASK: usize = 1024;
/// A batch's pairs are held until they have been taken off, which happens beside the search for the next batch's.
const NODES_PER_BATCH: usize = 32 * NODES_PER_TASK;
const PREFETCHED_PAIRS: usize = 24;
const NODES_PER_WORD: usize = u64::BITS as usize / 2;
/// The two bits of a node.
const GONE: u64 = 0;
const LEAVING: u64 = 1;
const STAYING: u64 = 2;

#[derive(Clone)]
pub(super) struct Stripper<'a, D> {
    graph: &'a Multigraph,
    states: States,
    left: Left<D>,
}

#[derive(Clone)]
struct States(Vec<u64>);

#[derive(Clone)]
struct Left<D> {
    /// What a node that is gone has here means nothing.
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

/// What some nodes take with them.
struct Removal<D> {
    loads: Vec<u64>,
    pairs: Vec<Removed<D>>,
}

impl States {
    #[inline]
    fn get(&self, node: Node) -> u64 {
        self.0[node as usize / NODES_PER_WORD] >> (2 * (node as usize % NODES_PER_WORD)) & 3
    }

    /// From staying to leaving, or from leaving to gone.
    fn advance(&mut self, nodes: &[Node]) {
        for &node in nodes {
            self.0[node as usize / NODES_PER_WORD] -= 1 << (2 * (node as usize % NODES_PER_WORD));
        }
    }
}

impl<'a, D: Degree> Stripper<'a, D> {
    /// A node whose degree is [`Degree::GONE`] never leaves.
    pub fn new(graph: &'a Multigraph, degrees: Vec<D>) -> Self {
        let all_staying = u64::MAX / 3 * STAYING;
        Self {
            graph,
            states: States(vec![all_staying; graph.len().div_ceil(NODES_PER_WORD)]),
            left: Left {
                degrees,
                pairs_by_kind: graph.pairs_by_kind().to_vec(),
                fallen: Vec::new(),
            },
        }
    }

    /// Among the nodes that are left.
    pub fn pairs_by_kind(&self) -> &[u64] {
        &self.left.pairs_by_kind
    }

    /// With [`Degree::GONE`] for the nodes that have left.
    pub fn into_degrees(self) -> Vec<D> {
        let mut degrees = self.left.degrees;
        for (node, degree) in (0..).zip(&mut degrees) {
            let is_gone = self.states.get(node) == GONE;
            *degree = if is_gone { D::GONE } else { *degree };
        }
        degrees
    }

    /// The nodes of the first round.
    pub fn nodes_up_to(&self, level: u64) -> Vec<Node> {
        let of_batch = |(batch, degrees): (usize, &[D])| {
            let mut nodes = vec![0; degrees.len()];
            let mut count = 0;
            for (node, &degree) in ((batch * NODES_PER_BATCH) as Node..).zip(degrees) {
                // Each is written down, and kept only by moving on, which needs no branch.
                nodes[count] = node;
                count += usize::from((degree.into() <= level) & (self.states.get(node) != GONE));
            }
            nodes.truncate(count);
            nodes
        };
        let batches = self.left.degrees.par_chunks(NODES_PER_BATCH).enumerate();
        batches.map(of_batch).collect::<Vec<_>>().concat()
    }

    /// One round: removes the sorted nodes that are `leaving`, and shows their loads to `on_loads`, in order. Returns
    /// the nodes of the next round.
    pub fn remove(
        &mut self,
        leaving: &[Node],
        level: u64,
        value: &(impl Fn(Link) -> u64 + Sync),
        mut on_loads: impl FnMut(&[u64]) + Send,
    ) -> Vec<Node> {
        self.states.advance(leaving);
        let Self {
            graph,
            states,
            left,
        } = self;
        let search = |nodes: &[Node]| removal(graph, nodes, states, value);
        let mut take_off = |removals: Vec<Removal<D>>| {
            for Removal { loads, pairs } in removals {
                on_loads(&loads);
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
        self.states.advance(leaving);
        let mut next = std::mem::take(&mut self.left.fallen);
        next.sort_unstable();
        next
    }
}

/// A pair between two nodes that leave in the same round goes with the lower.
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
    let links = nodes.iter().map(|&node| graph.links(node).len()).sum();
    let mut pairs = vec![blank; links];
    let mut count = 0;
    let mut loads = Vec::with_capacity(nodes.len());
    for (at, &node) in nodes.iter().enumerate() {
        graph.prefetch_ahead(nodes, at);
        let mut load = 0;
        for link in graph.links(node) {
            let is_own = states.get(link.node) + u64::from(link.node > node) > LEAVING;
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
