//! The multilayer densest subgraph, by multilayer core decomposition (Galimberti, Bonchi and Gullo, 2017).
//!
//! A set scores the best, over choices of colors, of its least density in a chosen color times the number
//! of chosen colors to the power of beta. The best core scores at least 1 / (2 L^beta) of the optimum, for L
//! colors. Peeling each color alone already secures that, so it holds even if the lattice is cut short.

use std::collections::VecDeque;
use std::rc::Rc;

use super::col_approx::densest_prefix;
use super::peel::peel;
use super::{Answer, Deadline};
use crate::graph::{Color, Count, Multigraph, Node, PairList};

/// The links that the walk through the lattice may visit.
const MAX_WORK: u64 = 1_000_000_000;
/// What waits in the queue counts as work too, which bounds the memory.
const WORK_PER_WAITING_NODE: u64 = 64;
const WORK_PER_BOX: u64 = 2000;
const WORK_PER_LIMIT: u64 = 20;

#[derive(Clone, Debug)]
pub struct Layers {
    pub score: f64,
    /// The colors that give the score, densest first.
    pub colors: Vec<usize>,
    /// False if the limit on work or time left cores unvisited.
    pub complete: bool,
}

/// The score of `nodes` nodes with these edges of each color.
pub fn score(edges: &[u64], nodes: u64, beta: f64) -> Layers {
    let mut colors: Vec<usize> = (0..edges.len()).filter(|&color| edges[color] > 0).collect();
    colors.sort_by_key(|&color| std::cmp::Reverse(edges[color]));
    let scores = (1..).zip(&colors).map(|(chosen, &color)| {
        (
            edges[color] as f64 / nodes as f64 * f64::from(chosen).powf(beta),
            chosen,
        )
    });
    let (score, chosen) = scores
        .max_by(|a, b| a.0.total_cmp(&b.0))
        .unwrap_or((0.0, 0));
    colors.truncate(chosen as usize);
    Layers {
        score,
        colors,
        complete: true,
    }
}

/// One color's pairs as a graph of their own, whose weights are that color's edges.
pub struct Layer {
    color: usize,
    graph: Multigraph,
    /// The sorted nodes of the whole graph that the layer's nodes stand for.
    nodes: Vec<Node>,
}

pub fn layers(graph: &Multigraph) -> Vec<Layer> {
    let mut pairs = vec![Vec::new(); graph.totals().colors.len()];
    for node in graph.nodes() {
        for link in graph.links_up(node) {
            for &(color, edges) in graph.palette().counts(link.kind) {
                pairs[color as usize].push(([node, link.node], edges));
            }
        }
    }
    let mut positions = vec![0; graph.len()];
    let layer = |(color, pairs): (usize, Vec<([Node; 2], u64)>)| {
        let mut nodes: Vec<Node> = pairs.iter().flat_map(|&(ends, _)| ends).collect();
        nodes.sort_unstable();
        nodes.dedup();
        (0..)
            .zip(&nodes)
            .for_each(|(position, &node)| positions[node as usize] = position);
        let mut list = PairList::new(Count::Rows);
        pairs.into_iter().for_each(|(ends, edges)| {
            list.push(ends.map(|end| positions[end as usize]), edges, &[], None)
        });
        Layer {
            color,
            graph: list.into_graph(nodes.len(), 0).0,
            nodes,
        }
    };
    pairs
        .into_iter()
        .enumerate()
        .filter(|(_, pairs)| !pairs.is_empty())
        .map(layer)
        .collect()
}

/// A box in the lattice of degree vectors, whose cores wait to be visited.
struct Visit {
    /// Nodes that include every core in the box.
    parent: Rc<Vec<Node>>,
    /// The box's lowest corner: the least degree in each color. It is zero for a color that is not listed.
    least: Vec<(Color, u64)>,
    /// The highest corner, for the colors before `first_unlimited`, in order. It too is zero unless listed.
    most: Vec<(Color, u64)>,
    first_unlimited: Color,
}

