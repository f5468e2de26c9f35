//! Greedy repair: add the node that meets the most need for each unit of density lost, until no minimum is short.

use std::collections::BinaryHeap;

use super::selection::Selection;
use crate::graph::Node;

pub struct Taste {
    /// What one missing edge of each quota is worth.
    pub worth: Vec<f64>,
    /// How much a link to a node outside the set counts, from 0 to 1. This is what lets a far pair in.
    pub hope: f64,
    /// The density that a node has to make up for.
    pub density: f64,
}

/// Adds only from the `candidates`, and gives up when `work`, counted in links, runs out.
pub fn repair(set: &mut Selection, candidates: &[Node], taste: &Taste, work: &mut u64) {
    let (graph, demands) = (set.graph, set.demands);
    let lacking = |set: &Selection, quota: usize| {
        demands.quotas[quota]
            .least
            .saturating_sub(set.counts[quota]) as f64
    };
    let (mut met, mut touched) = (vec![[0.0; 2]; demands.quotas.len()], Vec::new());
    let mut need_met = |set: &Selection, node: Node, work: &mut u64| {
        *work = work.saturating_sub(graph.links(node).len() as u64 + 8);
        for link in graph.links(node) {
            for &(quota, edges) in demands
                .amounts(link.kind)
                .iter()
                .filter(|&&(quota, _)| lacking(set, quota) > 0.0)
            {
                touched.extend((met[quota] == [0.0; 2]).then_some(quota));
                met[quota][usize::from(set.inside[link.node as usize])] += edges as f64;
            }
        }
        let worth = |quota: usize| {
            let ([outside, inside], lacking) =
                (std::mem::take(&mut met[quota]), lacking(set, quota));
            taste.worth[quota]
                * (inside.min(lacking) + taste.hope * outside.min(lacking - inside).max(0.0))
        };
        touched.drain(..).map(worth).sum::<f64>()
    };
    // Floats that are not negative sort as their bits do.
    let score = |set: &Selection, node: Node, need: f64| {
        (need
            / (taste.density - set.degrees[node as usize] as f64)
                .max(0.01 * taste.density)
                .max(1e-9))
        .to_bits()
    };

    // For each candidate, no less than the need that it meets.
    let mut needs = vec![f64::NAN; graph.len()];
    let mut heap = BinaryHeap::new();
    for &node in candidates
        .iter()
        .filter(|&&node| !set.inside[node as usize])
    {
        needs[node as usize] = need_met(set, node, work);
        heap.extend(
            (needs[node as usize] > 0.0).then(|| (score(set, node, needs[node as usize]), node)),
        );
    }
    while *work > 0
        && let Some((hoped, node)) = heap.pop()
    {
        if set.inside[node as usize] || hoped != score(set, node, needs[node as usize]) {
            continue;
        }
        needs[node as usize] = need_met(set, node, work);
        let entry = (score(set, node, needs[node as usize]), node);
        if needs[node as usize] == 0.0 {
            continue;
        } else if heap.peek().is_some_and(|&next| next > entry) {
            heap.push(entry);
            continue;
        }
        set.flip(node);
        if (0..demands.quotas.len()).all(|quota| lacking(set, quota) == 0.0) {
            return;
        }
        *work =
            work.saturating_sub(4 * graph.links(node).len() as u64 + demands.quotas.len() as u64);
        for link in graph
            .links(node)
            .filter(|link| !set.inside[link.node as usize])
        {
            let wanted = demands
                .amounts(link.kind)
                .iter()
                .filter(|&&(quota, _)| lacking(set, quota) > 0.0);
            let need = &mut needs[link.node as usize];
            *need += wanted
                .map(|&(quota, edges)| taste.worth[quota] * edges as f64)
                .sum::<f64>();
            heap.extend((*need > 0.0).then(|| (score(set, link.node, *need), link.node)));
        }
    }
}
