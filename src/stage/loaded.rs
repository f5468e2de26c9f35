//! The graph of a run: in memory if it fits, and otherwise under `scratch`.

use crate::graph::{Catalog, InducedPairs, Multigraph, Tally};
use crate::memory::{Claim, Memory, sizes};
use crate::solve::Algorithm;
use crate::spill::SpilledGraph;

pub enum Loaded<'a> {
    InMemory(Box<InMemory>),
    Spilled(Box<SpilledGraph<'a>>),
}

pub struct InMemory {
    catalog: Catalog,
    pub graph: Multigraph,
    /// Keeps the query for the `rows` output from using the graph's memory.
    _claim: Claim,
}

impl Loaded<'_> {
    pub(super) fn in_memory(catalog: Catalog, graph: Multigraph, memory: &Memory) -> Self {
        let claim = memory.claim("graph");
        claim.resize(sizes::graph(&catalog.totals, graph.is_weighted()));
        Self::InMemory(Box::new(InMemory {
            catalog,
            graph,
            _claim: claim,
        }))
    }

    pub fn catalog(&self) -> &Catalog {
        match self {
            Self::InMemory(held) => &held.catalog,
            Self::Spilled(spilled) => &spilled.catalog,
        }
    }

    pub fn pairs(&self) -> &dyn InducedPairs {
        match self {
            Self::InMemory(held) => &held.graph,
            Self::Spilled(spilled) => spilled.as_ref(),
        }
    }

    /// The weight of each node's pairs.
    pub fn degrees(&self) -> &[u64] {
        match self {
            Self::InMemory(held) => held.graph.degrees(),
            Self::Spilled(spilled) => &spilled.degrees,
        }
    }

    /// How often the pairs have been read from `scratch`, if they do not fit in memory.
    pub fn passes(&self) -> Option<usize> {
        match self {
            Self::InMemory(_) => None,
            Self::Spilled(spilled) => Some(spilled.passes()),
        }
    }
}

/// What will be done with a graph, as far as that decides its memory.
pub struct Workload<'a> {
    pub algorithms: &'a [Algorithm],
    /// Each further group is sought in a copy that lacks the earlier ones, and a connected one in some components.
    pub has_copy: bool,
    pub is_weighted: bool,
}

impl Workload<'_> {
    /// The peak for a graph that is built from `rows` merged rows, and then solved.
    pub fn bytes(&self, graph: &Tally, rows: u64) -> u64 {
        let copies = if self.has_copy { 2 } else { 1 };
        let mut solving = 0;
        for &algorithm in self.algorithms {
            solving = solving.max(sizes::solving(algorithm, graph, self.is_weighted));
        }
        let while_solving = copies * sizes::graph(graph, self.is_weighted) + solving;
        while_solving.max(sizes::loading(graph.nodes, rows, self.is_weighted))
    }
}
