//! One job on the scheduler. Ballista's own client keeps the job's id to itself, so it could not be cancelled.

use std::sync::Arc;
use std::time::{Duration, Instant};

use ballista_core::extension::SessionConfigExt;
use ballista_core::serde::BallistaPhysicalExtensionCodec;
use ballista_core::serde::protobuf::execute_query_params::Query;
use ballista_core::serde::protobuf::execute_query_result::Result as Submission;
use ballista_core::serde::protobuf::job_status::Status;
use ballista_core::serde::protobuf::scheduler_grpc_client::SchedulerGrpcClient;
use ballista_core::serde::protobuf::{
    CancelJobParams, ExecuteQueryParams, GetJobStatusParams, KeyValuePair,
};
use ballista_core::utils::{GrpcClientConfig, create_grpc_client_endpoint};
use ballista_core::version;
use datafusion::physical_plan::ExecutionPlan;
use datafusion::prelude::SessionContext;
use datafusion_proto::physical_plan::AsExecutionPlan;
use datafusion_proto::protobuf::PhysicalPlanNode;
use tokio::runtime::Runtime;
use tonic::transport::Channel;

use super::failure::{cluster_failed, job_failed};
use super::results::Results;
use crate::cleanup::{self, Cleanup};
use crate::error::{Result, invalid};

/// A run waits half of this on average after its job has ended.
const POLL_INTERVAL: Duration = Duration::from_millis(50);
/// A new job has no status for a moment, and neither has one that the scheduler has lost.
const LONGEST_UNKNOWN: Duration = Duration::from_secs(60);
/// A scheduler keeps a job waiting for ever while it has no executor. This is long enough for one to restart.
const LONGEST_WITHOUT_EXECUTORS: Duration = Duration::from_secs(40);
/// How often the scheduler is asked whether it has an executor, and how long it may take to say.
const READINESS_INTERVAL: Duration = Duration::from_secs(2);

type Scheduler = SchedulerGrpcClient<Channel>;

/// Runs `plan` to its end. If this process is stopped meanwhile, or loses sight of the job, the job is cancelled.
pub fn run(
    address: &str,
    plan: Arc<dyn ExecutionPlan>,
    session: &SessionContext,
    runtime: &Runtime,
) -> Result<Results> {
    let request = request(plan, session)?;
    let mut scheduler = runtime.block_on(connect(address, session))?;

    // A signal must not come between the submission and the means to cancel it.
    let whole = cleanup::uninterrupted();
    let reply = runtime
        .block_on(scheduler.execute_query(request))
        .map_err(|status| cluster_failed(address, status.message()))?;
    let versions_fit = version::check_compatibility(
        Some(ballista_core::BALLISTA_VERSION),
        version::version_from_metadata(reply.metadata()),
    );
    let submitted = match reply.into_inner().result {
        Some(Submission::Success(job)) => {
            let cancel = cancellation(address, &scheduler, &job.job_id, runtime);
            Ok((job.job_id, cancel))
        }
        refusal => Err(cluster_failed(
            address,
            format!("it refused the job: {refusal:?}"),
        )),
    };
    drop(whole);
    versions_fit
        .map_err(|problem| invalid!("the cluster at df://{address} cannot be used: {problem}"))?;
    let (id, cancel) = submitted?;

    let outcome = runtime.block_on(wait(address, &mut scheduler, &id))?;
    cancel.dismiss();
    outcome.map_err(|problem| job_failed(address, &problem))
}

fn request(
    plan: Arc<dyn ExecutionPlan>,
    session: &SessionContext,
) -> Result<tonic::Request<ExecuteQueryParams>> {
    let mut encoded = Vec::new();
    PhysicalPlanNode::try_from_physical_plan(plan, &BallistaPhysicalExtensionCodec::default())
        .and_then(|plan| plan.try_encode(&mut encoded))
        .map_err(|error| {
            invalid!("the rules cannot be sent to a cluster: {error}. Run them on one machine")
        })?;
    let mut settings = Vec::new();
    for entry in session.copied_config().options().entries() {
        settings.push(KeyValuePair {
            key: entry.key,
            value: entry.value,
        });
    }
    let mut request = tonic::Request::new(ExecuteQueryParams {
        query: Some(Query::PhysicalPlan(encoded)),
        settings,
        session_id: session.session_id(),
        operation_id: uuid::Uuid::now_v7().to_string(),
    });
    version::insert_version_header(request.metadata_mut());
    Ok(request)
}

