//! What the output asks of a spilled graph: the pairs inside a group, which may not fit in memory either.

use super::graph::SpilledGraph;
use crate::error::Result;
use crate::graph::{Forest, InducedPairs, Member, Node, Pair, Recount, Tally, required_edges};
use crate::memory::sizes;

/// Each piece is a pass. So a piece gets this much even if the nodes have left less of the budget.
const LEAST_PIECE_BYTES: u64 = 8 << 20;

impl InducedPairs for SpilledGraph<'_> {
    fn is_in_memory(&self) -> bool {
        false
    }

    fn recount(&self, members: &[Node], is_required: &[bool]) -> Result<Recount> {
        let mut tally = Tally::empty(is_required.len());
        tally.nodes = members.len() as u64;
        let mut counted = vec![Member::default(); members.len()];
        let mut forest = Forest::new(members.len());
        self.for_each_row(members, |part, pairs| {
            tally.pairs += pairs;
            tally.edges += part.edges;
            tally.weight += part.weight;
            for &(color, edges) in part.counts {
                tally.colors[color as usize] += edges;
            }
            for end in part.ends {
                let member = &mut counted[end as usize];
                member.degree += part.edges;
                member.weight += part.weight;
                member.required_edges += required_edges(part.counts, is_required);
            }
            forest.join(part.ends);
        })?;
        Ok(Recount {
            tally,
            members: counted,
            forest,
        })
    }

    /// Loads as many of the pairs at a time as fit.
    fn for_each_pair(
        &self,
        members: &[Node],
        visit: &mut dyn FnMut(Pair) -> Result<()>,
    ) -> Result<()> {
        let mut rows_at_lower_end = vec![0u64; members.len()];
        self.for_each_row(members, |part, _| {
            rows_at_lower_end[part.ends[0] as usize] += 1
        })?;
        let rows_per_piece =
            self.room().max(LEAST_PIECE_BYTES) / sizes::writing_per_row(self.is_weighted());
        let positions: Vec<Node> = (0..members.len() as Node).collect();
        let mut end = 0;
        while end < members.len() {
            let start = end;
            let mut rows = 0;
            while end < members.len() && rows < rows_per_piece {
                rows += rows_at_lower_end[end];
                end += 1;
            }
            let piece = self.load_part(members, start as Node..end as Node)?;
            piece.for_each_pair(&positions, visit)?;
        }
        Ok(())
    }
}
