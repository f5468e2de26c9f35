//! Counts the pairs of a set of nodes by their kinds, on all threads.

use rayon::prelude::*;

use super::multigraph::{LEAST_NODES_PER_TASK, Multigraph};
use super::nodes::{Node, NodeSet};
use super::tally::Tally;

/// Degrees differ widely, so the threads even out only if each has several tasks.
const TASKS_PER_THREAD: usize = 4;

pub(super) struct LinkCounts {
    pub by_kind: Vec<u64>,
    pub weight: u64,
}

impl LinkCounts {
    pub fn none(graph: &Multigraph) -> Self {
        Self {
            by_kind: vec![0; graph.palette().len()],
            weight: 0,
        }
    }

    pub fn sum(graph: &Multigraph, shares: Vec<Self>) -> Self {
        let mut sum = Self::none(graph);
        for share in shares {
            sum.weight += share.weight;
            for (sum, links) in sum.by_kind.iter_mut().zip(share.by_kind) {
                *sum += links;
            }
        }
        sum
    }

    /// The pairs, if each was counted at both ends.
    pub fn halved(self) -> Self {
        Self {
            by_kind: self.by_kind.into_iter().map(|links| links / 2).collect(),
            weight: self.weight / 2,
        }
    }
}

/// For tasks that each keep a count of every kind, and so must be few.
pub(super) fn nodes_per_task(nodes: usize) -> usize {
    let tasks = TASKS_PER_THREAD * rayon::current_num_threads();
    nodes.div_ceil(tasks).max(LEAST_NODES_PER_TASK)
}

impl Multigraph {
    /// Counts afresh what the distinct `members` induce.
    pub fn tally(&self, members: &[Node]) -> Tally {
        let inside = NodeSet::new(self.len(), members);
        // In order, the links are read from front to back.
        if self.is_large() && !self.is_tiny_part(members) && !members.is_sorted() {
            return self.tally_of(&inside.members(), &inside);
        }
        self.tally_of(members, &inside)
    }

    fn tally_of(&self, members: &[Node], inside: &NodeSet) -> Tally {
        let count_share = |members: &[Node]| {
            let LinkCounts {
                mut by_kind,
                mut weight,
            } = LinkCounts::none(self);
            for (at, &node) in members.iter().enumerate() {
                self.prefetch_up_ahead(members, at);
                for link in self.links_up(node) {
                    // A factor of 0 or 1, since a branch here would be mispredicted half the time.
                    let counts = u64::from(inside.contains(link.node));
                    by_kind[link.kind as usize] += counts;
                    weight += counts * link.weight;
                }
            }
            LinkCounts { by_kind, weight }
        };
        let shares = members.par_chunks(nodes_per_task(members.len()));
        let pairs = LinkCounts::sum(self, shares.map(count_share).collect());
        self.tally_of_kinds(members.len(), pairs.weight, &pairs.by_kind)
    }

    /// The tally of a set that has this many pairs of each kind.
    pub fn tally_of_kinds(&self, nodes: usize, weight: u64, pairs_by_kind: &[u64]) -> Tally {
        let mut tally = Tally::empty(self.totals().colors.len());
        tally.nodes = nodes as u64;
        tally.weight = weight;
        for (kind, &pairs) in (0..).zip(pairs_by_kind).filter(|&(_, &pairs)| pairs > 0) {
            tally.pairs += pairs;
            tally.edges += pairs * self.palette().size(kind);
            for &(color, edges) in self.palette().counts(kind) {
                tally.colors[color as usize] += pairs * edges;
            }
        }
        tally
    }
}
