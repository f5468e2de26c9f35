//! Stored graphs for the solvers' tests.

use std::sync::Arc;

use super::{MergedSlabs, SpilledRuns, StoredGraph};
use crate::graph::weight::Narrower;
use crate::graph::{Color, Node, PairList};
use crate::work_files::FilesInMemory;

/// As [`PairList::into_graph`]. The less `room` there is, the more slabs the graph has.
pub fn store(mut pairs: PairList, nodes: usize, colors: usize, room: u64) -> StoredGraph {
    let mut spilled = SpilledRuns::new(Arc::new(FilesInMemory::default()));
    spilled.add(pairs.take_runs(), nodes).unwrap();
    let same_colors: Vec<Color> = (0..colors as Color).collect();
    let same_nodes = (0..nodes as Node).collect();
    let buckets = spilled.distribute(same_nodes, &same_colors, nodes, room);
    let merged = MergedSlabs::new(buckets.unwrap(), pairs.count(), colors).unwrap();
    if merged.is_weighted() {
        let narrower = Narrower::new(pairs.row_weights());
        merged.into_weighted_graph(&narrower).unwrap().0
    } else {
        merged.into_graph().unwrap()
    }
}
