//! Which files a path, folder or glob stands for.

use std::collections::HashSet;

use globset::{GlobBuilder, GlobMatcher};

use crate::error::{Error, Result, invalid};
use crate::storage::{Location, Storage, StoredFile};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Listed {
    pub file: StoredFile,
    /// How many of the folders above the file were named in the job, and not found by listing.
    pub named_depth: usize,
}

/// The files of one table, each once, in the order of their paths.
pub struct Listing {
    patterns: Vec<Pattern>,
    pub files: Vec<Listed>,
}

/// A file or folder, and perhaps a glob for the names under it.
struct Pattern {
    root: Location,
    glob: Option<Glob>,
}

struct Glob {
    whole: GlobMatcher,
    /// One for each level, as far as the first `**`.
    levels: Vec<GlobMatcher>,
}

/// Writers keep markers, checksums and unfinished work under such names.
fn is_hidden(names: &[String], ends_in_file: bool) -> bool {
    let is_partition = |at: usize| names[at].contains('=') && !(ends_in_file && at + 1 == names.len());
    (0..names.len()).any(|at| names[at].starts_with(['.', '_']) && !is_partition(at))
}

impl Pattern {
    /// `None` if `location` has no wildcard. A local folder that exists is taken literally.
    fn glob(location: &Location) -> Result<Option<Self>> {
        let names = location.names();
        let is_wild = |&at: &usize| {
            names[at].contains(['*', '?', '[', '{'])
                && !matches!(location.at(&names[..=at]), Location::Local(path) if path.exists())
        };
        let Some(first) = (0..names.len()).find(is_wild) else { return Ok(None) };
        let compile =
            |glob: &str| GlobBuilder::new(glob).literal_separator(true).build().map(|glob| glob.compile_matcher());
        let whole = compile(&names[first..].join("/"))
            .map_err(|error| invalid!("{location} is not a valid glob: {}", error.kind()))?;
        let levels = names[first..].iter().take_while(|name| !name.contains("**")).map_while(|name| compile(name).ok());
        Ok(Some(Self { root: location.at(&names[..first]), glob: Some(Glob { whole, levels: levels.collect() }) }))
    }

    /// Whether the file with these names under the root is data. A glob that matches a folder takes all of it.
    fn takes(&self, names: &[String]) -> bool {
        let matches = |glob: &Glob| (1..=names.len()).any(|depth| glob.whole.is_match(names[..depth].join("/")));
        !is_hidden(names, true) && self.glob.as_ref().is_none_or(matches)
    }

    fn may_hold_data(&self, names: &[String]) -> bool {
        let levels = self.glob.iter().flat_map(|glob| &glob.levels);
        levels.zip(names).all(|(level, name)| level.is_match(name)) && !is_hidden(names, false)
    }

    fn list(&self, storage: &Storage) -> Result<Vec<Listed>> {
        let is_log = |name: &String| name == "metadata" || LOGS.iter().any(|(log, _)| log == name);
        let enter = |names: &[String]| match names.split_last() {
            Some((last, above)) if is_log(last) => self.may_hold_data(above),
            _ => self.may_hold_data(names),
        };
        let (mut files, mut tables) = (Vec::new(), Vec::new());
        for file in storage.list(&self.root, &enter)? {
            let names = file.location.names_under(&self.root).unwrap_or_default();
            tables.extend(
                table_format(&names).map(|(depth, format)| (self.root.join(&names[..depth].join("/")), format)),
            );
            tables.dedup();
            if file.size > 0 && self.takes(&names) {
                files.push(Listed { file, named_depth: self.root.names().len() });
            }
        }
        let holds_data = |table: &Location| {
            files.is_empty() || files.iter().any(|listed| listed.file.location.names_under(table).is_some())
        };
        tables
            .into_iter()
            .find(|(table, _)| holds_data(table))
            .map_or(Ok(()), |(table, format)| Err(managed(&table, format)))?;
        Ok(files)
    }

