//! A folder of this run's own for work files, removed however the run ends.

use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, RwLock};

use bytes::Bytes;
use futures::{StreamExt, TryStreamExt};
use object_store::{ObjectStore, ObjectStoreExt};

use super::access::Storage;
use super::local;
use super::location::Location;
use super::stored_file::StoredFile;
use crate::cleanup::Cleanup;
use crate::error::{Result, failed};
use crate::poison::IgnorePoison;

pub struct Scratch {
    storage: Storage,
    folder: Location,
    files: AtomicUsize,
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

    pub fn new(storage: &Storage, under: &Location) -> Self {
        let folder = under.join(&Self::unique_name());
        let is_open = Arc::new(RwLock::new(true));
        let own_storage = storage.clone();
        let own_folder = folder.clone();
        let gate = is_open.clone();
        let _removal = Cleanup::new(Self::leftover(&folder), move || {
            *gate.write().ignore_poison() = false;
            remove_all(&own_storage, &own_folder)
        });
        Self {
            storage: storage.clone(),
            folder,
            files: AtomicUsize::new(0),
            is_open,
            _removal,
        }
    }

    pub fn put(&self, content: Vec<u8>) -> Result<StoredFile> {
        let location = self
            .folder
            .join(&format!("{}.parquet", self.files.fetch_add(1, Relaxed)));
        let is_open = self.is_open.read().ignore_poison();
        if !*is_open {
            return Err(failed!(
                "the scratch folder {} has been removed",
                self.folder
            ));
        }
        let size = content.len() as u64;
        let content = Bytes::from(content);
        let Location::Local(path) = &location else {
            let bucket = self.storage.s3.open(&location)?;
            let reply = bucket.call("write", &location, async move |store, path| {
                store.put(&path, content.into()).await
            })?;
            return Ok(StoredFile {
                location,
                size,
                version: reply.e_tag,
            });
        };
        let written = path
            .parent()
            .map_or(Ok(()), std::fs::create_dir_all)
            .and_then(|()| std::fs::write(path, content));
        let metadata = written.and_then(|()| path.metadata());
        let advice = "Set scratch to a writable folder with more room";
        Ok(local::describe(
            path,
            &metadata.map_err(|error| failed!("cannot write {location}: {error}. {advice}"))?,
        ))
    }

    /// The folder need not exist.
    pub fn remove_local(folder: &Path) -> Result<()> {
        if !folder.exists() {
            return Ok(());
        }
        std::fs::remove_dir_all(folder)
            .map_err(|error| failed!("cannot remove {}: {error}", folder.display()))
    }

    /// Frees the room of local files early. What is left goes with the folder.
    pub fn release(&self, files: &[StoredFile]) {
        for file in files {
            if let Location::Local(path) = &file.location {
                let _ = std::fs::remove_file(path);
            }
        }
    }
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
