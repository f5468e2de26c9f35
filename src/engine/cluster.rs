//! Sends physical plans to a stock Apache DataFusion Ballista scheduler.

use std::net::{TcpStream, ToSocketAddrs};
use std::time::Duration;

use ballista_core::execution_plans::execute_physical_plan;
use ballista_core::extension::SessionConfigExt;
use ballista_core::serde::BallistaPhysicalExtensionCodec;
use datafusion::common::tree_node::{TreeNode, TreeNodeRecursion};
use datafusion::error::DataFusionError;
use datafusion::execution::SendableRecordBatchStream;
use datafusion::logical_expr::{Expr, LogicalPlan};
use datafusion::physical_plan::stream::RecordBatchStreamAdapter;
use datafusion::prelude::{SessionConfig, SessionContext};
use datafusion_proto::protobuf::PhysicalPlanNode;
use futures::TryStreamExt;

use crate::error::{Error, Result, failed, invalid};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);
const DEFAULT_PARTITIONS: usize = 16;

pub struct Cluster {
    address: String,
    partitions: usize,
}

impl Cluster {
    pub fn new(url: &url::Url) -> Result<Self> {
        let address = format!(
            "{}:{}",
            url.host_str().unwrap_or_default(),
            url.port().unwrap_or_default()
        );
        let partitions = match url.query_pairs().next() {
            None => Some(DEFAULT_PARTITIONS),
            Some((key, value)) => value
                .parse()
                .ok()
                .filter(|partitions| key == "partitions" && (1..=65_536).contains(partitions)),
        };
        let partitions = partitions.ok_or_else(|| {
            invalid!("cluster takes one option, as in df://{address}?partitions=64")
        })?;
        let (sender, receiver) = std::sync::mpsc::channel();
        let target = address.clone();
        std::thread::spawn(move || {
            sender.send(
                target
                    .to_socket_addrs()
                    .and_then(|found| TcpStream::connect(found.as_slice())),
            )
        });
        let connected = receiver
            .recv_timeout(CONNECT_TIMEOUT)
            .unwrap_or_else(|_| Err(std::io::ErrorKind::TimedOut.into()));
        connected.map_err(|error| {
            failed!("cannot reach the scheduler at df://{address}: {error}. Check cluster, and that it runs")
        })?;
        Ok(Self {
            address,
            partitions,
        })
    }

    pub fn config(&self) -> SessionConfig {
        let mut config = SessionConfig::new_with_ballista()
            .with_target_partitions(self.partitions)
            .with_ballista_job_name("huedense");
        // Each task has a copy of the plan to itself, so one that took other tasks' files would repeat their rows.
        config
            .options_mut()
            .execution
            .enable_file_stream_work_stealing = false;
        config
    }

    pub async fn submit(
        &self,
        plan: &LogicalPlan,
        session: &SessionContext,
    ) -> Result<SendableRecordBatchStream> {
        check_functions(&session.state().optimize(plan)?)?;
        // Planned here, so that the scan is this program's and needs nothing but built-in nodes there.
        let plan = session.state().create_physical_plan(plan).await?;
        let (config, codec, address) = (
            session.copied_config(),
            BallistaPhysicalExtensionCodec::default(),
            self.address.clone(),
        );
        let (url, settings) = (format!("http://{address}"), config.ballista_config());
        let job = execute_physical_plan::<PhysicalPlanNode>(
            url,
            &settings,
            plan,
            &codec,
            session.session_id(),
            config,
        );
        let batches = job.await.map_err(|error| explain(&address, &error))?;
        let schema = batches.schema();
        let batches = batches
            .map_err(move |error| DataFusionError::External(explain(&address, &error).into()));
        Ok(Box::pin(RecordBatchStreamAdapter::new(schema, batches)))
    }
}

/// Stock executors would reject the task without saying why.
fn check_functions(plan: &LogicalPlan) -> Result<()> {
    let (known, mut unknown) = (datafusion::functions::all_default_functions(), None);
    let mut note = |part: &Expr| {
        if let Expr::ScalarFunction(call) = part
            && known.iter().all(|function| function.name() != call.name())
        {
            unknown = Some(call.name().to_owned());
        }
        Ok(TreeNodeRecursion::Continue)
    };
    plan.apply_with_subqueries(|node| {
        node.apply_expressions(|expression| expression.apply(&mut note))
    })?;
    unknown.map_or(Ok(()), |name| {
        Err(invalid!(
            "the rules need the function \"{name}\", which a cluster's executors lack, as they do all array functions. \
             Write the rules without it, or run them on one machine"
        ))
    })
}

/// An executor's error arrives as text, so only its words can tell bad data from a lost machine.
fn explain(address: &str, error: &DataFusionError) -> Error {
    let text = super::message(error);
    let is_data = [
        "CastError",
        "Cast error",
        "DivideByZero",
        "Divide by zero",
        "ParseError",
        "Parser error",
        "Overflow",
    ];
    match is_data.iter().any(|sign| text.contains(sign)) {
        true => invalid!("{text}"),
        // A reply from S3 can echo the executor's session token.
        false => failed!(
            "the cluster at df://{address} failed: {}",
            text.split("<?xml").next().unwrap_or_default()
        ),
    }
}
