//! Writes batches as a Parquet file, with their columns encoded side by side.

use std::io::Write;

use arrow::array::RecordBatch;
use parquet::arrow::ArrowWriter;
use parquet::arrow::arrow_writer::{ArrowColumnWriter, ArrowRowGroupWriterFactory, compute_leaves};
use parquet::errors::Result;
use parquet::file::metadata::KeyValue;
use parquet::file::writer::SerializedFileWriter;
use rayon::prelude::*;

pub struct Encoder<W: Write + Send> {
    file: SerializedFileWriter<W>,
    factory: ArrowRowGroupWriterFactory,
    /// Of the row group that is under way, if there is one: one for each Parquet column.
    columns: Vec<ArrowColumnWriter>,
    rows: usize,
}

impl<W: Write + Send> Encoder<W> {
    /// Takes the schema and the settings of a writer that has written nothing.
    pub fn new(writer: ArrowWriter<W>) -> Result<Self> {
        let (file, factory) = writer.into_serialized_writer()?;
        Ok(Self {
            file,
            factory,
            columns: Vec::new(),
            rows: 0,
        })
    }

    pub fn note(&mut self, key: &str, value: String) {
        self.file
            .append_key_value_metadata(KeyValue::new(key.into(), value));
    }

    /// A row group ends with the batch that fills it.
    pub fn write(&mut self, batch: &RecordBatch) -> Result<()> {
        if self.columns.is_empty() {
            let number = self.file.flushed_row_groups().len();
            self.columns = self.factory.create_column_writers(number)?;
        }
        let mut leaves = Vec::new();
        for (field, column) in batch.schema_ref().fields().iter().zip(batch.columns()) {
            leaves.extend(compute_leaves(field, column)?);
        }
        (self.columns.par_iter_mut().zip(leaves).with_max_len(1))
            .try_for_each(|(column, leaf)| column.write(&leaf))?;
        self.rows += batch.num_rows();
        let most_rows = self.file.properties().max_row_group_row_count();
        if most_rows.is_some_and(|most| self.rows >= most) {
            self.end_row_group()?;
        }
        Ok(())
    }

    fn end_row_group(&mut self) -> Result<()> {
        self.rows = 0;
        let columns = std::mem::take(&mut self.columns).into_par_iter();
        let chunks: Vec<_> = columns
            .map(ArrowColumnWriter::close)
            .collect::<Result<_>>()?;
        let mut row_group = self.file.next_row_group()?;
        for chunk in chunks {
            chunk.append_to_row_group(&mut row_group)?;
        }
        row_group.close()?;
        Ok(())
    }

    pub fn finish(mut self) -> Result<W> {
        if !self.columns.is_empty() {
            self.end_row_group()?;
        }
        // Flushed first, since `into_inner` would turn a failed write into plain text.
        self.file.flush()?;
        self.file.into_inner()
    }
}
