//! How a link waits in the place that it will take.
//!
//! An *entry* holds, from its high bits down: the node within its block, the other end, and a payload. The payload is
//! the kind or, with weights, the place of the record that holds both.

use crate::graph::nodes::Node;
use crate::graph::packing::Packing;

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
    pub payload_bits: u32,
    pub packing: Packing,
}

impl Layout {
    /// `most_kinds` covers the kinds that merging can make, if they have a limit.
    pub fn new(nodes: usize, links: usize, payloads: usize, most_kinds: Option<usize>) -> Self {
        let node_bits = bits_for(nodes);
        let payload_bits = bits_for(payloads);
        let blocks = (links / LINKS_PER_BLOCK).clamp(1, MAX_BLOCKS);
        let block_bits = bits_for(nodes / blocks);

        // One word must hold both the entry and the finished link.
        let link_fits_a_word = most_kinds.is_some_and(|kinds| node_bits + bits_for(kinds) <= 32);
        if link_fits_a_word
            && let Some(spare_bits) = 32u32.checked_sub(node_bits + payload_bits)
            && nodes >> spare_bits <= MAX_NARROW_BLOCKS
        {
            return Self {
                block_bits: block_bits.min(spare_bits),
                node_bits,
                payload_bits,
                packing: Packing::narrow(node_bits),
            };
        }
        Self {
            block_bits: block_bits.min(64 - node_bits - payload_bits),
            node_bits,
            payload_bits,
            packing: Packing::WIDE,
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
    pub fn entry(self, node: Node, other: Node, payload: u64) -> u64 {
        let within_block = low_bits(node.into(), self.block_bits);
        (within_block << self.node_bits | u64::from(other)) << self.payload_bits | payload
    }

    /// The same for all repeats of a pair, and ordered as the finished links are.
    #[inline]
    pub fn ends(self, entry: u64) -> u64 {
        entry >> self.payload_bits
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
    pub fn payload(self, entry: u64) -> u64 {
        low_bits(entry, self.payload_bits)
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

#[inline]
pub fn to_words<const WORDS: usize>(entry: u64) -> [u32; WORDS] {
    std::array::from_fn(|word| (entry >> (32 * word)) as u32)
}

#[inline]
pub fn from_words<const WORDS: usize>(words: &[u32; WORDS]) -> u64 {
    let mut entry = 0;
    for &word in words.iter().rev() {
        entry = entry << 32 | u64::from(word);
    }
    entry
}
