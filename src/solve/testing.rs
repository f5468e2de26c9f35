//! Seeded random graphs and requirements, and brute force, for the tests of each method.

pub use fastrand::Rng;

pub use super::answer::{Answer, NoAnswer};
pub use super::density::Density;
pub use super::limits::{LeftOut, Limits, Thresholds};
pub use super::method::{Algorithm, Method};
pub use super::requirements::Requirements;
use super::{leads, method, refine};
pub use crate::graph::{Color, Count, Multigraph, Node, Tally};
use crate::graph::{PairList, StoredGraph, store};

pub const COLORS: usize = 3;
pub const COUNTS: [Count; 3] = [Count::PairColors, Count::Pairs, Count::Rows];

#[derive(Clone, Debug)]
pub struct Row {
    pub ends: [Node; 2],
    pub colors: Vec<Color>,
    pub weight: u64,
}

#[derive(Clone, Debug)]
pub struct Case {
    pub nodes: usize,
    pub colors: usize,
    pub rows: Vec<Row>,
    pub count: Count,
    pub is_weighted: bool,
}

impl Case {
    pub fn random(random: &mut Rng, nodes: usize) -> Self {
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

    pub fn plain(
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

    pub fn graph(&self) -> Multigraph {
        self.pairs().into_graph(self.nodes, self.colors).0
    }

    /// The less `room` there is, the more slabs the graph has.
    pub fn stored(&self, room: u64) -> StoredGraph {
        store(self.pairs(), self.nodes, self.colors, room)
    }

    fn pairs(&self) -> PairList {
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
        pairs
    }

    /// Counts from the rows, with none of the graph's code.
    pub fn tally(&self, inside: impl Fn(Node) -> bool) -> Tally {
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
    pub fn recounter(&self, graph: &Multigraph) -> impl Fn(&dyn Fn(Node) -> bool) -> Tally {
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

    pub fn all_sets(&self, graph: &Multigraph) -> Vec<Tally> {
        let recount = self.recounter(graph);
        (1..1u32 << self.nodes)
            .map(|set| recount(&|node| set >> node & 1 == 1))
            .collect()
    }

    pub fn method(&self, algorithm: Algorithm) -> Method {
        Method {
            algorithm,
            count: self.count,
            beta: 1.0,
        }
    }

    pub fn check(
        &self,
        graph: &Multigraph,
        requirements: &Requirements,
        answer: &Answer,
        optimum: Option<Density>,
    ) {
        let context = format!("{self:?}\n{requirements:?}\n{answer:?}");
        assert_eq!(
            answer.tally,
            self.recounter(graph)(&|node| answer.members.contains(&node)),
            "{context}"
        );
        assert!(meets(requirements, &answer.tally), "infeasible: {context}");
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

pub fn meets(requirements: &Requirements, tally: &Tally) -> bool {
    let within = |value: u64, least: u64, most: Option<u64>| {
        least <= value && value <= most.unwrap_or(value)
    };
    (0..tally.colors.len()).all(|color| {
        within(
            tally.colors[color],
            requirements.at_least[color].unwrap_or(0),
            requirements.at_most[color],
        )
    }) && within(tally.nodes, requirements.min_nodes, requirements.max_nodes)
        && within(tally.edges, requirements.min_edges, None)
}

pub fn optimum(sets: &[Tally], requirements: &Requirements) -> Option<Density> {
    sets.iter()
        .filter(|tally| meets(requirements, tally))
        .map(Density::of)
        .max()
}

pub fn minimums(random: &mut Rng, totals: &Tally) -> Requirements {
    let mut some = |total: u64, odds: u32| (random.u32(..odds) == 0).then(|| random.u64(..=total));
    Requirements {
        at_least: totals.colors.iter().map(|&total| some(total, 2)).collect(),
        min_edges: some(totals.edges, 4).unwrap_or(0),
        min_nodes: some(totals.nodes, 4).unwrap_or(0),
        ..Requirements::none(totals.colors.len())
    }
}

pub fn any_requirements(random: &mut Rng, totals: &Tally) -> Requirements {
    let mut requirements = minimums(random, totals);
    for color in 0..totals.colors.len() {
        requirements.at_most[color] = match random.u32(..6) {
            0 => requirements.at_least[color],
            1 => Some(random.u64(..=totals.colors[color])),
            _ => None,
        };
    }
    requirements.max_nodes = (random.u32(..4) == 0).then(|| random.u64(1..=totals.nodes));
    requirements
}

pub fn for_each_case(
    cases: u64,
    most_nodes: usize,
    mut check: impl FnMut(&mut Rng, &Case, &Multigraph),
) {
    for seed in 0..cases {
        let mut random = Rng::with_seed(seed);
        let nodes = random.usize(2..=most_nodes);
        let case = Case::random(&mut random, nodes);
        check(&mut random, &case, &case.graph());
    }
}

/// Each threshold is either its default, or so low that a graph of a dozen nodes is past it.
pub fn random_thresholds(random: &mut Rng) -> Thresholds {
    fn either<T>(random: &mut Rng, default: T, low: T) -> T {
        if random.bool() { default } else { low }
    }
    let default = Thresholds::default();
    Thresholds {
        large_pairs: either(random, default.large_pairs, 0),
        whole_working_set_pairs: either(random, default.whole_working_set_pairs, 0),
        closed_gap_pairs: either(random, default.closed_gap_pairs, 0),
        each_phase_search_nodes: either(random, default.each_phase_search_nodes, 0),
        always_cut_pairs: either(random, default.always_cut_pairs, 0),
        small_group_nodes: either(random, default.small_group_nodes, 0),
        fully_searched_groups: either(random, default.fully_searched_groups, 0),
        polished_members: either(random, default.polished_members, 2),
        tabu_table_cells: either(random, default.tabu_table_cells, 24),
        components_apart: either(random, default.components_apart, 0),
        usual_growth_work: either(random, default.usual_growth_work, 50_000),
        paths_per_partner: either(random, default.paths_per_partner, 2),
    }
}

/// Sets are bit masks here. This uses the rows, and none of the graph's code.
pub fn is_connected(case: &Case, set: u32) -> bool {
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

pub fn mask(nodes: &[Node]) -> u32 {
    nodes.iter().map(|node| 1 << node).sum()
}

pub fn best_among(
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
pub fn modest_requirements(random: &mut Rng, totals: &Tally) -> Requirements {
    let mut requirements = any_requirements(random, totals);
    for least in requirements.at_least.iter_mut().flatten() {
        *least /= random.u64(1..4);
    }
    requirements.min_edges /= 2;
    requirements
}

/// One group, by a full search.
pub fn solve(
    graph: &Multigraph,
    requirements: &Requirements,
    method: Method,
    limits: &Limits,
) -> Result<Answer, NoAnswer> {
    if requirements.connected {
        let nodes: Vec<Node> = graph.nodes().collect();
        return leads::connected(graph, &nodes, requirements, method.count, limits);
    }
    let effort = refine::Effort::for_graph(graph, limits);
    method::solve(graph, requirements, method, effort, limits)
}

pub fn unlimited() -> Limits {
    Limits::with_time(None)
}

/// A clique of `core` nodes, then a long path that ends in one pair of color 0.
pub fn core_and_far_pair(core: Node, nodes: Node) -> (Case, Requirements) {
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
