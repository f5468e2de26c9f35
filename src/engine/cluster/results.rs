//! Fetches a finished job's results from the executors.
//!
//! The scheduler has their files deleted five minutes after the job ends, whether or not they were fetched. An open
//! file outlives its name, so all are opened at once, and then read in turn for as long as that takes.

use arrow::datatypes::SchemaRef;
use ballista_core::client::BallistaClient;
use ballista_core::config::BallistaConfig;
use ballista_core::serde::protobuf::PartitionLocation;
use ballista_core::serde::protobuf::get_job_status_result::FlightProxy;
use ballista_core::utils::GrpcClientConfig;
use datafusion::error::DataFusionError;
use datafusion::execution::SendableRecordBatchStream;
use datafusion::physical_plan::stream::RecordBatchStreamAdapter;
use futures::{StreamExt, TryStreamExt, stream};

use super::failure::cluster_failed;
use crate::error::{Error, Result};

/// Each takes a socket here, and one of an executor's 512 threads for files. Any more are opened in their turn.
const MOST_OPEN_FILES: usize = 256;
/// How much the open files together may send ahead of their turn.
const BYTES_AHEAD: usize = 32 << 20;

pub struct Results {
    scheduler: String,
    files: Vec<PartitionLocation>,
    /// As `host:port`, if the executors are reached through one.
    proxy: Option<String>,
}

#[derive(Clone)]
struct Fetcher {
    scheduler: String,
    proxy: Option<String>,
    window_bytes: u32,
}

impl Results {
    pub fn new(scheduler: &str, files: Vec<PartitionLocation>, proxy: Option<FlightProxy>) -> Self {
        Self {
            scheduler: scheduler.into(),
            files,
            proxy: match proxy {
                Some(FlightProxy::External(address)) => Some(address),
                Some(FlightProxy::Local(true)) => Some(scheduler.into()),
                Some(FlightProxy::Local(false)) | None => None,
            },
        }
    }

    pub async fn open(mut self, schema: SchemaRef) -> Result<SendableRecordBatchStream> {
        let later = self.files.split_off(self.files.len().min(MOST_OPEN_FILES));
        let fetcher = Fetcher {
            scheduler: self.scheduler.clone(),
            proxy: self.proxy,
            window_bytes: (BYTES_AHEAD / self.files.len().max(1)) as u32,
        };
        let opening = self
            .files
            .into_iter()
            .map(|file| fetcher.clone().open(file));
        let open = futures::future::try_join_all(opening).await?;
        tracing::debug!(
            "fetching the results of a job, from {} files",
            open.len() + later.len()
        );

        let later = stream::iter(later)
            .then(move |file| fetcher.clone().open(file))
            .map_err(|error| DataFusionError::External(error.into()));
        let batches = stream::iter(open)
            .map(Ok)
            .chain(later)
            .try_flatten()
            .map_err(move |error| match Error::within(&error) {
                Some(_) => error,
                None => DataFusionError::External(cluster_failed(&self.scheduler, error).into()),
            });
        Ok(Box::pin(RecordBatchStreamAdapter::new(schema, batches)))
    }
}

impl Fetcher {
    async fn open(self, file: PartitionLocation) -> Result<SendableRecordBatchStream> {
        let layout = file.layout();
        let (Some(executor), Some(partition)) = (file.executor_meta, file.partition_id) else {
            return Err(cluster_failed(
                &self.scheduler,
                "it did not say where a result is",
            ));
        };
        let executor_port = executor.port as u16;
        let (host, port) = match self.proxy.as_ref().and_then(|proxy| proxy.rsplit_once(':')) {
            Some((host, port)) => (host, port.parse().unwrap_or_default()),
            None => (executor.host.as_str(), executor_port),
        };
        let config = BallistaConfig::default();
        let retries = GrpcClientConfig::from(&config);
        let use_tls = false;
        let use_flight = true;
        let fetch = async {
            let mut client = BallistaClient::try_new(
                host,
                port,
                config.grpc_client_max_message_size(),
                use_tls,
                None,
                retries.io_retries_times,
                retries.io_retry_wait_time_ms,
                self.window_bytes,
                self.window_bytes,
            )
            .await?;
            let partition = partition.into();
            client
                .fetch_partition_proxied(
                    &executor.id,
                    &partition,
                    file.file_id,
                    layout,
                    &executor.host,
                    executor_port,
                    use_flight,
                )
                .await
        };
        fetch.await.map_err(|error| {
            let problem = format!(
                "a result could not be fetched: {error}. If the executor is well, raise the scheduler's \
                 --finished-job-data-clean-up-interval-seconds"
            );
            cluster_failed(&self.scheduler, problem)
        })
    }
}
