//! The main loop. The folder's opening comment explains its terms.

use std::ops::RangeInclusive;

use super::bound::Certificate;
use super::effort::Effort;
use super::leveling::Leveling;
use super::prices::Prices;
use super::relaxation::{Relaxation, quick_threshold};
use super::rounding::round;
use super::ruin_and_recreate::ruin_and_recreate;
use super::search::Search;
use super::tabu_setup::tabu_search;
use super::under_caps;
use super::working_set::{self, WorkingSet};
use crate::graph::{Multigraph, Node, RankedSet};
use crate::solve::constraints::Constraints;
use crate::solve::density::Density;
use crate::solve::limits::{LeftOut, Limits};
use crate::solve::paper::{Peeling, Ranking, peel_for};

/// A large working set gets fewer phases, so that all of them level about `TOTAL_WORK` pairs: some ten seconds.
const PHASES: RangeInclusive<u32> = 3..=12;
const TOTAL_WORK: usize = 2_500_000_000;
/// Ranking a node costs about as much as leveling this many pairs.
const WORK_PER_NODE: usize = 20;
/// And giving a load to any node of the graph, once in a phase, as leveling this many in each round.
const WORK_PER_GRAPH_NODE: usize = 3;
/// Local search is costly, so while the working set is still growing it waits for this phase.
const FIRST_PHASE_TO_SEARCH_ANYWAY: u32 = 3;

/// The pairs leveled in one phase, as far as the limits on its rounds allow.
const PHASE_WORK: usize = 40_000_000;
/// A round moves each price once. With fewer than these, a price cannot travel far enough.
const ROUNDS: RangeInclusive<usize> = 14..=100;
/// A small graph can afford to let its loads settle between two moves of the prices.
const MAX_SWEEPS_PER_ROUND: usize = 3;
/// These end a phase with the prices fixed, so that the bound is taken on level loads.
const SETTLING_ROUNDS: usize = 3;
/// A phase's scale says how coarse it is. It is 1 in the first, and this share of the last one's in each other.
const SCALE_PER_PHASE: f64 = 0.6;
/// The step of the prices at the start of the first phase. See [`Prices::restart_steps`].
const FIRST_STEP: f64 = 0.2;
/// See [`first_step`].
const SLOW_SHRINKING_SCALE: f64 = 0.2;
/// Nodes whose load is within this share of the threshold count as partly taken, in the first phase.
const FIRST_BAND: f64 = 0.05;

/// See `Thresholds::closed_gap_pairs`.
const GOOD_ENOUGH_GAP: f64 = 1e-4;
/// For [`Effort::Further`], the last tenth is not, and a phase gets this part of the work.
const FURTHER_GAP: f64 = 1e-3;
const FURTHER_WORK_DIVISOR: usize = 16;
/// Single flips and finer prices mostly close a gap this narrow. In a large graph, ruin and recreate costs as much as both.
const NARROW_GAP: f64 = 1e-3;

/// The arcs that a minimum cut may visit: about a second's worth, and a few passes over the graph.
const CUT_WORK: u64 = 200_000_000;
const CUT_WORK_PER_PAIR: u64 = 20;

pub fn refine<'a>(
    graph: &'a Multigraph,
    constraints: &'a Constraints,
    effort: Effort,
    limits: &Limits,
) -> Search<'a> {
    let peeling = peel_for(graph, constraints, limits);
    let mut search = Search::start(graph, constraints, &peeling, effort, limits);
    let plan = plan_phases(&mut search, &peeling, limits);
    // Only caps need it again, and the phases can use its memory.
    let peeling = constraints.have_caps().then_some(peeling);
    if let Some(plan) = plan {
        run_phases(&mut search, plan, limits);
    }
    let Some(peeling) = peeling.filter(|_| !is_good_enough(&search)) else {
        return search;
    };
    if search.effort.is_large() {
        under_caps::bound_and_grow_side_by_side(&mut search, &peeling, limits);
        return search;
    }
    under_caps::lower_bounds(&mut search, limits);
    if !is_good_enough(&search) {
        under_caps::grow_from_many_starts(&mut search, &peeling, limits);
    }
    search
}

/// All but the search from many starts, which the caller may want in another shape.
pub fn refine_by_prices<'a>(
    graph: &'a Multigraph,
    constraints: &'a Constraints,
    peeling: &Peeling,
    limits: &Limits,
) -> Search<'a> {
    let effort = Effort::for_graph(graph, limits);
    let search = Search::start(graph, constraints, peeling, effort, limits);
    let mut search = improve_by_prices(search, peeling, limits);
    if constraints.have_caps() && !is_good_enough(&search) {
        under_caps::lower_bounds(&mut search, limits);
    }
    search
}

pub(super) fn improve_by_prices<'a>(
    mut search: Search<'a>,
    peeling: &Peeling,
    limits: &Limits,
) -> Search<'a> {
    if let Some(plan) = plan_phases(&mut search, peeling, limits) {
        run_phases(&mut search, plan, limits);
    }
    search
}

