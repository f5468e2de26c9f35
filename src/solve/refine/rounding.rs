//! Turns the top of a ranking, which may break constraints, into feasible sets.

use super::search::Search;
use super::selection::{Selection, best_feasible_prefix};
use crate::graph::Node;
use crate::solve::paper::{Ranking, meet_minimums};

/// A prefix that is more than this many times the relaxed solution's size is too thin to win.
const LONGEST_PREFIX_FACTOR: usize = 2;

/// Offers two sets to the search: the best feasible prefix, and the first `size` nodes with the pairs that the
/// minimums still need. Returns the second, feasible or not, as a place to search from.
pub fn round(search: &mut Search, ranking: &Ranking, size: usize, bonus: &[f64]) -> Vec<Node> {
    let graph = search.graph;
    let constraints = search.constraints;
    let completed = meet_minimums(graph, constraints, ranking, size);
    let was_feasible = completed.ranks_used == size && !constraints.have_caps();
    if !was_feasible
        && let Some(prefix) =
            best_feasible_prefix(graph, constraints, ranking, LONGEST_PREFIX_FACTOR * size)
    {
        improve_and_offer(search, prefix, bonus);
    }
    improve_and_offer(search, &completed.members, bonus)
}

/// Returns the members in the state that they reached.
fn improve_and_offer(search: &mut Search, members: &[Node], bonus: &[f64]) -> Vec<Node> {
    let mut set = Selection::new(search.graph, search.constraints, members);
    if search.constraints.have_caps() {
        set.remove_until_caps_hold();
    }
    if set.is_feasible() {
        set.hill_climb(bonus);
        search.offer(set.members());
    }
    set.members()
}
