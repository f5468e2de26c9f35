//! A table as the kernel sees it: an object store that cannot be written.
//!
//! Reads go through [`Storage`], so they get its credentials, retries and errors. The log is listed once, so a later
//! commit is never seen.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::{Arc, Mutex};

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

/// Stands for the table's root, whose own name may have any character.
const ROOT: &str = "huedense-table-root";
/// A hint that is rewritten in place, so the kernel could find in it a checkpoint that is not listed.
pub const LAST_CHECKPOINT: &str = "_last_checkpoint";
/// The one folder within the log that a reader needs.
const SIDECARS: &str = "_sidecars";
/// Most commits are shorter than this. Of a longer one, no more is read ahead, as many are open at once.
const FIRST_PIECE_BYTES: u64 = 128 << 10;
const LATER_PIECE_BYTES: u64 = 4 << 20;

type Pieces = BoxStream<'static, object_store::Result<Bytes>>;

pub struct TableStore {
    root: Location,
    storage: Storage,
    log: BTreeMap<Path, StoredFile>,
    /// The file of deletion vectors that is being decoded.
    lent: Mutex<Bytes>,
    /// The kernel turns some errors into text, so ours is kept here too.
    failure: Arc<Mutex<Option<Error>>>,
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
            lent: Mutex::default(),
            failure: Arc::default(),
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

    /// Serves this `content` for any path outside the log. Returns such a URL, with the file's `name` for messages.
    pub fn lend(&self, name: &str, content: Bytes) -> String {
        *self.lent.lock().ignore_poison() = content;
        format!(
            "{}{}",
            Self::url(),
            name.replace(
                |character: char| !character.is_ascii_alphanumeric() && !"._-".contains(character),
                "_"
            )
        )
    }

    /// A `range` of a file of the log. The first piece is read now, and each other when the kernel gets to it.
    async fn read_in_pieces(
        &self,
        file: &StoredFile,
        range: Range<u64>,
        first_piece: u64,
    ) -> object_store::Result<Pieces> {
        let (storage, file, failure) = (self.storage.clone(), file.clone(), self.failure.clone());
        let read = move |piece: Range<u64>| {
            let (storage, file, failure) = (storage.clone(), file.clone(), failure.clone());
            async move {
                let parts = storage.read(&file, vec![piece]).await;
                Ok(parts.map_err(|error| fail(&failure, error))?.remove(0))
            }
        };
        let rest = range.end.min(range.start.saturating_add(first_piece))..range.end;
        let first = read(range.start..rest.start).await;
        let later = (rest.step_by(LATER_PIECE_BYTES as usize))
            .map(move |start| start..range.end.min(start + LATER_PIECE_BYTES));
        first.map(|first| {
            stream::iter([Ok(first)])
                .chain(stream::iter(later).then(read))
                .boxed()
        })
    }
}

fn fail(failure: &Mutex<Option<Error>>, error: Error) -> object_store::Error {
    *failure.lock().ignore_poison() = Some(error.clone());
    object_store::Error::Generic {
        store: "table",
        source: error.into(),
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
                fail(
                    &self.failure,
                    invalid!(
                        "Delta Lake table {} has a damaged file {path}: {error}. Restore it",
                        self.root
                    ),
                )
            }),
        };
        let (size, range, pieces) = if let Some(file) = self.log.get(path) {
            let range = range_in(file.size)?;
            // Only a checkpoint is read by ranges, and its reader wants each whole.
            let first_piece = if options.range.is_some() {
                u64::MAX
            } else {
                FIRST_PIECE_BYTES
            };
            let pieces = self
                .read_in_pieces(file, range.clone(), first_piece)
                .await?;
            (file.size, range, pieces)
        } else if path.parts().any(|part| part.as_ref() == LOG_FOLDER) {
            return Err(object_store::Error::NotFound {
                path: path.filename().unwrap_or_default().into(),
                source: "it is not in the log".into(),
            });
        } else {
            let content = self.lent.lock().ignore_poison().clone();
            let range = range_in(content.len() as u64)?;
            let part = content.slice(range.start as usize..range.end as usize);
            (
                content.len() as u64,
                range,
                stream::iter([Ok(part)]).boxed(),
            )
        };
        Ok(GetResult {
            payload: GetResultPayload::Stream(pieces),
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
