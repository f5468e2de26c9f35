//! The default algorithm: start from ColApprox, put a price on each requirement, and search near the prices' choice.
//!
//! Each phase tunes the prices on a working set of nodes, proves a bound for the whole graph, and turns the
//! heaviest nodes into a feasible set. It stops on a count of work, so the result does not depend on the clock.

use std::ops::RangeInclusive;

use super::bound::Certificate;
use super::col_approx::{col_approx, densest_prefix};
use super::leveling::Leveling;
use super::peel::{Peeling, Ranking, peel, peel_by};
use super::prices::Prices;
use super::rounding::Choice;
use super::search::Search;
use super::{Deadline, Demands, Density};
use crate::graph::{Link, Multigraph, Node};

/// A large working set gets fewer phases, so that all of them come to about `TOTAL_WORK`.
const PHASES: RangeInclusive<u32> = 3..=12;
const TOTAL_WORK: usize = 2_500_000_000;
/// The pairs leveled in one phase, unless that is under `ROUNDS.start()` rounds.
const PHASE_WORK: usize = 40_000_000;
const ROUNDS: RangeInclusive<usize> = 14..=100;
/// A graph this small is its own working set.
const SMALL_GRAPH_PAIRS: u64 = 20_000;
/// A graph this large is left once the answer is within `GOOD_ENOUGH` of the bound.
const LARGE_GRAPH_PAIRS: u64 = 500_000;
const GOOD_ENOUGH: f64 = 1e-4;

/// The largest core that is worth a minimum cut, which takes several times the memory of the rest.
pub fn most_cut_pairs(pairs: u64) -> u64 {
    pairs.min(1_000_000).max(pairs / 5)
}

fn is_good_enough(search: &Search) -> bool {
    let near =
        |(best, bound): (Density, Density)| best.value() >= (1.0 - GOOD_ENOUGH) * bound.value();
    search.is_proved()
        || search.graph.totals().pairs > LARGE_GRAPH_PAIRS
            && search
                .density()
                .zip(search.ceilings.density())
                .is_some_and(near)
}

pub fn refine<'a>(
    graph: &'a Multigraph,
    demands: &'a Demands,
    least_edges: u64,
    deadline: &Deadline,
) -> Search<'a> {
    let peeling = peel(graph);
    let mut search = Search::start(graph, demands, least_edges, &peeling);
    let core = &peeling.ranking.nodes[..densest_prefix(&peeling, 1)];
    if !search.is_proved() && demands.are_met_by(&graph.tally(core)) && !deadline.passed() {
        let pairs = graph.totals().pairs;
        search.cut(
            &peeling,
            most_cut_pairs(pairs),
            200_000_000 + 20 * pairs,
            deadline,
        );
    }
    if is_good_enough(&search) || deadline.passed() {
        return search;
    }

    let mut prices = Prices::new(graph, demands);
    if demands.have_caps() {
        search.round(
            &peeling.ranking,
            core.len().max(*demands.sizes.start()),
            &prices.bonus(demands),
        );
    }
    let mut leveling = Leveling::new(graph, first_working_set(&search, &peeling, least_edges));
    for phase in 0.. {
        // Ranking a node costs about as much as leveling twenty pairs.
        let affordable =
            TOTAL_WORK / (ROUNDS.start() * (leveling.pairs() + 20 * leveling.nodes.len()));
        let phases = (affordable as u32).clamp(*PHASES.start(), *PHASES.end());
        tune(&mut leveling, &mut prices, demands, phase, deadline);
        let (choice, bonus) = (
            Choice::new(&leveling, demands, &prices),
            prices.bonus(demands),
        );
        let outer = outer_loads(graph, &leveling.nodes, &bonus);
        let loads = choice.loads.iter().chain(&outer).copied().collect();
        search.prove(Certificate::new(loads, &prices.costs(demands)));

        let ranking = Ranking::new(graph, choice.ranked());
        let rounded = search.round(&ranking, choice.size, &bonus);
        let is_incomplete = outer.iter().any(|&(load, _)| load > choice.threshold);
        if !is_good_enough(&search) && (!is_incomplete || phase >= 3 || phase + 1 >= phases) {
            search.rebuild(&choice, &prices, phase.into(), deadline);
            let best = search
                .best
                .as_ref()
                .filter(|_| phase % 2 == 1)
                .map(|best| best.members.clone());
            search.walk(
                &best.unwrap_or(rounded),
                &choice,
                &prices,
                phase.into(),
                deadline,
            );
        }
        tracing::debug!(
            phase,
            working_pairs = leveling.pairs(),
            density = search.density().map(Density::value),
            bound = search.ceilings.density().map(Density::value),
            "refining"
        );
        if is_good_enough(&search) || phase + 1 >= phases || deadline.passed() {
            break;
        }
        if is_incomplete {
            let joining = outer
                .iter()
                .rposition(|&(load, _)| load > 0.9 * choice.threshold)
                .map_or(0, |last| last + 1);
            let mut nodes = std::mem::take(&mut leveling.nodes);
            nodes.extend(outer[..joining].iter().map(|&(_, node)| node));
            nodes.sort_unstable();
            drop(leveling);
            leveling = Leveling::new(graph, nodes);
        }
    }
    search
}

