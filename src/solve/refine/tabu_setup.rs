//! Chooses the nodes that a tabu search may flip, and how long it runs.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::bound::{Load, heaviest_first};
use super::prices::Prices;
use super::relaxation::Relaxation;
use super::search::Search;
use super::selection::Selection;
use crate::graph::Node;
use crate::solve::candidate::{Candidate, Shape};
use crate::solve::limits::Limits;
use crate::solve::tabu::{self, Settings};

/// Each step weighs every free node. With more than this, too few steps fit in the work.
const MAX_FREE_NODES: usize = 600;
const MIN_FREE_NODES: usize = 64;
/// The flips weighed in one search: about a tenth of a second.
const MAX_WORK: u64 = 40_000_000;
/// A few free nodes are explored sooner, so the work also follows the square of their number.
const WORK_PER_SQUARED_NODE: u64 = 1000;
/// Prices guide the search less well under caps, so it goes further there.
const WORK_PER_SQUARED_NODE_UNDER_CAPS: u64 = 3000;

/// Searches from the `start`, which need not be feasible, and offers the best set that it meets.
pub fn tabu_search(
    search: &mut Search,
    start: &[Node],
    relaxation: &Relaxation,
    prices: &Prices,
    seed: u64,
    limits: &Limits,
) {
    let open_sizes = search.open_sizes();
    let (Some(&fewest), Some(&most)) = (open_sizes.first(), open_sizes.last()) else {
        return;
    };
    let start = Selection::new(search.graph, search.constraints, start);
    let free = nodes_in_doubt(&start, relaxation, prices, limits);
    let work_factor = if search.constraints.have_caps() {
        WORK_PER_SQUARED_NODE_UNDER_CAPS
    } else {
        WORK_PER_SQUARED_NODE
    };
    let settings = Settings {
        graph: search.graph,
        constraints: search.constraints,
        free: &free,
        shape: Shape::default(),
        keeps_size: false,
        sizes: fewest..=most,
        best: search.density(),
        prices: &prices.prices,
        mean_edge_weight: prices.mean_edge_weight,
        work: ((free.len() as u64).pow(2) * work_factor).min(MAX_WORK),
        random_seed: seed,
    };
    let start = Candidate {
        members: start.members(),
        weight: start.weight,
        counts: start.counts,
    };
    if let Some(members) = tabu::search(&start, &settings, limits) {
        search.offer(members);
    }
}

/// The nodes nearest the line between in and out, by two measures: their load, and their priced degree in the set.
fn nodes_in_doubt(
    set: &Selection,
    relaxation: &Relaxation,
    prices: &Prices,
    limits: &Limits,
) -> Vec<Node> {
    let most = (limits.thresholds.tabu_table_cells / (set.constraints.on_edges.len() + 1))
        .clamp(MIN_FREE_NODES, MAX_FREE_NODES);
    let for_each_measure = most / 2;
    if set.graph.len() <= for_each_measure {
        return set.graph.nodes().collect();
    }
    let degrees = set.priced_degrees(
        &relaxation.nodes(set.graph.len()),
        &prices.bonus(set.constraints),
    );
    let mut nodes = nearest_the_line(set, &relaxation.loads, for_each_measure);
    nodes.extend(nearest_the_line(set, &degrees, for_each_measure));
    nodes.sort_unstable();
    nodes.dedup();
    nodes
}

/// The weakest members and the strongest outsiders, `count` in all.
fn nearest_the_line(set: &Selection, strengths: &[Load], count: usize) -> Vec<Node> {
    let is_member = |&(_, node): &Load| set.holds(node);
    // From the end, since that is faster for strengths that are sorted already.
    let mut nearest = first_nodes(strengths.iter().rev(), count / 2, is_member, |load| {
        Reverse(heaviest_first(load))
    });
    nearest.extend(first_nodes(
        strengths.iter(),
        count / 2,
        |load| !is_member(load),
        heaviest_first,
    ));
    nearest
}

/// Up to `count` of the wanted `loads`, those of lowest `key`. There may be millions, so they are not copied.
fn first_nodes<'a, K: Ord>(
    loads: impl Iterator<Item = &'a Load>,
    count: usize,
    is_wanted: impl Fn(&Load) -> bool,
    key: impl Fn(&Load) -> K,
) -> Vec<Node> {
    let mut first = BinaryHeap::with_capacity(count + 1);
    for load in loads {
        let entry = (key(load), load.1);
        let is_low = first.len() < count || first.peek().is_some_and(|highest| entry < *highest);
        if is_low && is_wanted(load) {
            first.push(entry);
            if first.len() > count {
                first.pop();
            }
        }
    }
    first.into_iter().map(|(_, node)| node).collect()
}
