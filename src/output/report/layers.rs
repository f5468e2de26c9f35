//! Places a group whose rows run one way in layers: those who only send on the left, and those who only receive on the
//! right (after Sugiyama, Tagawa and Toda, 1981). Lengths are in pixels.

use super::layout::{Point, WIDTH};
use super::lines::Line;

/// The members that both send and receive take up to this many layers. A longer chain is more likely a mesh.
const MOST_MIDDLE_LAYERS: usize = 4;
/// A higher layer would not fit on a page.
const MOST_NODES_IN_LAYER: usize = 32;
/// Layers show the shape only if nearly all arrows lead from one to a later one. A stray payment must not hide it.
const LEAST_SHARE_FORWARD: f64 = 0.85;
/// Leaves room for the labels beside the outer layers.
const MARGIN: f64 = 170.0;
/// A label stands beside a node of an outer layer, and above any other.
const SPACING_OF_OUTER: f64 = 21.0;
const SPACING_OF_MIDDLE: f64 = 40.0;
const LEAST_HEIGHT: f64 = 280.0;

pub struct Layers {
    /// Each node's layer, from 0 on the left.
    pub of_node: Vec<usize>,
    pub last: usize,
    pub points: Vec<Point>,
    pub height: f64,
}

/// `None` if the `lines` do not run one way.
pub fn place(nodes: usize, lines: &[Line]) -> Option<Layers> {
    let arrows: Vec<[usize; 2]> = (lines.iter())
        .filter(|line| line.size.is_some())
        .map(|line| line.ends)
        .collect();
    let of_node = assign(nodes, &arrows);
    let last = of_node.iter().copied().max()?;
    let layers: Vec<Vec<usize>> = (0..=last)
        .map(|layer| (0..nodes).filter(|&node| of_node[node] == layer).collect())
        .collect();
    let forward = arrows
        .iter()
        .filter(|&&[from, to]| of_node[from] < of_node[to])
        .count();
    if forward == 0
        || (forward as f64) < LEAST_SHARE_FORWARD * arrows.len() as f64
        || layers.iter().any(|layer| layer.len() > MOST_NODES_IN_LAYER)
    {
        return None;
    }

    let spacing = |layer: usize| {
        if layer == 0 || layer == last {
            SPACING_OF_OUTER
        } else {
            SPACING_OF_MIDDLE
        }
    };
    let heights =
        (layers.iter().enumerate()).map(|(layer, nodes)| spacing(layer) * (nodes.len() + 1) as f64);
    let height = heights.fold(LEAST_HEIGHT, f64::max);
    let mut points = vec![[0.0, height / 2.0]; nodes];
    // Each node moves towards its partners, which uncrosses the arrows. The second sweep sees all layers placed.
    for _sweep in 0..2 {
        for (layer, nodes) in layers.iter().enumerate() {
            let mut wanted: Vec<(f64, usize)> = (nodes.iter())
                .map(|&node| (mean_height_of_partners(node, &arrows, &points), node))
                .collect();
            wanted.sort_by(|a, b| a.0.total_cmp(&b.0));
            let x = MARGIN + (WIDTH - 2.0 * MARGIN) * layer as f64 / last as f64;
            for (rank, &(_, node)) in (1..).zip(&wanted) {
                points[node] = [x, height * f64::from(rank) / (nodes.len() + 1) as f64];
            }
        }
    }
    Some(Layers {
        of_node,
        last,
        points,
        height,
    })
}

/// Each node's layer. No layer is empty.
fn assign(nodes: usize, arrows: &[[usize; 2]]) -> Vec<usize> {
    let has_end = |end: usize, node: usize| arrows.iter().any(|arrow| arrow[end] == node);
    let by_role: Vec<usize> = (0..nodes)
        .map(|node| match (has_end(0, node), has_end(1, node)) {
            (_, false) => 0,
            (true, true) => 1,
            (false, true) => MOST_MIDDLE_LAYERS + 1,
        })
        .collect();
    let layers = with_chains_spread(&by_role, arrows).unwrap_or(by_role);
    let mut used = layers.clone();
    used.sort_unstable();
    used.dedup();
    (layers.iter())
        .map(|layer| used.partition_point(|other| other < layer))
        .collect()
}

/// Puts each middle node after those that send to it. `None` if they form a cycle, or too long a chain.
fn with_chains_spread(by_role: &[usize], arrows: &[[usize; 2]]) -> Option<Vec<usize>> {
    let mut layers = by_role.to_vec();
    let is_in_middle = |arrow: &&[usize; 2]| arrow.iter().all(|&end| by_role[end] == 1);
    while let Some(&[from, to]) =
        (arrows.iter().filter(is_in_middle)).find(|&&[from, to]| layers[to] <= layers[from])
    {
        layers[to] = layers[from] + 1;
        if layers[to] > MOST_MIDDLE_LAYERS {
            return None;
        }
    }
    Some(layers)
}

fn mean_height_of_partners(node: usize, arrows: &[[usize; 2]], points: &[Point]) -> f64 {
    let own = arrows.iter().filter(|arrow| arrow.contains(&node));
    let heights: Vec<f64> = own
        .map(|&[from, to]| points[if from == node { to } else { from }][1])
        .collect();
    heights.iter().sum::<f64>() / heights.len().max(1) as f64
}
