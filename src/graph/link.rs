//! A node's links, read from the arrays that they are packed in.

use std::ops::Range;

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
#[derive(Clone)]
pub struct Links<'a> {
    words: &'a [u32],
    packing: Packing,
    weights: Option<&'a [u64]>,
    /// The edges of each kind.
    sizes: &'a [u64],
    next: usize,
    count: usize,
}

impl<'a> Links<'a> {
    /// The links in one `span` of a graph's arrays.
    #[inline(always)]
    pub(super) fn new(
        words: &'a [u32],
        packing: Packing,
        weights: Option<&'a [u64]>,
        sizes: &'a [u64],
        span: Range<usize>,
    ) -> Self {
        Self {
            words: &words[span.start * packing.words..span.end * packing.words],
            packing,
            weights: weights.map(|weights| &weights[span.clone()]),
            sizes,
            next: 0,
            count: span.len(),
        }
    }

    /// Links that have only their other ends and their weights. Their kinds mean nothing.
    pub fn without_kinds(nodes: &'a [Node], weights: &'a [u64]) -> Self {
        let packing = Packing::narrow(Node::BITS);
        Self::new(nodes, packing, Some(weights), &[], 0..nodes.len())
    }

    /// Counted from the first, whatever has been read.
    #[inline(always)]
    fn at(&self, at: usize) -> Link {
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

    /// Visits the links to the sorted `members`, each with the other end's position in place of its number.
    ///
    /// It goes through the shorter list and searches the longer, so a hub costs little beside a small set.
    #[inline]
    pub fn among(mut self, members: &[Node], mut visit: impl FnMut(Link)) {
        if self.len() <= members.len() {
            for link in self {
                if let Ok(position) = members.binary_search(&link.node) {
                    visit(Link {
                        node: position as Node,
                        ..link
                    });
                }
            }
            return;
        }
        for (position, &member) in (0..).zip(members) {
            self.skip_below(member);
            if self.next == self.count {
                return;
            }
            let link = self.at(self.next);
            if link.node == member {
                visit(Link {
                    node: position,
                    ..link
                });
            }
        }
    }

    /// Passes over the links to nodes below this one, by a binary search.
    #[inline]
    pub fn skip_below(&mut self, node: Node) {
        let words = self.packing.words;
        let mut length = self.len();
        while length > 0 {
            let half = length / 2;
            let (other, _) =
                (self.packing).read(&self.words[(self.next + half) * words..][..words]);
            self.next += usize::from(other < node) * (length - half);
            length = half;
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
