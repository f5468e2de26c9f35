//! The integers that peeling keeps degrees in. Narrow ones keep twice as many nodes in the cache.

use std::ops::SubAssign;

use crate::graph::Node;

pub fn fits_32_bits(degrees: &[u64]) -> bool {
    degrees
        .iter()
        .all(|&degree| degree < u64::from(u32::MAX / 2))
}

pub trait Degree: Copy + Default + Ord + Into<u64> + SubAssign + Send + Sync {
    /// A degree and a node in one integer, which sorts by the degree first.
    type Key: Copy + Ord;
    /// Given to a removed node. Its remaining links cannot bring it down to half of this, where real degrees end.
    const GONE: Self;

    fn narrow(value: u64) -> Self;
    fn key(self, node: Node) -> Self::Key;
    fn node(key: Self::Key) -> Node;

    /// The `kept` nodes count as gone, so they are never removed.
    fn narrow_all(degrees: &[u64], kept: &[Node]) -> Vec<Self> {
        let mut degrees: Vec<Self> = degrees.iter().copied().map(Self::narrow).collect();
        for &node in kept {
            degrees[node as usize] = Self::GONE;
        }
        degrees
    }

    fn is_gone(self) -> bool {
        self.into() > Self::GONE.into() / 2
    }
}

macro_rules! degree {
    ($degree:ty, $key:ty) => {
        impl Degree for $degree {
            type Key = $key;
            const GONE: Self = Self::MAX;

            #[inline]
            fn narrow(value: u64) -> Self {
                value as Self
            }
            #[inline]
            fn key(self, node: Node) -> $key {
                <$key>::from(self) << Node::BITS | <$key>::from(node)
            }
            #[inline]
            fn node(key: $key) -> Node {
                key as Node
            }
        }
    };
}
degree!(u32, u64);
degree!(u64, u128);
