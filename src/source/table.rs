//! A set of Parquet files as one SQL table.
//!
//! Its scan is made of DataFusion's own nodes alone, so a stock Ballista cluster can run it too.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use arrow::datatypes::{DataType, Field, Schema, SchemaRef};
use datafusion::catalog::{Session, TableProvider};
use datafusion::common::{DataFusionError, ScalarValue, config::TableParquetOptions};
use datafusion::datasource::listing::PartitionedFile;
use datafusion::datasource::physical_plan::{
    FileGroup, FileScanConfigBuilder, ParquetFileReaderFactory, ParquetSource,
};
use datafusion::datasource::{source::DataSourceExec, table_schema::TableSchema};
use datafusion::execution::object_store::ObjectStoreUrl;
use datafusion::logical_expr::{Expr, TableProviderFilterPushDown, TableType};
use datafusion::physical_plan::metrics::ExecutionPlanMetricsSet;
use datafusion::physical_plan::{
    ExecutionPlan, empty::EmptyExec, expressions, projection::ProjectionExec, union::UnionExec,
};
use parquet::arrow::async_reader::AsyncFileReader;

use super::columns::{Column, Origin, reconcile};
use super::file::Reader;
use super::{ParquetFile, PartitionKeys};
use crate::error::Error;

type Planned<T> = datafusion::error::Result<T>;

pub struct Table {
    pub files: Vec<Arc<ParquetFile>>,
    pub columns: Vec<Column>,
    schema: SchemaRef,
}

/// How a group of files holds a column: in a folder's name, or else under this name of its own.
type Layout = Option<String>;

impl Table {
    pub fn new(files: Vec<Arc<ParquetFile>>, keys: &PartitionKeys, zone: &Arc<str>) -> Self {
        let columns = reconcile(&files, keys, zone);
        Self { files, columns, schema: Schema::empty().into() }.renamed(str::to_owned)
    }

    pub fn renamed(mut self, spelling: impl Fn(&str) -> String) -> Self {
        let field = |column: &Column| Field::new(spelling(&column.name), column.data_type.clone(), true);
        self.schema = Schema::new(self.columns.iter().map(field).collect::<Vec<_>>()).into();
        self
    }

    /// Adds the columns that only `other` has, as NULL, and takes its type for any that is NULL throughout.
    pub fn with_columns_of(mut self, other: &Self) -> Self {
        for Column { name, data_type, .. } in &other.columns {
            match self.columns.iter_mut().find(|own| own.name.to_lowercase() == name.to_lowercase()) {
                Some(own) if own.data_type == DataType::Null => own.data_type = data_type.clone(),
                Some(_) => {}
                None => {
                    let origins = vec![Origin::Missing; self.files.len()];
                    self.columns.push(Column {
                        name: name.clone(),
                        data_type: data_type.clone(),
                        origins,
                        conflict: None,
                    });
                }
            }
        }
        self.renamed(str::to_owned)
    }

    /// A file with rows that lacks the column, and how many such files there are.
    pub fn lacking(&self, column: &Column) -> Option<(&ParquetFile, usize)> {
        let mut lacking = self
            .files
            .iter()
            .zip(&column.origins)
            .filter(|(file, origin)| **origin == Origin::Missing && file.rows() > 0);
        Some((lacking.next()?.0, 1 + lacking.count()))
    }

