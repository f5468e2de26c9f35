//! Every algorithm against brute force, on seeded random graphs.

use std::collections::BTreeSet;

use fastrand::Rng;

use super::passes::{Census, Level, STAYS, StoredPairs, finish_in_memory, peel_in_passes};
use super::*;
use crate::graph::{Color, PairList};

const COLORS: usize = 3;
const COUNTS: [Count; 3] = [Count::PairColors, Count::Pairs, Count::Rows];

#[derive(Clone, Debug)]
struct Row {
    ends: [Node; 2],
    colors: Vec<Color>,
    weight: u64,
}

#[derive(Clone, Debug)]
struct Case {
    nodes: usize,
    colors: usize,
    rows: Vec<Row>,
    count: Count,
    is_weighted: bool,
}

impl Case {
    fn random(random: &mut Rng, nodes: usize) -> Self {
        let heaviest = [3, 1000, 1 << 40][random.usize(..3)];
        let rows = (0..random.usize(1..nodes * 4)).map(|_| {
            // Low nodes are likelier, which makes a core and a fringe.
            let a = random.usize(..nodes).min(random.usize(..nodes));
            let ends = [a, (a + random.usize(1..nodes)) % nodes].map(|end| end as Node);
            let colors = (0..COLORS as Color)
                .filter(|&color| random.u32(..2 + 3 * color) == 0)
                .collect();
            Row {
                ends,
                colors,
                weight: random.u64(..heaviest),
            }
        });
        let rows = rows.collect();
        Self {
            nodes,
            colors: COLORS,
            rows,
            count: COUNTS[random.usize(..3)],
            is_weighted: random.u32(..4) == 0,
        }
    }

    fn plain(
        nodes: usize,
        colors: usize,
        rows: impl IntoIterator<Item = ([Node; 2], Vec<Color>)>,
    ) -> Self {
        let rows = rows
            .into_iter()
            .map(|(ends, colors)| Row {
                ends,
                colors,
                weight: 1,
            })
            .collect();
        Self {
            nodes,
            colors,
            rows,
            count: Count::PairColors,
            is_weighted: false,
        }
    }

    fn graph(&self) -> Multigraph {
        let mut pairs = PairList::new(self.count);
        for row in &self.rows {
            let counts: Vec<_> = row.colors.iter().map(|&color| (color, 1)).collect();
            let size = if self.count == Count::PairColors {
                counts.len().max(1) as u64
            } else {
                1
            };
            pairs.push(
                row.ends,
                size,
                &counts,
                self.is_weighted.then_some(row.weight.into()),
            );
        }
        pairs.into_graph(self.nodes, self.colors).0
    }

    /// Counts from the rows, with none of the graph's code.
    fn tally(&self, inside: impl Fn(Node) -> bool) -> Tally {
        let mut pairs = std::collections::BTreeMap::<_, Vec<&Row>>::new();
        for row in self
            .rows
            .iter()
            .filter(|row| row.ends.iter().all(|&end| inside(end)))
        {
            pairs
                .entry((row.ends[0].min(row.ends[1]), row.ends[0].max(row.ends[1])))
                .or_default()
                .push(row);
        }
        let nodes = (0..self.nodes as Node).filter(|&node| inside(node)).count() as u64;
        let mut tally = Tally {
            nodes,
            pairs: pairs.len() as u64,
            colors: vec![0; self.colors],
            ..Tally::default()
        };
        for rows in pairs.values() {
            let with = |color: usize| {
                rows.iter()
                    .filter(|row| row.colors.contains(&(color as Color)))
                    .count() as u64
            };
            let edges = match self.count {
                Count::PairColors => (0..self.colors)
                    .filter(|&color| with(color) > 0)
                    .count()
                    .max(1) as u64,
                Count::Pairs => 1,
                Count::Rows => rows.len() as u64,
            };
            tally.edges += edges;
            tally.weight += if self.is_weighted {
                rows.iter().map(|row| row.weight).sum()
            } else {
                edges
            };
            for (color, edges) in tally.colors.iter_mut().enumerate() {
                *edges += if self.count == Count::Rows {
                    with(color)
                } else {
                    with(color).min(1)
                };
            }
        }
        tally
    }