/// What the phases start from.
struct Plan {
    working_nodes: Vec<Node>,
    prices: Prices,
    /// Whether `max_nodes` is small, and far under the size of the plain densest subgraph.
    is_far_over_size: bool,
}

/// Does all that needs the `peeling`. Returns `None` if that leaves nothing for the phases.
fn plan_phases(search: &mut Search, peeling: &Peeling, limits: &Limits) -> Option<Plan> {
    let graph = search.graph;
    let constraints = search.constraints;

    // If the constraints do not bind, the plain densest subgraph is the answer, and a minimum cut proves it.
    let densest_peeled = peeling.densest_prefix(1);
    search.is_plain_densest = constraints.are_met_by(&graph.tally(densest_peeled));
    if search.is_plain_densest && !search.is_proved() && !limits.time_is_up() {
        let pairs = graph.totals().pairs;
        search.try_min_cut(
            peeling,
            limits.thresholds.most_cut_pairs(pairs),
            CUT_WORK + CUT_WORK_PER_PAIR * pairs,
            limits,
        );
    }
    // The loads then say little of the best set, and `under_caps` does the work.
    let is_far_over_size = *constraints.sizes.end()
        <= limits
            .thresholds
            .small_group_nodes
            .min(densest_peeled.len() / 2);
    if is_good_enough(search) || limits.time_is_up() {
        return None;
    }
    if is_far_over_size && search.effort.is_large() {
        limits.leave_out(LeftOut::Relaxation);
        return None;
    }

    let prices = Prices::new(graph, constraints);
    if constraints.have_caps() {
        // ColApprox ignores caps, so there may be no feasible set yet.
        let size = densest_peeled.len().max(*constraints.sizes.start());
        round(search, &peeling.ranking, size, &prices.bonus(constraints));
    }
    Some(Plan {
        working_nodes: working_set::first(search, peeling),
        prices,
        is_far_over_size,
    })
}

fn run_phases(search: &mut Search, mut plan: Plan, limits: &Limits) {
    search.return_freed();
    let mut working = WorkingSet::new(search, plan.working_nodes);
    for phase in 0.. {
        let phases = if plan.is_far_over_size || search.effort == Effort::Further {
            *PHASES.start()
        } else {
            affordable_phases(&working.leveling, search.graph)
        };
        let is_last = phase + 1 >= phases;
        let joining = run_phase(
            search,
            &mut working,
            &mut plan.prices,
            phase,
            is_last,
            limits,
        );
        if is_good_enough(search) || is_last || limits.time_is_up() {
            break;
        }
        if !joining.is_empty() {
            working = working.with_more_nodes(search, &joining);
        }
    }
}

/// Returns the nodes that should join the working set.
fn run_phase(
    search: &mut Search,
    working: &mut WorkingSet,
    prices: &mut Prices,
    phase: u32,
    is_last: bool,
    limits: &Limits,
) -> Vec<Node> {
    let constraints = search.constraints;
    tune_prices(&mut working.leveling, prices, search, phase, limits);
    let is_huge = working.leveling.nodes.len() > limits.thresholds.each_phase_search_nodes;
    let may_wait = search.effort.is_large() && !is_last;
    // No node can join, and the first phase has given a bound to fall back on, so ranking them all would be in vain.
    let is_whole = working.leveling.nodes.len() == search.graph.len();
    if may_wait && is_huge && is_whole && phase > 0 && !limits.time_is_up() {
        return Vec::new();
    }
    let relaxation = Relaxation::new(&working.leveling, constraints, prices);

    let bonus = prices.bonus(constraints);
    let (mut loads, floor) = working_set::outside_loads(
        search,
        &working.leveling.nodes,
        &bonus,
        relaxation.threshold,
    );
    let joining = working_set::nodes_to_add(&loads, relaxation.threshold);
    loads.extend(&relaxation.loads);
    let costs = prices.costs(&constraints.on_edges);
    search.add_certificate(Certificate::above(floor, loads, search.graph.len(), &costs));

    // A first search may still reach the bound itself, and so prove its answer.
    if working.is_searched && is_good_enough(search) {
        return joining;
    }
    let is_time_to_search = joining.is_empty() || phase >= FIRST_PHASE_TO_SEARCH_ANYWAY || is_last;
    // In a large graph even rounding waits, unless this is the last chance.
    if may_wait && (!is_time_to_search || is_huge) && !limits.time_is_up() {
        return joining;
    }
    search.return_freed();
    working.is_searched |= is_time_to_search;
    let local_search = is_time_to_search.then_some(LocalSearch {
        phase,
        may_put_off_ruin: may_wait && phase < FIRST_PHASE_TO_SEARCH_ANYWAY,
    });
    match working.copy(search) {
        None => find_sets(search, &relaxation, prices, local_search, limits),
        Some((copy, nodes)) => {
            let mut within = search.within(copy, nodes);
            let relaxation = relaxation.within(&RankedSet::new(search.graph.len(), nodes));
            find_sets(&mut within, &relaxation, prices, local_search, limits);
            if within.density() > search.density()
                && let Some(mut best) = within.best
            {
                best.renumber(nodes);
                search.offer(best.members);
            }
        }
    }
    tracing::debug!(
        phase,
        working_pairs = working.leveling.pairs(),
        density = search.density().map(Density::value),
        bound = search.bounds.density().map(Density::value),
        "refining"
    );
    joining
}

