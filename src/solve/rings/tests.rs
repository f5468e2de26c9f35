use std::collections::BTreeSet;

use super::RingQueue;
use super::counter::LinkCounter;
use crate::solve::constraints::Constraints;
use crate::solve::groups::groups;
use crate::solve::paper::peel;
use crate::solve::testing::*;

const BACKGROUND_NODES: Node = 6000;
const BACKGROUND_ROWS: usize = 60_000;
const RINGS: usize = 6;
const MAX_NODES: u64 = 25;

/// The pairs of a ring between the nodes 0, 1, 2 and so on. Every shape has a density of 2.8 or more.
fn random_shape(random: &mut Rng, is_bipartite: bool) -> Vec<[Node; 2]> {
    let size = 2 * random.u32(7..=12);
    let collectors = random.u32(4..=size / 2);
    let layer = random.u32(3..=4);
    let layers = 24 / layer;
    let shape = random.usize(..if is_bipartite { 3 } else { 6 });
    let mut is_linked = |low: Node, high: Node| match shape {
        // Senders who all pay the same receivers, and those who pay most of them.
        0 => low < collectors && high >= collectors,
        1 => low < 12 && high >= 12 && random.f64() < 0.7,
        // Layers in a circle, each of which pays the next.
        2 => [1, layers - 1].contains(&(high / layer - low / layer)),
        3 => true,
        4 => random.f64() < 0.6,
        // Each member deals with the next three in a circle.
        _ => high - low <= 3 || low + size - high <= 3,
    };
    let nodes = if shape == 1 || shape == 2 { 24 } else { size };
    let pairs = (0..nodes).flat_map(|high| (0..high).map(move |low| [low, high]));
    pairs.filter(|&[low, high]| is_linked(low, high)).collect()
}

pub struct Planted {
    pub case: Case,
    pub rings: Vec<BTreeSet<Node>>,
}

/// Random payments with some hubs, and rings among their ordinary accounts. Color 0 is common in the rings. If the
/// graph is bipartite, each row has an even and an odd end.
pub fn plant(random: &mut Rng, is_bipartite: bool, is_weighted: bool) -> Planted {
    let mut rows = Vec::new();
    let mut add_row = |random: &mut Rng, ends: [Node; 2], share_of_color: f64| {
        rows.push(Row {
            ends,
            colors: vec![Color::from(random.f64() >= share_of_color)],
            weight: random.u64(10..20),
        });
    };
    for _ in 0..BACKGROUND_ROWS {
        let mut end = || (f64::from(BACKGROUND_NODES) * random.f64().powf(1.2)) as Node;
        let [a, b] = [end(), end()];
        let ends = if is_bipartite {
            [a & !1, b | 1]
        } else {
            [a, b]
        };
        if a != b {
            add_row(random, ends, 0.1);
        }
    }
    let mut unused: Vec<Node> = (BACKGROUND_NODES / 20..BACKGROUND_NODES / 2).collect();
    random.shuffle(&mut unused);
    let mut rings = Vec::new();
    for halves in unused.chunks(MAX_NODES as usize).take(RINGS) {
        let pairs = random_shape(random, is_bipartite);
        let sides = sides(&pairs);
        let node = |at: Node| 2 * halves[at as usize] + sides[at as usize];
        rings.push(pairs.iter().flatten().map(|&at| node(at)).collect());
        for pair in &pairs {
            add_row(random, pair.map(node), 0.7);
        }
    }
    let case = Case {
        nodes: BACKGROUND_NODES as usize,
        colors: 2,
        rows,
        count: Count::Pairs,
        is_weighted,
    };
    Planted { case, rings }
}

/// A side, 0 or 1, for each node. If the shape is bipartite, every pair has one end on each side.
fn sides(pairs: &[[Node; 2]]) -> Vec<Node> {
    let mut sides = vec![0; MAX_NODES as usize];
    for &[low, high] in pairs {
        sides[high as usize] = 1 - sides[low as usize];
    }
    sides
}

/// Growth gets as little work for the graph's size as it has in a graph of many million pairs.
fn as_in_a_huge_graph(is_large: bool) -> Thresholds {
    Thresholds {
        usual_growth_work: 0,
        large_pairs: if is_large { 0 } else { u64::MAX },
        ..Thresholds::default()
    }
}

