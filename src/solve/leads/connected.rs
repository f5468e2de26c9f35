//! The densest group that is one connected piece.
//!
//! The bound is that of `refine`, which ignores connection. Its answer is often connected already. If not, its pieces
//! and their union, joined by shortest paths, are the places that a local search starts from.

use std::collections::VecDeque;

use crate::graph::{ABSENT, Count, Forest, Multigraph, Node, spanning_forest};
use crate::solve::answer::{Answer, NoAnswer};
use crate::solve::candidate::{Candidate, Shape};
use crate::solve::constraints::Constraints;
use crate::solve::growth::best_small_group;
use crate::solve::limits::{LeftOut, Limits};
use crate::solve::paper::peel_for;
use crate::solve::refine::refine_by_prices;
use crate::solve::requirements::Requirements;

pub fn connected(
    graph: &Multigraph,
    requirements: &Requirements,
    count: Count,
    limits: &Limits,
) -> Result<Answer, NoAnswer> {
    // A connected group lies within one component, which must then meet the minimums by itself.
    let whole = Constraints::new(graph, requirements, count).ok_or(NoAnswer::Infeasible)?;
    let minimums = whole.without_caps();
    let mut components = pieces(graph, &graph.nodes().collect::<Vec<_>>());
    components
        .retain(|nodes| Candidate::new(graph, &minimums, nodes.clone()).is_feasible(&minimums));
    let mut nodes = components.concat();
    if nodes.len() == graph.len() {
        return among(graph, &whole, requirements, count, limits);
    }
    nodes.sort_unstable();
    let answer = within(graph, &nodes, requirements, count, limits)?;
    // That was said of a part of the graph.
    Ok(Answer {
        is_plain_densest: false,
        ..answer
    })
}

/// The same search, among the sorted `nodes` alone.
fn within(
    graph: &Multigraph,
    nodes: &[Node],
    requirements: &Requirements,
    count: Count,
    limits: &Limits,
) -> Result<Answer, NoAnswer> {
    let part = graph.induced(nodes);
    let constraints = Constraints::new(&part, requirements, count).ok_or(NoAnswer::Infeasible)?;
    let mut answer = among(&part, &constraints, requirements, count, limits)?;
    answer.renumber(nodes);
    Ok(answer)
}

/// Each component of the `graph` meets the minimums.
fn among(
    graph: &Multigraph,
    constraints: &Constraints,
    requirements: &Requirements,
    count: Count,
    limits: &Limits,
) -> Result<Answer, NoAnswer> {
    let peeling = peel_for(graph, constraints, limits);
    let search = refine_by_prices(graph, constraints, &peeling, limits);
    let bound = search.bounds.density().ok_or(NoAnswer::Infeasible)?;

    let unconnected = search.best.as_ref().map_or(&[][..], |best| &best.members);
    let mut known = pieces(graph, unconnected);
    let is_split = known.len() > 1;
    if is_split {
        match joined(graph, &known) {
            Some(members) => known.push(members),
            None => known.extend(search_components_apart(
                graph,
                &known,
                requirements,
                count,
                limits,
            )),
        }
    }
    let mut best = densest_feasible(graph, constraints, &known);
    // With minimums alone, `refine` is as good as local search gets.
    let may_improve = is_split || constraints.have_caps();
    if may_improve && best.as_ref().map(Candidate::density) < Some(bound) {
        let shape = Shape {
            connected: true,
            seed: None,
        };
        let found = best_small_group(
            graph,
            constraints,
            shape,
            &peeling,
            known,
            Some(bound),
            limits,
        );
        if found.as_ref().map(Candidate::density) > best.as_ref().map(Candidate::density) {
            best = found;
        }
    }
    let answer = Answer::new(graph, best.ok_or(NoAnswer::NotFound)?.members);
    Ok(Answer {
        upper_bound: Some(bound.max(answer.density())),
        is_plain_densest: search.is_plain_densest && !is_split,
        ..answer
    })
}

fn densest_feasible(
    graph: &Multigraph,
    constraints: &Constraints,
    sets: &[Vec<Node>],
) -> Option<Candidate> {
    let sets = sets
        .iter()
        .rev()
        .map(|members| Candidate::new(graph, constraints, members.clone()));
    sets.filter(|set| set.is_feasible(constraints))
        .max_by_key(Candidate::density)
}

/// The best group in each of the graph's components that hold the first of the `parts`.
fn search_components_apart(
    graph: &Multigraph,
    parts: &[Vec<Node>],
    requirements: &Requirements,
    count: Count,
    limits: &Limits,
) -> Vec<Vec<Node>> {
    let mut components = pieces(graph, &graph.nodes().collect::<Vec<_>>());
    let mut groups = Vec::new();
    let mut searched = 0;
    for part in parts {
        let Some(at) = components
            .iter()
            .position(|nodes| nodes.binary_search(&part[0]).is_ok())
        else {
            continue;
        };
        if searched > 0 && limits.time_is_up() {
            break;
        }
        if searched == limits.thresholds.components_apart {
            limits.leave_out(LeftOut::Components);
            break;
        }
        if let Ok(answer) = within(
            graph,
            &components.swap_remove(at),
            requirements,
            count,
            limits,
        ) {
            groups.push(answer.members);
        }
        searched += 1;
    }
    groups
}

/// The connected pieces of the sorted `members`, each sorted, the largest first.
fn pieces(graph: &Multigraph, members: &[Node]) -> Vec<Vec<Node>> {
    let mut pieces: Vec<Vec<Node>> = Vec::new();
    for (&node, component) in members
        .iter()
        .zip(spanning_forest(graph, members).components())
    {
        pieces.resize(pieces.len().max(component as usize), Vec::new());
        pieces[component as usize - 1].push(node);
    }
    pieces
}

/// The `pieces`, with shortest paths that join them. `None` if they lie in several components of the graph.
///
/// A breadth-first search runs from all pieces at once, and two are joined where their fronts meet (Mehlhorn, 1988).
fn joined(graph: &Multigraph, pieces: &[Vec<Node>]) -> Option<Vec<Node>> {
    let mut nearest_piece = vec![ABSENT; graph.len()];
    let mut parents = vec![ABSENT; graph.len()];
    let mut members = pieces.concat();
    let mut queue = VecDeque::from(members.clone());
    for (number, piece) in (0..).zip(pieces) {
        for &node in piece {
            nearest_piece[node as usize] = number;
        }
    }
    let mut forest = Forest::new(pieces.len());
    let mut apart = pieces.len();
    while apart > 1 {
        let node = queue.pop_front()?;
        let own = nearest_piece[node as usize];
        for link in graph.links(node) {
            let other = nearest_piece[link.node as usize];
            if other == ABSENT {
                nearest_piece[link.node as usize] = own;
                parents[link.node as usize] = node;
                queue.push_back(link.node);
            } else if forest.root(own) != forest.root(other) {
                forest.join([own, other]);
                apart -= 1;
                for mut step in [node, link.node] {
                    while parents[step as usize] != ABSENT {
                        members.push(step);
                        step = parents[step as usize];
                    }
                }
            }
        }
    }
    members.sort_unstable();
    members.dedup();
    Some(members)
}
