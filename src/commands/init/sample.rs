//! The synthetic samples: one day for a first run, and eleven days for the daily job.

use chrono::{Days, NaiveDate};

use super::ledger::{FIRMS, Ledger, MARCH_5, PEOPLE, RINGS, pairs};
use crate::error::Result;

const CENTS_PER_EURO: f64 = 100.0;
const SECONDS_PER_DAY: i64 = 86_400;
/// More than a day has payments.
const IDS_PER_DAY: i64 = 10_000;
/// A group of companies that move large sums among themselves by day. It is dense, and harmless.
const TREASURY: std::ops::Range<u32> = 1..8;

/// Three rings that plain density misses.
///
/// Sixty firms trade with each other by day, and they are the densest group. Each ring passes large sums around at
/// night, and also pays a few bystanders.
pub fn one_day() -> Result<Vec<u8>> {
    let mut ledger = Ledger::new(5);
    ledger.trade(pairs(FIRMS), 55, 100..8_000, 8..18);
    ledger.trade(RINGS.into_iter().flat_map(pairs), 85, 10_000..45_000, 0..5);
    ledger.add_everyday_payments(FIRMS);
    ledger.parquet(MARCH_5, 1, CENTS_PER_EURO)
}

/// The files of `docs/week.md`, by path. The first run, on March 2, needs the six days before it.
pub fn week() -> Result<Vec<(String, Vec<u8>)>> {
    let first_date = NaiveDate::from_ymd_opt(2026, 2, 24).expect("it is a date");
    let mut files = Vec::new();
    // The days of February count down from 0.
    for (number, march) in (0..).zip(-4..=6) {
        let mut ledger = Ledger::new(number);
        ledger.trade(pairs(FIRMS), 10, 100..8_000, 8..18);
        ledger.trade(pairs(TREASURY), 50, 20_000..90_000, 8..18);
        let [first_ring, second_ring, _] = RINGS;
        if march >= 0 {
            let members = if march < 3 { 8 } else { 10 };
            ledger.trade(
                pairs(first_ring.start..first_ring.start + members),
                45,
                10_000..45_000,
                0..5,
            );
        }
        if march >= 4 {
            let with_collector =
                pairs(second_ring.clone()).filter(|ends| ends[0] < second_ring.start + 2);
            ledger.trade(with_collector, 95, 10_000..45_000, 0..5);
        }
        ledger.add_everyday_payments(PEOPLE);

        // March 5 comes late, and March 6 also has its amounts in cents.
        let folder = if march < 5 { "lake/payments" } else { "late" };
        let cents_per_unit = if march == 6 { 1.0 } else { CENTS_PER_EURO };
        let midnight = MARCH_5 + (march - 5) * SECONDS_PER_DAY;
        let content =
            ledger.parquet(midnight, IDS_PER_DAY * (number as i64 + 1), cents_per_unit)?;
        files.push((
            format!(
                "{folder}/day={}/payments.parquet",
                first_date + Days::new(number)
            ),
            content,
        ));
    }
    Ok(files)
}
