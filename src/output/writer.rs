//! Writes a table as Parquet, with the columns that every table starts with.

use std::io::Write;
use std::sync::Arc;

use arrow::array::{ArrayRef, Float64Array, Int64Array, RecordBatch, StringArray};
use arrow::compute::BatchCoalescer;
use arrow::datatypes::{DataType, Field, Schema, SchemaRef};
use parquet::arrow::arrow_writer::ArrowWriterOptions;
use parquet::arrow::{ArrowSchemaConverter, ArrowWriter};
use parquet::basic::{Compression, LogicalType, Type as PhysicalType};
use parquet::file::properties::WriterProperties;
use parquet::schema::types::{SchemaDescriptor, Type};

use super::encoder::Encoder;
use super::leading::{BATCH_ROWS, Leading};
use super::summary::Summary;
use crate::error::Result;
use crate::storage::Draft;

/// The writer holds a row group in memory, beside the graph. It is a whole number of batches.
const ROW_GROUP_ROWS: usize = 1 << 19;

/// A writer with the settings that warehouses load. Columns of 16 bytes among the `uuids` are marked as such.
pub fn parquet_writer<W: Write + Send>(
    sink: W,
    schema: SchemaRef,
    uuids: &[String],
) -> Result<ArrowWriter<W>> {
    let plain = ArrowSchemaConverter::new().convert(&schema)?;
    let mark = |(column, field): (&Arc<Type>, &Arc<Field>)| {
        if field.data_type() != &DataType::FixedSizeBinary(16)
            || !uuids.contains(&field.name().to_lowercase())
        {
            return Ok(column.clone());
        }
        let uuid = Type::primitive_type_builder(field.name(), PhysicalType::FIXED_LEN_BYTE_ARRAY)
            .with_length(16);
        uuid.with_repetition(column.get_basic_info().repetition())
            .with_logical_type(Some(LogicalType::Uuid))
            .build()
            .map(Arc::new)
    };
    let columns = plain
        .root_schema()
        .get_fields()
        .iter()
        .zip(schema.fields())
        .map(mark)
        .collect::<parquet::errors::Result<_>>()?;
    let root = Type::group_type_builder(plain.name())
        .with_fields(columns)
        .build()?;
    let properties = WriterProperties::builder()
        .set_compression(Compression::SNAPPY)
        .set_max_row_group_row_count(Some(ROW_GROUP_ROWS));
    let options = ArrowWriterOptions::new()
        .with_properties(properties.build())
        .with_parquet_schema(SchemaDescriptor::new(root.into()));
    Ok(ArrowWriter::try_new_with_options(sink, schema, options)?)
}

pub struct TableWriter {
    encoder: Encoder<Draft>,
    /// From `group_id` on. Pages break where batches do, so batches of one size keep the bytes the same from run to run.
    batches: BatchCoalescer,
}

impl TableWriter {
    pub fn new(
        draft: Draft,
        summary: &Summary,
        columns: Vec<(&str, DataType)>,
        uuids: &[String],
    ) -> Result<Self> {
        let mut fields = Leading::fields();
        let group_id = fields.len() - 1;
        fields.extend(
            (columns.into_iter()).map(|(name, data_type)| Field::new(name, data_type, true)),
        );
        let batches =
            BatchCoalescer::new(Schema::new(fields[group_id..].to_vec()).into(), BATCH_ROWS);
        let writer = parquet_writer(draft, Schema::new(fields).into(), uuids)?;
        let leading = Leading::new(&summary.run_id, summary.label.as_deref());
        Ok(Self {
            encoder: Encoder::new(writer, leading)?,
            batches,
        })
    }

    pub fn note(&mut self, key: &str, value: String) {
        self.encoder.note(key, value);
    }

    pub fn write_group(&mut self, group_id: usize, columns: Vec<ArrayRef>) -> Result<()> {
        let group_ids = Arc::new(Int64Array::from_value(group_id as i64, columns[0].len()));
        self.write([vec![group_ids as ArrayRef], columns].concat())
    }

    /// `columns` starts with `group_id`.
    pub fn write(&mut self, columns: Vec<ArrayRef>) -> Result<()> {
        self.batches
            .push_batch(RecordBatch::try_new(self.batches.schema(), columns)?)?;
        self.drain()
    }

    fn drain(&mut self) -> Result<()> {
        while let Some(batch) = self.batches.next_completed_batch() {
            self.encoder.write(&batch)?;
        }
        Ok(())
    }

    pub fn finish(mut self) -> Result<Draft> {
        self.batches.finish_buffered_batch()?;
        self.drain()?;
        Ok(self.encoder.finish()?)
    }
}

pub fn integers<T>(rows: &[T], value: impl Fn(&T) -> Option<u64>) -> ArrayRef {
    Arc::new(
        rows.iter()
            .map(|row| value(row).map(|value| value as i64))
            .collect::<Int64Array>(),
    )
}

pub fn floats<T>(rows: &[T], value: impl Fn(&T) -> Option<f64>) -> ArrayRef {
    Arc::new(rows.iter().map(value).collect::<Float64Array>())
}

pub fn texts<'a, T>(rows: &'a [T], value: impl Fn(&'a T) -> Option<&'a str>) -> ArrayRef {
    Arc::new(rows.iter().map(value).collect::<StringArray>())
}
