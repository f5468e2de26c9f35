//! Writes batches as a Parquet file, with their columns encoded side by side.

use std::io::Write;

use arrow::array::{AsArray, RecordBatch};
use arrow::datatypes::Int64Type;
use parquet::arrow::ArrowWriter;
use parquet::arrow::arrow_writer::{ArrowColumnWriter, ArrowRowGroupWriterFactory, compute_leaves};
use parquet::errors::Result;
use parquet::file::metadata::KeyValue;
use parquet::file::writer::SerializedFileWriter;
use rayon::prelude::*;

use super::leading::{LEADING_COLUMNS, Leading};

pub struct Encoder<W: Write + Send> {
    file: SerializedFileWriter<W>,
    factory: ArrowRowGroupWriterFactory,
    leading: Leading,
    /// Of the row group that is under way, if there is one: one for each Parquet column after the leading ones.
    columns: Vec<ArrowColumnWriter>,
    rows: usize,
}

impl<W: Write + Send> Encoder<W> {
    /// Takes the schema and the settings of a writer that has written nothing.
    pub fn new(writer: ArrowWriter<W>, leading: Leading) -> Result<Self> {
        let (file, factory) = writer.into_serialized_writer()?;
        Ok(Self {
            file,
            factory,
            leading,
            columns: Vec::new(),
            rows: 0,
        })
    }

    pub fn note(&mut self, key: &str, value: String) {
        self.file
            .append_key_value_metadata(KeyValue::new(key.into(), value));
    }

    /// The batch starts with `group_id`. A row group ends with the batch that fills it.
    pub fn write(&mut self, batch: &RecordBatch) -> Result<()> {
        if self.columns.is_empty() {
            let number = self.file.flushed_row_groups().len();
            self.columns = self.factory.create_column_writers(number)?;
            self.columns.drain(..LEADING_COLUMNS.len());
        }
        self.leading
            .add(batch.column(0).as_primitive::<Int64Type>().values());
        let mut leaves = Vec::new();
        for (field, column) in batch
            .schema_ref()
            .fields()
            .iter()
            .zip(batch.columns())
            .skip(1)
        {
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
        let properties = self.file.properties().clone();
        let (chunks, leading) = rayon::join(
            || {
                columns
                    .map(ArrowColumnWriter::close)
                    .collect::<Result<Vec<_>>>()
            },
            || self.leading.end_row_group(&properties),
        );
        let mut row_group = self.file.next_row_group()?;
        leading?.append_to(&mut row_group)?;
        for chunk in chunks? {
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

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use arrow::array::{ArrayRef, Int64Array, StringArray};
    use arrow::datatypes::{DataType, Field, Schema};
    use parquet::file::properties::WriterProperties;

    use super::*;

    #[test]
    fn copied_leading_columns_give_the_file_that_a_plain_writer_gives() {
        const BATCH: usize = 50;
        let mut fields = Leading::fields();
        fields.push(Field::new("number", DataType::Int64, true));
        let schema = Arc::new(Schema::new(fields));
        let properties = WriterProperties::builder().set_max_row_group_row_count(Some(2 * BATCH));
        let properties = properties.build();
        let writer = || ArrowWriter::try_new(Vec::new(), schema.clone(), Some(properties.clone()));
        // Row groups that repeat the last, that differ in their group alone, and that hold several groups.
        let group_ids = [[1; 300].as_slice(), &[2; 230], &[3; 1], &[4; 290]].concat();

        for label in [None, Some("day")] {
            let mut plain = writer().unwrap();
            let mut encoder = Encoder::new(writer().unwrap(), Leading::new("run", label)).unwrap();
            for (first, ids) in (0..).step_by(BATCH).zip(group_ids.chunks(BATCH)) {
                let texts = |text| Arc::new(StringArray::from(vec![text; ids.len()])) as ArrayRef;
                let columns = vec![
                    texts(Some("run")),
                    texts(label),
                    Arc::new(Int64Array::from(ids.to_vec())),
                    Arc::new(Int64Array::from_iter_values((first..).take(ids.len()))),
                ];
                let batch = RecordBatch::try_new(schema.clone(), columns).unwrap();
                plain.write(&batch).unwrap();
                encoder.write(&batch.project(&[2, 3]).unwrap()).unwrap();
            }
            assert!(encoder.finish().unwrap() == plain.into_inner().unwrap());
        }
    }
}
