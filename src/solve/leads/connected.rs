//! The densest group that is one connected piece.
//!
//! The bound is that of `refine`, which ignores connection. Its answer is often connected already. If not, its pieces
//! and their union, joined by shortest paths, are the places that a local search starts from.

use std::collections::VecDeque;

use super::joining::Joining;
use crate::graph::{Count, Multigraph, Node, spanning_forest};
use crate::solve::answer::{Answer, NoAnswer};
use crate::solve::candidate::{Candidate, Shape};
use crate::solve::constraints::Constraints;
use crate::solve::growth::best_small_group;
use crate::solve::limits::{LeftOut, Limits};
use crate::solve::paper::peel_for;
use crate::solve::refine::refine_by_prices;
use crate::solve::requirements::Requirements;

/// Among the sorted `nodes`. The search makes at most two copies at a time: one of the components that meet the
/// minimums, and one of a single component.
pub fn connected(
    graph: &Multigraph,
    nodes: &[Node],
    requirements: &Requirements,
    count: Count,
    limits: &Limits,
) -> Result<Answer, NoAnswer> {
    // A connected group lies within one component, which must then meet the minimums by itself.
    let whole = Constraints::new(graph, requirements, count).ok_or(NoAnswer::Infeasible)?;
    let minimums = whole.without_caps();
    let mut components = pieces(graph, nodes);
    components
        .retain(|nodes| Candidate::new(graph, &minimums, nodes.clone()).is_feasible(&minimums));
    let mut kept = components.concat();
    drop(components);
    if kept.len() == graph.len() {
        return among(graph, &whole, requirements, count, limits);
    }
    kept.sort_unstable();
    let answer = within(graph, &kept, requirements, count, limits)?;
    Ok(Answer {
        // The plain densest subgraph may lie in a component that was left out.
        is_plain_densest: answer.is_plain_densest && kept.len() == nodes.len(),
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
fn joined(graph: &Multigraph, pieces: &[Vec<Node>]) -> Option<Vec<Node>> {
    let numbered = (0..).zip(pieces);
    let with_pieces =
        numbered.flat_map(|(number, piece)| piece.iter().map(move |&node| (node, number)));
    let mut joining = Joining::new(graph.len(), with_pieces);
    let mut members = pieces.concat();
    let mut queue = VecDeque::from(members.clone());
    while !joining.is_done() {
        let node = queue.pop_front()?;
        joining.visit(node, graph.links(node), |reached| {
            queue.push_back(reached);
            true
        });
    }
    members.extend(joining.paths);
    members.sort_unstable();
    members.dedup();
    Some(members)
}
