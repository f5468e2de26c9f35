//! The steps of the search.

use std::ops::RangeInclusive;

use fastrand::Rng;

use super::connectivity::Connectivity;
use super::penalty::Row;
use crate::graph::{Link, Multigraph, Node};
use crate::solve::candidate::{Candidate, Shape};
use crate::solve::constraints::Constraints;
use crate::solve::density::Density;
use crate::solve::limits::Limits;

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

/// The penalty of a flip that may not be made at any price.
const BARRED: f64 = f64::INFINITY;

pub struct Settings<'a> {
    pub graph: &'a Multigraph,
    pub constraints: &'a Constraints,
    /// The nodes that may flip, sorted. If the set must be connected, they include all its members.
    pub free: &'a [Node],
    /// The start must have this shape, and every step keeps it.
    pub shape: Shape,
    /// The sizes at which a better set may exist.
    pub sizes: RangeInclusive<usize>,
    /// Whether the set stays within one node of those sizes. At their limit, flips then pair up as swaps.
    pub keeps_size: bool,
    pub best: Option<Density>,
    /// One for each constraint on edges.
    pub prices: &'a [f64],
    pub mean_edge_weight: f64,
    pub work: u64,
    pub random_seed: u64,
}

/// The densest feasible set that the search meets, if it beats `settings.best`. If there is none yet and
/// the search keeps its size, this is the set that came nearest, so that the next search can go on from there.
pub fn search(start: &Candidate, settings: &Settings, limits: &Limits) -> Option<Vec<Node>> {
    let free = settings.free.len();
    let longest_tenure = BASE_TENURE + free.isqrt() as u64;
    let mut state = State::new(start, settings);
    let mut random = Rng::with_seed(settings.random_seed);
    let mut best = settings.best;
    let mut best_signs = None;
    let mut least_missed = f64::INFINITY;
    let mut work = 0;
    while work < settings.work {
        if state.step.is_multiple_of(STEPS_PER_LOOK_AT_THE_CLOCK) && limits.time_is_up() {
            break;
        }
        state.step += 1;
        let rows_visited = state.update_flip_penalties();
        work += ((rows_visited + PASSES_PER_STEP) * free.max(SHORTEST_PASS)) as u64;
        // Starting anywhere breaks ties at random.
        let Some(node) = state.best_allowed_flip(best, random.usize(..free.max(1)), &mut work)
        else {
            continue;
        };
        state.flip(node);
        let tenure = random.u64(1..=longest_tenure);
        state.tabu_until[node] = state.step + state.tenure_of(node, tenure);
        work += WORK_PER_FLIPPED_LINK * state.links[node].len() as u64;

        let mut is_feasible = true;
        for row in &mut state.rows {
            is_feasible &= row.adapt_penalty();
        }
        if is_feasible && Some(state.density()) > best {
            best = Some(state.density());
            best_signs = Some(state.signs.clone());
        } else if best.is_none() && settings.keeps_size {
            let missed = state.rows.iter().map(Row::share_missed).sum();
            if missed < least_missed {
                least_missed = missed;
                best_signs = Some(state.signs.clone());
            }
        }
    }

    let mut members = start.members.clone();
    members.retain(|node| settings.free.binary_search(node).is_err());
    for (&node, sign) in settings.free.iter().zip(best_signs?) {
        if sign < 0.0 {
            members.push(node);
        }
    }
    members.sort_unstable();
    Some(members)
}

