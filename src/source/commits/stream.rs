//! The log of Spark's streaming file sink, which says which files of a table are committed.
//!
//! The log has a file for each batch, named by its number. Now and then a batch is written as `N.compact`, and
//! repeats all that came before. Each file is a line with the version, then a line of JSON for each data file.

use std::collections::{BTreeMap, HashMap, HashSet};

use percent_encoding::percent_decode_str;
use serde::Deserialize;

use crate::error::{Error, Result, invalid};
use crate::source::listed::Listed;
use crate::source::partitions::is_partition;
use crate::storage::{Location, Storage, StoredFile};

pub const LOG_FOLDER: &str = "_spark_metadata";
const VERSION: &str = "v1";

#[derive(Deserialize)]
struct Entry {
    path: String,
    action: Option<String>,
}

pub struct StreamLog {
    table: Location,
    /// By a committed file's name, the paths that it was written at.
    committed: HashMap<String, HashSet<String>>,
    /// A batch that the log should have, and lacks.
    lost_batch: Option<u64>,
}

impl StreamLog {
    /// `log` has the files in the log folder of `table`.
    pub fn read(table: &Location, log: &[StoredFile], storage: &Storage) -> Result<Self> {
        let mut batches = BTreeMap::new();
        let mut first = 0;
        for file in log {
            let name = file.location.name();
            if let Some(Ok(number)) = name.strip_suffix(".compact").map(str::parse::<u64>) {
                first = first.max(number);
                batches.insert(number, file);
            } else if let Ok(number) = name.parse() {
                batches.entry(number).or_insert(file);
            }
        }
        let batches = batches.split_off(&first);
        let mut expected = (first..=u64::MAX).zip(batches.keys());
        let lost_batch = expected
            .find(|(expected, found)| expected != *found)
            .map(|(expected, _)| expected);

        let mut stream = Self {
            table: table.clone(),
            committed: HashMap::new(),
            lost_batch,
        };
        let files: Vec<&StoredFile> = batches.into_values().collect();
        for (file, content) in files.iter().zip(storage.read_whole(&files)?) {
            stream.add_batch(&file.location, &content)?;
        }
        Ok(stream)
    }

    fn add_batch(&mut self, batch: &Location, content: &[u8]) -> Result<()> {
        let text = std::str::from_utf8(content).map_err(|error| unreadable(batch, error))?;
        let mut lines = text.lines();
        if lines.next().map(str::trim) != Some(VERSION) {
            return Err(unreadable(
                batch,
                format!("it does not start with {VERSION}"),
            ));
        }
        for line in lines.filter(|line| !line.trim().is_empty()) {
            let entry: Entry =
                serde_json::from_str(line).map_err(|error| unreadable(batch, error))?;
            let path = percent_decode_str(&entry.path)
                .decode_utf8_lossy()
                .into_owned();
            let name = path.rsplit('/').next().unwrap_or_default().to_owned();
            let paths = self.committed.entry(name).or_default();
            match entry.action.as_deref() {
                None | Some("add") => paths.insert(path),
                Some("delete") => paths.remove(&path),
                Some(other) => {
                    return Err(unreadable(
                        batch,
                        format!("it has the unknown action {other}"),
                    ));
                }
            };
        }
        Ok(())
    }

    /// Leaves the table's uncommitted files out of `files`, and says so in `warnings`.
    pub fn keep_committed(
        &self,
        files: &mut Vec<Listed>,
        warnings: &mut Vec<String>,
    ) -> Result<()> {
        let table = &self.table;
        let left_out: Vec<Listed> = files
            .extract_if(.., |listed| self.excludes(&listed.file.location))
            .collect();
        let Some(example) = left_out.iter().map(|listed| &listed.file.location).min() else {
            return Ok(());
        };
        if let Some(batch) = self.lost_batch {
            return Err(invalid!(
                "{table}/{LOG_FOLDER} lacks batch {batch}, so it cannot tell whether {example} is committed. Restore \
                 the log, or remove it to read every file"
            ));
        }
        warnings.push(format!(
            "{} of the files in {table}, such as {example}, are not in {LOG_FOLDER} and were left out: they belong \
             to a write in progress, or to one that failed",
            left_out.len()
        ));
        Ok(())
    }

    /// The log has absolute paths, and the table may have been moved or mounted elsewhere. So their ends are compared.
    fn excludes(&self, file: &Location) -> bool {
        let Some(names) = file.names_under(&self.table) else {
            return false;
        };
        let end = format!("/{}", names.join("/"));
        let mut paths = self.committed.get(&file.name()).into_iter().flatten();
        !paths.any(|path| path.ends_with(&end) || *path == end[1..])
    }

    /// Warns of a committed file that `is_wanted`, and is not among the `files` that exist.
    pub fn warn_of_missing(
        &self,
        files: &[Listed],
        is_wanted: &dyn Fn(&Location) -> bool,
    ) -> Option<String> {
        let present: HashSet<String> = files
            .iter()
            .map(|listed| listed.file.location.name())
            .collect();
        let absent = self
            .committed
            .iter()
            .filter(|(name, _)| !present.contains(*name));
        let places = absent
            .flat_map(|(_, paths)| paths)
            .map(|path| self.place_of(path));
        let missing = places.filter(|place| is_wanted(place)).min()?;
        Some(format!(
            "{missing} is in {LOG_FOLDER}, but it is missing or empty, so its rows were not read"
        ))
    }

    /// Where a path of the log lies now: the sink puts only partition folders between the table and a file.
    fn place_of(&self, path: &str) -> Location {
        let table = self.table.names();
        let written: Vec<&str> = path.split('/').collect();
        let partitions = written
            .iter()
            .rev()
            .skip(1)
            .take_while(|name| is_partition(name))
            .count();
        let in_table_path = table
            .iter()
            .rev()
            .take_while(|name| is_partition(name))
            .count();
        let depth = partitions.saturating_sub(in_table_path) + 1;
        self.table.join(&written[written.len() - depth..].join("/"))
    }
}

fn unreadable(batch: &Location, cause: impl std::fmt::Display) -> Error {
    invalid!(
        "cannot tell from {batch} which files Spark has committed: {cause}. Restore it, or remove {LOG_FOLDER} to \
         read every file"
    )
}
