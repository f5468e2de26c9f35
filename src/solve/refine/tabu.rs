//! Tabu search on single flips (Glover, 1989).
//!
//! Each step makes the best flip among the free nodes, even one that makes the set worse, and then that node is tabu:
//! it may not flip back for a few steps. The set may break a constraint, at a penalty that grows for as long as it
//! does and shrinks while it does not. So the search keeps crossing the edge of the feasible sets, where the best lie.

use std::ops::RangeInclusive;

use fastrand::Rng;

use super::prices::Prices;
use super::selection::Selection;
use crate::graph::{ABSENT, Link, Node};
use crate::solve::deadline::Deadline;
use crate::solve::density::Density;

/// A penalty grows about twice as fast as it shrinks, so that the set is feasible on most steps.
const PENALTY_GROWTH: f64 = 1.06;
const PENALTY_DECAY: f64 = 0.97;
/// A penalty starts at its constraint's price, and at no less than this share of a mean edge.
const LEAST_FIRST_PENALTY: f64 = 0.2;
/// It stays above this share of the price or of a mean edge, so that it can grow back in a few dozen steps.
const LOWEST_PENALTY: f64 = 0.05;
/// It stays under this many times that, so that it cannot overflow.
const PENALTY_RANGE: f64 = 1e9;
/// A flip that gives a new best set scores this many times the set's weight more, which beats any other flip.
const NEW_BEST_BONUS: f64 = 1e3;
/// A gain under this share of the density is float noise.
const NOISE: f64 = 1e-9;
/// A node is tabu for a random number of steps, up to this plus the square root of the number of free nodes.
const BASE_TENURE: u64 = 2;
const STEPS_PER_LOOK_AT_THE_CLOCK: u64 = 256;
/// Work is counted in flips weighed. Choosing a flip costs this many passes over the nodes, beyond the penalties.
const PASSES_PER_STEP: usize = 4;
/// A pass costs no less than one over this many nodes.
const SHORTEST_PASS: usize = 64;
const WORK_PER_FLIPPED_LINK: u64 = 4;

pub struct Settings<'a> {
    /// The nodes that may flip.
    pub free: &'a [Node],
    /// The sizes at which a better set may exist.
    pub sizes: RangeInclusive<usize>,
    pub best: Option<Density>,
    pub prices: &'a Prices,
    pub work: u64,
    pub seed: u64,
}

/// The densest feasible set that the search meets, if it beats `settings.best`.
pub fn search(start: &Selection, settings: &Settings, deadline: &Deadline) -> Option<Vec<Node>> {
    let free = settings.free.len();
    let longest_tenure = BASE_TENURE + free.isqrt() as u64;
    let mut state = State::new(start, settings);
    let mut random = Rng::with_seed(settings.seed);
    let mut best = settings.best;
    let mut best_signs = None;
    let mut work = 0;
    while work < settings.work {
        if state.step.is_multiple_of(STEPS_PER_LOOK_AT_THE_CLOCK) && deadline.passed() {
            break;
        }
        state.step += 1;
        let rows_visited = state.update_flip_penalties();
        work += ((rows_visited + PASSES_PER_STEP) * free.max(SHORTEST_PASS)) as u64;
        // Starting anywhere breaks ties at random.
        let Some(node) = state.best_flip(best, random.usize(..free.max(1))) else {
            continue;
        };
        state.flip(node);
        state.tabu_until[node] = state.step + random.u64(1..=longest_tenure);
        work += WORK_PER_FLIPPED_LINK * state.links[node].len() as u64;

        let is_feasible = state.adapt_penalties();
        if is_feasible && Some(state.density()) > best {
            best = Some(state.density());
            best_signs = Some(state.signs.clone());
        }
    }

    let mut is_member = start.graph.flags(&start.members());
    for (&node, sign) in settings.free.iter().zip(best_signs?) {
        is_member[node as usize] = sign < 0.0;
    }
    Some(
        start
            .graph
            .nodes()
            .filter(|&node| is_member[node as usize])
            .collect(),
    )
}

/// One constraint, with what flipping each free node would add to its count.
struct Row {
    least: f64,
    most: f64,
    count: f64,
    changes: Vec<f64>,
    /// No flip changes the count by more.
    largest_change: f64,
    /// For each unit by which the count is out of range.
    penalty: f64,
    lowest_penalty: f64,
}

impl Row {
    fn new(
        range: RangeInclusive<u64>,
        count: u64,
        changes: Vec<f64>,
        price: f64,
        mean_edge_weight: f64,
    ) -> Self {
        Self {
            least: *range.start() as f64,
            most: *range.end() as f64,
            count: count as f64,
            largest_change: changes
                .iter()
                .fold(0.0, |largest, change| change.abs().max(largest)),
            changes,
            penalty: price.max(LEAST_FIRST_PENALTY * mean_edge_weight),
            lowest_penalty: LOWEST_PENALTY * price.max(mean_edge_weight),
        }
    }

    /// Comparisons in this form compile to single instructions, unlike `max`.
    #[inline]
    fn violation(&self, count: f64) -> f64 {
        let under = self.least - count;
        let over = count - self.most;
        let worse = if under > over { under } else { over };
        if worse > 0.0 { worse } else { 0.0 }
    }

    fn can_be_broken_by_a_flip(&self) -> bool {
        self.count - self.largest_change < self.least
            || self.count + self.largest_change > self.most
    }
}

