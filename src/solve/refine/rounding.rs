//! Turns the top of a ranking, which may break constraints, into feasible sets.

use std::ops::RangeInclusive;

use rayon::prelude::*;

use super::search::Search;
use super::selection::{Selection, best_feasible_prefix};
use crate::graph::{Link, Multigraph, Node};
use crate::solve::density::densest_length;
use crate::solve::paper::{Ranking, meet_minimums};

/// A prefix that is more than this many times the relaxed solution's size is too thin to win.
const LONGEST_PREFIX_FACTOR: usize = 2;

/// Offers two sets to the search: the best feasible prefix, and the first `size` nodes with the pairs that the
/// minimums still need. Returns the second, feasible or not, as a place to search from.
pub fn round(search: &mut Search, ranking: &Ranking, size: usize, bonus: &[f64]) -> Vec<Node> {
    let graph = search.graph;
    let constraints = search.constraints;
    let completed = meet_minimums(graph, constraints, ranking, size);
    let longest = LONGEST_PREFIX_FACTOR * size;
    let prefix = if constraints.have_caps() {
        best_feasible_prefix(graph, constraints, ranking, longest)
    } else if completed.ranks_used > size {
        // Every longer prefix meets the minimums too.
        densest_prefix(graph, ranking, completed.ranks_used..=longest)
    } else if constraints.on_edges.is_empty() {
        densest_prefix(graph, ranking, *constraints.sizes.start()..=longest)
            .filter(|prefix| prefix.len() != size)
    } else {
        None
    };
    let improve_prefix = || prefix.map(|prefix| improved(search, prefix, bonus));
    let improve_completed = || improved(search, &completed.members, bonus);
    let (prefix, completed) = if search.effort.is_large() {
        rayon::join(improve_prefix, improve_completed)
    } else {
        (improve_prefix(), improve_completed())
    };
    for set in prefix.iter().chain([&completed]) {
        if set.is_feasible {
            search.offer(set.members.clone());
        }
    }
    completed.members
}

struct Improved {
    members: Vec<Node>,
    is_feasible: bool,
}

fn improved(search: &Search, members: &[Node], bonus: &[f64]) -> Improved {
    let mut set = Selection::new(search.graph, search.constraints, members);
    if search.constraints.have_caps() {
        set.remove_until_caps_hold();
    }
    let is_feasible = set.is_feasible();
    if is_feasible {
        set.hill_climb(bonus);
    }
    Improved {
        members: set.members(),
        is_feasible,
    }
}

/// The shortest wins a tie.
fn densest_prefix<'a>(
    graph: &Multigraph,
    ranking: &'a Ranking,
    sizes: RangeInclusive<usize>,
) -> Option<&'a [Node]> {
    let longest = ranking.nodes.len().min(*sizes.end());
    // In the order of the nodes, since the links are then read from front to back.
    let weight_back = |node: Node| {
        let rank = ranking.ranks[node as usize];
        if rank as usize >= longest {
            return 0;
        }
        let weight_if_back =
            |link: Link| link.weight * u64::from(ranking.ranks[link.node as usize] < rank);
        graph.links(node).map(weight_if_back).sum()
    };
    let weights: Vec<u64> = graph.par_nodes().map(weight_back).collect();
    let added = ranking.nodes[..longest]
        .iter()
        .map(|&node| weights[node as usize]);
    densest_length(added, *sizes.start()).map(|length| &ranking.nodes[..length])
}