async fn connect(address: &str, session: &SessionContext) -> Result<Scheduler> {
    let config = session.copied_config().ballista_config();
    let endpoint = create_grpc_client_endpoint(
        format!("http://{address}"),
        Some(&GrpcClientConfig::from(&config)),
    )
    .map_err(|error| cluster_failed(address, error))?;
    let channel = endpoint
        .connect()
        .await
        .map_err(|error| cluster_failed(address, error))?;
    let most_bytes = config.grpc_client_max_message_size();
    Ok(Scheduler::new(channel)
        .max_encoding_message_size(most_bytes)
        .max_decoding_message_size(most_bytes))
}

fn cancellation(address: &str, scheduler: &Scheduler, id: &str, runtime: &Runtime) -> Cleanup {
    let leftover =
        format!("job {id} may still run on the cluster at df://{address}. Cancel it there");
    let address = address.to_owned();
    let mut scheduler = scheduler.clone();
    let job = CancelJobParams { job_id: id.into() };
    let runtime = runtime.handle().clone();
    Cleanup::new(leftover, move || {
        match runtime.block_on(scheduler.cancel_job(job)) {
            Ok(_) => Ok(()),
            Err(status) => Err(cluster_failed(&address, status.message())),
        }
    })
}

/// How the job ended: with its results, or with the cluster's own message.
async fn wait(
    address: &str,
    scheduler: &mut Scheduler,
    id: &str,
) -> Result<std::result::Result<Results, String>> {
    let mut last_known = Instant::now();
    let mut last_asked = Instant::now();
    let mut last_with_executors = Instant::now();
    loop {
        if last_asked.elapsed() >= READINESS_INTERVAL {
            last_asked = Instant::now();
            if !has_no_executor(address).await {
                last_with_executors = last_asked;
            } else if last_with_executors.elapsed() >= LONGEST_WITHOUT_EXECUTORS {
                let seconds = LONGEST_WITHOUT_EXECUTORS.as_secs();
                let problem = format!(
                    "it has had no executor for {seconds} s. Start one, or run the job without cluster"
                );
                return Err(cluster_failed(address, problem));
            }
        }
        let reply = scheduler
            .get_job_status(GetJobStatusParams { job_id: id.into() })
            .await
            .map_err(|status| cluster_failed(address, status.message()))?
            .into_inner();
        match reply.status.and_then(|job| job.status) {
            Some(Status::Successful(job)) => {
                return Ok(Ok(Results::new(
                    address,
                    job.partition_location,
                    reply.flight_proxy,
                )));
            }
            Some(Status::Failed(job)) => return Ok(Err(job.error)),
            Some(Status::Queued(_) | Status::Running(_)) => last_known = Instant::now(),
            None if last_known.elapsed() > LONGEST_UNKNOWN => {
                return Ok(Err(
                    "the scheduler has forgotten the job, perhaps in a restart".into(),
                ));
            }
            None => {}
        }
        tokio::time::sleep(POLL_INTERVAL).await;
    }
}

/// The scheduler's readiness probe is its only word on executors that every build has. A scheduler that does not answer
/// it, such as one behind a proxy for gRPC alone, gets the benefit of the doubt.
async fn has_no_executor(address: &str) -> bool {
    let ask = async {
        let client = reqwest::Client::builder()
            .no_proxy()
            .timeout(READINESS_INTERVAL);
        let request = client.build()?.get(format!("http://{address}/readyz"));
        request.send().await?.text().await
    };
    let reply: reqwest::Result<String> = ask.await;
    reply.is_ok_and(|text| text.starts_with("not ready: 0/") || text.starts_with("ready: 0 "))
}
