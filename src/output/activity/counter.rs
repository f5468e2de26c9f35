//! Adds up an [`Activity`] from the batches of any number of threads.
//!
//! Each thread first works out what its own batch adds, so that little is left to do under the lock on the sums.

use std::sync::{Arc, Mutex};

use arrow::compute::take;
use arrow::datatypes::Schema;

use super::amounts::{Amount, AmountColumn};
use super::detail::Detail;
use super::figures::Activity;
use super::flow::Flow;
use super::ledger::Ledger;
use super::times::{Time, TimeColumn};
use crate::error::Result;
use crate::graph::{Columns, RowColors, sifted};
use crate::output::membership::{Picked, Within};
use crate::output::seating::{Seat, Seating};
use crate::poison::IgnorePoison;
use crate::rules::Measures;

pub struct ActivityCounter {
    amount_column: Option<AmountColumn>,
    time_column: Option<TimeColumn>,
    colors: RowColors,
    seating: Arc<Seating>,
    /// For each group.
    has_detail: Vec<bool>,
    /// For each seat.
    is_drawn: Vec<bool>,
    activity: Mutex<Activity>,
}

impl ActivityCounter {
    /// `details` are still empty, and `colors` are the graph's. The last three describe the rules' rows.
    pub fn new(
        seating: Arc<Seating>,
        details: Vec<Option<Detail>>,
        colors: &[String],
        schema: &Schema,
        columns: &Columns,
        measures: Measures,
    ) -> Self {
        let amount_column = measures
            .amount
            .map(|place| AmountColumn::new(place, schema.field(place)));
        let time_column =
            (measures.time).map(|place| TimeColumn::new(place, schema.field(place).data_type()));
        let mut is_drawn = vec![false; seating.len()];
        for (group, detail) in details.iter().enumerate() {
            for position in detail.iter().flat_map(|detail| &detail.drawn) {
                is_drawn[seating.of_group(group).start as usize + position] = true;
            }
        }
        Self {
            has_detail: details.iter().map(Option::is_some).collect(),
            is_drawn,
            activity: Mutex::new(Activity {
                amount_column: amount_column.clone(),
                time_column: time_column.clone(),
                seating: seating.clone(),
                ledger: Ledger::new(seating.len(), amount_column.is_some()),
                details,
                periods: None,
                null_amounts: 0,
                has_negative_amounts: false,
            }),
            amount_column,
            time_column,
            colors: RowColors::new(columns, colors),
            seating,
        }
    }

    pub fn add(&self, picked: &Picked) -> Result<()> {
        if picked.rows.is_empty() {
            return Ok(());
        }
        let values = |place: usize| take(picked.batch.column(place), &picked.rows, None);
        let amounts = match &self.amount_column {
            Some(column) => column.read(&values(column.place)?)?,
            None => Vec::new(),
        };
        let times = match &self.time_column {
            Some(column) => column.read(&values(column.place)?)?,
            None => Vec::new(),
        };
        let colors_of_row = self.colors.read(&picked.batch)?;
        let null_amounts = amounts.iter().filter(|amount| amount.is_none()).count();
        let has_negative_amounts = amounts.iter().flatten().copied().any(Amount::is_negative);
        let first_and_last_time = self.first_and_last_time(picked, &times);
        let is_drawn = |seat: Seat| self.is_drawn[seat as usize];
        let has_measures = !amounts.is_empty() || !times.is_empty();
        // Without amounts and times, a detail holds only the arrows between the members that are drawn.
        let shown = sifted(picked.within.iter().map(|&row| {
            let [src, dst] = row.seats;
            (row, has_measures | (is_drawn(src) & is_drawn(dst)))
        }));

        let mut activity = self.activity.lock().ignore_poison();
        activity.ledger.add(picked, &amounts);
        activity.null_amounts += null_amounts as u64;
        activity.has_negative_amounts |= has_negative_amounts;
        for time in first_and_last_time.into_iter().flatten() {
            activity.include_time(time);
        }
        let Activity {
            details, periods, ..
        } = &mut *activity;
        for Within { row, seats } in shown {
            let Some(detail) = &mut details[self.seating.group(seats[0])] else {
                continue;
            };
            let row = row as usize;
            let amount = amounts.get(row).copied().flatten();
            let time = times.get(row).copied().flatten();
            let ends = seats.map(|seat| self.seating.position(seat));
            let colors = || colors_of_row(picked.rows.value(row) as usize);
            if seats.into_iter().all(is_drawn) {
                detail.add_to_arrow(ends, Flow::of_row(amount), colors());
            }
            detail.keep_if_large(ends, amount, time, colors);
            if let Some((time, periods)) = time.zip(periods.as_ref()) {
                detail.add_to_period(time.into(), Flow::of_row(amount), periods);
            }
        }
        Ok(())
    }

    /// Among the rows of the groups that have a detail. `times` has one for each picked row, or none at all.
    fn first_and_last_time(&self, picked: &Picked, times: &[Option<Time>]) -> Option<[Time; 2]> {
        if times.is_empty() {
            return None;
        }
        let within = picked.within.iter().map(|row| (row.row, row.seats[0]));
        let crossing = picked.leaving.iter().chain(&picked.entering);
        within
            .chain(crossing.map(|row| (row.row, row.seat)))
            .filter(|&(_, seat)| self.has_detail[self.seating.group(seat)])
            .filter_map(|(row, _)| times[row as usize])
            .map(|time| [time; 2])
            .reduce(|[first, last], [time, _]| [first.min(time), last.max(time)])
    }

    pub fn finish(self) -> Activity {
        self.activity.into_inner().ignore_poison()
    }
}
