//! `date_part`, with a shortcut for the hour. The built-in one works out a whole calendar date for each row.

use std::sync::Arc;

use arrow::array::timezone::Tz;
use arrow::array::{Array, ArrayRef, AsArray, Int64Array};
use arrow::compute::cast;
use arrow::datatypes::{DataType, FieldRef, Int32Type, Int64Type, TimeUnit};
use datafusion::error::Result;
use datafusion::functions::datetime;
use datafusion::logical_expr::{
    ColumnarValue, ReturnFieldArgs, ScalarFunctionArgs, ScalarUDF, ScalarUDFImpl, Signature,
};

use super::clock::{DAY, offset_at};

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
            && part.try_as_str().flatten().is_some_and(|part| part.eq_ignore_ascii_case("hour"))
            && let Some(hours) = hours(times)
        {
            return Ok(ColumnarValue::Array(hours));
        }
        self.0.invoke_with_args(call)
    }
}

fn hours(times: &dyn Array) -> Option<ArrayRef> {
    let DataType::Timestamp(unit, zone) = times.data_type() else { return None };
    let times = cast(times, &DataType::Int64).ok()?;
    let times = times.as_primitive::<Int64Type>();
    // Each arm divides by a constant, which compiles to a multiplication.
    let seconds: Int64Array = match unit {
        TimeUnit::Second => times.clone(),
        TimeUnit::Millisecond => times.unary(|time| time.div_euclid(1_000)),
        TimeUnit::Microsecond => times.unary(|time| time.div_euclid(1_000_000)),
        TimeUnit::Nanosecond => times.unary(|time| time.div_euclid(1_000_000_000)),
    };
    let hour = |second: i64| (second.rem_euclid(DAY) as u32 / 3600) as i32;
    let Some(zone) = zone.as_deref().filter(|&zone| zone != super::UTC) else {
        return Some(Arc::new(seconds.unary::<_, Int32Type>(hour)));
    };
    let zone: Tz = zone.parse().ok()?;
    // For recently seen days, the offset if it holds all day.
    let days = vec![std::cell::Cell::new((i64::MIN, None)); 512];
    let local_hour = |second: i64| {
        let day = second.div_euclid(DAY);
        let known = &days[day as usize % 512];
        if known.get().0 != day {
            let [start, end] = [day, day + 1].map(|day| offset_at(&zone, day.saturating_mul(DAY)));
            known.set((day, start.filter(|_| start == end)));
        }
        known.get().1.or_else(|| offset_at(&zone, second)).map(|offset| hour(second + offset)).ok_or(())
    };
    Some(Arc::new(seconds.try_unary::<_, Int32Type, _>(local_hour).ok()?))
}
