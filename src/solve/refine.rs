//! The default algorithm: start from ColApprox, put a price on each requirement, and search near the prices' choice.
//!
//! Each phase tunes the prices on a working set of nodes, proves a bound for the whole graph, and turns the
//! heaviest nodes into a feasible set. It stops on a count of work, so the result does not depend on the clock.

use std::ops::RangeInclusive;

use super::bound::{Ceilings, Certificate, sort_heaviest_first};
use super::col_approx::{col_approx, complete, densest_prefix};
use super::leveling::Leveling;
use super::peel::{Peeling, Ranking, peel, peel_by};
use super::prices::Prices;
use super::selection::{Selection, best_feasible_prefix};
use super::{Answer, Deadline, Demands, Density, NoAnswer, min_cut, tabu};
use crate::graph::{Link, Multigraph, Node};

const PHASES: u32 = 12;
/// The pairs leveled in one phase, unless that is under `ROUNDS.start()` rounds.
const PHASE_WORK: usize = 60_000_000;
const ROUNDS: RangeInclusive<usize> = 14..=100;
/// A graph this small is its own working set.
const SMALL_GRAPH_PAIRS: u64 = 20_000;
/// A graph this large is left once the answer is within `GOOD_ENOUGH` of the bound.
const LARGE_GRAPH_PAIRS: u64 = 2_000_000;
const GOOD_ENOUGH: f64 = 1e-4;

/// The largest core that is worth a minimum cut, which takes several times the memory of the rest.
pub fn most_cut_pairs(pairs: u64) -> u64 {
    pairs.min(1_000_000).max(pairs / 5)
}

/// What is known so far.
pub struct Search<'a> {
    pub graph: &'a Multigraph,
    pub demands: &'a Demands,
    pub best: Option<Answer>,
    pub ceilings: Ceilings,
    /// The one with the lowest bound.
    pub certificate: Certificate,
    col_approx: Option<Density>,
}

impl Search<'_> {
    pub fn density(&self) -> Option<Density> {
        self.best.as_ref().map(Answer::density)
    }

    /// Keeps `members` if a recount shows that they are feasible and the densest yet.
    pub fn offer(&mut self, members: Vec<Node>) -> bool {
        let answer = Answer::new(self.graph, members);
        let is_better = self.demands.are_met_by(&answer.tally) && Some(answer.density()) > self.density();
        if is_better {
            self.best = Some(answer);
        }
        is_better
    }

    pub fn is_proved(&self) -> bool {
        self.ceilings.density() <= self.density()
    }

    fn is_good_enough(&self) -> bool {
        let near = |(best, bound): (Density, Density)| best.value() >= (1.0 - GOOD_ENOUGH) * bound.value();
        self.is_proved()
            || self.graph.totals().pairs > LARGE_GRAPH_PAIRS
                && self.density().zip(self.ceilings.density()).is_some_and(near)
    }

    fn prove(&mut self, certificate: Certificate) {
        self.ceilings.lower_to(&certificate);
        let bound = |certificate: &Certificate| {
            let densities = (1..).zip(certificate.weights()).filter(|(nodes, _)| self.demands.sizes.contains(nodes));
            densities.map(|(nodes, weight)| weight / nodes as f64).fold(f64::NEG_INFINITY, f64::max)
        };
        if bound(&certificate) < bound(&self.certificate) {
            self.certificate = certificate;
        }
    }

    pub fn into_answer(self) -> Result<Answer, NoAnswer> {
        let bound = self.ceilings.density();
        let best = self.best.ok_or(if bound.is_none() { NoAnswer::Infeasible } else { NoAnswer::NotFound })?;
        Ok(Answer { col_approx: self.col_approx, upper_bound: bound.max(Some(best.density())), ..best })
    }

    /// Finds the plain densest subgraph by minimum cut. It bounds every feasible set, and may be one.
    pub fn cut(&mut self, peeling: &Peeling, most_pairs: u64, work: u64, deadline: &Deadline) {
        let (members, is_proved) = min_cut::densest(self.graph, peeling, most_pairs, work, deadline);
        if is_proved {
            self.ceilings.close(self.ceilings.sizes(), Some(Density::of(&self.graph.tally(&members))));
        }
        self.offer(members);
    }

    /// Makes what it can of `members`, and returns them in the state that they reached.
    fn improve(&mut self, members: &[Node], bonus: &[f64]) -> Vec<Node> {
        let mut set = Selection::new(self.graph, self.demands, members);
        if self.demands.have_caps() {
            set.shed();
        }
        if set.is_feasible() {
            set.polish(bonus);
            self.offer(set.members());
        }
        set.members()
    }

    /// Turns the first `size` nodes of a ranking into feasible sets, and returns one to search from.
    fn round(&mut self, ranking: &Ranking, size: usize, bonus: &[f64]) -> Vec<Node> {
        let (graph, demands) = (self.graph, self.demands);
        let (completed, reach) = complete(graph, demands, ranking, size);
        if (reach > size || demands.have_caps())
            && let Some(size) = best_feasible_prefix(graph, demands, ranking, 2 * size)
        {
            self.improve(&ranking.nodes[..size], bonus);
        }
        self.improve(&completed, bonus)
    }

    /// Searches from `members`, among the nodes whose loads or degrees lie nearest the line between in and out.
    fn walk(&mut self, members: &[Node], choice: &Choice, prices: &Prices, seed: u64, deadline: &Deadline) {
        let open = self.ceilings.open_sizes(self.density());
        let (Some(&fewest), Some(&most)) = (open.first(), open.last()) else { return };
        let start = Selection::new(self.graph, self.demands, members);
        let limit = (2_000_000 / (self.demands.quotas.len() + 1)).clamp(64, 600);
        let nearest = |mut nodes: Vec<(f64, Node)>| {
            nodes.sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
            let (inside, outside): (Vec<Node>, Vec<Node>) =
                nodes.into_iter().map(|(_, node)| node).partition(|&node| start.inside[node as usize]);
            inside.into_iter().take(limit / 4).chain(outside.into_iter().rev().take(limit / 4))
        };
        let mut free: Vec<Node> = self.graph.nodes().collect();
        if free.len() > limit / 2 {
            let working: Vec<Node> = choice.loads.iter().map(|&(_, node)| node).collect();
            let degrees = start.priced_degrees(&working, &prices.bonus(self.demands));
            free = nearest(choice.loads.clone()).chain(nearest(degrees)).collect();
            free.sort_unstable();
            free.dedup();
        }
        let work = (free.len() as u64)
            .pow(2)
            .saturating_mul(if self.demands.have_caps() { 3000 } else { 1000 })
            .min(80_000_000);
        let (best, unit) = (self.density(), prices.unit());
        let settings =
            tabu::Settings { free: &free, sizes: fewest..=most, best, prices: &prices.prices, unit, work, seed };
        if let Some(members) = tabu::search(&start, &settings, deadline) {
            self.offer(members);
        }
    }
}

