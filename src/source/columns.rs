//! The columns of a table whose files differ in spelling, order, type and presence.

use std::cmp::Reverse;
use std::collections::{BTreeSet, HashMap, HashSet};
use std::sync::Arc;

use arrow::datatypes::{DataType, TimeUnit};

use super::ParquetFile;
use super::partitions::{self, PartitionKeys};
use super::types::{normalize, widen};

/// Where one file has a column.
#[derive(Clone, PartialEq)]
pub enum Origin {
    Missing,
    /// The index among the file's own columns.
    Stored(usize),
    Folder(Option<String>),
}

pub struct Column {
    pub name: String,
    pub data_type: DataType,
    /// One for each file.
    pub origins: Vec<Origin>,
    /// Why the files cannot agree on a type. It matters only if the rules use the column.
    pub conflict: Option<String>,
}

pub fn reconcile(files: &[Arc<ParquetFile>], keys: &PartitionKeys, zone: &Arc<str>) -> Vec<Column> {
    // Names match in any letter case, unless one file tells two columns apart by it.
    let mut case_matters = HashSet::new();
    for file in files {
        let mut seen = HashSet::new();
        let names = file.schema.fields().iter().map(|field| field.name().to_lowercase());
        case_matters.extend(names.filter(|name| !seen.insert(name.clone())));
    }
    let (mut columns, mut places) = (Vec::<Column>::new(), HashMap::new());
    let mut place = |name: &str, columns: &mut Vec<Column>| {
        let key =
            Some(name.to_lowercase()).filter(|key| !case_matters.contains(key)).unwrap_or_else(|| name.to_owned());
        *places.entry(key).or_insert_with(|| {
            let origins = vec![Origin::Missing; files.len()];
            columns.push(Column { name: name.to_owned(), data_type: DataType::Null, origins, conflict: None });
            columns.len() - 1
        })
    };
    // The order and spelling of columns must not depend on what the files are called.
    let layouts = files.iter().map(|file| file.schema.fields().iter().map(|field| field.name()).collect::<Vec<_>>());
    for (_, names) in layouts.map(|names| (Reverse(names.len()), names)).collect::<BTreeSet<_>>() {
        names.into_iter().for_each(|name| _ = place(name, &mut columns));
    }
    for (number, file) in files.iter().enumerate() {
        for (index, field) in file.schema.fields().iter().enumerate() {
            let at = place(field.name(), &mut columns);
            if columns[at].origins[number] != Origin::Missing {
                columns[at].conflict =
                    Some(format!("{} has two columns named {}. Write it with one", file.location(), field.name()));
            }
            columns[at].origins[number] = Origin::Stored(index);
        }
    }
    columns.iter_mut().for_each(|column| column.choose_type(files, zone));
    for (number, file) in files.iter().enumerate() {
        for partition in file.listed.partitions() {
            let at = place(&partition.key, &mut columns);
            let origin = &mut columns[at].origins[number];
            if matches!((&origin, partition.is_named), (Origin::Missing, _) | (Origin::Stored(_), false)) {
                *origin = Origin::Folder(partition.value);
            }
        }
    }
    columns.iter_mut().for_each(|column| column.fit_folders(files, keys, zone));
    columns
}

impl Column {
    /// Each file that stores the column, with the column's name and type there.
    pub fn stored<'a>(
        &'a self,
        files: &'a [Arc<ParquetFile>],
    ) -> impl Iterator<Item = (&'a ParquetFile, &'a str, &'a DataType)> {
        files.iter().zip(&self.origins).filter_map(|(file, origin)| {
            let Origin::Stored(index) = origin else { return None };
            let field = file.schema.field(*index);
            Some((file.as_ref(), field.name().as_str(), field.data_type()))
        })
    }

    fn choose_type(&mut self, files: &[Arc<ParquetFile>], zone: &Arc<str>) {
        // Writers guess the types of a file with no rows.
        let has_rows = self.stored(files).any(|(file, ..)| file.rows() > 0);
        let stored: Vec<_> = self.stored(files).filter(|(file, ..)| file.rows() > 0 || !has_rows).collect();
        let has_floats = stored.iter().any(|(.., data_type)| data_type.is_floating());
        let in_nanoseconds = stored
            .iter()
            .find(|(.., own)| matches!(own, DataType::Timestamp(TimeUnit::Nanosecond, _)))
            .map(|stored| stored.0);
        let mut seen: Vec<(DataType, String)> = Vec::new();
        let (mut chosen, mut conflict) = (DataType::Null, None);
        for (file, name, written) in stored {
            let own = match normalize(written, zone) {
                // pandas turns an integer column into floats wherever it has a NULL.
                own if has_floats && own.is_integer() && file.is_exact_as_float(name, own.is_signed_integer()) => {
                    DataType::Float64
                }
                own => own,
            };
            if let DataType::Timestamp(unit, _) = &own
                && let Some(other) = in_nanoseconds
                && file.exceeds_nanoseconds(name, *unit)
            {
                conflict.get_or_insert(format!(
                    "column {name} holds a time outside the years 1677 to 2262 in {}, which the nanoseconds of {} cannot hold. Write the files with microseconds",
                    file.location(),
                    other.location(),
                ));
            }
            if seen.iter().any(|(seen, _)| *seen == own) {
                continue;
            }
            let description = format!("{written} in {}", file.location());
            match widen(&chosen, &own) {
                Some(wider) => chosen = wider,
                None if has_rows => {
                    let other = seen.iter().find(|(other, _)| widen(other, &own).is_none()).or(seen.first());
                    let other = other.map_or("", |(_, description)| description);
                    conflict.get_or_insert(format!(
                        "column {name} is {other} but {description}, and no type holds both without loss. Write the files \
                         with one type, or read them as separate [tables] and cast each"
                    ));
                }
                None => {}
            }
            seen.push((own, description));
        }
        (self.data_type, self.conflict) = (chosen, self.conflict.take().or(conflict));
    }

    /// A column that filters can skip files by has its folders' type, whichever files are opened.
    fn fit_folders(&mut self, files: &[Arc<ParquetFile>], keys: &PartitionKeys, zone: &Arc<str>) {
        let value = |origin: &Origin| if let Origin::Folder(value) = origin { Some(value.clone()) } else { None };
        let values: Vec<Option<String>> = self.origins.iter().filter_map(value).collect();
        let has_own_type = || {
            values.is_empty()
                || self.data_type != DataType::Null && partitions::parse(values, &self.data_type).is_some()
        };
        if !keys.can_filter_by(&self.name) && has_own_type() {
            return;
        }
        let data_type = keys.data_type(&self.name);
        let fits = |own: DataType| own == DataType::Utf8View || widen(&own, &data_type).as_ref() == Some(&data_type);
        let misfit = self.stored(files).find(|(file, _, own)| file.rows() > 0 && !fits(normalize(own, zone)));
        let conflict = misfit.map(|(file, name, own)| {
            format!("column {name} is {own} in {}, but the {name}= folders hold {data_type}. Move the file into such a folder", file.location())
        });
        (self.data_type, self.conflict) = (data_type, conflict);
    }
}
