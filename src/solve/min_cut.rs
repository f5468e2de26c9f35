//! The plain densest subgraph, exactly, by minimum cuts (Goldberg, 1984).
//!
//! No set is denser than p/q if each pair's weight times q can be split between its ends with no load above
//! p. Highest-label push-relabel moves load until that holds, or until it is trapped in a denser set.
//! Memory: 48 bytes for each pair of the core.

use super::col_approx::densest_prefix;
use super::peel::Peeling;
use super::{Deadline, Density};
use crate::graph::{Multigraph, Node};

/// The densest set found, and whether it was proved the densest before `work` or time ran out.
/// A core of more than `most_pairs` pairs is not tried.
pub fn densest(
    graph: &Multigraph,
    peeling: &Peeling,
    most_pairs: u64,
    mut work: u64,
    deadline: &Deadline,
) -> (Vec<Node>, bool) {
    let mut best = peeling.ranking.nodes[..densest_prefix(peeling, 1)].to_vec();
    let mut density = Density::of(&graph.tally(&best));
    // A denser set needs only nodes whose degree within it exceeds the density.
    let mut candidates = peeling
        .core(|weight| Density { weight, nodes: 1 } > density)
        .to_vec();
    candidates.sort_unstable();
    if graph.tally(&candidates).pairs > most_pairs {
        return (best, false);
    }
    loop {
        let Some(trapped) =
            Network::new(&graph.induced(&candidates), density).trapped(&mut work, deadline)
        else {
            return (best, false);
        };
        if trapped.is_empty() {
            return (best, true);
        }
        candidates = trapped
            .into_iter()
            .map(|position| candidates[position as usize])
            .collect();
        density = Density::of(&graph.tally(&candidates));
        best.clone_from(&candidates);
    }
}

struct Network {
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

impl Network {
    fn new(graph: &Multigraph, limit: Density) -> Self {
        let (mut starts, mut heads, mut twins, mut carried) =
            (vec![0], Vec::new(), Vec::new(), Vec::new());
        let mut seen = vec![0; graph.len()];
        for node in graph.nodes() {
            for link in graph.links(node) {
                // Links are sorted, so a node's arcs are met from the other side in their own order.
                twins.push(seen[link.node as usize]);
                seen[link.node as usize] += 1;
                heads.push(link.node);
                carried.push(i128::from(link.weight) * i128::from(limit.nodes));
            }
            starts.push(heads.len());
        }
        // Each end starts with half, so everything is doubled.
        let load = |&[start, end]: &[usize; 2]| carried[start..end].iter().sum::<i128>();
        let excess = starts
            .array_windows()
            .map(|span| load(span) - 2 * i128::from(limit.weight))
            .collect();
        Self {
            starts,
            heads,
            twins,
            carried,
            excess,
            heights: vec![0; graph.len()],
        }
    }

    fn twin(&self, arc: usize) -> usize {
        self.starts[self.heads[arc] as usize] + self.twins[arc] as usize
    }

    /// Sets each height to the distance to a node with room, and returns the overloaded nodes by height.
    fn measure(&mut self) -> Vec<Vec<Node>> {
        let nodes = self.heights.len();
        self.heights.fill(nodes as u32);
        let mut queue: Vec<usize> = (0..nodes).filter(|&node| self.excess[node] < 0).collect();
        queue.iter().for_each(|&node| self.heights[node] = 0);
        let (mut overloaded, mut next) = (Vec::new(), 0);
        while let Some(&node) = queue.get(next) {
            next += 1;
            if self.excess[node] > 0 {
                enlist(&mut overloaded, self.heights[node], node);
            }
            for arc in self.starts[node]..self.starts[node + 1] {
                let other = self.heads[arc] as usize;
                if self.heights[other] == nodes as u32 && self.carried[self.twin(arc)] > 0 {
                    self.heights[other] = self.heights[node] + 1;
                    queue.push(other);
                }
            }
        }
        overloaded
    }

    /// The nodes from which no load can reach room, if they are overloaded. `None` if work or time ran out.
    fn trapped(mut self, work: &mut u64, deadline: &Deadline) -> Option<Vec<Node>> {
        let nodes = self.heights.len();
        loop {
            let mut overloaded = self.measure();
            if overloaded.is_empty() {
                let any = self.excess.iter().any(|&excess| excess > 0);
                return Some(
                    (0..nodes as Node)
                        .filter(|&node| any && self.heights[node as usize] == nodes as u32)
                        .collect(),
                );
            }
            let round = 4 * nodes + self.heads.len();
            *work = work
                .checked_sub(2 * round as u64)
                .filter(|_| !deadline.passed())?;
            let (mut cursors, mut relabeled) = (self.starts.clone(), 0);
            while relabeled < round
                && let Some(highest) = overloaded.last_mut()
            {
                match highest.pop() {
                    Some(node) => {
                        relabeled += self.discharge(node as usize, &mut cursors, &mut overloaded)
                    }
                    None => drop(overloaded.pop()),
                }
            }
        }
    }

    /// Passes a node's excess downhill, and raises the node if some is left. Returns the work of raising it.
    fn discharge(
        &mut self,
        node: usize,
        cursors: &mut [usize],
        overloaded: &mut Vec<Vec<Node>>,
    ) -> usize {
        let arcs = self.starts[node]..self.starts[node + 1];
        for arc in cursors[node]..arcs.end {
            let other = self.heads[arc] as usize;
            if self.heights[other] + 1 != self.heights[node] || self.carried[arc] == 0 {
                continue;
            }
            let (moved, twin) = (self.excess[node].min(self.carried[arc]), self.twin(arc));
            self.carried[arc] -= moved;
            self.carried[twin] += moved;
            self.excess[node] -= moved;
            self.excess[other] += moved;
            if (1..=moved).contains(&self.excess[other]) {
                enlist(overloaded, self.heights[other], other);
            }
            if self.excess[node] == 0 {
                cursors[node] = arc;
                return 0;
            }
        }
        let unreachable = self.heights.len() as u32;
        let open = arcs.clone().filter(|&arc| self.carried[arc] > 0);
        self.heights[node] = open
            .map(|arc| self.heights[self.heads[arc] as usize] + 1)
            .fold(unreachable, u32::min);
        cursors[node] = arcs.start;
        if self.heights[node] < unreachable {
            enlist(overloaded, self.heights[node], node);
        }
        arcs.len() + 4
    }
}

fn enlist(by_height: &mut Vec<Vec<Node>>, height: u32, node: usize) {
    if by_height.len() <= height as usize {
        by_height.resize_with(height as usize + 1, Vec::new);
    }
    by_height[height as usize].push(node as Node);
}
