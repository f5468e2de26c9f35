//! `date_part`, with a shortcut for the hour. The built-in one works out a whole calendar date for each row.
//!
//! It gives the same values under the same name, so a cluster's executors simply use their own.

use std::cell::Cell;
use std::sync::Arc;

use arrow::array::timezone::Tz;
use arrow::array::{Array, ArrayRef, Int64Array};
use arrow::datatypes::{DataType, FieldRef, Int32Type, TimeUnit};
use datafusion::error::Result;
use datafusion::functions::datetime;
use datafusion::logical_expr::{
    ColumnarValue, ReturnFieldArgs, ScalarFunctionArgs, ScalarUDF, ScalarUDFImpl, Signature,
};

use super::zones::{self, SECONDS_PER_DAY};

/// Looking up an offset costs more than the rest, so it is kept for this many days. A batch rarely spans more.
const DAYS_KEPT: usize = 512;

#[derive(Debug, PartialEq, Eq, Hash)]
pub struct DatePart(Arc<ScalarUDF>);

impl DatePart {
    pub fn function() -> ScalarUDF {
        Self(datetime::date_part()).into()
    }
}

impl ScalarUDFImpl for DatePart {
    fn name(&self) -> &str {
        self.0.name()
    }

    fn signature(&self) -> &Signature {
        self.0.signature()
    }

    fn return_type(&self, arguments: &[DataType]) -> Result<DataType> {
        self.0.return_type(arguments)
    }

    fn return_field_from_args(&self, arguments: ReturnFieldArgs) -> Result<FieldRef> {
        self.0.return_field_from_args(arguments)
    }

    fn invoke_with_args(&self, call: ScalarFunctionArgs) -> Result<ColumnarValue> {
        if let [ColumnarValue::Scalar(part), ColumnarValue::Array(times)] = &call.args[..]
            && part
                .try_as_str()
                .flatten()
                .is_some_and(|part| part.eq_ignore_ascii_case("hour"))
            && let Some(hours) = hours(times)
        {
            return Ok(ColumnarValue::Array(hours));
        }
        self.0.invoke_with_args(call)
    }
}

fn hours(times: &dyn Array) -> Option<ArrayRef> {
    let DataType::Timestamp(unit, zone) = times.data_type() else {
        return None;
    };
    let times = zones::counts(times).ok()?;
    // Each arm divides by a constant, which compiles to a multiplication.
    let seconds: Int64Array = match unit {
        TimeUnit::Second => times,
        TimeUnit::Millisecond => times.unary(|time| time.div_euclid(1_000)),
        TimeUnit::Microsecond => times.unary(|time| time.div_euclid(1_000_000)),
        TimeUnit::Nanosecond => times.unary(|time| time.div_euclid(1_000_000_000)),
    };
    let Some(zone) = zone.as_deref().filter(|&zone| zone != crate::engine::UTC) else {
        return Some(Arc::new(seconds.unary::<_, Int32Type>(hour_of)));
    };
    let offsets = Offsets::new(zone.parse().ok()?);
    let local_hour = |second: i64| {
        offsets
            .at(second)
            .map(|offset| hour_of(second + offset))
            .ok_or(())
    };
    Some(Arc::new(
        seconds.try_unary::<_, Int32Type, _>(local_hour).ok()?,
    ))
}

fn hour_of(second: i64) -> i32 {
    (second.rem_euclid(SECONDS_PER_DAY) as u32 / 3600) as i32
}

/// A zone's offsets from UTC, remembered by day.
struct Offsets {
    zone: Tz,
    /// A day, and its offset if that holds all day.
    days: Vec<Cell<(i64, Option<i64>)>>,
}

impl Offsets {
    fn new(zone: Tz) -> Self {
        Self {
            zone,
            days: vec![Cell::new((i64::MIN, None)); DAYS_KEPT],
        }
    }

    #[inline]
    fn at(&self, second: i64) -> Option<i64> {
        let day = second.div_euclid(SECONDS_PER_DAY);
        let known = &self.days[day as usize % DAYS_KEPT];
        if known.get().0 != day {
            let at_start = zones::offset_at(&self.zone, day.saturating_mul(SECONDS_PER_DAY));
            let at_end = zones::offset_at(&self.zone, (day + 1).saturating_mul(SECONDS_PER_DAY));
            known.set((day, if at_start == at_end { at_start } else { None }));
        }
        known
            .get()
            .1
            .or_else(|| zones::offset_at(&self.zone, second))
    }
}
