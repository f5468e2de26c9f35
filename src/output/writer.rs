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
use super::summary::Summary;
use crate::error::Result;
use crate::storage::Draft;

pub const LEADING_COLUMNS: [&str; 3] = ["run_id", "label", "group_id"];
/// Keeps the columns of a batch in the cache.
pub const BATCH_ROWS: usize = 16_384;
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
    schema: SchemaRef,
    encoder: Encoder<Draft>,
    /// A whole batch of `run_id` and of `label`.
    constants: [ArrayRef; 2],
    /// Of the other columns. Pages break where batches do, so batches of one size keep the bytes the same from run to
    /// run.
    batches: BatchCoalescer,
}

impl TableWriter {
    pub fn new(
        draft: Draft,
        summary: &Summary,
        columns: Vec<(&str, DataType)>,
        uuids: &[String],
    ) -> Result<Self> {
        let leading =
            LEADING_COLUMNS
                .into_iter()
                .zip([DataType::Utf8, DataType::Utf8, DataType::Int64]);
        let schema = Arc::new(Schema::new(
            leading
                .chain(columns)
                .map(|(name, data_type)| Field::new(name, data_type, true))
                .collect::<Vec<_>>(),
        ));
        let repeat = |text: Option<&String>| {
            Arc::new(std::iter::repeat_n(text, BATCH_ROWS).collect::<StringArray>()) as ArrayRef
        };
        let constants = [Some(&summary.run_id), summary.label.as_ref()].map(repeat);
        let others = Schema::new(schema.fields()[constants.len()..].to_vec());
        Ok(Self {
            encoder: Encoder::new(parquet_writer(draft, schema.clone(), uuids)?)?,
            batches: BatchCoalescer::new(others.into(), BATCH_ROWS),
            constants,
            schema,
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
            let constants = self.constants.iter();
            let constants = constants.map(|column| column.slice(0, batch.num_rows()));
            let columns = constants.chain(batch.columns().iter().cloned()).collect();
            self.encoder
                .write(&RecordBatch::try_new(self.schema.clone(), columns)?)?;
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
