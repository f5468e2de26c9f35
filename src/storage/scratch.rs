//! A folder of this run's own for work files, removed however the run ends.

use std::fs::File;
use std::io::Write;
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::sync::{Arc, Mutex, RwLock};

use futures::{StreamExt, TryStreamExt};
use object_store::{ObjectStore, ObjectStoreExt};

use super::access::Storage;
use super::location::Location;
use super::stored_file::StoredFile;
use crate::cleanup::Cleanup;
use crate::error::{Error, Result};
use crate::poison::IgnorePoison;
use crate::work_files::WorkFiles;

pub struct Scratch {
    storage: Storage,
    folder: Location,
    /// The size of each file, by its number.
    sizes: Arc<Mutex<Vec<u64>>>,
    /// Writers hold it for reading, so nothing is written after the folder has been removed.
    is_open: Arc<RwLock<bool>>,
    _removal: Cleanup,
}

impl Scratch {
    /// The underscore hides the folder from anything that reads its parent as a table.
    pub fn unique_name() -> String {
        format!(
            "_huedense-{}-{:016x}",
            std::process::id(),
            fastrand::u64(..)
        )
    }

    /// What the user is told of a scratch folder that could not be removed.
    pub fn leftover(folder: &Location) -> String {
        format!("the scratch folder {folder} is left. Remove it by hand")
    }

    /// The folder is made when the first file is written.
    pub fn new(storage: &Storage, under: &Location) -> Self {
        let folder = under.join(&Self::unique_name());
        let is_open = Arc::new(RwLock::new(true));
        let sizes = Arc::new(Mutex::new(Vec::new()));
        let own_storage = storage.clone();
        let own_folder = folder.clone();
        let gate = is_open.clone();
        let own_sizes = sizes.clone();
        let _removal = Cleanup::new(Self::leftover(&folder), move || {
            *gate.write().ignore_poison() = false;
            // A run that spills nothing must not need the right to list or delete.
            if own_sizes.lock().ignore_poison().is_empty() {
                return Ok(());
            }
            remove_all(&own_storage, &own_folder)
        });
        Self {
            storage: storage.clone(),
            folder,
            sizes,
            is_open,
            _removal,
        }
    }

    fn location(&self, file: usize) -> Location {
        self.folder.join(&file.to_string())
    }

    /// Writes a file that is then read as any other.
    pub fn put(&self, content: Vec<u8>) -> Result<StoredFile> {
        let size = content.len() as u64;
        Ok(StoredFile::immutable(
            self.location(self.write(&[content])?),
            size,
        ))
    }

    /// The folder need not exist.
    pub fn remove_local(folder: &Path) -> Result<()> {
        if !folder.exists() {
            return Ok(());
        }
        std::fs::remove_dir_all(folder)
            .map_err(|error| Error::Storage(format!("cannot remove {}: {error}", folder.display())))
    }
}

impl WorkFiles for Scratch {
    fn write(&self, parts: &[Vec<u8>]) -> Result<usize> {
        let file = {
            let mut sizes = self.sizes.lock().ignore_poison();
            sizes.push(parts.iter().map(|part| part.len() as u64).sum());
            sizes.len() - 1
        };
        let location = self.location(file);
        let is_open = self.is_open.read().ignore_poison();
        if !*is_open {
            let problem = format!("the scratch folder {} has been removed", self.folder);
            return Err(Error::Storage(problem));
        }
        if let Location::Local(path) = &location {
            write_local(path, parts).map_err(|error| {
                Error::Storage(format!(
                    "cannot write {location}: {error}. Set scratch to a writable folder with more room"
                ))
            })?;
        } else {
            let content = parts.concat();
            let bucket = self.storage.s3.open(&location)?;
            bucket.call("write", &location, async move |store, path| {
                store.put(&path, content.into()).await
            })?;
        }
        Ok(file)
    }

    fn read(&self, file: usize, range: Range<u64>, content: &mut Vec<u8>) -> Result<()> {
        let location = self.location(file);
        content.resize((range.end - range.start) as usize, 0);
        if let Location::Local(path) = &location {
            let read = File::open(path).and_then(|file| file.read_exact_at(content, range.start));
            return read.map_err(|error| {
                Error::Storage(format!(
                    "cannot read {location}: {error}. Set scratch to a folder that nothing else cleans up"
                ))
            });
        }
        let stored = StoredFile::immutable(location, self.sizes.lock().ignore_poison()[file]);
        let parts = futures::executor::block_on(self.storage.read(&stored, vec![range]))?;
        content.copy_from_slice(&parts[0]);
        Ok(())
    }

    /// Frees the room of a local file early. What is left goes with the folder.
    fn release(&self, file: usize) {
        if let Location::Local(path) = self.location(file) {
            let _ = std::fs::remove_file(path);
        }
    }
}

fn write_local(path: &Path, parts: &[Vec<u8>]) -> std::io::Result<()> {
    path.parent().map_or(Ok(()), std::fs::create_dir_all)?;
    let mut file = File::create(path)?;
    parts.iter().try_for_each(|part| file.write_all(part))
}

fn remove_all(storage: &Storage, folder: &Location) -> Result<()> {
    match (folder, storage.s3.opened(folder)) {
        (Location::Local(path), _) => Scratch::remove_local(path),
        (_, Some(bucket)) => bucket.call("remove", folder, async |store, path| {
            let files = store
                .list(Some(&path))
                .map_ok(|object| object.location)
                .boxed();
            store
                .delete_stream(files)
                .try_for_each(async |_| Ok(()))
                .await
        }),
        _ => Ok(()),
    }
}
