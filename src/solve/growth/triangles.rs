//! Ranks nodes by the triangles around them, which mark the small tight pieces that a group may be put together from.

use crate::graph::{Multigraph, Node};
use crate::solve::paper::Peeling;

/// Going to another node's links misses the cache, which costs about this many steps.
const STEPS_PER_LINK: u64 = 100;
/// So does looking up the rank of a link's other end, though several of those misses overlap.
const STEPS_PER_RANK: u64 = 10;

/// The nodes that are in a triangle, by their triangles for each link.
///
/// Each triangle is found once, from its node that peeling removes first (Chiba and Nishizeki, 1985). The count starts
/// in the graph's core, and goes outward for about `most_steps` steps.
pub fn rank_by_triangles(graph: &Multigraph, peeling: &Peeling, most_steps: u64) -> Vec<Node> {
    let ranking = &peeling.ranking;
    // For each rank, the lower ranks that it has links to.
    let mut starts = vec![0];
    let mut earlier: Vec<u32> = Vec::new();
    let mut triangles: Vec<u64> = Vec::new();
    let mut is_neighbor = vec![false; graph.len()];
    let mut steps = 0;
    for first in 0..graph.len() {
        graph.prefetch_ahead(&ranking.nodes, first);
        let links_back = ranking.links_back(graph, first);
        earlier.extend(links_back.map(|link| ranking.ranks[link.node as usize]));
        starts.push(earlier.len());
        triangles.push(0);
        let earlier_than = |rank: usize| &earlier[starts[rank]..starts[rank + 1]];

        for &second in earlier_than(first) {
            is_neighbor[second as usize] = true;
        }
        for &second in earlier_than(first) {
            let mut found = 0;
            for &third in earlier_than(second as usize) {
                let closes = u64::from(is_neighbor[third as usize]);
                triangles[third as usize] += closes;
                found += closes;
            }
            triangles[first] += found;
            triangles[second as usize] += found;
            steps += STEPS_PER_LINK + earlier_than(second as usize).len() as u64;
        }
        for &second in earlier_than(first) {
            is_neighbor[second as usize] = false;
        }
        steps += STEPS_PER_RANK * graph.links(ranking.nodes[first]).len() as u64;
        if steps > most_steps {
            break;
        }
    }

    let per_link =
        |rank: usize| triangles[rank] as f64 / graph.links(ranking.nodes[rank]).len() as f64;
    let mut ranks: Vec<usize> = (0..triangles.len())
        .filter(|&rank| triangles[rank] > 0)
        .collect();
    ranks.sort_by(|&a, &b| per_link(b).total_cmp(&per_link(a)));
    ranks.into_iter().map(|rank| ranking.nodes[rank]).collect()
}
