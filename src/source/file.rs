//! One version of one Parquet file: its footer, and a reader that refuses any other version.

use std::ops::Range;
use std::panic::AssertUnwindSafe;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use arrow::datatypes::{Field, SchemaRef};
use bytes::Bytes;
use futures::future::BoxFuture;
use futures::{FutureExt, StreamExt, TryFutureExt, TryStreamExt};
use parquet::arrow::arrow_reader::{ArrowReaderOptions, RowSelection, RowSelector};
use parquet::arrow::async_reader::AsyncFileReader;
use parquet::arrow::{ParquetRecordBatchStreamBuilder, ProjectionMask};
use parquet::basic::LogicalType;
use parquet::errors::ParquetError;
use parquet::file::FOOTER_SIZE;
use parquet::file::metadata::{ColumnChunkMetaData, FooterTail, ParquetMetaData};

use super::footer::Footer;
use super::listed::Listed;
use super::schema::FileSchema;
use crate::error::{Error, Result, invalid};
use crate::storage::{Location, Storage, StoredFile};

/// Enough for most footers, and for all of a small file.
const TAIL_BYTES: u64 = 64 << 10;
/// How many small remote files are kept whole, which saves a request for each.
const MAX_KEPT: usize = 1024;
/// Reading a footer from S3 is nearly all waiting.
const FOOTERS_AT_ONCE: usize = 64;

type Amend<'a> = &'a dyn Fn(&mut Footer) -> parquet::errors::Result<()>;

pub struct ParquetFile {
    pub listed: Listed,
    /// Where the bytes are: the listed file itself, or a part of the copy of a CSV file.
    pub(super) stored: StoredFile,
    /// The bytes read from it so far.
    pub progress: AtomicU64,
    pub(super) columns: FileSchema,
    pub(super) metadata: Arc<ParquetMetaData>,
    /// Why the footer in the file will not do, where `metadata` differs from it.
    pub(super) fault: Option<String>,
    /// Present if a table's log has deleted some of the rows.
    pub(super) live_rows: Option<RowSelection>,
    rows: u64,
    storage: Storage,
    content: Option<Bytes>,
}

fn damaged(location: &Location, cause: impl std::fmt::Display) -> Error {
    let name = location.name().to_lowercase();
    let is_sheet = [".csv", ".tsv", ".txt", ".xls"]
        .iter()
        .any(|ending| name.contains(ending));
    let hint = if is_sheet {
        ". A table is read as CSV only if all its files are plain text, and end in .csv or .tsv"
    } else {
        ""
    };
    invalid!(
        "{location} is not a whole Parquet file ({cause}). Write it again, or leave it out with a glob such as *.parquet{hint}"
    )
}

async fn read_tail(storage: &Storage, file: &StoredFile, bytes: u64) -> Result<Bytes> {
    let range = file.size.saturating_sub(bytes)..file.size;
    Ok(storage.read(file, vec![range]).await?.remove(0))
}

/// How many bytes the footer takes at the end of the file, with the length and the magic number that follow it.
fn footer_bytes(file: &StoredFile, tail: &[u8]) -> Result<usize> {
    let location = &file.location;
    let end = tail
        .last_chunk()
        .ok_or_else(|| damaged(location, "it is too short"))?;
    let end = FooterTail::try_new(end).map_err(|error| damaged(location, error))?;
    if end.is_encrypted_footer() {
        return Err(invalid!(
            "{location} uses Parquet's own encryption, which is not supported. Write it without"
        ));
    }
    let bytes = end.metadata_length() + FOOTER_SIZE;
    if bytes as u64 > file.size {
        return Err(damaged(location, "its footer is longer than the file"));
    }
    Ok(bytes)
}

impl ParquetFile {
    pub fn open_all(storage: &Storage, files: &[Listed]) -> Result<Vec<Arc<Self>>> {
        let opened = Self::open_each(storage, files, &|_| Ok(())).map_err(|(_, error)| error)?;
        Ok(opened.into_iter().map(Arc::new).collect())
    }

    /// The `parts` hold the rows of `original`, whose name and folders they go by.
    pub(super) fn open_copies(
        storage: &Storage,
        original: &Listed,
        parts: Vec<StoredFile>,
    ) -> Result<Vec<Arc<Self>>> {
        let parts: Vec<Listed> = parts.into_iter().map(|part| Listed::new(part, 0)).collect();
        let opened = Self::open_each(storage, &parts, &|_| Ok(())).map_err(|(_, error)| error)?;
        let stand_in = |part: Self| {
            Arc::new(Self {
                listed: original.clone(),
                content: None,
                ..part
            })
        };
        Ok(opened.into_iter().map(stand_in).collect())
    }

