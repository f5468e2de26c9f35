//! The plain densest subgraph, exactly, by minimum cuts (Goldberg, 1984).
//!
//! No set is denser than a limit if each pair's weight can be split between its ends with no load above that limit.
//! `pseudoflow` moves load in the `network` until that holds, or until the excess is trapped in a denser set. The limit
//! then rises to that set's density. The proof rests on the network's distances alone.

mod network;
mod pseudoflow;
#[cfg(test)]
mod tests;
mod trees;

use self::network::{Network, UNREACHABLE};
use self::pseudoflow::move_room;
use super::density::Density;
use super::limits::Limits;
use super::paper::Peeling;
use crate::graph::{Multigraph, Node};

/// The densest set found, and whether it was proved the densest before `work` or time ran out.
/// A core of more than `most_pairs` pairs is not tried.
pub fn densest(
    graph: &Multigraph,
    peeling: &Peeling,
    most_pairs: u64,
    mut work: u64,
    limits: &Limits,
) -> (Vec<Node>, bool) {
    let mut best = peeling.densest_prefix(1).to_vec();
    let mut density = Density::of(&graph.tally(&best));
    // A denser set needs only nodes whose degree within it exceeds the density.
    let mut candidates = peeling
        .core(|degree| Density::of_one_node(degree) > density)
        .to_vec();
    candidates.sort_unstable();
    if graph.tally(&candidates).pairs > most_pairs {
        return (best, false);
    }
    let mut network = Network::new(&graph.induced(&candidates));
    network.raise_limit(density);
    loop {
        let distances = network.distances();
        let trapped = (0..candidates.len()).filter(|&node| distances[node] != UNREACHABLE);
        if trapped.clone().any(|node| network.rooms[node] > 0) {
            if move_room(&mut network, distances, &mut work, limits).is_none() {
                return (best, false);
            }
            continue;
        }
        let trapped: Vec<Node> = trapped.map(|node| candidates[node]).collect();
        if trapped.is_empty() {
            return (best, true);
        }
        density = Density::of(&graph.tally(&trapped));
        network.raise_limit(density);
        best = trapped;
    }
}
