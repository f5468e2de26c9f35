//! An answer, recounted from the pairs before anything is published.

use crate::error::{Result, failed};
use crate::graph::{Catalog, InducedPairs, Node, Order, Tally};
use crate::solve::{Answer, Density, Requirements};

#[derive(Clone, Copy, Default)]
pub struct Member {
    pub degree: u64,
    pub weight: u64,
    pub required_edges: u64,
    /// From 1, the largest first.
    pub component: u32,
}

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
            return Err(failed!("internal error: a node is in the answer twice, so nothing was published"));
        }
        answers.into_iter().map(|answer| Self::recount(pairs, needs, answer)).collect()
    }

    fn recount(pairs: &dyn InducedPairs, needs: &Requirements, answer: Answer) -> Result<Self> {
        let size = answer.members.len();
        let is_required: Vec<u64> = (0..needs.at_least.len()).map(|color| (needs.least(color) > 0).into()).collect();
        let (mut members, mut forest) = (vec![Member::default(); size], Forest((0..size as Node).collect()));
        let colors = vec![0; is_required.len()];
        let mut tally = Tally { nodes: size as u64, pairs: answer.tally.pairs, edges: 0, weight: 0, colors };
        pairs.for_each_pair(&answer.members, Order::AnyParts, &mut |pair| {
            tally.edges += pair.edges;
            tally.weight += pair.weight;
            let mut required = 0;
            for &(color, edges) in pair.counts {
                tally.colors[color as usize] += edges;
                required += edges * is_required[color as usize];
            }
            for end in pair.ends {
                let member = &mut members[end as usize];
                member.degree += pair.edges;
                member.weight += pair.weight;
                member.required_edges += required;
            }
            forest.join(pair.ends);
            Ok(())
        })?;
        if tally != answer.tally || !needs.are_met_by(&tally) {
            return Err(failed!("internal error: the answer failed its recount, so nothing was published"));
        }

        let mut sizes = vec![0u32; size];
        (0..size as Node).for_each(|member| sizes[forest.root(member) as usize] += 1);
        let mut roots: Vec<usize> = (0..size).filter(|&root| sizes[root] > 0).collect();
        roots.sort_by_key(|&root| std::cmp::Reverse(sizes[root]));
        (1..).zip(&roots).for_each(|(component, &root)| members[root].component = component);
        (0..size)
            .for_each(|member| members[member].component = members[forest.root(member as Node) as usize].component);
        Ok(Self { answer, members, components: roots.len() as u32 })
    }

    /// The group would be denser without a `support` node.
    pub fn role(&self, member: &Member) -> &'static str {
        if (Density { weight: member.weight, nodes: 1 }) >= self.answer.density() { "core" } else { "support" }
    }
}

/// Disjoint sets. Each root is its set's lowest member, so the order of joins leaves no trace.
struct Forest(Vec<Node>);

impl Forest {
    fn root(&mut self, mut member: Node) -> Node {
        while self.0[member as usize] != member {
            self.0[member as usize] = self.0[self.0[member as usize] as usize];
            member = self.0[member as usize];
        }
        member
    }

    fn join(&mut self, [a, b]: [Node; 2]) {
        if self.0[a as usize] != self.0[b as usize] {
            let (a, b) = (self.root(a), self.root(b));
            self.0[a.max(b) as usize] = a.min(b);
        }
    }
}