    /// The value under `key` in the metadata of each file. An error comes with its file.
    pub fn footer_values(
        storage: &Storage,
        files: &[&StoredFile],
        key: &str,
    ) -> std::result::Result<Vec<Option<String>>, (Location, Error)> {
        let mut values = Vec::new();
        // Only so many footers are held at once.
        for files in files.chunks(4 * FOOTERS_AT_ONCE) {
            let files: Vec<Listed> = files
                .iter()
                .map(|&file| Listed::new(file.clone(), 0))
                .collect();
            let opened = Self::open_each(storage, &files, &|_| Ok(()));
            for file in opened.map_err(|(file, error)| (file.location.clone(), error))? {
                let mut entries = file
                    .metadata
                    .file_metadata()
                    .key_value_metadata()
                    .into_iter()
                    .flatten();
                values.push(
                    entries
                        .find(|entry| entry.key == key)
                        .and_then(|entry| entry.value.clone()),
                );
            }
        }
        Ok(values)
    }

    /// The files that the user knows these by.
    pub fn as_listed(files: &[Arc<Self>]) -> Vec<&StoredFile> {
        let mut listed: Vec<&StoredFile> = files.iter().map(|file| &file.listed.file).collect();
        listed.dedup();
        listed
    }

    pub fn is_copy(&self) -> bool {
        self.stored != self.listed.file
    }

    /// Reads the footers, many at a time, and lets `amend` change each. An error comes with its file.
    pub(super) fn open_each<'a>(
        storage: &Storage,
        files: &'a [Listed],
        amend: Amend,
    ) -> std::result::Result<Vec<Self>, (&'a StoredFile, Error)> {
        let footers = files.iter().enumerate().map(|(number, listed)| {
            Self::open(storage, listed, amend, number < MAX_KEPT)
                .map_err(move |error| (&listed.file, error))
        });
        let opened = futures::stream::iter(footers).buffered(FOOTERS_AT_ONCE);
        futures::executor::block_on(opened.try_collect())
    }

    async fn open(
        storage: &Storage,
        listed: &Listed,
        amend: Amend<'_>,
        may_keep: bool,
    ) -> Result<Self> {
        let file = &listed.file;
        let mut tail = read_tail(storage, file, TAIL_BYTES).await?;
        let needed = footer_bytes(file, &tail)?;
        if needed > tail.len() {
            tail = read_tail(storage, file, needed as u64).await?;
        }
        let encoded = &tail[tail.len() - needed..tail.len() - FOOTER_SIZE];
        let mut footer =
            Footer::decode(encoded, file.size).map_err(|error| damaged(&file.location, error))?;
        amend(&mut footer).map_err(|error| damaged(&file.location, error))?;
        let columns =
            FileSchema::new(&mut footer).map_err(|error| damaged(&file.location, error))?;
        let is_kept = may_keep && file.location.bucket().is_some() && file.size <= TAIL_BYTES;
        Ok(Self {
            listed: listed.clone(),
            stored: file.clone(),
            progress: AtomicU64::new(0),
            columns,
            live_rows: None,
            rows: footer.metadata.file_metadata().num_rows() as u64,
            metadata: Arc::new(footer.metadata),
            fault: footer.fault,
            storage: storage.clone(),
            content: is_kept.then_some(tail),
        })
    }

    pub fn location(&self) -> &Location {
        &self.listed.file.location
    }

    /// Those that are not deleted.
    pub fn rows(&self) -> u64 {
        self.rows
    }

    /// `deleted` holds the numbers of rows, in order.
    pub(super) fn without_rows(mut self, deleted: &[u64]) -> Result<Self> {
        let Some(&last) = deleted.last() else {
            return Ok(self);
        };
        if last >= self.rows {
            return Err(invalid!(
                "the deletion vector of {} names a row that the file lacks. Repair the table",
                self.location()
            ));
        }
        let starts = std::iter::once(0).chain(deleted.iter().map(|&row| row + 1));
        let ends = deleted.iter().copied().chain([self.rows]);
        let ranges = starts
            .zip(ends)
            .map(|(start, end)| start as usize..end as usize);
        self.live_rows = Some(RowSelection::from_consecutive_ranges(
            ranges,
            self.rows as usize,
        ));
        self.rows -= deleted.len() as u64;
        Ok(self)
    }

    /// What it takes to know which rows are deleted: here, and in the plan's own copy.
    pub fn deletion_bytes(&self) -> u64 {
        let runs = self
            .live_rows
            .as_ref()
            .map_or(0, |rows| rows.iter().count());
        (2 * runs * size_of::<RowSelector>()) as u64
    }

    pub(super) fn schema(&self) -> &SchemaRef {
        &self.columns.schema
    }

    pub(super) fn field(&self, column: usize) -> &Field {
        self.columns.schema.field(column)
    }

    /// The Parquet columns that make up a column, in the order of its type's leaves.
    pub(super) fn leaves(&self, column: usize) -> Vec<usize> {
        let parquet = self.metadata.file_metadata().schema_descr();
        (0..parquet.num_columns())
            .filter(|&leaf| parquet.get_column_root_idx(leaf) == column)
            .collect()
    }

    /// A Parquet column's chunk in each row group that has rows.
    pub(super) fn leaf_chunks(&self, leaf: usize) -> impl Iterator<Item = &ColumnChunkMetaData> {
        let groups = self
            .metadata
            .row_groups()
            .iter()
            .filter(|group| group.num_rows() > 0);
        groups.map(move |group| group.column(leaf))
    }

    fn chunks(&self, column: &str) -> impl Iterator<Item = &ColumnChunkMetaData> {
        // By the schema, since a chunk keeps the name that its column was written under.
        let parquet = self.metadata.file_metadata().schema_descr();
        (0..parquet.num_columns())
            .filter(move |&leaf| parquet.get_column_root(leaf).name() == column)
            .flat_map(|leaf| self.leaf_chunks(leaf))
    }

    /// The stored size of a column in each row group.
    pub fn column_bytes(&self, column: &str) -> impl Iterator<Item = u64> {
        self.chunks(column)
            .map(|chunk| chunk.compressed_size().max(0) as u64)
    }

    pub fn is_uuid(&self, column: &str) -> bool {
        self.chunks(column)
            .any(|chunk| chunk.column_descr().logical_type_ref() == Some(&LogicalType::Uuid))
    }

    pub(super) async fn read(&self, ranges: Vec<Range<u64>>) -> Result<Vec<Bytes>> {
        let kept: Option<Vec<Bytes>> = ranges.iter().map(|range| self.kept(range)).collect();
        match kept {
            Some(parts) => Ok(parts),
            None => self.storage.read(&self.stored, ranges).await,
        }
    }

    fn kept(&self, range: &Range<u64>) -> Option<Bytes> {
        let content = self.content.as_ref()?;
        Some(content.slice_ref(content.get(range.start as usize..range.end as usize)?))
    }

    /// Decodes a whole column, to find out whether it was the cause of an error that names no file.
    pub(super) fn check(self: &Arc<Self>, column: usize) -> Result<()> {
        let cause =
            match futures::executor::block_on(AssertUnwindSafe(self.decode(column)).catch_unwind())
            {
                Ok(Ok(())) => return Ok(()),
                Ok(Err(error)) => match Error::within(&error) {
                    Some(ours) => return Err(ours.clone()),
                    None => error.to_string(),
                },
                Err(_) => "a page cannot be decoded".to_owned(),
            };
        Err(damaged(
            self.location(),
            format!("in column {}: {cause}", self.field(column).name()),
        ))
    }

    async fn decode(self: &Arc<Self>, column: usize) -> parquet::errors::Result<()> {
        let reader = Reader {
            file: self.clone(),
            metadata: self.metadata.clone(),
        };
        let options = ArrowReaderOptions::new().with_schema(self.schema().clone());
        let builder = ParquetRecordBatchStreamBuilder::new_with_options(reader, options).await?;
        let mask = ProjectionMask::roots(builder.parquet_schema(), [column]);
        builder
            .with_projection(mask)
            .build()?
            .try_for_each(async |_| Ok(()))
            .await
    }
}

