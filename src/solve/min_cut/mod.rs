//! The plain densest subgraph, exactly, by minimum cuts (Goldberg, 1984).
//!
//! No set is denser than p/q if each pair's weight times q can be split between its ends with no load above
//! p. Highest-label push-relabel moves load until that holds, or until it is trapped in a denser set.

mod network;
#[cfg(test)]
mod tests;

use self::network::Network;
use super::deadline::Deadline;
use super::density::Density;
use super::paper::Peeling;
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
