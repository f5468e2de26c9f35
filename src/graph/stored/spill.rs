//! Writes runs to work files as they are, with their ends still numbered by place.

use std::sync::Arc;

use super::buckets::Buckets;
use super::encoding::{put_run, run_bytes};
use super::workers::share_out;
use crate::error::Result;
use crate::graph::nodes::Node;
use crate::graph::palette::Color;
use crate::graph::run::Run;
use crate::work_files::{Piece, WorkFiles};

/// A file takes runs until it has this many bytes. Each thread holds a copy of one file while it writes or reads it, and
/// smaller files would cost more requests to S3.
const FILE_BYTES: usize = 4 << 20;

pub struct SpilledRuns {
    files: Arc<dyn WorkFiles>,
    /// Each is a whole file, with some runs one after the other.
    pieces: Vec<Piece>,
    /// How many records have an end at each place. The counts saturate, since they only size the buckets.
    records_at_place: Vec<u32>,
}

impl SpilledRuns {
    pub fn new(files: Arc<dyn WorkFiles>) -> Self {
        Self {
            files,
            pieces: Vec::new(),
            records_at_place: Vec::new(),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.pieces.is_empty()
    }

    pub fn is_used(&self, place: usize) -> bool {
        self.records_at_place[place] > 0
    }

    /// All ends of the `runs` are below `places`.
    pub fn add(&mut self, runs: Vec<Run>, places: usize) -> Result<()> {
        let counts = &mut self.records_at_place;
        counts.resize(places.max(counts.len()), 0);
        let count_ends = || {
            for &place in runs.iter().flat_map(|run| run.ends.as_flattened()) {
                counts[place as usize] = counts[place as usize].saturating_add(1);
            }
        };
        let write_file = |(bytes, pieces): &mut (Vec<u8>, Vec<Piece>), runs: &[Run]| {
            bytes.clear();
            for run in runs {
                put_run(bytes, run);
            }
            pieces.push(self.files.store_alone(bytes)?);
            Ok(())
        };
        let write_files = || share_out(by_file(&runs).into_iter(), Default::default, write_file);
        for (_, pieces) in rayon::join(count_ends, write_files).1? {
            self.pieces.extend(pieces);
        }
        Ok(())
    }

    /// Sorts the records into buckets, under their final numbers for the `nodes` and the `colors`.
    pub fn distribute(
        self,
        node_at_place: Vec<Node>,
        colors: &[Color],
        nodes: usize,
        room: u64,
    ) -> Result<Buckets> {
        let mut records_at_node = vec![0; nodes];
        for (&node, records) in node_at_place.iter().zip(self.records_at_place) {
            if records > 0 {
                records_at_node[node as usize] = records;
            }
        }
        let mut buckets = Buckets::empty(self.files, records_at_node, room);
        buckets.fill(&self.pieces, node_at_place, colors, room)?;
        Ok(buckets)
    }
}

/// Cuts the `runs` into those of each file.
fn by_file(runs: &[Run]) -> Vec<&[Run]> {
    let mut files = Vec::new();
    let mut first = 0;
    let mut bytes = 0;
    for (at, run) in runs.iter().enumerate() {
        bytes += run_bytes(run);
        if bytes >= FILE_BYTES || at + 1 == runs.len() {
            files.push(&runs[first..=at]);
            first = at + 1;
            bytes = 0;
        }
    }
    files
}