/// The current set. Free nodes are numbered by their positions, and all is in floats so that the loops vectorize.
struct State<'a> {
    start: &'a Selection<'a>,
    /// The links among the free nodes.
    links: Vec<Vec<Link>>,
    /// 1 if a flip adds the node, and -1 if it removes it.
    signs: Vec<f64>,
    degrees: Vec<f64>,
    weight: f64,
    /// One for each constraint on edges, then one for the number of nodes.
    rows: Vec<Row>,
    /// The penalty that the set would have after each flip.
    flip_penalties: Vec<f64>,
    tabu_until: Vec<u64>,
    step: u64,
}

impl<'a> State<'a> {
    fn new(start: &'a Selection<'a>, settings: &Settings) -> Self {
        let Settings {
            free,
            prices,
            sizes,
            ..
        } = settings;
        let signs: Vec<f64> = free
            .iter()
            .map(|&node| if start.holds(node) { -1.0 } else { 1.0 })
            .collect();
        let positions = start.graph.positions(free);
        let mut changes = vec![vec![0.0; free.len()]; start.counts.len()];
        let mut links = Vec::new();
        for (position, &node) in free.iter().enumerate() {
            for (constraint, edges) in start.contributions(node) {
                changes[constraint][position] += signs[position] * edges as f64;
            }
            let renumbered = start.graph.links(node).map(|link| Link {
                node: positions[link.node as usize],
                ..link
            });
            links.push(renumbered.filter(|link| link.node != ABSENT).collect());
        }

        let mean_edge = prices.mean_edge_weight;
        let mut rows = Vec::new();
        for (at, (constraint, changes)) in
            start.constraints.on_edges.iter().zip(changes).enumerate()
        {
            rows.push(Row::new(
                constraint.least..=constraint.most,
                start.counts[at],
                changes,
                prices.prices[at].abs(),
                mean_edge,
            ));
        }
        let sizes = *sizes.start() as u64..=*sizes.end() as u64;
        rows.push(Row::new(
            sizes,
            start.nodes as u64,
            signs.clone(),
            mean_edge,
            mean_edge,
        ));
        Self {
            start,
            links,
            signs,
            degrees: free
                .iter()
                .map(|&node| start.degrees[node as usize] as f64)
                .collect(),
            weight: start.weight as f64,
            rows,
            flip_penalties: vec![0.0; free.len()],
            tabu_until: vec![0; free.len()],
            step: 0,
        }
    }

    fn nodes(&self) -> f64 {
        self.rows.last().map_or(0.0, |size| size.count)
    }

    fn density(&self) -> Density {
        Density {
            weight: self.weight as u64,
            nodes: self.nodes() as u64,
        }
    }

    /// Returns how many rows it had to visit.
    fn update_flip_penalties(&mut self) -> usize {
        self.flip_penalties.fill(0.0);
        let mut visited = 0;
        for row in self.rows.iter().filter(|row| row.can_be_broken_by_a_flip()) {
            visited += 1;
            for (penalty, change) in self.flip_penalties.iter_mut().zip(&row.changes) {
                *penalty += row.penalty * row.violation(row.count + change);
            }
        }
        visited
    }

    /// The flip with the highest gain less penalty, looking from the node `first` on. `None` if all are tabu.
    ///
    /// A set beats a density if its surplus, its weight less that density for each node, is above zero. The gain is
    /// the change in that. A tabu flip is still allowed if it gives a new best set.
    fn best_flip(&self, best: Option<Density>, first: usize) -> Option<usize> {
        let to_beat = best.unwrap_or(self.start.density()).value();
        let surplus = if best.is_some() {
            self.weight - to_beat * self.nodes()
        } else {
            f64::INFINITY
        };
        let mut chosen = None;
        let mut highest_score = f64::NEG_INFINITY;
        for node in (first..self.signs.len()).chain(0..first) {
            let gain = self.signs[node] * (self.degrees[node] - to_beat);
            let gives_new_best =
                surplus + gain > NOISE * to_beat && self.flip_penalties[node] == 0.0;
            let score = if gives_new_best {
                gain + NEW_BEST_BONUS * self.weight
            } else {
                gain - self.flip_penalties[node]
            };
            if score > highest_score && (gives_new_best || self.tabu_until[node] < self.step) {
                chosen = Some(node);
                highest_score = score;
            }
        }
        chosen
    }

    fn flip(&mut self, node: usize) {
        let sign = self.signs[node];
        self.signs[node] = -sign;
        self.weight += sign * self.degrees[node];
        for row in &mut self.rows {
            row.count += row.changes[node];
            row.changes[node] = -row.changes[node];
        }
        for link in &self.links[node] {
            let other = link.node as usize;
            self.degrees[other] += sign * link.weight as f64;
            for &(constraint, edges) in self.start.constraints.contributions(link.kind) {
                let row = &mut self.rows[constraint];
                row.changes[other] += sign * self.signs[other] * edges as f64;
                row.largest_change = row.largest_change.max(row.changes[other].abs());
            }
        }
    }

    /// Returns whether the set is feasible.
    fn adapt_penalties(&mut self) -> bool {
        let mut is_feasible = true;
        for row in &mut self.rows {
            let is_met = row.violation(row.count) == 0.0;
            is_feasible &= is_met;
            let factor = if is_met {
                PENALTY_DECAY
            } else {
                PENALTY_GROWTH
            };
            row.penalty = (row.penalty * factor)
                .clamp(row.lowest_penalty, PENALTY_RANGE * row.lowest_penalty);
        }
        is_feasible
    }
}
