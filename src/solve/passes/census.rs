//! What one pass over the pairs learns.
//!
//! A batch is dropped in up to 255 steps, and a pass counts what is left after each. So one pass tries many sets.

use super::shares::Shares;
use crate::error::Result;
use crate::graph::Tally;

/// The last step of a pass at which a node is still there. A pair has the lower level of its two ends.
pub type Level = u16;
/// The level of the nodes that earlier passes dropped.
pub const GONE: Level = 0;
/// The level of the nodes that outlast the pass.
pub const STAYS: Level = 256;

pub struct Census {
    /// For each level, the pairs that have just that level. The `nodes` are not filled in.
    pub levels: Vec<Tally>,
    /// For each node that stays, the weight of its pairs with others that stay.
    pub degrees: Vec<u64>,
}

/// Pairs that can only be scanned. Each method is one pass.
pub trait StoredPairs {
    fn census(&self, levels: &[Level]) -> Result<Census>;

    /// Flags the ends of each pair that has some color, and a level of at least `from[color]`.
    fn ends(&self, levels: &[Level], from: &[Option<Level>]) -> Result<Vec<bool>>;

    /// Adds every pair, and its edges of each color.
    fn split(&self, shares: &mut Shares) -> Result<()>;
}

impl Census {
    pub fn empty(nodes: usize, colors: usize) -> Self {
        Self {
            levels: vec![Tally::empty(colors); STAYS as usize + 1],
            degrees: vec![0; nodes],
        }
    }

    /// For each level, what the nodes of that level or higher induce.
    pub(super) fn left_at_each_step(&self, levels: &[Level]) -> Vec<Tally> {
        let mut left = self.levels.clone();
        for &level in levels {
            left[level as usize].nodes += 1;
        }
        for level in (1..STAYS as usize).rev() {
            let later = left[level + 1].clone();
            left[level].add(&later);
        }
        left
    }
}
