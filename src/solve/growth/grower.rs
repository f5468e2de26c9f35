//! Greedy growth of a set, one node at a time.

use super::frontier::Frontier;
use crate::graph::{Multigraph, Node, mix, prefetch};
use crate::solve::candidate::{Candidate, merit};
use crate::solve::constraints::Constraints;

/// Growth ends once the set has twice the nodes of its best prefix, and this many more.
const PATIENCE_NODES: usize = 16;
/// The most that a guide and chance add to a node's pull, as shares of a mean edge. They mostly break ties.
const GUIDE_SHARE: f64 = 0.4;
const NOISE_SHARE: f64 = 0.5;
/// A link that goes through the heap costs about this many of the flips that tabu search counts its work in. Most links of
/// a hub do not, and are done several times as fast.
const WORK_PER_LINK: u64 = 18;
const WORK_PER_NODE: u64 = 100;
/// In a large graph each link misses the cache, so this many are fetched ahead.
const PREFETCHED_LINKS: usize = 12;

/// How much each node is preferred among those of equal pull, from 0 to 1.
pub type Guide = Vec<f32>;

/// What steers one growth.
#[derive(Clone, Copy)]
pub struct Steering<'a> {
    /// What the prices add to the weight of each kind of pair.
    pub bonus: &'a [f64],
    pub guide: &'a [f32],
    /// Seeds the noise, if there is to be any.
    pub noise: Option<u64>,
}

#[derive(Clone, Copy, Default, PartialEq)]
enum Place {
    #[default]
    Far,
    /// It has a link into the set.
    Near,
    Inside,
    /// It belongs to an earlier group.
    Taken,
}

/// What a growth knows of one node. It is small, so that more nodes stay in the cache.
#[derive(Clone, Copy, Default)]
struct Cell {
    place: Place,
    /// The value of the node's links into the set. It only ranks nodes, so a short float will do.
    pull: f32,
}

pub struct Grower<'a> {
    graph: &'a Multigraph,
    constraints: &'a Constraints,
    mean_edge_weight: f64,
    cells: Vec<Cell>,
    /// The nodes whose cells the next growth must clear.
    touched: Vec<Node>,
    frontier: Frontier,
    /// In the order of joining.
    members: Vec<Node>,
    weight: u64,
    counts: Vec<u64>,
    work: u64,
}

impl<'a> Grower<'a> {
    pub fn new(graph: &'a Multigraph, constraints: &'a Constraints) -> Self {
        Self {
            graph,
            constraints,
            mean_edge_weight: graph.totals().mean_edge_weight(),
            cells: vec![Cell::default(); graph.len()],
            touched: Vec::new(),
            frontier: Frontier::new(),
            members: Vec::new(),
            weight: 0,
            counts: vec![0; constraints.on_edges.len()],
            work: 0,
        }
    }

    pub fn work(&self) -> u64 {
        self.work + WORK_PER_LINK * self.frontier.popped
    }

    pub fn is_taken(&self, node: Node) -> bool {
        self.cells[node as usize].place == Place::Taken
    }

    /// No later set holds these nodes.
    pub fn take(&mut self, nodes: &[Node]) {
        self.clear();
        for &node in nodes {
            self.cells[node as usize].place = Place::Taken;
        }
    }

    /// The first set of most merit on the way from `first` to `most` nodes. It is connected if `first` is.
    pub fn grow(&mut self, first: &[Node], most: usize, steering: Steering) -> Candidate {
        self.restart(first, steering);
        let mut best_merit = self.merit();
        let mut best_nodes = self.members.len();
        let mut last_tie = best_nodes;
        let mut best_weight = self.weight;
        let mut best_counts = self.counts.clone();
        while self.members.len() < most.min(2 * last_tie + PATIENCE_NODES)
            && let Some(node) = self.strongest(steering)
        {
            self.add(node, steering);
            let merit = self.merit();
            if merit >= best_merit {
                last_tie = self.members.len();
            }
            if merit > best_merit {
                best_merit = merit;
                best_nodes = self.members.len();
                best_weight = self.weight;
                best_counts.copy_from_slice(&self.counts);
            }
        }
        let mut members = self.members[..best_nodes].to_vec();
        members.sort_unstable();
        Candidate {
            members,
            weight: best_weight,
            counts: best_counts,
        }
    }

