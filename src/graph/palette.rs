//! Few mixes of colors occur in practice, so a pair holds a small index into a table of them.

use std::hash::BuildHasher;

use foldhash::fast::FixedState;
use hashbrown::HashTable;

use super::count::Count;

pub type Color = u32;
/// When rows are counted, those with no color are counted under this, after the real colors.
pub const NO_COLOR: Color = Color::MAX;
/// An index into a [`Palette`]. Its value depends on the order of rows, so no result may.
pub type Kind = u32;

/// For each kind of pair, its edges in all and its edges of each color.
#[derive(Clone, Default)]
pub struct Palette {
    sizes: Vec<u64>,
    ends: Vec<usize>,
    counts: Vec<(Color, u64)>,
    index: HashTable<(u64, Kind)>,
}

impl Palette {
    pub fn len(&self) -> usize {
        self.sizes.len()
    }

    pub fn sizes(&self) -> &[u64] {
        &self.sizes
    }

    pub fn size(&self, kind: Kind) -> u64 {
        self.sizes[kind as usize]
    }

    /// The edges of each color that the kind has, in the order of colors.
    pub fn counts(&self, kind: Kind) -> &[(Color, u64)] {
        match self.entries(kind) {
            [counts @ .., (NO_COLOR, _)] | counts => counts,
        }
    }

    /// The edges that have no color.
    pub fn uncolored(&self, kind: Kind) -> u64 {
        match self.entries(kind) {
            [] => self.size(kind),
            [.., (NO_COLOR, rows)] => *rows,
            _ => 0,
        }
    }

    /// The counts as they were interned, with any for [`NO_COLOR`].
    pub fn entries(&self, kind: Kind) -> &[(Color, u64)] {
        let start = kind
            .checked_sub(1)
            .map_or(0, |before| self.ends[before as usize]);
        &self.counts[start..self.ends[kind as usize]]
    }

    /// A value for each kind, from its edges of each color.
    pub fn by_kind<T>(&self, value: impl Fn(&[(Color, u64)]) -> T) -> Vec<T> {
        let kinds = 0..self.len() as Kind;
        kinds.map(|kind| value(self.counts(kind))).collect()
    }

    pub fn bytes(&self) -> usize {
        Self::bytes_for(self.len(), self.counts.len())
    }

    /// What a palette takes if its `kinds` have this many `entries` in all.
    pub fn bytes_for(kinds: usize, entries: usize) -> usize {
        // A size, an end, and a slot of the index, which may be half empty.
        let per_kind = size_of::<u64>() + size_of::<usize>() + 2 * size_of::<(u64, Kind)>();
        kinds * per_kind + entries * size_of::<(Color, u64)>()
    }

    /// The same for equal kinds of any two palettes.
    pub fn hash(size: u64, counts: &[(Color, u64)]) -> u64 {
        FixedState::default().hash_one((size, counts))
    }

    /// `counts` must be sorted by color, each color once.
    pub fn intern(&mut self, size: u64, counts: &[(Color, u64)]) -> Kind {
        let hash = Self::hash(size, counts);
        let same =
            |&(_, kind): &(u64, Kind)| self.size(kind) == size && self.entries(kind) == counts;
        if let Some(&(_, kind)) = self.index.find(hash, same) {
            return kind;
        }
        let kind = self.len() as Kind;
        self.sizes.push(size);
        self.counts.extend_from_slice(counts);
        self.ends.push(self.counts.len());
        self.index
            .insert_unique(hash, (hash, kind), |&(hash, _)| hash);
        kind
    }

    /// Interns a kind of an `other` palette.
    pub fn adopt(&mut self, other: &Self, kind: Kind) -> Kind {
        self.intern(other.size(kind), other.entries(kind))
    }

    /// The same kinds under the same numbers, with each color replaced by the one that `renumber` has for it.
    pub fn recolored(&self, renumber: &[Color]) -> Self {
        let mut palette = Self::default();
        let mut entries = Vec::new();
        for kind in 0..self.len() as Kind {
            entries.clear();
            for &(color, edges) in self.entries(kind) {
                let new_color = renumber.get(color as usize).copied();
                entries.push((new_color.unwrap_or(NO_COLOR), edges));
            }
            entries.sort_unstable();
            palette.intern(self.size(kind), &entries);
        }
        palette
    }
}

/// Copies kinds from one palette to another as they are met, so that the other gets only the kinds that are used.
pub struct KindCopier<'a> {
    source: &'a Palette,
    /// For each kind of the source, its number in the other palette.
    copies: Vec<Option<Kind>>,
}

impl<'a> KindCopier<'a> {
    pub fn new(source: &'a Palette) -> Self {
        Self {
            source,
            copies: vec![None; source.len()],
        }
    }

    /// Every call must give the same `target`.
    #[inline]
    pub fn copy(&mut self, kind: Kind, target: &mut Palette) -> Kind {
        *self.copies[kind as usize].get_or_insert_with(|| target.adopt(self.source, kind))
    }
}

/// Combines the kinds of one pair's rows.
#[derive(Default)]
pub struct Mixer {
    rows: u64,
    uncolored: u64,
    by_color: Vec<u64>,
    seen: Vec<Color>,
    counts: Vec<(Color, u64)>,
}

impl Mixer {
    pub fn add(&mut self, palette: &Palette, kind: Kind) {
        self.rows += palette.size(kind);
        if let [.., (NO_COLOR, rows)] = palette.entries(kind) {
            self.uncolored += rows;
        }
        for &(color, edges) in palette.counts(kind) {
            if self.by_color.len() <= color as usize {
                self.by_color.resize(color as usize + 1, 0);
            }
            if self.by_color[color as usize] == 0 {
                self.seen.push(color);
            }
            self.by_color[color as usize] += edges;
        }
    }

    /// The size and counts of what was added since the last call.
    pub fn take(&mut self, count: Count) -> (u64, &[(Color, u64)]) {
        self.seen.sort_unstable();
        self.counts.clear();
        for color in self.seen.drain(..) {
            let rows = std::mem::take(&mut self.by_color[color as usize]);
            self.counts
                .push((color, if count == Count::Rows { rows } else { 1 }));
        }
        let size = count.size(std::mem::take(&mut self.rows), self.counts.len());
        let uncolored = std::mem::take(&mut self.uncolored);
        if uncolored > 0 {
            self.counts.push((NO_COLOR, uncolored));
        }
        (size, &self.counts)
    }
}
