//! Turns a group into shapes. Lengths are in pixels.

use std::cmp::Reverse;

use serde::Serialize;

use super::choice::{choose_nodes, required_score};
use super::layers::{self, Layers};
use super::layout::{self, Point};
use super::lines::{self, Stroke};
use super::story::Story;
use crate::error::Result;
use crate::graph::{Catalog, InducedPairs, Member, Node};

const MOST_LABELS: usize = 14;
const LEAST_RADIUS: f64 = 4.0;
const MOST_RADIUS: f64 = 10.0;
/// A hub's halo would otherwise cover the page.
const MOST_HALO_RADIUS: f64 = 38.0;

/// A longer id is shown by its two ends, which is where ids usually differ.
const LONGEST_LABEL: usize = 16;
const LABEL_HEAD: usize = 8;
const LABEL_TAIL: usize = 5;
const CHARACTER_WIDTH: f64 = 7.6;
const LABEL_HEIGHT: f64 = 18.0;
const LABEL_GAP: f64 = 5.0;

#[derive(Serialize)]
pub struct Drawing {
    height: f64,
    nodes: Vec<Dot>,
    /// In the order of painting.
    strokes: Vec<Stroke>,
    /// Those that are drawn, and all that the drawn nodes have between them.
    lines: usize,
    all_lines: usize,
    /// What the widest arrow carries.
    largest_size: f64,
    is_layered: bool,
}

#[derive(Serialize)]
struct Dot {
    x: f64,
    y: f64,
    radius: f64,
    /// The radius of a disc that also stands for the node's rows outside the group.
    halo: f64,
    id: String,
    /// For the nodes that matter most and have room for one.
    label: Option<Label>,
    is_dst: bool,
    is_seed: bool,
    /// Whether it has many of the required edges.
    is_carrier: bool,
    degree: u64,
    required_edges: u64,
}

#[derive(Serialize)]
struct Label {
    /// A shortened id.
    text: String,
    x: f64,
    y: f64,
    /// As SVG's `text-anchor`.
    anchor: &'static str,
}

/// `swatches` gives each color's place in the palette, if it has one.
pub fn draw(
    story: &Story,
    pairs: &dyn InducedPairs,
    catalog: &Catalog,
    swatches: &[Option<usize>],
) -> Result<Drawing> {
    let group = story.group;
    // The arrows' ends are places among the nodes that were chosen for the second pass.
    let chosen = match story.detail() {
        Some((_, detail)) => detail.drawn.clone(),
        None => choose_nodes(group),
    };
    let members: Vec<Member> = chosen.iter().map(|&at| group.members[at]).collect();
    let nodes: Vec<Node> = chosen.iter().map(|&at| group.answer.members[at]).collect();
    let lines = match story.detail() {
        Some((activity, detail)) => lines::arrows(detail, activity, swatches),
        None => lines::pairs_among(&nodes, pairs, swatches)?,
    };
    let all_lines = lines.len();
    let lines = lines::thin_out(lines, nodes.len());

    let is_whole =
        nodes.len() == group.members.len() && lines.len() == all_lines && group.components == 1;
    let layers = layers::place(nodes.len(), &lines).filter(|_| is_whole);
    let (points, height) = match &layers {
        Some(layers) => (layers.points.clone(), layers.height),
        None => {
            let components: Vec<u32> = members.iter().map(|member| member.component).collect();
            let links: Vec<[usize; 2]> = lines.iter().map(|line| line.ends).collect();
            layout::place(&components, &links)
        }
    };
    let mut dots = dots(story, &chosen, &points, catalog)?;
    add_labels(&mut dots, &members, layers.as_ref());
    Ok(Drawing {
        height: height.round(),
        nodes: dots,
        strokes: lines::strokes(
            &lines,
            &points,
            layers.as_ref().map(|layers| &layers.of_node[..]),
        ),
        lines: lines.len(),
        all_lines,
        largest_size: lines::largest_size(&lines),
        is_layered: layers.is_some(),
    })
}

/// A dot's area grows with what the member has within the group, and its halo's with what it has in all.
fn dots(story: &Story, chosen: &[usize], points: &[Point], catalog: &Catalog) -> Result<Vec<Dot>> {
    let group = story.group;
    let largest =
        (chosen.iter().map(|&at| story.size_within(at))).fold(f64::MIN_POSITIVE, f64::max);
    let radius = |size: f64| LEAST_RADIUS + (MOST_RADIUS - LEAST_RADIUS) * (size / largest).sqrt();
    let top_score = chosen
        .iter()
        .map(|&at| required_score(&group.members[at]))
        .max()
        .unwrap_or(0);
    let ids = catalog
        .ids
        .labels(chosen.iter().map(|&at| group.answer.members[at]))?;
    let mut dots = Vec::new();
    for ((&at, &[x, y]), id) in chosen.iter().zip(points).zip(ids) {
        let (node, member) = (group.answer.members[at], &group.members[at]);
        let within = story.size_within(at);
        dots.push(Dot {
            x: x.round(),
            y: y.round(),
            radius: radius(within).round(),
            halo: radius(within + story.size_outside(at))
                .min(MOST_HALO_RADIUS)
                .round(),
            id,
            label: None,
            is_dst: catalog.ids.is_dst(node),
            is_seed: group.answer.seed == Some(node),
            is_carrier: member.required_edges > 0 && 2 * required_score(member) >= top_score,
            degree: member.degree,
            required_edges: member.required_edges,
        });
    }
    Ok(dots)
}

fn add_labels(dots: &mut [Dot], members: &[Member], layers: Option<&Layers>) {
    let mut order: Vec<usize> = (0..dots.len()).collect();
    order.sort_by_key(|&at| {
        Reverse((
            dots[at].is_seed,
            required_score(&members[at]),
            members[at].weight,
        ))
    });
    // A small group has room to label every node, and so has one in layers.
    if dots.len() > 2 * MOST_LABELS && layers.is_none() {
        order.truncate(MOST_LABELS);
    }
    let mut placed: Vec<(Point, f64)> = Vec::new();
    for at in order {
        let dot = &mut dots[at];
        let text = shortened(&dot.id);
        let half_width = CHARACTER_WIDTH / 2.0 * text.chars().count() as f64;
        let is_clear_of = |&([x, y], other_half_width): &(Point, f64)| {
            (x - dot.x).abs() > half_width + other_half_width || (y - dot.y).abs() > LABEL_HEIGHT
        };
        if !placed.iter().all(is_clear_of) {
            continue;
        }
        placed.push(([dot.x, dot.y], half_width));
        let gap = dot.radius + LABEL_GAP;
        let (x, y, anchor) = match layers.map(|layers| (layers.of_node[at], layers.last)) {
            Some((0, _)) => (dot.x - gap, dot.y + LABEL_GAP, "end"),
            Some((layer, last)) if layer == last => (dot.x + gap, dot.y + LABEL_GAP, "start"),
            _ => (dot.x, dot.y - gap, "middle"),
        };
        dot.label = Some(Label { text, x, y, anchor });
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
