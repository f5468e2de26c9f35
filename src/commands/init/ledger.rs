//! A day of synthetic payments, as the samples are made of.

use std::ops::Range;
use std::sync::Arc;

use arrow::array::{
    ArrayRef, Float64Array, Int64Array, RecordBatch, StringArray, TimestampMicrosecondArray,
};
use fastrand::Rng;

use crate::error::Result;
use crate::output::parquet_writer;

/// 2026-03-05 00:00 in Stockholm, in seconds.
pub const MARCH_5: i64 = 1_772_665_200;
pub const FIRMS: Range<u32> = 1..61;
pub const PEOPLE: Range<u32> = 61..2001;
pub const RINGS: [Range<u32>; 3] = [2001..2013, 2013..2022, 2022..2029];
pub const IN_A_RING: Range<u32> = 2001..2029;

struct Payment {
    ends: [u32; 2],
    cents: u64,
    second: i64,
    is_settled: bool,
}

/// The same seed gives the same payments.
pub struct Ledger {
    random: Rng,
    payments: Vec<Payment>,
}

pub fn pairs(accounts: Range<u32>) -> impl Iterator<Item = [u32; 2]> {
    accounts
        .clone()
        .flat_map(move |a| (a + 1..accounts.end).map(move |b| [a, b]))
}

impl Ledger {
    pub fn new(seed: u64) -> Self {
        Self {
            random: Rng::with_seed(seed),
            payments: Vec::new(),
        }
    }

    fn pay(&mut self, mut ends: [u32; 2], euros: Range<u64>, hours: Range<i64>) {
        let random = &mut self.random;
        random.shuffle(&mut ends);
        self.payments.push(Payment {
            ends,
            cents: random.u64(euros.start * 100..euros.end * 100),
            second: random.i64(hours.start * 3600..hours.end * 3600),
            is_settled: random.u32(..50) > 0,
        });
    }

    /// A payment in this `percent` of the `pairs`.
    pub fn trade(
        &mut self,
        pairs: impl Iterator<Item = [u32; 2]>,
        percent: u32,
        euros: Range<u64>,
        hours: Range<i64>,
    ) {
        for ends in pairs {
            if self.random.u32(..100) < percent {
                self.pay(ends, euros.clone(), hours.clone());
            }
        }
    }

    /// Everyone pays a few others at random, mostly small sums by day. Half of what people pay goes to the `shops`.
    pub fn add_everyday_payments(&mut self, shops: Range<u32>) {
        for payer in PEOPLE.chain(IN_A_RING) {
            for _ in 0..self.random.u32(1..4) {
                let random = &mut self.random;
                let payees = if payer < IN_A_RING.start && random.bool() {
                    shops.clone()
                } else {
                    PEOPLE
                };
                let payee = random.u32(payees);
                let euros = if random.u32(..100) == 0 {
                    10_000..20_000
                } else {
                    3..400
                };
                let hours = if random.u32(..40) == 0 { 0..6 } else { 6..22 };
                if payee != payer {
                    self.pay([payer, payee], euros, hours);
                }
            }
        }
    }

    /// As a Parquet file, for the day that starts at `midnight`. An amount is in units of so many cents.
    pub fn parquet(mut self, midnight: i64, first_id: i64, cents_per_unit: f64) -> Result<Vec<u8>> {
        self.payments.sort_by_key(|payment| payment.second);
        let payments = || self.payments.iter();
        let text = |value: fn(&Payment) -> String| {
            Arc::new(StringArray::from_iter_values(payments().map(value))) as ArrayRef
        };
        let ids = Int64Array::from_iter_values(first_id..first_id + self.payments.len() as i64);
        let amounts = Float64Array::from_iter_values(
            payments().map(|payment| payment.cents as f64 / cents_per_unit),
        );
        let times = TimestampMicrosecondArray::from_iter_values(
            payments().map(|payment| (midnight + payment.second) * 1_000_000),
        );
        let batch = RecordBatch::try_from_iter([
            ("payment_id", Arc::new(ids) as ArrayRef),
            (
                "payer",
                text(|payment| format!("AC-{:04}", payment.ends[0])),
            ),
            (
                "payee",
                text(|payment| format!("AC-{:04}", payment.ends[1])),
            ),
            ("amount", Arc::new(amounts)),
            ("paid_at", Arc::new(times.with_timezone("UTC"))),
            (
                "payer_country",
                text(|payment| country(payment.ends[0]).into()),
            ),
            (
                "payee_country",
                text(|payment| country(payment.ends[1]).into()),
            ),
            (
                "status",
                text(|payment| {
                    if payment.is_settled {
                        "settled"
                    } else {
                        "declined"
                    }
                    .into()
                }),
            ),
        ])?;
        let mut writer = parquet_writer(Vec::new(), batch.schema(), &[])?;
        writer.write(&batch)?;
        Ok(writer.into_inner()?)
    }
}

fn country(account: u32) -> &'static str {
    match account {
        _ if RINGS[0].contains(&account) => ["SE", "SE", "FI"][account as usize % 3],
        _ if PEOPLE.contains(&account) && account.is_multiple_of(40) => "NO",
        _ => "SE",
    }
}
