//! The paper's Algorithms 1 and 2, which reduce "at least h edges" to "at least k nodes".
//!
//! They solve one problem for each size, so they suit small graphs. For real work, `min_edges` in a
//! job solves the same problem directly.
//!
//! An edge list may hold parallel edges, which all count. Self-loops are left out.
//!
//! ```
//! use huedense::reductions::at_least_h_edges_exact;
//!
//! // Four nodes that all know each other, with a tail.
//! let edges = [(1, 2), (1, 3), (1, 4), (2, 3), (2, 4), (3, 4), (4, 5), (5, 6)];
//! assert_eq!(at_least_h_edges_exact(&edges, 7), Some(vec![1, 2, 3, 4, 5]));
//! ```

use super::col_approx::{complete, densest_prefix};
use super::{Algorithm, Answer, Deadline, Demands, Method, Requirements, demands, peel, solve};
use crate::graph::{Count, Multigraph, Node, PairList};

/// Lemma 1: the fewest nodes that can hold `edges` edges, with at most `parallel` between any two nodes.
pub fn fewest_nodes(edges: u64, parallel: u64) -> u64 {
    demands::fewest_nodes(edges, parallel)
}

/// Algorithm 1: the sorted nodes of a densest subgraph with at least `h` edges.
///
/// `None` if the graph has fewer edges, or is too large for the exact solver to prove a size.
pub fn at_least_h_edges_exact(edges: &[(u64, u64)], h: u64) -> Option<Vec<u64>> {
    densest_over_sizes(edges, h, |graph, _, min_nodes| {
        let method = Method {
            algorithm: Algorithm::Exact,
            count: Count::Rows,
            beta: 0.0,
        };
        let needs = Requirements {
            min_nodes: min_nodes as u64,
            ..Requirements::none(0)
        };
        solve(graph, &needs, method, &Deadline::after(None))
            .ok()
            .filter(Answer::is_optimal)
    })
}

/// Algorithm 2: the sorted nodes of a subgraph with at least `h` edges, whose density is within a constant
/// factor of the best if the graph is sparse everywhere.
///
/// `None` if the graph has fewer edges.
pub fn at_least_h_edges_approx(edges: &[(u64, u64)], h: u64) -> Option<Vec<u64>> {
    let mut peeling = None;
    densest_over_sizes(edges, h, |graph, demands, min_nodes| {
        let peeling = peeling.get_or_insert_with(|| peel::peel(graph));
        Some(Answer::new(
            graph,
            complete(
                graph,
                demands,
                &peeling.ranking,
                densest_prefix(peeling, min_nodes),
            )
            .0,
        ))
    })
}

fn densest_over_sizes(
    edges: &[(u64, u64)],
    h: u64,
    mut at_least_k_nodes: impl FnMut(&Multigraph, &Demands, usize) -> Option<Answer>,
) -> Option<Vec<u64>> {
    let edges = || edges.iter().filter(|(a, b)| a != b).map(|&(a, b)| [a, b]);
    let mut ids: Vec<u64> = edges().flatten().collect();
    ids.sort_unstable();
    ids.dedup();
    let mut pairs = PairList::new(Count::Rows);
    edges().for_each(|ends| {
        pairs.push(
            ends.map(|end| ids.partition_point(|&id| id < end) as Node),
            1,
            &[],
            None,
        )
    });
    let graph = pairs.into_graph(ids.len(), 0).0;
    // The sizes start at Lemma 1's bound.
    let demands = Demands::new(
        &graph,
        &Requirements {
            min_edges: h,
            ..Requirements::none(0)
        },
    )?;
    let answers = demands
        .sizes
        .clone()
        .map(|size| at_least_k_nodes(&graph, &demands, size))
        .collect::<Option<Vec<_>>>()?;
    let best = answers
        .into_iter()
        .filter(|answer| answer.tally.edges >= h)
        .max_by_key(Answer::density)?;
    Some(
        best.members
            .into_iter()
            .map(|node| ids[node as usize])
            .collect(),
    )
}
