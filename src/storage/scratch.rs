//! A folder of this run's own for work files, removed however the run ends.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, PoisonError, RwLock};

use bytes::Bytes;
use futures::{StreamExt, TryStreamExt};
use object_store::{ObjectStore, ObjectStoreExt};

use super::access::Storage;
use super::local;
use super::location::Location;
use super::stored_file::StoredFile;
use crate::cleanup::Cleanup;
use crate::error::{Result, failed};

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

    pub fn new(storage: &Storage, under: &Location) -> Self {
        let folder = under.join(&Self::unique_name());
        let is_open = Arc::new(RwLock::new(true));
        let own_storage = storage.clone();
        let own_folder = folder.clone();
        let gate = is_open.clone();
        let _removal = Cleanup::new(move || {
            *gate.write().unwrap_or_else(PoisonError::into_inner) = false;
            if let Err(error) = remove_all(&own_storage, &own_folder) {
                tracing::warn!("{error}. Remove {own_folder} by hand");
            }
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
        let is_open = self.is_open.read().unwrap_or_else(PoisonError::into_inner);
        if !*is_open {
            return Err(failed!(
                "the scratch folder {} has been removed",
                self.folder
            ));
        }
        let size = content.len() as u64;
        let content = Bytes::from(content);
        let Location::Local(path) = &location else {
            let reply =
                self.storage
                    .s3
                    .open(&location)?
                    .call("write", &location, move |store, path| {
                        let content = content.clone();
                        async move { store.put(&path, content.into()).await }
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
        (Location::Local(path), _) if path.exists() => std::fs::remove_dir_all(path)
            .map_err(|error| failed!("cannot remove {folder}: {error}")),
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
