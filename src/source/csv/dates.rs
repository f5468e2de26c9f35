//! Dates and times as people and programs write them.

use chrono::{FixedOffset, NaiveDate, NaiveDateTime, NaiveTime};

const WITH_MONTH_NAME: [&str; 4] = ["%d %B %Y", "%d-%B-%Y", "%B %d, %Y", "%B %d %Y"];
const CLOCKS: [&str; 4] = ["%H:%M:%S%.f", "%H:%M", "%I:%M:%S%.f %p", "%I:%M %p"];
/// A year of two digits could be in any century, and in any of the three places.
const YEAR_DIGITS: usize = 4;

/// Of a date whose year comes last.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Order {
    DayFirst,
    MonthFirst,
}

pub struct Moment {
    pub date: NaiveDate,
    pub clock: Option<NaiveTime>,
    pub offset: Option<FixedOffset>,
}

impl Moment {
    pub fn parse(text: &str, order: Order) -> Option<Self> {
        let Some(colon) = text.find(':') else {
            return Some(Self {
                date: date(text, order)?,
                clock: None,
                offset: None,
            });
        };
        let gap = text[..colon].rfind([' ', 'T'])?;
        let (clock, offset) = split_offset(&text[gap + 1..])?;
        let parse_clock = |format: &&str| NaiveTime::parse_from_str(clock.trim_end(), format).ok();
        Some(Self {
            date: date(text[..gap].trim_end_matches([',', ' ']), order)?,
            clock: Some(CLOCKS.iter().find_map(parse_clock)?),
            offset,
        })
    }

    /// Since 1970 in UTC, or on the wall clock if there is no offset.
    pub fn microseconds(&self) -> i64 {
        let wall = NaiveDateTime::new(self.date, self.clock.unwrap_or_default());
        let ahead = self.offset.map_or(0, |offset| offset.local_minus_utc());
        wall.and_utc().timestamp_micros() - i64::from(ahead) * 1_000_000
    }
}

fn split_offset(time: &str) -> Option<(&str, Option<FixedOffset>)> {
    if let Some(clock) = time.strip_suffix('Z').or(time.strip_suffix("UTC")) {
        return Some((clock, FixedOffset::east_opt(0)));
    }
    let Some(sign) = time.find(['+', '-']) else {
        return Some((time, None));
    };
    let (clock, offset) = time.split_at(sign);
    let offset = match offset.replace(':', "") {
        hours if hours.len() == "+01".len() => hours + "00",
        whole if whole.len() == "+0100".len() => whole,
        _ => return None,
    };
    Some((clock, Some(offset.parse().ok()?)))
}

fn date(text: &str, order: Order) -> Option<NaiveDate> {
    if text.bytes().any(|byte| byte.is_ascii_alphabetic()) {
        let year = text.rsplit([' ', '-']).next()?;
        let parse = |format: &&str| NaiveDate::parse_from_str(text, format).ok();
        return WITH_MONTH_NAME
            .iter()
            .find_map(parse)
            .filter(|_| year.len() == YEAR_DIGITS);
    }
    let mark = text
        .chars()
        .find(|character| ['-', '/', '.'].contains(character))?;
    let mut parts = text.splitn(3, mark);
    let parts = [parts.next()?, parts.next()?, parts.next()?];
    let [year, month, day] = match (parts, order) {
        ([year, month, day], _) if year.len() == YEAR_DIGITS => [year, month, day],
        ([day, month, year], Order::DayFirst) | ([month, day, year], Order::MonthFirst) => {
            [year, month, day]
        }
    };
    let is_digits = parts
        .iter()
        .flat_map(|part| part.bytes())
        .all(|byte| byte.is_ascii_digit());
    if !is_digits || year.len() != YEAR_DIGITS || month.len() > 2 || day.len() > 2 {
        return None;
    }
    NaiveDate::from_ymd_opt(year.parse().ok()?, month.parse().ok()?, day.parse().ok()?)
}

/// The one date that a value can mean, or else what is wrong with the value.
pub fn only_date(text: &str) -> Result<NaiveDate, &'static str> {
    match [Order::DayFirst, Order::MonthFirst].map(|order| Moment::parse(text, order)) {
        [Some(one), Some(other)] if one.date != other.date => {
            Err("could be day first or month first")
        }
        [Some(only), _] | [_, Some(only)] => Ok(only.date),
        [None, None] => Err("is not a date"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_spelling_is_its_date_or_is_refused() {
        let spellings = "2026-03-25|2026/3/25|25.03.2026|3/25/2026|25 Mar 2026|25-Mar-2026|March 25, 2026|\
                         2026-03-25T23:30:00+01:00|3/25/2026 11:30 PM|2026-03-25 00:00:00.5 UTC";
        for text in spellings.split('|') {
            assert_eq!(only_date(text).unwrap().to_string(), "2026-03-25", "{text}");
        }
        assert_eq!(only_date("4/4/2026").unwrap().to_string(), "2026-04-04");
        for text in [
            "03/04/2026",
            "3.4.2026",
            "25/03/26",
            "25-Mar-26",
            "2026-02-30",
            "46106",
            "2026-03-25 25:00",
            "å:",
        ] {
            assert!(only_date(text).is_err(), "{text}");
        }
    }

    #[test]
    fn each_spelling_of_a_time_is_its_instant() {
        let spellings = "1970-01-01T01:30:00Z|1970-01-01 02:30+01|1970-01-01 07:00:00+05:30|12/31/1969 8:30:00 PM -0500";
        for text in spellings.split('|') {
            let moment = Moment::parse(text, Order::MonthFirst).unwrap();
            assert_eq!(moment.microseconds(), 5_400_000_000, "{text}");
        }
    }
}
