//! Visits every multilayer core: for each vector of least degrees, one for each color, the largest set that has them.
//!
//! The vectors form a lattice, which is split into boxes. The core at a box's lowest corner covers a part of the box,
//! and what is left is split again.

use std::collections::VecDeque;
use std::rc::Rc;

use crate::graph::{Color, Count, Multigraph, Node, PairList};
use crate::solve::limits::Limits;

/// Work is counted in links visited. This much takes a few seconds.
const MAX_WORK: u64 = 1_000_000_000;
/// Finding a core reads each link to count degrees, to remove nodes, and to count what is left.
const VISITS_PER_LINK: u64 = 3;
/// Setting up the tables for one core costs about as much as this many more nodes.
const SETUP_NODES: usize = 16;
/// What waits in the queue counts as work too, which bounds the memory.
const WORK_PER_WAITING_NODE: u64 = 64;
const WORK_PER_BOX: u64 = 2000;
const WORK_PER_LIMIT: u64 = 20;

/// One color's pairs as a graph of their own, whose weights are that color's edges.
pub struct Layer {
    color: Color,
    pub graph: Multigraph,
    /// The sorted nodes of the whole graph that the layer's nodes stand for.
    pub nodes: Vec<Node>,
}

pub fn layers(graph: &Multigraph) -> Vec<Layer> {
    let mut pairs_by_color = vec![Vec::new(); graph.totals().colors.len()];
    for node in graph.nodes() {
        for link in graph.links_up(node) {
            for &(color, edges) in graph.palette().counts(link.kind) {
                pairs_by_color[color as usize].push(([node, link.node], edges));
            }
        }
    }
    let mut layers = Vec::new();
    let mut positions = vec![0; graph.len()];
    for (color, pairs) in (0..).zip(pairs_by_color) {
        if pairs.is_empty() {
            continue;
        }
        let mut nodes: Vec<Node> = pairs.iter().flat_map(|&(ends, _)| ends).collect();
        nodes.sort_unstable();
        nodes.dedup();
        for (position, &node) in (0..).zip(&nodes) {
            positions[node as usize] = position;
        }
        let mut list = PairList::new(Count::Rows);
        for (ends, edges) in pairs {
            list.push(ends.map(|end| positions[end as usize]), edges, &[], None);
        }
        layers.push(Layer {
            color,
            graph: list.into_graph(nodes.len(), 0).0,
            nodes,
        });
    }
    layers
}

/// Calls `visit` with the nodes of each core and its edges of each color, perhaps more than once.
/// Returns false if work or time ran out first.
pub fn visit_cores(
    graph: &Multigraph,
    layers: Vec<Layer>,
    limits: &Limits,
    mut visit: impl FnMut(&[Node], &[u64]),
) -> bool {
    let mut queue = VecDeque::new();
    for Layer { color, nodes, .. } in layers {
        queue.push_back(DegreeBox {
            parent: Rc::new(nodes),
            least: vec![(color, 1)],
            most: Vec::new(),
            first_unlimited: color,
        });
    }
    let mut finder = CoreFinder {
        graph,
        places: vec![0; graph.len()],
        work: 0,
    };
    while let Some(next) = queue.pop_front() {
        if finder.work >= MAX_WORK || limits.time_is_up() {
            return false;
        }
        let core = finder.core(&next.parent, &next.least);
        if core.nodes.is_empty() {
            continue;
        }
        visit(&core.nodes, &core.edges);
        finder.work += WORK_PER_WAITING_NODE * core.nodes.len() as u64;
        for part in next.split(core) {
            finder.work +=
                WORK_PER_BOX + WORK_PER_LIMIT * (part.least.len() + part.most.len()) as u64;
            queue.push_back(part);
        }
    }
    true
}

struct Core {
    nodes: Vec<Node>,
    /// For each color.
    edges: Vec<u64>,
    lowest_degrees: Vec<u64>,
}

/// A box in the lattice of degree vectors, whose cores wait to be visited.
struct DegreeBox {
    /// Nodes that include every core in the box.
    parent: Rc<Vec<Node>>,
    /// The box's lowest corner: the least degree in each color. It is zero for a color that is not listed.
    least: Vec<(Color, u64)>,
    /// The highest corner, for the colors before `first_unlimited`, in order. It too is zero unless listed.
    most: Vec<(Color, u64)>,
    first_unlimited: Color,
}

