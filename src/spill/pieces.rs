//! Brings parts of a spilled graph into memory.

use std::ops::Range;

use super::SpilledGraph;
use super::passes::PairBatch;
use crate::error::Result;
use crate::graph::{
    ABSENT, Color, Count, Forest, InducedPairs, Member, Multigraph, NO_COLOR, Node, Pair, PairList,
    Recount, Tally, positions, required_edges,
};
use crate::solve::passes::STAYS;

/// What a stored row takes while it is merged into a graph.
const BYTES_PER_ROW: u64 = 32;

impl SpilledGraph<'_> {
    /// Visits the stored rows among `members`, with their ends as positions in `members`, the lower first.
    /// One row of each pair comes with a count of 1, and the others with 0.
    fn for_each_row(
        &self,
        members: &[Node],
        visit: &mut (dyn FnMut(Pair, u64) + Send),
    ) -> Result<()> {
        let positions = positions(self.degrees.len(), members);
        let levels: Vec<_> = positions
            .iter()
            .map(|&position| if position == ABSENT { 0 } else { STAYS })
            .collect();
        let add = |visit: &mut &mut (dyn FnMut(Pair, u64) + Send),
                   PairBatch {
                       ends,
                       levels,
                       measures,
                   }| {
            let mut colored: Vec<(usize, (Color, u64))> = Vec::new();
            measures.for_each_color(
                |color| self.color(color),
                |row, color, edges| {
                    colored.extend((levels[row] > 0).then_some((row, (color, edges))))
                },
            );
            colored.sort_unstable();
            let (rows, counts): (Vec<usize>, Vec<(Color, u64)>) = colored.into_iter().unzip();
            let mut next = 0;
            for row in (0..levels.len()).filter(|&row| levels[row] > 0) {
                let start = next;
                next += rows[start..]
                    .iter()
                    .take_while(|&&colored| colored == row)
                    .count();
                let ([a, b], edges) = (
                    [0, 1].map(|end| positions[ends[end][row] as usize]),
                    measures.sizes()[row] as u64,
                );
                visit(
                    Pair {
                        ends: [a.min(b), a.max(b)],
                        edges,
                        weight: edges,
                        uncolored: measures.uncolored(row),
                        counts: &counts[start..next],
                    },
                    measures.pairs(row),
                );
            }
        };
        self.scan(&levels, visit, add).map(drop)
    }

    fn load_from(&self, members: &[Node], lower_ends: Range<Node>) -> Result<Multigraph> {
        // The rows of a pair add up, whichever way its edges were counted.
        let (mut pairs, mut entries) = (PairList::new(Count::Rows), Vec::new());
        self.for_each_row(members, &mut |part, _| {
            if lower_ends.contains(&part.ends[0]) {
                entries.clear();
                entries.extend(
                    part.counts
                        .iter()
                        .copied()
                        .chain((part.uncolored > 0).then_some((NO_COLOR, part.uncolored))),
                );
                pairs.push(part.ends, part.edges, &entries, None);
            }
        })?;
        Ok(pairs.into_graph(members.len(), self.catalog.colors.len()).0)
    }

    /// The subgraph of the sorted `members`, which are numbered by their positions.
    pub fn load(&self, members: &[Node]) -> Result<Multigraph> {
        self.load_from(members, 0..members.len() as Node)
    }

    /// The stored rows behind a subgraph, at most.
    pub fn rows_behind(&self, tally: &Tally) -> u64 {
        let values = self.colors.iter().skip(self.columns.flags.len()).flatten();
        tally.pairs
            + values
                .map(|&color| tally.colors[color as usize])
                .sum::<u64>()
    }
}

impl InducedPairs for SpilledGraph<'_> {
    fn recount(&self, members: &[Node], is_required: &[bool]) -> Result<Recount> {
        let mut tally = Tally {
            nodes: members.len() as u64,
            colors: vec![0; is_required.len()],
            ..Tally::default()
        };
        let (mut counted, mut forest) = (
            vec![Member::default(); members.len()],
            Forest::new(members.len()),
        );
        self.for_each_row(members, &mut |part, pairs| {
            (tally.pairs, tally.edges, tally.weight) = (
                tally.pairs + pairs,
                tally.edges + part.edges,
                tally.weight + part.weight,
            );
            part.counts
                .iter()
                .for_each(|&(color, edges)| tally.colors[color as usize] += edges);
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
        let mut rows = vec![0u64; members.len()];
        self.for_each_row(members, &mut |part, _| rows[part.ends[0] as usize] += 1)?;
        let room = self
            .space
            .engine
            .memory
            .budget()
            .saturating_sub(self.node_bytes())
            .max(8 << 20)
            / BYTES_PER_ROW;
        let all: Vec<Node> = (0..members.len() as Node).collect();
        let mut start = 0;
        while start < members.len() {
            let totals = rows[start..].iter().scan(0, |total, rows| {
                Some(std::mem::replace(total, *total + rows))
            });
            let end = start + totals.take_while(|&before| before < room).count();
            self.load_from(members, start as Node..end as Node)?
                .for_each_pair(&all, visit)?;
            start = end;
        }
        Ok(())
    }
}
