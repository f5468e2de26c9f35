use super::leveling::Leveling;
use super::prices::Prices;
use super::relaxation::{Relaxation, quick_threshold};
use super::search::Search;
use super::working_set;
use crate::solve::constraints::Constraints;
use crate::solve::paper::peel;
use crate::solve::testing::*;

#[test]
fn the_papers_algorithms_are_feasible_and_refine_is_never_worse() {
    for_each_case(300, 9, |random, case, graph| {
        let requirements = minimums(random, graph.totals());
        let sets = case.all_sets(graph);
        let [heuristic, col_approx, refine] = [
            Algorithm::Heuristic,
            Algorithm::ColApprox,
            Algorithm::Refine,
        ]
        .map(|algorithm| {
            let answer = solve(graph, &requirements, case.method(algorithm), &unlimited()).unwrap();
            case.check(graph, &requirements, &answer, optimum(&sets, &requirements));
            answer
        });
        assert!(heuristic.upper_bound.is_none() && refine.density() >= col_approx.density());
        assert_eq!(refine.col_approx, Some(col_approx.density()));
    });
}

#[test]
fn one_required_edge_far_from_the_core_costs_only_its_ends() {
    let (case, requirements) = core_and_far_pair(30, 40_000);
    let [refine, heuristic] = [Algorithm::Refine, Algorithm::Heuristic].map(|algorithm| {
        solve(
            &case.graph(),
            &requirements,
            case.method(algorithm),
            &unlimited(),
        )
        .unwrap()
    });
    assert_eq!(
        refine.members,
        (0..30).chain([39_998, 39_999]).collect::<Vec<_>>()
    );
    assert_eq!(heuristic.members.len(), 40_000);
}

/// Too large for brute force, and large enough that `refine` leaves most nodes out of its working set.
#[test]
fn a_bound_from_a_working_set_covers_a_planted_group() {
    for seed in 0..4 {
        let mut random = Rng::with_seed(seed);
        let mut case = Case {
            is_weighted: seed % 2 == 1,
            ..Case::random(&mut random, 12_000)
        };
        case.rows.extend((1..12_000).flat_map(|node| {
            [1, 2].map(|step| Row {
                ends: [node, (node + step) % 12_000],
                colors: vec![],
                weight: 1,
            })
        }));
        let planted: Vec<Node> = (0..40).chain(9_000..9_030).collect();
        for (members, colors) in [(&planted[..40], vec![]), (&planted[40..], vec![2])] {
            let pairs = members.iter().flat_map(|&a| {
                members
                    .iter()
                    .filter(move |&&b| a < b)
                    .map(move |&b| [a, b])
            });
            let weight = case.rows[0].weight + 1;
            case.rows.extend(
                pairs
                    .filter(|_| colors.is_empty() || random.u32(..4) == 0)
                    .map(|ends| Row {
                        ends,
                        colors: colors.clone(),
                        weight,
                    }),
            );
        }
        let graph = case.graph();
        let known = graph.tally(&planted);
        let requirements = Requirements {
            at_least: vec![None, None, Some(known.colors[2])],
            ..Requirements::none(COLORS)
        };
        let answer = solve(
            &graph,
            &requirements,
            case.method(Algorithm::Refine),
            &unlimited(),
        )
        .unwrap();
        assert!(
            meets(&requirements, &answer.tally) && answer.upper_bound >= Some(Density::of(&known))
        );
        assert!(
            answer.density().value() >= 0.99 * Density::of(&known).value(),
            "{answer:?} against {known:?}"
        );
    }
}

/// A small random graph, beside a cycle that is long enough for `refine` to choose a working set.
///
/// The cycle has no colors, and no part of it has more than one light edge for each node. Without a minimum on nodes or
/// on all edges, it can neither help a denser set to be feasible nor make it denser. So brute force on the small graph
/// gives the optimum of the whole, if that is above the cycle's density.
struct Planted {
    small: Case,
    whole: Case,
}

impl Planted {
    fn random(random: &mut Rng) -> Self {
        const NODES: usize = 11;
        const CYCLE: Node = 21_000;
        let mut small = Case::random(random, NODES);
        for _ in 0..3 {
            small.rows.extend(Case::random(random, NODES).rows);
        }
        for row in &mut small.rows {
            row.weight = 2 + row.weight % 50;
        }
        // A weight of one in both graphs gives them the same unit.
        small.rows.push(Row {
            ends: [0, NODES as Node],
            colors: vec![],
            weight: 1,
        });
        small.nodes += 1;

        let mut whole = small.clone();
        let first = small.nodes as Node;
        whole.nodes += CYCLE as usize;
        whole.rows.extend((0..CYCLE).map(|step| Row {
            ends: [first + step, first + (step + 1) % CYCLE],
            colors: vec![],
            weight: 1,
        }));
        Self { small, whole }
    }
}

