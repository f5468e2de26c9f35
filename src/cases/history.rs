//! Finds the cases table that a run goes on from: the one with the greatest label below the run's own.
//!
//! A table's label is in its footer, but years of footers are slow to read from S3. Most tables lie where this job put
//! them, so their paths tell their labels. Only the footer of the latest of those is read, to confirm that.

use super::case::Case;
use super::table::{self, LABEL_KEY, PREVIOUS_LABEL_KEY};
use crate::error::{Error, Result, invalid};
use crate::graph::Columns;
use crate::job::CaseSettings;
use crate::source::{ParquetFile, is_hidden_folder};
use crate::storage::{Location, Storage, StoredFile};
use crate::warnings::Warnings;

/// The cases that a run starts with.
#[derive(Default)]
pub struct Earlier {
    /// That of their table. It is `None` in a first run.
    pub label: Option<String>,
    pub cases: Vec<Case>,
}

type Labelled<'a> = (String, &'a StoredFile);

impl Earlier {
    pub fn members(&self) -> usize {
        self.cases.iter().map(|case| case.members.len()).sum()
    }

    /// `columns` are those of the rules.
    pub fn load(
        settings: &CaseSettings,
        columns: &Columns,
        storage: &Storage,
        warnings: &Warnings,
    ) -> Result<Self> {
        let Some(folder) = &settings.history else {
            return Ok(Self::default());
        };
        let history = History::list(folder, settings, storage)?;
        let latest = history.latest()?;
        let Some((label, first)) = latest.first() else {
            history.check_fresh_start(folder, warnings)?;
            return Ok(Self::default());
        };
        let files: Vec<&StoredFile> = latest.iter().map(|&(_, file)| file).collect();
        let contents = storage.read_whole(&files)?;
        if let Some(other) = contents.iter().position(|content| *content != contents[0]) {
            return Err(invalid!(
                "history has two different tables of label {label}: {} and {}. Remove one, and give each job a history of its own",
                first.location,
                files[other].location
            ));
        }
        let cases = table::read(contents[0].clone(), columns)
            .map_err(|error| of_table(&first.location, error))?;
        Ok(Self {
            label: Some(label.clone()),
            cases,
        })
    }
}

struct History<'a> {
    label: &'a str,
    storage: &'a Storage,
    /// Each with its path under the folder. The job's own outputs are not among them.
    tables: Vec<(String, StoredFile)>,
    /// Where this run writes its table, if that is under the folder.
    own_path: Option<String>,
    /// The table that is there now, if this label has been run before and that table is whole.
    replaced: Option<StoredFile>,
}

impl<'a> History<'a> {
    fn list(folder: &Location, settings: &'a CaseSettings, storage: &'a Storage) -> Result<Self> {
        let path_of = |output: &Location| {
            let names = output
                .names_under(folder)
                .or_else(|| output.canonical().names_under(&folder.canonical()));
            names.map(|names| names.join("/"))
        };
        let own_path = settings.own_table.as_ref().and_then(path_of);
        if let Some(path) = own_path
            .as_ref()
            .filter(|path| is_hidden(path) || path.is_empty())
        {
            return Err(invalid!(
                "later runs would not find output cases at {path:?} under history {folder}. Give it a path in that folder, \
                 with no name that starts with . or _"
            ));
        }
        let other_outputs: Vec<String> =
            settings.other_outputs.iter().filter_map(path_of).collect();
        let mut history = Self {
            label: &settings.label,
            storage,
            tables: Vec::new(),
            own_path,
            replaced: None,
        };
        for file in storage.list(folder, &|names| !is_hidden(&names.join("/")))? {
            let path = file
                .location
                .names_under(folder)
                .unwrap_or_default()
                .join("/");
            let is_like = |other: &String| differ_only_in_digits(&path, other);
            let is_like_own = history.own_path.as_ref().is_some_and(is_like);
            // Consoles for S3 mark a folder with an empty object.
            let is_folder_mark =
                file.size == 0 && folder.bucket().is_some() && !path.ends_with(".parquet");
            if path.is_empty() && !is_folder_mark {
                return Err(invalid!(
                    "history {folder} is a file. Name the folder of the cases tables"
                ));
            } else if history.own_path.as_ref() == Some(&path) {
                history.replaced = history.check_replaceable(file)?;
            } else if is_like_own
                || !(is_hidden(&path) || is_folder_mark || other_outputs.iter().any(is_like))
            {
                history.tables.push((path, file));
            }
        }
        history.tables.sort_by(|a, b| a.0.cmp(&b.0));
        Ok(history)
    }

