//! Files that appear whole or not at all.
//!
//! A local draft is a file with no name, and a draft in S3 is an unfinished multipart upload. So no reader
//! can see one, even if the process is killed.

use std::collections::BTreeSet;
use std::ffi::CString;
use std::fs::{self, File};
use std::io::{self, Seek, Write};
use std::os::fd::AsRawFd;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use bytes::Bytes;
use object_store::multipart::{MultipartStore, PartId};

use super::access::Storage;
use super::location::Location;
use super::s3::Bucket;
use crate::cleanup::{self, Cleanup};
use crate::error::{Error, Result, failed};

/// S3 takes 10,000 parts, and some servers want them all the same size. So a file can reach 80 GiB.
const PART_BYTES: usize = 8 << 20;
/// A finished draft has a name with this start for an instant, between its link and its rename.
const STAGED: &str = ".huedense-staged-";

pub struct Draft {
    location: Location,
    body: Body,
}

enum Body {
    Local {
        file: File,
        folder: PathBuf,
        path: PathBuf,
    },
    S3(Upload),
}

struct Upload {
    bucket: Bucket,
    id: String,
    parts: Vec<PartId>,
    buffer: Vec<u8>,
    abort: Cleanup,
}

fn unwritable(path: &Path, error: io::Error) -> Error {
    let advice = match error.kind() {
        io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded => ". Free some space there",
        io::ErrorKind::PermissionDenied | io::ErrorKind::ReadOnlyFilesystem => {
            ". Choose a folder that this user can write to"
        }
        _ => "",
    };
    failed!("cannot write {}: {error}{advice}", path.display())
}

impl Draft {
    pub fn new(storage: &Storage, location: &Location) -> Result<Self> {
        let body = match location.canonical() {
            Location::Local(path) => {
                let folder = path.parent().unwrap_or(&path).to_owned();
                let file = fs::create_dir_all(&folder).and_then(|()| nameless_file(&folder));
                Body::Local {
                    file: file.map_err(|error| unwritable(&path, error))?,
                    folder,
                    path,
                }
            }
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
            Body::Local { file, path, .. } => file
                .write_all(bytes)
                .map_err(|error| unwritable(path, error)),
            Body::S3(upload) => {
                upload.buffer.extend_from_slice(bytes);
                while upload.buffer.len() >= PART_BYTES {
                    upload.send_part(&self.location)?;
                }
                Ok(())
            }
        }
    }

    /// Makes the content durable.
    fn prepare(&mut self) -> Result<()> {
        match &mut self.body {
            Body::Local { file, path, .. } => {
                file.sync_all().map_err(|error| unwritable(path, error))
            }
            Body::S3(upload) if upload.parts.is_empty() || !upload.buffer.is_empty() => {
                upload.send_part(&self.location)
            }
            Body::S3(_) => Ok(()),
        }
    }

    fn commit(self) -> Result<()> {
        match self.body {
            Body::Local { file, folder, path } => {
                replace(file, &folder, &path).map_err(|error| unwritable(&path, error))
            }
            Body::S3(Upload {
                bucket,
                id,
                parts,
                abort,
                ..
            }) => {
                bucket.call("publish", &self.location, move |store, path| {
                    let id = id.clone();
                    let parts = parts.clone();
                    async move { store.complete_multipart(&path, &id, parts).await }
                })?;
                abort.dismiss();
                Ok(())
            }
        }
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

impl Upload {
    fn start(bucket: Bucket, location: &Location) -> Result<Self> {
        let _whole = cleanup::uninterrupted();
        let id = bucket.call("write", location, async |store, path| {
            store.create_multipart(&path).await
        })?;
        let own_bucket = bucket.clone();
        let own_id = id.clone();
        let location = location.clone();
        let abort = Cleanup::new(move || {
            let aborted = own_bucket.call("abort the upload to", &location, move |store, path| {
                let id = own_id.clone();
                async move { store.abort_multipart(&path, &id).await }
            });
            aborted.unwrap_or_else(|error| tracing::warn!("{error}"));
        });
        Ok(Self {
            bucket,
            id,
            parts: Vec::new(),
            buffer: Vec::new(),
            abort,
        })
    }

    fn send_part(&mut self, location: &Location) -> Result<()> {
        let rest = self.buffer.split_off(PART_BYTES.min(self.buffer.len()));
        let part = Bytes::from(std::mem::replace(&mut self.buffer, rest));
        let id = self.id.clone();
        let number = self.parts.len();
        self.parts
            .push(self.bucket.call("write", location, move |store, path| {
                let part = part.clone();
                let id = id.clone();
                async move { store.put_part(&path, &id, number, part.into()).await }
            })?);
        Ok(())
    }
}

/// Prepares all drafts, and only then publishes them, in order.
pub fn publish(mut drafts: Vec<Draft>) -> Result<()> {
    for draft in &mut drafts {
        draft.prepare()?;
    }
    let folder = |draft: &Draft| {
        if let Body::Local { folder, .. } = &draft.body {
            Some(folder.clone())
        } else {
            None
        }
    };
    // Locked in sorted order, so that two runs publish one after the other and never wait for each other.
    let folders: BTreeSet<PathBuf> = drafts.iter().filter_map(folder).collect();
    let locks: Vec<File> = folders
        .iter()
        .filter_map(|folder| lock_and_sweep(folder).ok())
        .collect();
    let _whole = cleanup::uninterrupted();
    for draft in drafts {
        draft.commit()?;
    }
    drop(locks);
    Ok(())
}

/// Fails where folders cannot be locked, as on some network disks. Each file is still replaced whole.
fn lock_and_sweep(folder: &Path) -> io::Result<File> {
    let lock = File::open(folder)?;
    lock.lock()?;
    for entry in fs::read_dir(folder)?
        .flatten()
        .filter(|entry| entry.file_name().as_bytes().starts_with(STAGED.as_bytes()))
    {
        let _ = fs::remove_file(entry.path());
    }
    Ok(lock)
}

fn nameless_file(folder: &Path) -> io::Result<File> {
    #[cfg(target_os = "linux")]
    {
        use std::os::unix::fs::OpenOptionsExt;
        if let Ok(file) = File::options()
            .read(true)
            .write(true)
            .custom_flags(libc::O_TMPFILE)
            .open(folder)
        {
            return Ok(file);
        }
    }
    tempfile::tempfile_in(folder)
}

fn replace(mut file: File, folder: &Path, path: &Path) -> io::Result<()> {
    let mut name = |staged: &Path| {
        let from = CString::new(format!("/proc/self/fd/{}", file.as_raw_fd()))?;
        let to = CString::new(staged.as_os_str().as_bytes())?;
        // SAFETY: both paths are strings that end in NUL and outlive the call.
        if unsafe {
            libc::linkat(
                libc::AT_FDCWD,
                from.as_ptr(),
                libc::AT_FDCWD,
                to.as_ptr(),
                libc::AT_SYMLINK_FOLLOW,
            )
        } == 0
        {
            return Ok(());
        }
        // This disk cannot give a name to a file that has none.
        let mut copy = File::create_new(staged)?;
        let copied = file
            .rewind()
            .and_then(|()| io::copy(&mut file, &mut copy))
            .and_then(|_| copy.sync_all());
        copied.inspect_err(|_| drop(fs::remove_file(staged)))
    };
    tempfile::Builder::new()
        .prefix(STAGED)
        .suffix(".tmp")
        .make_in(folder, &mut name)?
        .persist(path)?;
    // Some disks cannot sync a folder, and the file is in place by now.
    let _ = File::open(folder).and_then(|folder| folder.sync_all());
    Ok(())
}
