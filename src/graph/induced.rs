//! The subgraph inside a set of nodes, wherever the graph is kept. This is all that the output needs of it.

use rayon::prelude::*;

use super::counting::{LinkCounts, nodes_per_task};
use super::forest::Forest;
use super::link::Link;
use super::multigraph::Multigraph;
use super::nodes::{Node, NodeSet, RankedSet};
use super::palette::{Color, Palette};
use super::tally::Tally;
use crate::error::Result;

pub struct Pair<'a> {
    /// Positions among the members, the lower first.
    pub ends: [Node; 2],
    pub edges: u64,
    pub weight: u64,
    /// The edges that have no color.
    pub uncolored: u64,
    pub counts: &'a [(Color, u64)],
}

impl<'a> Pair<'a> {
    /// The `link` is of this `palette`.
    #[inline]
    pub(super) fn new(ends: [Node; 2], link: Link, palette: &'a Palette) -> Self {
        Self {
            ends,
            edges: palette.size(link.kind),
            weight: link.weight,
            uncolored: palette.uncolored(link.kind),
            counts: palette.counts(link.kind),
        }
    }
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
    fn recount(&self, members: &[Node], is_required: &[bool]) -> Result<Recount>;

    /// Visits each pair once, in the order of its ends.
    fn for_each_pair(
        &self,
        members: &[Node],
        visit: &mut dyn FnMut(Pair) -> Result<()>,
    ) -> Result<()>;
}

pub(super) fn required_edges(counts: &[(Color, u64)], is_required: &[bool]) -> u64 {
    counts
        .iter()
        .filter(|&&(color, _)| is_required[color as usize])
        .map(|&(_, edges)| edges)
        .sum()
}

impl Multigraph {
    /// Counts afresh what the distinct `members` induce.
    pub fn tally(&self, members: &[Node]) -> Tally {
        let inside = NodeSet::new(self.len(), members);
        // In order, the links are read from front to back.
        if self.is_large() && !self.is_tiny_part(members) && !members.is_sorted() {
            return self.tally_of(&inside.members(), &inside);
        }
        self.tally_of(members, &inside)
    }

    fn tally_of(&self, members: &[Node], inside: &NodeSet) -> Tally {
        let count_share = |members: &[Node]| {
            let LinkCounts {
                mut by_kind,
                mut weight,
            } = LinkCounts::none(self.palette().len());
            for (at, &node) in members.iter().enumerate() {
                self.prefetch_up_ahead(members, at);
                for link in self.links_up(node) {
                    // A factor of 0 or 1, since a branch here would be mispredicted half the time.
                    let counts = u64::from(inside.contains(link.node));
                    by_kind[link.kind as usize] += counts;
                    weight += counts * link.weight;
                }
            }
            LinkCounts { by_kind, weight }
        };
        let shares = members.par_chunks(nodes_per_task(members.len()));
        let pairs = LinkCounts::sum(self.palette().len(), shares.map(count_share).collect());
        self.tally_of_kinds(members.len(), pairs.weight, &pairs.by_kind)
    }
}

impl InducedPairs for Multigraph {
    fn recount(&self, members: &[Node], is_required: &[bool]) -> Result<Recount> {
        if self.is_tiny_part(members) {
            return self
                .induced(members)
                .recount(&every_position(members), is_required);
        }
        let ((tally, counted), forest) = rayon::join(
            || count_members(self, members, is_required),
            || spanning_forest(self, members),
        );
        Ok(Recount {
            tally,
            members: counted,
            forest,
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
        let inside = RankedSet::new(self.len(), members);
        let palette = self.palette();
        let mut links = Vec::new();
        for (position, &node) in members.iter().enumerate() {
            self.prefetch_up_ahead(members, position);
            (self.links_up(node)).sift(|link| inside.contains(link.node), |link| links.push(link));
            for link in links.drain(..) {
                let ends = [position as Node, inside.position(link.node)];
                visit(Pair::new(ends, link, palette))?;
            }
        }
        Ok(())
    }
}

fn count_members(
    graph: &Multigraph,
    members: &[Node],
    is_required: &[bool],
) -> (Tally, Vec<Member>) {
    let inside = NodeSet::new(graph.len(), members);
    let palette = graph.palette();
    let required: Vec<u64> = (0..palette.len() as u32)
        .map(|kind| required_edges(palette.counts(kind), is_required))
        .collect();
    let count_share = |(nodes, counted): (&[Node], &mut [Member])| {
        let mut links = LinkCounts::none(palette.len());
        for (at, counted) in counted.iter_mut().enumerate() {
            graph.prefetch_ahead(nodes, at);
            let mut member = Member::default();
            for link in graph.links(nodes[at]) {
                let counts = u64::from(inside.contains(link.node));
                member.degree += counts * palette.size(link.kind);
                member.weight += counts * link.weight;
                member.required_edges += counts * required[link.kind as usize];
                links.by_kind[link.kind as usize] += counts;
            }
            links.weight += member.weight;
            *counted = member;
        }
        links
    };
    let mut counted = vec![Member::default(); members.len()];
    let share = nodes_per_task(members.len());
    let shares = members.par_chunks(share).zip(counted.par_chunks_mut(share));
    let pairs = LinkCounts::sum(palette.len(), shares.map(count_share).collect()).halved();
    (
        graph.tally_of_kinds(members.len(), pairs.weight, &pairs.by_kind),
        counted,
    )
}

fn every_position(members: &[Node]) -> Vec<Node> {
    (0..members.len() as Node).collect()
}

/// Two links of each node join most of a dense set. Only the nodes that this leaves outside the largest
/// part need their other links followed (Sutton, Ben-Nun and Barak, 2018).
pub fn spanning_forest(graph: &Multigraph, members: &[Node]) -> Forest {
    const SAMPLED_LINKS: usize = 2;
    let inside = RankedSet::new(graph.len(), members);
    let mut forest = Forest::new(members.len());
    let join_links = |forest: &mut Forest, nodes: &[Node], most: usize| {
        for (at, &node) in nodes.iter().enumerate() {
            graph.prefetch_ahead(nodes, at);
            let position = inside.position(node);
            let links = graph.links(node).filter(|link| inside.contains(link.node));
            for link in links.take(most) {
                forest.join([position, inside.position(link.node)]);
            }
        }
    };

    join_links(&mut forest, members, SAMPLED_LINKS);
    let largest = forest.roots_by_size().first().copied();
    let outside: Vec<Node> = (0..)
        .zip(members)
        .filter(|&(position, _)| Some(forest.root(position)) != largest)
        .map(|(_, &node)| node)
        .collect();
    join_links(&mut forest, &outside, usize::MAX);
    forest
}
