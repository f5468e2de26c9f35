//! How a link is stored: its other end and its kind in one 32-bit word where they fit, and otherwise in two.
//!
//! Building and peeling are bound by memory, so the narrow form is also the faster one.

use super::nodes::Node;
use super::palette::Kind;

#[derive(Clone, Copy)]
pub struct Packing {
    pub words: usize,
    /// Below the node, in the first word.
    node_shift: u32,
    /// Of the last word.
    kind_mask: u32,
}

impl Default for Packing {
    fn default() -> Self {
        Self::WIDE
    }
}

impl Packing {
    pub const WIDE: Self = Self {
        words: 2,
        node_shift: 0,
        kind_mask: u32::MAX,
    };

    /// `node_bits` is from 1 to 32.
    pub fn narrow(node_bits: u32) -> Self {
        Self {
            words: 1,
            node_shift: 32 - node_bits,
            kind_mask: (1 << (32 - node_bits)) - 1,
        }
    }

    /// The narrow form if it can tell this many `nodes` and `kinds` apart.
    pub fn fitting(nodes: usize, kinds: usize) -> Self {
        if bits_for(nodes) + bits_for(kinds) <= u32::BITS {
            Self::narrow(bits_for(nodes))
        } else {
            Self::WIDE
        }
    }

    /// The form that a work file holds.
    pub fn to_numbers(self) -> [u32; 3] {
        [self.words as u32, self.node_shift, self.kind_mask]
    }

    pub fn from_numbers([words, node_shift, kind_mask]: [u32; 3]) -> Self {
        Self {
            words: words as usize,
            node_shift,
            kind_mask,
        }
    }

    #[inline]
    pub fn read(self, link: &[u32]) -> (Node, Kind) {
        (
            link[0] >> self.node_shift,
            link[link.len() - 1] & self.kind_mask,
        )
    }

    #[inline]
    pub fn write(self, link: &mut [u32], node: Node, kind: Kind) {
        debug_assert!(kind <= self.kind_mask);
        match link {
            [both] => *both = node << self.node_shift | kind,
            _ => link.copy_from_slice(&[node, kind]),
        }
    }
}

/// The bits that tell this many values apart, and at least one.
pub fn bits_for(values: usize) -> u32 {
    values.max(2).next_power_of_two().trailing_zeros()
}
