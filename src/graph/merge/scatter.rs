//! Writes something for each link into its block: one pass of a counting sort, with a share of the runs for each thread.

use std::ops::RangeInclusive;
use std::slice::IterMut;

use rayon::prelude::*;

use super::layout::Layout;
use crate::graph::nodes::Node;
use crate::graph::prefetch::{CACHE_LINE_BYTES, prefetch};
use crate::graph::run::Run;

/// With more blocks, the lines that are being written no longer stay in a core's own cache.
const MOST_CACHED_BLOCKS: usize = 1 << 13;
/// Links then wait by region: a range of blocks that are few enough for the fastest cache.
const BLOCKS_PER_REGION: usize = 1 << 8;
/// A region is written once this many links wait for each of its blocks. Fewer would fill under half a cache line,
/// and more gain nothing.
const WAITING_PER_BLOCK: RangeInclusive<usize> = 8..=48;
/// Waiting links take memory, so they are at most one in this many.
const LINKS_PER_WAITING_LINK: usize = 8;

/// Under which of its ends a pair is listed.
#[derive(Clone, Copy, PartialEq)]
pub enum Listing {
    AtLowerEnd,
    AtBothEnds,
}

/// What is written for each link.
pub trait Content: Sync {
    type Value: Copy + Send;

    /// For the run of this `number`: the value of the record at some place, as a link from one node to another.
    fn values(&self, number: usize, run: &Run) -> impl Fn(usize, Node, Node) -> Self::Value;

    /// Frees what the run no longer needs once they are written.
    fn release(&self, run: &mut Run);
}

/// Gives each link the same place whenever it is filled in, so that several arrays can be filled side by side.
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
        let blocks = nodes.div_ceil(layout.nodes_per_block());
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
            match self.waiting_per_block(thread) {
                Some(waiting) => {
                    self.write(first, runs, content, ByRegion::new(free_slots, waiting))
                }
                None => self.write(first, runs, content, AtOnce(free_slots)),
            }
        });
    }

    /// `None` if the thread is to write its links at once.
    pub(super) fn waiting_per_block(&self, thread: usize) -> Option<usize> {
        let links: usize = self.counts[thread].iter().sum();
        let affordable = links / LINKS_PER_WAITING_LINK / self.blocks.max(1);
        let is_worth_it =
            self.blocks > MOST_CACHED_BLOCKS && affordable >= *WAITING_PER_BLOCK.start();
        is_worth_it.then(|| affordable.min(*WAITING_PER_BLOCK.end()))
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
            for (at, &[a, b]) in run.ends.iter().enumerate() {
                let (lower, upper) = (a.min(b), a.max(b));
                writer.write(layout.block(lower), value(at, lower, upper));
                if listing == Listing::AtBothEnds {
                    writer.write(layout.block(upper), value(at, upper, lower));
                }
            }
            drop(value);
            content.release(run);
        }
        writer.finish();
    }
}

fn count_by_block(runs: &[Run], layout: Layout, blocks: usize, listing: Listing) -> Vec<usize> {
    let at_upper_end = usize::from(listing == Listing::AtBothEnds);
    let mut counts = vec![0; blocks];
    for run in runs {
        for &[a, b] in &run.ends {
            counts[layout.block(a.min(b))] += 1;
            counts[layout.block(a.max(b))] += at_upper_end;
        }
    }
    counts
}

/// For each block.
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
    waiting: Vec<Vec<(u8, V)>>,
    waiting_per_block: usize,
}

impl<'a, V> ByRegion<'a, V> {
    fn new(free_slots: FreeSlots<'a, V>, waiting_per_block: usize) -> Self {
        let regions = free_slots.chunks(BLOCKS_PER_REGION);
        Self {
            waiting: regions
                .map(|_| Vec::with_capacity(waiting_per_block * BLOCKS_PER_REGION))
                .collect(),
            free_slots,
            waiting_per_block,
        }
    }

    #[inline(never)]
    fn write_out(&mut self, region: usize) {
        let free_slots = &mut self.free_slots[region * BLOCKS_PER_REGION..];
        for slots in free_slots.iter().take(BLOCKS_PER_REGION) {
            let per_line = CACHE_LINE_BYTES / size_of::<V>();
            for at in (0..self.waiting_per_block + per_line).step_by(per_line) {
                prefetch(slots.as_slice(), at);
            }
        }
        for (block, value) in self.waiting[region].drain(..) {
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
        let waiting = &mut self.waiting[region];
        waiting.push(((block % BLOCKS_PER_REGION) as u8, value));
        prefetch(waiting, waiting.len() + CACHE_LINE_BYTES / size_of::<V>());
        if waiting.len() == self.waiting_per_block * BLOCKS_PER_REGION {
            self.write_out(region);
        }
    }

    fn finish(mut self) {
        for region in 0..self.waiting.len() {
            self.write_out(region);
        }
    }
}
