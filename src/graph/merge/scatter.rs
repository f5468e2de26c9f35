//! Writes a value for each link into the part of an array that belongs to the link's block.
//!
//! This is one pass of a counting sort. Each thread takes some of the runs, and has its own stretch of every block.

use std::ops::RangeInclusive;
use std::slice::IterMut;

use rayon::prelude::*;

use super::layout::Layout;
use super::listing::Listing;
use crate::graph::nodes::Node;
use crate::graph::prefetch::{CACHE_LINE_BYTES, prefetch};
use crate::graph::run::Run;

/// With more blocks, the cache lines that are being written no longer stay in a core's own cache. Values are then
/// buffered by *region*, which is a range of blocks, and written one region at a time.
const MOST_CACHED_BLOCKS: usize = 1 << 13;
/// The lines of this many blocks stay in the fastest cache.
const BLOCKS_PER_REGION: usize = 1 << 8;
/// A region's buffer holds this many values for each of its blocks. Fewer would fill under half a cache line, and more
/// gain nothing.
const BUFFERED_PER_BLOCK: RangeInclusive<usize> = 8..=48;
/// To save memory, the buffers hold at most one value for this many links.
const LINKS_PER_BUFFERED_VALUE: usize = 8;

/// What is written for each link.
pub trait Content: Sync {
    type Value: Copy + Send;

    /// Returns a function of a record's index in the `run`, the link's node and its other end, which gives the value to
    /// write. `number` is the run's index among all runs.
    fn values(&self, number: usize, run: &Run) -> impl Fn(usize, Node, Node) -> Self::Value;

    /// Frees the run's arrays that are no longer needed once its values have been written.
    fn release(&self, run: &mut Run);
}

/// Every call of `fill` puts a link at the same index, so a link's entry and its weight can go to separate arrays.
pub struct Scatter {
    layout: Layout,
    listing: Listing,
    runs_per_thread: usize,
    /// For each thread, its links in each block.
    counts: Vec<Vec<usize>>,
    blocks: usize,
}

impl Scatter {
    pub fn new(runs: &[Run], layout: Layout, nodes: usize, listing: Listing) -> Self {
        let blocks = listing
            .listed_nodes(nodes)
            .div_ceil(layout.nodes_per_block());
        let runs_per_thread = runs.len().div_ceil(rayon::current_num_threads()).max(1);
        let counts = runs
            .par_chunks(runs_per_thread)
            .map(|runs| count_by_block(runs, layout, blocks, listing))
            .collect();
        Self {
            layout,
            listing,
            runs_per_thread,
            counts,
            blocks,
        }
    }

    pub fn block_sizes(&self) -> Vec<usize> {
        (0..self.blocks)
            .map(|block| self.counts.iter().map(|counts| counts[block]).sum())
            .collect()
    }

    pub fn fill<C: Content>(&self, runs: &mut [Run], content: &C, mut slots: &mut [C::Value]) {
        // Each thread gets its own stretch of each block.
        let mut stretches: Vec<FreeSlots<C::Value>> = (self.counts.iter())
            .map(|_| Vec::with_capacity(self.blocks))
            .collect();
        for block in 0..self.blocks {
            for (stretches, counts) in stretches.iter_mut().zip(&self.counts) {
                let stretch = slots.split_off_mut(..counts[block]).unwrap_or_default();
                stretches.push(stretch.iter_mut());
            }
        }

        let shares = runs.par_chunks_mut(self.runs_per_thread).zip(stretches);
        shares.enumerate().for_each(|(thread, (runs, free_slots))| {
            let first = thread * self.runs_per_thread;
            match self.buffered_per_block(thread) {
                Some(buffered) => {
                    self.write(first, runs, content, ByRegion::new(free_slots, buffered))
                }
                None => self.write(first, runs, content, AtOnce(free_slots)),
            }
        });
    }

    /// `None` if the thread should write its values without a buffer.
    pub(super) fn buffered_per_block(&self, thread: usize) -> Option<usize> {
        let links: usize = self.counts[thread].iter().sum();
        let affordable = links / LINKS_PER_BUFFERED_VALUE / self.blocks.max(1);
        let is_worth_it =
            self.blocks > MOST_CACHED_BLOCKS && affordable >= *BUFFERED_PER_BLOCK.start();
        is_worth_it.then(|| affordable.min(*BUFFERED_PER_BLOCK.end()))
    }

