//! Nodes, and sets of them.

use std::ops::Range;

use super::interner::ABSENT;
use super::prefetch::prefetch;

pub type Node = u32;

/// The position of each of `nodes` nodes in `members`, or [`ABSENT`].
pub fn positions(nodes: usize, members: &[Node]) -> Vec<Node> {
    let mut positions = vec![ABSENT; nodes];
    for (position, &node) in (0..).zip(members) {
        positions[node as usize] = position;
    }
    positions
}

/// One bit for each node, which stays in the cache where a flag for each would not.
#[derive(Clone)]
pub struct NodeSet(Vec<u64>);

impl NodeSet {
    pub fn new(nodes: usize, members: &[Node]) -> Self {
        let mut words = vec![0; nodes.div_ceil(64)];
        for &node in members {
            words[node as usize / 64] |= 1 << (node % 64);
        }
        Self(words)
    }

    /// Every one of this many `nodes`.
    pub fn full(nodes: usize) -> Self {
        let mut words = vec![u64::MAX; nodes / 64];
        if !nodes.is_multiple_of(64) {
            words.push((1 << (nodes % 64)) - 1);
        }
        Self(words)
    }

    /// The members within a `range`, in order.
    pub fn among(&self, range: Range<Node>) -> impl Iterator<Item = Node> {
        range.filter(|&node| self.contains(node))
    }

    pub fn remove_all(&mut self, nodes: &[Node]) {
        for &node in nodes {
            self.0[node as usize / 64] &= !(1 << (node % 64));
        }
    }

    #[inline]
    pub fn prefetch(&self, node: Node) {
        prefetch(&self.0, node as usize / 64);
    }

    /// Returns whether the node is new to the set.
    #[inline]
    pub fn insert(&mut self, node: Node) -> bool {
        let is_new = !self.contains(node);
        self.0[node as usize / 64] |= 1 << (node % 64);
        is_new
    }

    /// In order.
    pub fn members(&self) -> Vec<Node> {
        let mut members = Vec::new();
        for (first, &word) in (0..).step_by(64).zip(&self.0) {
            let mut bits = word;
            while bits != 0 {
                members.push(first + bits.trailing_zeros());
                bits &= bits - 1;
            }
        }
        members
    }

    #[inline]
    pub fn contains(&self, node: Node) -> bool {
        self.0[node as usize / 64] >> (node % 64) & 1 == 1
    }
}

/// A set that also knows each member's position in order, in a small part of the room that [`positions`] takes.
pub struct RankedSet {
    set: NodeSet,
    /// For each word of the set, the members in the words before it.
    before: Vec<Node>,
}

impl RankedSet {
    pub fn new(nodes: usize, members: &[Node]) -> Self {
        let set = NodeSet::new(nodes, members);
        let mut before = Vec::with_capacity(set.0.len());
        let mut count = 0;
        for word in &set.0 {
            before.push(count);
            count += word.count_ones();
        }
        Self { set, before }
    }

    pub fn set(&self) -> &NodeSet {
        &self.set
    }

    #[inline]
    pub fn contains(&self, node: Node) -> bool {
        self.set.contains(node)
    }

    /// For any other node, that of the next member.
    #[inline]
    pub fn position(&self, member: Node) -> Node {
        let word = member as usize / 64;
        let lower = self.set.0[word] & ((1 << (member % 64)) - 1);
        self.before[word] + lower.count_ones()
    }
}
