//! The subgraph inside a set of nodes, wherever the graph is kept. This is all that the output needs of it.

use rayon::prelude::*;

use super::multigraph::NodeSet;
use super::{ABSENT, Color, Multigraph, Node, Tally};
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
    /// From 1, the largest first. It is set by [`Forest::number`].
    pub component: u32,
}

/// A set, counted from its pairs.
pub struct Recount {
    pub tally: Tally,
    pub members: Vec<Member>,
    pub forest: Forest,
}

/// In both methods, `members` must be sorted.
pub trait InducedPairs {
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
    fn recount(&self, members: &[Node], is_required: &[bool]) -> Result<Recount> {
        let (inside, palette) = (NodeSet::new(self.len(), members), self.palette());
        let required: Vec<u64> = (0..palette.len() as u32)
            .map(|kind| required_edges(palette.counts(kind), is_required))
            .collect();
        let member = |&node: &Node| {
            self.links(node)
                .fold(Member::default(), |mut member, link| {
                    let counts = u64::from(inside.contains(link.node));
                    member.degree += counts * palette.size(link.kind);
                    member.weight += counts * link.weight;
                    member.required_edges += counts * required[link.kind as usize];
                    member
                })
        };

        // Two links of each node join most of a dense set. Only the nodes that this leaves outside the largest
        // part need their other links followed (Sutton, Ben-Nun and Barak, 2018).
        let (positions, mut forest) = (self.positions(members), Forest::new(members.len()));
        let join = |forest: &mut Forest, position: Node, most: usize| {
            let links = self
                .links(members[position as usize])
                .filter(|link| inside.contains(link.node));
            links
                .take(most)
                .for_each(|link| forest.join([position, positions[link.node as usize]]));
        };
        (0..members.len() as Node).for_each(|position| join(&mut forest, position, 2));
        let largest = forest.roots_by_size().first().copied();
        let stray: Vec<Node> = (0..members.len() as Node)
            .filter(|&position| Some(forest.root(position)) != largest)
            .collect();
        stray
            .into_iter()
            .for_each(|position| join(&mut forest, position, usize::MAX));
        Ok(Recount {
            tally: self.tally(members),
            members: members.par_iter().map(member).collect(),
            forest,
        })
    }

    fn for_each_pair(
        &self,
        members: &[Node],
        visit: &mut dyn FnMut(Pair) -> Result<()>,
    ) -> Result<()> {
        let (positions, palette) = (self.positions(members), self.palette());
        for (position, &node) in (0..).zip(members) {
            for link in self
                .links_up(node)
                .filter(|link| positions[link.node as usize] != ABSENT)
            {
                let (edges, uncolored, counts) = (
                    palette.size(link.kind),
                    palette.uncolored(link.kind),
                    palette.counts(link.kind),
                );
                visit(Pair {
                    ends: [position, positions[link.node as usize]],
                    edges,
                    weight: link.weight,
                    uncolored,
                    counts,
                })?;
            }
        }
        Ok(())
    }
}

/// Disjoint sets of positions. Each root is its set's lowest, so the order of joins leaves no trace.
pub struct Forest(Vec<Node>);

impl Forest {
    pub fn new(size: usize) -> Self {
        Self((0..size as Node).collect())
    }

    fn root(&mut self, mut member: Node) -> Node {
        while self.0[member as usize] != member {
            self.0[member as usize] = self.0[self.0[member as usize] as usize];
            member = self.0[member as usize];
        }
        member
    }

    pub fn join(&mut self, [a, b]: [Node; 2]) {
        if self.0[a as usize] != self.0[b as usize] {
            let (a, b) = (self.root(a), self.root(b));
            self.0[a.max(b) as usize] = a.min(b);
        }
    }

    fn roots_by_size(&mut self) -> Vec<Node> {
        let mut sizes = vec![0u32; self.0.len()];
        (0..sizes.len() as Node).for_each(|member| sizes[self.root(member) as usize] += 1);
        let mut roots: Vec<Node> = (0..sizes.len() as Node)
            .filter(|&root| sizes[root as usize] > 0)
            .collect();
        roots.sort_by_key(|&root| std::cmp::Reverse(sizes[root as usize]));
        roots
    }

    /// Gives each member its component, and returns how many there are.
    pub fn number(mut self, members: &mut [Member]) -> u32 {
        let roots = self.roots_by_size();
        (1..)
            .zip(&roots)
            .for_each(|(component, &root)| members[root as usize].component = component);
        for member in 0..members.len() {
            members[member].component = members[self.root(member as Node) as usize].component;
        }
        roots.len() as u32
    }
}
