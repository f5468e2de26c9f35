//! Union-find, for the connected components of a set.

use std::cmp::Reverse;

use super::nodes::Node;

/// Disjoint sets of positions. Each root is its set's lowest, so the order of joins leaves no trace.
pub struct Forest {
    parents: Vec<Node>,
}

impl Forest {
    pub fn new(size: usize) -> Self {
        Self {
            parents: (0..size as Node).collect(),
        }
    }

    pub fn root(&mut self, mut member: Node) -> Node {
        while self.parents[member as usize] != member {
            let grandparent = self.parents[self.parents[member as usize] as usize];
            self.parents[member as usize] = grandparent;
            member = grandparent;
        }
        member
    }

    pub fn join(&mut self, [a, b]: [Node; 2]) {
        if self.parents[a as usize] != self.parents[b as usize] {
            let a = self.root(a);
            let b = self.root(b);
            self.parents[a.max(b) as usize] = a.min(b);
        }
    }

    /// The largest first.
    pub fn roots_by_size(&mut self) -> Vec<Node> {
        let members = 0..self.parents.len() as Node;
        let mut sizes = vec![0u32; members.len()];
        for member in members.clone() {
            sizes[self.root(member) as usize] += 1;
        }
        let mut roots: Vec<Node> = members.filter(|&root| sizes[root as usize] > 0).collect();
        roots.sort_by_key(|&root| Reverse(sizes[root as usize]));
        roots
    }

    /// The component of each member, numbered from 1 with the largest first.
    pub fn components(mut self) -> Vec<u32> {
        let mut components = vec![0; self.parents.len()];
        for (component, root) in (1..).zip(self.roots_by_size()) {
            components[root as usize] = component;
        }
        for member in 0..components.len() {
            components[member] = components[self.root(member as Node) as usize];
        }
        components
    }
}
