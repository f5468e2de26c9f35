//! The bytes that a node and a pair take in each phase of a run. `docs/sizing.md` gives their sums to users.
//!
//! The figures are upper limits. They decide whether a graph is solved in memory or in passes, so one that is too low
//! lets a run break `memory_limit`. Change them with the structures that they describe. Ids are counted apart.

use crate::graph::{Backlog, Catalog, Tally};
use crate::solve::{Algorithm, Thresholds};

#[derive(Clone, Copy)]
struct Size {
    node: u64,
    pair: u64,
    weighted_pair: u64,
}

/// A record in its run, and its two links while it is merged. A weight adds up to 128 bits to the record, 64 to each
/// link, and 128 for the sums of repeats. Sorting a block takes the room of the records' ends.
const BUILDING: Size = Size {
    node: 40,
    pair: 26,
    weighted_pair: 74,
};
/// Merging holds the palette of the runs, that of the merged pairs, and up to two partial copies on the threads.
const PALETTES_WHILE_MERGING: u64 = 4;
/// A node's span and degree, and a pair's two links. Peeling copies some links into what a graph leaves of this.
const GRAPH: Size = Size {
    node: 56,
    pair: 16,
    weighted_pair: 32,
};
/// A subgraph, with the list of its nodes.
const COPY: Size = Size { node: 36, ..GRAPH };
/// The solvers' tables for each kind take as much again as the palette.
const PALETTES_WHILE_SOLVING: u64 = 2;
/// Peeling's degrees, the nodes that are left with theirs at the last level, and its order, loads and ranks.
const PEELING_PER_NODE: u64 = 40;
/// The state of `refine` and `exact`, beside their leveling or their minimum cut.
const SEARCH_PER_NODE: u64 = 140;
/// How each pair's weight is split between its ends.
const LEVELING: Size = Size {
    node: 0,
    pair: 16,
    weighted_pair: 72,
};
/// A copy of the core, and its flow network.
const MIN_CUT: Size = Size {
    node: 0,
    pair: 80,
    weighted_pair: 96,
};
const MULTILAYER_PER_NODE: u64 = 100;
const MULTILAYER_PER_COLORED_EDGE: u64 = 64;

/// The graph of all rows, in which `shared_partners` are counted, while it is loaded. A node's share also covers the two
/// builders, which each have half of the budget.
const PARTNERS: Size = Size {
    node: 200,
    ..BUILDING
};
/// Each of those builders holds the ids in a hash table, which may be half empty.
const COPIES_OF_PARTNERS_IDS: u64 = 4;
/// The new weights of a pair's two links, and a node's place among the partners and its copied span.
const REWEIGHING: Size = Size {
    node: 32,
    pair: 16,
    weighted_pair: 16,
};

/// What a stored graph always holds of a node: its degree, its count of links, and its place in the groups so far.
pub const STORED_PER_NODE: u64 = 20;
/// The most that one step of the passes, or the recount of a large group, holds of a node beside that.
pub const PASSES_PER_NODE: u64 = 52;
/// A group's edges of one color, in its answer and in the summary.
pub const GROUP_PER_COLOR: u64 = 16;
/// A member's id in a hash table, and the way from there to its seats, during the second pass. A long id adds its bytes.
pub const MEMBERSHIP_PER_MEMBER: u64 = 56;
/// A member's seat in one group, and the count of that seat's rows while those are sorted.
pub const SEATING_PER_MEMBER: u64 = 24;
/// What a member sent and received, within its group and outside.
pub const ACTIVITY_PER_MEMBER: u64 = 168;
/// A node of a case with its labels, an id of usual length, and its entry in the table that matches groups with cases.
pub const CASE_PER_MEMBER: u64 = 300;

impl Size {
    fn of(self, nodes: u64, pairs: u64, is_weighted: bool) -> u64 {
        let pair = if is_weighted {
            self.weighted_pair
        } else {
            self.pair
        };
        self.node * nodes + pair * pairs
    }
}

/// The peak while a builder's nodes are numbered. No spill lowers it.
pub fn building_nodes(backlog: &Backlog) -> u64 {
    BUILDING.of(backlog.places, 0, backlog.is_weighted) + backlog.id_bytes
}

/// The peak while a builder's records are merged, beside the nodes.
pub fn building_records(backlog: &Backlog) -> u64 {
    BUILDING.of(0, backlog.records, backlog.is_weighted)
        + PALETTES_WHILE_MERGING * backlog.palette_bytes
}

/// What `shared_partners` takes beside the `graph`. `wider` is the graph of all rows, if that is another one.
pub fn counting_partners(graph: &Catalog, wider: Option<&Catalog>) -> u64 {
    let of_wider = wider.map_or(0, |Catalog { totals, ids, .. }| {
        PARTNERS.of(totals.nodes, totals.pairs, false) + COPIES_OF_PARTNERS_IDS * ids.bytes()
    });
    REWEIGHING.of(graph.totals.nodes, graph.totals.pairs, true) + of_wider
}

/// What will be done with a graph, as far as that decides its memory.
pub struct Workload {
    /// They run one after another.
    pub algorithms: Vec<Algorithm>,
    /// The most subgraphs that the search holds at once, beside the graph.
    pub copies: u64,
    pub is_weighted: bool,
}

impl Workload {
    /// The graph alone.
    pub fn graph_bytes(&self, graph: &Tally, palette_bytes: u64) -> u64 {
        GRAPH.of(graph.nodes, graph.pairs, self.is_weighted) + palette_bytes
    }

    /// The graph and the search in it. Only `multilayer` needs more of the tally than its nodes and pairs.
    pub fn bytes(&self, graph: &Tally, palette_bytes: u64) -> u64 {
        let searches = self.algorithms.iter();
        let search = searches.map(|&algorithm| self.search_bytes(algorithm, graph));
        self.graph_bytes(graph, PALETTES_WHILE_SOLVING * palette_bytes)
            + self.copies * COPY.of(graph.nodes, graph.pairs, self.is_weighted)
            + search.max().unwrap_or(0)
    }

    fn search_bytes(&self, algorithm: Algorithm, graph: &Tally) -> u64 {
        let Tally { nodes, pairs, .. } = *graph;
        let is_weighted = self.is_weighted;
        match algorithm {
            Algorithm::ColApprox | Algorithm::Heuristic => PEELING_PER_NODE * nodes,
            Algorithm::Refine => {
                let leveling = LEVELING.of(nodes, pairs, is_weighted);
                let cut_pairs = Thresholds::default().most_cut_pairs(pairs);
                let min_cut = MIN_CUT.of(nodes, cut_pairs, is_weighted);
                SEARCH_PER_NODE * nodes + leveling.max(min_cut)
            }
            Algorithm::Exact => SEARCH_PER_NODE * nodes + MIN_CUT.of(nodes, pairs, is_weighted),
            Algorithm::Multilayer => {
                let colored_edges: u64 = graph.colors.iter().sum();
                MULTILAYER_PER_NODE * nodes + MULTILAYER_PER_COLORED_EDGE * colored_edges
            }
        }
    }
}
