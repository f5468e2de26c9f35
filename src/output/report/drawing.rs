//! Chooses what to draw of a group, however large, and turns it into shapes. Lengths are in pixels.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use serde::Serialize;

use super::layout::{self, Point};
use crate::error::Result;
use crate::graph::{Catalog, InducedPairs, Member, Node};
use crate::output::group::Group;

// Beyond these, a drawing is a blot.
const MOST_NODES: usize = 130;
const MOST_PAIRS: usize = 1100;
const MOST_COMPONENTS: u32 = 14;
const MOST_LABELS: usize = 14;
const MOST_LINES_PER_PAIR: usize = 3;

/// The second and third components get enough nodes to show their shape, and later ones only a hint.
const LARGE_COMPONENTS: u32 = 3;
const NODES_OF_LARGE_COMPONENT: usize = 20;
const NODES_OF_SMALL_COMPONENT: usize = 4;

const LEAST_RADIUS: f64 = 4.0;
const MOST_RADIUS: f64 = 10.0;
const GAP_BETWEEN_LINES: f64 = 2.2;
/// With more lines than this, each is thinner and fainter.
const MANY_LINES: usize = 250;

/// A longer id is shown by its two ends, which is where ids usually differ.
const LONGEST_LABEL: usize = 16;
const LABEL_HEAD: usize = 8;
const LABEL_TAIL: usize = 5;
const CHARACTER_WIDTH: f64 = 7.6;
const LABEL_HEIGHT: f64 = 18.0;

#[derive(Serialize)]
pub struct Drawing {
    height: f64,
    nodes: Vec<Dot>,
    /// In the order of painting.
    strokes: Vec<Stroke>,
    pairs: usize,
}

#[derive(Serialize)]
struct Dot {
    x: f64,
    y: f64,
    radius: f64,
    id: String,
    /// A shortened id, for the nodes that matter most and have room for one.
    label: Option<String>,
    is_dst: bool,
    is_seed: bool,
    /// Whether it has many of the required edges.
    is_carrier: bool,
    degree: u64,
    required_edges: u64,
}

/// All lines of one swatch, as one path.
#[derive(Serialize)]
struct Stroke {
    swatch: Option<usize>,
    path: String,
    width: f64,
    opacity: f64,
}

struct DrawnPair {
    ends: [usize; 2],
    /// Empty for a pair that has no color with a swatch.
    swatches: Vec<usize>,
}

/// `swatches` gives each color's place in the palette, if it has one.
pub fn draw(
    group: &Group,
    pairs: &dyn InducedPairs,
    catalog: &Catalog,
    swatches: &[Option<usize>],
) -> Result<Drawing> {
    let chosen = choose_nodes(group);
    let nodes: Vec<Node> = chosen.iter().map(|&at| group.answer.members[at]).collect();
    let members: Vec<Member> = chosen.iter().map(|&at| group.members[at]).collect();
    let pairs = thin_out(pairs_among(&nodes, pairs, swatches)?, nodes.len());

    let components: Vec<u32> = members.iter().map(|member| member.component).collect();
    let links: Vec<[usize; 2]> = pairs.iter().map(|pair| pair.ends).collect();
    let (points, height) = layout::place(&components, &links);
    let mut dots = dots(&nodes, &members, &points, group.answer.seed, catalog)?;
    add_labels(&mut dots, &members);
    Ok(Drawing {
        height: height.round(),
        nodes: dots,
        strokes: strokes(&pairs, &points),
        pairs: pairs.len(),
    })
}

/// High for a node that has many required edges, and few others. It is in thousandths, so that it can be sorted by.
fn required_score(member: &Member) -> u64 {
    (1000.0 * (member.required_edges as f64).powi(2) / member.degree.max(1) as f64) as u64
}

