//! Nodes, and sets of them.

use super::interner::ABSENT;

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
pub struct NodeSet(Vec<u64>);

impl NodeSet {
    pub fn new(nodes: usize, members: &[Node]) -> Self {
        let mut words = vec![0; nodes.div_ceil(64)];
        for &node in members {
            words[node as usize / 64] |= 1 << (node % 64);
        }
        Self(words)
    }

    #[inline]
    pub fn contains(&self, node: Node) -> bool {
        self.0[node as usize / 64] >> (node % 64) & 1 == 1
    }
}
