//! Sums of rows.

use std::ops::{Add, AddAssign};

use super::amounts::Amount;

/// Some rows, and the sum of their amounts.
#[derive(Clone, Copy, Default)]
pub struct Flow {
    pub rows: u64,
    pub amount: Amount,
}

impl Flow {
    pub fn of_row(amount: Option<Amount>) -> Self {
        Self {
            rows: 1,
            amount: amount.unwrap_or_default(),
        }
    }
}

impl AddAssign for Flow {
    fn add_assign(&mut self, other: Self) {
        self.rows += other.rows;
        self.amount += other.amount;
    }
}

impl Add for Flow {
    type Output = Self;

    fn add(mut self, other: Self) -> Self {
        self += other;
        self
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

impl Dealings {
    pub fn within(&self) -> Flow {
        self.sent + self.received
    }

    pub fn outside(&self) -> Flow {
        self.sent_outside + self.received_outside
    }

    /// Those of a whole group. Each row within it counts once as sent, and once as received.
    pub fn sum(members: impl Iterator<Item = Self>) -> Self {
        let mut sum = Self::default();
        for member in members {
            sum.sent += member.sent;
            sum.received += member.received;
            sum.sent_outside += member.sent_outside;
            sum.received_outside += member.received_outside;
        }
        sum
    }
}
