//! The requirements as the solvers read them: only those that can bind, numbered, with what each pair adds to each.

use std::ops::RangeInclusive;

use super::requirements::Requirements;
use crate::graph::{Count, Kind, Multigraph, Tally};

/// The paper's Lemma 1: the fewest nodes that can hold `edges` edges, with at most `parallel` on one pair.
pub fn fewest_nodes(edges: u64, parallel: u64) -> u64 {
    let pairs = u128::from(edges.div_ceil(parallel.max(1)));
    let mut nodes = (2 * pairs).isqrt();
    while nodes * nodes.saturating_sub(1) / 2 < pairs {
        nodes += 1;
    }
    nodes as u64
}

/// A range for a set's edges of one color, or for all its edges.
#[derive(Clone, Copy, Debug)]
pub struct Constraint {
    /// `None` for all edges.
    color: Option<usize>,
    pub least: u64,
    /// `u64::MAX` unless a cap can bind.
    pub most: u64,
    /// The same count for the whole graph.
    pub total: u64,
}

impl Constraint {
    /// For a caller that counts the edges itself.
    pub fn at_least(least: u64, total: u64) -> Self {
        Self {
            color: None,
            least,
            most: u64::MAX,
            total,
        }
    }

    pub fn is_capped(&self) -> bool {
        self.most < u64::MAX
    }

    pub fn allows(&self, edges: u64) -> bool {
        (self.least..=self.most).contains(&edges)
    }
}

/// The position of a constraint, and the edges that one pair adds to it.
pub type Contribution = (usize, u64);

#[derive(Clone)]
pub struct Constraints {
    pub on_edges: Vec<Constraint>,
    /// The numbers of nodes that are possible.
    pub sizes: RangeInclusive<usize>,
    /// See [`Requirements::least_edges`].
    pub least_edges: u64,
    graph_nodes: usize,
    /// The contributions of a kind of pair lie from its start to the next kind's.
    starts: Vec<usize>,
    contributions: Vec<Contribution>,
}

impl Constraints {
    /// `None` if counting alone proves that no set meets the requirements.
    pub fn new(graph: &Multigraph, requirements: &Requirements, count: Count) -> Option<Self> {
        let on_edges = binding_constraints(graph.totals(), requirements);
        if on_edges
            .iter()
            .any(|constraint| constraint.least > constraint.most.min(constraint.total))
        {
            return None;
        }
        let mut constraints = Self {
            on_edges,
            sizes: 1..=graph.len(),
            least_edges: requirements.least_edges(count),
            graph_nodes: graph.len(),
            starts: vec![0],
            contributions: Vec::new(),
        };
        constraints.list_contributions(graph);
        let fewest = constraints
            .fewest_nodes_for_minimums(graph)
            .max(requirements.min_nodes)
            .max(1);
        let most = requirements
            .max_nodes
            .unwrap_or(u64::MAX)
            .min(graph.len() as u64);
        if fewest > most {
            return None;
        }
        constraints.sizes = fewest as usize..=most as usize;
        Some(constraints)
    }

    fn list_contributions(&mut self, graph: &Multigraph) {
        let mut of_color = vec![None; graph.totals().colors.len()];
        let mut of_all_edges = None;
        for (position, constraint) in self.on_edges.iter().enumerate() {
            match constraint.color {
                Some(color) => of_color[color] = Some(position),
                None => of_all_edges = Some(position),
            }
        }
        let palette = graph.palette();
        for kind in 0..palette.len() as Kind {
            for &(color, edges) in palette.counts(kind) {
                if let Some(position) = of_color[color as usize] {
                    self.contributions.push((position, edges));
                }
            }
            if let Some(position) = of_all_edges {
                self.contributions.push((position, palette.size(kind)));
            }
            self.starts.push(self.contributions.len());
        }
    }

