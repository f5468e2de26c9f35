//! Hive partitions: the `key=value` folders above a file.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use arrow::array::{ArrayRef, AsArray, RecordBatch, StringArray};
use arrow::compute::{CastOptions, cast_with_options};
use arrow::datatypes::{DataType, Schema};
use datafusion::common::DFSchema;
use datafusion::logical_expr::expr_rewriter::unnormalize_col;
use datafusion::prelude::{Expr, SessionContext};
use percent_encoding::percent_decode_str;

use super::Listed;

pub struct Partition {
    pub key: String,
    pub value: Option<String>,
    /// The folder was named in the job. It then only fills in for a column that the file lacks.
    pub is_named: bool,
}

impl Listed {
    /// The innermost folder comes first.
    pub fn partitions(&self) -> Vec<Partition> {
        let decode = |text: &str| percent_decode_str(text).decode_utf8().map_or(text.to_owned(), String::from);
        let partition = |(depth, name): (usize, &String)| {
            let (key, value) = name.split_once('=').filter(|(key, _)| !key.is_empty())?;
            let value = (value != "__HIVE_DEFAULT_PARTITION__").then(|| decode(value));
            Some(Partition { key: decode(key), value, is_named: depth < self.named_depth })
        };
        self.file.location.names().iter().enumerate().rev().skip(1).filter_map(partition).collect()
    }
}

/// A table's partition keys, by their names in lower case.
#[derive(Clone, Default)]
pub struct PartitionKeys {
    types: BTreeMap<String, DataType>,
    /// Those that lie under the paths in the job.
    listed: BTreeSet<String>,
}

impl PartitionKeys {
    /// Integers and dates are told from text over all files, so that a filter cannot change the type.
    pub fn new(files: &[Listed]) -> Self {
        let (mut types, mut listed) = (BTreeMap::new(), BTreeSet::new());
        for Partition { key, value, is_named } in files.iter().flat_map(Listed::partitions) {
            listed.extend((!is_named).then(|| key.to_lowercase()));
            let Some(value) = value else { continue };
            let own = match value.parse::<i64>() {
                // Months and hours are padded to two digits. Any longer number with a leading zero is a code.
                Ok(number) if number.to_string() == value || format!("{number:02}") == value => DataType::Int64,
                _ if value.len() == 10 && value.parse::<chrono::NaiveDate>().is_ok() => DataType::Date32,
                _ => DataType::Utf8View,
            };
            let known = types.entry(key.to_lowercase()).or_insert(own.clone());
            *known = if *known == own { own } else { DataType::Utf8View };
        }
        Self { types, listed }
    }

    pub fn is_partitioned(&self) -> bool {
        !self.listed.is_empty()
    }

    pub fn can_filter_by(&self, key: &str) -> bool {
        self.listed.contains(&key.to_lowercase())
    }

    pub fn data_type(&self, key: &str) -> DataType {
        self.types.get(&key.to_lowercase()).cloned().unwrap_or(DataType::Utf8View)
    }
}

pub fn parse(values: Vec<Option<String>>, data_type: &DataType) -> Option<ArrayRef> {
    cast_with_options(&StringArray::from(values), data_type, &CastOptions { safe: false, ..Default::default() }).ok()
}

/// For each file, false if its folders show that none of its rows passes all the `filters` on `schema`.
pub fn files_matching(files: &[Listed], filters: &[Expr], schema: &Schema, session: &SessionContext) -> Vec<bool> {
    let partitions: Vec<Vec<Partition>> = files.iter().map(Listed::partitions).collect();
    let value = |file: usize, column: &str| {
        let partition = partitions[file].iter().find(|partition| partition.key.to_lowercase() == column.to_lowercase());
        partition.filter(|partition| !partition.is_named).map(|partition| partition.value.clone())
    };
    let excluded_by = |filter: &Expr| {
        let filter = unnormalize_col(filter.clone());
        let fields = filter.column_refs().into_iter().map(|column| schema.field_with_name(&column.name).cloned().ok());
        let schema = Arc::new(Schema::new(fields.collect::<Option<Vec<_>>>()?));
        let has_all = |&file: &usize| schema.fields().iter().all(|field| value(file, field.name()).is_some());
        let judged: Vec<usize> = (0..files.len()).filter(has_all).collect();
        let columns = schema.fields().iter().map(|field| {
            parse(judged.iter().map(|&file| value(file, field.name()).flatten()).collect(), field.data_type())
        });
        let batch = RecordBatch::try_new(schema.clone(), columns.collect::<Option<_>>()?).ok()?;
        let filter = session.create_physical_expr(filter, &DFSchema::try_from(schema).ok()?).ok()?;
        let passes = filter.evaluate(&batch).and_then(|passes| passes.into_array(judged.len())).ok()?;
        let verdicts = judged.into_iter().zip(passes.as_boolean_opt()?);
        Some(verdicts.filter(|&(_, passes)| passes != Some(true)).map(|(file, _)| file).collect::<Vec<_>>())
    };
    let mut matching = vec![true; files.len()];
    filters
        .iter()
        .filter(|filter| !filter.is_volatile())
        .filter_map(excluded_by)
        .flatten()
        .for_each(|file| matching[file] = false);
    matching
}
