//! The Arrow type in which each column of one file is decoded.
//!
//! The library converts a schema as a whole, so one column that it cannot convert would cost all the others.
//! Here such a column keeps its bare physical type, with a note that matters only if the rules use it.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use arrow::datatypes::{DataType, Field, IntervalUnit, Schema, SchemaRef, TimeUnit};
use base64::prelude::{BASE64_STANDARD, Engine};
use datafusion::datasource::physical_plan::parquet::Int96Coercer;
use parquet::arrow::{ARROW_SCHEMA_META_KEY, encode_arrow_schema, parquet_to_arrow_schema};
use parquet::basic::{ConvertedType, Type as PhysicalType};
use parquet::errors::Result;
use parquet::file::metadata::{KeyValue, ParquetMetaData};
use parquet::schema::types::{SchemaDescriptor, Type};

use super::footer::{Footer, schema_of, with_columns, without_panic};
use super::types::{leaves, map_leaves};

/// Parquet's INTERVAL is three numbers of 32 bits: months, days and milliseconds.
pub const INTERVAL_BYTES: i32 = 12;
/// Newer writers put this marker, then a length of four bytes, before an Arrow message.
const CONTINUATION: [u8; 4] = [0xff; 4];

/// The writer's own Arrow type for each column that it names, or `None` for a type that Arrow does not have.
type Hints = BTreeMap<String, Option<Field>>;

pub struct FileSchema {
    pub schema: SchemaRef,
    /// Whether DataFusion arrives at the same schema if it is left to itself.
    pub is_default: bool,
    /// The columns whose values cannot be interpreted, and why.
    pub unreadable: BTreeMap<usize, String>,
    /// The columns that hold Parquet's INTERVAL, whose months the library would drop.
    pub intervals: BTreeSet<usize>,
}

impl FileSchema {
    /// Also rewrites the columns of `footer` that the library cannot convert.
    pub fn new(footer: &mut Footer) -> Result<Self> {
        let file = footer.metadata.file_metadata();
        let default = without_panic(|| {
            parquet_to_arrow_schema(file.schema_descr(), file.key_value_metadata())
        })
        .ok();
        let default = default.filter(|_| {
            !file
                .schema()
                .get_fields()
                .iter()
                .any(|column| has_empty_group(column))
        });
        let mut unreadable = BTreeMap::new();
        let written = match &default {
            Some(schema) => schema
                .fields()
                .iter()
                .map(|field| field.as_ref().clone())
                .collect(),
            None => convert_each_column(footer, &mut unreadable)?,
        };

        let parquet = footer.metadata.file_metadata().schema_descr();
        for (&leaf, reason) in &footer.invalid_leaves {
            if leaf < parquet.num_columns() {
                unreadable.insert(parquet.get_column_root_idx(leaf), reason.clone());
            }
        }
        let schema = decoded_schema(written, parquet);
        let is_default = default.is_some_and(|default| {
            with_int96_coerced(default, parquet).fields() == schema.fields()
        });
        let intervals = interval_columns(&footer.metadata, &schema);
        Ok(Self {
            schema: schema.into(),
            is_default,
            unreadable,
            intervals,
        })
    }

    /// The footer and the schema with which the `intervals` are decoded as their bytes.
    pub fn with_intervals_as_bytes(
        &self,
        metadata: &ParquetMetaData,
    ) -> Result<(ParquetMetaData, SchemaRef)> {
        let mut columns = metadata.file_metadata().schema().get_fields().to_vec();
        let mut fields = self.schema.fields().to_vec();
        for &index in &self.intervals {
            let is_interval =
                |part: &Type| part.get_basic_info().converted_type() == ConvertedType::INTERVAL;
            columns[index] = stripped(&columns[index], &is_interval)?;
            let as_bytes = map_leaves(fields[index].data_type(), &mut |_, leaf| match leaf {
                DataType::Interval(_) => DataType::FixedSizeBinary(INTERVAL_BYTES),
                other => other.clone(),
            });
            fields[index] = fields[index]
                .as_ref()
                .clone()
                .with_data_type(as_bytes)
                .into();
        }
        Ok((with_columns(metadata, columns)?, Schema::new(fields).into()))
    }
}

fn convert_each_column(
    footer: &mut Footer,
    unreadable: &mut BTreeMap<usize, String>,
) -> Result<Vec<Field>> {
    let hints = hints(&footer.metadata);
    let written = footer.metadata.file_metadata().schema().get_fields();
    let mut columns = Vec::new();
    let mut fields = Vec::new();
    for column in written.iter().filter(|column| has_leaves(column)) {
        let mut column = stripped(column, &|_| false)?;
        let hint = hints.get(column.name());
        if let Some(None) = hint {
            unreadable.insert(
                columns.len(),
                "its writer gave it a type that Arrow does not have".into(),
            );
        }
        // A hint that does not fit is stale, and Parquet's own type is the truth.
        let converted =
            convert(&column, hint.and_then(Option::as_ref)).or_else(|_| convert(&column, None));
        match converted {
            Ok(field) => fields.push(field),
            Err(error) => {
                unreadable.insert(columns.len(), error.to_string());
                column = stripped(&column, &|_| true)?;
                fields.push(convert(&column, None)?);
            }
        }
        columns.push(column);
    }
    if columns != written {
        footer.fault = Some("it has a column of a type that Arrow cannot convert".into());
        footer.metadata = with_columns(&footer.metadata, columns)?;
    }
    Ok(fields)
}

