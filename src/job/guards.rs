//! What a run's input must look like before anything is published.

use std::collections::BTreeMap;
use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::amount::Amount;
use super::scalar::Scalar;
use crate::error::{Result, invalid};

#[derive(Clone, Debug, Default, clap::Args, Deserialize, Serialize)]
#[serde(
    default,
    deny_unknown_fields,
    expecting = "a table such as [expect] with rows = \"1000..\""
)]
pub struct Expectations {
    /// How many rows the rules give, as LOW..HIGH. Too few is exit code 4, and too many is code 2
    #[arg(
        long = "expect-rows",
        id = "expect_rows",
        value_name = "RANGE",
        help_heading = "Guards"
    )]
    pub rows: Option<Range>,
    /// How many rows have a NULL end, such as ..1%
    #[arg(
        long = "expect-null-ids",
        value_name = "RANGE",
        help_heading = "Guards"
    )]
    pub null_ids: Option<Range>,
    /// How many rows have a color, such as high_value=0.1%..5%. Repeatable
    #[arg(long = "expect-color", id = "expect_color", value_name = "COLOR=RANGE", value_parser = color_range, help_heading = "Guards")]
    #[serde(with = "as_table")]
    pub colors: Vec<(String, Range)>,
}

impl Expectations {
    /// These ranges, with the `flags` in place of those that they name.
    pub(super) fn overridden_by(self, flags: Self) -> Self {
        let colors: BTreeMap<_, _> = self.colors.into_iter().chain(flags.colors).collect();
        Self {
            rows: flags.rows.or(self.rows),
            null_ids: flags.null_ids.or(self.null_ids),
            colors: colors.into_iter().collect(),
        }
    }

    pub(super) fn validate(&self) -> Result<()> {
        let Some(rows) = self.rows else {
            return Ok(());
        };
        let is_share = |end| matches!(end, Some(Amount::Share(_)));
        if is_share(rows.low) || is_share(rows.high) {
            return Err(invalid!(
                "expect rows is {rows}, but a percentage of all rows checks nothing. Give counts, such as 1000..50000"
            ));
        }
        Ok(())
    }
}

fn color_range(flag: &str) -> std::result::Result<(String, Range), String> {
    let (color, range) = flag.rsplit_once('=').ok_or("expected COLOR=LOW..HIGH")?;
    Ok((color.to_owned(), range.parse()?))
}

/// Flags come as a list, where TOML and JSON have a table.
mod as_table {
    use serde::{Deserializer, Serializer};

    use super::*;

    type Entries = Vec<(String, Range)>;

    pub fn deserialize<'de, D: Deserializer<'de>>(
        table: D,
    ) -> std::result::Result<Entries, D::Error> {
        Ok(BTreeMap::deserialize(table)?.into_iter().collect())
    }

    pub fn serialize<S: Serializer>(
        entries: &Entries,
        table: S,
    ) -> std::result::Result<S::Ok, S::Error> {
        table.collect_map(entries.iter().cloned())
    }
}

/// Both ends are included. A percentage is of the rules' rows.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
#[serde(try_from = "Scalar", into = "String")]
pub struct Range {
    pub low: Option<Amount>,
    pub high: Option<Amount>,
}

impl Range {
    pub fn starts_above(self, count: u64, all_rows: u64) -> bool {
        self.low.is_some_and(|low| count < low.rounded_up(all_rows))
    }

    pub fn holds(self, count: u64, all_rows: u64) -> bool {
        let ends_below = |high: Amount| count > high.rounded_down(all_rows);
        !self.starts_above(count, all_rows) && !self.high.is_some_and(ends_below)
    }
}

impl FromStr for Range {
    type Err = String;

    fn from_str(text: &str) -> std::result::Result<Self, String> {
        let misfit =
            || format!("{text} is not a range. Write it as 1000..5000, 1000.., ..2% or 0.5%..10%");
        let end = |end: &str| match end.trim() {
            "" => Ok(None),
            end => end.parse().map(Some).map_err(|_| misfit()),
        };
        // In 1...5%, the third dot could belong to either end.
        let ends = text.split_once("..").filter(|_| !text.contains("..."));
        let (low, high) = ends.ok_or_else(misfit)?;
        match (end(low)?, end(high)?) {
            (None, None) => Err(misfit()),
            (Some(Amount::Count(low)), Some(Amount::Count(high)))
            | (Some(Amount::Share(low)), Some(Amount::Share(high)))
                if low > high =>
            {
                Err(format!(
                    "the range {text} is empty. Put its lower end first"
                ))
            }
            (low, high) => Ok(Self { low, high }),
        }
    }
}

impl TryFrom<Scalar> for Range {
    type Error = String;

    fn try_from(text: Scalar) -> std::result::Result<Self, String> {
        text.0.parse()
    }
}

impl From<Range> for String {
    fn from(range: Range) -> Self {
        range.to_string()
    }
}

impl fmt::Display for Range {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let [low, high] = [self.low, self.high].map(|end| end.map(|end| end.to_string()));
        write!(
            f,
            "{}..{}",
            low.unwrap_or_default(),
            high.unwrap_or_default()
        )
    }
}
