//! The multilayer densest subgraph, by multilayer core decomposition (Galimberti, Bonchi and Gullo, 2017).
//!
//! A set scores the best, over choices of colors, of its least density in a chosen color times the number
//! of chosen colors to the power of beta. The best core scores at least 1 / (2 L^beta) of the optimum, for L
//! colors. Peeling each color alone already secures that, so it holds even if the lattice is cut short.

use super::col_approx::densest_prefix;
use super::peel::peel;
use super::{Answer, Deadline};
use crate::graph::{Color, Count, Multigraph, Node, PairList};

/// The links that the walk through the lattice may visit. A waiting core counts too, which bounds the memory.
const MAX_WORK: u64 = 1_000_000_000;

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
    let scores = (1..)
        .zip(&colors)
        .map(|(chosen, &color)| (edges[color] as f64 / nodes as f64 * f64::from(chosen).powf(beta), chosen));
    let (score, chosen) = scores.max_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or((0.0, 0));
    colors.truncate(chosen as usize);
    Layers { score, colors, complete: true }
}

/// One color's pairs as a graph of their own, whose weights are that color's edges.
struct Layer {
    color: usize,
    graph: Multigraph,
    /// The sorted nodes of the whole graph that the layer's nodes stand for.
    nodes: Vec<Node>,
}

fn layers(graph: &Multigraph) -> Vec<Layer> {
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
        (0..).zip(&nodes).for_each(|(position, &node)| positions[node as usize] = position);
        let mut list = PairList::new(Count::Rows);
        pairs
            .into_iter()
            .for_each(|(ends, edges)| list.push(ends.map(|end| positions[end as usize]), edges, &[], None));
        Layer { color, graph: list.into_graph(nodes.len(), 0).0, nodes }
    };
    pairs.into_iter().enumerate().filter(|(_, pairs)| !pairs.is_empty()).map(layer).collect()
}

/// A core waiting to be visited: the nodes of its parent, and the least degree in each color.
struct Visit {
    parent: std::rc::Rc<Vec<Node>>,
    least: Vec<(Color, u64)>,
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
        (1..).zip(nodes).for_each(|(place, &node)| self.places[node as usize] = place);
        let column = |color: Color| least.iter().position(|&(wanted, _)| wanted == color);
        let columns: Vec<Option<usize>> = (0..colors as Color).map(column).collect();
        let mut degrees = vec![0; nodes.len() * least.len()];
        for (&node, degrees) in nodes.iter().zip(degrees.chunks_mut(least.len())) {
            self.work += 3 * graph.links(node).len() as u64 + least.len() as u64;
            for link in graph.links(node).filter(|link| self.places[link.node as usize] > 0) {
                for &(color, edges) in graph.palette().counts(link.kind) {
                    columns[color as usize].inspect(|&column| degrees[column] += edges);
                }
            }
        }
        let is_short = |degrees: &[u64]| degrees.iter().zip(least).any(|(&degree, &(_, least))| degree < least);
        let short = nodes.iter().zip(degrees.chunks(least.len())).filter(|(_, degrees)| is_short(degrees));
        let mut leaving: Vec<Node> = short.map(|(&node, _)| node).collect();
        leaving.iter().for_each(|&node| self.places[node as usize] = 0);
        while let Some(node) = leaving.pop() {
            for link in graph.links(node) {
                let Some(place) = self.places[link.node as usize].checked_sub(1) else { continue };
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

        let core: Vec<Node> = nodes.iter().copied().filter(|&node| self.places[node as usize] > 0).collect();
        let (mut edges, mut lowest, mut own) = (vec![0; colors], vec![u64::MAX; colors], vec![0; colors]);
        for &node in &core {
            for link in graph.links(node).filter(|link| self.places[link.node as usize] > 0) {
                graph.palette().counts(link.kind).iter().for_each(|&(color, edges)| own[color as usize] += edges);
            }
            for color in 0..colors {
                edges[color] += own[color];
                lowest[color] = lowest[color].min(std::mem::take(&mut own[color]));
            }
        }
        self.work += ((core.len() + least.len() + 16) * colors) as u64;
        core.iter().for_each(|&node| self.places[node as usize] = 0);
        (core, edges.into_iter().map(|ends| ends / 2).collect(), lowest)
    }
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
    let mut queue = std::collections::VecDeque::new();
    for layer in layers(graph) {
        let peeling = peel(&layer.graph);
        let densest = &peeling.ranking.nodes[..densest_prefix(&peeling, 1)];
        let members: Vec<Node> = densest.iter().map(|&node| layer.nodes[node as usize]).collect();
        offer(&members, &graph.tally(&members).colors);
        queue.push_back(Visit { parent: layer.nodes.into(), least: vec![(layer.color as Color, 1)] });
    }

    // Each vector of degrees is reached once, by raising the colors in order.
    let mut lattice = Lattice { graph, places: vec![0; graph.len()], work: 0 };
    while !queue.is_empty() && lattice.work < MAX_WORK && !deadline.passed() {
        let Some(Visit { parent, least }) = queue.pop_front() else { break };
        let (core, edges, lowest) = lattice.core(&parent, &least);
        let Some(&(last, _)) = least.last().filter(|_| !core.is_empty()) else { continue };
        offer(&core, &edges);
        lattice.work += 64 * core.len() as u64;
        let parent = std::rc::Rc::new(core);
        for color in (last..edges.len() as Color).filter(|&color| edges[color as usize] > 0) {
            // The core stays the same up to its lowest degree, so the next one needs more than that.
            let mut least: Vec<_> = least.iter().copied().filter(|&(other, _)| other != color).collect();
            least.push((color, lowest[color as usize] + 1));
            lattice.work += 2000 + 20 * least.len() as u64;
            queue.push_back(Visit { parent: parent.clone(), least });
        }
    }
    let answer = Answer::new(graph, best);
    let layers = Layers { complete: queue.is_empty(), ..score(&answer.tally.colors, answer.tally.nodes, beta) };
    Answer { layers: Some(layers), ..answer }
}
