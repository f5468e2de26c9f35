//! How a link waits in the place that it will take.
//!
//! An *entry* holds, from its high bits down: the node within its block, the other end, and a payload. The payload is
//! the kind. With weights it is the place of the record, and then the kind too if there is room. An entry waits where
//! its link will be or, with weights, where its weight will be, which is always wide enough.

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
    pub payload_bits: u32,
    /// The lowest of those. Zero if there is no room for the kind.
    pub kind_bits: u32,
    pub packing: Packing,
}

impl Layout {
    /// `most_kinds` covers the kinds that merging can make, if they have a limit. Only weighted records have `places`.
    pub fn new(
        nodes: usize,
        links: usize,
        kinds: usize,
        most_kinds: Option<usize>,
        places: Option<usize>,
    ) -> Self {
        let node_bits = bits_for(nodes);
        let mut kind_bits = bits_for(kinds);
        let blocks = (links / LINKS_PER_BLOCK).clamp(1, MAX_BLOCKS);
        let mut block_bits = bits_for(nodes / blocks);
        let mut is_narrow = most_kinds.is_some_and(|kinds| node_bits + bits_for(kinds) <= 32);

        let place_bits = places.map_or(0, bits_for);
        if places.is_some() {
            if block_bits + node_bits + place_bits + kind_bits > 64 {
                kind_bits = 0;
            }
        } else {
            // One word must then hold the entry too.
            match 32u32.checked_sub(node_bits + kind_bits) {
                Some(spare_bits) if is_narrow && nodes >> spare_bits <= MAX_NARROW_BLOCKS => {
                    block_bits = block_bits.min(spare_bits)
                }
                _ => is_narrow = false,
            }
        }
        let payload_bits = place_bits + kind_bits;
        Self {
            block_bits: block_bits.min(64 - node_bits - payload_bits),
            node_bits,
            payload_bits,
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
    pub fn kind(self, entry: u64) -> Kind {
        low_bits(entry, self.kind_bits) as Kind
    }

    #[inline]
    pub fn place(self, entry: u64) -> usize {
        (low_bits(entry, self.payload_bits) >> self.kind_bits) as usize
    }

    #[inline]
    pub fn payload(self, place: usize, kind: Kind) -> u64 {
        (place as u64) << self.kind_bits | low_bits(kind.into(), self.kind_bits)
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

/// An element of an array that entries can wait in.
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

/// A link's weight.
impl Slot for u64 {
    #[inline]
    fn holding(entry: u64) -> Self {
        entry
    }

    #[inline]
    fn entry(&self) -> u64 {
        *self
    }
}
