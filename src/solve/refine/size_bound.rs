//! A bound that sees `max_nodes`.
//!
//! In a set of at most k nodes, each has at most k - 1 pairs. So give each node an **allowance** that it pays for k - 1
//! times, however many pairs it has. Take both ends' allowances off each pair's value, and split only the rest between
//! the ends. The loads are then a certificate as in `bound`, whatever the allowances, and a hub's is far lower.
//!
//! This is the dual of the linear program that has those limits on degree. It is solved roughly, by giving each node
//! a **presence** from 0 to 1 that sums to k. A heavy node's presence grows, which hands its pairs to their other ends,
//! and a node with more than k - 1 pairs present raises its allowance. Every round gives a true bound.

use std::ops::RangeInclusive;

use super::bound::Certificate;
use super::prices::Prices;
use crate::graph::{Multigraph, Node};
use crate::solve::constraints::Constraints;
use crate::solve::limits::Limits;

/// Further rounds gain under a percent.
const ROUNDS: RangeInclusive<u64> = 2..=200;
/// Updating a node costs about as much as visiting this many pairs.
const WORK_PER_NODE: u64 = 6;
/// The steps shrink from their first size to this share of it, so that the loads settle.
const LAST_STEP_SHARE: f64 = 0.05;
/// The first steps: of a presence's logarithm, of an allowance as a share of itself, and of a price.
const PRESENCE_STEP: f64 = 0.5;
const ALLOWANCE_STEP: f64 = 0.2;
const PRICE_STEP: f64 = 0.05;
/// A pair is split by this power of its ends' presences. A higher one is nearer the optimum, and oscillates.
const SHARPNESS: i32 = 4;
/// Keeps that power a normal float, and lets a node come back in a few dozen rounds.
const LEAST_PRESENCE: f64 = 1e-9;
/// Scaling the presences to sum to k moves some to their limit of 1, so it is repeated.
const SCALINGS: usize = 3;
/// The float operations behind one pair's share, at most.
const OPERATIONS_PER_SHARE: f64 = 16.0;

#[derive(Clone, Copy)]
struct NodeState {
    presence: f64,
    /// The presence to the power of [`SHARPNESS`].
    reluctance: f64,
    allowance: f64,
    load: f64,
    /// The presence of its pairs that are worth more than their allowances.
    pairs_present: f64,
}

/// The lowest bound that about `work` visits of pairs can find.
pub fn size_certificate(
    graph: &Multigraph,
    constraints: &Constraints,
    work: u64,
    limits: &Limits,
) -> Certificate {
    let size = *constraints.sizes.end();
    let work_per_round = graph.totals().pairs + WORK_PER_NODE * graph.len() as u64;
    let rounds = (work / work_per_round).clamp(*ROUNDS.start(), *ROUNDS.end());
    let mut nodes: Vec<NodeState> = graph
        .nodes()
        .map(|node| first_state(graph, node, size))
        .collect();
    let mut prices = Prices::new(graph, constraints);
    prices.restart_steps(PRICE_STEP);

    let mut lowest = f64::INFINITY;
    let mut best_loads = Vec::new();
    let mut best_costs = Vec::new();
    for round in 0..rounds {
        let edges_present = split_pairs(
            graph,
            constraints,
            &prices.bonus(constraints),
            size,
            &mut nodes,
        );
        let loads: Vec<f64> = nodes.iter().map(|node| node.load).collect();
        let costs = prices.costs(&constraints.on_edges);
        let heaviest = sum_of_heaviest(loads.clone(), size);
        let bound = heaviest - costs.iter().sum::<f64>();
        if round == 0 || bound < lowest {
            lowest = bound;
            best_loads = loads;
            best_costs = costs;
        }
        if heaviest <= 0.0 || limits.time_is_up() {
            break;
        }
        let step = LAST_STEP_SHARE.powf(round as f64 / rounds as f64);
        update_nodes(&mut nodes, size, heaviest / size as f64, step);
        prices.adjust(&constraints.on_edges, &edges_present);
    }
    Certificate::new(
        best_loads.into_iter().zip(graph.nodes()).collect(),
        &best_costs,
    )
}

