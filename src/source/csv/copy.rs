//! Writes a sheet's rows as Parquet files under `scratch`.

use std::sync::Arc;

use arrow::array::{
    ArrayRef, BooleanArray, Float64Array, Int64Array, NullArray, RecordBatch, RecordBatchOptions,
    StringArray,
};
use arrow::compute::cast;
use arrow::datatypes::{DataType, Field, Schema, SchemaRef};
use parquet::arrow::ArrowWriter;
use parquet::file::properties::{EnabledStatistics, WriterProperties};

use super::records::Record;
use super::sheet::Sheet;
use super::values::{Reading, Value};
use crate::error::Result;
use crate::storage::{Scratch, Storage, StoredFile};

/// Of text. A part is made in memory, and is one row group.
const PART_BYTES: usize = 8 << 20;
/// The rows of a batch wait as text, with an allocation each.
const BATCH_ROWS: usize = 4096;

/// A column of the copy.
#[derive(Clone, PartialEq)]
pub struct Copied {
    pub name: String,
    /// Its place among a record's fields.
    pub field: usize,
    pub reading: Reading,
}

/// There is at least one part, so that a sheet with no rows still has its columns.
pub fn copy(
    sheet: &Sheet,
    columns: &[Copied],
    is_list: bool,
    storage: &Storage,
    scratch: &Scratch,
) -> Result<Vec<StoredFile>> {
    let fields = columns
        .iter()
        .map(|column| Field::new(&column.name, column.reading.data_type(), true));
    let schema = Arc::new(Schema::new(fields.collect::<Vec<_>>()));
    let mut parts = Vec::new();
    let mut part = Part::new(&schema, columns)?;
    sheet.for_each_row(storage, is_list, |record| {
        if part.bytes >= PART_BYTES {
            let full = std::mem::replace(&mut part, Part::new(&schema, columns)?);
            parts.push(scratch.put(full.finish()?)?);
        }
        part.add(record)
    })?;
    parts.push(scratch.put(part.finish()?)?);
    Ok(parts)
}

struct Part<'a> {
    schema: SchemaRef,
    columns: &'a [Copied],
    writer: ArrowWriter<Vec<u8>>,
    waiting: Vec<Record>,
    bytes: usize,
}

impl<'a> Part<'a> {
    fn new(schema: &SchemaRef, columns: &'a [Copied]) -> Result<Self> {
        let properties = WriterProperties::builder()
            .set_dictionary_enabled(false)
            .set_statistics_enabled(EnabledStatistics::Chunk);
        Ok(Self {
            schema: schema.clone(),
            columns,
            writer: ArrowWriter::try_new(Vec::new(), schema.clone(), Some(properties.build()))?,
            waiting: Vec::new(),
            bytes: 0,
        })
    }

    fn add(&mut self, record: &Record) -> Result<()> {
        self.bytes += record.bytes();
        self.waiting.push(record.clone());
        if self.waiting.len() == BATCH_ROWS {
            self.write_waiting()?;
        }
        Ok(())
    }

    fn write_waiting(&mut self) -> Result<()> {
        let arrays = self
            .columns
            .iter()
            .map(|column| array(&self.waiting, column));
        let options = RecordBatchOptions::new().with_row_count(Some(self.waiting.len()));
        let batch = RecordBatch::try_new_with_options(
            self.schema.clone(),
            arrays.collect::<Result<_>>()?,
            &options,
        )?;
        self.waiting.clear();
        Ok(self.writer.write(&batch)?)
    }

    fn finish(mut self) -> Result<Vec<u8>> {
        self.write_waiting()?;
        Ok(self.writer.into_inner()?)
    }
}

/// The reading suits every value but those that stand for NULL.
fn array(records: &[Record], column: &Copied) -> Result<ArrayRef> {
    let values = records
        .iter()
        .map(|record| column.reading.parse(record.field(column.field)));
    macro_rules! collect {
        ($variant:ident, $array:ty) => {
            Arc::new(<$array>::from_iter(values.map(|value| match value {
                Some(Value::$variant(value)) => Some(value),
                _ => None,
            })))
        };
    }
    let data_type = column.reading.data_type();
    let array: ArrayRef = match data_type {
        DataType::Null => Arc::new(NullArray::new(records.len())),
        DataType::Boolean => collect!(Boolean, BooleanArray),
        DataType::Float64 => collect!(Float, Float64Array),
        DataType::Utf8 => collect!(Text, StringArray),
        _ => collect!(Integer, Int64Array),
    };
    Ok(cast(&array, &data_type)?)
}