#[test]
fn a_working_set_loses_neither_the_optimum_nor_the_bound_with_or_without_caps() {
    let mut cases = 0;
    let mut with_caps = 0;
    let mut optimal = 0;
    for seed in 0..60 {
        let mut random = Rng::with_seed(seed);
        let Planted { small, whole } = Planted::random(&mut random);
        let small_graph = small.graph();
        let requirements = Requirements {
            min_edges: 0,
            min_nodes: 0,
            ..any_requirements(&mut random, small_graph.totals())
        };
        let best = optimum(&small.all_sets(&small_graph), &requirements);
        if best <= Some(Density::of_one_node(1)) {
            continue;
        }
        let graph = whole.graph();
        let constraints = Constraints::new(&graph, &requirements, whole.count).unwrap();
        let peeling = peel(&graph);
        let start = Search::start(
            &graph,
            &constraints,
            &peeling,
            super::Effort::Thorough,
            &unlimited(),
        );
        let has_working_set = working_set::first(&start, &peeling).len() < graph.len() / 2;

        let answer = solve(
            &graph,
            &requirements,
            whole.method(Algorithm::Refine),
            &unlimited(),
        )
        .unwrap();
        whole.check(&graph, &requirements, &answer, best);
        if has_working_set {
            cases += 1;
            with_caps += u32::from(constraints.have_caps());
            optimal += u32::from(Some(answer.density()) == best);
        }
    }
    assert!(
        cases >= 15 && with_caps >= 5,
        "{cases} cases, {with_caps} with caps"
    );
    assert_eq!(optimal, cases);
}

#[test]
fn under_caps_the_bound_holds_and_the_optimum_is_nearly_always_found() {
    let mut feasible = 0;
    let mut optimal = 0;
    for_each_case(400, 12, |random, case, graph| {
        let requirements = Requirements {
            max_nodes: Some(random.u64(1..=graph.len() as u64)),
            ..any_requirements(random, graph.totals())
        };
        let best = optimum(&case.all_sets(graph), &requirements);
        feasible += u32::from(best.is_some());
        match solve(
            graph,
            &requirements,
            case.method(Algorithm::Refine),
            &unlimited(),
        ) {
            Ok(answer) => {
                case.check(graph, &requirements, &answer, best);
                optimal += u32::from(Some(answer.density()) == best);
            }
            Err(reason) => assert!(best.is_none() || reason == NoAnswer::NotFound),
        }
    });
    assert!(
        feasible > 80 && 100 * optimal >= 99 * feasible,
        "{optimal} of {feasible}"
    );
}

/// The market's nodes have far more pairs than the ring's, and no twelve of them have many.
#[test]
fn a_small_ring_is_found_beside_a_large_market_and_proved() {
    const MARKET: Node = 3000;
    let mut random = Rng::with_seed(1);
    let ring = MARKET..MARKET + 12;
    let mut rows = Vec::new();
    for node in 0..ring.end {
        let partners = if node < MARKET { 30 } else { 3 };
        rows.extend((0..partners).map(|_| [node, (node + random.u32(1..MARKET)) % MARKET]));
        rows.extend((MARKET..node).map(|other| [other, node]));
    }
    let case = Case {
        count: Count::Pairs,
        ..Case::plain(
            ring.end as usize,
            0,
            rows.into_iter().map(|ends| (ends, vec![])),
        )
    };
    let requirements = Requirements {
        max_nodes: Some(12),
        min_edges: 50,
        ..Requirements::none(0)
    };
    let answer = solve(
        &case.graph(),
        &requirements,
        case.method(Algorithm::Refine),
        &unlimited(),
    )
    .unwrap();
    assert!(answer.is_optimal() && answer.members == Vec::from_iter(ring));
}

/// A hub has many pairs, but only three of them fit in a set of four.
#[test]
fn the_bound_sees_the_limit_on_size() {
    let rows = (1..200).flat_map(|leaf| [([0, leaf], vec![0, 1, 2]), ([200, leaf], vec![])]);
    let case = Case::plain(201, COLORS, rows);
    let requirements = Requirements {
        max_nodes: Some(4),
        ..Requirements::none(COLORS)
    };
    let answer = solve(
        &case.graph(),
        &requirements,
        case.method(Algorithm::Refine),
        &unlimited(),
    )
    .unwrap();
    assert_eq!(answer.tally.weight, 9);
    assert!(answer.upper_bound.unwrap().value() <= 3.0, "{answer:?}");
}

