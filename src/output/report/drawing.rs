//! Chooses what to draw of a group, however large, and turns it into shapes.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use serde::Serialize;

use super::layout::{self, Point};
use crate::error::Result;
use crate::graph::{Catalog, Color, InducedPairs, Member, Node};
use crate::output::Group;

const MOST_NODES: usize = 130;
const MOST_PAIRS: usize = 1100;
const MOST_COMPONENTS: u32 = 14;
const MOST_LABELS: usize = 14;
/// The lines drawn for one pair.
const MOST_STRANDS: usize = 3;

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
    is_carrier: bool,
    degree: u64,
    required_edges: u64,
}

/// All lines of one ink, as one path.
#[derive(Serialize)]
struct Stroke {
    ink: Option<usize>,
    path: String,
    width: f64,
    opacity: f64,
}

/// High for a node that has many required edges, and few others.
fn carrying(member: &Member) -> u64 {
    (1000.0 * (member.required_edges as f64).powi(2) / member.degree.max(1) as f64) as u64
}

/// Positions in the group: in turn the heaviest, the greatest carriers, and the heaviest of each component.
fn choose_nodes(group: &Group) -> Vec<usize> {
    let members = &group.members;
    let best = |by: &dyn Fn(&Member) -> u64, within: &dyn Fn(u32) -> bool, most: usize| {
        let mut nodes: Vec<usize> = (0..members.len())
            .filter(|&at| within(members[at].component))
            .collect();
        nodes.sort_by_cached_key(|&at| Reverse(by(&members[at])));
        nodes.truncate(most);
        nodes
    };
    let shown = |component: u32| component <= MOST_COMPONENTS;
    let mut lists = vec![
        best(&|member| member.weight, &shown, MOST_NODES),
        best(&carrying, &shown, MOST_NODES),
    ];
    lists.extend((2..=group.components.min(MOST_COMPONENTS)).map(|own| {
        best(
            &|member| member.weight,
            &|other| other == own,
            if own <= 3 { 20 } else { 4 },
        )
    }));
    let mut chosen = BTreeSet::new();
    for node in (0..MOST_NODES).flat_map(|rank| lists.iter().filter_map(move |list| list.get(rank)))
    {
        chosen.extend((chosen.len() < MOST_NODES).then_some(*node));
    }
    chosen.into_iter().collect()
}

struct Line {
    ends: [usize; 2],
    /// Empty for a pair that has no color with an ink.
    inks: Vec<usize>,
}

/// Every node gets its first pair before any gets its second, and colored pairs come first.
fn thin_out(mut lines: Vec<Line>, nodes: usize) -> Vec<Line> {
    fastrand::Rng::with_seed(0).shuffle(&mut lines);
    lines.sort_by_key(|line| line.inks.is_empty());
    let mut drawn = vec![0usize; nodes];
    let mut turn = |line: &Line| {
        line.ends.iter().for_each(|&end| drawn[end] += 1);
        drawn[line.ends[0]].min(drawn[line.ends[1]])
    };
    let mut turns: Vec<_> = lines.into_iter().map(|line| (turn(&line), line)).collect();
    turns.sort_by_key(|&(turn, _)| turn);
    let most = if turns.len() > MOST_PAIRS {
        MOST_PAIRS / 2
    } else {
        MOST_PAIRS
    };
    turns.into_iter().take(most).map(|(_, line)| line).collect()
}

