//! Rows that are left out of the graph for their ends: all rows of a node, or the rows inside a set of nodes.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use arrow::array::Array;
use arrow::buffer::BooleanBuffer;

use super::interner::{ABSENT, Interner};

/// The end of a row at which an id counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Side {
    /// Always, unless the graph is bipartite.
    Either,
    Src,
    Dst,
}

impl Side {
    pub fn name(self) -> Option<&'static str> {
        match self {
            Self::Either => None,
            Self::Src => Some("src"),
            Self::Dst => Some("dst"),
        }
    }

    fn ends(self) -> std::ops::Range<usize> {
        match self {
            Self::Either => 0..2,
            Self::Src => 0..1,
            Self::Dst => 1..2,
        }
    }
}

#[derive(Default)]
pub struct Exclusions {
    ids: Interner,
    /// For each id's number, what holds for it as `src` and as `dst`.
    ends: Vec<[End; 2]>,
    sets: u32,
}

#[derive(Default)]
struct End {
    excludes_all_rows: bool,
    /// The numbers of the sets that hold it, in order.
    sets: Vec<u32>,
    has_rows: AtomicBool,
}

impl Exclusions {
    /// Leaves out all rows of each node. `keys` are as [`super::IdType::keys`] gives them.
    pub fn add_nodes(&mut self, keys: &dyn Array, sides: &[Side]) {
        self.change_ends(keys, sides, |end| end.excludes_all_rows = true);
    }

    /// Leaves out the rows between these nodes.
    pub fn add_set(&mut self, keys: &dyn Array, sides: &[Side]) {
        let set = self.sets;
        self.sets += 1;
        self.change_ends(keys, sides, |end| end.sets.push(set));
    }

    fn change_ends(&mut self, keys: &dyn Array, sides: &[Side], change: impl Fn(&mut End)) {
        let numbers = self.ids.number(keys);
        self.ends.resize_with(self.ids.len(), Default::default);
        for (number, side) in numbers.into_iter().zip(sides) {
            self.ends[number as usize][side.ends()]
                .iter_mut()
                .for_each(&change);
        }
    }

    /// Which of the rows with these ends are left out.
    pub fn left_out(&self, src: &dyn Array, dst: &dyn Array) -> BooleanBuffer {
        let numbers = [self.ids.find(src), self.ids.find(dst)];
        let meet = |row: usize, end: usize| {
            let number = numbers[end][row];
            let known = (number != ABSENT).then(|| &self.ends[number as usize][end])?;
            // Read first, since a write would take the cache line from the other threads.
            if !known.has_rows.load(Relaxed) {
                known.has_rows.store(true, Relaxed);
            }
            Some(known)
        };
        BooleanBuffer::collect_bool(src.len(), |row| match (meet(row, 0), meet(row, 1)) {
            (None, None) => false,
            (Some(end), None) | (None, Some(end)) => end.excludes_all_rows,
            (Some(src), Some(dst)) => {
                let share_a_set = src
                    .sets
                    .iter()
                    .any(|set| dst.sets.binary_search(set).is_ok());
                src.excludes_all_rows || dst.excludes_all_rows || share_a_set
            }
        })
    }

    /// For each of some nodes that were added, whether [`Self::left_out`] has met a row of it.
    pub fn have_rows(&self, keys: &dyn Array, sides: &[Side]) -> Vec<bool> {
        let has_rows = |(number, side): (u32, &Side)| {
            let ends = &self.ends[number as usize][side.ends()];
            ends.iter().any(|end| end.has_rows.load(Relaxed))
        };
        self.ids
            .find(keys)
            .into_iter()
            .zip(sides)
            .map(has_rows)
            .collect()
    }
}
