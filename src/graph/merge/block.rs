//! One block's part of the graph's arrays, which one thread fills.

use super::layout::{Layout, Slot};
use crate::graph::palette::Kind;
use crate::graph::slab::Rows;

pub struct Block<'a, const WORDS: usize> {
    /// Where `links` starts among all links.
    offset: u64,
    spans: &'a mut [[u64; 2]],
    pub links: &'a mut [[u32; WORDS]],
    /// Empty in a graph without weights.
    pub weights: &'a mut [u64],
}

impl<'a, const WORDS: usize> Block<'a, WORDS> {
    /// Cuts the arrays into blocks that have these `sizes`.
    pub fn split(
        rows: &'a mut Rows,
        mut weights: &'a mut [u64],
        sizes: &[usize],
        layout: Layout,
    ) -> Vec<Self> {
        let (mut links, _) = rows.links.as_chunks_mut::<WORDS>();
        let spans = rows.spans.chunks_mut(layout.nodes_per_block());
        let mut blocks = Vec::with_capacity(sizes.len());
        let mut offset = 0;
        for (spans, &size) in spans.zip(sizes) {
            blocks.push(Self {
                offset,
                spans,
                links: links.split_off_mut(..size).unwrap_or_default(),
                weights: weights.split_off_mut(..size).unwrap_or_default(),
            });
            offset += size as u64;
        }
        blocks
    }

    /// Writes one link for each pair among the `sorted` entries. `combine` gives the kind and the weight of a pair,
    /// from its entries.
    #[inline(always)]
    pub fn fill<S: Slot>(
        self,
        sorted: &[S],
        layout: Layout,
        mut combine: impl FnMut(&[S]) -> (Kind, u64),
    ) {
        let Self {
            offset,
            spans,
            links,
            weights,
        } = self;
        let is_same_pair = |a: &S, b: &S| layout.ends(a.entry()) == layout.ends(b.entry());
        let mut at = 0;
        for repeats in sorted.chunk_by(is_same_pair) {
            let (kind, weight) = combine(repeats);
            let entry = repeats[0].entry();
            layout
                .packing
                .write(&mut links[at], layout.other_end(entry), kind);
            if let Some(slot) = weights.get_mut(at) {
                *slot = weight;
            }
            at += 1;
            spans[layout.node_within_block(entry)][1] = offset + at as u64;
        }
        if let Some(gap) = weights.get_mut(at..) {
            gap.fill(0);
        }
        // Only the ends of the spans are set so far, and only for the nodes that have links.
        let mut next = offset;
        for [start, end] in spans {
            *start = next;
            next = next.max(*end);
            *end = next;
        }
    }
}