/// The nodes that ColApprox would take for somewhat more of everything, and all that peeling leaves in doubt.
fn first_working_set(search: &Search, peeling: &Peeling, least_edges: u64) -> Vec<Node> {
    let Search { graph, demands, .. } = search;
    if graph.totals().pairs <= SMALL_GRAPH_PAIRS {
        return graph.nodes().collect();
    }
    let more = |least: u64| least + least / 4 + least.min(10) * 20;
    let mut inside = graph.flags(&col_approx(
        graph,
        &demands.minimums(more),
        peeling,
        more(least_edges),
    ));
    let floor = 0.9 * search.density().map_or(0.0, Density::value);
    let core = peeling.core(|load| load as f64 >= floor);
    let best = search.best.iter().flat_map(|best| &best.members);
    core.iter()
        .chain(best)
        .for_each(|&node| inside[node as usize] = true);
    graph
        .nodes()
        .filter(|&node| inside[node as usize])
        .collect()
}

/// Levels the loads and moves the prices in turn. Later phases take finer steps.
fn tune(
    leveling: &mut Leveling,
    prices: &mut Prices,
    demands: &Demands,
    phase: u32,
    deadline: &Deadline,
) {
    let affordable = PHASE_WORK / leveling.pairs().max(1);
    let rounds = affordable.clamp(*ROUNDS.start(), *ROUNDS.end());
    let passes = (affordable / rounds).clamp(1, 3);
    let fineness = 0.6f64.powi(phase as i32);
    prices.loosen(0.2 * fineness * fineness.max(0.2));
    for round in 0..rounds + 3 {
        let bonus = prices.bonus(demands);
        (0..passes).for_each(|_| leveling.level(&bonus));
        if deadline.passed() {
            break;
        }
        if (1..rounds).contains(&round) && !demands.quotas.is_empty() {
            // Nodes near the threshold are taken in part, or the counts would jump and the prices never settle.
            let threshold = Choice::new(leveling, demands, prices).threshold;
            let width = 0.05 * fineness * threshold.max(1e-9);
            let taken: Vec<u8> = leveling
                .loads
                .iter()
                .map(|load| (128.0 + 256.0 * (load - threshold) / width) as u8)
                .collect();
            prices.adjust(demands, &leveling.edges_taken(demands, &taken));
        }
    }
    leveling.recount();
}

/// Loads for the nodes outside the working set, the last peeled first. They carry all pairs that touch them.
fn outer_loads(graph: &Multigraph, working: &[Node], bonus: &[f64]) -> Vec<(f64, Node)> {
    if working.len() == graph.len() {
        return Vec::new();
    }
    // Values are rounded up to a grid, which keeps the bound true.
    let highest_bonus = graph
        .kinds()
        .map(|kind| bonus[kind as usize])
        .fold(0.0, f64::max);
    let total = graph.totals().weight as f64 + highest_bonus * graph.totals().pairs as f64;
    let grid = 2f64.powi((2f64.powi(60) / total.max(1.0)).log2().floor().min(6.0) as i32);
    let bonus: Vec<i64> = bonus
        .iter()
        .map(|bonus| (bonus * grid).ceil() as i64)
        .collect();
    let value = |link: Link| {
        let weight = if grid >= 1.0 {
            link.weight * grid as u64
        } else {
            (link.weight as f64 * grid).ceil() as u64
        };
        (weight as i64)
            .saturating_add(bonus[link.kind as usize])
            .max(0) as u64
    };
    let peeling = peel_by(graph, &graph.degrees_by(value), value, working);
    peeling
        .loads
        .iter()
        .map(|&load| load as f64 / grid)
        .zip(peeling.ranking.nodes)
        .collect()
}
