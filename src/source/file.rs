//! One version of one Parquet file: its footer, and a reader that refuses any other version.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use arrow::datatypes::{Schema, TimeUnit};
use bytes::Bytes;
use datafusion::datasource::physical_plan::parquet::Int96Coercer;
use futures::future::BoxFuture;
use futures::{FutureExt, StreamExt, TryStreamExt};
use parquet::arrow::ParquetRecordBatchStreamBuilder;
use parquet::arrow::arrow_reader::ArrowReaderOptions;
use parquet::arrow::async_reader::AsyncFileReader;
use parquet::basic::{LogicalType, Type};
use parquet::errors::ParquetError;
use parquet::file::metadata::{ColumnChunkMetaData, ParquetMetaData, ParquetMetaDataReader};
use parquet::file::statistics::Statistics;

use super::Listed;
use crate::error::{Error, Result, invalid};
use crate::storage::{Location, Storage};

/// Enough for most footers, and for all of a small file.
const TAIL_BYTES: u64 = 64 << 10;
/// How many small remote files are kept whole, which saves a request for each.
const MAX_KEPT: usize = 1024;

pub struct ParquetFile {
    pub listed: Listed,
    pub schema: Schema,
    metadata: Arc<ParquetMetaData>,
    storage: Storage,
    content: Option<Bytes>,
    /// The bytes read from it so far.
    pub progress: AtomicU64,
}

fn damaged(location: &Location, cause: impl std::fmt::Display) -> Error {
    invalid!(
        "{location} is not a whole Parquet file ({cause}). Write it again, or leave it out with a glob such as *.parquet"
    )
}

impl ParquetFile {
    /// Reads the footers, many at a time.
    pub fn open_all(storage: &Storage, files: &[Listed]) -> Result<Vec<Arc<Self>>> {
        let footers = files.iter().enumerate().map(|(number, listed)| Self::open(storage, listed, number < MAX_KEPT));
        futures::executor::block_on(futures::stream::iter(footers).buffered(64).map_ok(Arc::new).try_collect())
    }

    async fn open(storage: &Storage, listed: &Listed, may_keep: bool) -> Result<Self> {
        let (file, location) = (&listed.file, &listed.file.location);
        let tail = async |bytes: u64| {
            Ok::<_, Error>(
                storage
                    .read(file, std::iter::once(file.size.saturating_sub(bytes)..file.size).collect())
                    .await?
                    .remove(0),
            )
        };
        let (mut reader, mut bytes) = (ParquetMetaDataReader::new(), tail(TAIL_BYTES).await?);
        let mut parsed = reader.try_parse_sized(&bytes, file.size);
        if let Err(ParquetError::NeedMoreData(needed)) = parsed {
            bytes = tail(needed as u64).await?;
            parsed = reader.try_parse_sized(&bytes, file.size);
        }
        let metadata = parsed.and_then(|()| reader.finish()).map_err(|error| damaged(location, error))?;
        let (columns, properties) =
            (metadata.file_metadata().schema_descr(), metadata.file_metadata().key_value_metadata());
        let schema =
            parquet::arrow::parquet_to_arrow_schema(columns, properties).map_err(|error| damaged(location, error))?;
        let instants =
            Int96Coercer::new(columns, &schema, &TimeUnit::Microsecond).with_timezone(Some("UTC".into())).coerce();
        Ok(Self {
            listed: listed.clone(),
            schema: instants.unwrap_or(schema),
            content: (may_keep && location.bucket().is_some() && file.size <= TAIL_BYTES).then_some(bytes),
            metadata: Arc::new(metadata),
            storage: storage.clone(),
            progress: AtomicU64::new(0),
        })
    }

    pub fn location(&self) -> &Location {
        &self.listed.file.location
    }

    pub fn rows(&self) -> u64 {
        self.metadata.file_metadata().num_rows() as u64
    }

    fn chunks(&self, column: &str) -> impl Iterator<Item = &ColumnChunkMetaData> {
        let chunks = self.metadata.row_groups().iter().flat_map(|group| group.columns());
        chunks.filter(move |chunk| chunk.column_path().parts().first().is_some_and(|name| name == column))
    }