/// Positions in the group: in turn the heaviest, those with most required edges, and the heaviest of each component.
fn choose_nodes(group: &Group) -> Vec<usize> {
    let members = &group.members;
    let weight = |member: &Member| member.weight;
    let mut rankings = vec![
        ranking(members, 1..=MOST_COMPONENTS, weight, MOST_NODES),
        ranking(members, 1..=MOST_COMPONENTS, required_score, MOST_NODES),
    ];
    for component in 2..=group.components.min(MOST_COMPONENTS) {
        let most = if component <= LARGE_COMPONENTS {
            NODES_OF_LARGE_COMPONENT
        } else {
            NODES_OF_SMALL_COMPONENT
        };
        rankings.push(ranking(members, component..=component, weight, most));
    }
    let mut chosen = BTreeSet::new();
    if let Some(seed) = group.answer.seed
        && let Ok(at) = group.answer.members.binary_search(&seed)
    {
        chosen.insert(at);
    }
    for rank in 0..MOST_NODES {
        for ranking in &rankings {
            if chosen.len() < MOST_NODES
                && let Some(&node) = ranking.get(rank)
            {
                chosen.insert(node);
            }
        }
    }
    chosen.into_iter().collect()
}

fn ranking(
    members: &[Member],
    components: std::ops::RangeInclusive<u32>,
    score: impl Fn(&Member) -> u64,
    most: usize,
) -> Vec<usize> {
    let mut nodes: Vec<usize> = (0..members.len()).collect();
    nodes.retain(|&at| components.contains(&members[at].component));
    nodes.sort_by_cached_key(|&at| Reverse(score(&members[at])));
    nodes.truncate(most);
    nodes
}

fn pairs_among(
    nodes: &[Node],
    pairs: &dyn InducedPairs,
    swatch_of: &[Option<usize>],
) -> Result<Vec<DrawnPair>> {
    let mut drawn = Vec::new();
    pairs.for_each_pair(nodes, &mut |pair| {
        let mut swatches: Vec<usize> = pair
            .counts
            .iter()
            .filter_map(|&(color, _)| swatch_of[color as usize])
            .collect();
        swatches.sort_unstable();
        swatches.truncate(MOST_LINES_PER_PAIR);
        drawn.push(DrawnPair {
            ends: pair.ends.map(|end| end as usize),
            swatches,
        });
        Ok(())
    })?;
    Ok(drawn)
}

/// Every node gets its first pair before any gets its second, and colored pairs come first.
fn thin_out(mut pairs: Vec<DrawnPair>, nodes: usize) -> Vec<DrawnPair> {
    fastrand::Rng::with_seed(0).shuffle(&mut pairs);
    pairs.sort_by_key(|pair| pair.swatches.is_empty());
    let mut pairs_so_far = vec![0usize; nodes];
    let mut ranked = Vec::new();
    for pair in pairs {
        let [a, b] = pair.ends;
        pairs_so_far[a] += 1;
        pairs_so_far[b] += 1;
        ranked.push((pairs_so_far[a].min(pairs_so_far[b]), pair));
    }
    ranked.sort_by_key(|&(rank, _)| rank);
    if ranked.len() > MOST_PAIRS {
        // A sample reads better when it is well below the limit.
        ranked.truncate(MOST_PAIRS / 2);
    }
    ranked.into_iter().map(|(_, pair)| pair).collect()
}

fn dots(
    nodes: &[Node],
    members: &[Member],
    points: &[Point],
    seed: Option<Node>,
    catalog: &Catalog,
) -> Result<Vec<Dot>> {
    let heaviest = members
        .iter()
        .map(|member| member.weight)
        .max()
        .unwrap_or(0)
        .max(1) as f64;
    let top_score = members.iter().map(required_score).max().unwrap_or(0);
    let mut dots = Vec::new();
    for (at, id) in catalog
        .ids
        .labels(nodes.iter().copied())?
        .into_iter()
        .enumerate()
    {
        let member = &members[at];
        let [x, y] = points[at];
        let size = (member.weight as f64 / heaviest).sqrt();
        dots.push(Dot {
            x: x.round(),
            y: y.round(),
            radius: (LEAST_RADIUS + (MOST_RADIUS - LEAST_RADIUS) * size).round(),
            id,
            label: None,
            is_dst: catalog.ids.is_dst(nodes[at]),
            is_seed: seed == Some(nodes[at]),
            is_carrier: member.required_edges > 0 && 2 * required_score(member) >= top_score,
            degree: member.degree,
            required_edges: member.required_edges,
        });
    }
    Ok(dots)
}

