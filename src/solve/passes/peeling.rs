//! Peeling in batches (Bahmani, Kumar and Vassilvitskii, 2012), until the nodes that are left fit in memory.
//!
//! Each pass drops a batch of the nodes of lowest degree. The batch goes in up to 254 steps, and the pass counts what is
//! left after each step, so one pass tries many sets. When a batch would leave a color short of its minimum, the ends of
//! that color's last pairs are *pinned* and never dropped. So every set passed through meets the minimums.

use super::census::{GONE, Level, STAYS, census, left_at_each_step, nodes_from};
use super::remainder::Remainder;
use super::room::Room;
use crate::error::Result;
use crate::graph::{Node, NodeSet, Slab, StoredGraph, Tally};
use crate::solve::answer::Answer;
use crate::solve::density::Density;
use crate::solve::limits::Limits;
use crate::solve::requirements::Requirements;
use crate::sort::keep_lowest;

/// A batch is at least a quarter of the unpinned nodes, which bounds the number of passes by a logarithm.
const BATCH_QUARTERS: usize = 1;
/// After this many passes in which the density has not risen, its peak is behind, and a batch is three quarters.
const PATIENCE: u32 = 2;
const LATE_BATCH_QUARTERS: usize = 3;
/// A batch is also at least one in this many of all nodes left. The steps within a pass are fine enough, so a few
/// unpinned nodes among many pinned ones can go at once.
const NODES_PER_BATCH_NODE: usize = 8;

pub struct Peeled {
    /// The densest set passed through that meets the requirements, whether or not it is connected.
    pub best: Option<Answer>,
    /// The sorted nodes that are left. They may not fit, if a minimum or the time limit stopped the peeling.
    pub core: Vec<Node>,
    pub core_pairs: u64,
    /// Twice what each node carries, in a split of every pair between its ends.
    pub doubled_loads: Vec<u64>,
}

/// The `remainder` must meet the minimums.
pub fn peel_in_passes(
    remainder: &Remainder,
    requirements: &Requirements,
    room: Room,
    limits: &Limits,
) -> Result<Peeled> {
    let graph = remainder.graph;
    let mut peeler = Peeler {
        graph,
        requirements,
        minimums: requirements.without_caps(),
        room,
        levels: remainder.levels(),
        pinned: NodeSet::new(graph.len(), &[]),
        doubled_loads: remainder.degrees()?,
        left: remainder.totals.clone(),
        best: None,
        highest_density: Density::of(&remainder.totals),
        passes_without_gain: 0,
    };
    peeler.offer(STAYS, &remainder.totals);
    while !room.fits(peeler.left.nodes, peeler.left.pairs) && !limits.time_is_up() {
        let batch = peeler.next_batch();
        if batch.is_empty() || peeler.drop_batch(&batch)? < STAYS {
            break;
        }
    }
    Ok(Peeled {
        best: peeler.best,
        core: nodes_from(&peeler.levels, STAYS),
        core_pairs: peeler.left.pairs,
        doubled_loads: peeler.doubled_loads,
    })
}

struct Peeler<'a> {
    graph: &'a StoredGraph,
    requirements: &'a Requirements,
    minimums: Requirements,
    room: Room<'a>,
    /// Between two passes, each is `GONE` or `STAYS`.
    levels: Vec<Level>,
    pinned: NodeSet,
    /// See [`census`]. For a node that stays, this is its degree.
    doubled_loads: Vec<u64>,
    /// What the nodes that are not gone induce.
    left: Tally,
    best: Option<Answer>,
    /// Of any set passed through, even one that breaks a cap.
    highest_density: Density,
    passes_without_gain: u32,
}

