//! A table as the kernel sees it: an object store that cannot be written.
//!
//! Reads go through [`Storage`], so they get its credentials, retries and errors. The log is listed once, so a later
//! commit is never seen.

use std::collections::{BTreeMap, HashMap};
use std::sync::Mutex;

use bytes::Bytes;
use futures::StreamExt;
use futures::stream::{self, BoxStream};
use object_store::path::Path;
use object_store::{
    CopyOptions, GetOptions, GetResult, GetResultPayload, ListResult, MultipartUpload, ObjectMeta,
    ObjectStore, PutMultipartOptions, PutOptions, PutPayload, PutResult,
};

use super::address::LOG_FOLDER;
use crate::error::{Error, Result, invalid};
use crate::poison::IgnorePoison;
use crate::storage::{Location, Storage, StoredFile};

/// Stands for the table's root, whose own name may have any character. Any other path is absolute.
const ROOT: &str = "huedense-table-root";
/// A hint that is rewritten in place, so the kernel could find in it a checkpoint that is not listed.
pub const LAST_CHECKPOINT: &str = "_last_checkpoint";
/// The one folder within the log that a reader needs.
const SIDECARS: &str = "_sidecars";

pub struct TableStore {
    root: Location,
    storage: Storage,
    log: BTreeMap<Path, StoredFile>,
    /// One file holds the deletion vectors of many, and the kernel asks for it whole each time.
    vectors: Mutex<HashMap<Path, Bytes>>,
    /// The kernel turns some errors into text, so ours is kept here too.
    failure: Mutex<Option<Error>>,
}

impl TableStore {
    /// With a `first_version`, the earlier part of the log is not even listed.
    pub fn new(root: &Location, first_version: Option<u64>, storage: &Storage) -> Result<Self> {
        let folder = root.join(LOG_FOLDER);
        let enter = |names: &[String]| names.is_empty() || names == [SIDECARS];
        let files = match first_version {
            Some(version) => storage.list_after(&folder, &format!("{version:020}"), &enter)?,
            None => storage.list(&folder, &enter)?,
        };
        let mut log = BTreeMap::new();
        for file in files {
            let names = file.location.names_under(root).unwrap_or_default();
            if let Ok(path) = Path::parse(format!("{ROOT}/{}", names.join("/")))
                && file.location.name() != LAST_CHECKPOINT
            {
                log.insert(path, file);
            }
        }
        Ok(Self {
            root: root.clone(),
            storage: storage.clone(),
            log,
            vectors: Mutex::default(),
            failure: Mutex::default(),
        })
    }

    /// The table's root, for the kernel.
    pub fn url() -> String {
        format!("memory:///{ROOT}/")
    }

    /// The error of storage behind one of the kernel's, if there was one.
    pub fn take_failure(&self) -> Option<Error> {
        let mut failure = self.failure.lock().ignore_poison();
        failure.take()
    }

    pub fn forget_vectors(&self) {
        *self.vectors.lock().ignore_poison() = HashMap::new();
    }

    fn fail(&self, error: Error) -> object_store::Error {
        *self.failure.lock().ignore_poison() = Some(error.clone());
        object_store::Error::Generic {
            store: "table",
            source: error.into(),
        }
    }

    /// A file outside the log, which can only hold deletion vectors.
    async fn vector_file(&self, path: &Path) -> Result<Bytes> {
        let vectors = || self.vectors.lock().ignore_poison();
        if let Some(content) = vectors().get(path) {
            return Ok(content.clone());
        }
        let location = match path.as_ref().strip_prefix(&format!("{ROOT}/")) {
            Some(relative) => self.root.join(relative),
            None => self.root.at(&[path.to_string()]),
        };
        let storage = self.storage.clone();
        let root = self.root.clone();
        let read = move || match &storage.list(&location, &|_| false)?[..] {
            [file] => Ok(storage.read_whole(&[file])?.remove(0)),
            _ => Err(vacuumed(&root, &location)),
        };
        let content = tokio::task::spawn_blocking(read)
            .await
            .map_err(|error| Error::Failed(error.to_string()))??;
        vectors().insert(path.clone(), content.clone());
        Ok(content)
    }
}

