//! The requirements on a group, and the form in which the solvers read them.

use std::ops::RangeInclusive;

use crate::graph::{Count, Kind, Multigraph, Tally};

/// What a group must have. Colors are indexed as in the graph.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Requirements {
    pub at_least: Vec<Option<u64>>,
    pub at_most: Vec<Option<u64>>,
    pub min_edges: u64,
    pub min_nodes: u64,
    pub max_nodes: Option<u64>,
}

impl Requirements {
    pub fn none(colors: usize) -> Self {
        Self {
            at_least: vec![None; colors],
            at_most: vec![None; colors],
            ..Self::default()
        }
    }

    pub fn least(&self, color: usize) -> u64 {
        self.at_least[color].unwrap_or(0)
    }

    pub fn are_met_by(&self, tally: &Tally) -> bool {
        let color_is_met = |(color, &edges): (usize, &u64)| {
            edges >= self.least(color) && self.at_most[color].is_none_or(|most| edges <= most)
        };
        tally.colors.iter().enumerate().all(color_is_met)
            && tally.edges >= self.min_edges
            && (self.min_nodes.max(1)..=self.max_nodes.unwrap_or(u64::MAX)).contains(&tally.nodes)
    }

    /// The fewest edges that a group can have: the paper's H.
    pub fn least_edges(&self, count: Count) -> u64 {
        let colors = self.at_least.iter().flatten().copied();
        // Under the other counts, one edge can serve several colors.
        let for_colors = if count == Count::PairColors {
            colors.fold(0, u64::saturating_add)
        } else {
            colors.max().unwrap_or(0)
        };
        for_colors.max(self.min_edges)
    }
}

/// The paper's Lemma 1: the fewest nodes that can hold `edges` edges, with at most `parallel` on one pair.
pub fn fewest_nodes(edges: u64, parallel: u64) -> u64 {
    let pairs = u128::from(edges.div_ceil(parallel.max(1)));
    let nodes = (2 * pairs).isqrt();
    (nodes..)
        .find(|nodes| nodes * nodes.saturating_sub(1) / 2 >= pairs)
        .unwrap_or(nodes) as u64
}

/// A range for the edges of one color, or for all edges.
#[derive(Clone, Copy, Debug)]
pub struct Quota {
    color: Option<usize>,
    pub least: u64,
    /// `u64::MAX` unless a cap can bind.
    pub most: u64,
    /// In the whole graph.
    pub total: u64,
}

impl Quota {
    pub fn is_capped(&self) -> bool {
        self.most < u64::MAX
    }

    pub fn allows(&self, edges: u64) -> bool {
        (self.least..=self.most).contains(&edges)
    }
}

/// The requirements that can bind, with what each kind of pair adds to them.
#[derive(Clone)]
pub struct Demands {
    pub quotas: Vec<Quota>,
    /// The numbers of nodes that are possible.
    pub sizes: RangeInclusive<usize>,
    nodes: usize,
    starts: Vec<usize>,
    amounts: Vec<(usize, u64)>,
}

impl Demands {
    /// `None` if counting alone proves that no set meets `needs`.
    pub fn new(graph: &Multigraph, needs: &Requirements) -> Option<Self> {
        let (totals, palette) = (graph.totals(), graph.palette());
        let colors = totals.colors.iter().enumerate().map(|(color, &total)| {
            let most = needs.at_most[color]
                .filter(|&most| most < total)
                .unwrap_or(u64::MAX);
            Quota {
                color: Some(color),
                least: needs.least(color),
                most,
                total,
            }
        });
        let edges = Quota {
            color: None,
            least: needs.min_edges,
            most: u64::MAX,
            total: totals.edges,
        };
        let quotas: Vec<Quota> = colors
            .chain([edges])
            .filter(|quota| quota.least > 0 || quota.is_capped())
            .collect();
        let quota_of = |color: Option<usize>| quotas.iter().position(|quota| quota.color == color);
        let by_color: Vec<_> = (0..totals.colors.len())
            .map(|color| quota_of(Some(color)))
            .collect();
        let for_edges = quota_of(None);

        let (mut starts, mut amounts) = (vec![0], Vec::new());
        for kind in 0..palette.len() as Kind {
            let colors = palette.counts(kind).iter();
            amounts.extend(
                colors.filter_map(|&(color, edges)| Some((by_color[color as usize]?, edges))),
            );
            amounts.extend(for_edges.map(|quota| (quota, palette.size(kind))));
            starts.push(amounts.len());
        }
        let mut parallel = vec![0; quotas.len()];
        for kind in graph.kinds() {
            for &(quota, edges) in &amounts[starts[kind as usize]..starts[kind as usize + 1]] {
                parallel[quota] = edges.max(parallel[quota]);
            }
        }
        let fewest = quotas
            .iter()
            .zip(parallel)
            .map(|(quota, parallel)| fewest_nodes(quota.least, parallel));
        let fewest = fewest.fold(needs.min_nodes.max(1), u64::max);
        let most = needs.max_nodes.unwrap_or(u64::MAX).min(totals.nodes);
        let possible = fewest <= most
            && quotas
                .iter()
                .all(|quota| quota.least <= quota.most.min(quota.total));
        possible.then_some(Self {
            quotas,
            sizes: fewest as usize..=most as usize,
            nodes: graph.len(),
            starts,
            amounts,
        })
    }

    /// The quotas that a pair of this kind counts toward, with its edges for each.
    #[inline]
    pub fn amounts(&self, kind: Kind) -> &[(usize, u64)] {
        &self.amounts[self.starts[kind as usize]..self.starts[kind as usize + 1]]
    }

    /// A value for each kind of pair, from its amounts.
    pub fn by_kind<T>(&self, value: impl Fn(&[(usize, u64)]) -> T) -> Vec<T> {
        (0..self.starts.len() as Kind - 1)
            .map(|kind| value(self.amounts(kind)))
            .collect()
    }

    /// The edges toward each quota.
    pub fn counts(&self, tally: &Tally) -> Vec<u64> {
        self.quotas
            .iter()
            .map(|quota| quota.color.map_or(tally.edges, |color| tally.colors[color]))
            .collect()
    }

    pub fn allow(&self, nodes: usize, counts: &[u64]) -> bool {
        self.sizes.contains(&nodes)
            && self
                .quotas
                .iter()
                .zip(counts)
                .all(|(quota, &edges)| quota.allows(edges))
    }

    pub fn are_met_by(&self, tally: &Tally) -> bool {
        self.allow(tally.nodes as usize, &self.counts(tally))
    }

    pub fn have_caps(&self) -> bool {
        *self.sizes.end() < self.nodes || self.quotas.iter().any(Quota::is_capped)
    }

    /// The minimums alone, each raised to `raise` of itself as far as the graph allows.
    pub fn minimums(&self, raise: impl Fn(u64) -> u64) -> Self {
        let raised = |quota: &Quota| Quota {
            least: raise(quota.least).min(quota.total),
            most: u64::MAX,
            ..*quota
        };
        let fewest = (raise(*self.sizes.start() as u64) as usize).clamp(1, self.nodes);
        Self {
            quotas: self.quotas.iter().map(raised).collect(),
            sizes: fewest..=self.nodes,
            ..self.clone()
        }
    }
}
