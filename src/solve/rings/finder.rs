//! The ring of one center. The folder's opening comment has the steps.

use std::cmp::Reverse;

use super::counter::LinkCounter;
use super::pool::Pool;
use super::sharing::{Chance, added_per_round, keep_affordable};
use crate::graph::{Multigraph, Node, prefetch};
use crate::solve::candidate::Candidate;
use crate::solve::constraints::Constraints;
use crate::solve::limits::Limits;
use crate::sort::{keep_lowest, sort_key};

/// A clique or a complete bipartite ring is whole after one round, and a thin one after two or three.
const MOST_ROUNDS: usize = 4;

/// A list of candidates is cut down once it is this many times as long as is needed.
const LISTED_OVER_NEEDED: usize = 4;

/// The degrees of a center's first partners are fetched this many centers ahead. With more partners, the processor
/// overlaps their waits by itself.
const PREFETCHED_CENTERS: usize = 4;
const PREFETCHED_PARTNERS: usize = 8;

/// In place of the degree of a node that belongs to an earlier group.
pub const TAKEN: u32 = u32::MAX;

pub struct Finder<'a> {
    graph: &'a Multigraph,
    constraints: &'a Constraints,
    limits: &'a Limits,
    counter: LinkCounter<'a>,
    /// Paths start only with links that weigh more than this.
    light_weight: u64,
}

impl<'a> Finder<'a> {
    /// Only rings denser than `lowest_bar` are of use.
    pub fn new(
        graph: &'a Multigraph,
        constraints: &'a Constraints,
        lowest_bar: f64,
        limits: &'a Limits,
    ) -> Self {
        // Even a clique of such pairs has under half of that density, so a useful ring has many heavier ones.
        let light_weight = (lowest_bar / *constraints.sizes.end() as f64) as u64;
        Self {
            graph,
            constraints,
            limits,
            counter: LinkCounter::new(graph),
            light_weight,
        }
    }

    /// A connected set that meets the constraints, and has no taken node. It need not hold the `center`.
    ///
    /// `degrees` has the number of each node's links, or [`TAKEN`]. It is far smaller than the graph's own arrays, and so
    /// stays in the cache.
    pub fn ring_of(&mut self, center: Node, degrees: &[u32]) -> Option<Candidate> {
        if degrees[center as usize] == TAKEN {
            return None;
        }
        let graph = self.graph;
        let of_center = (degrees[center as usize], center);
        let joiners_degree =
            |node: Node| Some(degrees[node as usize]).filter(|&degree| (degree, node) < of_center);

        let mut members = self.sharing_partners(center, joiners_degree);
        if members.is_empty() {
            return None;
        }
        members.push(center);
        let mut pool = self.widen(&members, joiners_degree);
        let (mut members, mut density) = pool.densest_piece(self.most_nodes());
        for _ in 1..MOST_ROUNDS {
            let wider = self.widen(&members, joiners_degree);
            let (new_members, new_density) = wider.densest_piece(self.most_nodes());
            if new_density <= density {
                break;
            }
            (pool, members, density) = (wider, new_members, new_density);
        }
        let ring = Candidate::new(graph, self.constraints, members);
        let ring = self.completed(&ring, &pool, degrees).unwrap_or(ring);
        (ring.weight > 0 && ring.is_feasible(self.constraints)).then_some(ring)
    }

    /// For a loop that is `at` one of the `centers`. In a large sparse graph, waiting for memory is most of the work.
    pub fn prefetch_ahead(&self, centers: &[Node], at: usize, degrees: &[u32]) {
        self.graph.prefetch_ahead(centers, at);
        if let Some(&center) = centers.get(at + PREFETCHED_CENTERS) {
            for partner in self.graph.first_neighbors::<PREFETCHED_PARTNERS>(center) {
                prefetch(degrees, partner as usize);
            }
        }
    }

    fn most_nodes(&self) -> usize {
        *self.constraints.sizes.end()
    }

