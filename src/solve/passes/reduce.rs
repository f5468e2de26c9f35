//! Chooses the part of a stored graph to search in memory.
//!
//! | Requirements | The part holds |
//! |---|---|
//! | Minimums alone | The core that peeling leaves, as large as fits |
//! | `connected` | A core of half that size, and paths that join the core's pieces |
//! | Any cap | A core of half that size, and the best nodes of several rankings, in turn |

use std::cmp::Reverse;

use super::bound::PeelingBound;
use super::peeling::peel_in_passes;
use super::pieces::{densest_feasible_piece, joining_paths};
use super::rankings::rankings;
use super::remainder::Remainder;
use super::rings::rank_by_rings;
use super::room::Room;
use crate::error::Result;
use crate::graph::{Node, NodeSet, StoredGraph, positions};
use crate::solve::answer::Answer;
use crate::solve::limits::Limits;
use crate::solve::requirements::Requirements;

pub struct Reduced {
    /// The sorted nodes of the part. There are none if the minimums need more than fits.
    pub nodes: Vec<Node>,
    pub pairs: u64,
    /// The best group that the passes themselves came across. It may be far too large for a part.
    pub found: Option<Answer>,
    pub bound: PeelingBound,
}

/// The `remainder` must meet the minimums. Groups that `are_small` have no room for paths between the core's pieces.
pub fn reduce(
    remainder: &Remainder,
    requirements: &Requirements,
    are_small: bool,
    room: Room,
    limits: &Limits,
) -> Result<Reduced> {
    let is_core_enough = !requirements.has_caps() && !requirements.connected;
    let core_room = if is_core_enough { room } else { room.halved() };
    let peeled = peel_in_passes(remainder, requirements, core_room, limits)?;
    let core_fits = room.fits(peeled.core.len() as u64, peeled.core_pairs);
    let bound = PeelingBound::new(remainder, &peeled, core_fits, requirements)?;
    if is_core_enough {
        return Ok(Reduced {
            nodes: if core_fits { peeled.core } else { Vec::new() },
            pairs: peeled.core_pairs,
            found: peeled.best,
            bound,
        });
    }

    let mut found = peeled.best;
    let mut others = Vec::new();
    if requirements.connected {
        found = connected_group(remainder, found, requirements)?;
        if !are_small {
            others.push(joining_paths(remainder, &peeled.core)?);
        }
    }
    // If not even the core fits, its nodes of the highest degree come first.
    let mut core = peeled.core;
    core.sort_by_key(|&node| Reverse(peeled.doubled_loads[node as usize]));
    drop(peeled.doubled_loads);
    if requirements.has_caps() {
        others.extend(rankings(remainder, requirements, core_room, limits)?);
    }
    if let Some(max_nodes) = requirements.max_nodes {
        others.push(rank_by_rings(remainder, max_nodes as usize, room, limits)?);
    }
    let order = in_turn(core, others, remainder.graph.len());
    let (nodes, pairs) = longest_fitting_prefix(remainder.graph, order, room)?;
    Ok(Reduced {
        nodes,
        pairs,
        found,
        bound,
    })
}

/// A connected group made from the `unconnected` one that peeling found, or failing that a whole component.
fn connected_group(
    remainder: &Remainder,
    unconnected: Option<Answer>,
    requirements: &Requirements,
) -> Result<Option<Answer>> {
    let graph = remainder.graph;
    let Some(Answer { mut members, .. }) = unconnected else {
        return Ok(None);
    };
    let piece = densest_feasible_piece(graph, &members, requirements)?;
    if (piece.as_ref()).is_some_and(|piece| piece.members == members) {
        return Ok(piece);
    }
    members.extend(joining_paths(remainder, &members)?);
    members.sort_unstable();
    members.dedup();
    let joined = densest_feasible_piece(graph, &members, requirements)?;
    match piece.into_iter().chain(joined).max_by_key(Answer::density) {
        Some(denser) => Ok(Some(denser)),
        None => densest_feasible_piece(graph, &remainder.nodes.members(), requirements),
    }
}

/// The `first` nodes, and then one new node from each of the `rankings` in turn.
fn in_turn(first: Vec<Node>, rankings: Vec<Vec<Node>>, graph_nodes: usize) -> Vec<Node> {
    let mut is_listed = NodeSet::new(graph_nodes, &first);
    let mut order = first;
    let mut rankings: Vec<_> = rankings.into_iter().map(Vec::into_iter).collect();
    loop {
        let listed_before = order.len();
        for ranking in &mut rankings {
            order.extend(ranking.find(|&node| is_listed.insert(node)));
        }
        if order.len() == listed_before {
            return order;
        }
    }
}

/// The sorted nodes of the longest start of the `order` that fits, and their pairs.
fn longest_fitting_prefix(
    graph: &StoredGraph,
    mut order: Vec<Node>,
    room: Room,
) -> Result<(Vec<Node>, u64)> {
    let ranks = positions(graph.len(), &order);
    let mut links_back = vec![0u32; graph.len()];
    let listed = NodeSet::new(graph.len(), &order);
    graph.update_nodes(&listed, &mut links_back, |slab, node| {
        let ends = slab.links(node).map(|link| ranks[link.node as usize]);
        ends.filter(|&rank| rank < ranks[node as usize]).count() as u32
    })?;
    let mut pairs = 0;
    let mut length = 0;
    while let Some(&node) = order.get(length)
        && let with_node = pairs + u64::from(links_back[node as usize])
        && room.fits(length as u64 + 1, with_node)
    {
        pairs = with_node;
        length += 1;
    }
    order.truncate(length);
    order.shrink_to_fit();
    order.sort_unstable();
    Ok((order, pairs))
}
