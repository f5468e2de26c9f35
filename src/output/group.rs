//! An answer, recounted from the pairs before anything is published.

use crate::error::{Result, failed};
use crate::graph::{Catalog, InducedPairs, Member, NodeIds, Recount};
use crate::solve::{Answer, Density, Requirements};

pub struct Group {
    pub answer: Answer,
    /// One for each of the answer's members.
    pub members: Vec<Member>,
    pub components: u32,
}

impl Group {
    pub fn recount_all(
        pairs: &dyn InducedPairs,
        catalog: &Catalog,
        requirements: &Requirements,
        answers: Vec<Answer>,
    ) -> Result<Vec<Self>> {
        let mut is_taken = vec![false; catalog.ids.len()];
        // Only the groups of seeds may overlap.
        let disjoint = answers.iter().filter(|answer| answer.seed.is_none());
        for &node in disjoint.flat_map(|answer| &answer.members) {
            if is_taken[node as usize] {
                return Err(failed!(
                    "internal error: a node is in the answer twice, so nothing was published"
                ));
            }
            is_taken[node as usize] = true;
        }
        answers
            .into_iter()
            .map(|answer| Self::recount(pairs, requirements, answer))
            .collect()
    }

    fn recount(
        pairs: &dyn InducedPairs,
        requirements: &Requirements,
        answer: Answer,
    ) -> Result<Self> {
        let is_required: Vec<bool> = (0..requirements.at_least.len())
            .map(|color| requirements.minimum(color) > 0)
            .collect();
        let Recount {
            tally,
            mut members,
            forest,
        } = pairs.recount(&answer.members, &is_required)?;
        let ends: u64 = members.iter().map(|member| member.degree).sum();
        let mut components = 0;
        for (member, component) in members.iter_mut().zip(forest.components()) {
            member.component = component;
            components = component.max(components);
        }
        let adds_up = tally == answer.tally
            && ends == 2 * tally.edges
            && answer.members.is_sorted_by(|a, b| a < b);
        let must_be_connected = requirements.connected || answer.seed.is_some();
        let has_its_shape = (components == 1 || !must_be_connected)
            && answer
                .seed
                .is_none_or(|seed| answer.members.contains(&seed));
        if !adds_up || !has_its_shape || !requirements.are_met_by(&tally) {
            return Err(failed!(
                "internal error: the answer failed its recount, so nothing was published"
            ));
        }
        Ok(Self {
            answer,
            members,
            components,
        })
    }

    /// Its pairs, over those that its nodes could form. It is zero if they could form none.
    pub fn pair_share(&self, ids: &NodeIds) -> f64 {
        let nodes = self.answer.tally.nodes;
        let possible = if ids.first_dst.is_some() {
            let src = self
                .answer
                .members
                .partition_point(|&node| !ids.is_dst(node)) as u64;
            src * (nodes - src)
        } else {
            nodes * (nodes - 1) / 2
        };
        self.answer.tally.pairs as f64 / possible.max(1) as f64
    }

    /// The share of its pairs that have a color.
    pub fn colored_share(&self, pairs: &dyn InducedPairs) -> Result<f64> {
        let mut colored = 0;
        pairs.for_each_pair(&self.answer.members, &mut |pair| {
            colored += u64::from(!pair.counts.is_empty());
            Ok(())
        })?;
        Ok(colored as f64 / self.answer.tally.pairs.max(1) as f64)
    }

    /// The group would be denser without a `support` node.
    pub fn role(&self, member: &Member) -> &'static str {
        let own = Density {
            weight: member.weight,
            nodes: 1,
        };
        if own >= self.answer.density() {
            "core"
        } else {
            "support"
        }
    }
}
