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

use crate::graph::{Count, Multigraph, Node, PairList};
use crate::solve::answer::Answer;
use crate::solve::constraints::{self, Constraints};
use crate::solve::exact::exact;
use crate::solve::limits::Limits;
use crate::solve::paper::{meet_minimums, peel};
use crate::solve::requirements::Requirements;

/// Lemma 1: the fewest nodes that can hold `edges` edges, with at most `parallel` between any two nodes.
pub fn fewest_nodes(edges: u64, parallel: u64) -> u64 {
    constraints::fewest_nodes(edges, parallel)
}

/// Algorithm 1: the sorted nodes of a densest subgraph with at least `h` edges.
///
/// `None` if the graph has fewer edges, or is too large for the exact solver to prove a size.
pub fn at_least_h_edges_exact(edges: &[(u64, u64)], h: u64) -> Option<Vec<u64>> {
    let problem = Problem::new(edges, h)?;
    let mut answers = Vec::new();
    for size in problem.constraints.sizes.clone() {
        let at_least_k_nodes = Requirements {
            min_nodes: size as u64,
            ..Requirements::none(0)
        };
        let constraints = Constraints::new(&problem.graph, &at_least_k_nodes, Count::Rows)?;
        let answer = exact(&problem.graph, &constraints, &Limits::with_time(None));
        answers.push(answer.ok().filter(Answer::is_optimal)?);
    }
    problem.densest_with_enough_edges(answers)
}

/// Algorithm 2: the sorted nodes of a subgraph with at least `h` edges, whose density is within a constant
/// factor of the best if the graph is sparse everywhere.
///
/// `None` if the graph has fewer edges.
pub fn at_least_h_edges_approx(edges: &[(u64, u64)], h: u64) -> Option<Vec<u64>> {
    let problem = Problem::new(edges, h)?;
    let peeling = peel(&problem.graph);
    let mut answers = Vec::new();
    for size in problem.constraints.sizes.clone() {
        let at_least_k_nodes = peeling.densest_prefix(size).len();
        let completed = meet_minimums(
            &problem.graph,
            &problem.constraints,
            &peeling.ranking,
            at_least_k_nodes,
        );
        answers.push(Answer::new(&problem.graph, completed.members));
    }
    problem.densest_with_enough_edges(answers)
}

struct Problem {
    /// Of each node, sorted.
    ids: Vec<u64>,
    graph: Multigraph,
    /// At least h edges. Their sizes start at Lemma 1's bound.
    constraints: Constraints,
}

impl Problem {
    fn new(edges: &[(u64, u64)], h: u64) -> Option<Self> {
        let edges: Vec<[u64; 2]> = edges
            .iter()
            .filter(|(a, b)| a != b)
            .map(|&(a, b)| [a, b])
            .collect();
        let mut ids = edges.as_flattened().to_vec();
        ids.sort_unstable();
        ids.dedup();
        let mut pairs = PairList::new(Count::Rows);
        for ends in edges {
            pairs.push(
                ends.map(|end| ids.partition_point(|&id| id < end) as Node),
                1,
                &[],
                None,
            );
        }
        let graph = pairs.into_graph(ids.len(), 0).0;
        let requirements = Requirements {
            min_edges: h,
            ..Requirements::none(0)
        };
        let constraints = Constraints::new(&graph, &requirements, Count::Rows)?;
        Some(Self {
            ids,
            graph,
            constraints,
        })
    }

    fn densest_with_enough_edges(&self, mut answers: Vec<Answer>) -> Option<Vec<u64>> {
        answers.retain(|answer| answer.tally.edges >= self.constraints.least_edges);
        let best = answers.into_iter().max_by_key(Answer::density)?;
        Some(
            best.members
                .into_iter()
                .map(|node| self.ids[node as usize])
                .collect(),
        )
    }
}