    /// Up to `count` outside nodes that the set might trade for, the likeliest first.
    ///
    /// The first `grown` of them are added as if to grow it, so that nodes some steps away are among the rest.
    pub fn surroundings(
        &mut self,
        members: &[Node],
        grown: usize,
        count: usize,
        steering: Steering,
    ) -> Vec<Node> {
        self.restart(members, steering);
        let mut around = Vec::new();
        while around.len() < count
            && let Some(node) = self.strongest(steering)
        {
            if around.len() < grown || self.frontier.has_under(count - around.len()) {
                self.add(node, steering);
            } else {
                self.cells[node as usize].place = Place::Inside;
            }
            around.push(node);
        }
        around
    }

    fn clear(&mut self) {
        for node in self.touched.drain(..) {
            self.cells[node as usize] = Cell::default();
        }
        self.frontier.clear();
        self.members.clear();
        self.weight = 0;
        self.counts.fill(0);
    }

    fn restart(&mut self, members: &[Node], steering: Steering) {
        self.clear();
        for &node in members {
            self.touched.push(node);
            self.add(node, steering);
        }
    }

    fn merit(&self) -> f64 {
        merit(
            self.constraints,
            self.members.len(),
            self.weight,
            &self.counts,
        )
    }

    fn add(&mut self, node: Node, steering: Steering) {
        self.cells[node as usize].place = Place::Inside;
        self.members.push(node);
        let links = self.graph.links(node);
        self.work += WORK_PER_NODE + WORK_PER_LINK * links.len() as u64 + self.counts.len() as u64;
        let prefetched = if self.graph.is_large() {
            links.len()
        } else {
            0
        };
        let mut later = self.graph.links(node).take(prefetched);
        for link in later.by_ref().take(PREFETCHED_LINKS) {
            self.prefetch(link.node, steering);
        }
        let mut touched = self.touched.len();
        self.touched.resize(touched + links.len(), 0);
        for link in links {
            if let Some(link) = later.next() {
                self.prefetch(link.node, steering);
            }
            let cell = &mut self.cells[link.node as usize];
            match cell.place {
                Place::Far | Place::Near => {}
                Place::Taken => continue,
                Place::Inside => {
                    self.weight += link.weight;
                    for &(constraint, edges) in self.constraints.contributions(link.kind) {
                        self.counts[constraint] += edges;
                    }
                    continue;
                }
            }
            // Every node is written down, and kept only by moving on, since a branch would often be mispredicted.
            self.touched[touched] = link.node;
            touched += usize::from(cell.place == Place::Far);
            cell.place = Place::Near;
            cell.pull += (link.weight as f64 + steering.bonus[link.kind as usize]) as f32;
            let strength = steering.strengths(&self.cells, self.mean_edge_weight);
            self.frontier.offer(link.node, strength);
        }
        self.touched.truncate(touched);
    }

    #[inline]
    fn prefetch(&self, node: Node, steering: Steering) {
        prefetch(&self.cells, node as usize);
        prefetch(steering.guide, node as usize);
    }

    fn strongest(&mut self, steering: Steering) -> Option<Node> {
        let strength = steering.strengths(&self.cells, self.mean_edge_weight);
        self.frontier.pop(&self.touched, strength)
    }
}

impl Steering<'_> {
    /// Gives a near node's strength: its pull, and a head start from the guide and from chance.
    #[inline]
    fn strengths(self, cells: &[Cell], mean_edge_weight: f64) -> impl Fn(Node) -> Option<f64> {
        move |node| {
            let Cell { place, pull } = cells[node as usize];
            let mut share = GUIDE_SHARE * f64::from(self.guide[node as usize]);
            if let Some(seed) = self.noise {
                share += NOISE_SHARE * mix(seed ^ u64::from(node)) as f64 / u64::MAX as f64;
            }
            (place == Place::Near).then(|| f64::from(pull) + share * mean_edge_weight)
        }
    }
}
