//! The columns that a table's log declares. They hold for every file, whatever that file has.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use arrow::array::AsArray;
use arrow::datatypes::DataType as ArrowType;
use delta_kernel::Snapshot;
use delta_kernel::engine::arrow_conversion::TryFromKernel;
use delta_kernel::schema::{DataType, PrimitiveType, SchemaRef, StructField};
use delta_kernel::table_features::ColumnMappingMode;

use crate::error::{Result, invalid};
use crate::source::columns::{Column, Origin};
use crate::source::conversion::can_convert;
use crate::source::file::ParquetFile;
use crate::source::partitions;
use crate::source::types::normalize;

pub struct Declared {
    pub fields: SchemaRef,
    pub mapping: ColumnMappingMode,
    partition_columns: Vec<String>,
    /// For each partition column of instants that has a value with no offset, one such value.
    guessed_times: HashMap<String, String>,
}

impl Declared {
    pub fn of(snapshot: &Snapshot) -> Self {
        let configuration = snapshot.table_configuration();
        Self {
            fields: snapshot.schema(),
            mapping: configuration.column_mapping_mode(),
            partition_columns: configuration.logical_partition_columns().to_vec(),
            guessed_times: HashMap::new(),
        }
    }

    fn is_partition(&self, field: &StructField) -> bool {
        let mut names = self.partition_columns.iter();
        names.any(|name| name.to_lowercase() == field.name.to_lowercase())
    }

    /// Each partition column's name, and its value as text that Arrow parses. `logged` is by physical names.
    pub fn partition_values(
        &mut self,
        logged: &BTreeMap<String, String>,
        file: &str,
    ) -> Result<Vec<(String, Option<String>)>> {
        let mut values = Vec::new();
        for field in self.fields.fields() {
            if !self.is_partition(field) {
                continue;
            }
            let key = field.physical_name(self.mapping).to_lowercase();
            let text = logged.iter().find(|(name, _)| name.to_lowercase() == key);
            let value = match text {
                Some((_, text)) => partition_value(text, &field.data_type).map_err(|cause| {
                    invalid!(
                        "the Delta Lake log gives {file} a value of partition {} that cannot be read: {cause}. Write that partition again",
                        field.name
                    )
                })?,
                None => None,
            };
            if let Some((_, text)) = text
                && field.data_type == DataType::TIMESTAMP
                && lacks_offset(text)
            {
                (self.guessed_times.entry(field.name.clone())).or_insert_with(|| text.clone());
            }
            values.push((field.name.clone(), value));
        }
        Ok(values)
    }

    /// The `files` have the table's names for their columns.
    pub fn columns(&self, files: &[Arc<ParquetFile>], zone: &Arc<str>) -> Result<Vec<Column>> {
        let mut columns = Vec::new();
        for field in self.fields.fields() {
            let unsupported = unsupported_part(&field.data_type);
            let data_type = match ArrowType::try_from_kernel(&field.data_type) {
                // A stand-in, for a column that is never read.
                Err(_) if unsupported.is_some() => ArrowType::Binary,
                data_type => data_type?,
            };
            let mut column =
                Column::declared(&field.name, normalize(&data_type, zone), files.len());
            column.is_partition = self.is_partition(field);
            column.conflict = unsupported.map(|part| {
                format!(
                    "column {} of a Delta Lake table has the type {part}, which cannot be read. Leave it out of the rules",
                    field.name
                )
            });
            column.caveat = self.guessed_times.get(&field.name).map(|example| {
                format!(
                    "partition {} of a Delta Lake table has values with no offset, such as {example}, which were taken as \
                     UTC. Spark writes them in its session's zone. If that was another, filter on a column of the files",
                    field.name
                )
            });
            for (number, file) in files.iter().enumerate() {
                if column.is_partition {
                    let mut values = file.listed.logged_partitions.iter().flatten();
                    let own = values.find(|(name, _)| *name == field.name);
                    column.origins[number] =
                        Origin::Folder(own.and_then(|(_, value)| value.clone()));
                } else {
                    add_if_stored(&mut column, number, file);
                }
            }
            columns.push(column);
        }
        Ok(columns)
    }
}

