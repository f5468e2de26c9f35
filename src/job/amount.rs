//! A number of edges, or a percentage of them, held exactly so that rounding never goes the wrong way.

use std::fmt;
use std::str::FromStr;

use serde::Deserialize;

use super::settings::Scalar;

const PLACES: usize = 9;
const ONE_PERCENT: u64 = 10u64.pow(PLACES as u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(try_from = "Scalar")]
pub enum Amount {
    Edges(u64),
    /// In billionths of a percent.
    Share(u64),
}

impl Amount {
    pub fn is_zero(self) -> bool {
        matches!(self, Self::Edges(0) | Self::Share(0))
    }

    pub fn rounded_down(self, total: u64) -> u64 {
        self.of(total, 0)
    }

    pub fn rounded_up(self, total: u64) -> u64 {
        self.of(total, 100 * ONE_PERCENT - 1)
    }

    fn of(self, total: u64, nudge: u64) -> u64 {
        match self {
            Self::Edges(edges) => edges,
            Self::Share(share) => {
                ((u128::from(total) * u128::from(share) + u128::from(nudge)) / u128::from(100 * ONE_PERCENT)) as u64
            }
        }
    }

    /// `step` parts in `steps` of this amount.
    pub fn part(self, step: u32, steps: u32) -> Self {
        let part = |whole: u64| (u128::from(whole) * u128::from(step) / u128::from(steps)) as u64;
        match self {
            Self::Edges(edges) => Self::Edges(part(edges)),
            Self::Share(share) => Self::Share(part(share)),
        }
    }

    /// The number as it is written, without any percent sign.
    pub fn number(self) -> f64 {
        match self {
            Self::Edges(edges) => edges as f64,
            Self::Share(share) => share as f64 / ONE_PERCENT as f64,
        }
    }
}

impl FromStr for Amount {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let share = |percent: &str| {
            let (whole, fraction) = percent.split_once('.').unwrap_or((percent, ""));
            let is_number =
                percent.contains(|c: char| c.is_ascii_digit()) && fraction.trim_end_matches('0').len() <= PLACES;
            let share = format!("{whole}{:0<PLACES$}", fraction.trim_end_matches('0')).parse().ok();
            share.filter(|&share| is_number && share <= 100 * ONE_PERCENT).map(Self::Share)
        };
        match text.trim().strip_suffix('%') {
            Some(percent) => share(percent.trim()),
            None => text.trim().parse::<i64>().ok().and_then(|edges| edges.try_into().ok()).map(Self::Edges),
        }
        .ok_or_else(|| {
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
            Self::Edges(edges) => write!(f, "{edges}"),
            Self::Share(_) => write!(f, "{}%", self.number()),
        }
    }
}
