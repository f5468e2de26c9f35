//! A local file that has no name until it is whole.

use std::ffi::CString;
use std::fs::{self, File};
use std::io::{self, Seek, Write};
use std::os::fd::AsRawFd;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use crate::error::{Error, Result};

/// A finished draft has a name with this start for an instant, between its link and its rename.
const STAGED: &str = ".huedense-staged-";

pub struct LocalDraft {
    file: File,
    pub folder: PathBuf,
    path: PathBuf,
}

impl LocalDraft {
    pub fn new(path: PathBuf) -> Result<Self> {
        let folder = path.parent().unwrap_or(&path).to_owned();
        let file = fs::create_dir_all(&folder)
            .and_then(|()| nameless_file(&folder))
            .map_err(|error| unwritable(&path, error))?;
        Ok(Self { file, folder, path })
    }

    pub fn append(&mut self, bytes: &[u8]) -> Result<()> {
        self.file
            .write_all(bytes)
            .map_err(|error| unwritable(&self.path, error))
    }

    pub fn sync(&self) -> Result<()> {
        self.file
            .sync_all()
            .map_err(|error| unwritable(&self.path, error))
    }

    pub fn replace(self) -> Result<()> {
        replace(self.file, &self.folder, &self.path).map_err(|error| unwritable(&self.path, error))
    }
}

/// Writes a byte to a nameless file, in the nearest folder above `path` that exists. So it leaves no new folder.
pub fn check_writable(path: &Path) -> Result<()> {
    let folder = path
        .ancestors()
        .skip(1)
        .find(|above| above.exists())
        .unwrap_or(path);
    for name in path.strip_prefix(folder).unwrap_or(path) {
        if let Err(error) = folder.join(name).symlink_metadata()
            && error.kind() == io::ErrorKind::InvalidFilename
        {
            return Err(unwritable(path, error));
        }
    }
    nameless_file(folder)
        .and_then(|mut file| file.write_all(&[0]))
        .map_err(|error| unwritable(path, error))
}

fn unwritable(path: &Path, error: io::Error) -> Error {
    let advice = match error.kind() {
        io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded => ". Free some space there",
        io::ErrorKind::PermissionDenied | io::ErrorKind::ReadOnlyFilesystem => {
            ". Choose a folder that this user can write to"
        }
        io::ErrorKind::InvalidFilename => ". Choose a shorter name",
        _ => "",
    };
    Error::Storage(format!("cannot write {}: {error}{advice}", path.display()))
}

/// Fails where folders cannot be locked, as on some network disks. Each file is still replaced whole.
pub fn lock_and_sweep(folder: &Path) -> io::Result<File> {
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