/// Hands the Parquet library a file's bytes, and our `metadata` in place of the file's own footer.
#[derive(Clone)]
pub struct Reader {
    pub file: Arc<ParquetFile>,
    pub metadata: Arc<ParquetMetaData>,
}

impl AsyncFileReader for Reader {
    fn get_bytes(&mut self, range: Range<u64>) -> BoxFuture<'_, parquet::errors::Result<Bytes>> {
        async move { Ok(self.get_byte_ranges(vec![range]).await?.remove(0)) }.boxed()
    }

    fn get_byte_ranges(
        &mut self,
        ranges: Vec<Range<u64>>,
    ) -> BoxFuture<'_, parquet::errors::Result<Vec<Bytes>>> {
        let read = async move {
            let parts = self
                .file
                .read(ranges)
                .await
                .map_err(|error| ParquetError::External(error.into()))?;
            self.file
                .progress
                .fetch_add(parts.iter().map(|part| part.len() as u64).sum(), Relaxed);
            Ok(parts)
        };
        read.boxed()
    }

    fn get_metadata<'a>(
        &'a mut self,
        _: Option<&'a ArrowReaderOptions>,
    ) -> BoxFuture<'a, parquet::errors::Result<Arc<ParquetMetaData>>> {
        futures::future::ok(self.metadata.clone()).boxed()
    }
}
