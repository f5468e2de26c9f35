//! The times of rows, and the periods in which a chart counts them.

use arrow::array::timezone::Tz;
use arrow::array::{Array, AsArray};
use arrow::compute::cast;
use arrow::datatypes::{DataType, Int64Type, TimeUnit};
use chrono::{DateTime, Offset, TimeZone};

use crate::error::Result;

const HOUR: i64 = 3600;
const DAY: i64 = 24 * HOUR;
/// In seconds. Each divides the next, so that periods can be widened by adding them up.
const WIDTHS: [(i64, &str); 10] = [
    (1, "a second"),
    (10, "10 seconds"),
    (60, "a minute"),
    (600, "10 minutes"),
    (HOUR, "an hour"),
    (6 * HOUR, "6 hours"),
    (DAY, "a day"),
    (7 * DAY, "a week"),
    (28 * DAY, "4 weeks"),
    (364 * DAY, "52 weeks"),
];
/// 5 January 1970, so that weeks start on a Monday.
const FIRST_MONDAY: i64 = 4 * DAY;
/// Enough to show two months by the day, and few enough for each bar to be seen on paper.
const MOST_PERIODS: i128 = 64;

/// For a timestamp or a date, the seconds since 1970 on the wall clock. For a number, its whole part.
pub type Time = i64;

/// The column that the job's `time` names.
#[derive(Clone)]
pub struct TimeColumn {
    pub place: usize,
    clock: Clock,
}

#[derive(Clone, Copy)]
enum Clock {
    Timestamp(Option<Tz>),
    Date,
    Number,
}

/// Equal periods that cover some times. They depend only on the first and the last of those times.
#[derive(Clone, Copy)]
pub struct Periods {
    pub width: i64,
    first: Time,
    last: Time,
    clock: Clock,
}

impl TimeColumn {
    pub fn new(place: usize, data_type: &DataType) -> Self {
        let clock = match data_type {
            DataType::Dictionary(_, values) => return Self::new(place, values),
            DataType::Timestamp(_, zone) => {
                Clock::Timestamp(zone.as_ref().and_then(|zone| zone.parse().ok()))
            }
            DataType::Date32 | DataType::Date64 => Clock::Date,
            _ => Clock::Number,
        };
        Self { place, clock }
    }

    /// `values` are from this column. One that no calendar or 64 bits can hold counts as NULL.
    pub fn read(&self, values: &dyn Array) -> Result<Vec<Option<Time>>> {
        let numbers = match self.clock {
            Clock::Number => cast(values, &DataType::Int64)?,
            // Dropping the zone leaves the instant as it is.
            _ => cast(
                &cast(values, &DataType::Timestamp(TimeUnit::Second, None))?,
                &DataType::Int64,
            )?,
        };
        let on_wall_clock = |number: Option<i64>| {
            let instant = || DateTime::from_timestamp(number?, 0);
            match self.clock {
                Clock::Number => number,
                Clock::Date | Clock::Timestamp(None) => instant().and(number),
                Clock::Timestamp(Some(zone)) => {
                    let offset = zone.offset_from_utc_datetime(&instant()?.naive_utc());
                    Some(number? + i64::from(offset.fix().local_minus_utc()))
                }
            }
        };
        Ok(numbers
            .as_primitive::<Int64Type>()
            .iter()
            .map(on_wall_clock)
            .collect())
    }

    pub fn show(&self, time: Time) -> String {
        self.clock.show(time, "%Y-%m-%d %H:%M:%S")
    }

    /// The finest periods, for this one `time`.
    pub fn periods_at(&self, time: Time) -> Periods {
        Periods {
            width: if matches!(self.clock, Clock::Date) {
                DAY
            } else {
                1
            },
            first: time,
            last: time,
            clock: self.clock,
        }
    }
}

impl Clock {
    fn show(self, time: Time, timestamp_format: &str) -> String {
        match (self, DateTime::from_timestamp(time, 0)) {
            (Self::Timestamp(_), Some(moment)) => moment.format(timestamp_format).to_string(),
            (Self::Date, Some(moment)) => moment.date_naive().to_string(),
            _ => time.to_string(),
        }
    }
}

impl Periods {
    /// Widens the periods if there would be too many.
    pub fn include(&mut self, time: Time) {
        if (self.first..=self.last).contains(&time) {
            return;
        }
        self.first = self.first.min(time);
        self.last = self.last.max(time);
        while self.start_of(self.last.into()) - self.start_of(self.first.into())
            >= MOST_PERIODS * i128::from(self.width)
        {
            self.width = self.next_width();
        }
    }

    fn next_width(&self) -> i64 {
        let listed = WIDTHS.iter().find(|&&(width, _)| width > self.width);
        match (self.clock, listed) {
            // 1, 5, 10, 50 and so on.
            (Clock::Number, _) if self.width == 10i64.pow(self.width.ilog10()) => 5 * self.width,
            (Clock::Number, _) | (_, None) => 2 * self.width,
            (_, Some(&(width, _))) => width,
        }
    }

    /// The start of the period that holds a time. It may lie just below the range of [`Time`].
    pub fn start_of(&self, time: i128) -> i128 {
        let origin = if matches!(self.clock, Clock::Number) {
            0
        } else {
            FIRST_MONDAY
        };
        time - (time - i128::from(origin)).rem_euclid(self.width.into())
    }

    pub fn starts(&self) -> impl Iterator<Item = i128> {
        (self.start_of(self.first.into())..=self.last.into()).step_by(self.width as usize)
    }

    pub fn show_start(&self, start: i128) -> String {
        let format = match self.width {
            DAY.. => "%Y-%m-%d",
            60.. => "%Y-%m-%d %H:%M",
            _ => "%Y-%m-%d %H:%M:%S",
        };
        (self.clock).show(start.try_into().unwrap_or(Time::MIN), format)
    }

    pub fn show_width(&self) -> String {
        match (
            self.clock,
            WIDTHS.iter().find(|&&(width, _)| width == self.width),
        ) {
            (Clock::Number, _) => format!("a span of {}", self.width),
            (_, Some((_, words))) => (*words).into(),
            (_, None) => format!("{} weeks", self.width / (7 * DAY)),
        }
    }
}
