use fastrand::Rng;

use super::narrowing::Narrowing;
use super::*;
use crate::graph::run::Run;
use crate::graph::sketch::Sketch;
use crate::graph::{Count, PairList};
use crate::graph::{Multigraph, Node};

const NODES: Node = 7;

fn build(rows: &[([Node; 2], f64)], precision: Precision) -> (Multigraph, Scale) {
    let mut run = Run::default();
    let mut totals = RowWeights::new(precision);
    for &(ends, weight) in rows {
        run.ends.push(ends);
        run.kinds.push(run.palette.intern(1, &[]) as u16);
        run.weights.push_row(totals.add_row(Some(weight)).unwrap());
    }
    let sketch = Sketch::of(&run.ends);
    let mut pairs = PairList::with_precision(Count::Rows, precision);
    pairs.append(run, totals, &sketch).unwrap();
    let (graph, scale) = pairs.into_graph(NODES as usize, 0);
    (graph, scale.unwrap())
}

fn random_rows(random: &mut Rng, weight: impl Fn(&mut Rng) -> f64) -> Vec<([Node; 2], f64)> {
    let mut rows = Vec::new();
    for _ in 0..random.usize(1..30) {
        let first = random.u32(..NODES);
        let second = (first + random.u32(1..NODES)) % NODES;
        rows.push(([first, second], weight(random)));
    }
    rows
}

fn assert_error_covers_every_set(rows: &[([Node; 2], f64)], graph: &Multigraph, scale: Scale) {
    for set in 1..1u32 << NODES {
        let members: Vec<Node> = (0..NODES).filter(|node| set >> node & 1 == 1).collect();
        let inside = rows
            .iter()
            .filter(|(ends, _)| ends.iter().all(|end| members.contains(end)));
        let exact = inside.map(|(_, weight)| weight).sum::<f64>() / members.len() as f64;
        let rounded = scale.real(graph.tally(&members).weight) / members.len() as f64;
        let allowed = scale.rounding.error_at(rounded) + 1e-14 * exact;
        assert!(
            (exact - rounded).abs() <= allowed,
            "{exact} became {rounded} in {members:?} of {rows:?}"
        );
    }
}

#[test]
fn the_error_covers_every_set_at_any_magnitudes() {
    let mut read_again = 0;
    for seed in 0..600 {
        let mut random = Rng::with_seed(seed);
        let highest = random.i32(-40..=18);
        let spread = [0, 3, 12, 30][random.usize(..4)];
        let rows = random_rows(&mut random, |random| {
            random.f64() * 10f64.powi(highest - random.i32(0..=spread))
        });
        let (graph, scale) = build(&rows, Precision::default());
        assert_error_covers_every_set(&rows, &graph, scale);

        if let Some(precision) = scale.finer_precision {
            let (graph, scale) = build(&rows, precision);
            assert_error_covers_every_set(&rows, &graph, scale);
            let total = scale.real(graph.totals().weight);
            assert!(scale.rounding.error_at(total) < 1e-9 * total, "{rows:?}");
            read_again += 1;
        }
    }
    assert!(read_again > 100);
}

#[test]
fn cents_lose_nothing() {
    for seed in 0..200 {
        let rows = random_rows(&mut Rng::with_seed(seed), |random| {
            f64::from(random.u32(..100_000_000)) / 100.0
        });
        let (_, scale) = build(&rows, Precision::default());
        assert_eq!(scale.rounding.error_at(1.0), 0.0, "{rows:?}");
        assert!(scale.finer_precision.is_none());
    }
}

#[test]
fn rounding_quickly_gives_the_same_weight_and_hides_no_finding() {
    let mut random = Rng::with_seed(5);
    let mut quick = 0;
    for _ in 0..300 {
        let unit = 10f64.powi(random.i32(-6..6));
        let odd_share = [0.0, 0.05][random.usize(..2)];
        let most_units = 1 << random.u32(1..40);
        let mut weight = || {
            let fraction = if random.f64() < odd_share {
                random.f64()
            } else {
                0.0
            };
            (random.u64(..most_units) as f64 + fraction) * unit
        };
        let mut totals = RowWeights::default();
        let rows: Vec<f64> = (0..50)
            .map(|_| totals.add_row(Some(weight())).unwrap())
            .collect();
        let mut narrowing = Narrowing::new(totals);
        for row in rows {
            let before = narrowing;
            let rounded = narrowing.round(super::rows::to_integer(row));
            if let Some(weight) = before.round_quickly(row) {
                assert_eq!((weight, 0.0), (rounded.weight, rounded.coarse_error));
                assert_eq!(
                    format!("{:?}", before.scale(0.0)),
                    format!("{:?}", narrowing.scale(0.0))
                );
                quick += 1;
            }
        }
    }
    assert!(quick > 3000, "only {quick} rows were rounded quickly");
}

#[test]
fn a_weight_of_negative_zero_is_zero() {
    let (graph, scale) = build(
        &[([0, 1], -0.0), ([1, 2], 3.0), ([2, 1], -0.0)],
        Precision::default(),
    );
    let degrees: Vec<f64> = (graph.degrees()[..3].iter())
        .map(|&degree| scale.real(degree))
        .collect();
    assert_eq!(degrees, [0.0, 3.0, 3.0]);
}
