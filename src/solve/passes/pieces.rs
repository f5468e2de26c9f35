//! The connected pieces of a set in a stored graph, and paths that join them.

use super::census::{GONE, Level, STAYS, census, nodes_from};
use super::remainder::Remainder;
use crate::error::Result;
use crate::graph::{Forest, InducedPairs, Node, NodeSet, StoredGraph};
use crate::solve::answer::Answer;
use crate::solve::density::Density;
use crate::solve::leads::Joining;
use crate::solve::requirements::Requirements;

/// Each step of the search for paths is a pass. The fronts of two pieces meet in the middle, so this many find paths of
/// twice the length, and a longer path would thin a group too much to be worth the passes.
const MOST_STEPS: usize = 32;

/// The piece of each of the sorted `members`, numbered from 1 with the largest first.
fn pieces(graph: &StoredGraph, members: &[Node]) -> Result<Vec<u32>> {
    let mut forest = Forest::new(members.len());
    graph.for_each_pair(members, &mut |pair| {
        forest.join(pair.ends);
        Ok(())
    })?;
    Ok(forest.components())
}

/// The densest piece of the sorted `members` that meets the requirements. One census counts the 255 largest pieces, and
/// the others are small enough to be found in a part.
pub fn densest_feasible_piece(
    graph: &StoredGraph,
    members: &[Node],
    requirements: &Requirements,
) -> Result<Option<Answer>> {
    let mut levels = vec![GONE; graph.len()];
    for (&member, piece) in members.iter().zip(pieces(graph, members)?) {
        levels[member as usize] = Level::try_from(piece).unwrap_or(GONE);
    }
    // No pair joins two pieces, so each level's tally is that of one piece.
    let mut tallies = census(graph, &levels, &mut vec![0; graph.len()])?;
    let feasible = (1..=STAYS).filter(|&piece| requirements.are_met_by(&tallies[piece as usize]));
    let Some(piece) = feasible.max_by_key(|&piece| Density::of(&tallies[piece as usize])) else {
        return Ok(None);
    };
    let mut members = nodes_from(&levels, piece);
    members.retain(|&node| levels[node as usize] == piece);
    let tally = tallies.swap_remove(piece as usize);
    Ok(Some(Answer::counted(members, tally)))
}

/// The nodes of shortest paths that join the pieces of the sorted `members`, as far as there are such paths.
pub fn joining_paths(remainder: &Remainder, members: &[Node]) -> Result<Vec<Node>> {
    let graph = remainder.graph;
    let pieces = pieces(graph, members)?.into_iter().map(|piece| piece - 1);
    let mut joining = Joining::new(graph.len(), members.iter().copied().zip(pieces));
    let mut front = members.to_vec();
    for _ in 0..MOST_STEPS {
        if joining.is_done() || front.is_empty() {
            break;
        }
        let in_front = NodeSet::new(graph.len(), &front);
        front.clear();
        graph.pass_in_order(&in_front, |slab| {
            for node in in_front.among(slab.nodes()) {
                joining.visit(node, slab.links(node), |reached| {
                    let is_left = remainder.nodes.contains(reached);
                    if is_left {
                        front.push(reached);
                    }
                    is_left
                });
            }
            Ok(())
        })?;
    }
    Ok(joining.paths)
}
