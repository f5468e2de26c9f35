use super::around_seeds;
use super::neighborhood::neighborhood;
use crate::solve::groups::groups;
use crate::solve::testing::*;

/// Sets are bit masks here. This uses the rows, and none of the graph's code.
fn is_connected(case: &Case, set: u32) -> bool {
    let mut reached = set & set.wrapping_neg();
    for _ in 0..case.nodes {
        for row in &case.rows {
            let ends = mask(&row.ends);
            if ends & set == ends && ends & reached != 0 {
                reached |= ends;
            }
        }
    }
    reached == set
}

fn mask(nodes: &[Node]) -> u32 {
    nodes.iter().map(|node| 1 << node).sum()
}

fn best_among(
    all_sets: &[Tally],
    requirements: &Requirements,
    is_allowed: impl Fn(u32) -> bool,
) -> Option<Density> {
    let allowed = (1..)
        .zip(all_sets)
        .filter(|(set, tally)| meets(requirements, tally) && is_allowed(*set));
    allowed.map(|(_, tally)| Density::of(tally)).max()
}

/// Mostly small ones, since those drawn up to the graph's totals are seldom met by a connected set.
fn modest_requirements(random: &mut Rng, totals: &Tally) -> Requirements {
    let mut requirements = any_requirements(random, totals);
    for least in requirements.at_least.iter_mut().flatten() {
        *least /= random.u64(1..4);
    }
    requirements.min_edges /= 2;
    requirements
}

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
