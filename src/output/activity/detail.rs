//! What the report shows of the rows within one group, beyond its members' sums.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use super::amounts::Amount;
use super::flow::Flow;
use super::times::{Periods, Time};
use crate::graph::Color;

/// Enough to show the size of a group's payments. The `rows` table has them all.
const LARGEST_ROWS: usize = 5;

pub struct Detail {
    /// The positions of the members that are drawn, in order.
    pub drawn: Vec<usize>,
    /// By the places of the sender and the receiver in `drawn`.
    pub arrows: BTreeMap<[usize; 2], Arrow>,
    /// The largest amounts first, whatever their sign.
    pub largest: Vec<Row>,
    /// By the start of the period.
    pub by_period: BTreeMap<i128, Flow>,
}

/// All rows from one member to another.
#[derive(Default)]
pub struct Arrow {
    pub flow: Flow,
    /// In order.
    pub colors: Vec<Color>,
}

/// Rows sort by all that is shown of them, so that ties fall the same way in every run.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub struct Row {
    magnitude: Reverse<Option<Amount>>,
    pub time: Option<Time>,
    /// The positions of the sender and the receiver in the group.
    pub ends: [usize; 2],
    pub amount: Option<Amount>,
    pub colors: Vec<Color>,
}

impl Detail {
    pub fn new(drawn: Vec<usize>) -> Self {
        Self {
            drawn,
            arrows: BTreeMap::new(),
            largest: Vec::new(),
            by_period: BTreeMap::new(),
        }
    }

    /// `ends` are the positions of a row's sender and receiver, which must both be drawn.
    pub fn add_to_arrow(&mut self, ends: [usize; 2], flow: Flow, colors: Vec<Color>) {
        let places = ends.map(|end| self.drawn.partition_point(|&drawn| drawn < end));
        let arrow = self.arrows.entry(places).or_default();
        arrow.flow += flow;
        arrow.colors.extend(colors);
        arrow.colors.sort_unstable();
        arrow.colors.dedup();
    }

    /// `colors` gives the row's own. Most rows of a large group never need them.
    pub fn keep_if_large(
        &mut self,
        ends: [usize; 2],
        amount: Option<Amount>,
        time: Option<Time>,
        colors: impl Fn() -> Vec<Color>,
    ) {
        let magnitude = Reverse(amount.map(Amount::magnitude));
        let last_kept = self.largest.get(LARGEST_ROWS - 1);
        if amount.is_some() && last_kept.is_none_or(|last| magnitude <= last.magnitude) {
            self.largest.push(Row {
                magnitude,
                time,
                ends,
                amount,
                colors: colors(),
            });
            self.largest.sort();
            self.largest.truncate(LARGEST_ROWS);
        }
    }

    pub fn add_to_period(&mut self, time: i128, flow: Flow, periods: &Periods) {
        *self.by_period.entry(periods.start_of(time)).or_default() += flow;
    }

    /// After the `periods` have been widened.
    pub fn regroup(&mut self, periods: &Periods) {
        for (start, flow) in std::mem::take(&mut self.by_period) {
            self.add_to_period(start, flow, periods);
        }
    }
}
