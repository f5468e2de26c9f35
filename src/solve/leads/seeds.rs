//! A group around each seed: connected, holding the seed, and chosen from its neighborhood.

use rayon::prelude::*;

use super::neighborhood::neighborhood;
use crate::graph::{Count, Multigraph, Node};
use crate::solve::answer::{Answer, NoAnswer};
use crate::solve::candidate::{Candidate, Shape};
use crate::solve::constraints::Constraints;
use crate::solve::growth::{Explorer, Starts, improve};
use crate::solve::limits::Limits;
use crate::solve::paper::{Peeling, peel};
use crate::solve::refine::quick_bound;
use crate::solve::requirements::Requirements;

/// The work for each node of a neighborhood: a few milliseconds in all, at the default reach.
/// It is the same however many seeds there are, so a seed's group does not depend on the others.
const SEARCH_WORK_PER_NODE: u64 = 6_000;
/// A small neighborhood gets as much as one of this many nodes.
const FEWEST_NODES_FOR_WORK: u64 = 100;
/// A search that has found no feasible set goes on for this many times as long.
const PERSISTENCE: u64 = 10;
/// The rounds of the bound are counted in pairs.
const BOUND_WORK_PER_NODE: u64 = 400;

/// One result for each of the `seeds`. `on_done` is called as each is found, on any thread. Once the time is up, no
/// further seed is searched.
pub fn around_seeds(
    graph: &Multigraph,
    requirements: &Requirements,
    count: Count,
    seeds: &[Node],
    reach: usize,
    limits: &Limits,
    on_done: &(dyn Fn() + Sync),
) -> Vec<Result<Answer, NoAnswer>> {
    let solve = |(number, &seed): (usize, &Node)| {
        if number > 0 && limits.time_is_up() {
            return Err(NoAnswer::OutOfTime);
        }
        let nodes = neighborhood(graph, seed, reach);
        let found = group_around(
            seed,
            &nodes,
            &graph.induced(&nodes),
            requirements,
            count,
            limits,
        );
        on_done();
        found
    };
    seeds.par_iter().enumerate().map(solve).collect()
}

/// The group of a `seed`, whose neighborhood has the sorted `nodes` and this `subgraph`.
pub fn group_around(
    seed: Node,
    nodes: &[Node],
    subgraph: &Multigraph,
    requirements: &Requirements,
    count: Count,
    limits: &Limits,
) -> Result<Answer, NoAnswer> {
    let position = nodes.partition_point(|&node| node < seed) as Node;
    let mut answer = around(subgraph, requirements, count, position, limits)?;
    answer.renumber(nodes);
    Ok(Answer {
        seed: Some(seed),
        ..answer
    })
}

/// The `graph` is the seed's neighborhood.
fn around(
    graph: &Multigraph,
    requirements: &Requirements,
    count: Count,
    seed: Node,
    limits: &Limits,
) -> Result<Answer, NoAnswer> {
    let constraints = &Constraints::new(graph, requirements, count).ok_or(NoAnswer::Infeasible)?;
    let peeling = peel(graph);
    let size = FEWEST_NODES_FOR_WORK.max(graph.len() as u64);
    let bound = quick_bound(
        graph,
        constraints,
        &peeling,
        Some(seed),
        BOUND_WORK_PER_NODE * size,
        limits,
    )
    .ok_or(NoAnswer::Infeasible)?;

    let shape = Shape {
        connected: true,
        seed: Some(seed),
    };
    let mut explorer = Explorer::new(
        graph,
        constraints,
        shape,
        Starts::only(seed, graph, &peeling),
        limits,
    );
    let grown = explorer.grow(explorer.starts.ranked[0]);
    // Growth stops where the seed's own circle ends, and a denser part may lie some steps away.
    let toward_core = explorer.grow_from(&path_to_core(graph, seed, &peeling));
    let mut sets = vec![explorer.polish(grown), explorer.polish(toward_core)];
    // The whole neighborhood is connected, and meets the minimums. So without caps there is always an answer.
    let whole = Candidate::new(graph, constraints, graph.nodes().collect());
    if whole.is_feasible(constraints) {
        sets.push(whole);
    }
    let mut best = sets
        .into_iter()
        .max_by_key(|set| set.standing(constraints))
        .ok_or(NoAnswer::NotFound)?;

    let work = SEARCH_WORK_PER_NODE * size;
    improve(&mut explorer, &mut best, work, Some(bound));
    if !best.is_feasible(constraints) {
        improve(&mut explorer, &mut best, PERSISTENCE * work, Some(bound));
    }
    if !best.is_feasible(constraints) {
        return Err(NoAnswer::NotFound);
    }
    let answer = Answer::new(graph, best.members);
    Ok(Answer {
        upper_bound: Some(bound.max(answer.density())),
        ..answer
    })
}

/// A shortest path to the node that peeling leaves last.
fn path_to_core(graph: &Multigraph, seed: Node, peeling: &Peeling) -> Vec<Node> {
    let core = peeling.ranking.nodes[0];
    let mut next_step = vec![None; graph.len()];
    let mut queue = std::collections::VecDeque::from([core]);
    while let Some(node) = queue.pop_front() {
        for link in graph.links(node) {
            if link.node != core && next_step[link.node as usize].is_none() {
                next_step[link.node as usize] = Some(node);
                queue.push_back(link.node);
            }
        }
    }
    std::iter::successors(Some(seed), |&node| next_step[node as usize]).collect()
}