    /// Tallies in the graph's own unit of weight, which has the rows' common factor divided out.
    fn recounter(&self, graph: &Multigraph) -> impl Fn(&dyn Fn(Node) -> bool) -> Tally {
        let unit = (self.tally(|_| true).weight / graph.totals().weight.max(1)).max(1);
        move |inside| {
            let tally = self.tally(inside);
            assert_eq!(tally.weight % unit, 0);
            Tally {
                weight: tally.weight / unit,
                ..tally
            }
        }
    }

    fn all_sets(&self, graph: &Multigraph) -> Vec<Tally> {
        let recount = self.recounter(graph);
        (1..1u32 << self.nodes)
            .map(|set| recount(&|node| set >> node & 1 == 1))
            .collect()
    }

    fn method(&self, algorithm: Algorithm) -> Method {
        Method {
            algorithm,
            count: self.count,
            beta: 1.0,
        }
    }

    fn check(
        &self,
        graph: &Multigraph,
        needs: &Requirements,
        answer: &Answer,
        optimum: Option<Density>,
    ) {
        let context = format!("{self:?}\n{needs:?}\n{answer:?}");
        assert_eq!(
            answer.tally,
            self.recounter(graph)(&|node| answer.members.contains(&node)),
            "{context}"
        );
        assert!(meets(needs, &answer.tally), "infeasible: {context}");
        assert!(
            answer
                .upper_bound
                .is_none_or(|bound| Some(bound) >= optimum),
            "bound under {optimum:?}: {context}"
        );
        assert!(
            !answer.is_optimal() || Some(answer.density()) == optimum,
            "falsely optimal: {context}"
        );
    }
}

fn meets(needs: &Requirements, tally: &Tally) -> bool {
    let within = |value: u64, least: u64, most: Option<u64>| {
        least <= value && value <= most.unwrap_or(value)
    };
    (0..tally.colors.len()).all(|color| {
        within(
            tally.colors[color],
            needs.at_least[color].unwrap_or(0),
            needs.at_most[color],
        )
    }) && within(tally.nodes, needs.min_nodes, needs.max_nodes)
        && within(tally.edges, needs.min_edges, None)
}

fn optimum(sets: &[Tally], needs: &Requirements) -> Option<Density> {
    sets.iter()
        .filter(|tally| meets(needs, tally))
        .map(Density::of)
        .max()
}

fn minimums(random: &mut Rng, totals: &Tally) -> Requirements {
    let mut some = |total: u64, odds: u32| (random.u32(..odds) == 0).then(|| random.u64(..=total));
    Requirements {
        at_least: totals.colors.iter().map(|&total| some(total, 2)).collect(),
        min_edges: some(totals.edges, 4).unwrap_or(0),
        min_nodes: some(totals.nodes, 4).unwrap_or(0),
        ..Requirements::none(totals.colors.len())
    }
}

fn any_requirements(random: &mut Rng, totals: &Tally) -> Requirements {
    let mut needs = minimums(random, totals);
    for color in 0..totals.colors.len() {
        needs.at_most[color] = match random.u32(..6) {
            0 => needs.at_least[color],
            1 => Some(random.u64(..=totals.colors[color])),
            _ => None,
        };
    }
    needs.max_nodes = (random.u32(..4) == 0).then(|| random.u64(1..=totals.nodes));
    needs
}

fn for_each_case(cases: u64, most_nodes: usize, check: impl Fn(&mut Rng, &Case, &Multigraph)) {
    for seed in 0..cases {
        let mut random = Rng::with_seed(seed);
        let nodes = random.usize(2..=most_nodes);
        let case = Case::random(&mut random, nodes);
        check(&mut random, &case, &case.graph());
    }
}

fn unlimited() -> Deadline {
    Deadline::after(None)
}

