use std::time::Duration;

use super::proof::prove;
use crate::solve::constraints::Constraints;
use crate::solve::refine::{Effort, refine};
use crate::solve::testing::*;

#[test]
fn exact_finds_the_optimum_and_no_claim_is_false() {
    let mut proofs_left_to_the_solver = 0;
    let mut infeasible = 0;
    for_each_case(1200, 10, |random, case, graph| {
        let requirements = any_requirements(random, graph.totals());
        let best = optimum(&case.all_sets(graph), &requirements);
        for limit in [Some(Duration::ZERO), None] {
            match solve(
                graph,
                &requirements,
                case.method(Algorithm::Refine),
                &Limits::with_time(limit),
            ) {
                Ok(answer) => {
                    case.check(graph, &requirements, &answer, best);
                    proofs_left_to_the_solver += u32::from(limit.is_none() && !answer.is_optimal());
                }
                Err(reason) => {
                    assert!(
                        best.is_none() || reason == NoAnswer::NotFound && limit.is_some(),
                        "{case:?} {requirements:?}"
                    )
                }
            }
        }
        match solve(
            graph,
            &requirements,
            case.method(Algorithm::Exact),
            &unlimited(),
        ) {
            Ok(answer) => {
                case.check(graph, &requirements, &answer, best);
                assert!(answer.is_optimal(), "{case:?} {requirements:?}");
            }
            Err(reason) => assert_eq!(
                (reason, best),
                (NoAnswer::Infeasible, None),
                "{case:?} {requirements:?}"
            ),
        }
        infeasible += u32::from(best.is_none());
    });
    assert!(proofs_left_to_the_solver > 50 && infeasible > 50);
}

/// `refine` finds nearly every optimum of a small graph, which would hide a solver that finds nothing.
#[test]
fn the_integer_program_finds_the_optimum_from_a_poor_start() {
    let mut improved = 0;
    for_each_case(1500, 9, |random, case, graph| {
        let requirements = any_requirements(random, graph.totals());
        let Some(constraints) = Constraints::new(graph, &requirements, case.count) else {
            return;
        };
        let start = refine(
            graph,
            &constraints,
            Effort::Thorough,
            &Limits::with_time(Some(Duration::ZERO)),
        );
        let before = start.density();
        let best = optimum(&case.all_sets(graph), &requirements);
        assert_eq!(
            prove(start, &unlimited())
                .ok()
                .map(|answer| answer.density()),
            best,
            "{case:?} {requirements:?}"
        );
        improved += u32::from(best > before);
    });
    assert!(improved > 30);
}

/// A weighted case whose weights span up to 13 orders of magnitude, in one of three ways.
fn case_of_many_magnitudes(random: &mut Rng) -> Case {
    let nodes = random.usize(4..=10);
    let mut case = Case {
        is_weighted: true,
        ..Case::random(random, nodes)
    };
    let heavy = 10u64.pow(random.u32(5..=13));
    let style = random.u32(..3);
    for row in &mut case.rows {
        let light = random.u64(1..100);
        row.weight = match style {
            0 => light * 10u64.pow(random.u32(..12)),
            1 if random.u32(..8) == 0 => heavy,
            2 if random.bool() => heavy + light,
            _ => light,
        };
    }
    case
}

#[test]
fn exact_proves_the_optimum_when_weights_span_many_magnitudes() {
    let mut improved = 0;
    for seed in 0..1500 {
        let mut random = Rng::with_seed(seed);
        let case = case_of_many_magnitudes(&mut random);
        let graph = case.graph();
        let requirements = any_requirements(&mut random, graph.totals());
        let Some(constraints) = Constraints::new(&graph, &requirements, case.count) else {
            continue;
        };
        let best = optimum(&case.all_sets(&graph), &requirements);
        // Without time, `refine` leaves nearly all the work to the integer program.
        for limit in [Some(Duration::ZERO), None] {
            let start = refine(
                &graph,
                &constraints,
                Effort::Thorough,
                &Limits::with_time(limit),
            );
            improved += u32::from(best > start.density());
            match prove(start, &unlimited()) {
                Ok(answer) => {
                    case.check(&graph, &requirements, &answer, best);
                    assert!(answer.is_optimal(), "seed {seed}");
                }
                Err(reason) => {
                    assert_eq!((reason, best), (NoAnswer::Infeasible, None), "seed {seed}")
                }
            }
        }
    }
    assert!(improved > 30);
}

#[test]
fn no_set_of_a_triangle_has_exactly_two_edges() {
    let case = Case::plain(3, 1, [[0, 1], [1, 2], [0, 2]].map(|ends| (ends, vec![0])));
    let requirements = Requirements {
        at_least: vec![Some(2)],
        at_most: vec![Some(2)],
        ..Requirements::default()
    };
    assert_eq!(
        solve(
            &case.graph(),
            &requirements,
            case.method(Algorithm::Exact),
            &unlimited()
        )
        .unwrap_err(),
        NoAnswer::Infeasible
    );
}
