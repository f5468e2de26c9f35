use std::collections::BTreeSet;

use super::{Room, around_seeds, groups};
use crate::graph::StoredGraph;
use crate::solve::leads;
use crate::solve::rings::tests::{Planted, plant};
use crate::solve::testing::*;

/// A part takes this much for each node and each pair.
const BYTES_EACH: u64 = 100;
/// Enough for a graph of a dozen nodes to be one slab.
const AMPLE: u64 = 1 << 30;

/// A part may have this many nodes and pairs together.
fn room_for(nodes_and_pairs: u64) -> Room<'static> {
    Room {
        bytes: BYTES_EACH * nodes_and_pairs,
        part_bytes: &|nodes, pairs| BYTES_EACH * (nodes + pairs),
    }
}

fn search(
    graph: &StoredGraph,
    room: Room,
    requirements: &Requirements,
    method: Method,
    most: usize,
) -> (Vec<Answer>, Option<NoAnswer>) {
    groups(
        graph,
        room,
        requirements,
        method,
        most,
        &unlimited(),
        &|| {},
    )
    .unwrap()
}

#[test]
fn groups_meet_any_requirements_and_their_bounds_cover_the_whole_graph() {
    let mut feasible = 0;
    let mut found = 0;
    let mut later_groups = 0;
    for_each_case(1200, 10, |random, case, graph| {
        let requirements = Requirements {
            connected: random.u32(..3) == 0,
            ..match random.u32(..4) {
                0 => Requirements::none(COLORS),
                1 => minimums(random, graph.totals()),
                2 => Requirements {
                    max_nodes: Some(random.u64(2..5)),
                    ..Requirements::none(COLORS)
                },
                _ => modest_requirements(random, graph.totals()),
            }
        };
        let stored = case.stored(1 << random.u32(10..16));
        let size = graph.totals().nodes + graph.totals().pairs;
        let room = room_for(random.u64(..size));
        let method = case.method(Algorithm::Refine);
        let (answers, reason) = search(&stored, room, &requirements, method, random.usize(1..8));

        let all_sets = case.all_sets(graph);
        let has_shape = |set: u32| !requirements.connected || is_connected(case, set);
        let best_without = |taken: u32| {
            best_among(&all_sets, &requirements, |set| {
                set & taken == 0 && has_shape(set)
            })
        };
        let mut taken = 0;
        for answer in &answers {
            assert!(answer.upper_bound.is_some());
            case.check(graph, &requirements, answer, best_without(taken));
            let set = mask(&answer.members);
            assert!(set & taken == 0 && has_shape(set), "{case:?} {answer:?}");
            taken |= set;
        }
        if reason == Some(NoAnswer::Infeasible) {
            let left = best_without(taken);
            assert!(
                left.is_none_or(|best| best.weight == 0),
                "{case:?} {requirements:?}"
            );
        }
        if best_without(0).is_some() {
            // With minimums alone, even no room at all must give a group.
            assert!(
                requirements.has_caps() || !answers.is_empty(),
                "{case:?} {requirements:?}"
            );
            feasible += 1;
            found += u32::from(!answers.is_empty());
        }
        later_groups += answers.len().saturating_sub(1);
    });
    assert!(10 * found >= 9 * feasible, "{found} of {feasible}");
    assert!(later_groups > 200, "{later_groups}");
}

#[test]
fn neither_the_slabs_nor_the_threads_change_a_group() {
    for_each_case(40, 300, |random, case, graph| {
        let requirements = Requirements {
            at_least: vec![None, Some(random.u64(..9)), None],
            at_most: vec![random.bool().then(|| random.u64(5..50)), None, None],
            max_nodes: random.bool().then(|| random.u64(4..30)),
            connected: random.bool(),
            ..Requirements::none(COLORS)
        };
        let room = room_for(graph.totals().pairs / 2);
        let thresholds = Thresholds {
            usual_growth_work: 1_000_000,
            ..Thresholds::default()
        };
        let results = |case: &Case, building_room: u64, threads: usize| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
            pool.unwrap().install(|| {
                let stored = case.stored(building_room);
                let method = case.method(Algorithm::Refine);
                let limits = Limits::with_thresholds(thresholds);
                let found = groups(&stored, room, &requirements, method, 2, &limits, &|| {});
                format!("{found:?}")
            })
        };
        let mut shuffled = case.clone();
        random.shuffle(&mut shuffled.rows);
        assert_eq!(results(case, AMPLE, 1), results(&shuffled, 50_000, 3));
    });
}