/// The current set. Free nodes are numbered by their positions, and all is in floats so that the loops vectorize.
struct State<'a> {
    settings: &'a Settings<'a>,
    start_density: Density,
    seed: Option<usize>,
    connectivity: Option<Connectivity>,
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
    fn new(start: &Candidate, settings: &'a Settings) -> Self {
        let Settings {
            graph,
            constraints,
            free,
            shape,
            sizes,
            prices,
            mean_edge_weight,
            ..
        } = settings;
        let sign = |node: &Node| {
            if start.members.binary_search(node).is_ok() {
                -1.0
            } else {
                1.0
            }
        };
        let signs: Vec<f64> = free.iter().map(sign).collect();
        let mut changes = vec![vec![0.0; free.len()]; start.counts.len()];
        let mut degrees = Vec::new();
        let mut links = vec![Vec::new(); free.len()];
        for (position, &node) in free.iter().enumerate() {
            let mut degree = 0;
            graph.links_among(node, &start.members, |link| {
                degree += link.weight;
                for &(constraint, edges) in constraints.contributions(link.kind) {
                    changes[constraint][position] += signs[position] * edges as f64;
                }
            });
            degrees.push(degree as f64);
            graph.links_among(node, &free[..position], |link| {
                links[position].push(link);
                links[link.node as usize].push(Link {
                    node: position as Node,
                    ..link
                });
            });
        }

        let mut rows = Vec::new();
        for (at, (constraint, changes)) in constraints.on_edges.iter().zip(changes).enumerate() {
            rows.push(Row::new(
                constraint.least..=constraint.most,
                start.counts[at],
                changes,
                prices[at].abs(),
                *mean_edge_weight,
            ));
        }
        let sizes = *sizes.start() as u64..=*sizes.end() as u64;
        rows.push(Row::new(
            sizes,
            start.members.len() as u64,
            signs.clone(),
            *mean_edge_weight,
            *mean_edge_weight,
        ));
        Self {
            settings,
            start_density: start.density(),
            seed: shape.seed.and_then(|seed| free.binary_search(&seed).ok()),
            connectivity: shape
                .connected
                .then(|| Connectivity::new(&links, |node| signs[node] < 0.0)),
            links,
            signs,
            degrees,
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
        self.bar_flips();
        visited
    }

    /// Bars the flips that would take the set too far from its sizes, or that plainly lose its shape.
    fn bar_flips(&mut self) {
        let Settings {
            sizes, keeps_size, ..
        } = self.settings;
        let nodes = self.nodes() as usize;
        let must_shrink = *keeps_size && nodes > *sizes.end();
        let must_grow = *keeps_size && (nodes < *sizes.start() || nodes == 1);
        if must_shrink || must_grow {
            let barred_sign = if must_shrink { 1.0 } else { -1.0 };
            for (penalty, &sign) in self.flip_penalties.iter_mut().zip(&self.signs) {
                *penalty = if sign == barred_sign {
                    BARRED
                } else {
                    *penalty
                };
            }
        }
        if let Some(connectivity) = &self.connectivity {
            for (penalty, &links) in self
                .flip_penalties
                .iter_mut()
                .zip(&connectivity.links_inside)
            {
                *penalty = if links == 0 { BARRED } else { *penalty };
            }
        }
        if let Some(seed) = self.seed {
            self.flip_penalties[seed] = BARRED;
        }
    }

    /// Whether a removal splits the set is costly to tell, so that is asked only of the best flip.
    fn best_allowed_flip(
        &mut self,
        best: Option<Density>,
        first: usize,
        work: &mut u64,
    ) -> Option<usize> {
        loop {
            let node = self.best_flip(best, first)?;
            let is_member = |node: usize| self.signs[node] < 0.0;
            let Some(connectivity) = &mut self.connectivity else {
                return Some(node);
            };
            if !is_member(node) || connectivity.can_lose(node, &self.links, is_member, work) {
                return Some(node);
            }
            self.flip_penalties[node] = BARRED;
            *work += self.signs.len() as u64;
        }
    }

    /// A small set that swaps must keep most of its members free to leave, so a new one is tabu for fewer steps.
    fn tenure_of(&self, node: usize, tenure: u64) -> u64 {
        let has_joined = self.signs[node] < 0.0;
        if self.settings.keeps_size && has_joined {
            tenure.min(self.nodes() as u64 / 2)
        } else {
            tenure
        }
    }

    /// The flip with the highest gain less penalty, looking from the node `first` on. `None` if all are tabu.
    ///
    /// A set beats a density if its surplus, its weight less that density for each node, is above zero. The gain is
    /// the change in that. A tabu flip is still allowed if it gives a new best set.
    fn best_flip(&self, best: Option<Density>, first: usize) -> Option<usize> {
        let to_beat = best.unwrap_or(self.start_density).value();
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
        if let Some(connectivity) = &mut self.connectivity {
            connectivity.note_flip(&self.links[node], sign > 0.0);
        }
        for link in &self.links[node] {
            let other = link.node as usize;
            self.degrees[other] += sign * link.weight as f64;
            for &(constraint, edges) in self.settings.constraints.contributions(link.kind) {
                let row = &mut self.rows[constraint];
                row.changes[other] += sign * self.signs[other] * edges as f64;
                row.largest_change = row.largest_change.max(row.changes[other].abs());
            }
        }
    }
}
