//! A split of each pair's weight between its ends, seen as a network in which **room** flows.
//!
//! A node's room is the limit less its load. It passes room along an arc by taking over load that the other end carries
//! for that pair. An overloaded node has negative room, and is where the flow ends.

use crate::graph::{Multigraph, Node};
use crate::solve::density::Density;

/// The distance of a node whose room can reach no overloaded node.
pub const UNREACHABLE: u32 = u32::MAX - 1;

pub struct Network {
    /// A node's arcs lie from its start to the next node's.
    pub starts: Vec<usize>,
    pub heads: Vec<Node>,
    /// For each arc, the position of the opposite arc among its head's arcs.
    pub twins: Vec<u32>,
    /// The room that each arc can still pass.
    pub capacities: Vec<i128>,
    pub rooms: Vec<i128>,
    /// One unit of weight. Two densities differ by more than one over this, so a limit can be rounded up to a whole.
    unit: i128,
    limit: i128,
}

impl Network {
    /// Each end carries half of a pair, and the limit is zero.
    pub fn new(graph: &Multigraph) -> Self {
        let half = (graph.len() as i128).pow(2);
        let arcs = 2 * graph.totals().pairs as usize;
        let mut network = Self {
            starts: vec![0],
            heads: Vec::with_capacity(arcs),
            twins: Vec::with_capacity(arcs),
            capacities: Vec::with_capacity(arcs),
            rooms: Vec::new(),
            unit: 2 * half,
            limit: 0,
        };
        let mut arcs_seen = vec![0; graph.len()];
        for node in graph.nodes() {
            for link in graph.links(node) {
                // Links are sorted, so a node's arcs are met from the other side in their own order.
                network.twins.push(arcs_seen[link.node as usize]);
                arcs_seen[link.node as usize] += 1;
                network.heads.push(link.node);
                network.capacities.push(i128::from(link.weight) * half);
            }
            network.starts.push(network.heads.len());
            let degree = graph.degrees()[node as usize];
            network.rooms.push(-i128::from(degree) * half);
        }
        network
    }

    pub fn len(&self) -> usize {
        self.rooms.len()
    }

    /// The split stays, so the flow so far is not lost.
    pub fn raise_limit(&mut self, density: Density) {
        let scaled = u128::from(density.weight) * self.unit as u128;
        let limit = scaled.div_ceil(density.nodes.into()) as i128;
        for room in &mut self.rooms {
            *room += limit - self.limit;
        }
        self.limit = limit;
    }

    #[inline]
    fn twin(&self, arc: usize) -> usize {
        self.starts[self.heads[arc] as usize] + self.twins[arc] as usize
    }

    /// Passes as much of a node's room along one of its arcs as that can take.
    #[inline]
    pub fn push(&mut self, node: usize, arc: usize) {
        let moved = self.rooms[node].min(self.capacities[arc]);
        let twin = self.twin(arc);
        self.capacities[arc] -= moved;
        self.capacities[twin] += moved;
        self.rooms[node] -= moved;
        self.rooms[self.heads[arc] as usize] += moved;
    }

    /// For each node, the fewest arcs over which it can pass room to an overloaded node.
    pub fn distances(&self) -> Vec<u32> {
        let mut distances = vec![UNREACHABLE; self.len()];
        let mut queue: Vec<usize> = (0..self.len())
            .filter(|&node| self.rooms[node] < 0)
            .collect();
        for &node in &queue {
            distances[node] = 0;
        }
        let mut next = 0;
        while let Some(&node) = queue.get(next) {
            next += 1;
            for arc in self.starts[node]..self.starts[node + 1] {
                let other = self.heads[arc] as usize;
                if distances[other] == UNREACHABLE && self.capacities[self.twin(arc)] > 0 {
                    distances[other] = distances[node] + 1;
                    queue.push(other);
                }
            }
        }
        distances
    }
}
