//! Turns runs of unsorted, repeated pairs into sorted adjacency rows.
//!
//! Links are first dealt into blocks of neighboring nodes, in the array that they will stay in.
//! Each block then fits in a core's cache, where it is radix-sorted and its repeats are merged.

use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;

use super::multigraph::Rows;
use super::packing::Packing;
use super::palette::Mixer;
use super::runs::{RUN_LENGTH, Run};
use super::{Count, Kind, Node, Palette, prefetch};

const LINKS_PER_BLOCK: usize = 1 << 14;
const MAX_BLOCKS: usize = 1 << 11;
/// Narrow links leave few bits for the node within a block. They are worth this many more, smaller blocks.
const MAX_NARROW_BLOCKS: usize = 1 << 17;

#[derive(Clone, Copy, PartialEq)]
pub enum Listing {
    AtLowerEnd,
    AtBothEnds,
}

pub struct Merged {
    pub rows: Rows,
    /// One for each link, or empty without weights.
    pub weights: Vec<u128>,
    pub palette: Palette,
}

/// How a link waits in the place that it will take: its node within the block, its other end, and a payload.
/// The payload is the kind or, with weights, the place of the record that holds both.
#[derive(Clone, Copy)]
struct Layout {
    block_bits: u32,
    node_bits: u32,
    payload_bits: u32,
    packing: Packing,
}

impl Layout {
    /// `most_kinds` covers the kinds that merging can make.
    fn new(nodes: usize, links: usize, payloads: usize, most_kinds: Option<usize>) -> Self {
        let bits = |values: usize| values.max(2).next_power_of_two().trailing_zeros();
        let (node_bits, payload_bits) = (bits(nodes), bits(payloads));
        let block_bits = bits(nodes / (links / LINKS_PER_BLOCK).clamp(1, MAX_BLOCKS));
        let fits_a_word = most_kinds.is_some_and(|kinds| node_bits + bits(kinds) <= 32);
        let room = 32u32
            .checked_sub(node_bits + payload_bits)
            .filter(|room| fits_a_word && nodes >> room <= MAX_NARROW_BLOCKS);
        let packing = if room.is_some() {
            Packing::narrow(node_bits)
        } else {
            Packing::WIDE
        };
        Self {
            block_bits: block_bits.min(room.unwrap_or(64 - node_bits - payload_bits)),
            node_bits,
            payload_bits,
            packing,
        }
    }

    fn entry(self, node: Node, other: Node, payload: u64) -> u64 {
        let within = u64::from(node) & ((1 << self.block_bits) - 1);
        (within << self.node_bits | u64::from(other)) << self.payload_bits | payload
    }

    fn block(self, node: Node) -> usize {
        node as usize >> self.block_bits
    }
}

pub fn merge(mut runs: Vec<Run>, nodes: usize, count: Count, listing: Listing) -> Merged {
    let mut palette = Palette::default();
    let kinds: Vec<Vec<Kind>> = runs
        .iter_mut()
        .map(|run| run.move_kinds_to(&mut palette))
        .collect();
    let weighted = runs.iter().any(|run| !run.weights.is_empty());
    let records: usize = runs.iter().map(|run| run.ends.len()).sum();
    let length = if listing == Listing::AtBothEnds {
        2 * records
    } else {
        records
    };
    // Unless rows are counted, a kind is a set of colors.
    let colors = (0..palette.len() as Kind)
        .filter_map(|kind| palette.counts(kind).last())
        .map(|&(color, _)| color + 1)
        .max();
    let most_kinds = 1usize
        .checked_shl(colors.unwrap_or(0))
        .filter(|_| count != Count::Rows);
    let layout = Layout::new(
        nodes,
        length,
        if weighted {
            runs.len() * RUN_LENGTH
        } else {
            palette.len()
        },
        most_kinds,
    );
    let links = vec![0; length * layout.packing.words];
    let rows = Rows {
        starts: vec![0; nodes],
        ends: vec![0; nodes],
        links,
        packing: layout.packing,
    };
    let merge = if layout.packing.words == 1 {
        merge_into::<1>
    } else {
        merge_into::<2>
    };
    merge(
        Merged {
            rows,
            weights: vec![0; if weighted { length } else { 0 }],
            palette,
        },
        runs,
        &kinds,
        layout,
        count,
        listing,
    )
}