#[test]
fn peeling_removes_the_lowest_degree_and_then_the_lowest_id() {
    for_each_case(60, 300, |_, _, graph| {
        let (peeling, mut left) = (peel::peel(graph), vec![true; graph.len()]);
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

#[test]
fn the_papers_algorithms_are_feasible_and_refine_is_never_worse() {
    for_each_case(300, 9, |random, case, graph| {
        let (needs, sets) = (minimums(random, graph.totals()), case.all_sets(graph));
        let [heuristic, col_approx, refine] = [
            Algorithm::Heuristic,
            Algorithm::ColApprox,
            Algorithm::Refine,
        ]
        .map(|algorithm| {
            let answer = solve(graph, &needs, case.method(algorithm), &unlimited()).unwrap();
            case.check(graph, &needs, &answer, optimum(&sets, &needs));
            answer
        });
        assert!(heuristic.upper_bound.is_none() && refine.density() >= col_approx.density());
        assert_eq!(refine.col_approx, Some(col_approx.density()));
    });
}

#[test]
fn exact_finds_the_optimum_and_no_claim_is_false() {
    let (proofs_left_to_the_solver, infeasible) = (Cell::new(0), Cell::new(0));
    for_each_case(1200, 10, |random, case, graph| {
        let needs = any_requirements(random, graph.totals());
        let best = optimum(&case.all_sets(graph), &needs);
        for limit in [Some(Duration::ZERO), None] {
            match solve(
                graph,
                &needs,
                case.method(Algorithm::Refine),
                &Deadline::after(limit),
            ) {
                Ok(answer) => {
                    case.check(graph, &needs, &answer, best);
                    proofs_left_to_the_solver
                        .update(|cases| cases + u32::from(limit.is_none() && !answer.is_optimal()));
                }
                Err(reason) => {
                    assert!(
                        best.is_none() || reason == NoAnswer::NotFound && limit.is_some(),
                        "{case:?} {needs:?}"
                    )
                }
            }
        }
        match solve(graph, &needs, case.method(Algorithm::Exact), &unlimited()) {
            Ok(answer) => {
                case.check(graph, &needs, &answer, best);
                assert!(answer.is_optimal(), "{case:?} {needs:?}");
            }
            Err(reason) => assert_eq!(
                (reason, best),
                (NoAnswer::Infeasible, None),
                "{case:?} {needs:?}"
            ),
        }
        infeasible.update(|cases| cases + u32::from(best.is_none()));
    });
    assert!(proofs_left_to_the_solver.get() > 50 && infeasible.get() > 50);
}

/// `refine` finds nearly every optimum of a small graph, which would hide a solver that finds nothing.
#[test]
fn the_integer_program_finds_the_optimum_from_a_poor_start() {
    let improved = Cell::new(0);
    for_each_case(1500, 9, |random, case, graph| {
        let needs = any_requirements(random, graph.totals());
        let Some(demands) = Demands::new(graph, &needs) else {
            return;
        };
        let start = refine::refine(
            graph,
            &demands,
            needs.least_edges(case.count),
            &Deadline::after(Some(Duration::ZERO)),
        );
        let (before, best) = (start.density(), optimum(&case.all_sets(graph), &needs));
        assert_eq!(
            exact::prove(start, &unlimited())
                .ok()
                .map(|answer| answer.density()),
            best,
            "{case:?} {needs:?}"
        );
        improved.update(|cases| cases + u32::from(best > before));
    });
    assert!(improved.get() > 30);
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
        let needs = any_requirements(&mut random, graph.totals());
        let Some(demands) = Demands::new(&graph, &needs) else {
            continue;
        };
        let best = optimum(&case.all_sets(&graph), &needs);
        // Without time, `refine` leaves nearly all the work to the integer program.
        for limit in [Some(Duration::ZERO), None] {
            let start = refine::refine(
                &graph,
                &demands,
                needs.least_edges(case.count),
                &Deadline::after(limit),
            );
            improved += u32::from(best > start.density());
            match exact::prove(start, &unlimited()) {
                Ok(answer) => {
                    case.check(&graph, &needs, &answer, best);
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
fn a_minimum_cut_finds_the_plain_densest_subgraph() {
    let improved = Cell::new(0);
    for_each_case(400, 11, |_, case, graph| {
        let peeling = peel::peel(graph);
        let (members, is_proved) =
            min_cut::densest(graph, &peeling, u64::MAX, u64::MAX, &unlimited());
        let found = Density::of(&graph.tally(&members));
        assert!(is_proved);
        assert_eq!(
            Some(found),
            optimum(&case.all_sets(graph), &Requirements::none(COLORS))
        );
        let peeled = graph.tally(&peeling.ranking.nodes[..col_approx::densest_prefix(&peeling, 1)]);
        improved.update(|cases| cases + u32::from(found > Density::of(&peeled)));
    });
    assert!(improved.get() > 0);
}

#[test]
fn no_set_of_a_triangle_has_exactly_two_edges() {
    let case = Case::plain(3, 1, [[0, 1], [1, 2], [0, 2]].map(|ends| (ends, vec![0])));
    let needs = Requirements {
        at_least: vec![Some(2)],
        at_most: vec![Some(2)],
        ..Requirements::default()
    };
    assert_eq!(
        solve(
            &case.graph(),
            &needs,
            case.method(Algorithm::Exact),
            &unlimited()
        )
        .unwrap_err(),
        NoAnswer::Infeasible
    );
}

/// A clique of `core` nodes, then a long path that ends in one pair of color 0.
fn core_and_far_pair(core: Node, nodes: Node) -> (Case, Requirements) {
    let clique = (0..core).flat_map(|a| (0..a).map(move |b| ([a, b], vec![])));
    let path = (core..nodes).map(|node| {
        (
            [node - 1, node],
            if node + 1 == nodes { vec![0] } else { vec![] },
        )
    });
    (
        Case::plain(nodes as usize, 1, clique.chain(path)),
        Requirements {
            at_least: vec![Some(1)],
            ..Requirements::none(1)
        },
    )
}

#[test]
fn one_required_edge_far_from_the_core_costs_only_its_ends() {
    let (case, needs) = core_and_far_pair(30, 40_000);
    let [refine, heuristic] = [Algorithm::Refine, Algorithm::Heuristic].map(|algorithm| {
        solve(&case.graph(), &needs, case.method(algorithm), &unlimited()).unwrap()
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
        let needs = Requirements {
            at_least: vec![None, None, Some(known.colors[2])],
            ..Requirements::none(COLORS)
        };
        let answer = solve(&graph, &needs, case.method(Algorithm::Refine), &unlimited()).unwrap();
        assert!(meets(&needs, &answer.tally) && answer.upper_bound >= Some(Density::of(&known)));
        assert!(
            answer.density().value() >= 0.99 * Density::of(&known).value(),
            "{answer:?} against {known:?}"
        );
    }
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
                &Deadline::after(limit),
            )
            .unwrap();
            assert!((answer.layers.as_ref().unwrap().score - score(&answer.tally)).abs() < 1e-9);
            assert!(score(&answer.tally) >= best / (2.0 * (COLORS as f64).powf(beta)) - 1e-9);
            answer
        });
        assert_eq!(cut_short.layers.unwrap().complete, best == 0.0);
        assert!(whole.layers.unwrap().complete);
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
        let is_complete = multilayer::visit_cores(
            &graph,
            multilayer::layers(&graph),
            &unlimited(),
            |core, edges| {
                assert_eq!(edges, graph.tally(core).colors);
                visited.insert(core.to_vec());
            },
        );
        assert!(is_complete);
        assert_eq!(visited, all_cores(&graph), "seed {seed}");
    }
}

#[test]
fn groups_are_disjoint_and_each_is_the_best_of_what_was_left() {
    for_each_case(150, 10, |random, case, graph| {
        let needs = Requirements {
            at_least: vec![Some(random.u64(..3)), None, None],
            ..Requirements::none(COLORS)
        };
        let (sets, mut taken) = (case.all_sets(graph), 0u32);
        for answer in groups(
            graph,
            &needs,
            case.method(Algorithm::Exact),
            3,
            &unlimited(),
        )
        .0
        {
            let left: Vec<Tally> = (1..)
                .zip(&sets)
                .filter(|(set, _)| set & taken == 0)
                .map(|(_, tally)| tally.clone())
                .collect();
            case.check(graph, &needs, &answer, optimum(&left, &needs));
            assert!(
                answer.is_optimal() && answer.members.iter().all(|node| taken >> node & 1 == 0)
            );
            answer.members.iter().for_each(|node| taken |= 1 << node);
        }
    });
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
        let needs = Requirements {
            min_edges: random.u64(..edges.len() as u64 + 2),
            ..Requirements::none(COLORS)
        };
        let tally = |nodes: Vec<u64>| case.tally(|node| nodes.contains(&node.into()));
        let best = optimum(&case.all_sets(&case.graph()), &needs);
        let [exact, approximate] = [
            reductions::at_least_h_edges_exact,
            reductions::at_least_h_edges_approx,
        ]
        .map(|reduce| reduce(&edges, needs.min_edges).map(tally));
        assert_eq!(exact.as_ref().map(Density::of), best, "{case:?} {needs:?}");
        assert_eq!(approximate.is_some(), best.is_some());
        for found in exact.iter().chain(&approximate) {
            assert!(
                meets(&needs, found) && 3.0 * Density::of(found).value() >= best.unwrap().value()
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

/// The passes' view of a graph, computed the slow way.
impl StoredPairs for Multigraph {
    fn census(&self, levels: &[Level]) -> crate::error::Result<Census> {
        let level = |a: Node, b: Node| levels[a as usize].min(levels[b as usize]);
        let empty = Tally {
            colors: vec![0; self.totals().colors.len()],
            ..Tally::default()
        };
        let mut census = Census {
            levels: vec![empty; STAYS as usize + 1],
            degrees: vec![0; self.len()],
        };
        for (node, link) in self
            .nodes()
            .flat_map(|node| self.links_up(node).map(move |link| (node, link)))
        {
            let tally = &mut census.levels[level(node, link.node) as usize];
            (tally.pairs, tally.edges, tally.weight) = (
                tally.pairs + 1,
                tally.edges + link.weight,
                tally.weight + link.weight,
            );
            self.palette()
                .counts(link.kind)
                .iter()
                .for_each(|&(color, edges)| tally.colors[color as usize] += edges);
            for end in [node, link.node]
                .into_iter()
                .filter(|_| level(node, link.node) == STAYS)
            {
                census.degrees[end as usize] += link.weight;
            }
        }
        Ok(census)
    }

    fn ends(&self, levels: &[Level], from: &[Option<Level>]) -> crate::error::Result<Vec<bool>> {
        let is_wanted = |node: Node, link: crate::graph::Link| {
            let level = levels[node as usize].min(levels[link.node as usize]);
            self.palette()
                .counts(link.kind)
                .iter()
                .any(|&(color, _)| from[color as usize].is_some_and(|from| level >= from))
        };
        Ok(self
            .nodes()
            .map(|node| self.links(node).any(|link| is_wanted(node, link)))
            .collect())
    }
}

fn in_passes(graph: &Multigraph, needs: &Requirements, method: Method, most_pairs: u64) -> Answer {
    let fits = |rest: &Tally| rest.pairs < most_pairs;
    let peeled = peel_in_passes(
        graph,
        graph.totals(),
        graph.degrees().to_vec(),
        needs,
        fits,
        &unlimited(),
    )
    .unwrap();
    let rest = peeled.rest.as_ref().map(|rest| graph.induced(rest));
    finish_in_memory(
        peeled,
        rest.as_ref(),
        graph.totals(),
        needs,
        method,
        &unlimited(),
    )
}

#[test]
fn passes_meet_the_requirements_and_bound_the_whole_graph() {
    for_each_case(400, 10, |random, case, _| {
        let case = Case {
            is_weighted: false,
            ..case.clone()
        };
        let graph = case.graph();
        let needs = if random.u32(..4) == 0 {
            Requirements::none(COLORS)
        } else {
            minimums(random, graph.totals())
        };
        let best = optimum(&case.all_sets(&graph), &needs);
        for most_pairs in [0, graph.totals().pairs / 2] {
            let answer = in_passes(&graph, &needs, case.method(Algorithm::Refine), most_pairs);
            assert!(answer.upper_bound.is_some());
            case.check(&graph, &needs, &answer, best);
        }
    });
}

#[test]
fn passes_keep_a_rare_color_far_from_the_core() {
    let (case, needs) = core_and_far_pair(30, 5_000);
    for most_pairs in [0, 600] {
        let answer = in_passes(
            &case.graph(),
            &needs,
            case.method(Algorithm::ColApprox),
            most_pairs,
        );
        assert_eq!(
            answer.members,
            (0..30).chain([4_998, 4_999]).collect::<Vec<_>>()
        );
    }
}
