use std::collections::BTreeSet;
use std::time::Duration;

use super::multilayer_cores::{layers, visit_cores};
use super::peel::peel;
use crate::solve::reductions;
use crate::solve::testing::*;

#[test]
fn peeling_removes_the_lowest_degree_and_then_the_lowest_id() {
    for_each_case(60, 300, |_, _, graph| {
        let peeling = peel(graph);
        let mut left = vec![true; graph.len()];
        assert_eq!(peeling.ranking.nodes.len(), graph.len());
        for (&node, &load) in peeling.ranking.nodes.iter().zip(&peeling.loads).rev() {
            let degree = |node: Node| {
                graph
                    .links(node)
                    .filter(|link| left[link.node as usize])
                    .map(|link| link.weight)
                    .sum::<u64>()
            };
            assert_eq!(
                graph
                    .nodes()
                    .filter(|&node| left[node as usize])
                    .map(|node| (degree(node), node))
                    .min(),
                Some((load, node))
            );
            left[node as usize] = false;
        }
    });
}

/// Algorithms 3 to 5 and the Heuristic as the paper words them, on the rows and with none of the solvers' code.
struct Transcription<'a> {
    case: &'a Case,
    requirements: &'a Requirements,
    /// The whole graph, and what is left after each removal.
    passed_through: Vec<BTreeSet<Node>>,
}

impl<'a> Transcription<'a> {
    fn new(case: &'a Case, requirements: &'a Requirements) -> Self {
        let mut transcription = Self {
            case,
            requirements,
            passed_through: Vec::new(),
        };
        let mut left: BTreeSet<Node> = (0..case.nodes as Node).collect();
        // The node of least degree is the one without which the most weight is left.
        let weight_without = |left: &BTreeSet<Node>, removed: Node| {
            case.tally(|node| node != removed && left.contains(&node))
                .weight
        };
        while let Some(&lowest) = left
            .iter()
            .min_by_key(|&&node| std::cmp::Reverse(weight_without(&left, node)))
        {
            transcription.passed_through.push(left.clone());
            left.remove(&lowest);
        }
        transcription
    }

    fn tally(&self, set: &BTreeSet<Node>) -> Tally {
        self.case.tally(|node| set.contains(&node))
    }

    /// The last one, and so the smallest, wins a tie.
    fn densest(&self, is_allowed: impl Fn(&Tally) -> bool) -> BTreeSet<Node> {
        let allowed = self
            .passed_through
            .iter()
            .filter(|set| is_allowed(&self.tally(set)));
        allowed
            .max_by_key(|set| Density::of(&self.tally(set)))
            .unwrap()
            .clone()
    }

    fn heuristic(&self) -> BTreeSet<Node> {
        self.densest(|tally| meets(self.requirements, tally))
    }

    fn col_approx(&self, fewest_nodes: u64) -> BTreeSet<Node> {
        let least_edges = self.requirements.least_edges(self.case.count);
        let densest =
            self.densest(|tally| tally.edges >= least_edges && tally.nodes >= fewest_nodes);
        let mut edges = self.tally(&densest).colors;
        let mut answer = densest.clone();
        // Back through the removals, each pair of a color that is still short brings its ends.
        for step in self
            .passed_through
            .windows(2)
            .rev()
            .filter(|step| step[1].len() >= densest.len())
        {
            let &removed = step[0].difference(&step[1]).next().unwrap();
            for &other in &step[1] {
                let pair = self.tally(&BTreeSet::from([removed, other]));
                for (color, has) in edges.iter_mut().enumerate() {
                    if pair.colors[color] > 0 && *has < self.requirements.minimum(color) {
                        answer.extend([removed, other]);
                    }
                    *has += pair.colors[color];
                }
            }
        }
        answer
    }
}

#[test]
fn col_approx_and_the_heuristic_give_the_nodes_of_a_plain_transcription() {
    let mut with_pairs_added = 0;
    for_each_case(1000, 14, |random, case, graph| {
        let mut requirements = minimums(random, graph.totals());
        // Pairs are added back only where a scarce color is all that asks for more than the densest part.
        if random.bool() {
            requirements = Requirements::none(COLORS);
            requirements.at_least[COLORS - 1] = Some(graph.totals().colors[COLORS - 1]);
        }
        let members = |algorithm| {
            BTreeSet::from_iter(
                solve(graph, &requirements, case.method(algorithm), &unlimited())
                    .unwrap()
                    .members,
            )
        };
        let paper = Transcription::new(case, &requirements);
        assert_eq!(
            members(Algorithm::Heuristic),
            paper.heuristic(),
            "{case:?} {requirements:?}"
        );

        // The one thing that is added to the paper's text: no set under Lemma 1's size is taken.
        let constraints =
            crate::solve::constraints::Constraints::new(graph, &requirements, case.count).unwrap();
        let expected = paper.col_approx(*constraints.sizes.start() as u64);
        assert_eq!(
            members(Algorithm::ColApprox),
            expected,
            "{case:?} {requirements:?}"
        );
        with_pairs_added += u32::from(!paper.passed_through.contains(&expected));
    });
    assert!(with_pairs_added > 20, "{with_pairs_added}");
}

