//! The ring of one center. The folder's opening comment has the steps.

use std::cmp::Reverse;
use std::ops::RangeInclusive;

use super::counter::LinkCounter;
use super::pool::Pool;
use crate::graph::{Multigraph, Node, prefetch};
use crate::solve::candidate::Candidate;
use crate::solve::constraints::Constraints;
use crate::solve::limits::{LeftOut, Limits};
use crate::sort::sort_key;

/// A round adds as many nodes as a ring may have, within these limits: a tiny ring needs some to choose from, and
/// peeling a pool costs the square of its size. Of a group that outgrows the rounds, growth adds the rest.
const ADDED_NODES: RangeInclusive<usize> = 16..=64;
/// A clique or a complete bipartite ring is whole after one round, and a thin one after two or three.
const MOST_ROUNDS: usize = 4;
/// In a graph with no rings, at most this many nodes pass for sharing partners with a center, and usually one or two.
/// A lower figure is faster, and misses thin rings.
const CHANCE_STRANGERS: f64 = 32.0;
/// The same for the center's own partners, which share a partner with the center for each triangle.
const CHANCE_PARTNERS: f64 = 1.0;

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
        let paths = self.keep_affordable(&mut partners);
        let strangers = self.counter.count(&partners);

        // If links were placed at random, a node would end each path with a chance in proportion to its degree.
        let expected_per_link = paths as f64 / (2 * graph.totals().pairs) as f64;
        let mut sharing = Vec::new();
        for (nodes, by_chance) in [
            (&strangers, CHANCE_STRANGERS / graph.len() as f64),
            (&partners, CHANCE_PARTNERS / partners.len() as f64),
        ] {
            let least_surprise = -by_chance.ln();
            for &node in nodes {
                let shared = f64::from(self.counter.links_of(node));
                if let Some(degree) = joiners_degree(node)
                    && let expected = expected_per_link * f64::from(degree)
                    && shared > expected
                    && let surprise = surprise(shared, expected)
                    && surprise >= least_surprise
                {
                    sharing.push((Reverse(sort_key(surprise)), node));
                }
            }
        }
        self.best_few(sharing)
    }

    /// Drops the partners with the most links, if there are too many paths through all. Returns the paths that remain.
    fn keep_affordable(&self, partners: &mut Vec<Node>) -> usize {
        let paths_through = |partner: &Node| self.graph.links(*partner).len();
        let affordable = self.limits.thresholds.paths_per_partner * partners.len();
        let mut paths: usize = partners.iter().map(paths_through).sum();
        if paths > affordable {
            self.limits.leave_out(LeftOut::SharedPartners);
            partners.sort_by_key(paths_through);
            while let Some(dropped) = partners.pop_if(|_| paths > affordable) {
                paths -= paths_through(&dropped);
            }
        }
        paths
    }

    /// The `members`, and the outsiders with the most links to them.
    fn widen(&mut self, members: &[Node], joiners_degree: impl Fn(Node) -> Option<u32>) -> Pool {
        let mut linked = Vec::new();
        for node in self.counter.count(members) {
            if let Some(degree) = joiners_degree(node)
                && !members.contains(&node)
            {
                // Of two nodes with as many links to the members, the one with fewer links in all is the likelier.
                linked.push(((Reverse(self.counter.links_of(node)), degree), node));
            }
        }
        let nodes = [members, &self.best_few(linked)].concat();
        Pool::peeled(nodes, &mut self.counter)
    }

    /// The distinct nodes with the lowest keys, as many as one round adds.
    fn best_few<Key: Ord>(&self, mut keyed: Vec<(Key, Node)>) -> Vec<Node> {
        keyed.sort_unstable();
        keyed.dedup();
        keyed.truncate(
            self.most_nodes()
                .clamp(*ADDED_NODES.start(), *ADDED_NODES.end()),
        );
        keyed.into_iter().map(|(_, node)| node).collect()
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

/// A Poisson count with the mean `expected` reaches `count` with a chance of at most `exp(-surprise)` (Chernoff's bound).
fn surprise(count: f64, expected: f64) -> f64 {
    count * (count / expected).ln() - count + expected
}
