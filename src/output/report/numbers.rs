//! How the page writes amounts and shares.

use crate::text::{decimal, thousands};

/// From here on, a float has no cents to show.
const LEAST_IN_POWERS_OF_TEN: f64 = 1e15;

/// A share, with a digit after the point only where it is small.
pub fn percent(share: f64) -> String {
    match 100.0 * share {
        0.0 => "0%".into(),
        ..0.1 => "<0.1%".into(),
        percent @ ..10.0 => format!("{percent:.1}%"),
        99.5..100.0 => ">99%".into(),
        percent => format!("{percent:.0}%"),
    }
}

/// A sum of amounts. From 100 up, cents would only make sums harder to compare.
pub fn sum(amount: f64) -> String {
    with_sign(amount, |size| {
        if size >= 100.0 {
            thousands(size.round() as u64)
        } else {
            decimal(size)
        }
    })
}

/// One row's amount, with the cents by which a person would look it up.
pub fn amount(amount: f64) -> String {
    with_sign(amount, |size| {
        let cents = (100.0 * size).round() as u64;
        if size >= 100.0 && !cents.is_multiple_of(100) {
            format!("{}.{:02}", thousands(cents / 100), cents % 100)
        } else {
            sum(size)
        }
    })
}

fn with_sign(amount: f64, show: impl Fn(f64) -> String) -> String {
    let sign = if amount < 0.0 { "-" } else { "" };
    match amount.abs() {
        size @ LEAST_IN_POWERS_OF_TEN.. => format!("{sign}{size:.5e}"),
        size => format!("{sign}{}", show(size)),
    }
}
