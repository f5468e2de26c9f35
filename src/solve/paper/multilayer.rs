//! The multilayer densest subgraph, by multilayer core decomposition (Galimberti, Bonchi and Gullo, 2017).
//!
//! A set scores the best, over choices of colors, of its least density in a chosen color times the number
//! of chosen colors to the power of beta. The best core scores at least 1 / (2 L^beta) of the optimum, for L
//! colors. Peeling each color alone already secures that, so it holds even if not every core is visited.

use super::multilayer_cores::{layers, visit_cores};
use super::peel::peel;
use crate::graph::{Multigraph, Node};
use crate::solve::answer::{Answer, MultilayerScore};
use crate::solve::limits::Limits;

pub fn multilayer(graph: &Multigraph, beta: f64, limits: &Limits) -> Answer {
    let mut best: Vec<Node> = graph.nodes().collect();
    let mut best_score = score(&graph.totals().colors, graph.len() as u64, beta).score;
    let mut offer = |members: &[Node], edges: &[u64]| {
        let score = score(edges, members.len() as u64, beta).score;
        if score > best_score {
            best = members.to_vec();
            best_score = score;
        }
    };
    let layers = layers(graph);
    for layer in &layers {
        let peeling = peel(&layer.graph);
        let members: Vec<Node> = peeling
            .densest_prefix(1)
            .iter()
            .map(|&node| layer.nodes[node as usize])
            .collect();
        offer(&members, &graph.tally(&members).colors);
    }
    let complete = visit_cores(graph, layers, limits, offer);
    let answer = Answer::new(graph, best);
    let score = MultilayerScore {
        complete,
        ..score(&answer.tally.colors, answer.tally.nodes, beta)
    };
    Answer {
        multilayer: Some(score),
        ..answer
    }
}

/// The score of `nodes` nodes with these edges of each color.
fn score(edges: &[u64], nodes: u64, beta: f64) -> MultilayerScore {
    let mut colors: Vec<usize> = (0..edges.len()).filter(|&color| edges[color] > 0).collect();
    colors.sort_by_key(|&color| std::cmp::Reverse(edges[color]));
    let mut best_score = 0.0;
    let mut best_count = 0;
    for (chosen, &sparsest) in (1..).zip(&colors) {
        let score = edges[sparsest] as f64 / nodes as f64 * f64::from(chosen).powf(beta);
        if score >= best_score {
            best_score = score;
            best_count = chosen as usize;
        }
    }
    colors.truncate(best_count);
    MultilayerScore {
        score: best_score,
        colors,
        complete: true,
    }
}
