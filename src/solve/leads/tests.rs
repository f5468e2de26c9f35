use super::around_seeds;
use super::neighborhood::neighborhood;
use crate::solve::groups::groups;
use crate::solve::testing::*;

#[derive(Debug, Default)]
struct Score {
    feasible: u32,
    optimal: u32,
}

impl Score {
    fn add(&mut self, found: &Result<Answer, NoAnswer>, best: Option<Density>) {
        assert!(
            best.is_none() || !matches!(found, Err(NoAnswer::Infeasible)),
            "falsely infeasible"
        );
        if best.is_some() {
            self.feasible += 1;
            self.optimal += u32::from(found.as_ref().ok().map(Answer::density) == best);
        }
    }

    fn assert_nearly_all_optimal(&self) {
        assert!(
            self.feasible > 100 && 100 * self.optimal >= 98 * self.feasible,
            "{self:?}"
        );
    }
}

#[test]
fn a_connected_group_is_feasible_bounded_and_nearly_always_the_best() {
    let mut score = Score::default();
    let mut where_connection_costs = 0;
    for_each_case(500, 11, |random, case, _| {
        // Few rows, so that the graph and its best sets fall apart.
        let rows = case.rows[..case.rows.len().min(random.usize(1..=2 * case.nodes))].to_vec();
        let case = Case {
            rows,
            ..case.clone()
        };
        let graph = case.graph();
        let requirements = Requirements {
            connected: true,
            ..modest_requirements(random, graph.totals())
        };
        let all_sets = case.all_sets(&graph);
        let best = best_among(&all_sets, &requirements, |set| is_connected(&case, set));
        where_connection_costs += u32::from(best < optimum(&all_sets, &requirements));

        let found = solve(
            &graph,
            &requirements,
            case.method(Algorithm::Refine),
            &unlimited(),
        );
        if let Ok(answer) = &found {
            case.check(&graph, &requirements, answer, best);
            assert!(
                is_connected(&case, mask(&answer.members)),
                "{case:?} {answer:?}"
            );
        }
        score.add(&found, best);
    });
    score.assert_nearly_all_optimal();
    assert!(where_connection_costs > 20, "{where_connection_costs}");
}

#[test]
fn a_seeds_group_is_feasible_bounded_and_nearly_always_the_best_within_reach() {
    let mut score = Score::default();
    for_each_case(200, 10, |random, case, graph| {
        let requirements = modest_requirements(random, graph.totals());
        let all_sets = case.all_sets(graph);
        let seeds: Vec<Node> = graph.nodes().step_by(2).collect();
        let reach = random.usize(2..20);
        let results = around_seeds(
            graph,
            &requirements,
            case.count,
            &seeds,
            reach,
            &unlimited(),
            &|| {},
        );
        for (seed, found) in seeds.into_iter().zip(results) {
            let near = mask(&neighborhood(graph, seed, reach));
            let holds_seed = |set: u32| set >> seed & 1 == 1 && is_connected(case, set);
            let component = (1..1 << case.nodes)
                .filter(|&set| holds_seed(set))
                .max()
                .unwrap_or(0u32);
            assert!(
                holds_seed(near) && near.count_ones() == component.count_ones().min(reach as u32)
            );

            let is_allowed = |set: u32| set & near == set && holds_seed(set);
            let best = best_among(&all_sets, &requirements, is_allowed);
            if let Ok(answer) = &found {
                case.check(graph, &requirements, answer, best);
                assert!(is_allowed(mask(&answer.members)) && answer.seed == Some(seed));
            }
            score.add(&found, best);
        }
    });
    score.assert_nearly_all_optimal();
}

#[test]
fn queued_groups_are_disjoint_ranked_and_bounded_in_what_the_earlier_ones_left() {
    let mut queued = 0;
    for_each_case(150, 12, |random, case, graph| {
        let requirements = Requirements {
            at_least: vec![Some(random.u64(..2)), None, None],
            max_nodes: Some(random.u64(2..5)),
            connected: random.bool(),
            ..Requirements::none(COLORS)
        };
        let all_sets = case.all_sets(graph);
        let has_shape = |set: u32| !requirements.connected || is_connected(case, set);
        let best_without = |taken: u32| {
            best_among(&all_sets, &requirements, |set| {
                set & taken == 0 && has_shape(set)
            })
        };
        let (answers, reason) = groups(
            graph,
            &requirements,
            case.method(Algorithm::Refine),
            20,
            &unlimited(),
            &|| {},
        );
        assert!(reason.is_some() && answers.is_sorted_by(|a, b| a.density() >= b.density()));
        let mut taken = 0;
        for answer in &answers {
            case.check(graph, &requirements, answer, best_without(taken));
            let set = mask(&answer.members);
            assert!(set & taken == 0 && has_shape(set));
            taken |= set;
        }
        assert!(
            best_without(taken).is_none_or(|best| best.weight == 0),
            "a group was missed in {case:?}"
        );
        queued += answers.len().saturating_sub(1);
    });
    assert!(queued > 50, "{queued}");
}