    fn fewest_nodes_for_minimums(&self, graph: &Multigraph) -> u64 {
        let mut most_on_a_pair = vec![0; self.on_edges.len()];
        for kind in graph.kinds() {
            for &(constraint, edges) in self.contributions(kind) {
                most_on_a_pair[constraint] = edges.max(most_on_a_pair[constraint]);
            }
        }
        let mut fewest = 0;
        for (constraint, parallel) in self.on_edges.iter().zip(most_on_a_pair) {
            fewest = fewest_nodes(constraint.least, parallel).max(fewest);
        }
        fewest
    }

    /// What a pair of this kind adds to the constraints.
    #[inline]
    pub fn contributions(&self, kind: Kind) -> &[Contribution] {
        &self.contributions[self.starts[kind as usize]..self.starts[kind as usize + 1]]
    }

    /// A value for each kind of pair, from its contributions.
    pub fn by_kind<T>(&self, value: impl Fn(&[Contribution]) -> T) -> Vec<T> {
        let kinds = self.starts.len() as Kind - 1;
        (0..kinds)
            .map(|kind| value(self.contributions(kind)))
            .collect()
    }

    /// A set's edges toward each constraint.
    pub fn counts(&self, tally: &Tally) -> Vec<u64> {
        let count = |constraint: &Constraint| match constraint.color {
            Some(color) => tally.colors[color],
            None => tally.edges,
        };
        self.on_edges.iter().map(count).collect()
    }

    pub fn allow(&self, nodes: usize, counts: &[u64]) -> bool {
        self.sizes.contains(&nodes)
            && self
                .on_edges
                .iter()
                .zip(counts)
                .all(|(constraint, &edges)| constraint.allows(edges))
    }

    pub fn are_met_by(&self, tally: &Tally) -> bool {
        self.allow(tally.nodes as usize, &self.counts(tally))
    }

    pub fn limit_size(&self) -> bool {
        *self.sizes.end() < self.graph_nodes
    }

    /// What `prices`, one for each constraint, add to the weight of each kind of pair.
    pub fn bonus(&self, prices: &[f64]) -> Vec<f64> {
        let kinds = self.starts.len() as Kind - 1;
        (0..kinds).map(|kind| self.bonus_of(kind, prices)).collect()
    }

    pub fn bonus_of(&self, kind: Kind, prices: &[f64]) -> f64 {
        let priced = |&(constraint, edges): &Contribution| prices[constraint] * edges as f64;
        self.contributions(kind).iter().map(priced).sum()
    }

    pub fn have_caps(&self) -> bool {
        self.limit_size() || self.on_edges.iter().any(Constraint::is_capped)
    }

    pub fn without_caps(&self) -> Self {
        self.with_raised_minimums(|minimum| minimum)
    }

    /// The minimums alone, each raised to `raise` of itself as far as the graph allows.
    pub fn with_raised_minimums(&self, raise: impl Fn(u64) -> u64) -> Self {
        let mut raised = self.clone();
        for constraint in &mut raised.on_edges {
            constraint.least = raise(constraint.least).min(constraint.total);
            constraint.most = u64::MAX;
        }
        let fewest = raise(*self.sizes.start() as u64) as usize;
        raised.sizes = fewest.clamp(1, self.graph_nodes)..=self.graph_nodes;
        raised.least_edges = raise(self.least_edges);
        raised
    }
}

fn binding_constraints(totals: &Tally, requirements: &Requirements) -> Vec<Constraint> {
    let mut constraints = Vec::new();
    for (color, &total) in totals.colors.iter().enumerate() {
        let most = requirements.at_most[color]
            .filter(|&cap| cap < total)
            .unwrap_or(u64::MAX);
        constraints.push(Constraint {
            color: Some(color),
            least: requirements.minimum(color),
            most,
            total,
        });
    }
    constraints.push(Constraint {
        color: None,
        least: requirements.min_edges,
        most: u64::MAX,
        total: totals.edges,
    });
    constraints.retain(|constraint| constraint.least > 0 || constraint.is_capped());
    constraints
}
