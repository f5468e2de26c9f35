//! The lines of a drawing: an arrow for each sender and receiver, as wide as what it carries. Lengths are in pixels.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use serde::Serialize;

use super::layout::Point;
use crate::error::Result;
use crate::graph::{Color, InducedPairs, Node};
use crate::output::activity::{Activity, Detail};

/// Beyond this, a drawing is a blot.
const MOST_LINES: usize = 1100;
const MOST_STRIPES: usize = 3;
/// With more lines than this, each is thinner and fainter.
const MANY_LINES: usize = 150;
const WIDEST: f64 = 7.0;
const WIDEST_OF_MANY: f64 = 3.0;
/// Thinner stripes would vanish on paper.
const LEAST_STRIPE: f64 = 0.8;
/// Widths are rounded to this step, so that lines can share a path.
const WIDTH_STEP: f64 = 0.4;
/// How far along its line an arrow's head is. At the end, the heads of all who pay one collector would hide each other.
const HEAD_AT: f64 = 0.72;
const LEAST_HEAD: f64 = 7.0;
/// How far a curve's control point lies to the side, as a share of its length. A slight bend parts two opposite arrows,
/// and a strong one takes an arrow around the nodes of its own layer.
const BEND_OF_OPPOSITES: f64 = 0.08;
const BEND_WITHIN_LAYER: f64 = 0.35;

pub struct Line {
    /// Places among the drawn nodes, the sender first.
    pub ends: [usize; 2],
    /// What it carries. `None` for a pair of the graph, which has no direction.
    pub size: Option<f64>,
    /// Empty for a line that has no color with a swatch.
    swatches: Vec<usize>,
}

/// All stripes of one swatch and one width, as one path, and their arrows' heads as another.
#[derive(Serialize)]
pub struct Stroke {
    swatch: Option<usize>,
    width: f64,
    opacity: f64,
    path: String,
    heads: String,
}

impl Line {
    /// `swatch_of` gives each color's place in the palette, if it has one.
    fn new(
        ends: [usize; 2],
        size: Option<f64>,
        colors: impl Iterator<Item = Color>,
        swatch_of: &[Option<usize>],
    ) -> Self {
        let mut swatches: Vec<usize> = colors
            .filter_map(|color| swatch_of[color as usize])
            .collect();
        swatches.sort_unstable();
        swatches.truncate(MOST_STRIPES);
        Self {
            ends,
            size,
            swatches,
        }
    }
}

pub fn arrows(detail: &Detail, activity: &Activity, swatch_of: &[Option<usize>]) -> Vec<Line> {
    let mut lines = Vec::new();
    for (&ends, arrow) in &detail.arrows {
        let size = Some(activity.size(arrow.flow));
        lines.push(Line::new(
            ends,
            size,
            arrow.colors.iter().copied(),
            swatch_of,
        ));
    }
    lines
}

/// For a report that has only the graph.
pub fn pairs_among(
    nodes: &[Node],
    pairs: &dyn InducedPairs,
    swatch_of: &[Option<usize>],
) -> Result<Vec<Line>> {
    let mut lines = Vec::new();
    pairs.for_each_pair(nodes, &mut |pair| {
        let colors = pair.counts.iter().map(|&(color, _)| color);
        lines.push(Line::new(
            pair.ends.map(|end| end as usize),
            None,
            colors,
            swatch_of,
        ));
        Ok(())
    })?;
    Ok(lines)
}

/// Every node gets its first line before any gets its second. Colored lines come first, and of those the largest.
pub fn thin_out(mut lines: Vec<Line>, nodes: usize) -> Vec<Line> {
    if lines.len() <= MOST_LINES {
        return lines;
    }
    fastrand::Rng::with_seed(0).shuffle(&mut lines);
    lines.sort_by(|a, b| b.size.unwrap_or(0.0).total_cmp(&a.size.unwrap_or(0.0)));
    lines.sort_by_key(|line| line.swatches.is_empty());
    let mut lines_so_far = vec![0usize; nodes];
    let mut ranked = Vec::new();
    for line in lines {
        let [a, b] = line.ends;
        lines_so_far[a] += 1;
        lines_so_far[b] += 1;
        ranked.push((lines_so_far[a].min(lines_so_far[b]), line));
    }
    ranked.sort_by_key(|&(rank, _)| rank);
    // A sample reads better when it is well below the limit.
    ranked.truncate(MOST_LINES / 2);
    ranked.into_iter().map(|(_, line)| line).collect()
}

