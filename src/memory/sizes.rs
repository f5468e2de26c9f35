//! The bytes that a node and a pair take in each phase of a run. `docs/sizing.md` gives their sums to users.
//!
//! The figures are upper limits. They decide whether a graph is solved in memory or in passes, so one that is too low
//! lets a run break `memory_limit`. Change them with the structures that they describe.

use crate::graph::{Backlog, Columns, Tally};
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
/// A node's id, span and degree, and a pair's two links.
const GRAPH: Size = Size {
    node: 64,
    pair: 16,
    weighted_pair: 32,
};
/// Peeling's degrees, the nodes that are left with theirs at the last level, and its order, loads and ranks. Its copies
/// of bands take what a graph leaves of [`GRAPH`].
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

/// The state of a node in the passes and the output, apart from its id.
const SPILLED_PER_NODE: u64 = 70;
/// What a node carries toward one minimum, in the bound in passes.
const SHARE_PER_NODE: u64 = 8;
/// A spilled node with an id of a usual length, for messages.
pub const TYPICAL_SPILLED_NODE: u64 = 130;
/// A row from `scratch`, while it is merged into a graph.
const LOADING: Size = Size {
    node: GRAPH.node,
    pair: 28,
    weighted_pair: 76,
};
/// Beside that, while a large group's pairs are written: room for the table's writer.
const WRITER_PER_ROW: u64 = 4;
/// One group of a hash aggregation, with room for the table to double.
const AGGREGATING_PER_ROW: u64 = 160;
const AGGREGATING_PER_FLAG: u64 = 8;
const AGGREGATING_PER_WEIGHT: u64 = 32;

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

/// The peak while rows become a graph in memory.
pub fn building(backlog: &Backlog) -> u64 {
    // The runs' palettes are copied into one.
    let palettes = 2 * backlog.palette_bytes;
    BUILDING.of(backlog.places, backlog.records, backlog.is_weighted) + backlog.id_bytes + palettes
}

pub fn graph(tally: &Tally, is_weighted: bool) -> u64 {
    GRAPH.of(tally.nodes, tally.pairs, is_weighted)
}

/// What an algorithm takes beside the graph itself.
pub fn solving(algorithm: Algorithm, graph: &Tally, is_weighted: bool) -> u64 {
    let Tally { nodes, pairs, .. } = *graph;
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

/// What the nodes of a graph under `scratch` hold for as long as it is in use.
pub fn spilled_nodes(nodes: usize, id_bytes: usize) -> u64 {
    SPILLED_PER_NODE * nodes as u64 + id_bytes as u64
}

/// The peak while `rows` stored rows become a graph on `nodes` new nodes.
pub fn loading(nodes: u64, rows: u64, is_weighted: bool) -> u64 {
    LOADING.of(nodes, rows, is_weighted)
}

/// How many minimums the bound in passes can price apart. The nodes' own bytes cover one.
pub fn most_prices(nodes: u64, room: u64) -> usize {
    1 + (room / (SHARE_PER_NODE * nodes.max(1))) as usize
}

pub fn writing_per_row(is_weighted: bool) -> u64 {
    loading(0, 1, is_weighted) + WRITER_PER_ROW
}

/// What DataFusion takes to merge rows that have these `columns`, if no two are of one pair.
pub fn aggregating(rows: u64, columns: &Columns) -> u64 {
    let flags = AGGREGATING_PER_FLAG * columns.flags.len() as u64;
    let weight = AGGREGATING_PER_WEIGHT * u64::from(columns.weight.is_some());
    rows * (AGGREGATING_PER_ROW + flags + weight)
}
