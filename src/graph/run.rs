//! A stretch of unsorted pairs, which one thread fills without a lock.

use super::nodes::Node;
use super::palette::{Kind, Palette};
use super::weight::WeightList;

/// The ends of a worker's run, and its weights, then fill a mebibyte each with the allocator's header. A smaller array
/// would share its pages, which could not go back to the system when it is freed.
const RUN_LENGTH: usize = (1 << 17) - 512;
/// The kinds of a run's own palette must fit in 16 bits.
const MOST_KINDS: usize = 1 << 16;

/// Each *record* is a row, or a pair whose rows so far have been merged.
#[derive(Default)]
pub struct Run {
    pub ends: Vec<[Node; 2]>,
    pub kinds: Vec<u16>,
    pub weights: WeightList,
    pub palette: Palette,
}

impl Run {
    pub fn with_full_capacity(is_weighted: bool) -> Self {
        let weights = Vec::with_capacity(if is_weighted { RUN_LENGTH } else { 0 });
        Self {
            ends: Vec::with_capacity(RUN_LENGTH),
            kinds: Vec::with_capacity(RUN_LENGTH),
            weights: WeightList::Rows(weights),
            palette: Palette::default(),
        }
    }

    /// The records that it can still take, if each brings a new kind.
    pub fn room(&self) -> usize {
        (RUN_LENGTH - self.ends.len()).min(MOST_KINDS - self.palette.len())
    }

    /// Returns the kind in `palette` for each kind of this run.
    pub fn move_kinds_to(&mut self, palette: &mut Palette) -> Vec<Kind> {
        let own = std::mem::take(&mut self.palette);
        (0..own.len() as Kind)
            .map(|kind| palette.intern(own.size(kind), own.entries(kind)))
            .collect()
    }
}
