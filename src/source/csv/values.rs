//! The ways in which a column's values can be read.

use arrow::datatypes::{DataType, Date32Type, TimeUnit};

use super::dates::{Moment, Order};
use super::numbers;

/// How programs write a value that is missing.
const NULL_WORDS: [&str; 7] = ["NULL", "\\N", "NA", "N/A", "#N/A", "NaN", "None"];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Reading {
    /// The column has no values.
    Nothing,
    Boolean,
    Integer,
    /// With this mark before the decimals.
    Decimal(char),
    Date(Order),
    /// A time with no offset, or a date.
    WallClock(Order),
    Instant(Order),
    Text,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Value<'a> {
    Boolean(bool),
    /// Also days or microseconds since 1970.
    Integer(i64),
    Float(f64),
    Text(&'a str),
}

pub fn is_null_word(text: &str) -> bool {
    NULL_WORDS
        .iter()
        .any(|word| word.eq_ignore_ascii_case(text))
}

impl Reading {
    /// The narrowest first. Two that give the same type are neighbors.
    pub const TYPED: [Self; 10] = [
        Self::Boolean,
        Self::Integer,
        Self::Decimal('.'),
        Self::Decimal(','),
        Self::Date(Order::DayFirst),
        Self::Date(Order::MonthFirst),
        Self::WallClock(Order::DayFirst),
        Self::WallClock(Order::MonthFirst),
        Self::Instant(Order::DayFirst),
        Self::Instant(Order::MonthFirst),
    ];

    pub fn data_type(self) -> DataType {
        match self {
            Self::Nothing => DataType::Null,
            Self::Boolean => DataType::Boolean,
            Self::Integer => DataType::Int64,
            Self::Decimal(_) => DataType::Float64,
            Self::Date(_) => DataType::Date32,
            Self::WallClock(_) => DataType::Timestamp(TimeUnit::Microsecond, None),
            Self::Instant(_) => DataType::Timestamp(TimeUnit::Microsecond, Some("UTC".into())),
            Self::Text => DataType::Utf8,
        }
    }

    /// `None` if the text is empty, or cannot be read in this way.
    pub fn parse(self, text: &str) -> Option<Value<'_>> {
        match self {
            Self::Nothing => None,
            Self::Boolean if text.eq_ignore_ascii_case("true") => Some(Value::Boolean(true)),
            Self::Boolean => text
                .eq_ignore_ascii_case("false")
                .then_some(Value::Boolean(false)),
            Self::Integer => numbers::integer(text).map(Value::Integer),
            Self::Decimal(mark) => numbers::decimal(text, mark).map(Value::Float),
            Self::Date(order) => {
                let moment = Moment::parse(text, order).filter(|moment| moment.clock.is_none())?;
                Some(Value::Integer(
                    Date32Type::from_naive_date(moment.date).into(),
                ))
            }
            Self::WallClock(order) | Self::Instant(order) => {
                let moment = Moment::parse(text, order)?;
                let suits = moment.offset.is_some() == matches!(self, Self::Instant(_));
                suits.then(|| Value::Integer(moment.microseconds()))
            }
            Self::Text => (!text.is_empty()).then_some(Value::Text(text)),
        }
    }
}