impl Visit {
    /// The rest of this box, as disjoint boxes, given the `core` at its lowest corner.
    ///
    /// Every vector up to the core's `lowest` degrees has that same core. Any other exceeds them in some first
    /// color, and there is one box for each such color. It keeps the whole range of the earlier colors up to
    /// `lowest`, because a smaller core can have lower degrees in those than this one has.
    fn split(&self, core: Vec<Node>, edges: &[u64], lowest: &[u64]) -> Vec<Self> {
        let parent = Rc::new(core);
        let unlimited = (self.first_unlimited..edges.len() as Color).map(|color| (color, u64::MAX));
        let mut earlier_limits = Vec::new();
        let mut boxes = Vec::new();
        for (color, limit) in self.most.iter().copied().chain(unlimited) {
            let degree = lowest[color as usize];
            if degree < limit && edges[color as usize] > 0 {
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

struct Lattice<'a> {
    graph: &'a Multigraph,
    /// The position of each node in the set being peeled, plus one. Zero for the others.
    places: Vec<u32>,
    work: u64,
}

impl Lattice<'_> {
    /// The largest subset of `nodes` with the `least` degrees, its edges of each color, and its lowest
    /// degree in each color.
    fn core(&mut self, nodes: &[Node], least: &[(Color, u64)]) -> (Vec<Node>, Vec<u64>, Vec<u64>) {
        let (graph, colors) = (self.graph, self.graph.totals().colors.len());
        (1..)
            .zip(nodes)
            .for_each(|(place, &node)| self.places[node as usize] = place);
        let column = |color: Color| least.iter().position(|&(wanted, _)| wanted == color);
        let columns: Vec<Option<usize>> = (0..colors as Color).map(column).collect();
        let mut degrees = vec![0; nodes.len() * least.len()];
        for (&node, degrees) in nodes.iter().zip(degrees.chunks_mut(least.len())) {
            self.work += 3 * graph.links(node).len() as u64 + least.len() as u64;
            for link in graph
                .links(node)
                .filter(|link| self.places[link.node as usize] > 0)
            {
                for &(color, edges) in graph.palette().counts(link.kind) {
                    columns[color as usize].inspect(|&column| degrees[column] += edges);
                }
            }
        }
        let is_short = |degrees: &[u64]| {
            degrees
                .iter()
                .zip(least)
                .any(|(&degree, &(_, least))| degree < least)
        };
        let short = nodes
            .iter()
            .zip(degrees.chunks(least.len()))
            .filter(|(_, degrees)| is_short(degrees));
        let mut leaving: Vec<Node> = short.map(|(&node, _)| node).collect();
        leaving
            .iter()
            .for_each(|&node| self.places[node as usize] = 0);
        while let Some(node) = leaving.pop() {
            for link in graph.links(node) {
                let Some(place) = self.places[link.node as usize].checked_sub(1) else {
                    continue;
                };
                let degrees = &mut degrees[place as usize * least.len()..][..least.len()];
                for &(color, edges) in graph.palette().counts(link.kind) {
                    columns[color as usize].inspect(|&column| degrees[column] -= edges);
                }
                if is_short(degrees) {
                    self.places[link.node as usize] = 0;
                    leaving.push(link.node);
                }
            }
        }

        let core: Vec<Node> = nodes
            .iter()
            .copied()
            .filter(|&node| self.places[node as usize] > 0)
            .collect();
        let (mut edges, mut lowest, mut own) =
            (vec![0; colors], vec![u64::MAX; colors], vec![0; colors]);
        for &node in &core {
            for link in graph
                .links(node)
                .filter(|link| self.places[link.node as usize] > 0)
            {
                graph
                    .palette()
                    .counts(link.kind)
                    .iter()
                    .for_each(|&(color, edges)| own[color as usize] += edges);
            }
            for color in 0..colors {
                edges[color] += own[color];
                lowest[color] = lowest[color].min(std::mem::take(&mut own[color]));
            }
        }
        self.work += ((core.len() + least.len() + 16) * colors) as u64;
        core.iter().for_each(|&node| self.places[node as usize] = 0);
        (
            core,
            edges.into_iter().map(|ends| ends / 2).collect(),
            lowest,
        )
    }
}

/// Calls `visit` with the nodes of each core and its edges of each color, perhaps more than once.
/// Returns false if work or time ran out first.
pub fn visit_cores(
    graph: &Multigraph,
    layers: Vec<Layer>,
    deadline: &Deadline,
    mut visit: impl FnMut(&[Node], &[u64]),
) -> bool {
    let mut queue = VecDeque::new();
    for layer in layers {
        let color = layer.color as Color;
        let parent = Rc::new(layer.nodes);
        queue.push_back(Visit {
            parent,
            least: vec![(color, 1)],
            most: Vec::new(),
            first_unlimited: color,
        });
    }
    let mut lattice = Lattice {
        graph,
        places: vec![0; graph.len()],
        work: 0,
    };
    while let Some(next) = queue.pop_front() {
        if lattice.work >= MAX_WORK || deadline.passed() {
            return false;
        }
        let (core, edges, lowest) = lattice.core(&next.parent, &next.least);
        if core.is_empty() {
            continue;
        }
        visit(&core, &edges);
        lattice.work += WORK_PER_WAITING_NODE * core.len() as u64;
        for part in next.split(core, &edges, &lowest) {
            lattice.work +=
                WORK_PER_BOX + WORK_PER_LIMIT * (part.least.len() + part.most.len()) as u64;
            queue.push_back(part);
        }
    }
    true
}

pub fn multilayer(graph: &Multigraph, beta: f64, deadline: &Deadline) -> Answer {
    let mut best: Vec<Node> = graph.nodes().collect();
    let mut best_score = score(&graph.totals().colors, graph.len() as u64, beta).score;
    let mut offer = |members: &[Node], edges: &[u64]| {
        let score = score(edges, members.len() as u64, beta).score;
        if score > best_score {
            (best, best_score) = (members.to_vec(), score);
        }
    };
    let layers = layers(graph);
    for layer in &layers {
        let peeling = peel(&layer.graph);
        let densest = &peeling.ranking.nodes[..densest_prefix(&peeling, 1)];
        let members: Vec<Node> = densest
            .iter()
            .map(|&node| layer.nodes[node as usize])
            .collect();
        offer(&members, &graph.tally(&members).colors);
    }
    let complete = visit_cores(graph, layers, deadline, offer);
    let answer = Answer::new(graph, best);
    let layers = Layers {
        complete,
        ..score(&answer.tally.colors, answer.tally.nodes, beta)
    };
    Answer {
        layers: Some(layers),
        ..answer
    }
}