    /// `first` is the number of the first of the `runs`.
    fn write<C: Content>(
        &self,
        first: usize,
        runs: &mut [Run],
        content: &C,
        mut writer: impl Writer<C::Value>,
    ) {
        let Self {
            layout, listing, ..
        } = *self;
        for (number, run) in (first..).zip(runs) {
            let value = content.values(number, run);
            for (at, &ends) in run.ends.iter().enumerate() {
                let [node, other] = listing.orient(ends);
                writer.write(layout.block(node), value(at, node, other));
                if listing == Listing::BothEnds {
                    writer.write(layout.block(other), value(at, other, node));
                }
            }
            drop(value);
            content.release(run);
        }
        writer.finish();
    }
}

fn count_by_block(runs: &[Run], layout: Layout, blocks: usize, listing: Listing) -> Vec<usize> {
    let mut counts = vec![0; blocks];
    for run in runs {
        for &ends in &run.ends {
            let [node, other] = listing.orient(ends);
            counts[layout.block(node)] += 1;
            if listing == Listing::BothEnds {
                counts[layout.block(other)] += 1;
            }
        }
    }
    counts
}

/// For each block, the slots that one thread has yet to fill.
type FreeSlots<'a, V> = Vec<IterMut<'a, V>>;

/// A block's values go to its free slots in the order that they are given.
trait Writer<V> {
    fn write(&mut self, block: usize, value: V);
    fn finish(self);
}

struct AtOnce<'a, V>(FreeSlots<'a, V>);

impl<V> Writer<V> for AtOnce<'_, V> {
    #[inline(always)]
    fn write(&mut self, block: usize, value: V) {
        let slots = &mut self.0[block];
        // The processor does not see the pattern in a thousand streams of writes.
        prefetch(slots.as_slice(), CACHE_LINE_BYTES / size_of::<V>());
        if let Some(slot) = slots.next() {
            *slot = value;
        }
    }

    fn finish(self) {}
}

struct ByRegion<'a, V> {
    free_slots: FreeSlots<'a, V>,
    /// For each region, values and their blocks within it.
    buffers: Vec<Vec<(u8, V)>>,
    buffered_per_block: usize,
}

impl<'a, V> ByRegion<'a, V> {
    fn new(free_slots: FreeSlots<'a, V>, buffered_per_block: usize) -> Self {
        let regions = free_slots.chunks(BLOCKS_PER_REGION);
        Self {
            buffers: regions
                .map(|_| Vec::with_capacity(buffered_per_block * BLOCKS_PER_REGION))
                .collect(),
            free_slots,
            buffered_per_block,
        }
    }

    #[inline(never)]
    fn write_out(&mut self, region: usize) {
        let free_slots = &mut self.free_slots[region * BLOCKS_PER_REGION..];
        for slots in free_slots.iter().take(BLOCKS_PER_REGION) {
            let per_line = CACHE_LINE_BYTES / size_of::<V>();
            for at in (0..self.buffered_per_block + per_line).step_by(per_line) {
                prefetch(slots.as_slice(), at);
            }
        }
        for (block, value) in self.buffers[region].drain(..) {
            if let Some(slot) = free_slots[usize::from(block)].next() {
                *slot = value;
            }
        }
    }
}

impl<V> Writer<V> for ByRegion<'_, V> {
    #[inline(always)]
    fn write(&mut self, block: usize, value: V) {
        let region = block / BLOCKS_PER_REGION;
        let buffer = &mut self.buffers[region];
        buffer.push(((block % BLOCKS_PER_REGION) as u8, value));
        prefetch(buffer, buffer.len() + CACHE_LINE_BYTES / size_of::<V>());
        if buffer.len() == self.buffered_per_block * BLOCKS_PER_REGION {
            self.write_out(region);
        }
    }

    fn finish(mut self) {
        for region in 0..self.buffers.len() {
            self.write_out(region);
        }
    }
}
