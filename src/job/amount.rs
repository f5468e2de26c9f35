//! A number of edges, or a percentage of them, held exactly so that rounding never goes the wrong way.

use std::fmt;
use std::str::FromStr;

use serde::Deserialize;

use super::scalar::Scalar;

const PLACES: usize = 9;
const ONE_PERCENT: u64 = 10u64.pow(PLACES as u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(try_from = "Scalar")]
pub enum Amount {
    Count(u64),
    /// In billionths of a percent.
    Share(u64),
}

impl Amount {
    pub fn is_zero(self) -> bool {
        matches!(self, Self::Count(0) | Self::Share(0))
    }

    pub fn rounded_down(self, total: u64) -> u64 {
        self.of(total, 0)
    }

    pub fn rounded_up(self, total: u64) -> u64 {
        self.of(total, 100 * ONE_PERCENT - 1)
    }

    fn of(self, total: u64, nudge: u64) -> u64 {
        match self {
            Self::Count(edges) => edges,
            Self::Share(share) => {
                ((u128::from(total) * u128::from(share) + u128::from(nudge))
                    / u128::from(100 * ONE_PERCENT)) as u64
            }
        }
    }

    /// `step` parts in `steps` of this amount.
    pub fn part(self, step: u32, steps: u32) -> Self {
        let part = |whole: u64| (u128::from(whole) * u128::from(step) / u128::from(steps)) as u64;
        match self {
            Self::Count(edges) => Self::Count(part(edges)),
            Self::Share(share) => Self::Share(part(share)),
        }
    }

    /// The number as it is written, without any percent sign.
    pub fn number(self) -> f64 {
        match self {
            Self::Count(edges) => edges as f64,
            Self::Share(share) => share as f64 / ONE_PERCENT as f64,
        }
    }
}

/// A percentage from 0 to 100, in billionths of a percent.
fn share(percent: &str) -> Option<u64> {
    let unsigned = percent.strip_prefix('+').unwrap_or(percent);
    let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, ""));
    let digits = format!("{whole}{fraction}");
    let fraction = fraction.trim_end_matches('0');
    if digits.is_empty()
        || !digits.bytes().all(|byte| byte.is_ascii_digit())
        || fraction.len() > PLACES
    {
        return None;
    }
    let share = format!("{whole}{fraction:0<PLACES$}").parse().ok()?;
    (share <= 100 * ONE_PERCENT).then_some(share)
}

impl FromStr for Amount {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let amount = match text.trim().strip_suffix('%') {
            Some(percent) => share(percent.trim()).map(Self::Share),
            None => text
                .trim()
                .parse::<i64>()
                .ok()
                .and_then(|edges| edges.try_into().ok())
                .map(Self::Count),
        };
        amount.ok_or_else(|| {
            format!(
                "{text} is not a whole number of edges such as 50, or a percentage from 0% to 100% such as \"2.5%\""
            )
        })
    }
}

impl TryFrom<Scalar> for Amount {
    type Error = String;

    fn try_from(text: Scalar) -> Result<Self, String> {
        text.0.parse()
    }
}

impl fmt::Display for Amount {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Count(edges) => write!(f, "{edges}"),
            Self::Share(_) => write!(f, "{}%", self.number()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::text::tests::random_text;

    #[test]
    fn any_text_is_refused_or_is_the_number_that_it_reads_as() {
        let pieces = [
            "0",
            "0",
            "1",
            "5",
            "99",
            "000000000",
            ".",
            "%",
            "%",
            "+",
            "-",
            " ",
            "e",
            "٣",
            "_",
        ];
        let mut random = fastrand::Rng::with_seed(1);
        let mut accepted = 0;
        for _ in 0..50_000 {
            let text = random_text(&mut random, &pieces, 6);
            let Ok(amount) = text.parse::<Amount>() else {
                continue;
            };
            accepted += 1;
            assert_eq!(
                text.replace('%', "").trim().parse(),
                Ok(amount.number()),
                "{text:?}"
            );
            assert_eq!(
                matches!(amount, Amount::Share(_)),
                text.contains('%'),
                "{text:?}"
            );
        }
        assert!(accepted > 1_000);
    }

    #[test]
    fn an_amount_comes_back_from_its_text_and_rounds_to_either_side_of_its_exact_value() {
        let mut random = fastrand::Rng::with_seed(2);
        for _ in 0..20_000 {
            let share = random.u64(..=100 * ONE_PERCENT) >> random.u32(..40);
            for amount in [Amount::Share(share), Amount::Count(random.u64(..) >> 1)] {
                assert_eq!(amount.to_string().parse(), Ok(amount));
            }
            let total = random.u64(..) >> random.u32(..64);
            let exact = u128::from(total) * u128::from(share);
            let whole = u128::from(100 * ONE_PERCENT);
            assert_eq!(
                u128::from(Amount::Share(share).rounded_down(total)),
                exact / whole
            );
            assert_eq!(
                u128::from(Amount::Share(share).rounded_up(total)),
                exact.div_ceil(whole)
            );
        }
    }
}
