//! One version of a table's log, as the kernel reads it.

use std::num::NonZero;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use bytes::Bytes;
use delta_kernel::actions::deletion_vector::{DeletionVectorDescriptor, DeletionVectorStorageType};
use delta_kernel::engine::arrow_data::ArrowEngineData;
use delta_kernel::scan::StatsOptions;
use delta_kernel::{Engine, KernelError, KernelResult, Snapshot};
use delta_kernel_default_engine::DefaultEngineBuilder;

use super::actions::{self, Action};
use super::address::{Address, LOG_FOLDER};
use super::store::{LAST_CHECKPOINT, TableStore};
use crate::error::{Error, Result, invalid};
use crate::storage::{Location, Storage};

pub const EXPORT: &str = "Export a snapshot as plain Parquet, and read that";
/// The kernel holds the start of this many files of the log at once, which hides the wait for S3.
const LOG_FILES_AT_ONCE: NonZero<usize> = NonZero::new(64).unwrap();

pub struct Log {
    pub snapshot: Arc<Snapshot>,
    kernel: Kernel,
}

struct Kernel {
    root: Location,
    store: Arc<TableStore>,
    engine: Box<dyn Engine>,
}

impl Log {
    pub fn open(address: &Address, storage: &Storage) -> Result<Self> {
        // The hint may name a checkpoint that is unfinished or gone. The whole log then has the last word.
        if let Some(checkpoint) = hinted_checkpoint(address, storage)
            && let Ok(log) = Self::open_from(Some(checkpoint), address, storage)
        {
            return Ok(log);
        }
        Self::open_from(None, address, storage)
    }

    fn open_from(first_version: Option<u64>, address: &Address, storage: &Storage) -> Result<Self> {
        let store = Arc::new(TableStore::new(&address.root, first_version, storage)?);
        let kernel = Kernel {
            root: address.root.clone(),
            engine: Box::new(
                DefaultEngineBuilder::new(store.clone())
                    .with_buffer_size(LOG_FILES_AT_ONCE)
                    .build(),
            ),
            store,
        };
        let snapshot = kernel.snapshot(address.version);
        let snapshot = snapshot.map_err(|error| match address.version {
            Some(version) => kernel.explain_for_version(error, version),
            None => kernel.explain(error),
        })?;
        Ok(Self { snapshot, kernel })
    }

    /// Visits the actions of the commits from the newest on, and then those of the checkpoint.
    pub fn for_each_action(&self, visit: &mut dyn FnMut(Action) -> Result<()>) -> Result<()> {
        let mut replay = || {
            // This refuses a table whose rows need a feature that the kernel lacks.
            let scan = self.snapshot.clone().scan_builder();
            scan.with_stats(StatsOptions::none())
                .without_row_transforms()
                .build()?;
            let [of_commit, of_checkpoint] = actions::schemas()?;
            let segment = self.snapshot.log_segment();
            let engine = self.kernel.engine.as_ref();
            let batches = segment.read_actions_with_projected_checkpoint_actions(
                engine,
                of_commit,
                of_checkpoint,
                None,
                None,
                None,
                None,
            )?;
            for batch in batches.actions {
                let batch = ArrowEngineData::try_from_engine_data(batch?.actions)?;
                let visited = actions::read(batch.record_batch())?
                    .into_iter()
                    .try_for_each(&mut *visit);
                if visited.is_err() {
                    return Ok(visited);
                }
            }
            Ok(Ok(()))
        };
        without_panic(&mut replay).map_err(|error| self.kernel.explain(error))?
    }

    /// The URI, from the table's root, of a vector that is named by a UUID.
    pub fn relative_path_of(&self, vector: &DeletionVectorDescriptor) -> Result<String> {
        let url = without_panic(|| vector.absolute_path(self.snapshot.table_root()));
        let url = url.map_err(|error| self.kernel.explain(error))?;
        Ok(url
            .map(String::from)
            .unwrap_or_default()
            .replacen(&TableStore::url(), "", 1))
    }