#[test]
fn multilayer_keeps_its_guarantee_and_scores_no_less_than_any_core() {
    for_each_case(200, 8, |random, case, graph| {
        let beta = [0.0, 0.5, 1.0, 2.2, 5.0][random.usize(..5)];
        let score = |tally: &Tally| {
            let choices = (1..1u32 << COLORS).map(|chosen| {
                let least = (0..COLORS)
                    .filter(|color| chosen >> color & 1 == 1)
                    .map(|color| tally.colors[color])
                    .min()
                    .unwrap();
                least as f64 / tally.nodes as f64 * f64::from(chosen.count_ones()).powf(beta)
            });
            choices.fold(0.0, f64::max)
        };
        let best = case.all_sets(graph).iter().map(score).fold(0.0, f64::max);
        let method = Method {
            beta,
            ..case.method(Algorithm::Multilayer)
        };
        let [cut_short, whole] = [Some(Duration::ZERO), None].map(|limit| {
            let answer = solve(
                graph,
                &Requirements::none(COLORS),
                method,
                &Limits::with_time(limit),
            )
            .unwrap();
            assert!(
                (answer.multilayer.as_ref().unwrap().score - score(&answer.tally)).abs() < 1e-9
            );
            assert!(score(&answer.tally) >= best / (2.0 * (COLORS as f64).powf(beta)) - 1e-9);
            answer
        });
        assert_eq!(cut_short.multilayer.unwrap().complete, best == 0.0);
        assert!(whole.multilayer.unwrap().complete);
        for core in all_cores(graph) {
            assert!(
                score(&graph.tally(&core)) <= score(&whole.tally) + 1e-9,
                "{case:?} {core:?}"
            );
        }
    });
}

/// Every multilayer core, by peeling the whole graph for each vector of degrees.
fn all_cores(graph: &Multigraph) -> BTreeSet<Vec<Node>> {
    let degree = |core: &[Node], node: Node, color: usize| -> u64 {
        let links = graph.links(node).filter(|link| core.contains(&link.node));
        let counts = links.flat_map(|link| graph.palette().counts(link.kind));
        counts
            .filter(|&&(own, _)| own as usize == color)
            .map(|&(_, edges)| edges)
            .sum()
    };
    let mut cores = BTreeSet::new();
    let mut seen = BTreeSet::new();
    let mut waiting = vec![[0; COLORS]];
    while let Some(least) = waiting.pop() {
        let mut core: Vec<Node> = graph.nodes().collect();
        let is_short = |core: &[Node], node: Node| {
            (0..COLORS).any(|color| degree(core, node, color) < least[color])
        };
        while let Some(short) = core.iter().position(|&node| is_short(&core, node)) {
            core.remove(short);
        }
        if core.is_empty() {
            continue;
        }
        if least != [0; COLORS] {
            cores.insert(core);
        }
        for color in 0..COLORS {
            let mut higher = least;
            higher[color] += 1;
            if seen.insert(higher) {
                waiting.push(higher);
            }
        }
    }
    cores
}

#[test]
fn multilayer_visits_every_core_and_nothing_else() {
    for seed in 0..400 {
        let mut random = Rng::with_seed(seed);
        let nodes = random.u32(4..=12);
        // Each color is dense on nodes of its own choice, so that raising one degree lowers the others.
        let mut rows = Vec::new();
        for color in 0..COLORS as Color {
            let members: Vec<Node> = (0..nodes).filter(|_| random.u32(..5) > 0).collect();
            for _ in 0..random.usize(..members.len() * 5 + 1) {
                let ends = [(); 2].map(|()| members[random.usize(..members.len())]);
                if ends[0] != ends[1] {
                    rows.push((ends, vec![color]));
                }
            }
        }
        let case = Case {
            count: COUNTS[random.usize(..3)],
            ..Case::plain(nodes as usize, COLORS, rows)
        };
        let graph = case.graph();
        let mut visited = BTreeSet::new();
        let is_complete = visit_cores(&graph, layers(&graph), &unlimited(), |core, edges| {
            assert_eq!(edges, graph.tally(core).colors);
            visited.insert(core.to_vec());
        });
        assert!(is_complete);
        assert_eq!(visited, all_cores(&graph), "seed {seed}");
    }
}

#[test]
fn the_reductions_agree_with_brute_force() {
    for_each_case(80, 8, |random, case, _| {
        let case = Case {
            count: Count::Rows,
            is_weighted: false,
            ..case.clone()
        };
        let edges: Vec<(u64, u64)> = case
            .rows
            .iter()
            .map(|row| (row.ends[0].into(), row.ends[1].into()))
            .collect();
        let requirements = Requirements {
            min_edges: random.u64(..edges.len() as u64 + 2),
            ..Requirements::none(COLORS)
        };
        let tally = |nodes: Vec<u64>| case.tally(|node| nodes.contains(&node.into()));
        let best = optimum(&case.all_sets(&case.graph()), &requirements);
        let [exact, approximate] = [
            reductions::at_least_h_edges_exact,
            reductions::at_least_h_edges_approx,
        ]
        .map(|reduce| reduce(&edges, requirements.min_edges).map(tally));
        assert_eq!(
            exact.as_ref().map(Density::of),
            best,
            "{case:?} {requirements:?}"
        );
        assert_eq!(approximate.is_some(), best.is_some());
        for found in exact.iter().chain(&approximate) {
            assert!(
                meets(&requirements, found)
                    && 3.0 * Density::of(found).value() >= best.unwrap().value()
            );
        }
    });
    for (edges, parallel) in
        (1..200).flat_map(|edges| (1..5).map(move |parallel| (edges, parallel)))
    {
        assert_eq!(
            Some(reductions::fewest_nodes(edges, parallel)),
            (1..).find(|nodes| parallel * nodes * (nodes - 1) / 2 >= edges)
        );
    }
}
