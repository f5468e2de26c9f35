//! Greedy peeling of a few dozen nodes, on a matrix. It runs for nearly every node of a graph, so it makes no subgraph.

use super::counter::LinkCounter;
use crate::graph::Node;
use crate::solve::density::{Density, densest_length};

pub struct Pool {
    /// Sorted. The other fields refer to nodes by their positions here.
    nodes: Vec<Node>,
    /// The weight of each pair, row by row.
    weights: Vec<u64>,
    /// The last node that peeling removed comes first, with its degree at that time.
    order: Vec<(usize, u64)>,
}

impl Pool {
    pub fn peeled(mut nodes: Vec<Node>, counter: &mut LinkCounter) -> Self {
        nodes.sort_unstable();
        nodes.dedup();
        let size = nodes.len();
        let mut weights = vec![0; size * size];
        // The nodes that are left, each with its degree among them.
        let mut left: Vec<(usize, u64)> = (0..size).map(|position| (position, 0)).collect();
        counter.for_each_pair(&nodes, |[a, b], link| {
            weights[a * size + b] = link.weight;
            weights[b * size + a] = link.weight;
            left[a].1 += link.weight;
            left[b].1 += link.weight;
        });

        let mut order = Vec::with_capacity(size);
        while let Some(weakest) = (0..left.len()).min_by_key(|&at| left[at].1) {
            let (removed, load) = left.swap_remove(weakest);
            order.push((removed, load));
            let row = &weights[removed * size..][..size];
            for (other, degree) in &mut left {
                *degree -= row[*other];
            }
        }
        order.reverse();
        Self {
            nodes,
            weights,
            order,
        }
    }

    /// The densest set of up to `most_nodes` that peeling passed through. If that set is not connected, this is the
    /// piece that peeling left last.
    pub fn densest_piece(&self, most_nodes: usize) -> (Vec<Node>, Density) {
        let loads = self.order.iter().take(most_nodes).map(|&(_, load)| load);
        let length = densest_length(loads, 1).unwrap_or(1);
        let mut unreached = self.order[1..length].to_vec();
        let mut piece = vec![self.order[0]];
        let mut visited = 0;
        while let Some(&(member, _)) = piece.get(visited) {
            let row = &self.weights[member * self.nodes.len()..];
            piece.extend(unreached.extract_if(.., |&mut (other, _)| row[other] > 0));
            visited += 1;
        }
        let density = Density {
            weight: piece.iter().map(|&(_, load)| load).sum(),
            nodes: piece.len() as u64,
        };
        let members = piece.iter().map(|&(position, _)| self.nodes[position]);
        (members.collect(), density)
    }
}
