//! A set of Parquet files as one SQL table.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use arrow::array::{AsArray, RecordBatch};
use arrow::datatypes::{DataType, Field, Schema, SchemaRef};
use datafusion::catalog::{Session, TableProvider};
use datafusion::common::{DFSchema, DataFusionError};
use datafusion::logical_expr::expr_rewriter::unnormalize_col;
use datafusion::logical_expr::{Expr, TableProviderFilterPushDown, TableType};
use datafusion::physical_plan::ExecutionPlan;
use datafusion::prelude::SessionContext;

use super::columns::{Column, Origin, reconcile};
use super::file::ParquetFile;
use super::listed::Listed;
use super::partitions::{self, Partition, PartitionKeys};
use super::scan::Scan;
use super::types::{has_untyped_part, map_parts};
use crate::error::{Error, Result};

#[derive(Clone)]
pub struct Table {
    pub files: Vec<Arc<ParquetFile>>,
    pub columns: Vec<Column>,
    schema: SchemaRef,
    zone: Arc<str>,
}

impl Table {
    pub fn new(files: Vec<Arc<ParquetFile>>, keys: &PartitionKeys, zone: &Arc<str>) -> Self {
        let columns = reconcile(&files, keys, zone);
        Self::with_columns(files, columns, zone)
    }

    pub(super) fn with_columns(
        files: Vec<Arc<ParquetFile>>,
        columns: Vec<Column>,
        zone: &Arc<str>,
    ) -> Self {
        Self {
            files,
            columns,
            schema: Schema::empty().into(),
            zone: zone.clone(),
        }
        .with_schema_of_columns()
    }

    fn with_schema_of_columns(self) -> Self {
        self.renamed(str::to_owned)
    }

    /// The same table, whose schema has each column in another `spelling`.
    pub fn renamed(mut self, spelling: impl Fn(&str) -> String) -> Self {
        let field =
            |column: &Column| Field::new(spelling(&column.name), column.data_type.clone(), true);
        self.schema = Schema::new(self.columns.iter().map(field).collect::<Vec<_>>()).into();
        self
    }

    /// Adds, as NULL, the columns and struct fields that only `other` has. Whatever is NULL throughout here takes
    /// its type from `other`.
    pub fn with_columns_of(mut self, other: &Self) -> Self {
        for theirs in &other.columns {
            let Some(place) = self.place_of(&theirs.name, other) else {
                let origins = vec![Origin::Missing; self.files.len()];
                self.columns.push(Column {
                    origins,
                    conflict: None,
                    caveat: None,
                    ..theirs.clone()
                });
                continue;
            };
            let own = &mut self.columns[place];
            if own.data_type != theirs.data_type {
                let proven = own.proven_type(&self.files, &self.zone);
                own.complete_type(
                    &proven,
                    theirs,
                    &theirs.proven_type(&other.files, &self.zone),
                );
            }
        }
        self.with_schema_of_columns()
    }

    /// The place here of a column of `other`.
    fn place_of(&self, name: &str, other: &Self) -> Option<usize> {
        let is_respelled = |own: &Column| {
            own.name.to_lowercase() == name.to_lowercase()
                && other.columns.iter().all(|theirs| theirs.name != own.name)
        };
        let exact = self.columns.iter().position(|own| own.name == name);
        exact.or_else(|| self.columns.iter().position(is_respelled))
    }

    /// Gives the NULL type, which fits any use, to whatever is NULL throughout in the columns that `is_chosen` picks.
    /// Returns whether there was any.
    pub fn drop_guessed_types(&mut self, is_chosen: &dyn Fn(&str) -> bool) -> bool {
        let mut has_dropped = false;
        for column in &mut self.columns {
            // A boolean column must stay a color, and a map's keys cannot have the NULL type.
            if column.data_type == DataType::Boolean || !is_chosen(&column.name) {
                continue;
            }
            let proven = column.proven_type(&self.files, &self.zone);
            if proven != column.data_type
                && has_untyped_part(&proven)
                && map_parts(&proven).is_none()
            {
                if proven == DataType::Null {
                    column.forget_stored();
                }
                column.data_type = proven;
                has_dropped = true;
            }
        }
        *self = self.clone().with_schema_of_columns();
        has_dropped
    }

