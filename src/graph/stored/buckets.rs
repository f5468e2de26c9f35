//! Sorts spilled records into buckets. A bucket holds the unmerged links of a range of nodes, and fits in memory.

use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;

use super::encoding::{Decoder, put_run, run_bytes};
use super::workers::share_out;
use crate::error::Result;
use crate::graph::interner::ABSENT;
use crate::graph::nodes::Node;
use crate::graph::palette::{Color, KindCopier, Palette};
use crate::graph::prefetch::prefetch;
use crate::graph::run::{MOST_KINDS, Run};
use crate::work_files::{Piece, WorkFiles};

/// The most that a link takes while its bucket is merged: with a weight, and a kind of its own.
const MERGING_BYTES_PER_LINK: u64 = 256;
/// A bucket of this many links is merged within the cache. Buckets grow past it only to keep their number down.
const USUAL_LINKS: u64 = 1 << 18;
/// Each bucket has a buffer on each thread, and a piece in each file, so more of them would make the pieces small.
const USUAL_MOST_BUCKETS: u64 = 512;
/// A node takes as much of a slab as this many links.
const LINKS_PER_NODE: u64 = 4;

/// A thread writes its buffers out once they hold this much for each bucket. Larger pieces are no faster to read.
const PIECE_BYTES: u64 = 256 << 10;
/// The buffers get this part of the room, since they have spare capacity and are copied as they are written.
const ROOM_OVER_BUFFERS: u64 = 4;
/// Enough to hide the wait for memory.
const PREFETCHED_RECORDS: usize = 32;

pub struct Buckets {
    pub files: Arc<dyn WorkFiles>,
    pub buckets: Vec<Bucket>,
    /// A bucket has about this many links, unless a single node has more.
    pub links_per_bucket: usize,
}

pub struct Bucket {
    pub nodes: Range<Node>,
    /// Each is one run. A record's first end is numbered from the bucket's first node.
    pub pieces: Vec<Piece>,
}

/// The final number of a place's node, and the bucket of that node.
#[derive(Clone, Copy)]
struct Destination {
    node: Node,
    bucket: u32,
}

/// One thread's links that have not been written yet.
#[derive(Default)]
struct Buffers {
    /// One for each bucket. Their kinds are those of `palette`, and their own palettes are empty.
    runs: Vec<Run>,
    palette: Palette,
    bytes: u64,
    /// What this thread has written, each piece with its bucket.
    written: Vec<(usize, Piece)>,
}

impl Buckets {
    /// Cuts the nodes into ranges whose records can be merged within the `room`.
    pub fn empty(files: Arc<dyn WorkFiles>, records_at_node: Vec<u32>, room: u64) -> Self {
        let links_of = |&records: &u32| u64::from(records) + LINKS_PER_NODE;
        let all_links: u64 = records_at_node.iter().map(links_of).sum();
        let affordable = room / rayon::current_num_threads() as u64 / MERGING_BYTES_PER_LINK;
        let wanted = USUAL_LINKS.max(all_links / USUAL_MOST_BUCKETS);
        let links_per_bucket = wanted.min(affordable);

        let mut buckets: Vec<Bucket> = Vec::new();
        let mut links_in_last = 0;
        for (node, links) in (0..).zip(records_at_node.iter().map(links_of)) {
            links_in_last += links;
            match buckets.last_mut() {
                Some(last) if links_in_last <= links_per_bucket => last.nodes.end += 1,
                _ => {
                    links_in_last = links;
                    buckets.push(Bucket {
                        nodes: node..node + 1,
                        pieces: Vec::new(),
                    });
                }
            }
        }
        Self {
            files,
            buckets,
            links_per_bucket: links_per_bucket as usize,
        }
    }

    /// Reads the `spilled` runs, and releases their files.
    pub fn fill(
        &mut self,
        spilled: &[Piece],
        node_at_place: Vec<Node>,
        colors: &[Color],
        room: u64,
    ) -> Result<()> {
        let destination = |node: Node| Destination {
            node,
            bucket: match node {
                ABSENT => 0,
                _ => (self.buckets).partition_point(|bucket| bucket.nodes.end <= node) as u32,
            },
        };
        let destinations: Vec<Destination> =
            node_at_place.into_par_iter().map(destination).collect();
        let affordable = room / rayon::current_num_threads() as u64 / ROOM_OVER_BUFFERS;
        let most_bytes = affordable.min(PIECE_BYTES * self.buckets.len() as u64);

        let add_file = |(content, buffers): &mut (Vec<u8>, Buffers), piece: &Piece| {
            self.files.fetch(piece, content)?;
            self.files.release(piece.file);
            let mut decoder = Decoder(content);
            while let Some(mut run) = decoder.run() {
                run.palette = run.palette.recolored(colors);
                if buffers.palette.len() + run.palette.len() > MOST_KINDS {
                    self.write_out(buffers)?;
                }
                self.buffer(run, &destinations, buffers);
                if buffers.bytes >= most_bytes {
                    self.write_out(buffers)?;
                }
            }
            Ok(())
        };
        let mut workers = share_out(spilled.iter(), Default::default, add_file)?;
        (workers.par_iter_mut()).try_for_each(|(_, buffers)| self.write_out(buffers))?;
        for (bucket, piece) in workers.into_iter().flat_map(|(_, buffers)| buffers.written) {
            self.buckets[bucket].pieces.push(piece);
        }
        Ok(())
    }

    /// Adds the two links of each of the run's records.
    fn buffer(&self, mut run: Run, destinations: &[Destination], buffers: &mut Buffers) {
        buffers.runs.resize_with(self.buckets.len(), Run::default);
        buffers.bytes += 2 * run_bytes(&run) as u64;
        let kinds = run.move_kinds_to(&mut buffers.palette);
        let is_weighted = !run.weights.is_empty();
        for (at, (ends, &kind)) in run.ends.iter().zip(&run.kinds).enumerate() {
            for &later in run.ends.get(at + PREFETCHED_RECORDS).into_iter().flatten() {
                prefetch(destinations, later as usize);
            }
            let [a, b] = ends.map(|place| destinations[place as usize]);
            for (own, other) in [(a, b), (b, a)] {
                let first_node = self.buckets[own.bucket as usize].nodes.start;
                let buffer = &mut buffers.runs[own.bucket as usize];
                buffer.ends.push([own.node - first_node, other.node]);
                buffer.kinds.push(kinds[kind as usize] as u16);
                if is_weighted {
                    buffer.weights.push_from(&run.weights, at);
                }
            }
        }
    }

    /// Empties the buffers into one file, with a piece for each bucket that has links.
    fn write_out(&self, buffers: &mut Buffers) -> Result<()> {
        let palette = std::mem::take(&mut buffers.palette);
        buffers.bytes = 0;
        let mut buckets = Vec::new();
        let mut parts = Vec::new();
        for (bucket, mut run) in buffers.runs.drain(..).enumerate() {
            if run.ends.is_empty() {
                continue;
            }
            let mut copier = KindCopier::new(&palette);
            for kind in &mut run.kinds {
                *kind = copier.copy((*kind).into(), &mut run.palette) as u16;
            }
            let mut bytes = Vec::with_capacity(run_bytes(&run));
            put_run(&mut bytes, &run);
            buckets.push(bucket);
            parts.push(bytes);
        }
        if !parts.is_empty() {
            let pieces = self.files.store(&parts)?;
            buffers.written.extend(buckets.into_iter().zip(pieces));
        }
        Ok(())
    }
}
