//! What the groups' members did: who sent how much to whom, and when.
//!
//! The graph has neither directions nor amounts, so these come from a second pass over the rules' rows. Rows of no color
//! count too. Every figure is the same in any order of rows.

mod amounts;
mod detail;
mod flow;
mod times;

use std::sync::Mutex;

use arrow::compute::take;
use arrow::datatypes::Schema;

use self::amounts::{Amount, AmountColumn};
pub use self::detail::Detail;
pub use self::flow::{Dealings, Flow};
use self::times::{Periods, Time, TimeColumn};
use super::membership::{Picked, Seat, seat_in};
use super::outcome::Outcome;
use crate::error::Result;
use crate::graph::{Color, Columns, RowColors};
use crate::poison::IgnorePoison;
use crate::rules::Measures;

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

    fn add_row(
        &mut self,
        [src_seats, dst_seats]: [&[Seat]; 2],
        amount: Option<Amount>,
        time: Option<Time>,
        colors: impl Fn() -> Vec<Color>,
    ) {
        self.null_amounts += u64::from(amount.is_none() && self.amount_column.is_some());
        self.has_negative_amounts |= amount.is_some_and(Amount::is_negative);
        let is_drawn = |seat: &Seat| self.details[seat.group as usize].is_some();
        if let Some(time) = time.filter(|_| src_seats.iter().chain(dst_seats).any(is_drawn)) {
            self.include_time(time);
        }
        let flow = Flow::of_row(amount);
        for src in src_seats {
            let members = &mut self.dealings[src.group as usize];
            let Some(dst) = seat_in(dst_seats, src.group) else {
                members[src.position as usize].sent_outside += flow;
                continue;
            };
            let ends = [src.position as usize, dst.position as usize];
            members[ends[0]].sent += flow;
            members[ends[1]].received += flow;
            if let Some(detail) = &mut self.details[src.group as usize] {
                detail.add(ends, amount, time, &colors);
                if let Some((time, periods)) = time.zip(self.periods.as_ref()) {
                    detail.add_to_period(time.into(), flow, periods);
                }
            }
        }
        for dst in dst_seats {
            if seat_in(src_seats, dst.group).is_none() {
                self.dealings[dst.group as usize][dst.position as usize].received_outside += flow;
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
        let mut activity = self.activity.lock().ignore_poison();
        for (at, &row) in picked.rows.values().iter().enumerate() {
            activity.add_row(picked.seats[at], amounts[at], times[at], || {
                colors_of_row(row as usize)
            });
        }
        Ok(())
    }

    pub fn finish(self) -> Activity {
        self.activity.into_inner().ignore_poison()
    }
}
