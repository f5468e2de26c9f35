//! One day of synthetic payments, with three rings that plain density misses.
//!
//! Sixty firms trade with each other by day, and they are the densest group. Each ring passes large sums around at
//! night, and also pays a few bystanders. Everyone else pays a few others at random.

use std::sync::Arc;

use arrow::array::{
    ArrayRef, Float64Array, Int64Array, RecordBatch, StringArray, TimestampMicrosecondArray,
};
use fastrand::Rng;

use crate::error::Result;
use crate::output::parquet_writer;

/// 2026-03-05 00:00 in Stockholm, in seconds.
const MIDNIGHT: i64 = 1_772_665_200;
const FIRMS: std::ops::Range<u32> = 1..61;
const PEOPLE: std::ops::Range<u32> = 61..2001;
const RINGS: [std::ops::Range<u32>; 3] = [2001..2013, 2013..2022, 2022..2029];
const IN_A_RING: std::ops::Range<u32> = 2001..2029;

struct Payment {
    ends: [u32; 2],
    cents: u64,
    second: i64,
    is_settled: bool,
}

fn payments(random: &mut Rng) -> Vec<Payment> {
    let mut payments = Vec::new();
    let mut pay = |random: &mut Rng,
                   mut ends: [u32; 2],
                   euros: std::ops::Range<u64>,
                   hours: std::ops::Range<i64>| {
        random.shuffle(&mut ends);
        let cents = random.u64(euros.start * 100..euros.end * 100);
        let second = random.i64(hours.start * 3600..hours.end * 3600);
        payments.push(Payment {
            ends,
            cents,
            second,
            is_settled: random.u32(..50) > 0,
        });
    };
    let pairs = |accounts: std::ops::Range<u32>| {
        accounts
            .clone()
            .flat_map(move |a| (a + 1..accounts.end).map(move |b| [a, b]))
    };
    for ends in pairs(FIRMS) {
        if random.u32(..100) < 55 {
            pay(random, ends, 100..8_000, 8..18);
        }
    }
    for ends in RINGS.into_iter().flat_map(pairs) {
        if random.u32(..100) < 85 {
            pay(random, ends, 10_000..45_000, 0..5);
        }
    }
    for payer in PEOPLE.chain(IN_A_RING) {
        for _ in 0..random.u32(1..4) {
            let payee = if payer < IN_A_RING.start && random.bool() {
                random.u32(FIRMS)
            } else {
                random.u32(PEOPLE)
            };
            let euros = if random.u32(..100) == 0 {
                10_000..20_000
            } else {
                3..400
            };
            let hours = if random.u32(..40) == 0 { 0..6 } else { 6..22 };
            if payee != payer {
                pay(random, [payer, payee], euros, hours);
            }
        }
    }
    payments.sort_by_key(|payment| payment.second);
    payments
}

fn country(account: u32) -> &'static str {
    match account {
        _ if RINGS[0].contains(&account) => ["SE", "SE", "FI"][account as usize % 3],
        _ if PEOPLE.contains(&account) && account.is_multiple_of(40) => "NO",
        _ => "SE",
    }
}

/// The sample as a Parquet file. It is the same every time.
pub fn parquet() -> Result<Vec<u8>> {
    let payments = payments(&mut Rng::with_seed(5));
    let text = |value: &dyn Fn(&Payment) -> String| {
        Arc::new(StringArray::from_iter_values(payments.iter().map(value))) as ArrayRef
    };
    let times = TimestampMicrosecondArray::from_iter_values(
        payments
            .iter()
            .map(|payment| (MIDNIGHT + payment.second) * 1_000_000),
    );
    let batch = RecordBatch::try_from_iter([
        (
            "payment_id",
            Arc::new(Int64Array::from_iter_values(1..=payments.len() as i64)) as ArrayRef,
        ),
        (
            "payer",
            text(&|payment| format!("AC-{:04}", payment.ends[0])),
        ),
        (
            "payee",
            text(&|payment| format!("AC-{:04}", payment.ends[1])),
        ),
        (
            "amount",
            Arc::new(Float64Array::from_iter_values(
                payments.iter().map(|payment| payment.cents as f64 / 100.0),
            )),
        ),
        ("paid_at", Arc::new(times.with_timezone("UTC"))),
        (
            "payer_country",
            text(&|payment| country(payment.ends[0]).into()),
        ),
        (
            "payee_country",
            text(&|payment| country(payment.ends[1]).into()),
        ),
        (
            "status",
            text(&|payment| {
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
