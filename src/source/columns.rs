//! The columns of a table whose files differ in spelling, order, type and presence.

use std::cmp::Reverse;
use std::collections::{BTreeSet, HashMap, HashSet};
use std::sync::Arc;

use arrow::datatypes::DataType;

use super::common_type::{Stored, common_type};
use super::file::ParquetFile;
use super::nulls::shows_all_null_part;
use super::partitions::{self, FolderValues, Padding, PartitionKeys};
use super::types::{complete, normalize, widen};
use crate::error::{Result, invalid};

/// Where one file has a column.
#[derive(Clone, PartialEq)]
pub enum Origin {
    Missing,
    /// The index among the file's own columns.
    Stored(usize),
    /// The file has the column with no value in it, and perhaps with a type that the table does not share.
    AllNull,
    Folder(Option<String>),
}

#[derive(Clone)]
pub struct Column {
    pub name: String,
    pub data_type: DataType,
    /// One for each file.
    pub origins: Vec<Origin>,
    /// Why the column cannot be read. It matters only if the rules use the column.
    pub conflict: Option<String>,
    /// What may have been misread in the column. That, too, matters only if the rules use the column.
    pub caveat: Option<String>,
    /// In CSV, the first value that suited no other type, and then its place in brackets.
    pub text_because: Option<String>,
    /// Whether a file's `key=value` folder settles the column's value, so that a filter can skip the file.
    pub is_partition: bool,
    /// For an integer that folders give, how they write it with leading zeros, as in `month=03`.
    pub padding: Option<Padding>,
    /// Whether a table's log gives the type, which is then no guess even if no file has a value.
    pub(super) is_declared: bool,
}

/// Finds columns by name in any letter case, unless one file tells two columns apart by it.
struct Names {
    case_matters: HashSet<String>,
    places: HashMap<String, usize>,
    columns: Vec<Column>,
    files: usize,
}

impl Names {
    fn new(files: &[Arc<ParquetFile>]) -> Self {
        let mut case_matters = HashSet::new();
        for file in files {
            let mut seen = HashSet::new();
            for field in file.schema().fields() {
                if !seen.insert(field.name().to_lowercase()) {
                    case_matters.insert(field.name().to_lowercase());
                }
            }
        }
        Self {
            case_matters,
            places: HashMap::new(),
            columns: Vec::new(),
            files: files.len(),
        }
    }

    /// Adds the column if it is new.
    fn place(&mut self, name: &str) -> usize {
        let mut key = name.to_lowercase();
        if self.case_matters.contains(&key) {
            key = name.to_owned();
        }
        let place = *self.places.entry(key).or_insert(self.columns.len());
        if place == self.columns.len() {
            self.columns.push(Column::new(name, self.files));
        }
        place
    }
}

pub fn reconcile(files: &[Arc<ParquetFile>], keys: &PartitionKeys, zone: &Arc<str>) -> Vec<Column> {
    let mut names = Names::new(files);
    // The order and spelling of columns must not depend on what the files are called.
    let mut layouts = BTreeSet::new();
    for file in files {
        let layout: Vec<&String> = file
            .schema()
            .fields()
            .iter()
            .map(|field| field.name())
            .collect();
        layouts.insert((Reverse(layout.len()), layout));
    }
    for name in layouts.into_iter().flat_map(|(_, layout)| layout) {
        names.place(name);
    }

    for (number, file) in files.iter().enumerate() {
        for (index, field) in file.schema().fields().iter().enumerate() {
            let place = names.place(field.name());
            names.columns[place].add_stored(number, file, index);
        }
    }
    for column in &mut names.columns {
        if let Err(conflict) = column.choose_type(files, zone) {
            column.conflict.get_or_insert(conflict.to_string());
        }
    }

    let mut in_folders = BTreeSet::new();
    for (number, file) in files.iter().enumerate() {
        for partition in partitions::of(&file.listed) {
            let place = names.place(&partition.key);
            let column = &mut names.columns[place];
            let values = keys.values(&column.name);
            let is_file_surer = partition.is_named
                || partition.is_bare_null()
                || !values.can_spell(&column.data_type);
            match column.origins[number] {
                // The innermost folder came first.
                Origin::Folder(_) => {}
                Origin::Stored(_) | Origin::AllNull if is_file_surer => {}
                _ => {
                    column.origins[number] = Origin::Folder(values.value_of(partition));
                    in_folders.insert(place);
                }
            }
        }
    }
    for (place, column) in names.columns.iter_mut().enumerate() {
        let is_listed = keys.is_listed(&column.name)
            && !names.case_matters.contains(&column.name.to_lowercase());
        if is_listed || in_folders.contains(&place) {
            column.fit_folders(files, keys, zone);
        }
    }
    names.columns
}

impl Column {
    /// A column that none of so many `files` has yet.
    fn new(name: &str, files: usize) -> Self {
        Self {
            name: name.to_owned(),
            data_type: DataType::Null,
            origins: vec![Origin::Missing; files],
            conflict: None,
            caveat: None,
            text_because: None,
            is_partition: false,
            padding: None,
            is_declared: false,
        }
    }

    pub(super) fn declared(name: &str, data_type: DataType, files: usize) -> Self {
        Self {
            data_type,
            is_declared: true,
            ..Self::new(name, files)
        }
    }

