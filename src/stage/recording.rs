//! The rules' rows, kept in work files, so that several graphs can be built from one reading of the input.

use std::sync::{Arc, Mutex};

use arrow::array::{ArrayRef, AsArray, RecordBatch};
use arrow::datatypes::{DataType, SchemaRef};
use datafusion::execution::SendableRecordBatchStream;

use super::batch_files::{AfterReading, BatchFiles};
use crate::engine::Engine;
use crate::error::Result;
use crate::poison::IgnorePoison;
use crate::rules::ColoredRows;
use crate::work_files::Piece;

/// Each thread holds a file's batches while it writes or reads them. That fits in the program's own share of the limit.
const BYTES_PER_FILE: usize = 2 << 20;

pub struct Recording {
    files: BatchFiles,
    pieces: Vec<Piece>,
    schema: SchemaRef,
}

impl Recording {
    /// Runs the plan of the `rows`.
    pub fn new(rows: &ColoredRows, files: BatchFiles, engine: &Engine) -> Result<Self> {
        let pieces = Mutex::new(Vec::new());
        let store = |waiting: Vec<RecordBatch>| {
            if !waiting.is_empty() {
                let piece = files.store(&waiting)?;
                pieces.lock().ignore_poison().push(piece);
            }
            Ok(())
        };
        engine.consume(&rows.optimized, |batches| {
            let mut waiting = Vec::new();
            let mut bytes = 0;
            for batch in batches {
                let batch = compact(&batch?)?;
                bytes += batch.get_array_memory_size();
                waiting.push(batch);
                if bytes >= BYTES_PER_FILE {
                    store(std::mem::take(&mut waiting))?;
                    bytes = 0;
                }
            }
            store(waiting)
        })?;
        Ok(Self {
            files,
            pieces: pieces.into_inner().ignore_poison(),
            schema: Arc::new(rows.schema().clone()),
        })
    }

    /// All rows, in this many streams.
    pub fn replay(&self, streams: usize) -> Vec<SendableRecordBatchStream> {
        let stream = |first: usize| {
            let own = self.pieces.iter().skip(first).step_by(streams).cloned();
            self.files
                .stream(own.collect(), &self.schema, AfterReading::Keep)
        };
        (0..streams).map(stream).collect()
    }
}

/// A view of text keeps a whole page of its Parquet file, which would be written again with every batch.
fn compact(batch: &RecordBatch) -> Result<RecordBatch> {
    let own_bytes = |column: &ArrayRef| -> ArrayRef {
        match column.data_type() {
            DataType::Utf8View => Arc::new(column.as_string_view().gc()),
            DataType::BinaryView => Arc::new(column.as_binary_view().gc()),
            _ => column.clone(),
        }
    };
    let columns = batch.columns().iter().map(own_bytes).collect();
    Ok(RecordBatch::try_new(batch.schema(), columns)?)
}
