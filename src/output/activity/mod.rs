//! What the groups' members did: who sent how much to whom, and when.
//!
//! The graph has neither directions nor amounts, so these come from a second pass over the rules' rows. Rows of no color
//! count too. Every figure is the same in any order of rows.

mod amounts;
mod detail;
mod flow;
mod postings;
mod times;

use std::sync::Mutex;

use arrow::compute::take;
use arrow::datatypes::Schema;

use self::amounts::{Amount, AmountColumn};
pub use self::detail::Detail;
pub use self::flow::{Dealings, Flow};
use self::postings::{Posting, Postings, Within};
use self::times::{Periods, Time, TimeColumn};
use super::membership::Picked;
use super::outcome::Outcome;
use crate::error::Result;
use crate::graph::{Color, Columns, RowColors, prefetch};
use crate::poison::IgnorePoison;
use crate::rules::Measures;

/// Enough to hide the wait for memory, when the groups have too many members for the cache.
const PREFETCHED_POSTINGS: usize = 24;

pub struct Activity {
    amount_column: Option<AmountColumn>,
    pub time_column: Option<TimeColumn>,
    /// For each group, one for each of its members.
    pub dealings: Vec<Vec<Dealings>>,
    /// For each group that the report draws.
    pub details: Vec<Option<Detail>>,
    /// They cover all rows of those groups' members, so that every chart has the same axis.
    pub periods: Option<Periods>,
    /// Among the members' rows.
    pub null_amounts: u64,
    has_negative_amounts: bool,
}

impl Activity {
    /// `None` if the job names no `amount`.
    pub fn real(&self, amount: Amount) -> Option<f64> {
        self.amount_column
            .as_ref()
            .map(|column| column.real(amount))
    }

    /// Amounts of both signs cancel, so then only rows can be compared.
    pub fn is_sized_by_amount(&self) -> bool {
        self.amount_column.is_some() && !self.has_negative_amounts
    }

    /// For comparing flows: the amount, or else the rows.
    pub fn size(&self, flow: Flow) -> f64 {
        let amount = self.real(flow.amount).filter(|_| self.is_sized_by_amount());
        amount.unwrap_or(flow.rows as f64)
    }

    fn add_to_members(&mut self, postings: &[Posting], amounts: &[Option<Amount>]) {
        for (at, posting) in postings.iter().enumerate() {
            if let Some(later) = postings.get(at + PREFETCHED_POSTINGS) {
                // A flow may run on into the next cache line.
                let flow = std::slice::from_ref(later.flow_in(&mut self.dealings));
                prefetch(flow, 0);
                prefetch(flow, 1);
            }
            *posting.flow_in(&mut self.dealings) += Flow::of_row(amounts[posting.row as usize]);
        }
    }

    /// The periods must include the row's `time`.
    fn add_to_detail(
        &mut self,
        Within { group, ends, .. }: Within,
        amount: Option<Amount>,
        time: Option<Time>,
        colors: impl Fn() -> Vec<Color>,
    ) {
        if let Some(detail) = &mut self.details[group as usize] {
            detail.add(ends.map(|end| end as usize), amount, time, colors);
            if let Some((time, periods)) = time.zip(self.periods.as_ref()) {
                detail.add_to_period(time.into(), Flow::of_row(amount), periods);
            }
        }
    }

    fn include_time(&mut self, time: Time) {
        let Some(column) = &self.time_column else {
            return;
        };
        let periods = self.periods.get_or_insert_with(|| column.periods_at(time));
        let width = periods.width;
        periods.include(time);
        if periods.width != width {
            for detail in self.details.iter_mut().flatten() {
                detail.regroup(periods);
            }
        }
    }
}

/// Adds up an [`Activity`] from the batches of any number of threads.
pub struct ActivityCounter {
    amount_column: Option<AmountColumn>,
    time_column: Option<TimeColumn>,
    colors: RowColors,
    activity: Mutex<Activity>,
}

impl ActivityCounter {
    /// `details` are still empty. The other three describe the rules' rows.
    pub fn new(
        outcome: &Outcome,
        details: Vec<Option<Detail>>,
        schema: &Schema,
        columns: &Columns,
        measures: Measures,
    ) -> Self {
        let amount_column = measures
            .amount
            .map(|place| AmountColumn::new(place, schema.field(place)));
        let time_column =
            (measures.time).map(|place| TimeColumn::new(place, schema.field(place).data_type()));
        let groups = outcome.groups.iter();
        Self {
            activity: Mutex::new(Activity {
                amount_column: amount_column.clone(),
                time_column: time_column.clone(),
                dealings: groups
                    .map(|group| vec![Dealings::default(); group.members.len()])
                    .collect(),
                details,
                periods: None,
                null_amounts: 0,
                has_negative_amounts: false,
            }),
            amount_column,
            time_column,
            colors: RowColors::new(columns, &outcome.catalog.colors),
        }
    }

    pub fn add(&self, picked: &Picked) -> Result<()> {
        if picked.rows.is_empty() {
            return Ok(());
        }
        let values = |place: usize| take(picked.batch.column(place), &picked.rows, None);
        let amounts = match &self.amount_column {
            Some(column) => column.read(&values(column.place)?)?,
            None => vec![None; picked.rows.len()],
        };
        let times = match &self.time_column {
            Some(column) => column.read(&values(column.place)?)?,
            None => vec![None; picked.rows.len()],
        };
        let colors_of_row = self.colors.read(&picked.batch)?;
        let Postings { to_members, within } = Postings::new(&picked.seats);

        let mut activity = self.activity.lock().ignore_poison();
        activity.add_to_members(&to_members, &amounts);
        if self.amount_column.is_some() {
            for amount in &amounts {
                activity.null_amounts += u64::from(amount.is_none());
                activity.has_negative_amounts |= amount.is_some_and(Amount::is_negative);
            }
        }
        if self.time_column.is_some() {
            for posting in to_members {
                let is_drawn = activity.details[posting.group as usize].is_some();
                if let Some(time) = times[posting.row as usize].filter(|_| is_drawn) {
                    activity.include_time(time);
                }
            }
        }
        for row in within {
            let at = row.row as usize;
            let colors = || colors_of_row(picked.rows.value(at) as usize);
            activity.add_to_detail(row, amounts[at], times[at], colors);
        }
        Ok(())
    }

    pub fn finish(self) -> Activity {
        self.activity.into_inner().ignore_poison()
    }
}
