//! The subgraph inside a set of nodes, wherever the graph is kept. This is all that the output needs of it.

use rayon::prelude::*;

use super::forest::Forest;
use super::interner::ABSENT;
use super::multigraph::Multigraph;
use super::nodes::{Node, NodeSet};
use super::palette::Color;
use super::tally::Tally;
use crate::error::Result;

/// A pair, or in a graph under `scratch` a part of one.
pub struct Pair<'a> {
    /// Positions among the members, the lower first.
    pub ends: [Node; 2],
    pub edges: u64,
    pub weight: u64,
    /// The edges that have no color.
    pub uncolored: u64,
    pub counts: &'a [(Color, u64)],
}

/// What one node has within a set.
#[derive(Clone, Copy, Default)]
pub struct Member {
    pub degree: u64,
    pub weight: u64,
    pub required_edges: u64,
    /// From 1, the largest first. A recount leaves it to be filled in from the forest.
    pub component: u32,
}

/// A set, counted from its pairs.
pub struct Recount {
    pub tally: Tally,
    pub members: Vec<Member>,
    pub forest: Forest,
}

/// In both methods, `members` must be sorted.
pub trait InducedPairs: Sync {
    /// Otherwise each use is a pass, which takes all the memory that there is.
    fn is_in_memory(&self) -> bool;

    fn recount(&self, members: &[Node], is_required: &[bool]) -> Result<Recount>;

    /// Visits each pair once, in the order of its ends.
    fn for_each_pair(
        &self,
        members: &[Node],
        visit: &mut dyn FnMut(Pair) -> Result<()>,
    ) -> Result<()>;
}

pub fn required_edges(counts: &[(Color, u64)], is_required: &[bool]) -> u64 {
    counts
        .iter()
        .filter(|&&(color, _)| is_required[color as usize])
        .map(|&(_, edges)| edges)
        .sum()
}

impl InducedPairs for Multigraph {
    fn is_in_memory(&self) -> bool {
        true
    }

    fn recount(&self, members: &[Node], is_required: &[bool]) -> Result<Recount> {
        if self.is_tiny_part(members) {
            return self
                .induced(members)
                .recount(&every_position(members), is_required);
        }
        let inside = NodeSet::new(self.len(), members);
        let palette = self.palette();
        let required: Vec<u64> = (0..palette.len() as u32)
            .map(|kind| required_edges(palette.counts(kind), is_required))
            .collect();
        let count_member = |&node: &Node| {
            let mut member = Member::default();
            for link in self.links(node) {
                let counts = u64::from(inside.contains(link.node));
                member.degree += counts * palette.size(link.kind);
                member.weight += counts * link.weight;
                member.required_edges += counts * required[link.kind as usize];
            }
            member
        };
        Ok(Recount {
            tally: self.tally(members),
            members: members.par_iter().map(count_member).collect(),
            forest: spanning_forest(self, members),
        })
    }

    fn for_each_pair(
        &self,
        members: &[Node],
        visit: &mut dyn FnMut(Pair) -> Result<()>,
    ) -> Result<()> {
        if self.is_tiny_part(members) {
            return self
                .induced(members)
                .for_each_pair(&every_position(members), visit);
        }
        let positions = self.positions(members);
        let palette = self.palette();
        for (position, &node) in (0..).zip(members) {
            for link in self.links_up(node) {
                let other = positions[link.node as usize];
                if other != ABSENT {
                    visit(Pair {
                        ends: [position, other],
                        edges: palette.size(link.kind),
                        weight: link.weight,
                        uncolored: palette.uncolored(link.kind),
                        counts: palette.counts(link.kind),
                    })?;
                }
            }
        }
        Ok(())
    }
}

fn every_position(members: &[Node]) -> Vec<Node> {
    (0..members.len() as Node).collect()
}

/// Two links of each node join most of a dense set. Only the nodes that this leaves outside the largest
/// part need their other links followed (Sutton, Ben-Nun and Barak, 2018).
pub fn spanning_forest(graph: &Multigraph, members: &[Node]) -> Forest {
    const SAMPLED_LINKS: usize = 2;
    let inside = NodeSet::new(graph.len(), members);
    let positions = graph.positions(members);
    let follow_links = |forest: &mut Forest, position: Node, most: usize| {
        let links = graph.links(members[position as usize]);
        for link in links.filter(|link| inside.contains(link.node)).take(most) {
            forest.join([position, positions[link.node as usize]]);
        }
    };

    let mut forest = Forest::new(members.len());
    for position in 0..members.len() as Node {
        follow_links(&mut forest, position, SAMPLED_LINKS);
    }
    let largest = forest.roots_by_size().first().copied();
    let outside: Vec<Node> = (0..members.len() as Node)
        .filter(|&position| Some(forest.root(position)) != largest)
        .collect();
    for position in outside {
        follow_links(&mut forest, position, usize::MAX);
    }
    forest
}
