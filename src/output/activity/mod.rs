//! What the groups' members did: who sent how much to whom, and when.
//!
//! The graph has neither directions nor amounts, so these come from a second pass over the rules' rows. Rows of no color
//! count too. Every figure is the same in any order of rows.

mod amounts;
mod counter;
mod detail;
mod flow;
mod ledger;
mod times;

use std::sync::Arc;

use self::amounts::{Amount, AmountColumn};
pub use self::counter::ActivityCounter;
pub use self::detail::Detail;
pub use self::flow::{Dealings, Flow};
use self::ledger::Ledger;
use self::times::{Periods, Time, TimeColumn};
use super::seating::{Seat, Seating};

pub struct Activity {
    amount_column: Option<AmountColumn>,
    pub time_column: Option<TimeColumn>,
    seating: Arc<Seating>,
    ledger: Ledger,
    /// For each group that the report draws.
    pub details: Vec<Option<Detail>>,
    /// They cover all rows of those groups' members, so that every chart has the same axis.
    pub periods: Option<Periods>,
    /// Among the members' rows.
    pub null_amounts: u64,
    has_negative_amounts: bool,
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