#[test]
fn a_rare_color_far_from_the_core_is_kept_and_joined_to_it() {
    for room in [0, 1200].map(room_for) {
        let (case, requirements) = core_and_far_pair(30, 5_000);
        let method = case.method(Algorithm::ColApprox);
        let (answers, _) = search(&case.stored(100_000), room, &requirements, method, 1);
        let expected: Vec<Node> = (0..30).chain([4_998, 4_999]).collect();
        assert_eq!(answers[0].members, expected);
    }
    // The pair is 20 steps from the clique, which has a long tail on its other side.
    let (mut case, requirements) = core_and_far_pair(30, 50);
    case.nodes = 5_000;
    case.rows.extend((50..5_000).map(|node| Row {
        ends: [if node == 50 { 0 } else { node - 1 }, node],
        colors: vec![],
        weight: 1,
    }));
    let requirements = Requirements {
        connected: true,
        ..requirements
    };
    let method = case.method(Algorithm::Refine);
    for room in [0, 1200].map(room_for) {
        let (answers, _) = search(&case.stored(100_000), room, &requirements, method, 1);
        assert_eq!(answers[0].members, (0..50).collect::<Vec<_>>());
    }
}

#[test]
fn a_group_beside_a_market_of_a_capped_color_is_found() {
    let clique = |nodes: std::ops::Range<Node>, color: Color| {
        let first = nodes.start;
        nodes.flat_map(move |a| (first..a).map(move |b| ([a, b], vec![color])))
    };
    let case = Case::plain(108, 2, clique(0..100, 0).chain(clique(100..108, 1)));
    let requirements = Requirements {
        at_most: vec![Some(3), None],
        ..Requirements::none(2)
    };
    let method = case.method(Algorithm::Refine);
    let (answers, _) = search(&case.stored(AMPLE), room_for(500), &requirements, method, 1);
    assert_eq!(answers[0].members, (100..108).collect::<Vec<_>>());
}

#[test]
fn rings_outside_the_core_are_listed_from_a_tenth_of_the_graph() {
    for seed in 0..8 {
        let [is_bipartite, is_weighted] = [1, 2].map(|bit| seed & bit != 0);
        let Planted { case, rings } = plant(&mut Rng::with_seed(seed), is_bipartite, is_weighted);
        let stored = case.stored(4 << 20);
        let requirements = Requirements {
            at_least: vec![Some(10), None],
            max_nodes: Some(25),
            connected: true,
            ..Requirements::none(2)
        };
        let limits = Limits::with_thresholds(Thresholds {
            usual_growth_work: 0,
            ..Thresholds::default()
        });
        let room = room_for(stored.totals().pairs / 10);
        let method = case.method(Algorithm::Refine);
        let most = 2 * rings.len();
        let (answers, _) =
            groups(&stored, room, &requirements, method, most, &limits, &|| {}).unwrap();
        let members = answers
            .iter()
            .flat_map(|answer| answer.members.iter().copied());
        let listed: BTreeSet<Node> = members.collect();
        for ring in rings {
            let found = ring.intersection(&listed).count();
            assert!(5 * found >= 4 * ring.len(), "seed {seed}: {ring:?}");
        }
        assert!(limits.left_out().contains(&LeftOut::WholeGraph));
    }
}

#[test]
fn seeds_get_the_groups_of_a_graph_in_memory_unless_that_is_reported() {
    let mut cut_short = 0;
    let mut complete = 0;
    for_each_case(80, 200, |random, case, graph| {
        let requirements = Requirements {
            at_least: vec![Some(random.u64(..3)), None, None],
            max_nodes: Some(random.u64(2..12)),
            ..Requirements::none(COLORS)
        };
        let seeds: Vec<Node> = graph.nodes().step_by(graph.len().div_ceil(6)).collect();
        let (reach, count) = (random.usize(1..30), case.count);
        let expected = leads::around_seeds(
            graph,
            &requirements,
            count,
            &seeds,
            reach,
            &unlimited(),
            &|| {},
        );

        let limits = unlimited();
        let room = room_for(1 << random.u32(4..12));
        let stored = case.stored(50_000);
        let question = (&seeds[..], reach);
        let found = around_seeds(
            &stored,
            room,
            &requirements,
            count,
            question,
            &limits,
            &|| {},
        );
        let found = found.unwrap();
        if !limits.left_out().contains(&LeftOut::Reach) {
            assert_eq!(format!("{found:?}"), format!("{expected:?}"));
            complete += 1;
            return;
        }
        cut_short += 1;
        for (found, expected) in found.iter().zip(&expected) {
            match found {
                Ok(answer) => {
                    assert_eq!(answer.tally, graph.tally(&answer.members));
                    assert!(meets(&requirements, &answer.tally));
                }
                Err(reason) => assert!(*reason == NoAnswer::NotFound || expected.is_err()),
            }
        }
    });
    assert!(complete > 15 && cut_short > 15, "{complete} {cut_short}");
}