    /// A file with rows that lacks the column, and how many such files there are.
    pub fn lacking(&self, column: &Column) -> Option<(&ParquetFile, usize)> {
        let files = self.files.iter().zip(&column.origins);
        let mut lacking =
            files.filter(|(file, origin)| **origin == Origin::Missing && file.rows() > 0);
        let (first, _) = lacking.next()?;
        Some((first, 1 + lacking.count()))
    }

    /// Fails if a cluster would read the `columns` otherwise than this program does.
    pub fn check_for_cluster(&self, columns: &[usize]) -> Result<()> {
        self.scan_of(columns).check_for_cluster()
    }

    /// Decodes a column, and fails with the name of a file in which it is damaged.
    /// Unless `all_files` is set, only those that this process has read from are tried.
    pub fn check_pages(&self, column: usize, all_files: bool) -> Result<()> {
        for stored in self.columns[column].stored_in(&self.files) {
            if all_files || stored.file.progress.load(Relaxed) > 0 {
                self.files[stored.number].check(stored.column)?;
            }
        }
        Ok(())
    }

    /// For each of `files`, which need not be open, false if its folders show that no row passes all the `filters`.
    pub fn files_matching(
        &self,
        files: &[Listed],
        filters: &[Expr],
        session: &SessionContext,
    ) -> Vec<bool> {
        let partitions: Vec<Vec<Partition>> = files.iter().map(partitions::of).collect();
        let mut matching = vec![true; files.len()];
        for filter in filters.iter().filter(|filter| !filter.is_volatile()) {
            for file in self
                .files_excluded(&partitions, filter, session)
                .unwrap_or_default()
            {
                matching[file] = false;
            }
        }
        matching
    }

    /// Runs the filter itself on the folders' values, so any form is safe. `None` if it cannot be run on them.
    fn files_excluded(
        &self,
        files: &[Vec<Partition>],
        filter: &Expr,
        session: &SessionContext,
    ) -> Option<Vec<usize>> {
        let filter = unnormalize_col(filter.clone());
        let mut used = Vec::new();
        for column in filter.column_refs() {
            used.push(
                self.schema
                    .index_of(&column.name)
                    .ok()
                    .filter(|&index| self.columns[index].is_partition)?,
            );
        }
        let keys: Vec<String> = used
            .iter()
            .map(|&index| self.columns[index].name.to_lowercase())
            .collect();
        let schema = Arc::new(self.schema.project(&used).ok()?);
        let has_all_keys = |file: &usize| {
            let mut wanted = keys.iter().zip(schema.fields());
            wanted.all(|(key, field)| sure_value(&files[*file], key, field.data_type()).is_some())
        };
        let judged: Vec<usize> = (0..files.len()).filter(has_all_keys).collect();

        let mut columns = Vec::new();
        for (key, field) in keys.iter().zip(schema.fields()) {
            let values = judged
                .iter()
                .map(|&file| sure_value(&files[file], key, field.data_type()).flatten());
            columns.push(partitions::parse(values, field.data_type()).ok()?);
        }
        let batch = RecordBatch::try_new(schema.clone(), columns).ok()?;
        let filter = session
            .create_physical_expr(filter, &DFSchema::try_from(schema).ok()?)
            .ok()?;
        let passes = filter
            .evaluate(&batch)
            .ok()?
            .into_array(judged.len())
            .ok()?;
        let verdicts = judged.into_iter().zip(passes.as_boolean_opt()?);
        Some(
            verdicts
                .filter(|&(_, passes)| passes != Some(true))
                .map(|(file, _)| file)
                .collect(),
        )
    }

    fn scan_of<'a>(&'a self, wanted: &'a [usize]) -> Scan<'a> {
        Scan {
            files: &self.files,
            columns: &self.columns,
            schema: &self.schema,
            wanted,
        }
    }
}

