//! Loads some of a stored graph's pairs into memory.

use super::graph::StoredGraph;
use crate::error::Result;
use crate::graph::induced::{InducedPairs, Pair, Recount};
use crate::graph::link::{Link, Links};
use crate::graph::multigraph::Multigraph;
use crate::graph::nodes::{Node, RankedSet};
use crate::graph::packing::Packing;
use crate::graph::palette::KindCopier;
use crate::graph::slab::Slab;

pub struct Part {
    /// Sorted. The part's `graph` numbers them by their positions here.
    pub nodes: Vec<Node>,
    pub graph: Multigraph,
}

impl StoredGraph {
    /// The subgraph that the sorted `nodes` induce. It has up to this many `pairs`.
    pub fn load(&self, nodes: Vec<Node>, pairs: u64) -> Result<Part> {
        let inside = RankedSet::new(self.len(), &nodes);
        let graph = self.load_links(&inside, nodes.len(), pairs, |_, links, chosen| {
            links.sift(|link| inside.contains(link.node), |link| chosen.push(link));
        })?;
        Ok(Part { nodes, graph })
    }

    /// Only the pairs that lie inside one of the sorted `sets`, which may overlap. Those are up to this many `pairs`.
    pub fn load_inside(&self, sets: &[&[Node]], pairs: u64) -> Result<Part> {
        let mut memberships: Vec<(Node, u32)> = Vec::new();
        for (set, members) in (0..).zip(sets) {
            memberships.extend(members.iter().map(|&node| (node, set)));
        }
        memberships.sort_unstable();
        let mut nodes: Vec<Node> = memberships.iter().map(|&(node, _)| node).collect();
        nodes.dedup();

        let mut memberships = memberships.into_iter().peekable();
        let inside = RankedSet::new(self.len(), &nodes);
        let graph = self.load_links(&inside, nodes.len(), pairs, |node, links, chosen| {
            while let Some((_, set)) = memberships.next_if(|&(member, _)| member == node) {
                let members = sets[set as usize];
                links.clone().among(members, |link| {
                    let node = members[link.node as usize];
                    chosen.push(Link { node, ..link });
                });
            }
            chosen.sort_unstable_by_key(|link| link.node);
            chosen.dedup_by_key(|link| link.node);
        })?;
        Ok(Part { nodes, graph })
    }

    /// `choose` is called for each node in order, and lists the links to keep. It must keep a pair at both ends.
    fn load_links(
        &self,
        inside: &RankedSet,
        nodes: usize,
        pairs: u64,
        mut choose: impl FnMut(Node, Links, &mut Vec<Link>),
    ) -> Result<Multigraph> {
        let packing = match self.kinds.distinct {
            Some((kinds, _)) => Packing::fitting(nodes, kinds),
            None => Packing::WIDE,
        };
        // With their full capacity from the start, the arrays are never copied.
        let links = 2 * pairs as usize;
        let mut part = Slab::default();
        part.rows.packing = packing;
        part.rows.spans.reserve_exact(nodes);
        part.rows.links.reserve_exact(links * packing.words);
        part.weights = self.is_weighted.then(|| Vec::with_capacity(links));

        let mut chosen = Vec::new();
        self.pass_in_order(inside.set(), |slab| {
            let mut kinds = KindCopier::new(slab.palette());
            for node in inside.set().among(slab.nodes()) {
                chosen.clear();
                choose(node, slab.links(node), &mut chosen);
                let words = &mut part.rows.links;
                let start = words.len() / packing.words;
                let end = start + chosen.len();
                words.resize(end * packing.words, 0);
                let slots = words[start * packing.words..].chunks_exact_mut(packing.words);
                for (slot, link) in slots.zip(&chosen) {
                    let kind = kinds.copy(link.kind, &mut part.palette);
                    packing.write(slot, inside.position(link.node), kind);
                }
                if let Some(weights) = &mut part.weights {
                    weights.extend(chosen.iter().map(|link| link.weight));
                }
                part.rows.spans.push([start as u64, end as u64]);
            }
            Ok(())
        })?;
        Ok(Multigraph::from_slab(part, self.totals.colors.len()))
    }
}

impl Part {
    /// The number in the part of one of its nodes.
    pub fn position(&self, node: Node) -> Node {
        self.nodes.partition_point(|&other| other < node) as Node
    }

    pub fn positions(&self, nodes: &[Node]) -> Vec<Node> {
        nodes.iter().map(|&node| self.position(node)).collect()
    }
}

/// For sets whose pairs are all in the part. Their members have the numbers of the whole graph.
impl InducedPairs for Part {
    fn recount(&self, members: &[Node], is_required: &[bool]) -> Result<Recount> {
        self.graph.recount(&self.positions(members), is_required)
    }

    fn for_each_pair(
        &self,
        members: &[Node],
        visit: &mut dyn FnMut(Pair) -> Result<()>,
    ) -> Result<()> {
        self.graph.for_each_pair(&self.positions(members), visit)
    }
}
