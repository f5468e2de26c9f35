//! Places a small graph on a page: a force layout (Fruchterman and Reingold, 1991) for each component, side by side.

pub type Point = [f64; 2];

pub const WIDTH: f64 = 1000.0;
const MARGIN: f64 = 56.0;
const ROUNDS: usize = 300;

/// The place of each node, and the height of the page. Nodes with the same `component` are drawn together.
pub fn place(components: &[u32], links: &[[usize; 2]]) -> (Vec<Point>, f64) {
    let mut numbers = components.to_vec();
    numbers.sort_unstable();
    numbers.dedup();
    let parts: Vec<Vec<usize>> = numbers
        .iter()
        .map(|&number| {
            (0..components.len())
                .filter(|&node| components[node] == number)
                .collect()
        })
        .collect();
    let side = |part: &Vec<usize>| 2.0 * MARGIN + 72.0 * (part.len() as f64 - 1.0).sqrt();
    // The first part takes the width that the second leaves. The others follow in rows of squares.
    let second = parts.get(1).map_or(0.0, |part| side(part).min(400.0));
    let size = |(number, part)| match number {
        0 => [WIDTH - second, side(part).clamp(320.0, 620.0)],
        _ => [side(part).min(400.0); 2],
    };
    let mut sizes = parts.iter().enumerate().map(size).zip(&parts).peekable();
    let (mut points, mut top) = (vec![[0.0; 2]; components.len()], 0.0);
    while sizes.peek().is_some() {
        let (mut row, mut width) = (Vec::new(), 0.0);
        while let Some((size, part)) = sizes.next_if(|(size, _)| width + size[0] < WIDTH + 1.0) {
            row.push((width, size, part));
            width += size[0];
        }
        let height = row.iter().map(|(_, size, _)| size[1]).fold(0.0, f64::max);
        for (left, size, part) in row {
            let local = |node: usize| part.iter().position(|&member| member == node);
            let own_links: Vec<_> = links
                .iter()
                .filter_map(|&[a, b]| Some([local(a)?, local(b)?]))
                .collect();
            let room = [
                size[0].min(1.5 * size[1]) - 2.0 * MARGIN,
                size[1] - 1.4 * MARGIN,
            ];
            for (&node, [x, y]) in part.iter().zip(settle(part.len(), &own_links, room)) {
                points[node] = [
                    (WIDTH - width) / 2.0 + left + size[0] / 2.0 + x,
                    top + height / 2.0 + y,
                ];
            }
        }
        top += height;
    }
    (points, top)
}

/// Points around the origin that fill `room`.
fn settle(nodes: usize, links: &[[usize; 2]], room: Point) -> Vec<Point> {
    let spiral = |node: usize| {
        [(node as f64 * 2.4).cos(), (node as f64 * 2.4).sin()]
            .map(|axis| axis * (node as f64 + 0.5).sqrt())
    };
    let mut points: Vec<Point> = (0..nodes).map(spiral).collect();
    let mut degrees = vec![0.0f64; nodes];
    links.iter().flatten().for_each(|&end| degrees[end] += 1.0);
    for round in 0..ROUNDS {
        let mut forces: Vec<Point> = points
            .iter()
            .map(|point| point.map(|axis| -0.6 * axis))
            .collect();
        let mut push = |[a, b]: [usize; 2], strength: &dyn Fn(f64) -> f64| {
            let apart = [points[a][0] - points[b][0], points[a][1] - points[b][1]];
            let strength = strength(apart[0].hypot(apart[1]).max(0.01));
            for axis in 0..2 {
                forces[a][axis] += apart[axis] * strength;
                forces[b][axis] -= apart[axis] * strength;
            }
        };
        (0..nodes)
            .flat_map(|a| (0..a).map(move |b| [a, b]))
            .for_each(|ends| {
                push(ends, &|distance| {
                    1.0 / distance.powi(2) + 0.5 / distance.powi(4)
                })
            });
        // Links between hubs pull less, or a dense core would collapse to a dot.
        links.iter().for_each(|&[a, b]| {
            push([a, b], &|distance| {
                -0.5 * distance / (degrees[a] * degrees[b]).sqrt()
            })
        });
        let longest_step = 1.0 - round as f64 / ROUNDS as f64;
        for (point, force) in points.iter_mut().zip(forces) {
            let scale = (longest_step / force[0].hypot(force[1]).max(1e-9)).min(0.2);
            (0..2).for_each(|axis| point[axis] += force[axis] * scale);
        }
    }
    for axis in 0..2 {
        let (low, high) = points
            .iter()
            .fold((f64::MAX, f64::MIN), |(low, high), point| {
                (low.min(point[axis]), high.max(point[axis]))
            });
        points.iter_mut().for_each(|point| {
            point[axis] = (point[axis] - (low + high) / 2.0) / (high - low).max(1e-3) * room[axis]
        });
    }
    points
}
