//! Files that appear whole or not at all.
//!
//! A local draft is a file with no name, and a draft in S3 is an unfinished multipart upload. So no reader
//! can see one, even if the process is killed.

use std::collections::BTreeSet;
use std::fs::File;
use std::io::{self, Write};
use std::sync::{Mutex, MutexGuard};

use super::access::Storage;
use super::local_draft::{self, LocalDraft};
use super::location::Location;
use super::s3::Upload;
use crate::cleanup;
use crate::error::{Error, Result};
use crate::poison::IgnorePoison;

/// Kept for the whole process, since a signal is answered on a thread of its own.
static REPLACED: Mutex<Replaced> = Mutex::new(Replaced {
    done: Vec::new(),
    under_way: None,
});

struct Replaced {
    done: Vec<String>,
    /// S3 may complete an upload after this process has gone.
    under_way: Option<String>,
}

fn replaced() -> MutexGuard<'static, Replaced> {
    REPLACED.lock().ignore_poison()
}

pub struct Draft {
    location: Location,
    body: Body,
}

enum Body {
    Local(LocalDraft),
    S3(Upload),
}

impl Draft {
    pub fn new(storage: &Storage, location: &Location) -> Result<Self> {
        let body = match location.canonical() {
            Location::Local(path) => Body::Local(LocalDraft::new(path)?),
            Location::S3 { .. } => Body::S3(Upload::start(storage.s3.open(location)?, location)?),
        };
        Ok(Self {
            location: location.clone(),
            body,
        })
    }

    pub fn with_content(storage: &Storage, location: &Location, content: &[u8]) -> Result<Self> {
        let mut draft = Self::new(storage, location)?;
        draft.append(content)?;
        Ok(draft)
    }

    fn append(&mut self, bytes: &[u8]) -> Result<()> {
        match &mut self.body {
            Body::Local(file) => file.append(bytes),
            Body::S3(upload) => upload.append(bytes),
        }
    }

    /// Makes the content durable.
    fn prepare(&mut self) -> Result<()> {
        match &mut self.body {
            Body::Local(file) => file.sync(),
            Body::S3(upload) => upload.send_rest(),
        }
    }

    fn commit(self) -> Result<()> {
        replaced().under_way = Some(self.location.to_string());
        let outcome = match self.body {
            Body::Local(file) => file.replace(),
            Body::S3(upload) => upload.complete(),
        };
        let mut replaced = replaced();
        replaced.under_way = None;
        outcome?;
        replaced.done.push(self.location.to_string());
        Ok(())
    }
}

impl Write for Draft {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.append(bytes)
            .map(|()| bytes.len())
            .map_err(io::Error::other)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Takes every step of writing a file but the last, which would replace what is there.
pub fn check_writable(storage: &Storage, location: &Location) -> Result<()> {
    match location.canonical() {
        Location::Local(path) => local_draft::check_writable(&path),
        Location::S3 { .. } => Draft::with_content(storage, location, &[0])?.prepare(),
    }
}

/// Prepares all drafts, and only then publishes them, in order.
pub fn publish(mut drafts: Vec<Draft>) -> Result<()> {
    // Locked in sorted order, so that two runs publish one after the other and never wait for each other.
    let mut folders = BTreeSet::new();
    for draft in &mut drafts {
        draft.prepare()?;
        if let Body::Local(file) = &draft.body {
            folders.insert(file.folder.clone());
        }
    }
    let _locks: Vec<File> = folders
        .iter()
        .filter_map(|folder| local_draft::lock_and_sweep(folder).ok())
        .collect();
    let _whole = cleanup::uninterrupted();
    for draft in drafts {
        draft.commit().map_err(|error| match replaced_so_far() {
            Some(replaced) => Error::Storage(format!("{error}. Also, {replaced}")),
            None => error,
        })?;
    }
    Ok(())
}

/// For a process that goes on to a further run.
pub fn forget_replaced() {
    replaced().done.clear();
}

/// For a run that ends early: names the outputs that are new, if any is.
pub fn replaced_so_far() -> Option<String> {
    let replaced = replaced();
    let done = replaced.done.join(", ");
    let what = match &replaced.under_way {
        None if done.is_empty() => return None,
        None => format!("had already replaced {done}"),
        Some(file) if done.is_empty() => format!("may have replaced {file}"),
        Some(file) => format!("had already replaced {done}, and may have replaced {file}"),
    };
    Some(format!(
        "this run {what}. Run again, so that all outputs come from one run"
    ))
}
