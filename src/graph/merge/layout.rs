//! The layout of an entry, which is a link before merging.
//!
//! From its high bits down, an entry holds the node's number within its block, the other end, and the kind. An entry
//! takes as many words as a finished link and is stored in the finished links' array, so merging needs no second array.

use crate::graph::nodes::Node;
use crate::graph::packing::{Packing, bits_for};
use crate::graph::palette::Kind;

/// At this size, a block and its sorted copy fit in a core's own cache.
const LINKS_PER_BLOCK: usize = 1 << 14;
/// Scattering writes to all blocks by turns, and so needs a line of the cache for each block.
const MAX_BLOCKS: usize = 1 << 11;
/// A narrow entry has few bits left for the node within its block, which forces small blocks. Up to this many blocks,
/// narrow entries are still the faster choice.
const MAX_NARROW_BLOCKS: usize = 1 << 17;

#[derive(Clone, Copy)]
pub struct Layout {
    pub block_bits: u32,
    pub node_bits: u32,
    pub kind_bits: u32,
    pub packing: Packing,
}

impl Layout {
    /// For `links` that start at the first `listed_nodes` and lead to any of the `nodes`. `kinds` counts those of the
    /// records, and `most_kinds` also those that merging can make, if they have a limit.
    pub fn new(
        nodes: usize,
        listed_nodes: usize,
        links: usize,
        kinds: usize,
        most_kinds: Option<usize>,
    ) -> Self {
        let node_bits = bits_for(nodes);
        let kind_bits = bits_for(kinds);
        let blocks = (links / LINKS_PER_BLOCK).clamp(1, MAX_BLOCKS);
        // One word must hold the entry as well as the link.
        let fits_one_word = |kinds| node_bits + bits_for(kinds) <= u32::BITS;
        let is_narrow = most_kinds.is_some_and(fits_one_word)
            && fits_one_word(kinds)
            && listed_nodes >> (u32::BITS - node_bits - kind_bits) <= MAX_NARROW_BLOCKS;
        let entry_bits = if is_narrow { u32::BITS } else { u64::BITS };
        Self {
            block_bits: bits_for(listed_nodes / blocks).min(entry_bits - node_bits - kind_bits),
            node_bits,
            kind_bits,
            packing: if is_narrow {
                Packing::narrow(node_bits)
            } else {
                Packing::WIDE
            },
        }
    }

    pub fn nodes_per_block(self) -> usize {
        1 << self.block_bits
    }

    #[inline]
    pub fn block(self, node: Node) -> usize {
        node as usize >> self.block_bits
    }

    #[inline]
    pub fn entry(self, node: Node, other: Node, kind: Kind) -> u64 {
        let within_block = low_bits(node.into(), self.block_bits);
        (within_block << self.node_bits | u64::from(other)) << self.kind_bits | u64::from(kind)
    }

    /// The entry without its kind. All repeats of a pair agree in it, and it orders entries as links are ordered.
    #[inline]
    pub fn ends(self, entry: u64) -> u64 {
        entry >> self.kind_bits
    }

    #[inline]
    pub fn node_within_block(self, entry: u64) -> usize {
        (self.ends(entry) >> self.node_bits) as usize
    }

    #[inline]
    pub fn other_end(self, entry: u64) -> Node {
        low_bits(self.ends(entry), self.node_bits) as Node
    }

    #[inline]
    pub fn kind(self, entry: u64) -> Kind {
        low_bits(entry, self.kind_bits) as Kind
    }
}

#[inline]
fn low_bits(value: u64, bits: u32) -> u64 {
    value & ((1 << bits) - 1)
}

/// An element of the array that is sorted. It holds an entry, and perhaps a weight.
pub trait Slot: Copy + Send {
    fn holding(entry: u64) -> Self;
    fn entry(&self) -> u64;
}

/// A link's words.
impl<const WORDS: usize> Slot for [u32; WORDS] {
    #[inline]
    fn holding(entry: u64) -> Self {
        std::array::from_fn(|word| (entry >> (32 * word)) as u32)
    }

    #[inline]
    fn entry(&self) -> u64 {
        let mut entry = 0;
        for &word in self.iter().rev() {
            entry = entry << 32 | u64::from(word);
        }
        entry
    }
}

/// A link's words, and the handle of its weight.
#[derive(Clone, Copy)]
#[repr(C, packed(4))]
pub struct Weighted<const WORDS: usize> {
    pub words: [u32; WORDS],
    pub weight: u64,
}

impl<const WORDS: usize> Slot for Weighted<WORDS> {
    #[inline]
    fn holding(entry: u64) -> Self {
        Self {
            words: Slot::holding(entry),
            weight: 0,
        }
    }

    #[inline]
    fn entry(&self) -> u64 {
        let words = self.words;
        words.entry()
    }
}
