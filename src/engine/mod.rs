//! Runs DataFusion plans, on this machine or on a cluster, within the memory limit.

#[cfg_attr(not(feature = "cluster"), path = "no_cluster.rs")]
mod cluster;
mod memory;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use arrow::array::RecordBatch;
use datafusion::error::DataFusionError;
use datafusion::execution::disk_manager::{DiskManagerBuilder, DiskManagerMode};
use datafusion::execution::runtime_env::{RuntimeEnv, RuntimeEnvBuilder};
use datafusion::execution::{SendableRecordBatchStream, SessionStateBuilder};
use datafusion::logical_expr::LogicalPlan;
use datafusion::physical_plan::execute_stream_partitioned;
use datafusion::prelude::{SessionConfig, SessionContext};
use futures::StreamExt;

use self::cluster::Cluster;
pub use self::memory::Memory;
use crate::cleanup::Cleanup;
use crate::error::{Error, Result, failed};
use crate::job::Job;
use crate::storage::{Location, Storage};

/// UTC as a fixed offset, which needs no look-up for each value.
pub const UTC: &str = "+00:00";
const BATCH_ROWS: usize = 16_384;
/// Deep expressions are planned and evaluated by recursion. Only the pages that are touched cost memory.
pub const STACK_BYTES: usize = 256 << 20;

/// Adds what the rules' SQL needs to a session.
pub type Dialect = fn(SessionStateBuilder) -> SessionStateBuilder;

pub struct Engine {
    pub memory: Memory,
    pub threads: usize,
    /// How many streams a plan is split into.
    partitions: usize,
    zone: Arc<str>,
    runtime: tokio::runtime::Runtime,
    environment: Arc<RuntimeEnv>,
    cluster: Option<Cluster>,
    dialect: Dialect,
    _spill_folder: Cleanup,
}

impl Engine {
    /// `streams_per_thread` is above one where reading is mostly waiting.
    pub fn new(
        job: &Job,
        memory: Memory,
        streams_per_thread: usize,
        dialect: Dialect,
    ) -> Result<Self> {
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        let threads = job.threads.unwrap_or(cores).min(memory.most_threads());
        // This fails only if the pool exists already, as it does when one process runs several jobs.
        let _ = rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build_global();
        let mut runtime = tokio::runtime::Builder::new_multi_thread();
        let runtime = runtime
            .worker_threads(threads)
            .thread_stack_size(STACK_BYTES)
            .enable_all()
            .build();

        // DataFusion can spill only to a local disk.
        let under = if let Location::Local(folder) = &job.scratch {
            folder.clone()
        } else {
            std::env::temp_dir()
        };
        let disk = DiskManagerBuilder::default()
            .with_mode(DiskManagerMode::OsTmpDirectory)
            .with_max_temp_directory_size(u64::MAX);
        let folder = under.join(crate::storage::Scratch::unique_name());
        let disk = match std::fs::create_dir_all(&folder) {
            Ok(()) => disk.with_mode(DiskManagerMode::Directories(vec![folder.clone()])),
            Err(_) => disk,
        };
        let _spill_folder = Cleanup::new(move || drop(std::fs::remove_dir_all(folder)));
        let environment = RuntimeEnvBuilder::new()
            .with_memory_pool(memory.pool.clone())
            .with_disk_manager_builder(disk);
        Ok(Self {
            threads,
            partitions: (threads * streams_per_thread)
                .min(2 * memory.most_threads())
                .min(threads.max(16)),
            zone: if job.time_zone == "UTC" {
                UTC
            } else {
                &job.time_zone
            }
            .into(),
            runtime: runtime.map_err(|error| failed!("cannot start {threads} threads: {error}"))?,
            environment: environment.build_arc()?,
            cluster: job.cluster.as_ref().map(Cluster::new).transpose()?,
            memory,
            dialect,
            _spill_folder,
        })
    }

    pub fn zone(&self) -> &Arc<str> {
        &self.zone
    }

    pub fn partitions(&self) -> usize {
        self.partitions
    }

    pub fn is_cluster(&self) -> bool {
        self.cluster.is_some()
    }

    pub fn block_on<T>(&self, future: impl Future<Output = T>) -> T {
        self.runtime.block_on(future)
    }

    /// Lets plans read the bucket of `location`, if it has one.
    pub fn connect(&self, storage: &Storage, location: &Location) {
        let url = location
            .bucket()
            .and_then(|bucket| format!("s3://{bucket}").parse().ok());
        url.zip(storage.object_store(location))
            .map(|(url, store)| self.environment.register_object_store(&url, store));
    }

    pub fn session(&self) -> SessionContext {
        self.session_with(self.cluster.as_ref().map_or_else(
            || SessionConfig::new().with_target_partitions(self.partitions),
            Cluster::config,
        ))
    }

    fn session_with(&self, config: SessionConfig) -> SessionContext {
        let mut config = config
            .with_batch_size(BATCH_ROWS)
            .with_round_robin_repartition(false);
        let options = config.options_mut();
        options.execution.time_zone = Some(self.zone.to_string());
        options.execution.sort_spill_reservation_bytes =
            (self.memory.budget() / 64).min(10 << 20) as usize;
        // The two planners disagree on whether some expressions can be NULL, which changes no result.
        options.execution.skip_physical_aggregate_schema_check = true;
        options.sql_parser.enable_ident_normalization = false;
        // These filters skip rows by statistics, which the scan allows only for columns whose statistics are sound.
        options.optimizer.enable_dynamic_filter_pushdown = false;
        options.optimizer.enable_join_dynamic_filter_pushdown = false;
        options.optimizer.enable_topk_dynamic_filter_pushdown = false;
        options.optimizer.enable_aggregate_dynamic_filter_pushdown = false;
        let state = SessionStateBuilder::new()
            .with_config(config)
            .with_runtime_env(self.environment.clone())
            .with_default_features();
        SessionContext::new_with_state((self.dialect)(state).build())
    }

