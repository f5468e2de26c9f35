//! What peeling in passes and its bound ask of a spilled graph. Each answer is one pass.

use super::graph::{PairBatch, SpilledGraph};
use crate::error::Result;
use crate::solve::passes::{Census, Level, STAYS, Shares, StoredPairs};

impl StoredPairs for SpilledGraph<'_> {
    fn census(&self, levels: &[Level]) -> Result<Census> {
        let mut census = Census::empty(levels.len(), self.catalog.colors.len());
        if let Some(pass) = self.cluster_pass(levels) {
            pass.fill(&mut census)?;
            return Ok(census);
        }
        self.scan(levels, |batch| {
            batch.measures.add_to(
                &mut census.levels,
                |row| batch.levels[row] as usize,
                |color| self.numbering.color(color),
            );
            add_staying_degrees(&batch, &mut census.degrees);
        })?;
        Ok(census)
    }

    fn ends(&self, levels: &[Level], from: &[Option<Level>]) -> Result<Vec<bool>> {
        let mut is_end = vec![false; levels.len()];
        self.scan(levels, |batch| {
            let note = |row: usize, color: u32, _| {
                if from[color as usize].is_some_and(|from| batch.levels[row] >= from) {
                    is_end[batch.ends[0][row] as usize] = true;
                    is_end[batch.ends[1][row] as usize] = true;
                }
            };
            batch
                .measures
                .for_each_color(|color| self.numbering.color(color), note);
        })?;
        Ok(is_end)
    }

    fn split(&self, shares: &mut Shares) -> Result<()> {
        self.scan(&vec![STAYS; self.degrees.len()], |batch| {
            let measures = &batch.measures;
            let ends = |row: usize| [batch.ends[0][row], batch.ends[1][row]];
            let amounts = measures.weights().iter().zip(measures.sizes());
            for (row, (&weight, &edges)) in amounts.enumerate() {
                shares.add_pair(ends(row), weight as u64, edges as u64);
            }
            measures.for_each_color(
                |color| self.numbering.color(color),
                |row, color, edges| shares.add_color(ends(row), color, edges),
            );
        })
    }
}

fn add_staying_degrees(batch: &PairBatch, degrees: &mut [u64]) {
    for ends in &batch.ends {
        for ((&node, &level), &weight) in
            ends.iter().zip(&batch.levels).zip(batch.measures.weights())
        {
            // Adding nothing to the first node costs neither a branch nor a cache miss.
            let stays = usize::from(level == STAYS);
            degrees[node as usize * stays] += weight as u64 * stays as u64;
        }
    }
}
