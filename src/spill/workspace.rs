//! Where work files go, and what reads them.

use std::sync::{Arc, Mutex};

use arrow::array::RecordBatch;
use datafusion::datasource::provider_as_source;
use datafusion::logical_expr::{LogicalPlan, LogicalPlanBuilder};
use parquet::arrow::ArrowWriter;
use parquet::file::properties::{EnabledStatistics, WriterProperties};

use super::stored_rows::{ENDS, WEIGHT};
use crate::engine::Engine;
use crate::error::Result;
use crate::poison::IgnorePoison;
use crate::source::{Listed, ParquetFile, PartitionKeys, Table};
use crate::storage::{Location, Scratch, Storage, StoredFile};

/// A reader holds a whole row group, and here memory is short.
const ROW_GROUP_ROWS: usize = 1 << 18;
/// Too many of their values differ for a dictionary to pay.
const PLAIN_COLUMNS: [&str; 4] = [ENDS[0], ENDS[1], WEIGHT, "id"];

pub struct Workspace<'a> {
    pub engine: &'a Engine,
    storage: &'a Storage,
    scratch: Scratch,
}

impl<'a> Workspace<'a> {
    pub fn new(engine: &'a Engine, storage: &'a Storage, scratch: &Location) -> Self {
        Self {
            engine,
            storage,
            scratch: Scratch::new(storage, scratch),
        }
    }

    /// Work files are read once or a few times, so they are written for speed and not for size.
    pub(super) fn write(&self, batches: &[RecordBatch]) -> Result<StoredFile> {
        let mut properties = WriterProperties::builder()
            .set_statistics_enabled(EnabledStatistics::None)
            .set_max_row_group_row_count(Some(ROW_GROUP_ROWS));
        for column in PLAIN_COLUMNS {
            properties = properties.set_column_dictionary_enabled(column.into(), false);
        }
        let mut writer =
            ArrowWriter::try_new(Vec::new(), batches[0].schema(), Some(properties.build()))?;
        for batch in batches {
            writer.write(batch)?;
        }
        self.scratch.put(writer.into_inner()?)
    }

    pub(super) fn release(&self, files: &[StoredFile]) {
        self.scratch.release(files);
    }

    /// A plan that reads the files.
    pub(super) fn scan(&self, files: &[StoredFile]) -> Result<LogicalPlan> {
        // Two tables of one plan must differ in name.
        let mut name = String::from("work");
        if let Some(first) = files.first() {
            self.engine.connect(self.storage, &first.location);
            name += &first
                .location
                .names()
                .pop()
                .unwrap_or_default()
                .replace('.', "_");
        }
        let listed: Vec<Listed> = files
            .iter()
            .map(|file| Listed::new(file.clone(), usize::MAX))
            .collect();
        let files = ParquetFile::open_all(self.storage, &listed)?;
        let table = Table::new(files, &PartitionKeys::default(), self.engine.zone());
        Ok(LogicalPlanBuilder::scan(name, provider_as_source(Arc::new(table)), None)?.build()?)
    }

    /// Runs a plan. Its batches are read on several threads, and what is read is added on one at a time.
    pub(super) fn add_up<T>(
        &self,
        plan: &LogicalPlan,
        read: impl Fn(&RecordBatch) -> Result<T> + Sync,
        add: impl FnMut(T) + Send,
    ) -> Result<()> {
        let add = Mutex::new(add);
        self.engine
            .consume(&self.engine.optimize(plan)?, |batches| {
                for batch in batches {
                    let part = read(&batch?)?;
                    let mut add = add.lock().ignore_poison();
                    add(part);
                }
                Ok(())
            })
    }
}

/// Collects batches, and hands them to `flush` whenever they take `bytes`. It never hands over none.
pub fn buffered(
    batches: impl Iterator<Item = Result<RecordBatch>>,
    bytes: usize,
    flush: impl Fn(Vec<RecordBatch>) -> Result<()>,
) -> Result<()> {
    let mut buffer = Vec::new();
    let mut held = 0;
    for batch in batches {
        let batch = batch?;
        for column in batch.columns() {
            held += column.to_data().get_slice_memory_size().unwrap_or(0);
        }
        buffer.push(batch);
        if held >= bytes {
            flush(std::mem::take(&mut buffer))?;
            held = 0;
        }
    }
    if buffer.is_empty() {
        Ok(())
    } else {
        flush(buffer)
    }
}