    /// The stored size of a column in each row group.
    pub fn column_bytes(&self, column: &str) -> impl Iterator<Item = u64> {
        self.chunks(column).map(|chunk| chunk.compressed_size() as u64)
    }

    pub fn is_uuid(&self, column: &str) -> bool {
        self.chunks(column).any(|chunk| chunk.column_descr().logical_type_ref() == Some(&LogicalType::Uuid))
    }

    /// Statistics leave out NaN and misorder INT96, so skipping rows by them would depend on the layout.
    pub fn has_sound_statistics(&self, column: &str) -> bool {
        self.chunks(column).all(|chunk| {
            ![Type::FLOAT, Type::DOUBLE, Type::INT96].contains(&chunk.column_type())
                && chunk.column_descr().logical_type_ref() != Some(&LogicalType::Float16)
        })
    }

    /// Whether statistics show that every value of a 64-bit integer column is exact as a float.
    pub fn is_exact_as_float(&self, column: &str, is_signed: bool) -> bool {
        let exact = if is_signed { -(1 << 53) } else { 0 }..=1 << 53;
        self.chunks(column).all(|chunk| match chunk.statistics() {
            Some(Statistics::Int64(range)) if range.null_count_opt() == Some(chunk.num_values() as u64) => true,
            Some(Statistics::Int64(range)) => {
                [range.min_opt(), range.max_opt()].iter().all(|end| end.is_some_and(|end| exact.contains(end)))
            }
            _ => chunk.num_values() == 0,
        })
    }

    /// Whether statistics show a timestamp that would overflow as nanoseconds.
    pub fn exceeds_nanoseconds(&self, column: &str, unit: TimeUnit) -> bool {
        // Parquet has no seconds, so writers store those as milliseconds.
        let factor: i64 = [1_000_000, 1_000_000, 1_000, 1][unit as usize];
        self.chunks(column).any(|chunk| match chunk.statistics() {
            Some(Statistics::Int64(range)) => {
                range.min_opt().into_iter().chain(range.max_opt()).any(|end| end.checked_mul(factor).is_none())
            }
            _ => false,
        })
    }

    /// Decodes the whole file, to find out whether it was the cause of an error that names no file.
    pub fn check(self: &Arc<Self>) -> Result<()> {
        let decode = async || {
            ParquetRecordBatchStreamBuilder::new(Reader(self.clone()))
                .await?
                .build()?
                .try_for_each(async |_| Ok(()))
                .await
        };
        match futures::executor::block_on(std::panic::AssertUnwindSafe(decode()).catch_unwind()) {
            Ok(Ok(())) => Ok(()),
            Ok(Err(error)) => Err(Error::within(&error).cloned().unwrap_or_else(|| damaged(self.location(), error))),
            Err(_) => Err(damaged(self.location(), "a page cannot be decoded")),
        }
    }
}

pub struct Reader(pub Arc<ParquetFile>);

impl AsyncFileReader for Reader {
    fn get_bytes(&mut self, range: Range<u64>) -> BoxFuture<'_, parquet::errors::Result<Bytes>> {
        async move { Ok(self.get_byte_ranges(Vec::from([range])).await?.remove(0)) }.boxed()
    }

    fn get_byte_ranges(&mut self, ranges: Vec<Range<u64>>) -> BoxFuture<'_, parquet::errors::Result<Vec<Bytes>>> {
        let file = &self.0;
        let read = async move {
            let kept = |range: &Range<u64>| {
                let content = file.content.as_ref()?;
                content.get(range.start as usize..range.end as usize).map(|part| content.slice_ref(part))
            };
            let parts: Vec<Bytes> = match ranges.iter().map(kept).collect() {
                Some(parts) => parts,
                None => file
                    .storage
                    .read(&file.listed.file, ranges)
                    .await
                    .map_err(|error| ParquetError::External(error.into()))?,
            };
            file.progress.fetch_add(parts.iter().map(|part| part.len() as u64).sum(), Relaxed);
            Ok(parts)
        };
        read.boxed()
    }

    fn get_metadata<'a>(
        &'a mut self,
        _: Option<&'a ArrowReaderOptions>,
    ) -> BoxFuture<'a, parquet::errors::Result<Arc<ParquetMetaData>>> {
        futures::future::ok(self.0.metadata.clone()).boxed()
    }
}
