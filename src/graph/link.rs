//! A node's links, read from the arrays that they are packed in.

use super::nodes::Node;
use super::packing::Packing;
use super::palette::Kind;

/// A pair seen from one of its ends.
#[derive(Clone, Copy, Debug)]
pub struct Link {
    pub node: Node,
    pub kind: Kind,
    /// What the pair adds to the density: its fixed-point weight, or else its edges.
    pub weight: u64,
}

/// A type of its own, since the compiler would not inline a closure this large into every hot loop.
pub struct Links<'a> {
    pub(super) words: &'a [u32],
    pub(super) packing: Packing,
    pub(super) weights: Option<&'a [u64]>,
    /// The edges of each kind.
    pub(super) sizes: &'a [u64],
    pub(super) next: usize,
    pub(super) count: usize,
}

impl Links<'_> {
    /// Counted from the first, whatever has been read.
    #[inline(always)]
    pub(super) fn at(&self, at: usize) -> Link {
        let (node, kind) = match self.packing.words {
            1 => self.packing.read(&self.words[at..=at]),
            _ => self.packing.read(&self.words[2 * at..2 * at + 2]),
        };
        let weight = match self.weights {
            Some(weights) => weights[at],
            None => self.sizes[kind as usize],
        };
        Link { node, kind, weight }
    }

    /// Visits those that are `wanted`, with no branch to mispredict for each.
    #[inline(always)]
    pub fn sift(self, wanted: impl Fn(Link) -> bool, mut visit: impl FnMut(Link)) {
        let mut start = self.next;
        while start < self.count {
            let end = self.count.min(start + u64::BITS as usize);
            let mut bits = 0;
            for at in start..end {
                bits |= u64::from(wanted(self.at(at))) << (at - start);
            }
            while bits != 0 {
                visit(self.at(start + bits.trailing_zeros() as usize));
                bits &= bits - 1;
            }
            start = end;
        }
    }
}

impl Iterator for Links<'_> {
    type Item = Link;

    #[inline(always)]
    fn next(&mut self) -> Option<Link> {
        if self.next >= self.count {
            return None;
        }
        self.next += 1;
        Some(self.at(self.next - 1))
    }

    #[inline(always)]
    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.count - self.next, Some(self.count - self.next))
    }

    /// Sums and the like come here. The commonest form of graph gets a loop with nothing to decide.
    #[inline(always)]
    fn fold<T, F: FnMut(T, Link) -> T>(self, mut value: T, mut add: F) -> T {
        if self.packing.words == 1 && self.weights.is_none() {
            for &word in &self.words[self.next..] {
                let (node, kind) = self.packing.read(&[word]);
                let weight = self.sizes[kind as usize];
                value = add(value, Link { node, kind, weight });
            }
        } else {
            for link in self {
                value = add(value, link);
            }
        }
        value
    }
}

impl ExactSizeIterator for Links<'_> {}