#[test]
fn planted_rings_of_any_shape_are_listed_in_every_kind_of_search() {
    // Each bit of the seed is one setting, so every combination is run.
    for seed in 0..64 {
        let [
            is_bipartite,
            is_weighted,
            connected,
            has_minimum,
            is_large,
            is_one_group,
        ] = [1, 2, 4, 8, 16, 32].map(|bit| seed & bit != 0);
        let Planted { case, rings } = plant(&mut Rng::with_seed(seed), is_bipartite, is_weighted);
        let graph = case.graph();
        let requirements = Requirements {
            at_least: vec![has_minimum.then_some(10), None],
            max_nodes: Some(MAX_NODES),
            connected,
            ..Requirements::none(2)
        };
        let limits = Limits::with_thresholds(as_in_a_huge_graph(is_large));
        let most = if is_one_group { 1 } else { 2 * RINGS };
        let method = case.method(Algorithm::Refine);
        let (answers, _) = groups(&graph, &requirements, method, most, &limits, &|| {});

        assert_eq!(answers.len(), most, "seed {seed}");
        let listed: BTreeSet<Node> = (answers.iter())
            .flat_map(|answer| answer.members.iter().copied())
            .collect();
        for ring in rings {
            let density = Answer::new(&graph, ring.iter().copied().collect()).density();
            if is_one_group {
                assert!(answers[0].density() >= density, "seed {seed}");
            } else {
                let found = ring.intersection(&listed).count();
                assert!(5 * found >= 4 * ring.len(), "seed {seed}: {ring:?}");
            }
        }
        assert!(!limits.left_out().contains(&LeftOut::SharedPartners));
    }
}

#[test]
fn fewer_paths_still_find_a_clique_and_are_reported() {
    let mut planted = plant(&mut Rng::with_seed(0), false, false);
    let clique: Vec<Node> = (0..24).map(|at| BACKGROUND_NODES - 1 - 7 * at).collect();
    for (at, &high) in clique.iter().enumerate() {
        planted
            .case
            .rows
            .extend(clique[..at].iter().map(|&low| Row {
                ends: [low, high],
                colors: vec![1],
                weight: 1,
            }));
    }
    let graph = planted.case.graph();
    let requirements = Requirements {
        max_nodes: Some(MAX_NODES),
        ..Requirements::none(2)
    };
    // The clique's members have about 40 partners each.
    for (paths_per_partner, is_cut) in [(1000, false), (15, true)] {
        let limits = Limits::with_thresholds(Thresholds {
            paths_per_partner,
            ..Thresholds::default()
        });
        let constraints = Constraints::new(&graph, &requirements, Count::Pairs).unwrap();
        let mut rings = RingQueue::new(&graph, &constraints, &peel(&graph), 0.0, &limits);
        assert!(rings.densest_above(0.0).unwrap().density().value() >= 11.5);
        assert_eq!(limits.left_out().contains(&LeftOut::SharedPartners), is_cut);
    }
}

#[test]
fn the_counter_agrees_with_the_rows_even_when_its_base_wraps() {
    for_each_case(100, 30, |random, case, graph| {
        let mut counter = LinkCounter::new(graph);
        counter.skip_to(u32::MAX - random.u32(..40));
        let pairs: BTreeSet<[Node; 2]> = (case.rows.iter())
            .flat_map(|&Row { ends: [a, b], .. }| [[a, b], [b, a]])
            .collect();
        for _ in 0..5 {
            let set: Vec<Node> = graph.nodes().filter(|_| random.bool()).collect();
            let linked_twice = counter.count(&set);
            for node in graph.nodes() {
                let links = set
                    .iter()
                    .filter(|&&member| pairs.contains(&[node, member]));
                assert_eq!(counter.links_of(node) as usize, links.count());
                assert_eq!(linked_twice.contains(&node), counter.links_of(node) >= 2);
            }
            let mut inside = 0;
            counter.for_each_pair(&set, |ends, _| {
                assert!(pairs.contains(&ends.map(|at| set[at])));
                inside += 1;
            });
            assert_eq!(inside, case.tally(|node| set.contains(&node)).pairs);
        }
    });
}

#[test]
fn the_pairs_of_a_hub_are_the_same_whether_its_links_are_searched_or_gone_through() {
    let graph = Case::plain(1000, 1, (1..500).map(|half| ([0, 2 * half], vec![0]))).graph();
    let mut counter = LinkCounter::new(&graph);
    for size in [3, 10, 100] {
        let set: Vec<Node> = (0..size).map(|at| 7 * at).collect();
        let mut pairs = Vec::new();
        counter.for_each_pair(&set, |ends, link| pairs.push((ends, link.node)));
        let even = (2..set.len()).step_by(2).map(|at| ([0, at], set[at]));
        assert_eq!(pairs, even.collect::<Vec<_>>());
    }
}

#[test]
fn a_ring_of_heavy_pairs_is_found_when_light_pairs_are_passed_over() {
    for seed in 0..8 {
        let Planted { mut case, rings } = plant(&mut Rng::with_seed(seed), false, true);
        let ring = &rings[0];
        for row in &mut case.rows {
            row.weight *= if row.ends.iter().all(|end| ring.contains(end)) {
                20
            } else {
                1
            };
        }
        let graph = case.graph();
        let requirements = Requirements {
            max_nodes: Some(MAX_NODES),
            ..Requirements::none(2)
        };
        let constraints = Constraints::new(&graph, &requirements, case.count).unwrap();
        let density = Answer::new(&graph, ring.iter().copied().collect()).density();
        let (bar, limits) = (0.9 * density.value(), unlimited());
        let found =
            RingQueue::new(&graph, &constraints, &peel(&graph), bar, &limits).densest_above(bar);
        assert!(
            found.is_some_and(|found| found.density().value() >= 0.98 * density.value()),
            "seed {seed}"
        );
    }
}
