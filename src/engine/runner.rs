//! The engine: threads, sessions, and the choice between this machine and a cluster.

use std::sync::Arc;

use arrow::array::RecordBatch;
use datafusion::common::tree_node::TreeNode;
use datafusion::execution::runtime_env::RuntimeEnv;
use datafusion::execution::{SendableRecordBatchStream, SessionStateBuilder};
use datafusion::logical_expr::LogicalPlan;
use datafusion::physical_plan::{execute_stream, execute_stream_partitioned};
use datafusion::prelude::{SessionConfig, SessionContext};
use futures::StreamExt;
use tokio::runtime::Runtime;

use super::cluster::Cluster;
use super::session::{self, UTC};
use super::threads::{Batches, STACK_BYTES, consume_streams};
use crate::cleanup::Cleanup;
use crate::error::{Error, Result, failed};
use crate::job::Job;
use crate::memory::Memory;
use crate::storage::{Location, Storage};

/// Streams beyond one for each thread only hide the wait for S3, and this many fill a link.
const MOST_WAITING_STREAMS: usize = 16;
/// Each stream holds a row group, so a small memory limit allows only this many for each thread that it allows.
const MOST_STREAMS_PER_ALLOWED_THREAD: usize = 2;

/// Adds what the rules' SQL needs to a session.
pub type Dialect = fn(SessionStateBuilder) -> SessionStateBuilder;

/// A plan that has been through the optimizer, and can run any number of times.
#[derive(Clone)]
pub struct Optimized(LogicalPlan);

impl Optimized {
    pub fn plan(&self) -> &LogicalPlan {
        &self.0
    }

    /// Whether it has a step that takes memory from the budget while it runs, such as a join or a sort.
    pub fn holds_rows(&self) -> bool {
        use LogicalPlan::*;
        let holds = |step: &LogicalPlan| {
            Ok(matches!(
                step,
                Join(_) | Aggregate(_) | Distinct(_) | Sort(_) | Window(_) | RecursiveQuery(_)
            ))
        };
        self.0.exists(holds).unwrap_or(true)
    }
}

pub struct Engine {
    pub memory: Memory,
    /// How many streams a plan is split into.
    partitions: usize,
    zone: Arc<str>,
    runtime: Runtime,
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
            .stack_size(STACK_BYTES)
            .build_global();
        let runtime = tokio::runtime::Builder::new_multi_thread()
            .worker_threads(threads)
            .thread_stack_size(STACK_BYTES)
            .enable_all()
            .build()
            .map_err(|error| failed!("cannot start {threads} threads: {error}"))?;
        let partitions = (threads * streams_per_thread)
            .min(MOST_STREAMS_PER_ALLOWED_THREAD * memory.most_threads())
            .min(threads.max(MOST_WAITING_STREAMS));

        let (environment, _spill_folder) = session::environment(&memory, &job.local_scratch())?;
        let zone = if job.time_zone == "UTC" {
            UTC
        } else {
            &job.time_zone
        };
        Ok(Self {
            memory,
            partitions,
            zone: zone.into(),
            runtime,
            environment,
            cluster: job.cluster.as_ref().map(Cluster::new).transpose()?,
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
        if let Some(bucket) = location.bucket()
            && let Ok(url) = format!("s3://{bucket}").parse()
            && let Some(store) = storage.object_store(location)
        {
            self.environment.register_object_store(&url, store);
        }
    }

    pub fn session(&self) -> SessionContext {
        self.session_with(match &self.cluster {
            Some(cluster) => cluster.config(),
            None => SessionConfig::new().with_target_partitions(self.partitions),
        })
    }

    fn session_with(&self, config: SessionConfig) -> SessionContext {
        let state = SessionStateBuilder::new()
            .with_config(session::configure(config, &self.zone, &self.memory))
            .with_runtime_env(self.environment.clone())
            .with_default_features();
        SessionContext::new_with_state((self.dialect)(state).build())
    }

    pub fn optimize(&self, plan: &LogicalPlan) -> datafusion::error::Result<Optimized> {
        Ok(Optimized(self.session().state().optimize(plan)?))
    }

    /// Refuses a plan that the cluster, if there is one, could not run.
    pub fn check_runnable(&self, plan: &Optimized) -> Result<()> {
        match &self.cluster {
            Some(cluster) => cluster.check_functions(plan.plan()),
            None => Ok(()),
        }
    }

    /// Starts `plan` on the cluster if there is one, and otherwise here.
    pub fn start(&self, plan: &Optimized) -> Result<Vec<SendableRecordBatchStream>> {
        self.check_runnable(plan)?;
        let session = self.session();
        let state = session.state();
        // Planned here even for a cluster, so that the scan is this program's and needs only built-in nodes there.
        let plan = self.block_on(
            state
                .query_planner()
                .create_physical_plan(plan.plan(), &state),
        )?;
        match &self.cluster {
            Some(cluster) => Ok(vec![cluster.run(plan, &session, &self.runtime)?]),
            None => {
                let _context = self.runtime.enter();
                Ok(execute_stream_partitioned(plan, session.task_ctx())?)
            }
        }
    }

    /// Optimizes and starts `plan` here, as one stream.
    pub fn start_alone(&self, plan: &LogicalPlan) -> Result<SendableRecordBatchStream> {
        let session = self.session_with(SessionConfig::new().with_target_partitions(1));
        self.block_on(async {
            let plan = session.state().create_physical_plan(plan).await?;
            Ok(execute_stream(plan, session.task_ctx())?)
        })
    }

    /// The batches of a stream, decoded on the calling thread.
    pub fn batches(
        &self,
        mut stream: SendableRecordBatchStream,
    ) -> impl Iterator<Item = Result<RecordBatch>> {
        std::iter::from_fn(move || Some(self.block_on(stream.next())?.map_err(Error::from)))
    }

    /// Runs `plan` and calls `consume` on several threads, each with a share of the batches.
    pub fn consume(
        &self,
        plan: &Optimized,
        consume: impl Fn(Batches) -> Result<()> + Sync,
    ) -> Result<()> {
        self.consume_streams(self.start(plan)?, consume)
    }

    /// As [`Self::consume`], for streams that have been started.
    pub fn consume_streams(
        &self,
        streams: Vec<SendableRecordBatchStream>,
        consume: impl Fn(Batches) -> Result<()> + Sync,
    ) -> Result<()> {
        consume_streams(&self.runtime, streams, self.partitions, consume)
    }
}