#[derive(Clone, Copy)]
struct LocalSearch {
    phase: u32,
    /// Whether ruin and recreate may wait for a later phase, if the gap is narrow already.
    may_put_off_ruin: bool,
}

/// Rounds the relaxation, and then runs the `local_search` if there is one.
fn find_sets(
    search: &mut Search,
    relaxation: &Relaxation,
    prices: &Prices,
    local_search: Option<LocalSearch>,
    limits: &Limits,
) {
    let ranking = Ranking::new(search.graph, relaxation.ranked_nodes());
    let rounded = round(
        search,
        &ranking,
        relaxation.size,
        &prices.bonus(search.constraints),
    );
    drop(ranking);
    let Some(LocalSearch {
        phase,
        may_put_off_ruin,
    }) = local_search.filter(|_| !is_good_enough(search))
    else {
        return;
    };
    let seed = phase.into();
    if !(may_put_off_ruin && is_within_gap(search, NARROW_GAP)) {
        ruin_and_recreate(search, relaxation, prices, seed, limits);
    }
    // Phases take turns: one explores from the relaxation, and the next improves the best set.
    let start = match &search.best {
        Some(best) if phase % 2 == 1 => best.members.clone(),
        _ => rounded,
    };
    tabu_search(search, &start, relaxation, prices, seed, limits);
}

fn affordable_phases(leveling: &Leveling, graph: &Multigraph) -> u32 {
    let work_per_round =
        leveling.pairs() + WORK_PER_NODE * leveling.nodes.len() + WORK_PER_GRAPH_NODE * graph.len();
    let affordable = TOTAL_WORK / (ROUNDS.start() * work_per_round);
    (affordable as u32).clamp(*PHASES.start(), *PHASES.end())
}

fn is_good_enough(search: &Search) -> bool {
    if search.is_proved() {
        return true;
    }
    if search.graph.totals().pairs <= search.thresholds.closed_gap_pairs
        && !search.effort.is_large()
    {
        return false;
    }
    let gap = match search.effort {
        Effort::Further => FURTHER_GAP,
        _ => GOOD_ENOUGH_GAP,
    };
    is_within_gap(search, gap)
}

/// `gap` is a share of the bound.
fn is_within_gap(search: &Search, gap: f64) -> bool {
    match (search.density(), search.bounds.density()) {
        (Some(best), Some(bound)) => best.value() >= (1.0 - gap) * bound.value(),
        _ => false,
    }
}

/// It shrinks fast at first, from 0.2 to 0.07 and 0.03, and then more slowly, so that late phases can still move a
/// price.
fn first_step(scale: f64) -> f64 {
    FIRST_STEP * scale * scale.max(SLOW_SHRINKING_SCALE)
}

/// Levels the loads and moves the prices, in turn.
fn tune_prices(
    leveling: &mut Leveling,
    prices: &mut Prices,
    search: &Search,
    phase: u32,
    limits: &Limits,
) {
    let constraints = search.constraints;
    let mut threshold = 0.0;
    let work = match search.effort {
        Effort::Further => PHASE_WORK / FURTHER_WORK_DIVISOR,
        _ => PHASE_WORK,
    };
    let affordable_sweeps = work / leveling.pairs().max(1);
    let rounds = affordable_sweeps.clamp(*ROUNDS.start(), *ROUNDS.end());
    let sweeps_per_round = (affordable_sweeps / rounds).clamp(1, MAX_SWEEPS_PER_ROUND);
    let scale = SCALE_PER_PHASE.powi(phase as i32);
    prices.restart_steps(first_step(scale));
    for round in 0..rounds + SETTLING_ROUNDS {
        let bonus = prices.bonus(constraints);
        for _ in 0..sweeps_per_round {
            leveling.sweep(&bonus);
        }
        if limits.time_is_up() {
            break;
        }
        if (1..rounds).contains(&round) && !constraints.on_edges.is_empty() {
            threshold = if search.effort.is_large() {
                quick_threshold(leveling, constraints, prices, threshold)
            } else {
                Relaxation::new(leveling, constraints, prices).threshold
            };
            prices.adjust(
                &constraints.on_edges,
                &leveling.edges_above(constraints, threshold, FIRST_BAND * scale),
            );
        }
    }
    leveling.recount();
}