#[test]
fn the_ways_for_large_graphs_keep_the_bound_true_and_find_the_optimum() {
    let (mut feasible, mut optimal) = (0, 0);
    for_each_case(600, 12, |random, case, graph| {
        let requirements = if random.bool() {
            minimums(random, graph.totals())
        } else {
            any_requirements(random, graph.totals())
        };
        let best = optimum(&case.all_sets(graph), &requirements);
        let Some(constraints) = Constraints::new(graph, &requirements, case.count) else {
            return assert_eq!(best, None);
        };
        let peeling = peel(graph);
        let effort = [super::Effort::Large, super::Effort::Further][random.usize(..2)];
        let start = Search::start(graph, &constraints, &peeling, effort, &unlimited());
        feasible += u32::from(best.is_some());
        match super::phases::improve_by_prices(start, &peeling, &unlimited()).into_answer() {
            Ok(answer) => {
                case.check(graph, &requirements, &answer, best);
                optimal += u32::from(Some(answer.density()) == best);
            }
            Err(reason) => assert!(reason == NoAnswer::NotFound || best.is_none()),
        }
    });
    assert!(optimal * 10 >= feasible * 9, "{optimal} of {feasible}");
}

#[test]
fn a_search_in_a_copy_of_the_working_set_comes_near_a_thorough_one() {
    use super::{Effort, phases::improve_by_prices};
    let (mut copied, mut improved) = (0, 0);
    for_each_case(40, 400, |_, case, graph| {
        let requirements = Requirements {
            at_least: vec![None, None, Some(graph.totals().colors[2] / 20)],
            ..Requirements::none(COLORS)
        };
        // A long tail, at the low numbers too, leaves the working set a small part.
        let mut case = case.clone();
        for row in &mut case.rows {
            row.ends = row.ends.map(|end| 10 * end + 9);
        }
        case.nodes *= 10;
        case.rows.extend(
            (0..case.nodes as Node)
                .filter(|node| node % 10 < 8)
                .map(|node| Row {
                    ends: [node, node + 1],
                    colors: Vec::new(),
                    weight: 0,
                }),
        );
        let graph = &case.graph();
        let constraints = Constraints::new(graph, &requirements, case.count).unwrap();
        let peeling = peel(graph);
        let start = |effort| Search::start(graph, &constraints, &peeling, effort, &unlimited());
        let large = start(Effort::Large);
        let mut working =
            working_set::WorkingSet::new(&large, working_set::first(&large, &peeling));
        copied += u32::from(working.copy(&large).is_some());

        let answer = |start| {
            improve_by_prices(start, &peeling, &unlimited())
                .into_answer()
                .unwrap()
        };
        let large = answer(large);
        let thorough = answer(start(Effort::Thorough));
        assert_eq!(large.tally, graph.tally(&large.members));
        assert!(large.upper_bound >= Some(thorough.density()));
        assert!(large.density().value() >= 0.98 * thorough.density().value());
        improved += u32::from(Some(large.density()) > large.col_approx);
    });
    assert!(copied > 10 && improved > 5, "{copied} and {improved}");
}

#[test]
fn leveling_in_blocks_gives_the_same_loads_on_any_threads_and_counts_every_edge() {
    for_each_case(30, 2000, |random, case, graph| {
        let requirements = minimums(random, graph.totals());
        let Some(constraints) = Constraints::new(graph, &requirements, case.count) else {
            return;
        };
        let bonus = constraints.bonus(&vec![0.5; constraints.on_edges.len()]);
        let level_on = |threads| {
            let mut leveling = Leveling::new(graph, &constraints, graph.nodes().collect(), true);
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
            pool.unwrap()
                .install(|| (0..5).for_each(|_| leveling.sweep(&bonus)));
            leveling
        };
        let leveling = level_on(4);
        assert_eq!(leveling.loads, level_on(1).loads);

        let edges = leveling.edges_above(&constraints, -1.0, 0.1);
        let whole: Vec<u64> = edges.iter().map(|edges| edges.round() as u64).collect();
        assert_eq!(whole, constraints.counts(graph.totals()));
    });
}

#[test]
fn the_quick_threshold_is_that_of_the_sorted_loads_under_any_limits_on_size() {
    for_each_case(200, 200, |random, case, graph| {
        let min_nodes = random.u64(1..=graph.len() as u64);
        let requirements = Requirements {
            min_nodes,
            max_nodes: Some(random.u64(min_nodes..=graph.len() as u64)),
            ..Requirements::none(COLORS)
        };
        let constraints = Constraints::new(graph, &requirements, case.count).unwrap();
        let prices = Prices::new(graph, &constraints);
        let mut leveling = Leveling::new(graph, &constraints, graph.nodes().collect(), false);
        leveling.sweep(&prices.bonus(&constraints));
        let sorted = Relaxation::new(&leveling, &constraints, &prices).threshold;
        let quick = quick_threshold(&leveling, &constraints, &prices, 0.0);
        assert!(
            (quick - sorted).abs() <= 1e-4 * sorted.abs(),
            "{quick} and {sorted}"
        );
    });
}