/// `kinds` maps each run's kinds to those of `merged`.
fn merge_into<const WORDS: usize>(
    merged: Merged,
    mut runs: Vec<Run>,
    kinds: &[Vec<Kind>],
    layout: Layout,
    count: Count,
    listing: Listing,
) -> Merged {
    let Merged {
        mut rows,
        mut weights,
        palette,
    } = merged;
    let (weighted, links) = (!weights.is_empty(), rows.links.as_chunks_mut::<WORDS>().0);
    let sizes = deal(
        &mut runs,
        (!weighted).then_some(kinds),
        layout,
        rows.starts.len(),
        listing,
        links,
    );
    let record = |payload: u64| match weighted {
        true => {
            let (run, at) = (payload as usize / RUN_LENGTH, payload as usize % RUN_LENGTH);
            (
                kinds[run][runs[run].kinds[at] as usize],
                runs[run].weights[at],
            )
        }
        false => (payload as Kind, 0),
    };

    let (mut links_left, mut weights_left, mut offset) = (links, &mut weights[..], 0);
    let nodes_per_block = 1 << layout.block_bits;
    let spans = rows
        .starts
        .chunks_mut(nodes_per_block)
        .zip(rows.ends.chunks_mut(nodes_per_block));
    let blocks: Vec<Block<WORDS>> = (spans.zip(sizes))
        .map(|((starts, ends), size)| {
            let links = links_left.split_off_mut(..size).unwrap_or_default();
            let weights = weights_left.split_off_mut(..size).unwrap_or_default();
            offset += size as u64;
            Block {
                offset: offset - size as u64,
                starts,
                ends,
                links,
                weights,
            }
        })
        .collect();
    let mixed = Mutex::new(palette.clone());
    blocks.into_par_iter().for_each_init(
        || (Vec::new(), Blender::new(&palette, &mixed, count)),
        |(sorted, blender), block| {
            radix_sort(
                block.links,
                sorted,
                layout.payload_bits,
                layout.block_bits + layout.node_bits,
            );
            block.fill(sorted, layout, &record, blender);
        },
    );
    Merged {
        rows,
        weights,
        palette: mixed.into_inner().unwrap_or_else(PoisonError::into_inner),
    }
}

/// Writes every link into its block, freeing the runs' ends as it goes. Returns the blocks' sizes.
fn deal<const WORDS: usize>(
    runs: &mut [Run],
    kinds: Option<&[Vec<Kind>]>,
    layout: Layout,
    nodes: usize,
    listing: Listing,
    mut links: &mut [[u32; WORDS]],
) -> Vec<usize> {
    let blocks = nodes.div_ceil(1 << layout.block_bits);
    let share = runs.len().div_ceil(rayon::current_num_threads()).max(1);
    let both = listing == Listing::AtBothEnds;
    let counts: Vec<Vec<usize>> = (runs.par_chunks(share))
        .map(|runs| {
            let mut counts = vec![0; blocks];
            for &[a, b] in runs.iter().flat_map(|run| &run.ends) {
                counts[layout.block(a.min(b))] += 1;
                counts[layout.block(a.max(b))] += usize::from(both);
            }
            counts
        })
        .collect();
    let mut slots: Vec<Vec<_>> = counts.iter().map(|_| Vec::with_capacity(blocks)).collect();
    for block in 0..blocks {
        for (slots, counts) in slots.iter_mut().zip(&counts) {
            slots.push(
                links
                    .split_off_mut(..counts[block])
                    .unwrap_or_default()
                    .iter_mut(),
            );
        }
    }
    runs.par_chunks_mut(share)
        .zip(slots)
        .enumerate()
        .for_each(|(part, (runs, mut slots))| {
            let mut put = |node: Node, other: Node, payload: u64| {
                let slots = &mut slots[layout.block(node)];
                // The processor does not see the pattern in a thousand streams of writes.
                prefetch(slots.as_slice(), 64 / size_of::<[u32; WORDS]>());
                if let Some(slot) = slots.next() {
                    *slot = store(layout.entry(node, other, payload));
                }
            };
            for (number, run) in (part * share..).zip(runs) {
                let kinds = kinds.map(|kinds| &kinds[number][..]);
                for (at, ([a, b], &kind)) in std::mem::take(&mut run.ends)
                    .into_iter()
                    .zip(&run.kinds)
                    .enumerate()
                {
                    let payload = kinds.map_or((number * RUN_LENGTH + at) as u64, |kinds| {
                        kinds[kind as usize].into()
                    });
                    put(a.min(b), a.max(b), payload);
                    if both {
                        put(a.max(b), a.min(b), payload);
                    }
                }
                if kinds.is_some() {
                    run.kinds = Vec::new();
                }
            }
        });
    (0..blocks)
        .map(|block| counts.iter().map(|counts| counts[block]).sum())
        .collect()
}

fn store<const WORDS: usize>(entry: u64) -> [u32; WORDS] {
    std::array::from_fn(|word| (entry >> (32 * word)) as u32)
}

