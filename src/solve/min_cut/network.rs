//! Highest-label push-relabel, on loads: it moves load between the ends of pairs, from nodes over a limit to nodes under it.

use crate::graph::{Multigraph, Node};
use crate::solve::deadline::Deadline;
use crate::solve::density::Density;

/// Raising a node costs this much beyond its arcs. Heights are measured afresh once the raising has cost as much as that does.
const WORK_PER_RELABEL: usize = 4;

pub struct Network {
    /// A node's arcs lie from its start to the next node's.
    starts: Vec<usize>,
    heads: Vec<Node>,
    /// For each arc, the position of the opposite arc among its head's arcs.
    twins: Vec<u32>,
    /// The load that the arc's tail carries for this pair, and so can pass on.
    carried: Vec<i128>,
    /// Load over the limit, or room under it if negative.
    excess: Vec<i128>,
    heights: Vec<u32>,
}

/// The overloaded nodes, by height.
#[derive(Default)]
struct Overloaded(Vec<Vec<Node>>);

impl Overloaded {
    fn push(&mut self, height: u32, node: usize) {
        if self.0.len() <= height as usize {
            self.0.resize_with(height as usize + 1, Vec::new);
        }
        self.0[height as usize].push(node as Node);
    }

    fn pop_highest(&mut self) -> Option<usize> {
        loop {
            match self.0.last_mut()?.pop() {
                Some(node) => return Some(node as usize),
                None => self.0.truncate(self.0.len() - 1),
            }
        }
    }
}

impl Network {
    pub fn new(graph: &Multigraph, limit: Density) -> Self {
        let mut network = Self {
            starts: vec![0],
            heads: Vec::new(),
            twins: Vec::new(),
            carried: Vec::new(),
            excess: Vec::new(),
            heights: vec![0; graph.len()],
        };
        let mut arcs_seen = vec![0; graph.len()];
        for node in graph.nodes() {
            for link in graph.links(node) {
                // Links are sorted, so a node's arcs are met from the other side in their own order.
                network.twins.push(arcs_seen[link.node as usize]);
                arcs_seen[link.node as usize] += 1;
                network.heads.push(link.node);
                network
                    .carried
                    .push(i128::from(link.weight) * i128::from(limit.nodes));
            }
            network.starts.push(network.heads.len());
            // Each end starts with half, so everything is doubled.
            let load = i128::from(graph.degrees()[node as usize]) * i128::from(limit.nodes);
            network.excess.push(load - 2 * i128::from(limit.weight));
        }
        network
    }

    fn twin(&self, arc: usize) -> usize {
        self.starts[self.heads[arc] as usize] + self.twins[arc] as usize
    }

    /// The height of a node from which no load can reach room.
    fn unreachable(&self) -> u32 {
        self.heights.len() as u32
    }

    /// The nodes from which no load can reach room, if they are overloaded. `None` if work or time ran out.
    pub fn trapped(mut self, work: &mut u64, deadline: &Deadline) -> Option<Vec<Node>> {
        let nodes = self.heights.len();
        let work_to_measure = WORK_PER_RELABEL * nodes + self.heads.len();
        loop {
            let mut overloaded = self.measure_heights();
            if overloaded.0.is_empty() {
                break;
            }
            // A round measures the heights, and then discharges for as long again.
            *work = work.checked_sub(2 * work_to_measure as u64)?;
            if deadline.passed() {
                return None;
            }
            let mut next_arcs = self.starts.clone();
            let mut relabeling = 0;
            while relabeling < work_to_measure
                && let Some(node) = overloaded.pop_highest()
            {
                relabeling += self.discharge(node, &mut next_arcs, &mut overloaded);
            }
        }
        if self.excess.iter().all(|&excess| excess <= 0) {
            return Some(Vec::new());
        }
        Some(
            (0..nodes as Node)
                .filter(|&node| self.heights[node as usize] == self.unreachable())
                .collect(),
        )
    }

    /// Sets each height to the distance to a node with room, and returns the overloaded nodes that can reach one.
    fn measure_heights(&mut self) -> Overloaded {
        let unreachable = self.unreachable();
        self.heights.fill(unreachable);
        let mut queue: Vec<usize> = (0..self.heights.len())
            .filter(|&node| self.excess[node] < 0)
            .collect();
        for &node in &queue {
            self.heights[node] = 0;
        }
        let mut overloaded = Overloaded::default();
        let mut next = 0;
        while let Some(&node) = queue.get(next) {
            next += 1;
            if self.excess[node] > 0 {
                overloaded.push(self.heights[node], node);
            }
            for arc in self.starts[node]..self.starts[node + 1] {
                let other = self.heads[arc] as usize;
                if self.heights[other] == unreachable && self.carried[self.twin(arc)] > 0 {
                    self.heights[other] = self.heights[node] + 1;
                    queue.push(other);
                }
            }
        }
        overloaded
    }

    /// Passes a node's excess downhill, and raises the node if some is left. Returns the work of raising it.
    fn discharge(
        &mut self,
        node: usize,
        next_arcs: &mut [usize],
        overloaded: &mut Overloaded,
    ) -> usize {
        let arcs = self.starts[node]..self.starts[node + 1];
        for arc in next_arcs[node]..arcs.end {
            let other = self.heads[arc] as usize;
            if self.heights[other] + 1 != self.heights[node] || self.carried[arc] == 0 {
                continue;
            }
            let moved = self.excess[node].min(self.carried[arc]);
            let twin = self.twin(arc);
            let was_overloaded = self.excess[other] > 0;
            self.carried[arc] -= moved;
            self.carried[twin] += moved;
            self.excess[node] -= moved;
            self.excess[other] += moved;
            if self.excess[other] > 0 && !was_overloaded {
                overloaded.push(self.heights[other], other);
            }
            if self.excess[node] == 0 {
                next_arcs[node] = arc;
                return 0;
            }
        }
        let mut height = self.unreachable();
        for arc in arcs.clone().filter(|&arc| self.carried[arc] > 0) {
            height = height.min(self.heights[self.heads[arc] as usize] + 1);
        }
        self.heights[node] = height;
        next_arcs[node] = arcs.start;
        if height < self.unreachable() {
            overloaded.push(height, node);
        }
        arcs.len() + WORK_PER_RELABEL
    }
}