pub fn vacuumed(root: &Location, file: &Location) -> Error {
    invalid!(
        "Delta Lake table {root} needs {file}, which is gone. VACUUM removes the files of old versions: read a later \
         one. If this is the latest, restore the file or repair the table"
    )
}

fn describe(path: &Path, size: u64) -> ObjectMeta {
    ObjectMeta {
        location: path.clone(),
        last_modified: Default::default(),
        size,
        e_tag: None,
        version: None,
    }
}

fn read_only() -> object_store::Error {
    object_store::Error::NotSupported {
        source: "a table is only read".into(),
    }
}

#[async_trait::async_trait]
impl ObjectStore for TableStore {
    async fn get_opts(&self, path: &Path, options: GetOptions) -> object_store::Result<GetResult> {
        let range_in = |size: u64| match &options.range {
            _ if options.head => Ok(0..0),
            None => Ok(0..size),
            Some(range) => range.as_range(size).map_err(|error| {
                self.fail(invalid!(
                    "Delta Lake table {} has a damaged file {path}: {error}. Restore it",
                    self.root
                ))
            }),
        };
        let (size, range, content) = if let Some(file) = self.log.get(path) {
            let range = range_in(file.size)?;
            let parts = self.storage.read(file, vec![range.clone()]).await;
            let mut parts = parts.map_err(|error| self.fail(error))?;
            (file.size, range, parts.remove(0))
        } else if path.parts().any(|part| part.as_ref() == LOG_FOLDER) {
            return Err(object_store::Error::NotFound {
                path: path.filename().unwrap_or_default().into(),
                source: "it is not in the log".into(),
            });
        } else {
            let content = self.vector_file(path).await;
            let content = content.map_err(|error| self.fail(error))?;
            let range = range_in(content.len() as u64)?;
            let part = content.slice(range.start as usize..range.end as usize);
            (content.len() as u64, range, part)
        };
        Ok(GetResult {
            payload: GetResultPayload::Stream(stream::iter([Ok(content)]).boxed()),
            meta: describe(path, size),
            range,
            attributes: Default::default(),
        })
    }

    fn list(&self, prefix: Option<&Path>) -> BoxStream<'static, object_store::Result<ObjectMeta>> {
        let mut objects = Vec::new();
        for (path, file) in &self.log {
            if prefix.is_none_or(|prefix| path.prefix_matches(prefix)) {
                objects.push(Ok(describe(path, file.size)));
            }
        }
        stream::iter(objects).boxed()
    }

    async fn list_with_delimiter(&self, _: Option<&Path>) -> object_store::Result<ListResult> {
        Err(read_only())
    }

    async fn put_opts(
        &self,
        _: &Path,
        _: PutPayload,
        _: PutOptions,
    ) -> object_store::Result<PutResult> {
        Err(read_only())
    }

    async fn put_multipart_opts(
        &self,
        _: &Path,
        _: PutMultipartOptions,
    ) -> object_store::Result<Box<dyn MultipartUpload>> {
        Err(read_only())
    }

    fn delete_stream(
        &self,
        _: BoxStream<'static, object_store::Result<Path>>,
    ) -> BoxStream<'static, object_store::Result<Path>> {
        stream::iter([Err(read_only())]).boxed()
    }

    async fn copy_opts(&self, _: &Path, _: &Path, _: CopyOptions) -> object_store::Result<()> {
        Err(read_only())
    }
}

impl std::fmt::Display for TableStore {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(f, "{}", self.root)
    }
}

impl std::fmt::Debug for TableStore {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(f, "TableStore({})", self.root)
    }
}
