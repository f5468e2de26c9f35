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
        needs: &Requirements,
        answers: Vec<Answer>,
    ) -> Result<Vec<Self>> {
        let mut is_taken = vec![false; catalog.ids.len()];
        if answers
            .iter()
            .flat_map(|answer| &answer.members)
            .any(|&node| std::mem::replace(&mut is_taken[node as usize], true))
        {
            return Err(failed!(
                "internal error: a node is in the answer twice, so nothing was published"
            ));
        }
        answers
            .into_iter()
            .map(|answer| Self::recount(pairs, needs, answer))
            .collect()
    }

    fn recount(pairs: &dyn InducedPairs, needs: &Requirements, answer: Answer) -> Result<Self> {
        let is_required: Vec<bool> = (0..needs.at_least.len())
            .map(|color| needs.least(color) > 0)
            .collect();
        let Recount {
            tally,
            mut members,
            forest,
        } = pairs.recount(&answer.members, &is_required)?;
        let ends: u64 = members.iter().map(|member| member.degree).sum();
        if tally != answer.tally || ends != 2 * tally.edges || !needs.are_met_by(&tally) {
            return Err(failed!(
                "internal error: the answer failed its recount, so nothing was published"
            ));
        }
        Ok(Self {
            components: forest.number(&mut members),
            answer,
            members,
        })
    }

    /// The group would be denser without a `support` node.
    pub fn role(&self, member: &Member) -> &'static str {
        if (Density {
            weight: member.weight,
            nodes: 1,
        }) >= self.answer.density()
        {
            "core"
        } else {
            "support"
        }
    }
}
