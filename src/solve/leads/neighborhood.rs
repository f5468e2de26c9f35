//! The nodes nearest to a seed.
//!
//! Nearness is personalized PageRank, by local pushes (Andersen, Chung and Lang, 2006), over the node's degree. So a
//! node that deals mostly with the seed's circle is nearer than a hub that deals with everyone.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

use foldhash::{HashMap, HashMapExt, HashSet};

use crate::graph::{Links, Multigraph, Node, Tally, prefetch};
use crate::sort::sort_key;

/// The chance that the walk returns to the seed at each step. At 0.3 it mostly stays within three steps.
const RESTART: f64 = 0.3;
/// Added to each degree, in mean edges, so that a node with a single pair is not the nearest for that alone.
const EXTRA_DEGREE: f64 = 5.0;
/// A node is pushed while it holds more for each link than one over this many times the reach.
/// That limits the work for each seed, whatever the graph.
const PRECISION: f64 = 100.0;

/// At the default reach. Room for these saves growing the table.
const USUAL_NODES_REACHED: usize = 7000;

/// Searching a hub's links for one node costs about as much as putting this many of its links in the queue.
const LINKS_PER_SEARCHED_NODE: usize = 2;

struct Mass {
    settled: f64,
    waiting: f64,
    /// The node is pushed once this much waits.
    least: f64,
}

/// What finding a neighborhood needs of a graph, which may be a stored one.
pub trait LinkSource {
    fn links(&self, node: Node) -> Links<'_>;
    fn link_count(&self, node: Node) -> usize;
    fn degrees(&self) -> &[u64];
    fn totals(&self) -> &Tally;
    /// Prepares for a step from this `node`, and then for one from the `next`.
    fn prefetch_step(&self, _node: Node, _next: Option<Node>) {}
}

impl LinkSource for Multigraph {
    #[inline(always)]
    fn links(&self, node: Node) -> Links<'_> {
        self.links(node)
    }

    fn link_count(&self, node: Node) -> usize {
        self.links(node).len()
    }

    fn degrees(&self) -> &[u64] {
        self.degrees()
    }

    fn totals(&self) -> &Tally {
        self.totals()
    }

    fn prefetch_step(&self, node: Node, next: Option<Node>) {
        for link in self.links(node) {
            self.prefetch_span(link.node);
        }
        if let Some(next) = next {
            self.prefetch_links(next);
        }
    }
}

/// Where a walk from a seed spends its time.
pub struct RandomWalk {
    seed: Node,
    reach: usize,
    masses: HashMap<Node, Mass>,
}

impl RandomWalk {
    pub fn new(graph: &impl LinkSource, seed: Node, reach: usize) -> Self {
        let masses = page_rank(graph, seed, 1.0 / (PRECISION * reach as f64));
        Self {
            seed,
            reach,
            masses,
        }
    }

    /// The seed and its nearest nodes, `reach` in all if its component has that many. They are sorted, and connected.
    pub fn nearest(self, graph: &impl LinkSource) -> Vec<Node> {
        let Self {
            seed,
            reach,
            masses,
        } = self;
        let extra_degree = EXTRA_DEGREE * graph.totals().mean_edge_weight();
        let nearness = |node: Node| {
            let rank = masses
                .get(&node)
                .map_or(0.0, |mass| mass.settled + RESTART * mass.waiting);
            sort_key(rank / (graph.degrees()[node as usize] as f64 + extra_degree))
        };

        // Always the nearest node that has a link to those taken. Among equals, the one that was seen first.
        let mut nodes = Vec::new();
        let mut seen = HashSet::from_iter([seed]);
        let mut queue = BinaryHeap::from([(0, Reverse(0), seed)]);
        while let Some((_, _, node)) = queue.pop() {
            nodes.push(node);
            if nodes.len() == reach {
                break;
            }
            let partners = partners_worth_seeing(graph, node, &masses, reach);
            for &partner in &partners {
                prefetch(graph.degrees(), partner as usize);
            }
            for partner in partners {
                if seen.insert(partner) {
                    queue.push((nearness(partner), Reverse(seen.len()), partner));
                }
            }
        }
        nodes.sort_unstable();
        nodes
    }
}

pub fn neighborhood(graph: &Multigraph, seed: Node, reach: usize) -> Vec<Node> {
    RandomWalk::new(graph, seed, reach).nearest(graph)
}

/// The partners of a `node` that could be among the `reach` nearest, in order.
///
/// Those that the walk never reached tie for the last place, where the first seen wins. So of a hub's partners, only
/// the reached ones and the first few matter, and the cost does not follow the hub's degree.
fn partners_worth_seeing(
    graph: &impl LinkSource,
    node: Node,
    masses: &HashMap<Node, Mass>,
    reach: usize,
) -> Vec<Node> {
    let all = graph.links(node).map(|link| link.node);
    if all.len() <= LINKS_PER_SEARCHED_NODE * masses.len() {
        return all.collect();
    }
    let mut reached: Vec<Node> = masses.keys().copied().collect();
    reached.sort_unstable();
    let mut partners: Vec<Node> = all.take(reach).collect();
    graph
        .links(node)
        .among(&reached, |link| partners.push(reached[link.node as usize]));
    partners.sort_unstable();
    partners.dedup();
    partners
}

fn page_rank(graph: &impl LinkSource, seed: Node, least_per_link: f64) -> HashMap<Node, Mass> {
    let new_mass = |node: Node| Mass {
        settled: 0.0,
        waiting: 0.0,
        least: least_per_link * graph.link_count(node) as f64,
    };
    let mut masses = HashMap::with_capacity(USUAL_NODES_REACHED.min(graph.degrees().len()));
    masses.entry(seed).or_insert(new_mass(seed)).waiting = 1.0;
    let mut queue = VecDeque::from([seed]);
    while let Some(node) = queue.pop_front() {
        graph.prefetch_step(node, queue.front().copied());
        let mass = masses.entry(node).or_insert_with(|| new_mass(node));
        let waiting = std::mem::take(&mut mass.waiting);
        mass.settled += RESTART * waiting;
        let per_weight = (1.0 - RESTART) * waiting / graph.degrees()[node as usize].max(1) as f64;
        for link in graph.links(node) {
            let other = masses
                .entry(link.node)
                .or_insert_with(|| new_mass(link.node));
            let was_queued = other.waiting >= other.least;
            other.waiting += per_weight * link.weight as f64;
            if !was_queued && other.waiting >= other.least {
                queue.push_back(link.node);
            }
        }
    }
    masses
}
