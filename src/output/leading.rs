//! The columns that every table starts with.
//!
//! They say next to nothing, yet cost as much to encode as any others. A row group that repeats the last one's, as all
//! do within a large group, gets a copy of its bytes.

use std::io::Write;
use std::iter::repeat_n;
use std::sync::Arc;

use arrow::array::{ArrayRef, Int64Array, RecordBatch, StringArray};
use arrow::datatypes::{DataType, Field, Schema};
use bytes::Bytes;
use parquet::arrow::ArrowWriter;
use parquet::column::writer::ColumnCloseResult;
use parquet::errors::Result;
use parquet::file::metadata::ParquetMetaData;
use parquet::file::properties::WriterProperties;
use parquet::file::writer::SerializedRowGroupWriter;

pub const LEADING_COLUMNS: [&str; 3] = ["run_id", "label", "group_id"];
/// Keeps the columns of a batch in the cache.
pub const BATCH_ROWS: usize = 16_384;

pub struct Leading {
    /// A whole batch of `run_id` and of `label`.
    constants: [ArrayRef; 2],
    /// Those of the row group that is under way.
    group_ids: Vec<Stretch>,
    last: Option<Encoded>,
}

#[derive(Clone, Copy, PartialEq)]
struct Stretch {
    group_id: i64,
    rows: usize,
}

/// A Parquet file of one row group, with the leading columns alone.
pub struct Encoded {
    group_ids: Vec<Stretch>,
    bytes: Bytes,
    metadata: ParquetMetaData,
}

impl Leading {
    pub fn new(run_id: &str, label: Option<&str>) -> Self {
        let repeated = |text| Arc::new(repeat_n(text, BATCH_ROWS).collect::<StringArray>()) as _;
        Self {
            constants: [Some(run_id), label].map(repeated),
            group_ids: Vec::new(),
            last: None,
        }
    }

    pub fn fields() -> Vec<Field> {
        let types = [DataType::Utf8, DataType::Utf8, DataType::Int64];
        (LEADING_COLUMNS.into_iter().zip(types))
            .map(|(name, data_type)| Field::new(name, data_type, true))
            .collect()
    }

    pub fn add(&mut self, group_ids: &[i64]) {
        for equal in group_ids.chunk_by(i64::eq) {
            let (group_id, rows) = (equal[0], equal.len());
            match self.group_ids.last_mut() {
                Some(last) if last.group_id == group_id => last.rows += rows,
                _ => self.group_ids.push(Stretch { group_id, rows }),
            }
        }
    }

    /// The row group must have a row, and no more than the `properties` allow.
    pub fn end_row_group(&mut self, properties: &WriterProperties) -> Result<&Encoded> {
        let group_ids = std::mem::take(&mut self.group_ids);
        let encoded = match self.last.take() {
            Some(last) if last.group_ids == group_ids => last,
            _ => self.encode(group_ids, properties)?,
        };
        Ok(self.last.insert(encoded))
    }

    fn encode(&self, group_ids: Vec<Stretch>, properties: &WriterProperties) -> Result<Encoded> {
        let schema = Arc::new(Schema::new(Self::fields()));
        let mut bytes = Vec::new();
        let mut writer =
            ArrowWriter::try_new(&mut bytes, schema.clone(), Some(properties.clone()))?;
        let mut ids =
            (group_ids.iter()).flat_map(|stretch| repeat_n(stretch.group_id, stretch.rows));
        loop {
            let ids = Int64Array::from(ids.by_ref().take(BATCH_ROWS).collect::<Vec<_>>());
            if ids.is_empty() {
                break;
            }
            let [run_id, label] =
                (self.constants.each_ref()).map(|texts| texts.slice(0, ids.len()));
            let columns = vec![run_id, label, Arc::new(ids)];
            writer.write(&RecordBatch::try_new(schema.clone(), columns)?)?;
        }
        let metadata = writer.close()?;
        Ok(Encoded {
            group_ids,
            bytes: bytes.into(),
            metadata,
        })
    }
}

impl Encoded {
    pub fn append_to<W: Write + Send>(
        &self,
        row_group: &mut SerializedRowGroupWriter<W>,
    ) -> Result<()> {
        let own = self.metadata.row_group(0);
        let column_index = self.metadata.column_index();
        let offset_index = self.metadata.offset_index();
        for (at, column) in own.columns().iter().enumerate() {
            let closed = ColumnCloseResult {
                bytes_written: column.compressed_size() as u64,
                rows_written: own.num_rows() as u64,
                metadata: column.clone(),
                bloom_filter: None,
                column_index: column_index.map(|index| index[0][at].clone()),
                offset_index: offset_index.map(|index| index[0][at].clone()),
            };
            row_group.append_column(&self.bytes, closed)?;
        }
        Ok(())
    }
}