impl Peeler<'_> {
    /// The nodes to drop, the lowest degree first.
    fn next_batch(&self) -> Vec<Node> {
        let degree = |node: Node| self.doubled_loads[node as usize];
        let mut batch = nodes_from(&self.levels, STAYS);
        batch.retain(|&node| !self.pinned.contains(node));
        // Dropping a node whose degree is under the density always helps. Half of those can go before the degrees are stale.
        let density = Density::of(&self.left);
        let is_under_density = |&&node: &&Node| Density::of_one_node(degree(node)) < density;
        let quarters = if self.passes_without_gain < PATIENCE {
            BATCH_QUARTERS
        } else {
            LATE_BATCH_QUARTERS
        };
        let size = (quarters * batch.len())
            .div_ceil(4)
            .max(self.left.nodes as usize / NODES_PER_BATCH_NODE)
            .max(batch.iter().filter(is_under_density).count() / 2);
        keep_lowest(&mut batch, size, |&node| (degree(node), node));
        batch.sort_unstable_by_key(|&node| (degree(node), node));
        batch
    }

    /// Drops the batch step by step, and returns the step that it stopped at. That is before [`STAYS`] if the nodes that
    /// are left fit by then, or if `min_nodes` or `min_edges` stands in the way.
    fn drop_batch(&mut self, batch: &[Node]) -> Result<Level> {
        let steps = STAYS as usize - 1;
        for (position, &node) in batch.iter().enumerate() {
            self.levels[node as usize] = 1 + (position * steps / batch.len()) as Level;
        }
        let mut left_at = self.count_steps()?;
        if self.pin_last_pairs(&left_at)? {
            left_at = self.count_steps()?;
        }
        let last_feasible = last_step(&left_at, |left| self.minimums.are_met_by(left)).unwrap_or(1);
        let stop = last_feasible.min(self.first_fitting_step(&left_at));

        let density_at = |&step: &Level| Density::of(&left_at[step as usize]);
        let is_feasible = |&step: &Level| self.requirements.are_met_by(&left_at[step as usize]);
        if let Some(step) = (1..=stop).filter(is_feasible).max_by_key(density_at) {
            self.offer(step, &left_at[step as usize]);
        }
        self.passes_without_gain += 1;
        for density in (1..=stop).map(|step| density_at(&step)) {
            if density > self.highest_density {
                self.highest_density = density;
                self.passes_without_gain = 0;
            }
        }

        self.left = left_at.swap_remove(stop as usize);
        for level in &mut self.levels {
            *level = if *level >= stop { STAYS } else { GONE };
        }
        let Tally { nodes, pairs, .. } = self.left;
        let density = Density::of(&self.left).value();
        tracing::debug!(nodes, pairs, density, "peeled a batch");
        Ok(stop)
    }

    fn count_steps(&mut self) -> Result<Vec<Tally>> {
        census(self.graph, &self.levels, &mut self.doubled_loads).map(left_at_each_step)
    }

    /// [`STAYS`] if none fits.
    fn first_fitting_step(&self, left_at: &[Tally]) -> Level {
        let fits = |left: &Tally| self.room.fits(left.nodes, left.pairs);
        let fitting = (1..STAYS).find(|&step| fits(&left_at[step as usize]));
        fitting.unwrap_or(STAYS)
    }

    /// Keeps the nodes that are left at a `step`, if they are the best set yet.
    fn offer(&mut self, step: Level, tally: &Tally) {
        let is_denser = Some(Density::of(tally)) > self.best.as_ref().map(Answer::density);
        if is_denser && self.requirements.are_met_by(tally) {
            let members = nodes_from(&self.levels, step);
            self.best = Some(Answer::counted(members, tally.clone()));
        }
    }

    /// For each color that the batch would leave short, pins the ends of the pairs that the color has at the last step at
    /// which it has enough. Returns whether there was such a color.
    fn pin_last_pairs(&mut self, left_at: &[Tally]) -> Result<bool> {
        let last_needed = self.first_fitting_step(left_at);
        let mut pin_from = Vec::new();
        for color in 0..self.left.colors.len() {
            let least = self.minimums.minimum(color);
            let last_with_enough = last_step(left_at, |left| left.colors[color] >= least);
            pin_from.push(last_with_enough.filter(|&step| step < last_needed));
        }
        let Some(&lowest) = pin_from.iter().flatten().min() else {
            return Ok(false);
        };

        let levels = &self.levels;
        let candidates = NodeSet::new(levels.len(), &nodes_from(levels, lowest));
        let find_ends = |ends: &mut Vec<Node>, slab: &Slab, _: &mut [()]| {
            // For each kind, the lowest level at which a pair of that kind is pinned.
            let pinned_from: Vec<Option<Level>> = slab.palette().by_kind(|counts| {
                let steps = counts
                    .iter()
                    .filter_map(|&(color, _)| pin_from[color as usize]);
                steps.min()
            });
            ends.extend(candidates.among(slab.nodes()).filter(|&node| {
                slab.links(node).any(|link| {
                    let level = levels[node as usize].min(levels[link.node as usize]);
                    pinned_from[link.kind as usize].is_some_and(|from| level >= from)
                })
            }));
        };
        let ends = self.graph.pass(&candidates, &mut [], Vec::new, find_ends)?;
        for node in ends.into_iter().flatten() {
            self.pinned.insert(node);
            self.levels[node as usize] = STAYS;
        }
        Ok(true)
    }
}

fn last_step(left_at: &[Tally], holds: impl Fn(&Tally) -> bool) -> Option<Level> {
    (1..=STAYS).rfind(|&step| holds(&left_at[step as usize]))
}