    /// The nodes that share surprisingly many partners with the `center`. `joiners_degree` is `None` for a node that may
    /// not join its ring.
    fn sharing_partners(
        &mut self,
        center: Node,
        joiners_degree: impl Fn(Node) -> Option<u32>,
    ) -> Vec<Node> {
        let graph = self.graph;
        let mut partners = Vec::new();
        graph.links(center).for_each(|link| {
            if link.weight > self.light_weight && joiners_degree(link.node).is_some() {
                graph.prefetch_span(link.node);
                partners.push(link.node);
            }
        });
        if partners.len() < 2 {
            return Vec::new();
        }
        let paths = keep_affordable(&mut partners, |node| graph.links(node).len(), self.limits);
        let strangers = self.counter.count(&partners);

        let chance = Chance::new(graph.totals(), partners.len(), paths);
        let mut sharing = Vec::new();
        for (nodes, are_partners) in [(&strangers, false), (&partners, true)] {
            for &node in nodes {
                let shared = self.counter.links_of(node);
                if let Some(degree) = joiners_degree(node)
                    && let Some(surprise) = chance.surprise(shared, degree, are_partners)
                {
                    sharing.push((Reverse(sort_key(surprise)), node));
                }
            }
        }
        // A partner may be listed as a stranger too.
        let added = added_per_round(self.most_nodes());
        keep_lowest(&mut sharing, 2 * added, |&entry| entry);
        sharing.sort_unstable();
        sharing.dedup();
        (sharing.into_iter().take(added).map(|(_, node)| node)).collect()
    }

    /// The `members`, and the outsiders with the most links to them.
    fn widen(&mut self, members: &[Node], joiners_degree: impl Fn(Node) -> Option<u32>) -> Pool {
        let added = added_per_round(self.most_nodes());
        let linked_twice = self.counter.count(members);
        let enough = added + members.len();
        let mut linked = Vec::new();
        let mut fewest_links = 0;
        for node in linked_twice {
            let links = self.counter.links_of(node);
            if links >= fewest_links
                && let Some(degree) = joiners_degree(node)
            {
                // Of two nodes with as many links to the members, the one with fewer links in all is the likelier.
                linked.push((Reverse(links), degree, node));
                // Hubs share most of the graph, so the list is cut down as it grows.
                if linked.len() == LISTED_OVER_NEEDED * enough {
                    keep_lowest(&mut linked, enough, |&entry| entry);
                    let kept_links = linked.iter().map(|&(Reverse(links), ..)| links);
                    fewest_links = kept_links.min().unwrap_or(fewest_links);
                }
            }
        }
        keep_lowest(&mut linked, enough, |&entry| entry);
        linked.sort_unstable();
        let nodes = linked.into_iter().map(|(.., node)| node);
        let outsiders = nodes.filter(|node| !members.contains(node)).take(added);
        Pool::peeled(
            outsiders.chain(members.to_vec()).collect(),
            &mut self.counter,
        )
    }

    /// A ring that is a few edges or nodes short of a minimum may still make a good group, with partners that bring what
    /// it lacks. `None` if the `ring` lacks nothing, or too much.
    fn completed(&self, ring: &Candidate, pool: &Pool, degrees: &[u32]) -> Option<Candidate> {
        let (graph, constraints) = (self.graph, self.constraints);
        let shortfalls = |set: &Candidate| -> Vec<u64> {
            let counts = constraints.on_edges.iter().zip(&set.counts);
            (counts.map(|(constraint, &count)| constraint.least.saturating_sub(count))).collect()
        };
        let missing_edges = shortfalls(ring).iter().sum::<u64>() as usize;
        let fewest_nodes = *constraints.sizes.start();
        if missing_edges == 0 && ring.members.len() >= fewest_nodes
            || missing_edges >= self.most_nodes()
        {
            return None;
        }
        let (kept, _) = pool.densest_piece(self.most_nodes() - missing_edges);
        let kept = Candidate::new(graph, constraints, kept);
        let mut shortfalls = shortfalls(&kept);
        let mut members = kept.members.clone();
        for link in kept.members.iter().flat_map(|&member| graph.links(member)) {
            let has_its_edges = shortfalls.iter().all(|&edges| edges == 0);
            if members.len() == self.most_nodes() || has_its_edges && members.len() >= fewest_nodes
            {
                break;
            }
            let contributions = constraints.contributions(link.kind);
            let helps = has_its_edges || contributions.iter().any(|&(at, _)| shortfalls[at] > 0);
            if helps && degrees[link.node as usize] != TAKEN && !members.contains(&link.node) {
                members.push(link.node);
                for &(at, edges) in contributions {
                    shortfalls[at] = shortfalls[at].saturating_sub(edges);
                }
            }
        }
        Some(Candidate::new(graph, constraints, members))
    }
}
