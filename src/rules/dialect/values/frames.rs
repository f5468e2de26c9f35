//! The offsets of a `RANGE` frame, which DataFusion reads in the type of the window's key.
//!
//! ```text
//! ORDER BY day RANGE 6 PRECEDING                        counted months, and counts days
//! ORDER BY day RANGE INTERVAL '18 hours' PRECEDING      dropped the hours
//! ORDER BY amount RANGE 0.005 PRECEDING                 rounded the offset to the amount's cents
//! ```

use arrow::datatypes::{DataType, IntervalMonthDayNano, TimeUnit};
use datafusion::common::{ScalarValue, plan_err};
use datafusion::error::Result;
use datafusion::logical_expr::expr::WindowFunction;
use datafusion::logical_expr::{WindowFrame, WindowFrameBound, WindowFrameUnits, lit};

use super::decimals::{self, Digits};
use super::scope::Scope;
use super::zones::WALL_CLOCK;
use super::{casts, interval_text, zones};

/// The offset of a bound of a `RANGE` frame, as it was written.
pub fn offset_of(bound: &WindowFrameBound) -> Option<&str> {
    match bound {
        WindowFrameBound::Preceding(offset) | WindowFrameBound::Following(offset) => {
            offset.try_as_str()?
        }
        WindowFrameBound::CurrentRow => None,
    }
}

fn offsets_of(frame: &WindowFrame) -> impl Iterator<Item = &str> {
    [&frame.start_bound, &frame.end_bound]
        .into_iter()
        .filter_map(offset_of)
}

fn intervals_of(frame: &WindowFrame) -> impl Iterator<Item = IntervalMonthDayNano> {
    offsets_of(frame).filter_map(|offset| match interval_text::parse(offset)? {
        ScalarValue::IntervalMonthDayNano(interval) => interval,
        _ => None,
    })
}

/// Whether a bound lies days or months from an instant, in a zone where a day is not always 24 hours.
pub fn follows_calendar(frame: &WindowFrame, key: &DataType) -> bool {
    matches!(key, DataType::Timestamp(_, Some(zone)) if !zones::is_fixed_offset(zone))
        && intervals_of(frame).any(|interval| interval.months != 0 || interval.days != 0)
}

pub fn correct(scope: &Scope, call: &mut WindowFunction) -> Result<()> {
    let frame = &mut call.params.window_frame;
    let Some(key) = call
        .params
        .order_by
        .first_mut()
        .filter(|_| frame.units == WindowFrameUnits::Range)
    else {
        return Ok(());
    };
    let key_type = scope.type_of(&key.expr)?;
    if offsets_of(frame).next().is_none() {
        // Without offsets the two kinds of frame are the same, and only GROUPS takes a key of any type.
        use DataType::*;
        if matches!(
            key_type,
            Duration(_) | Time32(_) | Time64(_) | FixedSizeBinary(_) | BinaryView
        ) {
            frame.units = WindowFrameUnits::Groups;
            for bound in [&mut frame.start_bound, &mut frame.end_bound] {
                if let WindowFrameBound::Preceding(offset) | WindowFrameBound::Following(offset) =
                    bound
                {
                    *offset = ScalarValue::UInt64(None);
                }
            }
        }
        return Ok(());
    }
    if key_type == DataType::Date32 {
        numbers_as_days(frame);
    }
    let numbers: Vec<ScalarValue> = offsets_of(frame).filter_map(decimals::parse).collect();
    let are_all_numbers = offsets_of(frame).all(|offset| offset.parse::<f64>().is_ok());
    let has_no_number = offsets_of(frame).all(|offset| offset.parse::<f64>().is_err());
    let wide_enough = match &key_type {
        DataType::Date32 if has_no_number => {
            let has_hours = intervals_of(frame).any(|interval| interval.nanoseconds != 0);
            if has_hours { WALL_CLOCK } else { key_type }
        }
        DataType::Timestamp(unit, zone) if has_no_number => {
            DataType::Timestamp(TimeUnit::Microsecond.max(*unit), zone.clone())
        }
        DataType::Date32 | DataType::Timestamp(..) => {
            return plan_err!(
                "a RANGE frame over times needs a unit, as in RANGE INTERVAL '6 days' PRECEDING"
            );
        }
        float if float.is_floating() && are_all_numbers => DataType::Float64,
        _ if are_all_numbers && let Some(mut digits) = Digits::of(scope, &key.expr)? => {
            for number in numbers {
                digits = Digits::of(scope, &lit(number))?.map_or(digits, |own| digits.with(own));
            }
            // A bound may have one more digit than the key and the offset.
            digits.whole += 1;
            digits.data_type()
        }
        other => {
            return plan_err!(
                "a RANGE frame with offsets needs a number as its key and numbers as offsets, or a date or timestamp \
                 and intervals. This key is {other}"
            );
        }
    };
    key.expr = casts::convert(scope, key.expr.clone(), &wide_enough)?;
    Ok(())
}

fn numbers_as_days(frame: &mut WindowFrame) {
    for bound in [&mut frame.start_bound, &mut frame.end_bound] {
        let days = offset_of(bound).and_then(|offset| offset.parse::<u32>().ok());
        if let (
            Some(days),
            WindowFrameBound::Preceding(offset) | WindowFrameBound::Following(offset),
        ) = (days, bound)
        {
            *offset = ScalarValue::from(format!("{days} days"));
        }
    }
}
