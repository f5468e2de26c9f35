//! Listing and reading on a local disk.

use std::fs::{self, File, Metadata};
use std::io::{self, ErrorKind, Read, Seek, SeekFrom};
use std::ops::Range;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use bytes::Bytes;

use super::location::Location;
use super::probe::Sighting;
use super::stored_file::{StoredFile, changed};
use crate::error::{Error, Result, invalid};

pub fn describe(path: &Path, metadata: &Metadata) -> StoredFile {
    // The inode is no part of it, since on a FUSE mount an unchanged file's can change.
    let version = format!("{}.{}", metadata.mtime(), metadata.mtime_nsec());
    StoredFile {
        location: Location::Local(path.to_owned()),
        size: metadata.len(),
        version: Some(version),
    }
}

fn unreadable(path: &Path, error: io::Error) -> Error {
    Error::Storage(format!("cannot read {}: {error}", path.display()))
}

pub fn list(path: &Path, enter: &dyn Fn(&[String]) -> bool) -> Result<Vec<StoredFile>> {
    let mut walk = Walk {
        enter,
        names: Vec::new(),
        ancestors: Vec::new(),
        files: Vec::new(),
    };
    match fs::metadata(path) {
        Ok(metadata) => walk.visit(path, &metadata)?,
        Err(error) if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => {}
        Err(error) => return Err(unreadable(path, error)),
    }
    Ok(walk.files)
}

struct Walk<'a> {
    enter: &'a dyn Fn(&[String]) -> bool,
    names: Vec<String>,
    /// The folders above, with their links resolved, so that a link back to one is not followed for ever.
    ancestors: Vec<PathBuf>,
    files: Vec<StoredFile>,
}

impl Walk<'_> {
    fn visit(&mut self, path: &Path, metadata: &Metadata) -> Result<()> {
        if metadata.is_file() {
            if path.to_str().is_none() {
                return Err(invalid!(
                    "the name of {} is not UTF-8. Rename it",
                    path.display()
                ));
            }
            self.files.push(describe(path, metadata));
        }
        if !metadata.is_dir() || !(self.enter)(&self.names) {
            return Ok(());
        }
        let place = path
            .canonicalize()
            .map_err(|error| unreadable(path, error))?;
        if self.ancestors.contains(&place) {
            return Ok(());
        }
        self.ancestors.push(place);
        for entry in fs::read_dir(path).map_err(|error| unreadable(path, error))? {
            let entry = entry.map_err(|error| unreadable(path, error))?;
            self.names
                .push(entry.file_name().to_string_lossy().into_owned());
            match fs::metadata(entry.path()) {
                Ok(metadata) => self.visit(&entry.path(), &metadata)?,
                // A writer's temporary file may vanish, but a broken link to data must not pass unseen.
                Err(_) if !(self.enter)(&self.names) => {}
                Err(error) => return Err(unreadable(&entry.path(), error)),
            }
            self.names.pop();
        }
        self.ancestors.pop();
        Ok(())
    }
}

pub fn probe(folder: &Path, is_sign: fn(&str) -> bool) -> Result<Sighting> {
    let entries = match fs::read_dir(folder) {
        Ok(entries) => entries,
        Err(error) => {
            return match error.kind() {
                ErrorKind::NotFound | ErrorKind::NotADirectory => Ok(Sighting::Absent),
                ErrorKind::PermissionDenied => Ok(Sighting::Forbidden),
                _ => Err(unreadable(folder, error)),
            };
        }
    };
    for entry in entries {
        let entry = entry.map_err(|error| unreadable(folder, error))?;
        if is_sign(&entry.file_name().to_string_lossy()) {
            return Ok(Sighting::Seen);
        }
    }
    Ok(Sighting::Absent)
}

/// `None` if there is no such file.
pub fn fetch(path: &Path) -> Result<Option<Bytes>> {
    match fs::read(path) {
        Ok(content) => Ok(Some(content.into())),
        Err(error) if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => {
            Ok(None)
        }
        Err(error) => Err(unreadable(path, error)),
    }
}

pub fn read(path: &Path, listed: &StoredFile, ranges: &[Range<u64>]) -> Result<Vec<Bytes>> {
    let read = || {
        let mut file = File::open(path)?;
        let mut parts = Vec::new();
        for range in ranges {
            let mut part = Vec::with_capacity((range.end - range.start) as usize);
            file.seek(SeekFrom::Start(range.start))?;
            (&file)
                .take(range.end - range.start)
                .read_to_end(&mut part)?;
            parts.push(Bytes::from(part));
        }
        io::Result::Ok((parts, describe(path, &file.metadata()?)))
    };
    match read() {
        Ok((parts, now)) if listed.is_same_as(&now) => Ok(parts),
        Err(error) if error.kind() != ErrorKind::NotFound => Err(unreadable(path, error)),
        _ => Err(changed(&listed.location)),
    }
}
