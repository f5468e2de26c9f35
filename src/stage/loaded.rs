//! The graph of a run: in memory if the search fits there, and otherwise stored under `scratch`.

use crate::allocator;
use crate::engine::in_pool;
use crate::error::{Error, Result, invalid};
use crate::graph::{Catalog, Graph, Multigraph, Node, Part, Tally, weigh_by_shared_partners};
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

/// A graph as a builder leaves it.
pub(super) struct Built {
    pub catalog: Catalog,
    pub graph: Graph,
}

impl Built {
    fn palette_bytes(&self) -> u64 {
        match &self.graph {
            Graph::InMemory(graph) => graph.palette().bytes() as u64,
            Graph::Stored(graph) => graph.palette_bytes(self.catalog.totals.pairs),
        }
    }

    /// What it takes to hold the graph and to search it.
    fn bytes_in_memory(&self, workload: &Workload) -> u64 {
        self.catalog.ids.bytes() + workload.bytes(&self.catalog.totals, self.palette_bytes())
    }
}

impl Loaded {
    /// Weighs the pairs by their shared partners, which count in `wider` if it is given.
    pub(super) fn with_shared_partners(
        built: Built,
        wider: Option<Built>,
        workload: Workload,
        memory: &Memory,
    ) -> Result<Self> {
        let catalog = &built.catalog;
        let for_counting = catalog.ids.bytes()
            + workload.graph_bytes(&catalog.totals, built.palette_bytes())
            + sizes::counting_partners(catalog, wider.as_ref().map(|wider| &wider.catalog));
        let needed = built.bytes_in_memory(&workload).max(for_counting);
        let limit_for_memory = Memory::limit_for(needed);
        if needed > memory.budget() {
            return Err(needs_memory(
                "shared_partners",
                "remove shared_partners",
                limit_for_memory,
                memory,
            ));
        }
        let wider = match wider {
            Some(Built { catalog, graph }) => {
                Some((into_memory(graph, &catalog.totals)?, catalog.ids))
            }
            None => None,
        };
        let Built { mut catalog, graph } = built;
        let graph = into_memory(graph, &catalog.totals)?;
        let graph = in_pool(|| weigh_by_shared_partners(graph, &mut catalog, wider))?;
        allocator::return_freed();
        let graph = Graph::InMemory(graph);
        Ok(Self {
            limit_for_memory,
            ..Self::new(Built { catalog, graph }, workload, memory)?
        })
    }

    /// Whether the builder spilled depends on the order of rows. So the choice is made again here, from the totals alone.
    pub(super) fn new(built: Built, workload: Workload, memory: &Memory) -> Result<Self> {
        let palette_bytes = built.palette_bytes();
        let needed = built.bytes_in_memory(&workload);
        let Built { catalog, graph } = built;
        let totals = &catalog.totals;
        let id_bytes = catalog.ids.bytes();
        let limit_for_memory = Memory::limit_for(needed);
        let graph = if needed <= memory.budget() {
            Graph::InMemory(into_memory(graph, totals)?)
        } else {
            check_passes_can_run(&workload, limit_for_memory, memory)?;
            graph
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
        Some(algorithm) => {
            let subject = format!("algorithm {}", algorithm.name());
            Err(needs_memory(
                &subject,
                "use refine",
                limit_for_memory,
                memory,
            ))
        }
    }
}

fn needs_memory(subject: &str, or_else: &str, limit_for_memory: u64, memory: &Memory) -> Error {
    invalid!(
        "{subject} needs the graph in memory, and memory_limit {} is too small for that. Raise the limit to {}, \
         narrow the input, or {or_else}",
        in_megabytes(memory.limit),
        in_megabytes(limit_for_memory)
    )
}

fn into_memory(graph: Graph, totals: &Tally) -> Result<Multigraph> {
    match graph {
        Graph::InMemory(graph) => Ok(graph),
        Graph::Stored(stored) => {
            let every_node: Vec<Node> = (0..totals.nodes as Node).collect();
            Ok(in_pool(|| stored.load(every_node, totals.pairs))?.graph)
        }
    }
}
