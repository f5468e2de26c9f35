//! Writes each link into its block: one pass of a counting sort, with a share of the runs for each thread.

use std::slice::IterMut;

use rayon::prelude::*;

use super::layout::{Layout, to_words};
use crate::graph::nodes::Node;
use crate::graph::palette::Kind;
use crate::graph::prefetch::{CACHE_LINE_BYTES, prefetch};
use crate::graph::run::{RUN_LENGTH, Run};

/// Under which of its ends a pair is listed.
#[derive(Clone, Copy, PartialEq)]
pub enum Listing {
    AtLowerEnd,
    AtBothEnds,
}

#[derive(Clone, Copy)]
pub enum Payload<'a> {
    /// The merged palette's kind, which this gives for each kind of each run.
    Kind(&'a [Vec<Kind>]),
    /// The record's place among all runs, each counted as full.
    Place,
}

/// Fills `links`, and frees what the runs no longer need as it goes. Returns the size of each block.
pub fn scatter<const WORDS: usize>(
    runs: &mut [Run],
    payload: Payload,
    layout: Layout,
    nodes: usize,
    listing: Listing,
    mut links: &mut [[u32; WORDS]],
) -> Vec<usize> {
    let blocks = nodes.div_ceil(layout.nodes_per_block());
    let share = runs.len().div_ceil(rayon::current_num_threads()).max(1);
    let counts: Vec<Vec<usize>> = runs
        .par_chunks(share)
        .map(|runs| count_by_block(runs, layout, blocks, listing))
        .collect();

    // Each thread gets its own stretch of each block.
    let mut writers: Vec<Writer<WORDS>> = counts
        .iter()
        .map(|_| Writer {
            layout,
            free_slots: Vec::with_capacity(blocks),
        })
        .collect();
    let mut sizes = vec![0; blocks];
    for (block, size) in sizes.iter_mut().enumerate() {
        for (writer, counts) in writers.iter_mut().zip(&counts) {
            let stretch = links.split_off_mut(..counts[block]).unwrap_or_default();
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

struct Writer<'a, const WORDS: usize> {
    layout: Layout,
    /// For each block.
    free_slots: Vec<IterMut<'a, [u32; WORDS]>>,
}

impl<const WORDS: usize> Writer<'_, WORDS> {
    fn write_run(&mut self, number: usize, run: &mut Run, payload: Payload, listing: Listing) {
        let ends = std::mem::take(&mut run.ends);
        match payload {
            Payload::Kind(kinds) => {
                let merged_kind = &kinds[number];
                for (ends, kind) in ends.into_iter().zip(std::mem::take(&mut run.kinds)) {
                    self.write_pair(ends, merged_kind[kind as usize].into(), listing);
                }
            }
            Payload::Place => {
                for (place, ends) in (number * RUN_LENGTH..).zip(ends) {
                    self.write_pair(ends, place as u64, listing);
                }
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
        // The processor does not see the pattern in a thousand streams of writes.
        prefetch(
            slots.as_slice(),
            CACHE_LINE_BYTES / size_of::<[u32; WORDS]>(),
        );
        if let Some(slot) = slots.next() {
            *slot = to_words(self.layout.entry(node, other, payload));
        }
    }
}
