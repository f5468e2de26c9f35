//! The plan that reads a table's files.
//!
//! It is made of DataFusion's own nodes alone, so a stock Ballista cluster can run it too. A cluster opens the
//! files without our readers and conversions, and [`Scan::check_for_cluster`] refuses the files that need them.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use arrow::datatypes::Schema;
use datafusion::common::config::TableParquetOptions;
use datafusion::common::{DataFusionError, ScalarValue};
use datafusion::datasource::listing::PartitionedFile;
use datafusion::datasource::physical_plan::parquet::ParquetRowSelection;
use datafusion::datasource::physical_plan::{
    FileGroup, FileScanConfigBuilder, ParquetFileReaderFactory, ParquetSource,
};
use datafusion::datasource::{source::DataSourceExec, table_schema::TableSchema};
use datafusion::execution::object_store::ObjectStoreUrl;
use datafusion::logical_expr::Expr;
use datafusion::physical_plan::metrics::ExecutionPlanMetricsSet;
use datafusion::physical_plan::{
    ExecutionPlan, empty::EmptyExec, expressions, projection::ProjectionExec, union::UnionExec,
};
use parquet::arrow::async_reader::AsyncFileReader;

use super::columns::{Column, Origin};
use super::conversion::{Conversions, is_plain_cast};
use super::file::{ParquetFile, Reader};
use super::partitions;
use super::ranges::ranges_to_read;
use super::skipping::Skipping;
use crate::error::{Result, invalid};

type Planned<T> = datafusion::error::Result<T>;

/// One reading of the `wanted` columns of a table.
pub struct Scan<'a> {
    pub files: &'a [Arc<ParquetFile>],
    pub columns: &'a [Column],
    pub schema: &'a Schema,
    pub wanted: &'a [usize],
}

/// Where the scan of a file finds a column.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Layout {
    Folder,
    /// Under this name in the file. If the file has no such column, the scan fills in NULL.
    Named(String),
}

