//! How a link waits in the place that it will take.
//!
//! An *entry* holds, from its high bits down: the node within its block, the other end, and the kind. It waits where a
//! link of its block will be.

use crate::graph::nodes::Node;
use crate::graph::packing::Packing;
use crate::graph::palette::Kind;

/// A block and its sorted copy then fit in a core's own cache.
const LINKS_PER_BLOCK: usize = 1 << 14;
/// Scattering writes to every block at once, so each takes a cache line.
const MAX_BLOCKS: usize = 1 << 11;
/// Narrow links leave few bits for the node within a block. They are worth this many more, smaller blocks.
const MAX_NARROW_BLOCKS: usize = 1 << 17;

#[derive(Clone, Copy)]
pub struct Layout {
    pub block_bits: u32,
    pub node_bits: u32,
    pub kind_bits: u32,
    pub packing: Packing,
}

impl Layout {
    /// `most_kinds` covers the kinds that merging can make, if they have a limit.
    pub fn new(nodes: usize, links: usize, kinds: usize, most_kinds: Option<usize>) -> Self {
        let node_bits = bits_for(nodes);
        let kind_bits = bits_for(kinds);
        let blocks = (links / LINKS_PER_BLOCK).clamp(1, MAX_BLOCKS);
        // One word must hold the entry as well as the link.
        let fits_one_word = |kinds| node_bits + bits_for(kinds) <= u32::BITS;
        let is_narrow = most_kinds.is_some_and(fits_one_word)
            && fits_one_word(kinds)
            && nodes >> (u32::BITS - node_bits - kind_bits) <= MAX_NARROW_BLOCKS;
        let entry_bits = if is_narrow { u32::BITS } else { u64::BITS };
        Self {
            block_bits: bits_for(nodes / blocks).min(entry_bits - node_bits - kind_bits),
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

    /// The same for all repeats of a pair, and ordered as the finished links are.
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

/// The bits that tell this many values apart, and at least one.
fn bits_for(values: usize) -> u32 {
    values.max(2).next_power_of_two().trailing_zeros()
}

#[inline]
fn low_bits(value: u64, bits: u32) -> u64 {
    value & ((1 << bits) - 1)
}

/// What is sorted by an entry.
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
