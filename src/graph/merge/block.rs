//! One block's part of the graph's arrays, which one thread fills.

use super::blend::Blender;
use super::layout::{Layout, from_words};
use crate::graph::multigraph::Rows;
use crate::graph::palette::Kind;

pub struct Block<'a, const WORDS: usize> {
    /// Where `links` starts among all links.
    offset: u64,
    starts: &'a mut [u64],
    ends: &'a mut [u64],
    pub links: &'a mut [[u32; WORDS]],
    /// Empty in a graph without weights.
    weights: &'a mut [u128],
}

impl<'a, const WORDS: usize> Block<'a, WORDS> {
    /// Cuts the arrays into blocks that have these `sizes`.
    pub fn split(
        rows: &'a mut Rows,
        mut weights: &'a mut [u128],
        sizes: &[usize],
        layout: Layout,
    ) -> Vec<Self> {
        let (mut links, _) = rows.links.as_chunks_mut::<WORDS>();
        let starts = rows.starts.chunks_mut(layout.nodes_per_block());
        let ends = rows.ends.chunks_mut(layout.nodes_per_block());
        let mut blocks = Vec::with_capacity(sizes.len());
        let mut offset = 0;
        for ((starts, ends), &size) in starts.zip(ends).zip(sizes) {
            blocks.push(Self {
                offset,
                starts,
                ends,
                links: links.split_off_mut(..size).unwrap_or_default(),
                weights: weights.split_off_mut(..size).unwrap_or_default(),
            });
            offset += size as u64;
        }
        blocks
    }

    /// Writes one link for each pair among the `sorted` entries. `look_up` gives the kind and weight behind a payload.
    #[inline(always)]
    pub fn fill(
        self,
        sorted: &[[u32; WORDS]],
        layout: Layout,
        look_up: &impl Fn(u64) -> (Kind, u128),
        blender: &mut Blender,
    ) {
        let Self {
            offset,
            starts,
            ends,
            links,
            weights,
        } = self;
        let record = |entry: &[u32; WORDS]| look_up(layout.payload(from_words(entry)));
        let is_same_pair = |a: &[u32; WORDS], b: &[u32; WORDS]| {
            layout.ends(from_words(a)) == layout.ends(from_words(b))
        };
        for (at, repeats) in sorted.chunk_by(is_same_pair).enumerate() {
            let (kind, weight) = match repeats {
                [only] => record(only),
                _ => blender.blend(repeats.iter().map(record)),
            };
            let entry = from_words(&repeats[0]);
            layout
                .packing
                .write(&mut links[at], layout.other_end(entry), kind);
            ends[layout.node_within_block(entry)] = offset + at as u64 + 1;
            if let Some(slot) = weights.get_mut(at) {
                *slot = weight;
            }
        }
        // Each node starts where the last one ended, and one that has no link ends there too.
        let mut next = offset;
        for (start, end) in starts.iter_mut().zip(ends) {
            *start = next;
            next = next.max(*end);
            *end = next;
        }
    }
}
