//! Rooted trees over a network's nodes, which can be joined and cut in constant time.

use crate::graph::{ABSENT, Node};

#[derive(Clone, Copy)]
struct Relatives {
    parent: Node,
    /// The position of the arc to the parent, among the node's own.
    arc: u32,
    first_child: Node,
    next_sibling: Node,
    previous_sibling: Node,
}

pub struct Trees(Vec<Relatives>);

fn present(node: Node) -> Option<usize> {
    (node != ABSENT).then_some(node as usize)
}

impl Trees {
    /// Each node is a root.
    pub fn new(nodes: usize) -> Self {
        let alone = Relatives {
            parent: ABSENT,
            arc: 0,
            first_child: ABSENT,
            next_sibling: ABSENT,
            previous_sibling: ABSENT,
        };
        Self(vec![alone; nodes])
    }

    /// With the position of the arc to it.
    #[inline]
    pub fn parent(&self, node: usize) -> Option<(usize, u32)> {
        Some((present(self.0[node].parent)?, self.0[node].arc))
    }

    #[inline]
    pub fn first_child(&self, node: usize) -> Option<usize> {
        present(self.0[node].first_child)
    }

    #[inline]
    pub fn next_sibling(&self, node: usize) -> Option<usize> {
        present(self.0[node].next_sibling)
    }

    #[inline]
    pub fn attach(&mut self, root: usize, parent: usize, arc: u32) {
        let sibling = std::mem::replace(&mut self.0[parent].first_child, root as Node);
        if let Some(sibling) = present(sibling) {
            self.0[sibling].previous_sibling = root as Node;
        }
        let own = &mut self.0[root];
        own.parent = parent as Node;
        own.arc = arc;
        own.next_sibling = sibling;
        own.previous_sibling = ABSENT;
    }

    /// Makes the node a root, if it is none.
    #[inline]
    pub fn detach(&mut self, node: usize) {
        let own = self.0[node];
        let Some(parent) = present(own.parent) else {
            return;
        };
        match present(own.previous_sibling) {
            Some(previous) => self.0[previous].next_sibling = own.next_sibling,
            None => self.0[parent].first_child = own.next_sibling,
        }
        if let Some(next) = present(own.next_sibling) {
            self.0[next].previous_sibling = own.previous_sibling;
        }
        self.0[node].parent = ABSENT;
    }
}
