//! Writes each link into its block: one pass of a counting sort, with a share of the runs for each thread.

use std::slice::IterMut;

use rayon::prelude::*;

use super::layout::{Layout, Slot};
use crate::graph::nodes::Node;
use crate::graph::palette::Kind;
use crate::graph::prefetch::{CACHE_LINE_BYTES, prefetch};
use crate::graph::run::{RUN_LENGTH, Run};

/// With more blocks, the lines that are being written no longer stay in a core's own cache.
const MOST_CACHED_BLOCKS: usize = 1 << 13;
const PREFETCHED_PAIRS: usize = 10;

/// Under which of its ends a pair is listed.
#[derive(Clone, Copy, PartialEq)]
pub enum Listing {
    AtLowerEnd,
    AtBothEnds,
}

/// What an entry holds beside its ends.
#[derive(Clone, Copy)]
pub struct Payload<'a> {
    /// The merged palette's kind, for each kind of each run.
    pub kinds: &'a [Vec<Kind>],
    /// Whether it has the record's place among all runs, each counted as full.
    pub has_place: bool,
}

/// Fills the `slots`, and frees what the runs no longer need as it goes. Returns the size of each block.
pub fn scatter<S: Slot>(
    runs: &mut [Run],
    payload: Payload,
    layout: Layout,
    nodes: usize,
    listing: Listing,
    mut slots: &mut [S],
) -> Vec<usize> {
    let blocks = nodes.div_ceil(layout.nodes_per_block());
    let share = runs.len().div_ceil(rayon::current_num_threads()).max(1);
    let counts: Vec<Vec<usize>> = runs
        .par_chunks(share)
        .map(|runs| count_by_block(runs, layout, blocks, listing))
        .collect();

    // Each thread gets its own stretch of each block.
    let mut writers: Vec<Writer<S>> = counts
        .iter()
        .map(|_| Writer {
            layout,
            is_cached: blocks <= MOST_CACHED_BLOCKS,
            free_slots: Vec::with_capacity(blocks),
        })
        .collect();
    let mut sizes = vec![0; blocks];
    for (block, size) in sizes.iter_mut().enumerate() {
        for (writer, counts) in writers.iter_mut().zip(&counts) {
            let stretch = slots.split_off_mut(..counts[block]).unwrap_or_default();
            writer.free_slots.push(stretch.iter_mut());
            *size += counts[block];
        }
    }

    let shares = runs.par_chunks_mut(share).zip(writers).enumerate();
    shares.for_each(|(thread, (runs, mut writer))| {
        for (number, run) in (thread * share..).zip(runs) {
            writer.write_run(number, run, payload, listing);
        }
    });
    sizes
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

struct Writer<'a, S: Slot> {
    layout: Layout,
    is_cached: bool,
    /// For each block.
    free_slots: Vec<IterMut<'a, S>>,
}

impl<S: Slot> Writer<'_, S> {
    fn write_run(&mut self, number: usize, run: &mut Run, payload: Payload, listing: Listing) {
        let ends = std::mem::take(&mut run.ends);
        let Payload { kinds, has_place } = payload;
        for (at, (&pair, &kind)) in ends.iter().zip(&run.kinds).enumerate() {
            if !self.is_cached {
                self.prefetch_ahead(&ends[at..]);
            }
            let place = usize::from(has_place) * (number * RUN_LENGTH + at);
            let payload = self.layout.payload(place, kinds[number][kind as usize]);
            self.write_pair(pair, payload, listing);
        }
        if self.layout.kind_bits > 0 {
            run.kinds = Vec::new();
        }
    }

    /// First where a block's next slot lies, and then that slot.
    #[inline(always)]
    fn prefetch_ahead(&self, coming: &[[Node; 2]]) {
        if let Some(&far) = coming.get(2 * PREFETCHED_PAIRS) {
            for (far, near) in far.into_iter().zip(coming[PREFETCHED_PAIRS]) {
                prefetch(&self.free_slots, self.layout.block(far));
                prefetch(self.free_slots[self.layout.block(near)].as_slice(), 0);
            }
        }
    }

    #[inline(always)]
    fn write_pair(&mut self, [a, b]: [Node; 2], payload: u64, listing: Listing) {
        self.write_link(a.min(b), a.max(b), payload);
        if listing == Listing::AtBothEnds {
            self.write_link(a.max(b), a.min(b), payload);
        }
    }

    #[inline(always)]
    fn write_link(&mut self, node: Node, other: Node, payload: u64) {
        let slots = &mut self.free_slots[self.layout.block(node)];
        if self.is_cached {
            // The processor does not see the pattern in a thousand streams of writes.
            prefetch(slots.as_slice(), CACHE_LINE_BYTES / size_of::<S>());
        }
        if let Some(slot) = slots.next() {
            *slot = S::holding(self.layout.entry(node, other, payload));
        }
    }
}