    /// Each file that stores the column, with the column's name and type there.
    pub fn stored<'a>(
        &'a self,
        files: &'a [Arc<ParquetFile>],
    ) -> impl Iterator<Item = (&'a ParquetFile, &'a str, &'a DataType)> {
        self.stored_in(files).into_iter().map(|stored| {
            let field = stored.file.field(stored.column);
            (stored.file, field.name().as_str(), field.data_type())
        })
    }

    pub(super) fn stored_in<'a>(&self, files: &'a [Arc<ParquetFile>]) -> Vec<Stored<'a>> {
        let mut stored = Vec::new();
        for (number, origin) in self.origins.iter().enumerate() {
            if let Origin::Stored(column) = *origin {
                stored.push(Stored {
                    number,
                    file: &files[number],
                    column,
                });
            }
        }
        stored
    }

    /// Whether a footer shows that some part of the column holds no value, so that its type there is a guess.
    pub fn may_be_guessed(&self, files: &[Arc<ParquetFile>]) -> bool {
        self.stored_in(files)
            .iter()
            .any(|stored| shows_all_null_part(stored.file, stored.column))
    }

    /// The column's type, with the NULL type for each part in which no file has a value.
    pub(super) fn proven_type(&self, files: &[Arc<ParquetFile>], zone: &Arc<str>) -> DataType {
        let has_folders = self
            .origins
            .iter()
            .any(|origin| matches!(origin, Origin::Folder(_)));
        if has_folders || self.is_partition || self.is_declared || self.conflict.is_some() {
            return self.data_type.clone();
        }
        common_type(&self.stored_in(files), zone)
            .map_or_else(|_| self.data_type.clone(), |common| common.proven)
    }

    /// Takes from `other`, the same column of other files, the parts of the type that these files leave open.
    pub(super) fn complete_type(
        &mut self,
        proven: &DataType,
        other: &Self,
        other_proven: &DataType,
    ) {
        if *proven == DataType::Null {
            self.forget_stored();
            self.is_partition = other.is_partition;
            self.padding = other.padding;
        }
        let mut data_type = complete(proven, other_proven);
        for guess in [&self.data_type, &other.data_type] {
            data_type = complete(&data_type, guess);
        }
        self.data_type = data_type;
    }

    /// For a column that is NULL throughout: no file needs to be read for it.
    pub(super) fn forget_stored(&mut self) {
        for origin in &mut self.origins {
            if matches!(origin, Origin::Stored(_)) {
                *origin = Origin::AllNull;
            }
        }
    }

    pub(super) fn add_stored(&mut self, number: usize, file: &ParquetFile, index: usize) {
        let name = file.field(index).name();
        let location = file.location();
        if self.origins[number] != Origin::Missing {
            self.conflict = Some(format!(
                "{location} has two columns named {name}. Write it with one"
            ));
        }
        if let Some(reason) = file.columns.unreadable.get(&index)
            && file.rows() > 0
        {
            self.conflict.get_or_insert(format!(
                "column {name} of {location} cannot be read: {reason}. Write it with another type, or leave it out \
                 of the rules"
            ));
        }
        self.origins[number] = Origin::Stored(index);
    }

    fn choose_type(&mut self, files: &[Arc<ParquetFile>], zone: &Arc<str>) -> Result<()> {
        let stored = self.stored_in(files);
        let written: BTreeSet<&DataType> = stored.iter().map(Stored::data_type).collect();
        let types: BTreeSet<DataType> = written
            .into_iter()
            .map(|written| normalize(written, zone))
            .collect();
        // This stands in case of a conflict too. The NULL type would let a filter on the column be planned away.
        if let Some(any) = types.iter().find(|&data_type| *data_type != DataType::Null) {
            self.data_type = any.clone();
        }
        if types.len() > 1 {
            let common = common_type(&stored, zone)?;
            self.data_type = common.guessed;
            for number in common.all_null {
                self.origins[number] = Origin::AllNull;
            }
        }
        Ok(())
    }

    /// The column keeps the type that files give it if every folder's value has that type, and else takes the
    /// folders' own. All folders of the listing count, so that a filter cannot change the type.
    fn fit_folders(&mut self, files: &[Arc<ParquetFile>], keys: &PartitionKeys, zone: &Arc<str>) {
        let values = keys.values(&self.name);
        self.is_partition = keys.is_listed(&self.name) && values.can_spell(&self.data_type);
        let is_used = self
            .origins
            .iter()
            .any(|origin| matches!(origin, Origin::Folder(_)));
        if !is_used && !self.is_partition {
            return;
        }
        if self.conflict.is_some() || !values.can_take_type(&self.data_type) {
            self.data_type = values.data_type(zone);
            self.conflict = self
                .check_stored_fit(files, values, zone)
                .err()
                .map(|conflict| conflict.to_string());
        }
        if self.data_type.is_integer() {
            self.padding = values.padding();
        }
    }

    /// The files that are in no folder of the column must store it in a type that fits the folders'.
    fn check_stored_fit(
        &self,
        files: &[Arc<ParquetFile>],
        values: &FolderValues,
        zone: &Arc<str>,
    ) -> Result<()> {
        let wanted = values.data_type(zone);
        for stored in self.stored_in(files) {
            let own = normalize(stored.data_type(), zone);
            let is_readable = !stored.file.columns.unreadable.contains_key(&stored.column);
            let fits = own == DataType::Utf8View || widen(&own, &wanted).as_ref() == Some(&wanted);
            if is_readable && fits || common_type(&[stored], zone)?.proven == DataType::Null {
                continue;
            }
            return Err(invalid!(
                "column {name} is {own} in {}, but the {name}= folders hold {wanted}. Move the file into such a folder",
                stored.file.location(),
                name = self.name,
            ));
        }
        Ok(())
    }
}
