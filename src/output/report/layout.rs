//! Places a small graph on a page: a force layout (Fruchterman and Reingold, 1991) for each component, side by side.
//!
//! The constants were chosen by eye. Those of the page are in pixels.

pub type Point = [f64; 2];

pub const WIDTH: f64 = 1000.0;
/// Leaves room for the labels of the outermost nodes.
const MARGIN: f64 = 56.0;
const VERTICAL_MARGIN: f64 = 0.7 * MARGIN;
const NODE_SPACING: f64 = 72.0;
/// The largest component fills most of a screen, and each other at most a square of this side.
const FIRST_HEIGHTS: [f64; 2] = [360.0, 620.0];
const MOST_OTHER_SIDE: f64 = 400.0;
const MOST_WIDTH_OVER_HEIGHT: f64 = 2.2;

const ROUNDS: usize = 300;
/// Spreads the starting points evenly, as in a sunflower.
const GOLDEN_ANGLE: f64 = 2.4;
/// Toward the center, so that leaves do not drift away.
const GRAVITY: f64 = 0.6;
const ATTRACTION: f64 = 0.5;
/// A second, short-range repulsion keeps dots from overlapping.
const NEAR_REPULSION: f64 = 0.5;
const LEAST_DISTANCE: f64 = 0.01;
/// The most that a node moves for each unit of force. More makes it oscillate.
const MOST_MOBILITY: f64 = 0.2;

/// A component's nodes, and the space that it gets.
struct Panel {
    nodes: Vec<usize>,
    width: f64,
    height: f64,
}

/// The place of each node, and the height of the page. Nodes with the same `component` are drawn together.
pub fn place(components: &[u32], links: &[[usize; 2]]) -> (Vec<Point>, f64) {
    let mut points = vec![[0.0; 2]; components.len()];
    let mut top = 0.0;
    for row in into_rows(panels(components)) {
        let height = row.iter().map(|panel| panel.height).fold(0.0, f64::max);
        let mut left = (WIDTH - row_width(&row)) / 2.0;
        for panel in row {
            for (&node, [x, y]) in panel.nodes.iter().zip(arrange(&panel, links)) {
                points[node] = [left + panel.width / 2.0 + x, top + height / 2.0 + y];
            }
            left += panel.width;
        }
        top += height;
    }
    (points, top)
}

/// The first takes the width that the second leaves. The others are squares.
fn panels(components: &[u32]) -> Vec<Panel> {
    let mut nodes_by_component = std::collections::BTreeMap::<u32, Vec<usize>>::new();
    for (node, &component) in components.iter().enumerate() {
        nodes_by_component.entry(component).or_default().push(node);
    }
    let natural_side =
        |nodes: &[usize]| 2.0 * MARGIN + NODE_SPACING * (nodes.len() as f64 - 1.0).sqrt();
    let mut panels = Vec::new();
    for nodes in nodes_by_component.into_values() {
        let side = natural_side(&nodes).min(MOST_OTHER_SIDE);
        panels.push(Panel {
            nodes,
            width: side,
            height: side,
        });
    }
    let second_width = panels.get(1).map_or(0.0, |panel| panel.width);
    if let Some(first) = panels.first_mut() {
        first.width = WIDTH - second_width;
        first.height = natural_side(&first.nodes).clamp(FIRST_HEIGHTS[0], FIRST_HEIGHTS[1]);
    }
    panels
}

fn into_rows(panels: Vec<Panel>) -> Vec<Vec<Panel>> {
    let mut rows: Vec<Vec<Panel>> = Vec::new();
    for panel in panels {
        match rows.last_mut() {
            // One pixel is allowed for rounding.
            Some(row) if row_width(row) + panel.width < WIDTH + 1.0 => row.push(panel),
            _ => rows.push(vec![panel]),
        }
    }
    rows
}

fn row_width(row: &[Panel]) -> f64 {
    row.iter().map(|panel| panel.width).sum()
}

/// The points of a panel's nodes, around its center.
fn arrange(panel: &Panel, links: &[[usize; 2]]) -> Vec<Point> {
    let position = |node: usize| panel.nodes.iter().position(|&member| member == node);
    let links: Vec<[usize; 2]> = links
        .iter()
        .filter_map(|&[a, b]| Some([position(a)?, position(b)?]))
        .collect();
    let mut points = settle(panel.nodes.len(), &links);
    let width = panel.width.min(MOST_WIDTH_OVER_HEIGHT * panel.height);
    stretch(&mut points, 0, width - 2.0 * MARGIN);
    stretch(&mut points, 1, panel.height - 2.0 * VERTICAL_MARGIN);
    points
}

fn settle(nodes: usize, links: &[[usize; 2]]) -> Vec<Point> {
    let mut points = Vec::new();
    for node in 0..nodes {
        let angle = node as f64 * GOLDEN_ANGLE;
        let radius = (node as f64 + 0.5).sqrt();
        points.push([angle.cos() * radius, angle.sin() * radius]);
    }
    let mut degrees = vec![0.0; nodes];
    for &end in links.iter().flatten() {
        degrees[end] += 1.0;
    }
    for round in 0..ROUNDS {
        let longest_step = 1.0 - round as f64 / ROUNDS as f64;
        let forces = forces(&points, links, &degrees);
        for (point, force) in points.iter_mut().zip(forces) {
            let mobility = (longest_step / force[0].hypot(force[1])).min(MOST_MOBILITY);
            point[0] += force[0] * mobility;
            point[1] += force[1] * mobility;
        }
    }
    points
}

fn forces(points: &[Point], links: &[[usize; 2]], degrees: &[f64]) -> Vec<Point> {
    let mut forces: Vec<Point> = points
        .iter()
        .map(|point| point.map(|axis| -GRAVITY * axis))
        .collect();
    let distance = |a: usize, b: usize| {
        (points[a][0] - points[b][0])
            .hypot(points[a][1] - points[b][1])
            .max(LEAST_DISTANCE)
    };
    let mut push_apart = |a: usize, b: usize, strength: f64| {
        for axis in 0..2 {
            let apart = points[a][axis] - points[b][axis];
            forces[a][axis] += apart * strength;
            forces[b][axis] -= apart * strength;
        }
    };
    for a in 0..points.len() {
        for b in 0..a {
            let distance = distance(a, b);
            push_apart(
                a,
                b,
                1.0 / distance.powi(2) + NEAR_REPULSION / distance.powi(4),
            );
        }
    }
    for &[a, b] in links {
        // Links between hubs pull less, or a dense core would collapse to a dot.
        push_apart(
            a,
            b,
            -ATTRACTION * distance(a, b) / (degrees[a] * degrees[b]).sqrt(),
        );
    }
    forces
}

/// Centers the points on one axis, and makes them span `length` on it.
fn stretch(points: &mut [Point], axis: usize, length: f64) {
    // Points that differ by less lie on a line, and stay on it.
    const LEAST_SPAN: f64 = 1e-3;
    let low = points
        .iter()
        .map(|point| point[axis])
        .fold(f64::MAX, f64::min);
    let high = points
        .iter()
        .map(|point| point[axis])
        .fold(f64::MIN, f64::max);
    for point in points {
        point[axis] = (point[axis] - (low + high) / 2.0) / (high - low).max(LEAST_SPAN) * length;
    }
}