/// The nodes that the prices would choose.
struct Choice {
    /// Of the working set, the heaviest first.
    loads: Vec<(f64, Node)>,
    size: usize,
    /// The load at which a node starts to be worth taking.
    threshold: f64,
}

impl Choice {
    fn new(leveling: &Leveling, demands: &Demands, prices: &Prices) -> Self {
        let mut loads: Vec<(f64, Node)> = leveling.loads.iter().copied().zip(leveling.nodes.iter().copied()).collect();
        sort_heaviest_first(&mut loads);
        let mut weight = -prices.costs(demands).iter().sum::<f64>();
        let (mut size, mut bound) = (loads.len(), f64::NEG_INFINITY);
        for (nodes, (load, _)) in (1..).zip(&loads) {
            weight += load;
            if demands.sizes.contains(&nodes) && weight / nodes as f64 >= bound {
                (size, bound) = (nodes, weight / nodes as f64);
            }
        }
        // The bound is the threshold, unless a limit on the size holds the choice away from it.
        let (last_in, first_out) = (loads[size - 1].0, loads.get(size).map_or(0.0, |load| load.0));
        Self { size, threshold: bound.min(last_in).max(first_out), loads }
    }
}

pub fn refine<'a>(graph: &'a Multigraph, demands: &'a Demands, least_edges: u64, deadline: &Deadline) -> Search<'a> {
    let peeling = peel(graph);
    let mut search = start(graph, demands, least_edges, &peeling);
    let core = &peeling.ranking.nodes[..densest_prefix(&peeling, 1)];
    if !search.is_proved() && demands.are_met_by(&graph.tally(core)) && !deadline.passed() {
        let pairs = graph.totals().pairs;
        search.cut(&peeling, most_cut_pairs(pairs), 200_000_000 + 20 * pairs, deadline);
    }
    if search.is_proved() || deadline.passed() {
        return search;
    }

    let mut prices = Prices::new(graph, demands);
    if demands.have_caps() {
        search.round(&peeling.ranking, core.len().max(*demands.sizes.start()), &prices.bonus(demands));
    }
    let mut leveling = Leveling::new(graph, first_working_set(&search, &peeling, least_edges));
    for phase in 0..PHASES {
        tune(&mut leveling, &mut prices, demands, phase, deadline);
        let (choice, bonus) = (Choice::new(&leveling, demands, &prices), prices.bonus(demands));
        let outer = outer_loads(graph, &leveling.nodes, &bonus);
        let loads = choice.loads.iter().chain(&outer).copied().collect();
        search.prove(Certificate::new(loads, &prices.costs(demands)));

        let ranking = Ranking::new(graph, choice.loads.iter().map(|&(_, node)| node).collect());
        let rounded = search.round(&ranking, choice.size, &bonus);
        let is_incomplete = outer.iter().any(|&(load, _)| load > choice.threshold);
        if !search.is_good_enough() && (!is_incomplete || phase >= 3) {
            let best = search.best.as_ref().filter(|_| phase % 2 == 1).map(|best| best.members.clone());
            search.walk(&best.unwrap_or(rounded), &choice, &prices, phase.into(), deadline);
        }
        tracing::debug!(
            phase,
            working_pairs = leveling.pairs(),
            density = search.density().map(Density::value),
            bound = search.ceilings.density().map(Density::value),
            "refining"
        );
        if search.is_good_enough() || phase + 1 == PHASES || deadline.passed() {
            break;
        }
        if is_incomplete {
            let joining = outer.iter().rposition(|&(load, _)| load > 0.9 * choice.threshold).map_or(0, |last| last + 1);
            let mut nodes = std::mem::take(&mut leveling.nodes);
            nodes.extend(outer[..joining].iter().map(|&(_, node)| node));
            nodes.sort_unstable();
            drop(leveling);
            leveling = Leveling::new(graph, nodes);
        }
    }
    search
}

