//! Tabu search on single flips (Glover, 1989), over the nodes whose place is most in doubt.
//!
//! It may pass through sets that break a requirement, at a penalty that grows for as long as they do.
//! Memory: 8 bytes for each free node and quota.

use std::ops::RangeInclusive;

use super::selection::Selection;
use super::{Deadline, Density};
use crate::graph::{ABSENT, Link, Node};

/// One requirement, with what flipping each free node would add to it.
struct Row {
    least: f64,
    most: f64,
    count: f64,
    changes: Vec<f64>,
    /// No flip changes the count by more.
    reach: f64,
    penalty: f64,
    lowest_penalty: f64,
}

impl Row {
    #[inline]
    fn violation(&self, count: f64) -> f64 {
        let (under, over) = (self.least - count, count - self.most);
        let worse = if under > over { under } else { over };
        if worse > 0.0 { worse } else { 0.0 }
    }
}

pub struct Settings<'a> {
    pub free: &'a [Node],
    /// The sizes at which a better set may exist.
    pub sizes: RangeInclusive<usize>,
    pub best: Option<Density>,
    pub prices: &'a [f64],
    /// The mean weight of an edge.
    pub unit: f64,
    /// Roughly, the number of flips to weigh.
    pub work: u64,
    pub seed: u64,
}

struct Walk<'a> {
    start: &'a Selection<'a>,
    /// The links among the free nodes, which are numbered by their positions.
    links: Vec<Vec<Link>>,
    /// 1 if a flip adds the node, and -1 if it drops it.
    signs: Vec<f64>,
    degrees: Vec<f64>,
    weight: f64,
    /// One for each quota, then one for the number of nodes.
    rows: Vec<Row>,
}

impl<'a> Walk<'a> {
    fn new(start: &'a Selection<'a>, settings: &Settings) -> Self {
        let Settings {
            free,
            prices,
            unit,
            sizes,
            ..
        } = settings;
        let row = |least: f64, most: f64, count: f64, price: f64| {
            let (changes, lowest_penalty) = (vec![0.0; free.len()], 0.05 * price.max(*unit));
            Row {
                least,
                most,
                count,
                changes,
                reach: 0.0,
                penalty: price.max(0.2 * unit),
                lowest_penalty,
            }
        };
        let quotas = start.demands.quotas.iter().zip(&start.counts).zip(*prices);
        let mut rows: Vec<Row> = quotas
            .map(|((quota, &count), price)| {
                row(
                    quota.least as f64,
                    quota.most as f64,
                    count as f64,
                    price.abs(),
                )
            })
            .collect();
        let signs: Vec<f64> = free
            .iter()
            .map(|&node| {
                if start.inside[node as usize] {
                    -1.0
                } else {
                    1.0
                }
            })
            .collect();
        for (at, &node) in free.iter().enumerate() {
            start
                .amounts(node)
                .for_each(|(quota, edges)| rows[quota].changes[at] += signs[at] * edges as f64);
        }
        let size = row(
            *sizes.start() as f64,
            *sizes.end() as f64,
            start.nodes as f64,
            *unit,
        );
        rows.push(Row {
            changes: signs.clone(),
            ..size
        });
        rows.iter_mut().for_each(|row| {
            row.reach = row
                .changes
                .iter()
                .fold(0.0, |most, change| change.abs().max(most))
        });

        let positions = start.graph.positions(free);
        let among_free = |&node: &Node| {
            let links = start.graph.links(node).map(|link| Link {
                node: positions[link.node as usize],
                ..link
            });
            links.filter(|link| link.node != ABSENT).collect()
        };
        let degrees = free
            .iter()
            .map(|&node| start.degrees[node as usize] as f64)
            .collect();
        Self {
            start,
            links: free.iter().map(among_free).collect(),
            signs,
            degrees,
            weight: start.weight as f64,
            rows,
        }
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
            for &(quota, edges) in self.start.demands.amounts(link.kind) {
                let row = &mut self.rows[quota];
                row.changes[other] += sign * self.signs[other] * edges as f64;
                row.reach = row.reach.max(row.changes[other].abs());
            }
        }
    }

    fn nodes(&self) -> f64 {
        self.rows.last().map_or(0.0, |size| size.count)
    }

    /// Fills in the penalty after each flip, and returns how many rows it had to look at.
    fn penalties(&self, penalties: &mut [f64]) -> usize {
        penalties.fill(0.0);
        let near =
            |row: &&Row| row.count - row.reach < row.least || row.count + row.reach > row.most;
        let add = |row: &Row| {
            for (penalty, change) in penalties.iter_mut().zip(&row.changes) {
                *penalty += row.penalty * row.violation(row.count + change);
            }
        };
        self.rows.iter().filter(near).map(add).count()
    }
}

/// The densest feasible set met on the walk, if it beats `settings.best`.
pub fn search(start: &Selection, settings: &Settings, deadline: &Deadline) -> Option<Vec<Node>> {
    let mut walk = Walk::new(start, settings);
    let mut random = fastrand::Rng::with_seed(settings.seed);
    let free = settings.free.len();
    let (mut best, mut best_signs) = (settings.best, None);
    let (mut penalties, mut tabu_until) = (vec![0.0; free], vec![0; free]);
    let tenure = 2 + free.isqrt() as u64;
    let (mut step, mut work) = (0u64, 0);
    while work < settings.work && !(step % 256 == 0 && deadline.passed()) {
        step += 1;
        work += ((walk.penalties(&mut penalties) + 4) * free.max(64)) as u64;
        let density = best.map_or(start.density().value(), Density::value);
        let surplus = if best.is_some() {
            walk.weight - density * walk.nodes()
        } else {
            f64::INFINITY
        };
        // Starting anywhere breaks ties at random.
        let first = random.usize(..free.max(1));
        let (mut choice, mut top) = (first, f64::NEG_INFINITY);
        for node in (first..free).chain(0..first) {
            let gain = walk.signs[node] * (walk.degrees[node] - density);
            let sets_record = surplus + gain > 1e-9 * density && penalties[node] == 0.0;
            let score = if sets_record {
                gain + 1e3 * walk.weight
            } else {
                gain - penalties[node]
            };
            if score > top && (sets_record || tabu_until[node] < step) {
                (choice, top) = (node, score);
            }
        }
        if top == f64::NEG_INFINITY {
            continue;
        }
        walk.flip(choice);
        work += walk.links[choice].len() as u64 * 4;
        tabu_until[choice] = step + random.u64(1..=tenure);

        let mut feasible = true;
        for row in &mut walk.rows {
            let is_met = row.violation(row.count) == 0.0;
            feasible &= is_met;
            row.penalty = (row.penalty * if is_met { 0.97 } else { 1.06 })
                .clamp(row.lowest_penalty, 1e9 * row.lowest_penalty);
        }
        let reached = Density {
            weight: walk.weight as u64,
            nodes: walk.nodes() as u64,
        };
        if feasible && Some(reached) > best {
            (best, best_signs) = (Some(reached), Some(walk.signs.clone()));
        }
    }
    let mut inside = start.inside.clone();
    settings
        .free
        .iter()
        .zip(best_signs?)
        .for_each(|(&node, sign)| inside[node as usize] = sign < 0.0);
    Some(
        start
            .graph
            .nodes()
            .filter(|&node| inside[node as usize])
            .collect(),
    )
}
