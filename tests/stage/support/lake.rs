//! Files as other writers leave them, and a way to see the values that SQL reads from them.

use arrow::buffer::OffsetBuffer;
use arrow::datatypes::Field;
use parquet::arrow::ArrowWriter;
use parquet::file::metadata::{
    ColumnChunkMetaData, ParquetMetaData, ParquetMetaDataReader, ParquetMetaDataWriter,
};
use parquet::file::properties::{EnabledStatistics, WriterProperties};

use super::*;

/// One row with this `id`, and these other columns.
pub fn row(id: i64, columns: &[(&str, ArrayRef)]) -> RecordBatch {
    batch(&[&[("id", integers([id]))], columns].concat())
}

pub fn record(fields: &[(&str, ArrayRef)]) -> ArrayRef {
    Arc::new(StructArray::from(batch(fields)))
}

/// One list of all the `items`.
pub fn list(items: ArrayRef) -> ArrayRef {
    let field = Field::new_list_field(items.data_type().clone(), true);
    Arc::new(ListArray::new(
        field.into(),
        OffsetBuffer::from_lengths([items.len()]),
        items,
        None,
    ))
}

pub fn map(value: ArrayRef) -> ArrayRef {
    Arc::new(MapArray::new_from_strings(["k"].into_iter(), &value, &[0, 1]).unwrap())
}

pub fn folder_with(file: impl AsRef<[u8]>) -> Folder {
    let folder = Folder::new();
    folder.write("in/odd.parquet", file);
    folder
}

pub fn encode(table: &RecordBatch, statistics: EnabledStatistics) -> Vec<u8> {
    let properties = WriterProperties::builder()
        .set_statistics_enabled(statistics)
        .set_dictionary_enabled(false);
    let mut writer =
        ArrowWriter::try_new(Vec::new(), table.schema(), Some(properties.build())).unwrap();
    writer.write(table).unwrap();
    writer.into_inner().unwrap()
}

/// The pages of a file, and its encoded footer.
pub fn split_file(file: &[u8]) -> (&[u8], &[u8]) {
    let (body, end) = file.split_at(file.len() - 8);
    body.split_at(body.len() - u32::from_le_bytes(end[..4].try_into().unwrap()) as usize)
}

pub fn join_file(pages: &[u8], footer: &[u8]) -> Vec<u8> {
    [pages, footer, &(footer.len() as u32).to_le_bytes(), b"PAR1"].concat()
}

pub fn metadata(file: &[u8]) -> ParquetMetaData {
    ParquetMetaDataReader::decode_metadata(split_file(file).1).unwrap()
}

pub fn with_metadata(file: &[u8], metadata: &ParquetMetaData) -> Vec<u8> {
    let mut output = split_file(file).0.to_vec();
    ParquetMetaDataWriter::new(&mut output, metadata)
        .finish()
        .unwrap();
    output
}

/// The file with each chunk of its last column edited.
pub fn with_last_chunks(
    file: &[u8],
    edit: impl Fn(&ColumnChunkMetaData) -> ColumnChunkMetaData,
) -> Vec<u8> {
    let old = metadata(file);
    let mut groups = old.row_groups().to_vec();
    for group in &mut groups {
        let last = group.columns_mut().last_mut().unwrap();
        *last = edit(last);
    }
    with_metadata(
        file,
        &ParquetMetaData::new(old.file_metadata().clone(), groups),
    )
}

impl Folder {
    /// Runs rules that select `value`, over a graph that is a star, so that every row is in the output.
    pub fn select(&self, value: &str, rest: &str) -> Run {
        let sql = format!("SELECT id AS src, 0 AS dst, {value} AS v FROM edges {rest}");
        self.run_rules(&sql, "--bipartite --output-rows out/rows.parquet")
    }

    /// The `value` of each row, in the order of their ids.
    #[track_caller]
    pub fn values(&self, value: &str, rest: &str) -> Vec<String> {
        self.select(value, rest).ok();
        self.rows("out/rows.parquet", "v")
    }
}