    /// Starts `plan` on the cluster if there is one, and otherwise here.
    pub fn start(&self, plan: &LogicalPlan) -> Result<Vec<SendableRecordBatchStream>> {
        let session = self.session();
        self.block_on(async {
            match &self.cluster {
                Some(cluster) => Ok(vec![cluster.submit(plan, &session).await?]),
                None => Ok(execute_stream_partitioned(
                    session.state().create_physical_plan(plan).await?,
                    session.task_ctx(),
                )?),
            }
        })
    }

    /// Starts `plan` here, as one stream.
    pub fn start_alone(&self, plan: &LogicalPlan) -> Result<SendableRecordBatchStream> {
        let session = self.session_with(SessionConfig::new().with_target_partitions(1));
        Ok(self.block_on(async {
            datafusion::physical_plan::execute_stream(
                session.state().create_physical_plan(plan).await?,
                session.task_ctx(),
            )
        })?)
    }

    /// The batches of a stream, decoded on the calling thread.
    pub fn batches(
        &self,
        mut stream: SendableRecordBatchStream,
    ) -> impl Iterator<Item = Result<RecordBatch>> {
        std::iter::from_fn(move || Some(self.block_on(stream.next())?.map_err(Error::from)))
    }

    /// Runs `plan` and calls `consume` on several threads, each with a share of the batches.
    pub fn consume<T: Send>(
        &self,
        plan: &LogicalPlan,
        consume: impl Fn(&mut dyn Iterator<Item = Result<RecordBatch>>) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        let streams = self.start(plan)?;
        let mut shares: Vec<Vec<_>> = (0..self.partitions.min(streams.len()))
            .map(|_| Vec::new())
            .collect();
        let threads = shares.len();
        streams
            .into_iter()
            .enumerate()
            .for_each(|(number, stream)| shares[number % threads].push(stream));
        let has_failed = AtomicBool::new(false);
        let work = |share: Vec<SendableRecordBatchStream>| {
            let mut share = futures::stream::iter(share).flatten_unordered(4);
            let batches =
                std::iter::from_fn(|| Some(self.block_on(share.next())?.map_err(Error::from)));
            consume(&mut batches.take_while(|_| !has_failed.load(Relaxed)))
                .inspect_err(|_| has_failed.store(true, Relaxed))
        };
        std::thread::scope(|scope| {
            let spawn = |share| {
                std::thread::Builder::new()
                    .stack_size(STACK_BYTES)
                    .spawn_scoped(scope, || work(share))
            };
            let workers: Vec<_> = shares.into_iter().map(spawn).collect();
            let join = |worker: std::io::Result<std::thread::ScopedJoinHandle<Result<T>>>| {
                let worker = worker
                    .map_err(|error| failed!("cannot start a thread: {error}. Lower threads"))?;
                worker
                    .join()
                    .unwrap_or_else(|panic| Err(Error::from_panic(&*panic)))
            };
            workers
                .into_iter()
                .map(join)
                .collect::<Vec<_>>()
                .into_iter()
                .collect()
        })
    }
}

/// DataFusion's message for the root cause, without the wrappers of its own phases.
pub fn message(error: &DataFusionError) -> String {
    use datafusion::sql::sqlparser::parser::ParserError;
    let text = match error.find_root() {
        DataFusionError::SQL(error, _) if **error == ParserError::RecursionLimitExceeded => {
            "it nests deeper than the limit. Flatten it with WITH".into()
        }
        DataFusionError::SQL(error, _) => error.to_string(),
        root => root.strip_backtrace(),
    };
    let advice = match () {
        _ if text.contains("timezone offset") || text.contains("to different timezone") => {
            ". Daylight saving repeats or skips that wall-clock time in time_zone. Give it an offset, or cast it to TIMESTAMP"
        }
        _ if text.contains("table 'datafusion.public.") => {
            ". The input is called edges, and other tables come from [tables]"
        }
        _ => "",
    };
    format!(
        "{}{advice}",
        text.replace("datafusion.public.", "").trim_end()
    )
}

impl From<DataFusionError> for Error {
    fn from(error: DataFusionError) -> Self {
        match (Self::within(&error), error.find_root()) {
            (Some(ours), _) => ours.clone(),
            (None, DataFusionError::ResourcesExhausted(_)) => Self::TooLarge(format!(
                "memory_limit is too small for the query. A join holds one of its tables in memory: put the smaller one first, or raise the limit ({})",
                message(&error).lines().next().unwrap_or_default()
            )),
            (
                None,
                DataFusionError::IoError(_)
                | DataFusionError::ObjectStore(_)
                | DataFusionError::ExecutionJoin(_),
            ) => Self::Failed(message(&error)),
            (None, DataFusionError::ArrowError(cause, _))
                if matches!(**cause, arrow::error::ArrowError::IoError(..)) =>
            {
                Self::Failed(message(&error))
            }
            (None, _) => Self::Invalid(message(&error)),
        }
    }
}