/// The value that a file's folders give `key`, unless the file's own column could overrule it.
fn sure_value<'a>(
    partitions: &'a [Partition],
    key: &str,
    data_type: &DataType,
) -> Option<Option<&'a str>> {
    let innermost = partitions
        .iter()
        .find(|partition| partition.key.to_lowercase() == key)?;
    let is_unsure = innermost.is_named || innermost.is_bare_null() && data_type.is_string();
    if is_unsure {
        None
    } else {
        Some(innermost.value.as_deref())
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

    fn supports_filters_pushdown(
        &self,
        filters: &[&Expr],
    ) -> datafusion::error::Result<Vec<TableProviderFilterPushDown>> {
        Ok(vec![TableProviderFilterPushDown::Inexact; filters.len()])
    }

    async fn scan(
        &self,
        session: &dyn Session,
        projection: Option<&Vec<usize>>,
        filters: &[Expr],
        _: Option<usize>,
    ) -> datafusion::error::Result<Arc<dyn ExecutionPlan>> {
        let wanted = projection
            .cloned()
            .unwrap_or_else(|| (0..self.columns.len()).collect());
        if let Some(conflict) = wanted
            .iter()
            .find_map(|&column| self.columns[column].conflict.clone())
        {
            return Err(DataFusionError::External(Error::Invalid(conflict).into()));
        }
        self.scan_of(&wanted)
            .plan(filters, session.config().target_partitions())
    }
}

#[cfg(test)]
mod tests {
    use arrow::array::{ArrayRef, Float64Array, Int32Array, Int64Array, StringArray, StructArray};
    use parquet::arrow::ArrowWriter;

    use super::*;
    use crate::storage::{Location, Storage};

    /// Checks for a cluster a table that has a file for each value.
    fn check_for_cluster(values: &[ArrayRef], edit: fn(&mut [u8])) -> Result<()> {
        let folder = tempfile::tempdir().unwrap();
        for (number, value) in values.iter().enumerate() {
            let batch =
                RecordBatch::try_from_iter_with_nullable([("x", value.clone(), true)]).unwrap();
            let mut writer = ArrowWriter::try_new(Vec::new(), batch.schema(), None).unwrap();
            writer.write(&batch).unwrap();
            let mut bytes = writer.into_inner().unwrap();
            edit(&mut bytes);
            std::fs::write(folder.path().join(format!("{number}.parquet")), bytes).unwrap();
        }
        let storage = Storage::default();
        let files = storage.list_folder(&Location::Local(folder.path().into()))?;
        let files: Vec<Listed> = files.into_iter().map(|file| Listed::new(file, 0)).collect();
        let table = Table::new(
            ParquetFile::open_all(&storage, &files)?,
            &PartitionKeys::default(),
            &"UTC".into(),
        );
        table.check_for_cluster(&[0])
    }

    fn record(name: &str, value: impl arrow::array::Array + 'static) -> ArrayRef {
        Arc::new(StructArray::try_from(vec![(name, Arc::new(value) as ArrayRef)]).unwrap())
    }

    #[test]
    fn a_cluster_is_refused_only_what_its_own_reader_would_get_wrong() {
        let narrow = record("a", Int32Array::from(vec![1]));
        let text: ArrayRef = Arc::new(StringArray::from(vec!["a"]));
        check_for_cluster(
            &[narrow.clone(), record("a", Int64Array::from(vec![1]))],
            |_| (),
        )
        .unwrap();
        check_for_cluster(
            &[text.clone(), Arc::new(Float64Array::from(vec![None]))],
            |_| (),
        )
        .unwrap();

        let respelled =
            check_for_cluster(&[narrow, record("A", Int32Array::from(vec![1]))], |_| ());
        assert!(
            respelled
                .unwrap_err()
                .to_string()
                .contains("cannot read column x")
        );
        let spoil_writer_name = |bytes: &mut [u8]| {
            let name = bytes
                .windows(10)
                .position(|window| window == b"parquet-rs")
                .unwrap();
            bytes[name] = 0xff;
        };
        let repaired = check_for_cluster(&[text], spoil_writer_name);
        assert!(
            repaired
                .unwrap_err()
                .to_string()
                .contains("cannot read the footer")
        );
    }
}
