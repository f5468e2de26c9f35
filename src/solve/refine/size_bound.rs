//! A bound that sees `max_nodes`.
//!
//! In a set of at most k nodes, each node has at most k - 1 pairs. That adds one constraint for each node to the linear
//! program in the folder's opening comment, and one **multiplier** m(v) ≥ 0 for each node to its dual:
//!
//! ```text
//! Σ y(e) ≤ (k - 1) x(v)                                       over the pairs e of v
//!
//! share(e, u) + share(e, v) ≥ value(e) − m(u) − m(v)
//! load(v) = (k - 1) m(v) + Σ share(e, v)
//! ```
//!
//! The loads are then a certificate as in `bound`, whatever the multipliers, and a hub's load is far lower.
//!
//! Both programs are solved roughly, in rounds. The **fraction** x(v) of a node with a high load grows, and each pair is
//! split so that the end with the larger fraction carries less. A node that breaks its constraint raises its multiplier.
//! Every round gives a true bound.

use std::ops::RangeInclusive;

use super::bound::Certificate;
use super::prices::Prices;
use crate::graph::{Multigraph, Node, prefetch};
use crate::solve::constraints::Constraints;
use crate::solve::limits::Limits;

/// Further rounds gain under a percent.
const ROUNDS: RangeInclusive<u64> = 2..=200;
/// Updating a node costs about as much as visiting this many pairs.
const WORK_PER_NODE: u64 = 6;
/// The steps shrink from their first size to this share of it, so that the loads settle.
const LAST_STEP_SHARE: f64 = 0.05;
/// The first steps: of a fraction's logarithm, of a multiplier as a share of itself, and of a price.
const FRACTION_STEP: f64 = 0.5;
const MULTIPLIER_STEP: f64 = 0.2;
const PRICE_STEP: f64 = 0.05;
/// A pair is split by this power of its ends' fractions. A higher one is nearer the optimum, and oscillates.
const SPLIT_EXPONENT: i32 = 4;
/// Keeps that power a normal float, and lets a node come back in a few dozen rounds.
const LEAST_FRACTION: f64 = 1e-9;
/// Scaling the fractions to sum to k moves some to their limit of 1, so it is repeated.
const SCALINGS: usize = 3;
/// The float operations behind one pair's share, at most.
const OPERATIONS_PER_SHARE: f64 = 16.0;
/// The states at the other ends of a node's links are fetched this many nodes ahead, up to this many of them. Further
/// links lead to nodes that lie close together.
const PREFETCHED_NODES: Node = 2;
const PREFETCHED_LINKS: usize = 64;

/// Each pair looks up that of its higher end, so it is aligned to lie in one cache line.
#[derive(Clone, Copy)]
#[repr(align(32))]
struct NodeState {
    /// x(v).
    fraction: f64,
    /// m(v).
    multiplier: f64,
    load: f64,
    /// Σ y(e) over the node's pairs. A pair that is worth less than its ends' multipliers has y(e) = 0.
    fractional_degree: f64,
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
        let fractional_edges = split_pairs(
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
        prices.adjust(&constraints.on_edges, &fractional_edges);
    }
    Certificate::new(
        best_loads.into_iter().zip(graph.nodes()).collect(),
        &best_costs,
    )
}

/// The first multiplier is half of the heaviest pair that a node cannot have along with all its heavier ones.
fn first_state(graph: &Multigraph, node: Node, size: usize) -> NodeState {
    let mut multiplier = 0.0;
    if graph.links(node).len() >= size {
        let mut weights: Vec<u64> = graph.links(node).map(|link| link.weight).collect();
        let (_, &mut weight, _) = weights.select_nth_unstable_by(size - 1, |a, b| b.cmp(a));
        multiplier = weight as f64 / 2.0;
    }
    NodeState {
        fraction: size as f64 / graph.len() as f64,
        multiplier,
        load: 0.0,
        fractional_degree: 0.0,
    }
}

/// Sets each node's load and fractional degree. Returns Σ c(e, i) y(e) for each constraint i.
fn split_pairs(
    graph: &Multigraph,
    constraints: &Constraints,
    bonus: &[f64],
    size: usize,
    nodes: &mut [NodeState],
) -> Vec<f64> {
    for node in nodes.iter_mut() {
        node.load = (size - 1) as f64 * node.multiplier;
        node.fractional_degree = 0.0;
    }
    let mut fractions_by_kind = vec![0.0; bonus.len()];
    for node in graph.nodes() {
        if graph.is_large() && graph.nodes().contains(&(node + PREFETCHED_NODES)) {
            for link in graph
                .links_up(node + PREFETCHED_NODES)
                .take(PREFETCHED_LINKS)
            {
                prefetch(nodes, link.node as usize);
            }
        }
        let mut own = nodes[node as usize];
        let own_power = own.fraction.powi(SPLIT_EXPONENT);
        for link in graph.links_up(node) {
            let other = &mut nodes[link.node as usize];
            let other_power = other.fraction.powi(SPLIT_EXPONENT);
            let rest =
                link.weight as f64 + bonus[link.kind as usize] - own.multiplier - other.multiplier;
            // A factor of 0 or 1, since a branch here would often be mispredicted.
            let counts = f64::from(u8::from(rest >= 0.0));
            let rest_per_power = counts * rest / (own_power + other_power);
            own.load += rest_per_power * other_power;
            other.load += rest_per_power * own_power;
            let fraction = counts * own.fraction.min(other.fraction);
            own.fractional_degree += fraction;
            other.fractional_degree += fraction;
            fractions_by_kind[link.kind as usize] += fraction;
        }
        nodes[node as usize] = own;
    }
    cover_rounding(graph, constraints, bonus, size, nodes);

    let mut fractional_edges = vec![0.0; constraints.on_edges.len()];
    for kind in graph.kinds() {
        for &(constraint, edges) in constraints.contributions(kind) {
            fractional_edges[constraint] += fractions_by_kind[kind as usize] * edges as f64;
        }
    }
    fractional_edges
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
    let usual_multiplier = top_load / most_pairs;
    for node in nodes.iter_mut() {
        let excess = (node.fractional_degree / (most_pairs * node.fraction) - 1.0).min(1.0);
        node.multiplier =
            (node.multiplier + step * MULTIPLIER_STEP * excess * usual_multiplier).max(0.0);
        let heaviness = (node.load / top_load - 1.0).min(1.0);
        node.fraction *= 1.0 + step.sqrt() * FRACTION_STEP * heaviness;
    }
    for _ in 0..SCALINGS {
        let scale = size as f64 / nodes.iter().map(|node| node.fraction).sum::<f64>();
        for node in nodes.iter_mut() {
            node.fraction = (node.fraction * scale).clamp(LEAST_FRACTION, 1.0);
        }
    }
}
