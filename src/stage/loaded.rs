//! The graph of a run: in memory if the search fits there, and otherwise stored under `scratch`.

use crate::engine::in_pool;
use crate::error::{Result, invalid};
use crate::graph::{Catalog, Graph, Node, Part, Tally};
use crate::job::Spelled;
use crate::memory::sizes::{self, Workload};
use crate::memory::{Claim, Memory, in_megabytes};
use crate::solve::{Algorithm, Answer};

pub struct Loaded {
    pub catalog: Catalog,
    pub graph: Graph,
    /// The lowest `memory_limit` under which this graph is solved in memory.
    pub limit_for_memory: u64,
    /// For a stored graph, what is left of the budget beside its nodes.
    pub(super) room: u64,
    workload: Workload,
    /// Keeps the query for the `rows` output from using the graph's memory.
    claim: Claim,
}

impl Loaded {
    /// Whether the builder spilled depends on the order of rows. So the choice is made again here, from the totals alone.
    pub(super) fn new(
        catalog: Catalog,
        graph: Graph,
        workload: Workload,
        memory: &Memory,
    ) -> Result<Self> {
        let totals = &catalog.totals;
        let id_bytes = catalog.ids.bytes();
        let palette_bytes = match &graph {
            Graph::InMemory(graph) => graph.palette().bytes() as u64,
            Graph::Stored(graph) => graph.palette_bytes(totals.pairs),
        };
        let needed = id_bytes + workload.bytes(totals, palette_bytes);
        let limit_for_memory = Memory::limit_for(needed);
        let fits = needed <= memory.budget();
        if !fits {
            check_passes_can_run(&workload, limit_for_memory, memory)?;
        }
        let graph = match graph {
            Graph::Stored(stored) if fits => {
                let every_node: Vec<Node> = (0..totals.nodes as Node).collect();
                Graph::InMemory(in_pool(|| stored.load(every_node, totals.pairs))?.graph)
            }
            graph => graph,
        };

        let held = id_bytes
            + match &graph {
                Graph::InMemory(_) => workload.graph_bytes(totals, palette_bytes),
                Graph::Stored(_) => sizes::STORED_PER_NODE * totals.nodes,
            };
        let for_passes = held + sizes::PASSES_PER_NODE * totals.nodes;
        if matches!(graph, Graph::Stored(_)) && for_passes > memory.budget() {
            return Err(memory.too_small(&format!(
                "it cannot hold the graph's {} nodes. Raise it to {} or more",
                totals.nodes,
                in_megabytes(Memory::limit_for(for_passes))
            )));
        }
        let claim = memory.claim("graph");
        claim.set(held);
        Ok(Self {
            catalog,
            graph,
            limit_for_memory,
            room: memory.budget().saturating_sub(held),
            workload,
            claim,
        })
    }

    /// How often the pairs have been read from `scratch`, if they do not fit in memory.
    pub fn passes(&self) -> Option<usize> {
        match &self.graph {
            Graph::InMemory(_) => None,
            Graph::Stored(graph) => Some(graph.passes()),
        }
    }

    /// What it takes to hold and to search a part of a stored graph.
    pub(super) fn part_bytes(&self, nodes: u64, pairs: u64) -> u64 {
        let palette_bytes = match &self.graph {
            Graph::InMemory(_) => 0,
            Graph::Stored(graph) => graph.palette_bytes(pairs),
        };
        self.workload.bytes(&sized(nodes, pairs), palette_bytes)
    }

    /// The pairs inside the `answers`, which spare the output a pass for each group. `None` if the graph is in memory, if
    /// there is only one group, or if the pairs do not fit.
    pub fn load_pairs_inside(&self, answers: &[Answer]) -> Result<Option<Part>> {
        let Graph::Stored(graph) = &self.graph else {
            return Ok(None);
        };
        let nodes = answers.iter().map(|answer| answer.tally.nodes).sum();
        let pairs = answers.iter().map(|answer| answer.tally.pairs).sum();
        let bytes = (self.workload).graph_bytes(&sized(nodes, pairs), graph.palette_bytes(pairs));
        // The other half is for the members' figures and the `rows` output.
        if answers.len() < 2 || bytes > self.room / 2 {
            return Ok(None);
        }
        self.claim.grow(bytes);
        let sets: Vec<&[Node]> = answers.iter().map(|answer| &answer.members[..]).collect();
        in_pool(|| graph.load_inside(&sets, pairs)).map(Some)
    }
}

fn sized(nodes: u64, pairs: u64) -> Tally {
    Tally {
        nodes,
        pairs,
        ..Tally::default()
    }
}

fn check_passes_can_run(workload: &Workload, limit_for_memory: u64, memory: &Memory) -> Result<()> {
    let works_in_passes = |algorithm| matches!(algorithm, Algorithm::Refine | Algorithm::ColApprox);
    match (workload.algorithms.iter()).find(|&&algorithm| !works_in_passes(algorithm)) {
        None => Ok(()),
        Some(algorithm) => Err(invalid!(
            "algorithm {} needs the graph in memory, and memory_limit {} is too small for that. Raise the limit to {}, \
             narrow the input, or use refine",
            algorithm.name(),
            in_megabytes(memory.limit),
            in_megabytes(limit_for_memory)
        )),
    }
}
