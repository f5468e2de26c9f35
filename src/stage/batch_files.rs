//! Batches in local work files, in Arrow's stream format.

use std::sync::Arc;

use arrow::array::RecordBatch;
use arrow::datatypes::SchemaRef;
use arrow::ipc::reader::StreamReader;
use arrow::ipc::writer::StreamWriter;
use datafusion::error::DataFusionError;
use datafusion::execution::SendableRecordBatchStream;
use datafusion::physical_plan::stream::RecordBatchStreamAdapter;

use crate::error::Result;
use crate::job::Job;
use crate::storage::{Location, Scratch, Storage};
use crate::work_files::{Piece, WorkFiles};

#[derive(Clone)]
pub struct BatchFiles(Arc<dyn WorkFiles>);

/// What becomes of a file once it has been read.
#[derive(Clone, Copy, PartialEq)]
pub enum AfterReading {
    Keep,
    Release,
}

impl BatchFiles {
    pub fn new(storage: &Storage, job: &Job) -> Self {
        Self(Arc::new(Scratch::new(
            storage,
            &Location::Local(job.local_scratch()),
        )))
    }

    /// Writes one file. There must be at least one batch.
    pub fn store(&self, batches: &[RecordBatch]) -> Result<Piece> {
        let mut writer = StreamWriter::try_new(Vec::new(), batches[0].schema_ref())?;
        for batch in batches {
            writer.write(batch)?;
        }
        self.0.store_alone(&writer.into_inner()?)
    }

    /// The batches of the `pieces`, in order. It holds one piece in memory at a time.
    pub fn stream(
        &self,
        pieces: Vec<Piece>,
        schema: &SchemaRef,
        after_reading: AfterReading,
    ) -> SendableRecordBatchStream {
        let files = self.clone();
        let batches =
            pieces
                .into_iter()
                .flat_map(move |piece| match files.read(&piece, after_reading) {
                    Ok(batches) => batches.into_iter().map(Ok).collect(),
                    Err(error) => vec![Err(DataFusionError::External(error.into()))],
                });
        Box::pin(RecordBatchStreamAdapter::new(
            schema.clone(),
            futures::stream::iter(batches),
        ))
    }

    fn read(&self, piece: &Piece, after_reading: AfterReading) -> Result<Vec<RecordBatch>> {
        let mut content = Vec::new();
        self.0.fetch(piece, &mut content)?;
        if after_reading == AfterReading::Release {
            self.0.release(piece.file);
        }
        let batches = StreamReader::try_new(&content[..], None)?;
        batches.map(|batch| Ok(batch?)).collect()
    }
}
