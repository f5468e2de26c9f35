//! What the groups' members did: the rows and amounts that each sent and received.
//!
//! The graph has neither directions nor amounts, so these come from a second pass over the rules' rows. Rows of no color
//! count too. Every figure is the same in any order of rows.

mod amounts;

use std::ops::AddAssign;
use std::sync::Mutex;

use arrow::compute::take;
use arrow::datatypes::Schema;

use self::amounts::{Amount, AmountColumn};
use super::group::Group;
use super::membership::{Picked, seat_in};
use crate::error::Result;
use crate::poison::IgnorePoison;
use crate::rules::Measures;

/// Some rows, and the sum of their amounts.
#[derive(Clone, Copy, Default)]
pub struct Flow {
    pub rows: u64,
    amount: Amount,
}

impl AddAssign for Flow {
    fn add_assign(&mut self, other: Self) {
        self.rows += other.rows;
        self.amount += other.amount;
    }
}

/// One member's rows. `sent` and `received` are those within its group.
#[derive(Clone, Copy, Default)]
pub struct Dealings {
    pub sent: Flow,
    pub received: Flow,
    pub sent_outside: Flow,
    pub received_outside: Flow,
}

pub struct Activity {
    amount_column: Option<AmountColumn>,
    /// For each group, one for each of its members.
    pub dealings: Vec<Vec<Dealings>>,
    /// Of the members' rows.
    pub null_amounts: u64,
    pub has_negative_amounts: bool,
}

impl Activity {
    /// `None` if the job names no `amount`.
    pub fn amount(&self, flow: Flow) -> Option<f64> {
        self.amount_column
            .as_ref()
            .map(|column| column.real(flow.amount))
    }
}

/// Adds up an [`Activity`] from the batches of any number of threads.
pub struct ActivityCounter {
    amount_column: Option<AmountColumn>,
    activity: Mutex<Activity>,
}

impl ActivityCounter {
    /// `schema` and `measures` describe the rules' rows.
    pub fn new(groups: &[Group], schema: &Schema, measures: Measures) -> Self {
        let amount_column = measures.amount.map(|place| {
            let field = schema.field(place);
            AmountColumn::new(place, field.name(), field.data_type())
        });
        let none_yet = |group: &Group| vec![Dealings::default(); group.members.len()];
        Self {
            activity: Mutex::new(Activity {
                amount_column: amount_column.clone(),
                dealings: groups.iter().map(none_yet).collect(),
                null_amounts: 0,
                has_negative_amounts: false,
            }),
            amount_column,
        }
    }

    pub fn add(&self, picked: &Picked) -> Result<()> {
        let amounts = match &self.amount_column {
            Some(column) => column.read(&take(
                picked.batch.column(column.place),
                &picked.rows,
                None,
            )?)?,
            None => vec![Some(Amount::default()); picked.rows.len()],
        };
        let mut activity = self.activity.lock().ignore_poison();
        for (&[src_seats, dst_seats], amount) in picked.seats.iter().zip(amounts) {
            activity.null_amounts += u64::from(amount.is_none());
            let amount = amount.unwrap_or_default();
            activity.has_negative_amounts |= amount.is_negative();
            let flow = Flow { rows: 1, amount };
            for src in src_seats {
                let members = &mut activity.dealings[src.group as usize];
                match seat_in(dst_seats, src.group) {
                    Some(dst) => {
                        members[src.position as usize].sent += flow;
                        members[dst.position as usize].received += flow;
                    }
                    None => members[src.position as usize].sent_outside += flow,
                }
            }
            for dst in dst_seats {
                if seat_in(src_seats, dst.group).is_none() {
                    activity.dealings[dst.group as usize][dst.position as usize]
                        .received_outside += flow;
                }
            }
        }
        Ok(())
    }

    pub fn finish(self) -> Activity {
        self.activity.into_inner().ignore_poison()
    }
}
