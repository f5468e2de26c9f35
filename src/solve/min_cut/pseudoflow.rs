//! The highest-label pseudoflow algorithm (Hochbaum, 2008), which moves room to the overloaded nodes.
//!
//! Nodes form trees, and only a root has room or lacks it. A root that has room is **strong**. Its tree hangs itself on
//! a node of lower **label**, and passes all that room on toward the new root at once. An arc that fills up on the way
//! cuts the tree there. A label is never more than the node's distance, and never falls from a root to its leaves.

use std::collections::VecDeque;

use super::network::{Network, UNREACHABLE};
use super::trees::Trees;
use crate::graph::Node;
use crate::solve::limits::Limits;

const ROOTS_PER_LOOK_AT_THE_CLOCK: u64 = 1 << 12;

/// Returns `None` if `work`, which counts arcs, or time ran out. `distances` are those of the network.
pub fn move_room(
    network: &mut Network,
    distances: Vec<u32>,
    work: &mut u64,
    limits: &Limits,
) -> Option<()> {
    let mut flow = Pseudoflow::new(network, distances);
    for step in 0u64.. {
        if flow.work > *work
            || step.is_multiple_of(ROOTS_PER_LOOK_AT_THE_CLOCK) && limits.time_is_up()
        {
            return None;
        }
        let Some(root) = flow.highest_strong_root() else {
            break;
        };
        let label = flow.labels[root] as usize;
        if label > 0 && flow.nodes_by_label[label - 1] == 0 {
            flow.give_up(root);
        } else {
            flow.merge_or_relabel(root);
        }
    }
    *work -= flow.work;
    Some(())
}

struct Pseudoflow<'a> {
    network: &'a mut Network,
    trees: Trees,
    labels: Vec<u32>,
    nodes_by_label: Vec<u32>,
    /// By label. Taking them in the order that they came is the fastest in practice.
    strong_roots: Vec<VecDeque<Node>>,
    /// No strong root has a higher label.
    highest: usize,
    /// For each node, the first of its arcs that may lead to a lower label.
    next_arcs: Vec<u32>,
    work: u64,
}

impl<'a> Pseudoflow<'a> {
    fn new(network: &'a mut Network, labels: Vec<u32>) -> Self {
        let nodes = network.len();
        let mut flow = Self {
            trees: Trees::new(nodes),
            labels,
            nodes_by_label: vec![0; nodes],
            strong_roots: Vec::new(),
            highest: 0,
            next_arcs: vec![0; nodes],
            // For the distances.
            work: network.heads.len() as u64,
            network,
        };
        for node in 0..nodes {
            if flow.labels[node] == UNREACHABLE {
                continue;
            }
            flow.nodes_by_label[flow.labels[node] as usize] += 1;
            if flow.network.rooms[node] > 0 {
                flow.add_strong_root(node);
            }
        }
        flow
    }

    fn add_strong_root(&mut self, root: usize) {
        let label = self.labels[root] as usize;
        if self.strong_roots.len() <= label {
            self.strong_roots.resize_with(label + 1, VecDeque::new);
        }
        self.strong_roots[label].push_back(root as Node);
        self.highest = self.highest.max(label);
    }

    fn highest_strong_root(&mut self) -> Option<usize> {
        loop {
            if let Some(root) = self.strong_roots.get_mut(self.highest)?.pop_front() {
                return Some(root as usize);
            }
            self.highest = self.highest.checked_sub(1)?;
        }
    }

    /// No node has the label below the root's, so no path leads down from its tree.
    fn give_up(&mut self, root: usize) {
        let mut waiting = vec![root];
        while let Some(node) = waiting.pop() {
            self.nodes_by_label[self.labels[node] as usize] -= 1;
            self.labels[node] = UNREACHABLE;
            let first = self.trees.first_child(node);
            waiting.extend(std::iter::successors(first, |&child| {
                self.trees.next_sibling(child)
            }));
        }
    }

    /// Searches the nodes that have the root's label for an arc down, depth first. Those that have none are relabeled.
    fn merge_or_relabel(&mut self, root: usize) {
        let label = self.labels[root];
        let mut node = root;
        loop {
            if let Some(arc) = self.arc_down(node) {
                self.hang(node, arc);
                return self.push_up(root);
            }
            let mut next = self.first_with_label(self.trees.first_child(node), label);
            node = loop {
                if let Some(next) = next {
                    break next;
                }
                self.relabel(node);
                let Some((parent, _)) = self.trees.parent(node) else {
                    return self.add_strong_root(root);
                };
                next = self.first_with_label(self.trees.next_sibling(node), label);
                node = parent;
            };
        }
    }

    /// Among `child` and its later siblings.
    #[inline]
    fn first_with_label(&self, child: Option<usize>, label: u32) -> Option<usize> {
        std::iter::successors(child, |&child| self.trees.next_sibling(child))
            .find(|&child| self.labels[child] == label)
    }

    /// The position among the node's arcs of one that can pass room to the next lower label.
    #[inline]
    fn arc_down(&mut self, node: usize) -> Option<u32> {
        let Network {
            starts,
            heads,
            capacities,
            ..
        } = &*self.network;
        let label = self.labels[node];
        let mut arcs = starts[node] + self.next_arcs[node] as usize..starts[node + 1];
        let found =
            arcs.find(|&arc| self.labels[heads[arc] as usize] + 1 == label && capacities[arc] > 0);
        let position = (found.unwrap_or(arcs.end) - starts[node]) as u32;
        self.work += u64::from(position - self.next_arcs[node]) + 1;
        self.next_arcs[node] = position;
        found.map(|_| position)
    }

    #[inline]
    fn relabel(&mut self, node: usize) {
        let label = self.labels[node] as usize;
        if self.nodes_by_label.len() == label + 1 {
            self.nodes_by_label.push(0);
        }
        self.nodes_by_label[label] -= 1;
        self.nodes_by_label[label + 1] += 1;
        self.labels[node] += 1;
        self.next_arcs[node] = 0;
    }

    /// Hangs the node's tree on the head of its `arc`, which turns around the path from the node to its root.
    fn hang(&mut self, mut node: usize, mut arc: u32) {
        let mut parent = self.network.heads[self.network.starts[node] + arc as usize] as usize;
        loop {
            let former = self.trees.parent(node);
            self.trees.detach(node);
            self.trees.attach(node, parent, arc);
            let Some((former_parent, former_arc)) = former else {
                return;
            };
            arc = self.network.twins[self.network.starts[node] + former_arc as usize];
            parent = node;
            node = former_parent;
        }
    }

    /// Passes the room of a former root toward its new one.
    fn push_up(&mut self, mut node: usize) {
        let mut was_strong = true;
        while self.network.rooms[node] > 0
            && let Some((parent, arc)) = self.trees.parent(node)
        {
            self.work += 1;
            was_strong = self.network.rooms[parent] > 0;
            self.network
                .push(node, self.network.starts[node] + arc as usize);
            if self.network.rooms[node] > 0 {
                self.trees.detach(node);
                self.add_strong_root(node);
            }
            node = parent;
        }
        if self.network.rooms[node] > 0 && !was_strong {
            self.add_strong_root(node);
        }
    }
}
