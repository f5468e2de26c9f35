//! Proposes ranges for `[expect]`, on the assumption that the inspected rows are those of a usual day.

use crate::graph::Catalog;
use crate::job::{Amount, Expectations, Range};

/// Half a day's rows, and a day that was loaded twice, both fall outside.
const ROWS_FACTOR: f64 = 1.6;
/// A busy ring may double a color, but amounts in another unit change it far more.
const SHARE_FACTOR: f64 = 3.0;
/// A count varies by chance too. This many standard deviations cover that.
const DEVIATIONS: f64 = 4.0;
/// So that a few stray rows stop no run.
const LEAST_NULL_PERCENT: f64 = 1.0;

pub fn propose(catalog: &Catalog) -> Expectations {
    let all_rows = catalog.rows.rows as f64;
    let percent = |rows: f64| 100.0 * rows / all_rows.max(1.0);
    let share = |percent: f64| format!("{percent:.9}%").parse::<Amount>().ok();
    let up_to = |percent: f64| share(two_digits(percent, f64::ceil));
    let of_color = |rows: f64| {
        let chance = DEVIATIONS * (rows + 1.0).sqrt();
        let low = percent((rows / SHARE_FACTOR).min(rows - chance));
        Range {
            low: share(two_digits(low, f64::floor)).filter(|_| low > 0.0),
            high: up_to(percent((rows * SHARE_FACTOR).max(rows + chance))),
        }
    };
    let colors = catalog
        .color_rows
        .iter()
        .map(|(name, &rows)| (name.clone(), of_color(rows as f64)));
    let count = |rows: f64| Some(Amount::Count(rows.round() as u64));
    let null_percent = percent(catalog.rows.null_ids as f64 * SHARE_FACTOR).max(LEAST_NULL_PERCENT);
    Expectations {
        rows: (all_rows > 0.0).then(|| Range {
            low: count(two_digits(all_rows / ROWS_FACTOR, f64::floor)),
            high: count(two_digits(all_rows * ROWS_FACTOR, f64::ceil)),
        }),
        null_ids: up_to(null_percent).map(|high| Range {
            low: None,
            high: Some(high),
        }),
        // An end past 100% is no amount, and is left open.
        colors: colors
            .filter(|(_, range)| range.low.is_some() || range.high.is_some())
            .collect(),
    }
}

fn two_digits(number: f64, round: fn(f64) -> f64) -> f64 {
    let unit = 10f64.powf(number.log10().floor() - 1.0);
    round(number / unit) * unit
}
