//! The CSV files of one table. Each is surveyed once, and copied once for each choice of types.

use std::collections::{BTreeMap, HashSet};
use std::sync::{Arc, Mutex};

use rayon::prelude::*;

use super::copy::{Copied, copy};
use super::encoding::is_guessed;
use super::profile::{Choice, Place, Profile};
use super::sheet::{Sheet, plain_name};
use crate::error::Result;
use crate::poison::IgnorePoison;
use crate::source::file::ParquetFile;
use crate::source::listed::Listed;
use crate::source::partitions::PartitionKeys;
use crate::source::table::Table;
use crate::storage::{Location, Scratch, Storage};

#[derive(Clone)]
pub struct CsvSettings {
    /// Where the copies go.
    pub scratch: Location,
    /// Text that has the names of the columns that the job uses, by which a header is told from a title.
    pub names_in_use: String,
    /// Whether people type it, as they do seeds and cleared nodes.
    pub is_list: bool,
}

pub struct CsvFiles {
    known_words: HashSet<String>,
    is_list: bool,
    scratch: Scratch,
    /// Planning opens a table several times.
    surveys: Mutex<BTreeMap<Location, Arc<Survey>>>,
}

/// What one reading of a file showed.
struct Survey {
    sheet: Sheet,
    /// In the order of the fields, by name. A column with neither a name nor a value is `None`.
    columns: Vec<Option<(String, Profile)>>,
    /// The names that the header has twice. The later columns got a number.
    repeated_names: Vec<String>,
    latest_copy: Mutex<Option<(Vec<Copied>, Parts)>>,
}

type Parts = Vec<Arc<ParquetFile>>;

impl CsvFiles {
    /// `None` unless all of the `files` are named as CSV.
    pub fn of(files: &[Listed], settings: &CsvSettings, storage: &Storage) -> Option<Self> {
        let is_csv = |listed: &Listed| {
            let name = listed.file.location.name().to_lowercase();
            name.ends_with(".csv") || name.ends_with(".tsv")
        };
        files.iter().all(is_csv).then(|| {
            let text = settings.names_in_use.to_lowercase();
            let words =
                text.split(|character: char| !character.is_alphanumeric() && character != '_');
            let names = words.filter(|word| word.starts_with(char::is_alphabetic));
            Self {
                known_words: names.map(String::from).collect(),
                is_list: settings.is_list,
                scratch: Scratch::new(storage, &settings.scratch),
                surveys: Mutex::default(),
            }
        })
    }

    /// The table that some of the files make, and the warnings. A column has one type in all of those files.
    pub fn open(
        &self,
        files: &[Listed],
        keys: &PartitionKeys,
        storage: &Storage,
        zone: &Arc<str>,
    ) -> Result<(Table, Vec<String>)> {
        let surveys =
            first_error_or_all(files.par_iter().map(|listed| self.survey(listed, storage)))?;
        let mut profiles: BTreeMap<&str, Profile> = BTreeMap::new();
        for (name, profile) in surveys
            .iter()
            .flat_map(|survey| survey.columns.iter().flatten())
        {
            profiles
                .entry(name)
                .or_insert_with(|| Profile::new(self.stays_text(name)))
                .merge(profile);
        }
        let mut choices: BTreeMap<&str, Choice> = profiles
            .iter()
            .map(|(&name, profile)| (name, profile.choose(name)))
            .collect();

        let mut warnings = Vec::new();
        for (listed, survey) in files.iter().zip(&surveys) {
            let location = &listed.file.location;
            for name in &survey.repeated_names {
                let choice = choices
                    .get_mut(name.as_str())
                    .expect("the first column kept the name");
                choice.conflict = Some(format!(
                    "{location} has two columns named {name}. Rename one of them"
                ));
            }
            if let Some(line) = survey.sheet.doubtful_title {
                warnings.push(format!(
                    "line {line} of {location} is above the header, and was taken for a title. If it is a row, put the header first"
                ));
            }
        }

        let copies = files
            .par_iter()
            .zip(&surveys)
            .map(|(listed, survey)| self.copy(listed, survey, &choices, storage));
        let mut table = Table::new(first_error_or_all(copies)?.concat(), keys, zone);
        for column in &mut table.columns {
            if let Some(choice) = choices.remove(column.name.as_str()) {
                column.conflict = choice.conflict.or(column.conflict.take());
                column.caveat = choice.caveat;
                column.text_because = choice.text_because;
            }
        }
        Ok((table, warnings))
    }