impl DegreeBox {
    /// The rest of this box, as disjoint boxes, given the `core` at its lowest corner.
    ///
    /// Every vector up to the core's lowest degrees has that same core. Any other exceeds them in some first
    /// color, and there is one box for each such color. It keeps the whole range of the earlier colors up to
    /// those degrees, because a smaller core can have lower degrees in them than this one has.
    fn split(&self, core: Core) -> Vec<Self> {
        let parent = Rc::new(core.nodes);
        let unlimited =
            (self.first_unlimited..core.edges.len() as Color).map(|color| (color, u64::MAX));
        let mut earlier_limits = Vec::new();
        let mut boxes = Vec::new();
        for (color, limit) in self.most.iter().copied().chain(unlimited) {
            let degree = core.lowest_degrees[color as usize];
            if degree < limit && core.edges[color as usize] > 0 {
                let mut least = self.least.clone();
                least.retain(|&(other, _)| other != color);
                least.push((color, degree + 1));
                let mut most = earlier_limits.clone();
                most.extend(self.most.iter().filter(|&&(other, _)| other >= color));
                let first_unlimited = self.first_unlimited.max(color);
                boxes.push(Self {
                    parent: parent.clone(),
                    least,
                    most,
                    first_unlimited,
                });
            }
            if degree > 0 {
                earlier_limits.push((color, limit.min(degree)));
            }
        }
        boxes
    }
}

struct CoreFinder<'a> {
    graph: &'a Multigraph,
    /// The position of each node in the set being peeled, plus one. Zero for the others.
    places: Vec<u32>,
    work: u64,
}

impl CoreFinder<'_> {
    /// The largest subset of `nodes` with the `least` degrees.
    fn core(&mut self, nodes: &[Node], least: &[(Color, u64)]) -> Core {
        for (place, &node) in (1..).zip(nodes) {
            self.places[node as usize] = place;
            self.work += VISITS_PER_LINK * self.graph.links(node).len() as u64 + least.len() as u64;
        }
        self.remove_nodes_under(nodes, least);
        let core = self.measure(
            nodes
                .iter()
                .copied()
                .filter(|&node| self.holds(node))
                .collect(),
        );
        self.work += ((core.nodes.len() + least.len() + SETUP_NODES) * core.edges.len()) as u64;
        for &node in &core.nodes {
            self.places[node as usize] = 0;
        }
        core
    }

    fn holds(&self, node: Node) -> bool {
        self.places[node as usize] > 0
    }

    fn remove_nodes_under(&mut self, nodes: &[Node], least: &[(Color, u64)]) {
        let graph = self.graph;
        // Each node has a row of degrees, with a column for each color in `least`.
        let mut columns = vec![None; graph.totals().colors.len()];
        for (column, &(color, _)) in least.iter().enumerate() {
            columns[color as usize] = Some(column);
        }
        let mut degrees = vec![0; nodes.len() * least.len()];
        for (&node, row) in nodes.iter().zip(degrees.chunks_mut(least.len())) {
            for link in graph.links(node).filter(|link| self.holds(link.node)) {
                for &(color, edges) in graph.palette().counts(link.kind) {
                    if let Some(column) = columns[color as usize] {
                        row[column] += edges;
                    }
                }
            }
        }

        let is_under = |row: &[u64]| {
            row.iter()
                .zip(least)
                .any(|(&degree, &(_, least))| degree < least)
        };
        let mut leaving = Vec::new();
        for (&node, row) in nodes.iter().zip(degrees.chunks(least.len())) {
            if is_under(row) {
                self.places[node as usize] = 0;
                leaving.push(node);
            }
        }
        while let Some(node) = leaving.pop() {
            for link in graph.links(node) {
                let Some(position) = self.places[link.node as usize].checked_sub(1) else {
                    continue;
                };
                let row = &mut degrees[position as usize * least.len()..][..least.len()];
                for &(color, edges) in graph.palette().counts(link.kind) {
                    if let Some(column) = columns[color as usize] {
                        row[column] -= edges;
                    }
                }
                if is_under(row) {
                    self.places[link.node as usize] = 0;
                    leaving.push(link.node);
                }
            }
        }
    }

    fn measure(&self, nodes: Vec<Node>) -> Core {
        let colors = self.graph.totals().colors.len();
        let mut degree_sums = vec![0; colors];
        let mut lowest_degrees = vec![u64::MAX; colors];
        let mut degrees = vec![0; colors];
        for &node in &nodes {
            for link in self.graph.links(node).filter(|link| self.holds(link.node)) {
                for &(color, edges) in self.graph.palette().counts(link.kind) {
                    degrees[color as usize] += edges;
                }
            }
            for color in 0..colors {
                degree_sums[color] += degrees[color];
                lowest_degrees[color] = lowest_degrees[color].min(degrees[color]);
                degrees[color] = 0;
            }
        }
        let edges = degree_sums.into_iter().map(|sum| sum / 2).collect();
        Core {
            nodes,
            edges,
            lowest_degrees,
        }
    }
}