fn load<const WORDS: usize>(words: &[u32; WORDS]) -> u64 {
    words
        .iter()
        .rev()
        .fold(0, |entry, &word| entry << 32 | u64::from(word))
}

/// Leaves `entries` in `sorted`, ordered by the `bits` above the lowest `skip`.
fn radix_sort<const WORDS: usize>(
    entries: &mut [[u32; WORDS]],
    sorted: &mut Vec<[u32; WORDS]>,
    skip: u32,
    bits: u32,
) {
    const MAX_DIGIT_BITS: u32 = 10;
    const DIGITS: usize = 1 << MAX_DIGIT_BITS;
    sorted.resize(entries.len(), [0; WORDS]);
    if entries.len() < DIGITS / 4 || entries.len() > u32::MAX as usize {
        sorted.copy_from_slice(entries);
        return sorted.sort_unstable_by_key(load);
    }
    let passes = bits.div_ceil(MAX_DIGIT_BITS);
    let width = bits.div_ceil(passes);
    let (mut from, mut to) = (entries, &mut sorted[..]);
    for pass in 0..passes {
        let (shift, mask) = (skip + pass * width, (1 << width) - 1);
        let digit = |entry: &[u32; WORDS]| (load(entry) >> shift) as usize & mask & (DIGITS - 1);
        let mut next = [0u32; DIGITS];
        from.iter().for_each(|entry| next[digit(entry)] += 1);
        next.iter_mut()
            .fold(0, |start, count| start + std::mem::replace(count, start));
        for entry in from.iter() {
            let slot = &mut next[digit(entry)];
            let at = std::mem::replace(slot, *slot + 1);
            to[at as usize] = *entry;
        }
        std::mem::swap(&mut from, &mut to);
    }
    if passes.is_multiple_of(2) {
        to.copy_from_slice(from);
    }
}

struct Block<'a, const WORDS: usize> {
    offset: u64,
    starts: &'a mut [u64],
    ends: &'a mut [u64],
    links: &'a mut [[u32; WORDS]],
    weights: &'a mut [u128],
}

impl<const WORDS: usize> Block<'_, WORDS> {
    fn fill(
        self,
        sorted: &[[u32; WORDS]],
        layout: Layout,
        record: &impl Fn(u64) -> (Kind, u128),
        blender: &mut Blender,
    ) {
        let record = |entry: &[u32; WORDS]| record(load(entry) & ((1 << layout.payload_bits) - 1));
        let pair = |entry: &[u32; WORDS]| load(entry) >> layout.payload_bits;
        for (at, repeats) in sorted.chunk_by(|a, b| pair(a) == pair(b)).enumerate() {
            let (kind, weight) = match repeats {
                [only] => record(only),
                _ => blender.blend(repeats.iter().map(record)),
            };
            let pair = pair(&repeats[0]);
            layout.packing.write(
                &mut self.links[at],
                (pair & ((1 << layout.node_bits) - 1)) as Node,
                kind,
            );
            self.ends[(pair >> layout.node_bits) as usize] = self.offset + at as u64 + 1;
            if let Some(slot) = self.weights.get_mut(at) {
                *slot = weight;
            }
        }
        let mut next = self.offset;
        for (start, end) in self.starts.iter_mut().zip(self.ends) {
            (*start, *end) = (next, next.max(*end));
            next = *end;
        }
    }
}

/// Finds the kind of a repeated pair. It remembers its answers, so it rarely takes the shared lock.
struct Blender<'a> {
    parts: &'a Palette,
    shared: &'a Mutex<Palette>,
    count: Count,
    mixer: Mixer,
    known: Palette,
    known_kinds: Vec<Kind>,
}

impl<'a> Blender<'a> {
    fn new(parts: &'a Palette, shared: &'a Mutex<Palette>, count: Count) -> Self {
        Self {
            parts,
            shared,
            count,
            mixer: Mixer::default(),
            known: Palette::default(),
            known_kinds: Vec::new(),
        }
    }

    fn blend(&mut self, records: impl Iterator<Item = (Kind, u128)>) -> (Kind, u128) {
        let weight = records.fold(0, |total, (kind, weight)| {
            self.mixer.add(self.parts, kind);
            total + weight
        });
        let (size, counts) = self.mixer.take(self.count);
        let known = self.known.intern(size, counts) as usize;
        if known == self.known_kinds.len() {
            self.known_kinds.push(
                self.shared
                    .lock()
                    .unwrap_or_else(PoisonError::into_inner)
                    .intern(size, counts),
            );
        }
        (self.known_kinds[known], weight)
    }
}
