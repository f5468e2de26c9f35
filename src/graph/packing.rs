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
