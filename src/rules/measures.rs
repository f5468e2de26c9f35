//! The columns of the rules that the job's `amount` and `time` name.

use arrow::datatypes::{DataType, Schema};

use super::shape::value_type;
use crate::job::Job;
use crate::text::nearest;

/// Suggested for a name that may be misspelled.
const NEAREST_COLUMNS: usize = 3;

/// The places of the two columns, where the job names them.
#[derive(Clone, Copy, Default)]
pub struct Measures {
    pub amount: Option<usize>,
    pub time: Option<usize>,
}

impl Measures {
    pub fn find(schema: &Schema, job: &Job) -> Result<Self, String> {
        let is_time = |data_type: &DataType| {
            let is_date = matches!(
                data_type,
                DataType::Timestamp(..) | DataType::Date32 | DataType::Date64
            );
            is_date || data_type.is_numeric()
        };
        let mut measures = Self::default();
        if let Some(name) = &job.amount {
            measures.amount = Some(column(
                schema,
                "amount",
                name,
                DataType::is_numeric,
                "a number",
            )?);
        }
        if let Some(name) = &job.time {
            measures.time = Some(column(
                schema,
                "time",
                name,
                is_time,
                "a timestamp, a date or a number",
            )?);
        }
        Ok(measures)
    }
}

/// The column that `name` spells, or else the only one that it spells in another letter case.
fn column(
    schema: &Schema,
    key: &str,
    name: &str,
    has_type: fn(&DataType) -> bool,
    wanted_type: &str,
) -> Result<usize, String> {
    let names = || schema.fields().iter().map(|field| field.name().as_str());
    let alike: Vec<&str> = names()
        .filter(|own| own.eq_ignore_ascii_case(name))
        .collect();
    let spelled = if let [only] = alike[..] { only } else { name };
    let Some((place, field)) = schema.column_with_name(spelled) else {
        return Err(format!(
            "{key} names column {name}, which is not among the results. Select it, or name another. The nearest are {}",
            nearest(name, names(), NEAREST_COLUMNS).join(", ")
        ));
    };
    // A CSV column with no values has no type.
    match value_type(field) {
        data_type if data_type.is_null() || has_type(data_type) => Ok(place),
        other => Err(format!(
            "{key} names column {name}, which is {other}, but it must be {wanted_type}. Cast it in the rules"
        )),
    }
}