fn add_labels(dots: &mut [Dot], members: &[Member]) {
    let mut order: Vec<usize> = (0..dots.len()).collect();
    order.sort_by_key(|&at| {
        Reverse((
            dots[at].is_seed,
            required_score(&members[at]),
            members[at].weight,
        ))
    });
    // A small group has room to label every node.
    if dots.len() > 2 * MOST_LABELS {
        order.truncate(MOST_LABELS);
    }
    let mut placed: Vec<(Point, f64)> = Vec::new();
    for at in order {
        let dot = &mut dots[at];
        let label = shortened(&dot.id);
        let half_width = CHARACTER_WIDTH / 2.0 * label.chars().count() as f64;
        let is_clear_of = |&([x, y], other_half_width): &(Point, f64)| {
            (x - dot.x).abs() > half_width + other_half_width || (y - dot.y).abs() > LABEL_HEIGHT
        };
        if placed.iter().all(is_clear_of) {
            placed.push(([dot.x, dot.y], half_width));
            dot.label = Some(label);
        }
    }
}

fn shortened(id: &str) -> String {
    let characters: Vec<char> = id.chars().collect();
    if characters.len() <= LONGEST_LABEL {
        return id.to_owned();
    }
    let head = &characters[..LABEL_HEAD];
    let tail = &characters[characters.len() - LABEL_TAIL..];
    head.iter().chain(&['…']).chain(tail).collect()
}

fn strokes(pairs: &[DrawnPair], points: &[Point]) -> Vec<Stroke> {
    // Gray is painted first, and the first swatch last, on top.
    let mut lines = BTreeMap::<Option<Reverse<usize>>, Vec<String>>::new();
    for DrawnPair { ends, swatches } in pairs {
        let side_by_side = swatches.len().max(1);
        for line in 0..side_by_side {
            let offset = GAP_BETWEEN_LINES * (line as f64 - (side_by_side - 1) as f64 / 2.0);
            let swatch = swatches.get(line).copied().map(Reverse);
            lines
                .entry(swatch)
                .or_default()
                .push(parallel_line(ends.map(|end| points[end]), offset));
        }
    }
    let colored_lines: usize = pairs.iter().map(|pair| pair.swatches.len()).sum();
    let mut strokes = Vec::new();
    for (swatch, lines) in lines {
        let (width, opacity) = match swatch {
            Some(_) if colored_lines > MANY_LINES => (1.0, 0.6),
            Some(_) => (1.5, 0.85),
            None if lines.len() > MANY_LINES => (0.7, 0.45),
            None => (1.0, 0.7),
        };
        strokes.push(Stroke {
            swatch: swatch.map(|Reverse(swatch)| swatch),
            path: lines.concat(),
            width,
            opacity,
        });
    }
    strokes
}

/// An SVG path that runs `offset` to the side of the line between two points.
fn parallel_line([[x1, y1], [x2, y2]]: [Point; 2], offset: f64) -> String {
    let shift = offset / (x2 - x1).hypot(y2 - y1).max(1.0);
    let dx = (y1 - y2) * shift;
    let dy = (x2 - x1) * shift;
    format!(
        "M{:.1} {:.1}L{:.1} {:.1}",
        x1 + dx,
        y1 + dy,
        x2 + dx,
        y2 + dy
    )
}
