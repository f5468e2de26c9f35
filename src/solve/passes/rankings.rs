//! Rankings of the nodes that a group under a cap may need, although they are not in the graph's core.
//!
//! Each ranking gives every link a value, and scores a node by the sum of its most valuable links: as many as one member
//! of a group can have. The worse half of the nodes is then dropped and the others are scored again, until they fit.

use std::cmp::Reverse;

use super::remainder::Remainder;
use super::room::Room;
use crate::error::Result;
use crate::graph::{Color, Node, NodeSet, Slab};
use crate::solve::limits::Limits;
use crate::solve::requirements::Requirements;
use crate::sort::{keep_lowest, sort_by_key, sort_key};

/// A link's value is its weight times `per_weight`, plus `fixed`.
#[derive(Clone, Copy)]
struct Value {
    per_weight: f32,
    fixed: f32,
}

impl Value {
    const WEIGHT: Self = Self {
        per_weight: 1.0,
        fixed: 0.0,
    };
    const NOTHING: Self = Self {
        per_weight: 0.0,
        fixed: 0.0,
    };
}

/// The value of a link that has these edges of each color.
type Valuation<'a> = &'a (dyn Fn(&[(Color, u64)]) -> Value + Sync);

/// Of a node's links to the nodes that are still ranked.
#[derive(Clone, Copy, Default)]
struct Score {
    most_valuable: f32,
    /// Breaks ties, which are the rule where all links have the same value.
    all: f32,
    links: u32,
}

/// One ranking for each reason that the `requirements` give, each with the best node first.
pub fn rankings(
    remainder: &Remainder,
    requirements: &Requirements,
    room: Room,
    limits: &Limits,
) -> Result<Vec<Vec<Node>>> {
    let totals = &remainder.totals;
    let is_capped = |color: Color| {
        let cap = requirements.at_most[color as usize];
        cap.is_some_and(|most| most < totals.colors[color as usize])
    };
    let is_required = |color: Color| requirements.minimum(color as usize) > 0;
    let colors = 0..totals.colors.len() as Color;

    // A small group of heavy pairs.
    let by_weight = |_: &[(Color, u64)]| Value::WEIGHT;
    // A group beside a market whose color is capped.
    let without_capped_colors = |counts: &[(Color, u64)]| {
        if counts.iter().any(|&(color, _)| is_capped(color)) {
            Value::NOTHING
        } else {
            Value::WEIGHT
        }
    };
    // A group that needs a scarce color. Each edge counts as its share of its color's edges.
    let by_required_colors = |counts: &[(Color, u64)]| {
        let required = counts.iter().filter(|&&(color, _)| is_required(color));
        let share = |&(color, edges): &(Color, u64)| {
            edges as f32 / totals.colors[color as usize].max(1) as f32
        };
        Value {
            fixed: required.map(share).sum(),
            ..Value::NOTHING
        }
    };
    let valuations: [(bool, Valuation); 3] = [
        (requirements.max_nodes.is_some(), &by_weight),
        (colors.clone().any(is_capped), &without_capped_colors),
        (colors.clone().any(is_required), &by_required_colors),
    ];

    let most_links = (requirements.max_nodes).map_or(usize::MAX, |nodes| nodes as usize - 1);
    let mut rankings = Vec::new();
    for (applies, valuation) in valuations {
        if applies && !limits.time_is_up() {
            rankings.push(rank(remainder, valuation, most_links, room, limits)?);
        }
    }
    Ok(rankings)
}

fn rank(
    remainder: &Remainder,
    valuation: Valuation,
    most_links: usize,
    room: Room,
    limits: &Limits,
) -> Result<Vec<Node>> {
    let graph = remainder.graph;
    let mut scores = vec![Score::default(); graph.len()];
    let mut ranked = remainder.nodes.members();
    loop {
        let is_ranked = NodeSet::new(graph.len(), &ranked);
        graph.pass(&is_ranked, &mut scores, Vec::new, |values, slab, scores| {
            score_slab(slab, &is_ranked, valuation, most_links, values, scores);
        })?;
        let score = |node: Node| scores[node as usize];
        let half = ranked.len() / 2;
        ranked.retain(|&node| score(node).all > 0.0);
        let links: u64 = (ranked.iter().map(|&node| u64::from(score(node).links))).sum();
        sort_by_key(&mut ranked, |&node| {
            let sums = [score(node).most_valuable, score(node).all];
            (Reverse(sums.map(|sum| sort_key(sum.into()))), node)
        });
        if ranked.is_empty() || room.fits(ranked.len() as u64, links / 2) || limits.time_is_up() {
            ranked.shrink_to_fit();
            return Ok(ranked);
        }
        ranked.truncate(half);
    }
}

/// `values` is a buffer.
fn score_slab(
    slab: &Slab,
    is_ranked: &NodeSet,
    valuation: Valuation,
    most_links: usize,
    values: &mut Vec<f32>,
    scores: &mut [Score],
) {
    let value_of_kind = slab.palette().by_kind(valuation);
    for node in is_ranked.among(slab.nodes()) {
        values.clear();
        slab.links(node).sift(
            |link| is_ranked.contains(link.node),
            |link| {
                let value = value_of_kind[link.kind as usize];
                values.push(value.per_weight * link.weight as f32 + value.fixed);
            },
        );
        let all = values.iter().sum();
        let links = values.len() as u32;
        keep_lowest(values, most_links, |&value| Reverse(sort_key(value.into())));
        scores[(node - slab.nodes().start) as usize] = Score {
            most_valuable: values.iter().sum(),
            all,
            links,
        };
    }
}