/// ColApprox's answer, and the bound that peeling gives for free.
fn start<'a>(graph: &'a Multigraph, demands: &'a Demands, least_edges: u64, peeling: &Peeling) -> Search<'a> {
    let loads = peeling.loads.iter().map(|&load| load as f64).zip(peeling.ranking.nodes.iter().copied());
    let certificate = Certificate::new(loads.collect(), &[]);
    let mut ceilings = Ceilings::new(graph, &demands.sizes);
    ceilings.lower_to(&certificate);
    let halves = graph.degrees().iter().map(|&degree| degree as f64 / 2.0).zip(graph.nodes());
    ceilings.lower_to(&Certificate::new(halves.collect(), &[]));

    let mut search = Search { graph, demands, best: None, ceilings, certificate, col_approx: None };
    search.offer(col_approx(graph, &demands.minimums(|least| least), peeling, least_edges));
    if !demands.have_caps() {
        search.col_approx = search.density();
    } else if let Some(size) = best_feasible_prefix(graph, demands, &peeling.ranking, graph.len()) {
        search.offer(peeling.ranking.nodes[..size].to_vec());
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
    let mut inside = graph.flags(&col_approx(graph, &demands.minimums(more), peeling, more(least_edges)));
    let floor = 0.9 * search.density().map_or(0.0, Density::value);
    let core = peeling.loads.iter().rposition(|&load| load as f64 >= floor).map_or(0, |last| last + 1);
    let best = search.best.iter().flat_map(|best| &best.members);
    peeling.ranking.nodes[..core].iter().chain(best).for_each(|&node| inside[node as usize] = true);
    graph.nodes().filter(|&node| inside[node as usize]).collect()
}

/// Levels the loads and moves the prices in turn. Later phases take finer steps.
fn tune(leveling: &mut Leveling, prices: &mut Prices, demands: &Demands, phase: u32, deadline: &Deadline) {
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
            let taken: Vec<u8> =
                leveling.loads.iter().map(|load| (128.0 + 256.0 * (load - threshold) / width) as u8).collect();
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
    let highest_bonus = graph.kinds().map(|kind| bonus[kind as usize]).fold(0.0, f64::max);
    let total = graph.totals().weight as f64 + highest_bonus * graph.totals().pairs as f64;
    let grid = 2f64.powi((2f64.powi(60) / total.max(1.0)).log2().floor().min(6.0) as i32);
    let bonus: Vec<i64> = bonus.iter().map(|bonus| (bonus * grid).ceil() as i64).collect();
    let value = |link: Link| {
        let weight = if grid >= 1.0 { link.weight * grid as u64 } else { (link.weight as f64 * grid).ceil() as u64 };
        (weight as i64).saturating_add(bonus[link.kind as usize]).max(0) as u64
    };
    let peeling = peel_by(graph, &graph.degrees_by(value), value, working);
    peeling.loads.iter().map(|&load| load as f64 / grid).zip(peeling.ranking.nodes).collect()
}