/// The first allowance is half of the heaviest pair that a node cannot have along with all its heavier ones.
fn first_state(graph: &Multigraph, node: Node, size: usize) -> NodeState {
    let mut allowance = 0.0;
    if graph.links(node).len() >= size {
        let mut weights: Vec<u64> = graph.links(node).map(|link| link.weight).collect();
        let (_, &mut weight, _) = weights.select_nth_unstable_by(size - 1, |a, b| b.cmp(a));
        allowance = weight as f64 / 2.0;
    }
    let presence = size as f64 / graph.len() as f64;
    NodeState {
        presence,
        reluctance: presence.powi(SHARPNESS),
        allowance,
        load: 0.0,
        pairs_present: 0.0,
    }
}

/// Sets each node's load and pairs. Returns the edges that are present toward each constraint.
fn split_pairs(
    graph: &Multigraph,
    constraints: &Constraints,
    bonus: &[f64],
    size: usize,
    nodes: &mut [NodeState],
) -> Vec<f64> {
    for node in nodes.iter_mut() {
        node.load = (size - 1) as f64 * node.allowance;
        node.pairs_present = 0.0;
    }
    let mut present_by_kind = vec![0.0; bonus.len()];
    for node in graph.nodes() {
        let mut own = nodes[node as usize];
        for link in graph.links_up(node) {
            let other = &mut nodes[link.node as usize];
            let rest =
                link.weight as f64 + bonus[link.kind as usize] - own.allowance - other.allowance;
            if rest >= 0.0 {
                let per_reluctance = rest / (own.reluctance + other.reluctance);
                own.load += per_reluctance * other.reluctance;
                other.load += per_reluctance * own.reluctance;
                let presence = own.presence.min(other.presence);
                own.pairs_present += presence;
                other.pairs_present += presence;
                present_by_kind[link.kind as usize] += presence;
            }
        }
        nodes[node as usize] = own;
    }
    cover_rounding(graph, constraints, bonus, size, nodes);

    let mut edges_present = vec![0.0; constraints.on_edges.len()];
    for kind in graph.kinds() {
        for &(constraint, edges) in constraints.contributions(kind) {
            edges_present[constraint] += present_by_kind[kind as usize] * edges as f64;
        }
    }
    edges_present
}

/// Raises each load by more than floats can have lost of it: in its sum, and in the value of each pair in a set.
fn cover_rounding(
    graph: &Multigraph,
    constraints: &Constraints,
    bonus: &[f64],
    size: usize,
    nodes: &mut [NodeState],
) {
    let largest_bonus = graph
        .kinds()
        .map(|kind| bonus[kind as usize].abs())
        .fold(0.0, f64::max);
    let operations = OPERATIONS_PER_SHARE + constraints.on_edges.len() as f64;
    let lost_on_a_pair = operations * f64::EPSILON * (graph.heaviest_pair() as f64 + largest_bonus);
    for (node, state) in graph.nodes().zip(nodes) {
        let links = graph.links(node).len();
        state.load *= 1.0 + (links as f64 + OPERATIONS_PER_SHARE) * f64::EPSILON;
        state.load += links.min(size) as f64 * lost_on_a_pair;
    }
}

fn sum_of_heaviest(mut loads: Vec<f64>, count: usize) -> f64 {
    loads.select_nth_unstable_by(count - 1, |a, b| b.total_cmp(a));
    loads[..count].iter().sum()
}

/// `top_load` is the mean of the heaviest loads, and `step` the share of the first steps to take.
fn update_nodes(nodes: &mut [NodeState], size: usize, top_load: f64, step: f64) {
    let most_pairs = (size - 1).max(1) as f64;
    let usual_allowance = top_load / most_pairs;
    for node in nodes.iter_mut() {
        let excess = (node.pairs_present / (most_pairs * node.presence) - 1.0).min(1.0);
        node.allowance =
            (node.allowance + step * ALLOWANCE_STEP * excess * usual_allowance).max(0.0);
        let heaviness = (node.load / top_load - 1.0).min(1.0);
        node.presence *= 1.0 + step.sqrt() * PRESENCE_STEP * heaviness;
    }
    for _ in 0..SCALINGS {
        let scale = size as f64 / nodes.iter().map(|node| node.presence).sum::<f64>();
        for node in nodes.iter_mut() {
            node.presence = (node.presence * scale).clamp(LEAST_PRESENCE, 1.0);
        }
    }
    for node in nodes {
        node.reluctance = node.presence.powi(SHARPNESS);
    }
}
