//! The sums of the members' rows.

use super::amounts::Amount;
use super::flow::{Dealings, Flow};
use crate::output::membership::{Crossing, Picked};
use crate::output::seating::Seat;

/// Holds the [`Dealings`] of every seat. Each figure has an array of its own, so that more of them stay in the cache.
pub struct Ledger {
    sent: Flows,
    received: Flows,
    sent_outside: Flows,
    received_outside: Flows,
}

/// One flow for each seat.
struct Flows {
    rows: Vec<u64>,
    /// Empty if the job names no `amount`.
    amounts: Vec<Amount>,
}

impl Ledger {
    pub fn new(seats: usize, has_amounts: bool) -> Self {
        let flows = || Flows {
            rows: vec![0; seats],
            amounts: vec![Amount::default(); if has_amounts { seats } else { 0 }],
        };
        Self {
            sent: flows(),
            received: flows(),
            sent_outside: flows(),
            received_outside: flows(),
        }
    }

    /// `amounts` has one for each picked row, or none if the job names no `amount`.
    pub fn add(&mut self, picked: &Picked, amounts: &[Option<Amount>]) {
        let within = |end: usize| (picked.within.iter()).map(move |row| (row.row, row.seats[end]));
        let crossing = |row: &Crossing| (row.row, row.seat);
        self.sent.add(within(0), amounts);
        self.received.add(within(1), amounts);
        (self.sent_outside).add(picked.leaving.iter().map(crossing), amounts);
        (self.received_outside).add(picked.entering.iter().map(crossing), amounts);
    }

    pub fn dealings(&self, seat: Seat) -> Dealings {
        Dealings {
            sent: self.sent.of(seat),
            received: self.received.of(seat),
            sent_outside: self.sent_outside.of(seat),
            received_outside: self.received_outside.of(seat),
        }
    }
}

impl Flows {
    /// Each of the `rows` is an index into the `amounts`, with the seat that it counts for.
    fn add(&mut self, rows: impl Iterator<Item = (u32, Seat)>, amounts: &[Option<Amount>]) {
        for (row, seat) in rows {
            self.rows[seat as usize] += 1;
            if let Some(&Some(amount)) = amounts.get(row as usize) {
                self.amounts[seat as usize] += amount;
            }
        }
    }

    fn of(&self, seat: Seat) -> Flow {
        Flow {
            rows: self.rows[seat as usize],
            amount: self.amounts.get(seat as usize).copied().unwrap_or_default(),
        }
    }
}
