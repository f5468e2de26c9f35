//! A stretch of unsorted pairs, which one thread fills without a lock.

use super::nodes::Node;
use super::palette::{Color, Kind, Palette};
use super::weight::WeightList;

/// At this length, a run's array of ends and the allocator's header fill one mebibyte, and so does its array of weights.
/// A smaller array would share its pages with others, so freeing it would return no memory to the system.
const RUN_LENGTH: usize = (1 << 17) - 512;
/// The kinds of a run's own palette must fit in 16 bits.
pub const MOST_KINDS: usize = 1 << 16;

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

    /// The records that it can still take. A record may bring two new kinds: that of its row, and that of its repeats.
    pub fn room(&self) -> usize {
        (RUN_LENGTH - self.ends.len()).min((MOST_KINDS - self.palette.len()) / 2)
    }

    /// Returns the kind in `palette` for each kind of this run.
    pub fn move_kinds_to(&mut self, palette: &mut Palette) -> Vec<Kind> {
        let own = std::mem::take(&mut self.palette);
        (0..own.len() as Kind)
            .map(|kind| palette.adopt(&own, kind))
            .collect()
    }
}

/// Adds a record to the last of the `runs`, or to a new one if that is full. `counts` is sorted by color.
pub fn push_record(
    runs: &mut Vec<Run>,
    ends: [Node; 2],
    size: u64,
    counts: &[(Color, u64)],
    weight: Option<u128>,
) {
    if runs.last().is_none_or(|run| run.room() == 0) {
        runs.push(Run::default());
    }
    let last = runs.len() - 1;
    let run = &mut runs[last];
    run.ends.push(ends);
    run.kinds.push(run.palette.intern(size, counts) as u16);
    if let Some(weight) = weight {
        run.weights.push_sum(weight);
    }
}

pub fn count_records(runs: &[Run]) -> usize {
    runs.iter().map(|run| run.ends.len()).sum()
}
