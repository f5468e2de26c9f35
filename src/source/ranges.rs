//! Names the row groups to read by ranges of bytes, which a plan can hand to a cluster too.
//!
//! A thread that has finished a range takes the next one that is waiting. So a large file is cut into several, or one
//! thread would still be reading the last file while the others have nothing to do.

use std::ops::Range;

use parquet::file::metadata::RowGroupMetaData;

use super::file::ParquetFile;

/// A range takes no further row group once it has this many bytes. Reading those takes far longer than starting a range.
const BYTES_PER_RANGE: i64 = 16 << 20;

/// The ranges in which the row groups to read start, or `None` for the whole file. `is_read` is given a group's number.
pub fn ranges_to_read(
    file: &ParquetFile,
    is_read: impl Fn(usize) -> bool,
) -> Option<Vec<Range<i64>>> {
    let size = file.stored.size as i64;
    let mut starts = Vec::new();
    let mut wanted = Vec::new();
    for (number, group) in file.metadata.row_groups().iter().enumerate() {
        if group.num_rows() > 0 {
            starts.push(start(group)?);
            wanted.push(is_read(number));
        }
    }
    starts.push(size);
    if !starts.is_sorted_by(|a, b| a < b) {
        return None;
    }
    // The ranges of a file that is read whole then cover every offset, even one that another reader sees differently.
    starts[0] = 0;

    let mut ranges: Vec<Range<i64>> = Vec::new();
    for (&[start, end], _) in (starts.array_windows().zip(wanted)).filter(|&(_, wanted)| wanted) {
        match ranges.last_mut() {
            Some(last) if last.end == start && last.end - last.start < BYTES_PER_RANGE => {
                last.end = end
            }
            _ => ranges.push(start..end),
        }
    }
    let is_whole = ranges.first() == Some(&(0..size));
    (!is_whole).then_some(ranges)
}

/// The offset by which DataFusion assigns a row group to a range.
fn start(group: &RowGroupMetaData) -> Option<i64> {
    let first = group.columns().first()?;
    Some(
        first
            .dictionary_page_offset()
            .unwrap_or(first.data_page_offset()),
    )
}
