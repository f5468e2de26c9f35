//! One version of a table's log, as the kernel replays it.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use delta_kernel::scan::StatsOptions;
use delta_kernel::scan::state::{DvInfo, ScanFile};
use delta_kernel::{Engine, KernelError, KernelResult, Snapshot};
use delta_kernel_default_engine::DefaultEngineBuilder;

use super::address::{Address, LOG_FOLDER};
use super::store::{LAST_CHECKPOINT, TableStore};
use crate::error::{Error, Result, invalid};
use crate::storage::{Location, Storage};

pub const EXPORT: &str = "Export a snapshot as plain Parquet, and read that";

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
            engine: Box::new(DefaultEngineBuilder::new(store.clone()).build()),
            store,
        };
        let snapshot = kernel.snapshot(address.version);
        let snapshot = snapshot.map_err(|error| match address.version {
            Some(version) => kernel.explain_for_version(error, version),
            None => kernel.explain(error),
        })?;
        Ok(Self { snapshot, kernel })
    }

    /// The files that make up the version.
    pub fn files(&self) -> Result<Vec<ScanFile>> {
        let list = || {
            let scan = self.snapshot.clone().scan_builder();
            let scan = scan
                .with_stats(StatsOptions::none())
                .without_row_transforms()
                .build()?;
            let mut files = Vec::new();
            for batch in scan.scan_metadata(self.kernel.engine.as_ref())? {
                files = batch?.visit_scan_files(files, |files, file| files.push(file))?;
            }
            Ok(files)
        };
        without_panic(list).map_err(|error| self.kernel.explain(error))
    }

    /// For each of the `vectors`, the numbers of the rows that it deletes, in order.
    pub fn deleted_rows<'a>(
        &self,
        vectors: impl Iterator<Item = &'a DvInfo>,
    ) -> Result<Vec<Vec<u64>>> {
        let read = |vector: &DvInfo| {
            let engine = self.kernel.engine.as_ref();
            let rows = vector.get_row_indexes(engine, self.snapshot.table_root())?;
            let rows = rows.unwrap_or_default();
            if vector.cardinality()?.unwrap_or(0) != rows.len() as u64 {
                let problem = "it does not hold as many rows as the log says";
                return Err(KernelError::DeletionVector(problem.into()));
            }
            Ok(rows)
        };
        let rows = without_panic(|| vectors.map(read).collect());
        self.kernel.store.forget_vectors();
        rows.map_err(|error| self.kernel.explain(error))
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
