//! The penalty for breaking one constraint.

use std::ops::RangeInclusive;

use crate::solve::candidate::share_missed;

/// A penalty grows about twice as fast as it shrinks, so that the set is feasible on most steps.
const PENALTY_GROWTH: f64 = 1.06;
const PENALTY_DECAY: f64 = 0.97;
/// A penalty starts at its constraint's price, and at no less than this share of a mean edge.
const LEAST_FIRST_PENALTY: f64 = 0.2;
/// It stays above this share of the price or of a mean edge, so that it can grow back in a few dozen steps.
const LOWEST_PENALTY: f64 = 0.05;
/// It stays under this many times that, so that it cannot overflow.
const PENALTY_RANGE: f64 = 1e9;

/// One constraint, with what flipping each free node would add to its count.
pub struct Row {
    least: f64,
    most: f64,
    pub count: f64,
    pub changes: Vec<f64>,
    /// No flip changes the count by more.
    pub largest_change: f64,
    /// For each unit by which the count is out of range.
    pub penalty: f64,
    lowest_penalty: f64,
}

impl Row {
    pub fn new(
        range: RangeInclusive<u64>,
        count: u64,
        changes: Vec<f64>,
        price: f64,
        mean_edge_weight: f64,
    ) -> Self {
        Self {
            least: *range.start() as f64,
            most: *range.end() as f64,
            count: count as f64,
            largest_change: changes
                .iter()
                .fold(0.0, |largest, change| change.abs().max(largest)),
            changes,
            penalty: price.max(LEAST_FIRST_PENALTY * mean_edge_weight),
            lowest_penalty: LOWEST_PENALTY * price.max(mean_edge_weight),
        }
    }

    /// Comparisons in this form compile to single instructions, unlike `max`.
    #[inline]
    pub fn violation(&self, count: f64) -> f64 {
        let under = self.least - count;
        let over = count - self.most;
        let worse = if under > over { under } else { over };
        if worse > 0.0 { worse } else { 0.0 }
    }

    pub fn can_be_broken_by_a_flip(&self) -> bool {
        self.count - self.largest_change < self.least
            || self.count + self.largest_change > self.most
    }

    pub fn share_missed(&self) -> f64 {
        share_missed(self.count, self.least, self.most)
    }

    /// Returns whether the constraint is met.
    pub fn adapt_penalty(&mut self) -> bool {
        let is_met = self.violation(self.count) == 0.0;
        let factor = if is_met {
            PENALTY_DECAY
        } else {
            PENALTY_GROWTH
        };
        self.penalty =
            (self.penalty * factor).clamp(self.lowest_penalty, PENALTY_RANGE * self.lowest_penalty);
        is_met
    }
}
