//! An answer, recounted from the pairs before anything is published.

use crate::error::{Result, failed};
use crate::graph::{Catalog, InducedPairs, Member, Recount};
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
        for &node in answers.iter().flat_map(|answer| &answer.members) {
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
        if tally != answer.tally || ends != 2 * tally.edges || !requirements.are_met_by(&tally) {
            return Err(failed!(
                "internal error: the answer failed its recount, so nothing was published"
            ));
        }
        let mut components = 0;
        for (member, component) in members.iter_mut().zip(forest.components()) {
            member.component = component;
            components = component.max(components);
        }
        Ok(Self {
            answer,
            members,
            components,
        })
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