/// A file that was written before the column was added does not have it.
fn add_if_stored(column: &mut Column, number: usize, file: &ParquetFile) {
    let name = column.name.to_lowercase();
    let mut fields = file.schema().fields().iter();
    let Some(index) = fields.position(|field| field.name().to_lowercase() == name) else {
        column.origins[number] = Origin::AllNull;
        return;
    };
    column.add_stored(number, file, index);
    let stored = file.field(index).data_type();
    if !can_convert(stored, &column.data_type) && file.rows() > 0 {
        column.conflict.get_or_insert(format!(
            "column {} is {stored} in {}, but its Delta Lake table declares {}. Write the file again, or leave the column out of the rules",
            column.name,
            file.location(),
            column.data_type
        ));
    }
}

/// The kernel knows the protocol's forms, such as that a time with no offset is in UTC.
fn partition_value(
    text: &str,
    data_type: &DataType,
) -> std::result::Result<Option<String>, String> {
    let DataType::Primitive(primitive) = data_type else {
        return Err(format!("its type is {data_type}"));
    };
    if matches!(primitive, PrimitiveType::String | PrimitiveType::Binary) {
        return Ok(Some(text.to_owned()).filter(|text| !text.is_empty()));
    }
    let plain = without_exponent(text).filter(|_| matches!(primitive, PrimitiveType::Decimal(_)));
    let text = plain.as_deref().unwrap_or(text);
    let value = match primitive
        .parse_scalar(text)
        .and_then(|value| value.to_array(1))
    {
        // The value may be from before the column was widened to one of these.
        Err(_)
            if matches!(
                primitive,
                PrimitiveType::Decimal(_) | PrimitiveType::TimestampNtz
            ) =>
        {
            let wider = ArrowType::try_from_kernel(data_type);
            wider
                .and_then(|wider| partitions::parse([Some(text)], &wider))
                .ok()
        }
        value => value.ok(),
    };
    let value = value.ok_or_else(|| format!("{text} is no {data_type}"))?;
    let texts =
        arrow::compute::cast(&value, &ArrowType::Utf8).map_err(|error| error.to_string())?;
    let mut texts = texts.as_string::<i32>().iter().flatten();
    Ok(texts.next().map(String::from))
}

fn lacks_offset(time: &str) -> bool {
    let after_date = time.get("2026-03-05".len()..);
    after_date.is_some_and(|rest| !rest.contains(['Z', '+', '-']))
}

/// Java writes the decimal 100 as `1E+2`, and a zero with ten places as `0E-10`.
fn without_exponent(text: &str) -> Option<String> {
    let (mantissa, exponent) = text.split_once(['E', 'e'])?;
    let exponent = isize::from(exponent.parse::<i8>().ok()?);
    let (sign, mantissa) = mantissa.split_at(usize::from(mantissa.starts_with('-')));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let zeros = "0".repeat(exponent.unsigned_abs());
    let digits = format!("0{zeros}{whole}{fraction}{zeros}");
    let point = (1 + zeros.len() + whole.len()).checked_add_signed(exponent)?;
    let (whole, fraction) = digits.split_at_checked(point)?;
    Some(format!(
        "{sign}0{}.{}0",
        whole.trim_start_matches('0'),
        fraction.trim_end_matches('0')
    ))
}

/// The kernel gives these as their stored bytes or numbers, which SQL would misread.
fn unsupported_part(data_type: &DataType) -> Option<&'static str> {
    match data_type {
        DataType::Variant(_) => Some("variant"),
        DataType::Primitive(PrimitiveType::IntervalYearMonth | PrimitiveType::IntervalDayTime) => {
            Some("interval")
        }
        DataType::Primitive(PrimitiveType::Geometry(_)) => Some("geometry"),
        DataType::Primitive(PrimitiveType::Geography(_)) => Some("geography"),
        DataType::Primitive(_) => None,
        DataType::UserDefined(own) => unsupported_part(own.sql_type()),
        DataType::Array(array) => unsupported_part(array.element_type()),
        DataType::Map(map) => {
            unsupported_part(map.key_type()).or_else(|| unsupported_part(map.value_type()))
        }
        DataType::Struct(fields) => fields
            .fields()
            .find_map(|field| unsupported_part(&field.data_type)),
    }
}