impl Scan<'_> {
    pub fn plan(&self, filters: &[Expr], partitions: usize) -> Planned<Arc<dyn ExecutionPlan>> {
        let mut alike: BTreeMap<(Option<&str>, Vec<Layout>), Vec<usize>> = BTreeMap::new();
        for (number, file) in self.files.iter().enumerate() {
            if file.rows() > 0 {
                let layouts = self
                    .wanted
                    .iter()
                    .map(|&column| self.layout(number, column))
                    .collect();
                alike
                    .entry((file.stored.location.bucket(), layouts))
                    .or_default()
                    .push(number);
            }
        }
        let skipping = Skipping::new(filters, self.schema);
        let mut scans = Vec::new();
        for ((bucket, layouts), numbers) in &alike {
            let mut parts = Parts::default();
            for &number in numbers {
                self.add_file(number, &skipping, &mut parts)?;
            }
            if !parts.parts.is_empty() {
                scans.push(self.plan_alike(parts, *bucket, layouts, partitions)?);
            }
        }
        if scans.is_empty() {
            return Ok(Arc::new(EmptyExec::new(
                self.schema.project(self.wanted)?.into(),
            )));
        }
        UnionExec::try_new(scans)
    }

    pub fn check_for_cluster(&self) -> Result<()> {
        for (number, file) in self
            .files
            .iter()
            .enumerate()
            .filter(|(_, file)| file.rows() > 0)
        {
            let location = file.location();
            if let Some(fault) = &file.fault {
                return Err(invalid!(
                    "a cluster cannot read the footer of {location} ({fault}). Write the file again, or run it on \
                     one machine"
                ));
            }
            if file.live_rows.is_some() {
                return Err(invalid!(
                    "a cluster cannot honor the deletion vector of {location}. Purge the deleted rows from the Delta \
                     Lake table, or run it on one machine"
                ));
            }
            if let Some(column) = self.converted_column(number) {
                return Err(invalid!(
                    "a cluster cannot read column {} of {location} as {}. Leave the column out, or run it on one \
                     machine",
                    column.name,
                    column.data_type,
                ));
            }
        }
        Ok(())
    }

    fn layout(&self, number: usize, column: usize) -> Layout {
        let column = &self.columns[column];
        match column.origins[number] {
            Origin::Stored(index) => Layout::Named(self.files[number].field(index).name().clone()),
            Origin::Missing => Layout::Named(column.name.clone()),
            // No writer starts a name with this character, so the scan does not meet the type that was guessed.
            Origin::AllNull => Layout::Named(format!("\0{}", column.name)),
            Origin::Folder(_) => Layout::Folder,
        }
    }

    /// The index in file `number` of a column that is read from it.
    fn stored_index(&self, number: usize, column: usize) -> Option<usize> {
        match self.columns[column].origins[number] {
            Origin::Stored(index) => Some(index),
            _ => None,
        }
    }

    /// A wanted column that needs one of our own conversions in file `number`.
    fn converted_column(&self, number: usize) -> Option<&Column> {
        let file = &self.files[number];
        for &wanted in self.wanted {
            let column = &self.columns[wanted];
            if let Some(index) = self.stored_index(number, wanted)
                && (file.columns.intervals.contains(&index)
                    || !is_plain_cast(file.field(index).data_type(), &column.data_type))
            {
                return Some(column);
            }
        }
        None
    }

    fn add_file(&self, number: usize, skipping: &Skipping, parts: &mut Parts) -> Planned<()> {
        let file = &self.files[number];
        let mut part = PartitionedFile::new("", file.stored.size);
        part.object_meta.location = (file.stored.location)
            .object_path()
            .map_err(|error| DataFusionError::External(error.into()))?;
        for column in self.wanted.iter().map(|&column| &self.columns[column]) {
            if let Origin::Folder(value) = &column.origins[number] {
                let value = partitions::parse([value.as_deref()], &column.data_type)?;
                part.partition_values
                    .push(ScalarValue::try_from_array(&value, 0)?);
            }
        }

        let mut reader = Reader {
            file: file.clone(),
            metadata: file.metadata.clone(),
        };
        if let Some(rows) = &file.live_rows {
            part = part.with_extension(ParquetRowSelection::new(rows.clone()));
        }
        if !file.columns.is_default {
            part.arrow_schema = Some(file.schema().clone());
        }
        if self.converted_column(number).is_some() {
            parts.has_conversions = true;
            if !file.columns.intervals.is_empty() {
                let (metadata, schema) = file.columns.with_intervals_as_bytes(&file.metadata)?;
                reader.metadata = metadata.into();
                part.arrow_schema = Some(schema);
            }
        }
        parts
            .readers
            .0
            .insert(part.object_meta.location.clone(), reader);

        let is_read = skipping.groups_to_read(file, |column| self.stored_index(number, column));
        match ranges_to_read(file, is_read) {
            None => parts.parts.push(part),
            Some(ranges) => {
                for range in ranges {
                    parts
                        .parts
                        .push(part.clone().with_range(range.start, range.end));
                }
            }
        }
        Ok(())
    }

    /// One scan for the files of a bucket that hold the wanted columns in the same way.
    fn plan_alike(
        &self,
        parts: Parts,
        bucket: Option<&str>,
        layouts: &[Layout],
        partitions: usize,
    ) -> Planned<Arc<dyn ExecutionPlan>> {
        let mut in_files = Vec::new();
        let mut in_folders = Vec::new();
        let mut renames = Vec::new();
        for (&column, layout) in self.wanted.iter().zip(layouts) {
            let field = self.schema.field(column);
            match layout {
                Layout::Folder => {
                    in_folders.push(Arc::new(field.clone()));
                    renames.push((field.name(), field.name()));
                }
                Layout::Named(name) => {
                    in_files.push(field.clone().with_name(name));
                    renames.push((name, field.name()));
                }
            }
        }

        let schema = TableSchema::builder(Schema::new(in_files).into())
            .with_table_partition_cols(in_folders)
            .build();
        let source = ParquetSource::new(schema)
            .with_table_parquet_options(options())
            .with_parquet_file_reader_factory(Arc::new(parts.readers));
        let store = match bucket {
            Some(bucket) => ObjectStoreUrl::parse(format!("s3://{bucket}"))?,
            None => ObjectStoreUrl::local_filesystem(),
        };
        let groups = FileGroup::new(parts.parts).split_files(partitions);
        let mut config =
            FileScanConfigBuilder::new(store, Arc::new(source)).with_file_groups(groups);
        if parts.has_conversions {
            config = config.with_expr_adapter(Some(Arc::new(Conversions)));
        }
        let scan = DataSourceExec::from_data_source(config.build());

        let mut projection = Vec::new();
        for (scanned, name) in renames {
            projection.push((expressions::col(scanned, &scan.schema())?, name.clone()));
        }
        Ok(Arc::new(ProjectionExec::try_new(projection, scan)?))
    }
}

fn options() -> TableParquetOptions {
    let mut options = TableParquetOptions::default();
    options.global.coerce_int96 = Some("us".into());
    options.global.coerce_int96_tz = Some("UTC".into());
    // DataFusion must skip nothing itself: see `skipping`. It has no statistics of whole files to go by either.
    options.global.pruning = false;
    options.global.enable_page_index = false;
    options.global.bloom_filter_on_read = false;
    options
}

/// The files, or ranges of files, that one scan reads.
#[derive(Default)]
struct Parts {
    parts: Vec<PartitionedFile>,
    readers: Readers,
    has_conversions: bool,
}

#[derive(Default)]
struct Readers(HashMap<object_store::path::Path, Reader>);

impl std::fmt::Debug for Readers {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str("Readers")
    }
}

impl ParquetFileReaderFactory for Readers {
    fn create_reader(
        &self,
        _: usize,
        part: PartitionedFile,
        _: Option<usize>,
        _: &ExecutionPlanMetricsSet,
    ) -> Planned<Box<dyn AsyncFileReader + Send>> {
        let path = &part.object_meta.location;
        let reader = self
            .0
            .get(path)
            .ok_or_else(|| DataFusionError::Internal(format!("{path} was not listed")))?;
        Ok(Box::new(reader.clone()))
    }
}
