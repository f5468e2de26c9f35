use super::bound::Core;
use super::groups;
use super::remainder::Remainder;
use crate::solve::paper::peel_roughly;
use crate::solve::plan::Plan;
use crate::solve::testing::*;

#[test]
fn each_group_is_the_best_of_what_was_left_and_none_is_missed() {
    const MOST: usize = 3;
    let mut cases_by_groups = [0; MOST + 1];
    for_each_case(300, 10, |random, case, graph| {
        let requirements = Requirements {
            at_least: vec![Some(random.u64(..3)), None, None],
            max_nodes: Some(random.u64(2..6)),
            ..Requirements::none(COLORS)
        };
        let all_sets = case.all_sets(graph);
        let best_without = |taken: u32| {
            let left = (1..).zip(&all_sets).filter(|(set, _)| set & taken == 0);
            optimum(
                &left.map(|(_, tally)| tally.clone()).collect::<Vec<_>>(),
                &requirements,
            )
        };
        let (answers, reason) = groups(
            graph,
            &requirements,
            case.method(Algorithm::Exact),
            MOST,
            &unlimited(),
            &|| {},
        );
        let mut taken = 0;
        for answer in &answers {
            case.check(graph, &requirements, answer, best_without(taken));
            assert!(answer.is_optimal());
            for node in &answer.members {
                assert_eq!(taken >> node & 1, 0, "node {node} is in two groups");
                taken |= 1 << node;
            }
        }
        assert_eq!(reason.is_some(), answers.len() < MOST);
        if reason.is_some() {
            assert!(
                best_without(taken).is_none_or(|best| best.weight == 0),
                "a group was missed in {case:?}"
            );
        }
        cases_by_groups[answers.len()] += 1;
    });
    assert!(
        cases_by_groups.iter().all(|&cases| cases > 5),
        "{cases_by_groups:?}"
    );
}

#[test]
fn the_bound_from_a_core_covers_what_is_left_at_any_level() {
    let mut above_level = 0;
    for_each_case(300, 10, |random, case, graph| {
        let requirements = Requirements {
            max_nodes: Some(random.u64(2..8)),
            ..minimums(random, graph.totals())
        };
        let limits = unlimited();
        let method = case.method(Algorithm::Refine);
        let plan = Plan::new(&requirements, method, 2, graph.totals().pairs, &limits);
        let mut remainder = Remainder::new(graph, &requirements, method, plan, &limits);
        let taken = random.u32(..graph.len() as Node);
        remainder.remove(&[taken]);
        let level = random.u64(..=2 * graph.totals().weight / graph.totals().nodes);
        let bound = Core::new(&peel_roughly(graph, level), level).bound_on(&remainder);

        let sets = (1u32..).zip(case.all_sets(graph));
        let left = sets.filter(|(set, _)| set >> taken & 1 == 0);
        let left: Vec<Tally> = left.map(|(_, tally)| tally).collect();
        assert!(Some(bound) >= optimum(&left, &requirements), "{case:?}");
        above_level += u32::from(bound > Density::of_one_node(level));
    });
    assert!(above_level > 20);
}