    /// One scan for files that hold the `wanted` columns in the same way.
    fn scan_alike(
        &self,
        files: &[usize],
        wanted: &[usize],
        layouts: &[Layout],
        options: &TableParquetOptions,
        partitions: usize,
    ) -> Planned<Arc<dyn ExecutionPlan>> {
        let field = |(&column, layout): (&usize, &Layout)| {
            let field = self.schema.field(column).clone();
            Arc::new(match layout {
                Some(name) => field.with_name(name),
                None => field,
            })
        };
        let columns = || wanted.iter().zip(layouts);
        let stored = Schema::new(columns().filter(|(_, layout)| layout.is_some()).map(field).collect::<Vec<_>>());
        let in_folders: Vec<_> = columns().filter(|(_, layout)| layout.is_none()).map(field).collect();

        let (mut readers, mut parts) = (HashMap::new(), Vec::new());
        for &number in files {
            let file = &self.files[number];
            let mut part = PartitionedFile::new("", file.listed.file.size);
            part.object_meta.location =
                file.location().object_path().map_err(|error| DataFusionError::External(error.into()))?;
            for Column { origins, data_type, .. } in wanted.iter().map(|&column| &self.columns[column]) {
                if let Origin::Folder(value) = &origins[number] {
                    part.partition_values.push(ScalarValue::Utf8(value.clone()).cast_to(data_type)?);
                }
            }
            readers.insert(part.object_meta.location.clone(), file.clone());
            parts.push(part);
        }
        let store = match self.files[files[0]].location().bucket() {
            Some(bucket) => ObjectStoreUrl::parse(format!("s3://{bucket}"))?,
            None => ObjectStoreUrl::local_filesystem(),
        };
        let source =
            ParquetSource::new(TableSchema::builder(stored.into()).with_table_partition_cols(in_folders).build())
                .with_table_parquet_options(options.clone())
                .with_parquet_file_reader_factory(Arc::new(Readers(readers)));
        let groups = FileGroup::new(parts).split_files(partitions);
        let scan = DataSourceExec::from_data_source(
            FileScanConfigBuilder::new(store, Arc::new(source)).with_file_groups(groups).build(),
        );
        let rename = |column: (&usize, &Layout)| {
            Ok((expressions::col(field(column).name(), &scan.schema())?, self.schema.field(*column.0).name().clone()))
        };
        let renames = columns().map(rename).collect::<Planned<Vec<_>>>()?;
        Ok(Arc::new(ProjectionExec::try_new(renames, scan)?))
    }
}

impl std::fmt::Debug for Table {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(f, "Table({} files)", self.files.len())
    }
}

#[async_trait::async_trait]
impl TableProvider for Table {
    fn schema(&self) -> SchemaRef {
        self.schema.clone()
    }

    fn table_type(&self) -> TableType {
        TableType::Base
    }

    fn supports_filters_pushdown(&self, filters: &[&Expr]) -> Planned<Vec<TableProviderFilterPushDown>> {
        Ok(vec![TableProviderFilterPushDown::Inexact; filters.len()])
    }

    async fn scan(
        &self,
        session: &dyn Session,
        projection: Option<&Vec<usize>>,
        filters: &[Expr],
        _: Option<usize>,
    ) -> Planned<Arc<dyn ExecutionPlan>> {
        let wanted = projection.cloned().unwrap_or_else(|| (0..self.columns.len()).collect());
        if let Some(conflict) = wanted.iter().find_map(|&column| self.columns[column].conflict.clone()) {
            return Err(DataFusionError::External(Error::Invalid(conflict).into()));
        }
        let mut options = TableParquetOptions::default();
        options.global.coerce_int96 = Some("us".into());
        options.global.coerce_int96_tz = Some("UTC".into());
        options.global.enable_page_index = false;
        options.global.bloom_filter_on_read = false;
        let filtered =
            filters.iter().flat_map(Expr::column_refs).filter_map(|column| self.schema.index_of(&column.name).ok());
        options.global.pruning = filtered.map(|column| &self.columns[column]).all(|column| {
            // Clocks go back, so the order of instants is not that of their local times.
            let is_local = matches!(&column.data_type, DataType::Timestamp(_, Some(zone)) if zone.contains('/'));
            let is_cast = is_local && filters.iter().any(|filter| filter.to_string().contains("CAST("));
            !is_cast && column.stored(&self.files).all(|(file, name, _)| file.has_sound_statistics(name))
        });

        let mut alike: BTreeMap<(Option<&str>, Vec<Layout>), Vec<usize>> = BTreeMap::new();
        for (number, file) in self.files.iter().enumerate().filter(|(_, file)| file.rows() > 0) {
            let layout = |&column: &usize| match self.columns[column].origins[number] {
                Origin::Stored(index) => Some(file.schema.field(index).name().clone()),
                Origin::Missing => Some(self.columns[column].name.clone()),
                Origin::Folder(_) => None,
            };
            alike.entry((file.location().bucket(), wanted.iter().map(layout).collect())).or_default().push(number);
        }
        let partitions = session.config().target_partitions();
        let scans =
            alike.iter().map(|((_, layouts), files)| self.scan_alike(files, &wanted, layouts, &options, partitions));
        match scans.collect::<Planned<Vec<_>>>()? {
            scans if scans.is_empty() => Ok(Arc::new(EmptyExec::new(self.schema.project(&wanted)?.into()))),
            scans => UnionExec::try_new(scans),
        }
    }
}

struct Readers(HashMap<object_store::path::Path, Arc<ParquetFile>>);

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
        let file = self.0.get(path).ok_or_else(|| DataFusionError::Internal(format!("{path} was not listed")))?;
        Ok(Box::new(Reader(file.clone())))
    }
}