pub fn largest_size(lines: &[Line]) -> f64 {
    lines
        .iter()
        .filter_map(|line| line.size)
        .fold(0.0, f64::max)
}

/// In the order of painting. `layers` has each node's, if the nodes stand in layers.
pub fn strokes(lines: &[Line], points: &[Point], layers: Option<&[usize]>) -> Vec<Stroke> {
    let are_many = lines.len() > MANY_LINES;
    let widest = if are_many { WIDEST_OF_MANY } else { WIDEST };
    let largest = largest_size(lines).max(f64::MIN_POSITIVE);
    let all_ends: BTreeSet<[usize; 2]> = lines.iter().map(|line| line.ends).collect();
    // Gray is painted first, and the first swatch last, on top.
    let mut strokes = BTreeMap::<(Option<Reverse<usize>>, u32), Stroke>::new();
    for Line {
        ends: [from, to],
        size,
        swatches,
    } in lines
    {
        let bend = if layers.is_some_and(|layers| layers[*from] == layers[*to]) {
            BEND_WITHIN_LAYER
        } else if all_ends.contains(&[*to, *from]) {
            BEND_OF_OPPOSITES
        } else {
            0.0
        };
        let curve = Curve::new(points[*from], points[*to], bend);
        let stripes = swatches.len().max(1);
        let whole_width = widest * size.unwrap_or(0.0) / largest;
        let steps = ((whole_width / stripes as f64).max(LEAST_STRIPE) / WIDTH_STEP).round();
        let width = steps * WIDTH_STEP;
        for stripe in 0..stripes {
            let swatch = swatches.get(stripe).copied();
            let stroke =
                (strokes.entry((swatch.map(Reverse), steps as u32))).or_insert_with(|| Stroke {
                    swatch,
                    width,
                    opacity: if are_many { 0.55 } else { 0.8 },
                    path: String::new(),
                    heads: String::new(),
                });
            stroke.path += &curve.path(width * (stripe as f64 - (stripes - 1) as f64 / 2.0));
            if stripe == 0 && size.is_some() {
                stroke.heads += &curve.head(LEAST_HEAD + 1.6 * width * stripes as f64);
            }
        }
    }
    strokes.into_values().collect()
}

/// A quadratic Bézier curve.
struct Curve {
    /// The start, the control point and the end.
    points: [Point; 3],
    /// Of length one, at a right angle to the line from start to end.
    side: Point,
}

impl Curve {
    fn new([x1, y1]: Point, [x2, y2]: Point, bend: f64) -> Self {
        let length = (x2 - x1).hypot(y2 - y1).max(1.0);
        let control = [
            (x1 + x2) / 2.0 + bend * (y1 - y2),
            (y1 + y2) / 2.0 + bend * (x2 - x1),
        ];
        Self {
            points: [[x1, y1], control, [x2, y2]],
            side: [(y1 - y2) / length, (x2 - x1) / length],
        }
    }

    /// An SVG path that runs `offset` to the side of the curve.
    fn path(&self, offset: f64) -> String {
        let [start, control, end] = (self.points)
            .map(|[x, y]| in_svg([x + offset * self.side[0], y + offset * self.side[1]]));
        format!("M{start}Q{control} {end}")
    }

    /// A triangle that points along the curve.
    fn head(&self, length: f64) -> String {
        // De Casteljau's construction gives the tangent, and the point on it.
        let between =
            |a: Point, b: Point| [0, 1].map(|axis| a[axis] + HEAD_AT * (b[axis] - a[axis]));
        let before = between(self.points[0], self.points[1]);
        let after = between(self.points[1], self.points[2]);
        let [x, y] = between(before, after);
        let scale = length / 2.0 / (after[0] - before[0]).hypot(after[1] - before[1]).max(1.0);
        let [dx, dy] = [0, 1].map(|axis| scale * (after[axis] - before[axis]));
        let corner = |side: f64| in_svg([x - dx + side * dy, y - dy - side * dx]);
        format!(
            "M{}L{}L{}Z",
            in_svg([x + dx, y + dy]),
            corner(0.8),
            corner(-0.8)
        )
    }
}

fn in_svg([x, y]: Point) -> String {
    format!("{x:.1} {y:.1}")
}