/// `ink` gives a color's place in the palette, if it has one.
pub fn draw(
    group: &Group,
    pairs: &dyn InducedPairs,
    catalog: &Catalog,
    ink: &dyn Fn(Color) -> Option<usize>,
) -> Result<Drawing> {
    let chosen = choose_nodes(group);
    let nodes: Vec<Node> = chosen.iter().map(|&at| group.answer.members[at]).collect();
    let members: Vec<Member> = chosen.iter().map(|&at| group.members[at]).collect();
    let mut lines = Vec::new();
    pairs.for_each_pair(&nodes, &mut |pair| {
        let mut inks: Vec<usize> = pair
            .counts
            .iter()
            .filter_map(|&(color, _)| ink(color))
            .collect();
        inks.sort_unstable();
        inks.truncate(MOST_STRANDS);
        lines.push(Line {
            ends: pair.ends.map(|end| end as usize),
            inks,
        });
        Ok(())
    })?;
    let lines = thin_out(lines, nodes.len());
    let components: Vec<u32> = members.iter().map(|member| member.component).collect();
    let (points, height) = layout::place(
        &components,
        &lines.iter().map(|line| line.ends).collect::<Vec<_>>(),
    );

    let heaviest = members
        .iter()
        .map(|member| member.weight)
        .max()
        .unwrap_or(0)
        .max(1) as f64;
    let top_carrying = members.iter().map(carrying).max().unwrap_or(0);
    let dot = |(((id, &node), member), &[x, y]): (((String, &Node), &Member), &Point)| Dot {
        x: x.round(),
        y: y.round(),
        radius: (4.0 + 6.0 * (member.weight as f64 / heaviest).sqrt()).round(),
        id,
        label: None,
        is_dst: catalog.ids.side(node) == Some("dst"),
        is_carrier: member.required_edges > 0 && 2 * carrying(member) >= top_carrying,
        degree: member.degree,
        required_edges: member.required_edges,
    };
    let mut dots: Vec<Dot> = catalog
        .ids
        .labels(nodes.iter().copied())?
        .into_iter()
        .zip(&nodes)
        .zip(&members)
        .zip(&points)
        .map(dot)
        .collect();
    label(&mut dots, &members);
    Ok(Drawing {
        height: height.round(),
        nodes: dots,
        strokes: strokes(&lines, &points),
        pairs: lines.len(),
    })
}

fn label(dots: &mut [Dot], members: &[Member]) {
    let mut order: Vec<usize> = (0..dots.len()).collect();
    order.sort_by_key(|&at| Reverse((carrying(&members[at]), members[at].weight)));
    let mut placed: Vec<(Point, f64)> = Vec::new();
    for dot in order.into_iter().take(if dots.len() <= 2 * MOST_LABELS {
        2 * MOST_LABELS
    } else {
        MOST_LABELS
    }) {
        let dot = &mut dots[dot];
        let characters: Vec<char> = dot.id.chars().collect();
        let short = match characters.len() {
            ..=16 => dot.id.clone(),
            length => characters[..8]
                .iter()
                .chain(&['…'])
                .chain(&characters[length - 5..])
                .collect(),
        };
        let half_width = 3.8 * short.chars().count() as f64;
        if placed.iter().all(|&([x, y], other)| {
            (x - dot.x).abs() > half_width + other || (y - dot.y).abs() > 18.0
        }) {
            placed.push(([dot.x, dot.y], half_width));
            dot.label = Some(short);
        }
    }
}

fn strokes(lines: &[Line], points: &[Point]) -> Vec<Stroke> {
    let mut paths = std::collections::BTreeMap::<Option<Reverse<usize>>, Vec<String>>::new();
    for Line { ends, inks } in lines {
        let [[x1, y1], [x2, y2]] = ends.map(|end| points[end]);
        let length = (x2 - x1).hypot(y2 - y1).max(1.0);
        for strand in 0..inks.len().max(1) {
            let shift = 2.2 * (strand as f64 - (inks.len().max(1) - 1) as f64 / 2.0) / length;
            let (dx, dy) = ((y1 - y2) * shift, (x2 - x1) * shift);
            let path = format!(
                "M{:.1} {:.1}L{:.1} {:.1}",
                x1 + dx,
                y1 + dy,
                x2 + dx,
                y2 + dy
            );
            paths
                .entry(inks.get(strand).copied().map(Reverse))
                .or_default()
                .push(path);
        }
    }
    let colored: usize = lines.iter().map(|line| line.inks.len()).sum();
    let stroke = |(ink, paths): (Option<Reverse<usize>>, Vec<String>)| {
        let is_busy = if ink.is_some() { colored } else { paths.len() } > 250;
        let (width, opacity) = [[(1.0, 0.7), (0.7, 0.45)], [(1.5, 0.85), (1.0, 0.6)]]
            [usize::from(ink.is_some())][usize::from(is_busy)];
        Stroke {
            ink: ink.map(|ink| ink.0),
            path: paths.concat(),
            width,
            opacity,
        }
    };
    paths.into_iter().map(stroke).collect()
}