#[test]
fn on_both_sides_of_every_threshold_groups_are_feasible_bounded_and_nearly_always_the_best() {
    let mut score = Score::default();
    let mut left_out = std::collections::BTreeSet::new();
    for_each_case(1500, 11, |random, case, _| {
        let rows = case.rows[..case.rows.len().min(random.usize(1..=4 * case.nodes))].to_vec();
        let case = Case {
            rows,
            ..case.clone()
        };
        let graph = case.graph();
        let requirements = Requirements {
            connected: random.bool(),
            ..modest_requirements(random, graph.totals())
        };
        let limits = Limits::with_thresholds(random_thresholds(random));
        let method = case.method(Algorithm::Refine);
        let (answers, reason) = groups(&graph, &requirements, method, 2, &limits, &|| {});

        let all_sets = case.all_sets(&graph);
        let has_shape = |set: u32| !requirements.connected || is_connected(&case, set);
        let best_without = |taken: u32| {
            best_among(&all_sets, &requirements, |set| {
                set & taken == 0 && has_shape(set)
            })
        };
        let mut taken = 0;
        for answer in &answers {
            case.check(&graph, &requirements, answer, best_without(taken));
            let set = mask(&answer.members);
            assert!(set & taken == 0 && has_shape(set), "{case:?} {answer:?}");
            taken |= set;
        }
        let first = answers.into_iter().next().ok_or_else(|| reason.unwrap());
        score.add(&first, best_without(0));
        left_out.extend(limits.left_out());
    });
    assert!(100 * score.optimal >= 95 * score.feasible, "{score:?}");
    for step in [
        LeftOut::MinCut,
        LeftOut::Relaxation,
        LeftOut::SharedPartners,
    ] {
        assert!(left_out.contains(&step), "{step:?} was never left out");
    }
}

#[test]
fn components_that_are_not_searched_apart_are_reported() {
    // Two components, each a clique of one color with a tail that ends in the other color.
    let rows = [(0, [0, 1]), (10, [1, 0])]
        .into_iter()
        .flat_map(|(first, [own, other])| {
            let clique =
                (0..5).flat_map(move |a| (0..a).map(move |b| ([first + a, first + b], vec![own])));
            let tail = (5..10).map(move |at| {
                (
                    [first + at - 1, first + at],
                    vec![if at == 9 { other } else { own }],
                )
            });
            clique.chain(tail)
        });
    let case = Case::plain(20, 2, rows);
    let requirements = Requirements {
        at_least: vec![Some(1), Some(1)],
        connected: true,
        ..Requirements::none(2)
    };
    for (components_apart, is_left_out) in [(2, false), (1, true)] {
        let limits = Limits::with_thresholds(Thresholds {
            components_apart,
            ..Thresholds::default()
        });
        let answer = solve(
            &case.graph(),
            &requirements,
            case.method(Algorithm::Refine),
            &limits,
        );
        assert_eq!(answer.unwrap().members.len(), 10);
        assert_eq!(
            limits.left_out().contains(&LeftOut::Components),
            is_left_out
        );
    }
}

#[test]
fn neither_the_order_of_rows_nor_the_threads_change_a_group() {
    for_each_case(24, 400, |random, case, _| {
        // Many rows for each pair make many kinds, which are numbered as they come up.
        let mut case = Case {
            count: Count::Rows,
            ..case.clone()
        };
        for _ in 0..4 * case.rows.len() {
            let ends = case.rows[random.usize(..case.rows.len())].ends;
            let other = case.rows[random.usize(..case.rows.len())].clone();
            case.rows.push(Row { ends, ..other });
        }
        let requirements = Requirements {
            at_least: vec![None, Some(random.u64(..9)), Some(random.u64(..9))],
            max_nodes: Some(random.u64(4..30)),
            connected: random.bool(),
            ..Requirements::none(COLORS)
        };
        let thresholds = Thresholds {
            usual_growth_work: 3_000_000,
            ..random_thresholds(random)
        };
        let results = |graph: &Multigraph, threads: usize| {
            let limits = Limits::with_thresholds(thresholds);
            let method = case.method(Algorithm::Refine);
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
            pool.unwrap().install(|| {
                let listed = groups(graph, &requirements, method, 3, &limits, &|| {});
                let seeds = [0, 1];
                let around = around_seeds(
                    graph,
                    &requirements,
                    case.count,
                    &seeds,
                    60,
                    &limits,
                    &|| {},
                );
                format!("{listed:?} {around:?}")
            })
        };
        let mut shuffled = case.clone();
        random.shuffle(&mut shuffled.rows);
        // A merge of a part of the rows leaves kinds in the palette that no pair has in the end.
        let stray_kinds = random.u64(1..2000);
        assert_eq!(
            results(&case.graph(), 1),
            results(&shuffled.graph().with_stray_kinds(stray_kinds), 3)
        );
    });
}