    /// A run may replace its own earlier table, even a damaged one. To replace another's would lose the past.
    fn check_replaceable(&self, own: StoredFile) -> Result<Option<StoredFile>> {
        match self.labels_in_footers(&[&own]) {
            Ok(labelled) if labelled[0].0 != self.label => Err(invalid!(
                "output cases {} would replace the table of label {}. Put the label in its path",
                own.location,
                labelled[0].0
            )),
            Ok(_) => Ok(Some(own.clone())),
            Err(Error::Invalid(_)) => Ok(None),
            Err(error) => Err(error),
        }
    }

    /// For a run that finds no earlier table. That is right only in a job's first run, or in a rerun of that.
    fn check_fresh_start(&self, folder: &Location, warnings: &Warnings) -> Result<()> {
        if let Some(own) = &self.replaced {
            let values = ParquetFile::footer_values(self.storage, &[own], PREVIOUS_LABEL_KEY);
            return match values.map_err(|(_, error)| error)?.remove(0) {
                None => Ok(()),
                Some(previous) => Err(invalid!(
                    "{} went on from the table of label {previous}, which history {folder} no longer has, so to run it \
                     again would lose its cases. Restore that table, or delete this one to start afresh",
                    own.location
                )),
            };
        }
        let doubt = if !self.tables.is_empty() {
            "It has tables whose labels sort later, as 9 does after 10. Check the labels"
        } else if self.own_path.is_none() {
            "Nor does this run put one there. Check history and output cases"
        } else {
            return Ok(());
        };
        warnings.add(format!(
            "history {folder} has no cases table before {}, so every case is new. {doubt}",
            self.label
        ));
        Ok(())
    }

    /// The tables that have the greatest label below this run's. There should be at most one.
    fn latest(&self) -> Result<Vec<Labelled<'_>>> {
        let mut by_path = Vec::new();
        let mut unknown = Vec::new();
        for (path, file) in &self.tables {
            match self.label_in_path(path) {
                Some(label) => by_path.push((label.to_owned(), file)),
                None => unknown.push(file),
            }
        }
        let mut labelled = self.labels_in_footers(&unknown)?;
        let likely = self.greatest_earlier(by_path.clone());
        let likely_files: Vec<&StoredFile> = likely.iter().map(|&(_, file)| file).collect();
        if self.labels_in_footers(&likely_files)? == likely {
            labelled.extend(likely);
        } else {
            let files: Vec<&StoredFile> = by_path.iter().map(|&(_, file)| file).collect();
            labelled.extend(self.labels_in_footers(&files)?);
        }
        Ok(self.greatest_earlier(labelled))
    }

    fn greatest_earlier<'t>(&self, mut tables: Vec<Labelled<'t>>) -> Vec<Labelled<'t>> {
        tables.retain(|(label, _)| label.as_str() < self.label);
        let greatest = tables.iter().map(|(label, _)| label.clone()).max();
        tables.retain(|(label, _)| Some(label) == greatest.as_ref());
        tables
    }

    /// The label under which this job would have written a table at `path`.
    fn label_in_path<'p>(&self, path: &'p str) -> Option<&'p str> {
        let own_path = self
            .own_path
            .as_ref()
            .filter(|own| differ_only_in_digits(path, own))?;
        let start = own_path.find(self.label)?;
        let label = path.get(start..start + self.label.len())?;
        (own_path.replace(self.label, label) == path).then_some(label)
    }

    fn labels_in_footers<'f>(&self, files: &[&'f StoredFile]) -> Result<Vec<Labelled<'f>>> {
        let labels = ParquetFile::footer_values(self.storage, files, LABEL_KEY).map_err(
            |(file, error)| match error {
                Error::Invalid(_) => {
                    of_table(&file, table::damaged("it is not a whole Parquet file"))
                }
                other => other,
            },
        )?;
        let with_file = |(label, &file): (Option<String>, &&'f StoredFile)| match label {
            Some(label) => Ok((label, file)),
            None => Err(invalid!(
                "history holds {}, which is not a cases table as a run wrote it. Keep other files elsewhere",
                file.location
            )),
        };
        labels.into_iter().zip(files).map(with_file).collect()
    }
}

fn of_table(location: &Location, error: Error) -> Error {
    error.about(&format!("history table {location}"))
}

fn is_hidden(path: &str) -> bool {
    path.split('/').any(is_hidden_folder)
}

/// As the paths of one output on two days do.
fn differ_only_in_digits(one: &str, other: &str) -> bool {
    let is_alike = |(a, b): (u8, u8)| a == b || a.is_ascii_digit() && b.is_ascii_digit();
    one.len() == other.len() && one.bytes().zip(other.bytes()).all(is_alike)
}