fn convert(column: &Arc<Type>, hint: Option<&Field>) -> Result<Field> {
    without_panic(|| {
        let mut properties = Vec::new();
        if let Some(hint) = hint {
            let encoded = encode_arrow_schema(&Schema::new(vec![hint.clone()]));
            properties.push(KeyValue::new(ARROW_SCHEMA_META_KEY.into(), encoded));
        }
        let schema = parquet_to_arrow_schema(&schema_of(vec![column.clone()])?, Some(&properties))?;
        Ok(schema.field(0).clone())
    })
}

fn hints(metadata: &ParquetMetaData) -> Hints {
    let mut properties = metadata
        .file_metadata()
        .key_value_metadata()
        .into_iter()
        .flatten();
    let encoded = properties.find(|property| property.key == ARROW_SCHEMA_META_KEY);
    encoded
        .and_then(|property| decode_hints(property.value.as_deref()?))
        .unwrap_or_default()
}

fn decode_hints(encoded: &str) -> Option<Hints> {
    let bytes = BASE64_STANDARD.decode(encoded).ok()?;
    let message = match bytes.strip_prefix(&CONTINUATION) {
        Some(rest) => rest.get(size_of::<u32>()..)?,
        None => &bytes,
    };
    let schema = datafusion::arrow::ipc::root_as_message(message)
        .ok()?
        .header_as_schema()?;
    let mut hints = Hints::new();
    for field in schema.fields()? {
        let hint = without_panic(|| Ok(Field::from(field))).ok();
        hints.insert(field.name().unwrap_or_default().to_owned(), hint);
    }
    Some(hints)
}

fn has_leaves(part: &Type) -> bool {
    part.is_primitive() || part.get_fields().iter().any(|child| has_leaves(child))
}

/// The library leaves such a group out of its schema, and then takes each later column for another.
fn has_empty_group(part: &Type) -> bool {
    part.is_group()
        && (part.get_fields().is_empty()
            || part.get_fields().iter().any(|child| has_empty_group(child)))
}

/// `part` without its empty groups, and without the annotation of each part that `strip` picks.
fn stripped(part: &Arc<Type>, strip: &dyn Fn(&Type) -> bool) -> Result<Arc<Type>> {
    let info = part.get_basic_info();
    let id = info.has_id().then(|| info.id());
    match part.as_ref() {
        Type::PrimitiveType {
            physical_type,
            type_length,
            ..
        } if strip(part) => {
            let leaf =
                Type::primitive_type_builder(info.name(), *physical_type).with_length(*type_length);
            Ok(leaf
                .with_repetition(info.repetition())
                .with_id(id)
                .build()?
                .into())
        }
        Type::PrimitiveType { .. } => Ok(part.clone()),
        Type::GroupType { fields, .. } => {
            let mut children = Vec::new();
            for child in fields.iter().filter(|child| has_leaves(child)) {
                children.push(stripped(child, strip)?);
            }
            let mut group = Type::group_type_builder(info.name()).with_fields(children);
            if !strip(part) {
                group = group.with_logical_type(info.logical_type_ref().cloned());
                group = group.with_converted_type(info.converted_type());
            }
            Ok(group
                .with_repetition(info.repetition())
                .with_id(id)
                .build()?
                .into())
        }
    }
}

/// The `written` fields in the forms that decode most surely: plain lists, no dictionaries, and INT96 as instants.
fn decoded_schema(written: Vec<Field>, parquet: &SchemaDescriptor) -> Schema {
    let mut stored =
        (parquet.columns().iter()).map(|leaf| (leaf.physical_type(), leaf.converted_type()));
    let mut fields = Vec::new();
    for field in written {
        let data_type = map_leaves(
            field.data_type(),
            &mut |_, leaf| match (stored.next(), leaf) {
                // Nanoseconds would overflow at Spark's 9999-12-31.
                (
                    Some((PhysicalType::INT96, _)),
                    DataType::Timestamp(TimeUnit::Nanosecond, None),
                ) => DataType::Timestamp(TimeUnit::Microsecond, Some("UTC".into())),
                // The format tells a reader that has no such type to take it for text.
                (Some((_, ConvertedType::ENUM)), DataType::Binary) => DataType::Utf8,
                _ => leaf.clone(),
            },
        );
        fields.push(field.with_data_type(data_type));
    }
    Schema::new(fields)
}

/// What the scan's own `coerce_int96` option does. It misses INT96 in some kinds of list.
fn with_int96_coerced(schema: Schema, parquet: &SchemaDescriptor) -> Schema {
    let coercer = Int96Coercer::new(parquet, &schema, &TimeUnit::Microsecond)
        .with_timezone(Some("UTC".into()));
    coercer.coerce().unwrap_or(schema)
}

fn interval_columns(metadata: &ParquetMetaData, schema: &Schema) -> BTreeSet<usize> {
    let parquet = metadata.file_metadata().schema_descr();
    if parquet
        .columns()
        .iter()
        .all(|leaf| leaf.converted_type() != ConvertedType::INTERVAL)
    {
        return BTreeSet::new();
    }
    let hints = hints(metadata);
    let mut columns = BTreeSet::new();
    for (index, field) in schema.fields().iter().enumerate() {
        // A writer that names the column's Arrow type had either months or days, and the library reads those.
        let is_named =
            matches!(hints.get(field.name()), Some(Some(hint)) if has_days_and_time(hint));
        if has_days_and_time(field) && !is_named {
            columns.insert(index);
        }
    }
    columns
}

fn has_days_and_time(field: &Field) -> bool {
    leaves(field.data_type())
        .iter()
        .any(|leaf| leaf.data_type == DataType::Interval(IntervalUnit::DayTime))
}
