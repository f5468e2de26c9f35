//! The dates of `run --over`, and the date that a label starts with.

use std::str::FromStr;

use chrono::NaiveDate;

const ISO_DATE: &str = "%Y-%m-%d";

/// A variable, and the dates that it takes in turn.
#[derive(Clone, Debug)]
pub struct Over {
    pub variable: String,
    first: NaiveDate,
    last: NaiveDate,
}

impl Over {
    pub fn dates(&self) -> impl Iterator<Item = NaiveDate> {
        self.first.iter_days().take_while(|&date| date <= self.last)
    }
}

impl FromStr for Over {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let parts = || {
            let (variable, dates) = text.split_once('=').filter(|(name, _)| !name.is_empty())?;
            let (first, last) = dates.split_once("..")?;
            Some(Self {
                variable: variable.to_owned(),
                first: iso_date(first)?,
                last: iso_date(last)?,
            })
        };
        match parts() {
            None => Err("expected a variable and two dates, as in day=2026-03-01..2026-03-31"),
            Some(over) if over.first > over.last => Err("put the earlier date first"),
            Some(over) => Ok(over),
        }
    }
}

/// Only in full, as 2026-03-05, since only such dates sort as text.
fn iso_date(text: &str) -> Option<NaiveDate> {
    let date = NaiveDate::parse_from_str(text, ISO_DATE).ok()?;
    (date.to_string() == text).then_some(date)
}

/// The date that a label starts with, as 2026-03-05 or 20260305.
pub fn date_of_label(label: &str) -> Option<NaiveDate> {
    let with_dashes = label.get(.."2026-03-05".len()).and_then(iso_date);
    with_dashes.or_else(|| {
        let digits = label.get(.."20260305".len())?;
        let (year, month, day) = (digits.get(..4)?, digits.get(4..6)?, digits.get(6..)?);
        iso_date(&format!("{year}-{month}-{day}"))
    })
}
