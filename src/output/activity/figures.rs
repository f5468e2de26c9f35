//! The figures of all groups, as the tables and the report read them.

use std::sync::Arc;

use super::amounts::{Amount, AmountColumn};
use super::detail::Detail;
use super::flow::{Dealings, Flow};
use super::ledger::Ledger;
use super::times::{Periods, Time, TimeColumn};
use crate::output::seating::{Seat, Seating};

pub struct Activity {
    pub(super) amount_column: Option<AmountColumn>,
    pub time_column: Option<TimeColumn>,
    pub(super) seating: Arc<Seating>,
    pub(super) ledger: Ledger,
    /// For each group that the report draws.
    pub details: Vec<Option<Detail>>,
    /// They cover all rows of those groups' members, so that every chart has the same axis.
    pub periods: Option<Periods>,
    /// Among the members' rows.
    pub null_amounts: u64,
    pub(super) has_negative_amounts: bool,
}

impl Activity {
    /// One for each member of the group at this index.
    pub fn dealings(&self, group: usize) -> impl ExactSizeIterator<Item = Dealings> + Clone {
        (self.seating.of_group(group)).map(|seat| self.ledger.dealings(seat))
    }

    /// Those of the member at this `position` in its group.
    pub fn dealings_of(&self, group: usize, position: usize) -> Dealings {
        (self.ledger).dealings(self.seating.of_group(group).start + position as Seat)
    }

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

    pub(super) fn include_time(&mut self, time: Time) {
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