    /// The numbers of the rows that a `vector` deletes, in order. Unless it is inline, `file` is the one that holds it.
    pub fn decode_vector(
        &self,
        vector: &DeletionVectorDescriptor,
        file: Option<(&Location, Bytes)>,
    ) -> Result<Vec<u64>> {
        let mut vector = vector.clone();
        if let Some((location, content)) = file {
            vector.storage_type = DeletionVectorStorageType::PersistedAbsolute;
            vector.path_or_inline_dv = self.kernel.store.lend(&location.name(), content);
        }
        let decode = || {
            let rows = vector.row_indexes(
                self.kernel.engine.storage_handler(),
                self.snapshot.table_root(),
            )?;
            if vector.cardinality != rows.len() as i64 {
                let problem = "it does not hold as many rows as the log says";
                return Err(KernelError::DeletionVector(problem.into()));
            }
            Ok(rows)
        };
        without_panic(decode).map_err(|error| self.kernel.explain(error))
    }
}

impl Kernel {
    fn snapshot(&self, version: Option<u64>) -> KernelResult<Arc<Snapshot>> {
        let mut builder = Snapshot::builder_for(TableStore::url());
        if let Some(version) = version {
            builder = builder.at_version(version);
        }
        let snapshot = without_panic(|| builder.build(self.engine.as_ref()))?;
        // The kernel does not check this, and would give only the files of the commits that are left.
        let segment = snapshot.log_segment();
        let first_commit = segment.listed.ascending_commit_files.first();
        if segment.checkpoint_version.is_none()
            && first_commit.is_none_or(|commit| commit.version > 0)
        {
            return Err(KernelError::MissingVersion(0));
        }
        Ok(snapshot)
    }

    fn explain_for_version(&self, error: KernelError, version: u64) -> Error {
        let root = &self.root;
        let lacks_commits = matches!(
            error,
            KernelError::MissingVersion(_)
                | KernelError::EmptyLog
                | KernelError::MissingMetadata
                | KernelError::MissingProtocol
                | KernelError::MissingMetadataAndProtocol
        );
        if !lacks_commits {
            return self.explain(error);
        }
        match self.snapshot(None).map(|latest| latest.version()) {
            Ok(latest) if latest < version => invalid!(
                "Delta Lake table {root} has no version {version}: its latest is {latest}. Name one that exists, or leave out @v{version}"
            ),
            Ok(latest) => invalid!(
                "Delta Lake table {root} no longer has version {version}, as its log has been cleaned up. Name one from its oldest checkpoint on. Its latest is {latest}"
            ),
            Err(error) => self.explain(error),
        }
    }

    fn explain(&self, error: KernelError) -> Error {
        if let Some(failure) = self.store.take_failure() {
            return failure;
        }
        let root = &self.root;
        match error {
            KernelError::EmptyLog => Error::NoInput(format!(
                "Delta Lake table {root} has no commit yet. Wait for its writer"
            )),
            KernelError::MissingVersion(version) => invalid!(
                "the log of Delta Lake table {root} lacks commit {version}, and a checkpoint after it. Restore the log"
            ),
            KernelError::Unsupported(cause) => invalid!(
                "Delta Lake table {root} needs a reader feature that huedense lacks: {cause}. {EXPORT}"
            ),
            KernelError::MaxCatalogVersion(_) => invalid!(
                "Delta Lake table {root} has the feature catalogManaged, so only its catalog knows all its commits. {EXPORT}"
            ),
            other => {
                let cause = other.to_string();
                let cause = cause.replace(&TableStore::url(), "");
                invalid!(
                    "Delta Lake table {root} cannot be read: {}. Repair it, or name an earlier version as {root}@vNUMBER",
                    cause.trim_end_matches('.')
                )
            }
        }
    }
}

/// The version that `_last_checkpoint` names, unless that is later than the one that is wanted.
fn hinted_checkpoint(address: &Address, storage: &Storage) -> Option<u64> {
    let location = address.root.join(LOG_FOLDER).join(LAST_CHECKPOINT);
    let content = storage.fetch(&[&location]).ok()?.pop()??;
    let hint: serde_json::Value = serde_json::from_slice(&content).ok()?;
    let checkpoint = hint["version"].as_u64()?;
    address
        .version
        .is_none_or(|wanted| checkpoint <= wanted)
        .then_some(checkpoint)
}

/// Also takes off the backtrace that the kernel wraps some errors in.
fn without_panic<T>(work: impl FnOnce() -> KernelResult<T>) -> KernelResult<T> {
    let undecodable = |_| Err(KernelError::Generic("a file cannot be decoded".into()));
    let mut outcome = catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(undecodable);
    while let Err(KernelError::Backtraced { source, .. }) = outcome {
        outcome = Err(*source);
    }
    outcome
}
