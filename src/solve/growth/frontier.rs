//! The nodes around a growing set, the strongest first.
//!
//! A hub brings thousands of nodes near, of which a few dozen ever join. So the heap holds only the entries at or above a
//! **floor**, which rises whenever the heap is full. The floor changes the speed, and never the order.

use std::collections::BinaryHeap;

use crate::graph::Node;
use crate::sort::sort_key;

/// The entries that a full heap is cut down to, at first. That is more than a polish asks for.
const FIRST_KEPT: usize = 512;
/// A heap is full with this many times as many, so that cutting it down costs little for each entry.
const FULL_OVER_KEPT: usize = 3;

/// A node's strength, and the node. A node gets a new entry whenever its strength changes, and the old one turns stale.
type Entry = (i64, Node);

pub struct Frontier {
    heap: BinaryHeap<Entry>,
    /// Every node of at least this strength has its current entry in the heap.
    floor: f64,
    kept: usize,
    /// The entries that have been taken from the heap, stale or not.
    pub popped: u64,
}

impl Frontier {
    pub fn new() -> Self {
        Self {
            heap: BinaryHeap::new(),
            floor: f64::NEG_INFINITY,
            kept: FIRST_KEPT,
            popped: 0,
        }
    }

    pub fn clear(&mut self) {
        self.heap.clear();
        self.floor = f64::NEG_INFINITY;
        self.kept = FIRST_KEPT;
    }

    pub fn has_under(&self, entries: usize) -> bool {
        self.floor == f64::NEG_INFINITY && self.heap.len() < entries
    }

    /// Call it when the `node`'s strength has changed. `strength` is `None` for a node that cannot join.
    #[inline]
    pub fn offer(&mut self, node: Node, strength: impl Fn(Node) -> Option<f64>) {
        let Some(own) = strength(node).filter(|&own| own >= self.floor) else {
            return;
        };
        self.heap.push((sort_key(own), node));
        if self.heap.len() >= FULL_OVER_KEPT * self.kept {
            self.raise_floor(strength);
        }
    }

    #[inline(never)]
    fn raise_floor(&mut self, strength: impl Fn(Node) -> Option<f64>) {
        let mut entries = std::mem::take(&mut self.heap).into_vec();
        entries.retain(|&entry| is_current(entry, &strength));
        if entries.len() > self.kept {
            let (_, &mut (lowest, node), _) =
                entries.select_nth_unstable_by(self.kept, |a, b| b.cmp(a));
            self.floor = strength(node).unwrap_or(self.floor);
            entries.retain(|&(key, _)| key >= lowest);
            // Ties at the floor all stay, and must not fill the heap again at once.
            self.kept = self.kept.max(entries.len() - 1);
        }
        self.heap = entries.into();
    }

    /// Takes out the strongest node. `near` lists all that have been offered.
    pub fn pop(&mut self, near: &[Node], strength: impl Fn(Node) -> Option<f64>) -> Option<Node> {
        loop {
            while let Some(entry) = self.heap.pop() {
                self.popped += 1;
                if is_current(entry, &strength) {
                    return Some(entry.1);
                }
            }
            if self.floor == f64::NEG_INFINITY {
                return None;
            }
            // Keeping twice as many each time, a large set goes through all near nodes only a few times.
            self.floor = f64::NEG_INFINITY;
            self.kept *= 2;
            for &node in near {
                self.offer(node, &strength);
            }
        }
    }
}

fn is_current((key, node): Entry, strength: impl Fn(Node) -> Option<f64>) -> bool {
    strength(node).map(sort_key) == Some(key)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_floor_never_changes_the_order() {
        // Under and over a full heap, with many ties and with few.
        for (nodes, values) in [(100, 5), (4000, 3), (4000, 1000)] {
            let mut random = fastrand::Rng::with_seed(nodes as u64 + values);
            let mut strengths: Vec<Option<f64>> = vec![Some(0.0); nodes as usize];
            let near: Vec<Node> = (0..nodes).collect();
            let mut frontier = Frontier::new();
            let mut changed = near.clone();
            let mut had_floor = false;
            for _ in 0..=nodes {
                for node in changed {
                    // Strengths fall too, as they do under caps.
                    let strength = &mut strengths[node as usize];
                    *strength = strength.map(|_| random.u64(..values) as f64 - 1.0);
                    frontier.offer(node, |node| strengths[node as usize]);
                }
                had_floor |= frontier.floor.is_finite();
                let entry = |&node: &Node| Some((sort_key(strengths[node as usize]?), node));
                let strongest = near.iter().filter_map(entry).max().map(|(_, node)| node);
                assert_eq!(
                    frontier.pop(&near, |node| strengths[node as usize]),
                    strongest
                );
                if let Some(node) = strongest {
                    strengths[node as usize] = None;
                }
                changed = vec![random.u32(..nodes), random.u32(..nodes)];
            }
            assert_eq!(had_floor, nodes as usize >= FULL_OVER_KEPT * FIRST_KEPT);
        }
    }
}
