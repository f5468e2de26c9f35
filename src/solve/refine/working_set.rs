//! The working set: the nodes that may be in a good answer, and on which the loads are leveled.
//!
//! On a large graph it is a small part, which is what makes `refine` fast. The bound still covers the whole graph,
//! since the other nodes get loads too. If one of those comes out heavy, the set was too small, and it grows.

use super::bound::{Load, NO_FLOOR};
use super::leveling::Leveling;
use super::search::Search;
use crate::graph::{Link, Multigraph, Node};
use crate::solve::density::Density;
use crate::solve::paper::{Ordering, Peeling, col_approx, peel_above, peel_by};

/// A node whose load is within this share of the answer's may yet belong to it.
const NEAR_ENOUGH: f64 = 0.9;
/// The first set holds ColApprox's answer for minimums that are larger by one part in this many.
const MARGIN_DIVISOR: u64 = 4;
/// That leaves a small minimum little to choose from, so each of its first few edges gets this many alternatives.
const FIRST_EDGES: u64 = 10;
const ALTERNATIVES_PER_EDGE: u64 = 20;
/// Peeling needs whole values, so they are scaled by up to this power of two. Finer ones gain nothing.
const MAX_SCALE_BITS: f64 = 6.0;
/// The scaled values must sum to well under 64 bits.
const MAX_TOTAL_BITS: i32 = 60;

/// A working set with at most one in this many of a large graph's pairs is copied. Its leveling and the copy then take
/// no more memory than leveling the whole graph would.
const PAIRS_PER_COPIED_PAIR: u64 = 2;

pub struct WorkingSet {
    pub leveling: Leveling,
    /// Whether a local search has run among these nodes.
    pub is_searched: bool,
    /// The subgraph of its nodes, once there is one. A search in it misses the cache far less often.
    copy: Option<Multigraph>,
}

impl WorkingSet {
    /// `nodes` must be sorted.
    pub fn new(search: &Search, nodes: Vec<Node>) -> Self {
        Self {
            leveling: Leveling::new(
                search.graph,
                search.constraints,
                nodes,
                search.effort.is_large(),
            ),
            is_searched: false,
            copy: None,
        }
    }

    /// Starts afresh on a larger set.
    pub fn with_more_nodes(mut self, search: &Search, joining: &[Node]) -> Self {
        let mut nodes = std::mem::take(&mut self.leveling.nodes);
        // Both lists of pairs would not fit in the memory that is planned for.
        drop(self);
        search.return_freed();
        nodes.extend(joining);
        nodes.sort_unstable();
        Self::new(search, nodes)
    }

    /// The copy with the nodes that it stands for, if the set is worth copying.
    pub fn copy(&mut self, search: &Search) -> Option<(&Multigraph, &[Node])> {
        let graph = search.graph;
        let nodes = &self.leveling.nodes;
        let is_small_part =
            PAIRS_PER_COPIED_PAIR * self.leveling.pairs() as u64 <= graph.totals().pairs;
        (search.effort.is_large() && is_small_part).then(|| {
            (
                &*self.copy.get_or_insert_with(|| graph.induced(nodes)),
                &nodes[..],
            )
        })
    }
}

/// The best set so far, what ColApprox would take for somewhat more of everything, and the dense core.
pub fn first(search: &Search, peeling: &Peeling) -> Vec<Node> {
    let graph = search.graph;
    if graph.totals().pairs <= search.thresholds.whole_working_set_pairs
        && !search.effort.is_large()
    {
        return graph.nodes().collect();
    }
    let raised = search.constraints.with_raised_minimums(with_margin);
    let mut is_inside = graph.flags(&col_approx(graph, &raised, peeling));
    let least_load = NEAR_ENOUGH * search.density().map_or(0.0, Density::value);
    for &node in peeling.core(|load| load as f64 >= least_load) {
        is_inside[node as usize] = true;
    }
    if let Some(best) = &search.best {
        for &node in &best.members {
            is_inside[node as usize] = true;
        }
    }
    graph.nodes_where(|node| is_inside[node as usize])
}

fn with_margin(minimum: u64) -> u64 {
    minimum + minimum / MARGIN_DIVISOR + minimum.min(FIRST_EDGES) * ALTERNATIVES_PER_EDGE
}

/// Loads for the nodes outside the working set, which carry all pairs that touch them.
///
/// They are peeled by value, and each pair goes to the end that leaves first. The last one peeled comes first.
/// In a large graph, those that are not near the relaxation's `threshold` are not listed. The second value is a load
/// that none of those exceeds.
pub fn outside_loads(
    search: &Search,
    working: &[Node],
    bonus: &[f64],
    threshold: f64,
) -> (Vec<Load>, f64) {
    let graph = search.graph;
    if working.len() == graph.len() {
        return (Vec::new(), NO_FLOOR);
    }
    let highest_bonus = graph
        .kinds()
        .map(|kind| bonus[kind as usize])
        .fold(0.0, f64::max);
    let total = graph.totals().weight as f64 + highest_bonus * graph.totals().pairs as f64;
    let spare_bits = (2f64.powi(MAX_TOTAL_BITS) / total.max(1.0)).log2().floor();
    let scale = 2f64.powi(spare_bits.min(MAX_SCALE_BITS) as i32);

    // Values are rounded up, which keeps the bound true.
    let scaled_bonus: Vec<i64> = bonus
        .iter()
        .map(|bonus| (bonus * scale).ceil() as i64)
        .collect();
    let value = |link: Link| {
        let weight = if scale >= 1.0 {
            link.weight * scale as u64
        } else {
            (link.weight as f64 * scale).ceil() as u64
        };
        (weight as i64)
            .saturating_add(scaled_bonus[link.kind as usize])
            .max(0) as u64
    };
    let (Peeling { ranking, loads }, floor) = if search.effort.is_large() {
        let level = (NEAR_ENOUGH * threshold * scale) as u64;
        let peeling = peel_above(graph, value, working, level, Ordering::for_graph(graph));
        (peeling, level as f64 / scale)
    } else {
        (
            peel_by(graph, &graph.degrees_by(value), value, working),
            NO_FLOOR,
        )
    };
    drop(ranking.ranks);
    // The caller adds the working set's own.
    let mut outside = Vec::with_capacity(loads.len() + working.len());
    for (load, node) in loads.into_iter().zip(ranking.nodes) {
        outside.push((load as f64 / scale, node));
    }
    (outside, floor)
}

/// None while no outside node is over the relaxation's `threshold`. Otherwise, the core of those that come near it.
pub fn nodes_to_add(outside_loads: &[Load], threshold: f64) -> Vec<Node> {
    if outside_loads.iter().all(|&(load, _)| load <= threshold) {
        return Vec::new();
    }
    let last = outside_loads
        .iter()
        .rposition(|&(load, _)| load > NEAR_ENOUGH * threshold);
    let core = last.map_or(&[][..], |last| &outside_loads[..=last]);
    core.iter().map(|&(_, node)| node).collect()
}