    /// What reads a list knows the types that it wants for the columns that it names.
    fn stays_text(&self, name: &str) -> bool {
        self.is_list && self.known_words.contains(&plain_name(name))
    }

    fn survey(&self, listed: &Listed, storage: &Storage) -> Result<Arc<Survey>> {
        let location = &listed.file.location;
        if let Some(survey) = self.surveys.lock().ignore_poison().get(location) {
            return Ok(survey.clone());
        }
        let sheet = Sheet::detect(storage, &listed.file, &self.known_words)?;
        let mut profiles = Vec::from_iter(
            sheet
                .names()
                .map(|name| Profile::new(self.stays_text(&name))),
        );
        let mut place = Place {
            file: location,
            line: 0,
            is_comma_separated: sheet.separator == b',',
            guessed_encoding: is_guessed(sheet.encoding).then(|| sheet.encoding.name()),
        };
        sheet.for_each_row(storage, self.is_list, |record| {
            place.line = record.line;
            for (profile, text) in profiles.iter_mut().zip(record.fields()) {
                profile.add(text, &place);
            }
            Ok(())
        })?;
        let survey = Arc::new(Survey::new(sheet, profiles));
        self.surveys
            .lock()
            .ignore_poison()
            .insert(location.clone(), survey.clone());
        Ok(survey)
    }

    fn copy(
        &self,
        listed: &Listed,
        survey: &Survey,
        choices: &BTreeMap<&str, Choice>,
        storage: &Storage,
    ) -> Result<Parts> {
        let mut columns = Vec::new();
        for (field, column) in survey.columns.iter().enumerate() {
            if let Some((name, _)) = column {
                columns.push(Copied {
                    name: name.clone(),
                    field,
                    reading: choices[name.as_str()].reading,
                });
            }
        }
        let mut latest = survey.latest_copy.lock().ignore_poison();
        if let Some((_, parts)) = latest.as_ref().filter(|(copied, _)| *copied == columns) {
            return Ok(parts.clone());
        }
        let parts = copy(
            &survey.sheet,
            &columns,
            self.is_list,
            storage,
            &self.scratch,
        )?;
        let parts = ParquetFile::open_copies(storage, listed, parts)?;
        *latest = Some((columns, parts.clone()));
        Ok(parts)
    }
}

impl Survey {
    fn new(sheet: Sheet, profiles: Vec<Profile>) -> Self {
        let mut taken = HashSet::new();
        let mut repeated_names = Vec::new();
        let mut columns = Vec::new();
        for (number, (heading, profile)) in (1..).zip(sheet.names().zip(profiles)) {
            if heading.is_empty() && profile.is_blank() {
                columns.push(None);
                continue;
            }
            if taken.contains(&heading) {
                repeated_names.push(heading.clone());
            }
            let mut name = if heading.is_empty() {
                format!("column{number}")
            } else {
                heading
            };
            while !taken.insert(name.clone()) {
                name += &format!("_{number}");
            }
            columns.push(Some((name, profile)));
        }
        Self {
            sheet,
            columns,
            repeated_names,
            latest_copy: Mutex::default(),
        }
    }
}

/// Which error is given must not depend on which thread was quickest.
fn first_error_or_all<T: Send>(
    results: impl IndexedParallelIterator<Item = Result<T>>,
) -> Result<Vec<T>> {
    results.collect::<Vec<_>>().into_iter().collect()
}