#[test]
fn a_hubs_nearest_partners_are_found_without_reading_them_all() {
    const LEAVES: Node = 5000;
    const REACH: usize = 12;
    // Node 0 is the hub, which the walk does not cross. The seed's two friends are among its last partners.
    let [seed, friend, other] = [LEAVES, LEAVES - 1, LEAVES - 2];
    let spokes = (1..=LEAVES).map(|leaf| [0, leaf]);
    let rows = spokes.chain([[seed, friend], [friend, other]]);
    let graph = Case::plain(LEAVES as usize + 1, 0, rows.map(|ends| (ends, vec![]))).graph();
    let expected: Vec<Node> = (0..REACH as Node - 3)
        .chain([other, friend, seed])
        .collect();
    assert_eq!(neighborhood(&graph, seed, REACH), expected);
}

#[test]
fn once_the_time_is_up_no_further_group_or_seed_is_sought() {
    let triangles = (0..300).flat_map(|node| [([node, node / 3 * 3 + (node + 1) % 3], vec![])]);
    let case = Case::plain(300, 0, triangles);
    let graph = case.graph();
    let no_time = || Limits::with_time(Some(std::time::Duration::ZERO));
    for (algorithm, max_nodes) in [
        (Algorithm::ColApprox, None),
        (Algorithm::Refine, Some(3)),
        (Algorithm::Refine, Some(201)),
    ] {
        let requirements = Requirements {
            max_nodes,
            ..Requirements::none(0)
        };
        let method = case.method(algorithm);
        let (answers, reason) = groups(&graph, &requirements, method, 100, &no_time(), &|| {});
        assert!(
            (1..=2).contains(&answers.len()),
            "{algorithm:?} {max_nodes:?}"
        );
        assert_eq!(reason, Some(NoAnswer::OutOfTime));
    }
    let requirements = Requirements::none(0);
    let found = around_seeds(
        &graph,
        &requirements,
        case.count,
        &[0, 3],
        9,
        &no_time(),
        &|| {},
    );
    assert!(matches!(found[..], [Ok(_), Err(NoAnswer::OutOfTime)]));
}

#[test]
fn a_heavy_cycle_is_listed_whether_or_not_growth_stops_early_at_the_hubs() {
    const NODES: Node = 3000;
    let hubs: Vec<Node> = (0..20).collect();
    let cycle: Vec<Node> = (20..32).collect();
    let mut random = Rng::with_seed(0);
    let mut rows = Vec::new();
    let mut add = |ends: [Node; 2], weight: u64| {
        let colors = vec![0];
        rows.push(Row {
            ends,
            colors,
            weight,
        });
    };
    for &hub in &hubs {
        (0..hub).for_each(|other| add([other, hub], 20));
        (0..1000).for_each(|_| add([hub, random.u32(32..NODES)], 1));
    }
    for (at, &node) in cycle.iter().enumerate() {
        add([node, cycle[(at + 1) % cycle.len()]], 50);
    }
    let case = Case {
        rows,
        is_weighted: true,
        ..Case::plain(NODES as usize, 1, [])
    };
    let requirements = Requirements {
        max_nodes: Some(25),
        ..Requirements::none(1)
    };
    // With the least work, the second hub's set already uses up what is allowed for repeats.
    for usual_growth_work in [0, Thresholds::default().usual_growth_work] {
        let limits = Limits::with_thresholds(Thresholds {
            usual_growth_work,
            large_pairs: 0,
            ..Thresholds::default()
        });
        let method = case.method(Algorithm::Refine);
        let (answers, _) = groups(&case.graph(), &requirements, method, 6, &limits, &|| {});
        assert_eq!([&answers[0].members, &answers[1].members], [&hubs, &cycle]);
    }
}