    /// Refuses a folder that is part of a managed table, such as one of its partitions.
    fn check_folders_above(&self, storage: &Storage) -> Result<()> {
        let names = self.root.names();
        let mut probes = Vec::new();
        for depth in 0..names.len() {
            let iceberg = (names[depth] == "data").then_some("metadata");
            let folder = self.root.at(&names[..depth]);
            probes.extend(LOGS.iter().map(|&(log, _)| log).chain(iceberg).map(|log| (folder.clone(), log)));
        }
        let folders: Vec<Location> = probes.iter().map(|(folder, log)| folder.join(log)).collect();
        for ((folder, log), files) in probes.iter().zip(storage.peek(&folders)) {
            if let Some((_, format)) = files.into_iter().find_map(|file| table_format(&[log.to_string(), file])) {
                return Err(managed(folder, format));
            }
        }
        Ok(())
    }
}

const LOGS: [(&str, &str); 2] = [("_delta_log", "Delta Lake"), (".hoodie", "Hudi")];

/// If these are the names of a table's log file, the depth of the table's folder and its format.
fn table_format(names: &[String]) -> Option<(usize, &'static str)> {
    let log =
        names.iter().enumerate().find_map(|(depth, name)| Some((depth, LOGS.iter().find(|(log, _)| log == name)?.1)));
    log.or_else(|| match names {
        [above @ .., folder, file]
            if folder == "metadata" && (file.contains(".metadata.json") || file == "version-hint.text") =>
        {
            Some((above.len(), "Iceberg"))
        }
        _ => None,
    })
}

fn managed(table: &Location, format: &str) -> Error {
    invalid!(
        "{table} is a table in {format} format, whose files still hold deleted and replaced rows. Export a snapshot as plain Parquet, and read that"
    )
}

impl Listing {
    /// `what` names the table in messages.
    pub fn new(storage: &Storage, locations: &[Location], what: &str) -> Result<Self> {
        let (mut patterns, mut found) = (Vec::new(), Vec::new());
        for location in locations {
            // A name with brackets in it is a glob only if nothing has that very name.
            let mut pattern = Pattern { root: location.clone(), glob: None };
            let mut files = pattern.list(storage)?;
            if files.is_empty()
                && let Some(glob) = Pattern::glob(location)?
            {
                files = glob.list(storage)?;
                pattern = glob;
            }
            match &files[..] {
                [] => {
                    return Err(Error::NoInput(format!(
                        "{what} {location} matches no file. Check the path, or wait for its writer"
                    )));
                }
                [only] if only.file.location.names() == location.names() => {}
                _ => pattern.check_folders_above(storage)?,
            }
            found.extend(files);
            patterns.push(pattern);
        }
        Ok(Self { patterns, files: each_once(found) })
    }

    /// How many files to read at once for each thread, so that waiting for S3 overlaps with work.
    pub fn streams_per_thread(&self) -> usize {
        let remote = self.files.iter().filter(|listed| listed.file.location.bucket().is_some());
        match remote.map(|listed| listed.file.size).max() {
            None => 1,
            Some(largest) if largest < 16 << 20 => 8,
            Some(_) => 2,
        }
    }

    /// The files that have been added, replaced or removed since the listing.
    pub fn changes(&self, storage: &Storage) -> Result<Vec<Listed>> {
        let lists = self.patterns.iter().map(|pattern| pattern.list(storage));
        let now = each_once(lists.collect::<Result<Vec<_>>>()?.concat());
        let lacks = |files: &[Listed], wanted: &Listed| {
            let at = files.binary_search_by(|listed| listed.file.location.cmp(&wanted.file.location));
            !at.is_ok_and(|at| files[at] == *wanted)
        };
        let added = now.iter().filter(|listed| lacks(&self.files, listed));
        Ok(added.chain(self.files.iter().filter(|listed| lacks(&now, listed))).cloned().collect())
    }

    /// Whether a file at `location` is read, or would be once it exists.
    pub fn would_read(&self, location: &Location) -> bool {
        let place = location.canonical();
        let takes = |pattern: &Pattern| {
            let names = place.names_under(&pattern.root.canonical()).or_else(|| location.names_under(&pattern.root));
            names.is_some_and(|names| pattern.takes(&names))
        };
        self.patterns.iter().any(takes) || self.files.iter().any(|listed| listed.file.location.canonical() == place)
    }
}

fn each_once(mut files: Vec<Listed>) -> Vec<Listed> {
    // The first in this order is kept, so the order of the job's entries does not matter.
    files.sort_by(|a, b| (&a.file.location, a.named_depth).cmp(&(&b.file.location, b.named_depth)));
    let mut seen = HashSet::new();
    files.retain(|listed| seen.insert(listed.file.location.canonical()));
    files
}
