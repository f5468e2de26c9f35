//! Whether a file has any value in a column. Where it has none, its writer could only guess the type.

use std::sync::Arc;

use bytes::Bytes;
use parquet::column::reader::{ColumnReader, ColumnReaderImpl, get_column_reader};
use parquet::data_type::DataType;
use parquet::file::metadata::ColumnChunkMetaData;
use parquet::file::serialized_reader::SerializedPageReader;

use super::file::ParquetFile;
use super::footer::without_panic;
use crate::error::{Result, invalid};

/// Enough to make the cost of a call small. A column with values is nearly always found out in the first call.
const ROWS_AT_ONCE: usize = 4096;

/// Whether a Parquet column holds no value. Its pages are read only where the statistics do not tell.
pub fn is_leaf_all_null(file: &ParquetFile, leaf: usize) -> Result<bool> {
    if file
        .leaf_chunks(leaf)
        .any(|chunk| has_values(chunk) == Some(true))
    {
        return Ok(false);
    }
    for chunk in file.leaf_chunks(leaf) {
        if has_values(chunk).is_none()
            && reaches_level(file, chunk, chunk.column_descr().max_def_level())?
        {
            return Ok(false);
        }
    }
    Ok(true)
}

/// Whether the statistics alone show that some part of a column holds no value.
pub fn shows_all_null_part(file: &ParquetFile, column: usize) -> bool {
    file.leaves(column).into_iter().any(|leaf| {
        file.leaf_chunks(leaf)
            .all(|chunk| has_values(chunk) == Some(false))
    })
}

/// Whether a nested column is NULL in every row, as against holding empty lists, or structs of NULLs.
pub fn is_nested_column_all_null(file: &ParquetFile, column: usize) -> Result<bool> {
    let is_optional = file.metadata.file_metadata().schema().get_fields()[column].is_optional();
    let Some(&leaf) = file.leaves(column).first() else {
        return Ok(true);
    };
    for chunk in file.leaf_chunks(leaf) {
        // The first definition level says that the column itself is not NULL.
        if !is_optional || reaches_level(file, chunk, 1)? {
            return Ok(false);
        }
    }
    Ok(true)
}

/// `None` if the footer does not tell.
fn has_values(chunk: &ColumnChunkMetaData) -> Option<bool> {
    let levels = chunk.column_descr().max_def_level();
    if levels == 0 {
        return Some(true);
    }
    let statistics = chunk.statistics()?;
    match statistics.null_count_opt() {
        Some(nulls) if nulls == chunk.num_values() as u64 => Some(false),
        _ if statistics.min_bytes_opt().is_some() => Some(true),
        Some(_) if levels == 1 => Some(true),
        // Writers differ on whether a NULL parent or an empty list counts as a NULL of the leaf.
        _ => None,
    }
}

/// Whether some entry of the chunk has at least this definition level.
fn reaches_level(file: &ParquetFile, chunk: &ColumnChunkMetaData, level: i16) -> Result<bool> {
    let damaged = |error| {
        invalid!(
            "column {} of {} is damaged ({error}). Write it again",
            chunk.column_path().string(),
            file.location()
        )
    };
    let (start, length) = chunk.byte_range();
    let range = start..start + length;
    let pages = futures::executor::block_on(file.read(vec![range]))?.remove(0);
    without_panic(|| search_pages(pages, chunk, level)).map_err(damaged)
}

fn search_pages(
    pages: Bytes,
    chunk: &ColumnChunkMetaData,
    level: i16,
) -> parquet::errors::Result<bool> {
    // `pages` holds the chunk alone, so it starts at offset 0.
    let moved = chunk
        .clone()
        .into_builder()
        .set_dictionary_page_offset(None)
        .set_data_page_offset(0)
        .build()?;
    let pages =
        SerializedPageReader::new(Arc::new(pages), &moved, chunk.num_values() as usize, None)?;
    match get_column_reader(chunk.column_descr_ptr(), Box::new(pages)) {
        ColumnReader::BoolColumnReader(reader) => search_levels(reader, level),
        ColumnReader::Int32ColumnReader(reader) => search_levels(reader, level),
        ColumnReader::Int64ColumnReader(reader) => search_levels(reader, level),
        ColumnReader::Int96ColumnReader(reader) => search_levels(reader, level),
        ColumnReader::FloatColumnReader(reader) => search_levels(reader, level),
        ColumnReader::DoubleColumnReader(reader) => search_levels(reader, level),
        ColumnReader::ByteArrayColumnReader(reader) => search_levels(reader, level),
        ColumnReader::FixedLenByteArrayColumnReader(reader) => search_levels(reader, level),
    }
}

fn search_levels<T: DataType>(
    mut reader: ColumnReaderImpl<T>,
    level: i16,
) -> parquet::errors::Result<bool> {
    loop {
        let mut definitions = Vec::new();
        reader.read_records(
            ROWS_AT_ONCE,
            Some(&mut definitions),
            Some(&mut Vec::new()),
            &mut Vec::new(),
        )?;
        if definitions.is_empty() {
            return Ok(false);
        }
        if definitions.iter().any(|&own| own >= level) {
            return Ok(true);
        }
    }
}
