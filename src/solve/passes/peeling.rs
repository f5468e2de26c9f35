//! The passes themselves.

use super::census::{GONE, Level, STAYS, StoredPairs};
use crate::error::Result;
use crate::graph::{Node, Tally};
use crate::solve::answer::Answer;
use crate::solve::density::Density;
use crate::solve::limits::Limits;
use crate::solve::requirements::Requirements;

/// A batch is at least a quarter of the unpinned nodes, which bounds the number of passes by a logarithm.
const BATCH_QUARTERS: usize = 1;
/// After this many passes with no denser set, the peak is behind, and a batch is three quarters.
const PATIENCE: u32 = 2;
const LATE_BATCH_QUARTERS: usize = 3;
/// A batch is also at least one in this many of all nodes left. The steps within a pass are fine enough, so a few
/// unpinned nodes among many pinned ones can go at once.
const NODES_PER_BATCH_NODE: usize = 8;

pub struct Peeled {
    pub(super) best: Answer,
    /// The sorted nodes that are left, if their pairs fit in memory.
    pub rest: Option<Vec<Node>>,
    /// For each node, a degree that covers all pairs that it was the first to leave.
    pub(super) loads: Vec<u64>,
}

/// Peels a graph whose `totals` meet the minimums, until what is left `fits` or cannot shrink.
pub fn peel_in_passes(
    pairs: &impl StoredPairs,
    totals: &Tally,
    degrees: Vec<u64>,
    requirements: &Requirements,
    fits: impl Fn(&Tally) -> bool,
    limits: &Limits,
) -> Result<Peeled> {
    let mut peeler = Peeler {
        levels: vec![STAYS; degrees.len()],
        is_pinned: vec![false; degrees.len()],
        best: Answer::counted((0..degrees.len() as Node).collect(), totals.clone()),
        left: totals.clone(),
        passes_without_gain: 0,
        degrees,
    };
    while !fits(&peeler.left) && !limits.time_is_up() {
        let batch = peeler.next_batch();
        if batch.is_empty() || !peeler.drop_batch(&batch, pairs, requirements)? {
            break;
        }
        let Tally { nodes, pairs, .. } = peeler.left;
        tracing::debug!(
            nodes,
            pairs,
            density = Density::of(&peeler.left).value(),
            "peeled a batch"
        );
    }
    let rest = peeler.nodes_from(STAYS);
    let mut loads = peeler.degrees;
    // The pairs among the nodes that are left can be split evenly.
    for &node in &rest {
        loads[node as usize] = loads[node as usize].div_ceil(2);
    }
    Ok(Peeled {
        best: peeler.best,
        rest: fits(&peeler.left).then_some(rest),
        loads,
    })
}

struct Peeler {
    /// Between two passes, each is `GONE` or `STAYS`.
    levels: Vec<Level>,
    is_pinned: Vec<bool>,
    /// Each node's degree at the start of the last pass that it was in.
    degrees: Vec<u64>,
    /// What the nodes that are not gone induce.
    left: Tally,
    best: Answer,
    passes_without_gain: u32,
}

impl Peeler {
    fn nodes_from(&self, level: Level) -> Vec<Node> {
        (0..self.levels.len() as Node)
            .filter(|&node| self.levels[node as usize] >= level)
            .collect()
    }

    /// The nodes to drop, the lowest degree first.
    fn next_batch(&self) -> Vec<Node> {
        let mut batch = self.nodes_from(STAYS);
        batch.retain(|&node| !self.is_pinned[node as usize]);
        batch.sort_unstable_by_key(|&node| (self.degrees[node as usize], node));
        // Dropping a node under the density always helps. Half of those can go before the degrees are too stale.
        let density = Density::of(&self.left);
        let under_density = batch
            .partition_point(|&node| Density::of_one_node(self.degrees[node as usize]) < density);
        let quarters = if self.passes_without_gain < PATIENCE {
            BATCH_QUARTERS
        } else {
            LATE_BATCH_QUARTERS
        };
        let least = (quarters * batch.len())
            .div_ceil(4)
            .max(self.left.nodes as usize / NODES_PER_BATCH_NODE);
        batch.truncate(least.max(under_density / 2));
        batch
    }

    /// Drops as much of the batch as the requirements allow. Returns true if it could drop every node of the batch
    /// but those that it pinned. Otherwise a requirement stands in the way, and peeling ends.
    fn drop_batch(
        &mut self,
        batch: &[Node],
        pairs: &impl StoredPairs,
        requirements: &Requirements,
    ) -> Result<bool> {
        let steps = STAYS as usize - 1;
        for (position, &node) in batch.iter().enumerate() {
            self.levels[node as usize] = 1 + (position * steps / batch.len()) as Level;
        }
        let mut census = pairs.census(&self.levels)?;
        if self.pin_last_pairs(&census.left_at_each_step(&self.levels), pairs, requirements)? {
            census = pairs.census(&self.levels)?;
        }
        let mut left_at = census.left_at_each_step(&self.levels);

        let last_feasible = last_step(&left_at, |left| requirements.are_met_by(left)).unwrap_or(1);
        let densest = (1..=last_feasible)
            .max_by_key(|&level| Density::of(&left_at[level as usize]))
            .unwrap_or(1);
        if Density::of(&left_at[densest as usize]) > self.best.density() {
            self.best =
                Answer::counted(self.nodes_from(densest), left_at[densest as usize].clone());
            self.passes_without_gain = 0;
        } else {
            self.passes_without_gain += 1;
        }

        self.left = left_at.swap_remove(last_feasible as usize);
        for level in &mut self.levels {
            *level = if *level >= last_feasible { STAYS } else { GONE };
        }
        if last_feasible < STAYS {
            return Ok(false);
        }
        for node in self.nodes_from(STAYS) {
            self.degrees[node as usize] = census.degrees[node as usize];
        }
        Ok(true)
    }

    /// For each color that the batch would leave short, pins the ends of the pairs that it has at the last step at
    /// which it has enough. Returns whether there was such a color.
    fn pin_last_pairs(
        &mut self,
        left_at: &[Tally],
        pairs: &impl StoredPairs,
        requirements: &Requirements,
    ) -> Result<bool> {
        let mut pin_from = Vec::new();
        for color in 0..self.left.colors.len() {
            let last_with_enough = last_step(left_at, |left| {
                left.colors[color] >= requirements.minimum(color)
            });
            pin_from.push(last_with_enough.filter(|&level| level < STAYS));
        }
        if pin_from.iter().all(Option::is_none) {
            return Ok(false);
        }
        for (node, is_end) in pairs.ends(&self.levels, &pin_from)?.into_iter().enumerate() {
            if is_end {
                self.is_pinned[node] = true;
                self.levels[node] = STAYS;
            }
        }
        Ok(true)
    }
}

fn last_step(left_at: &[Tally], holds: impl Fn(&Tally) -> bool) -> Option<Level> {
    (1..=STAYS).rfind(|&level| holds(&left_at[level as usize]))
}
