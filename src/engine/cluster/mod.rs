//! Sends physical plans to a stock Apache DataFusion Ballista scheduler.

mod failure;
mod job;
mod results;

use std::net::{TcpStream, ToSocketAddrs};
use std::sync::Arc;
use std::time::Duration;

use ballista_core::extension::SessionConfigExt;
use datafusion::common::tree_node::{TreeNode, TreeNodeRecursion};
use datafusion::execution::SendableRecordBatchStream;
use datafusion::logical_expr::{Expr, LogicalPlan};
use datafusion::physical_plan::ExecutionPlan;
use datafusion::prelude::{SessionConfig, SessionContext};
use tokio::runtime::Runtime;

use crate::error::{Result, failed, invalid};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);
/// Enough tasks for a few executors. The address can ask for more.
const DEFAULT_PARTITIONS: usize = 16;
const MOST_PARTITIONS: usize = 65_536;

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
            Some((key, value)) => value.parse().ok().filter(|partitions| {
                key == "partitions" && (1..=MOST_PARTITIONS).contains(partitions)
            }),
        };
        let partitions = partitions.ok_or_else(|| {
            invalid!("cluster takes one option, as in df://{address}?partitions=64")
        })?;
        connect(address.clone()).map_err(|error| {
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

    /// Stock executors would reject the task without saying why.
    pub fn check_functions(&self, plan: &LogicalPlan) -> Result<()> {
        match unknown_function(plan)? {
            Some(name) => Err(invalid!(
                "the rules need the function \"{name}\", which a cluster's executors lack, as they do all array \
                 functions. Write the rules without it, or run them on one machine"
            )),
            None => Ok(()),
        }
    }

    /// Returns when the job has ended, with its results yet to be read.
    pub fn run(
        &self,
        plan: Arc<dyn ExecutionPlan>,
        session: &SessionContext,
        runtime: &Runtime,
    ) -> Result<SendableRecordBatchStream> {
        let schema = plan.schema();
        let results = job::run(&self.address, plan, session, runtime)?;
        runtime.block_on(results.open(schema))
    }
}

/// On a thread of its own, since looking up a name has no timeout.
fn connect(address: String) -> std::io::Result<TcpStream> {
    let (sender, receiver) = std::sync::mpsc::channel();
    std::thread::spawn(move || {
        let found = address.to_socket_addrs();
        sender.send(found.and_then(|found| TcpStream::connect(found.as_slice())))
    });
    receiver
        .recv_timeout(CONNECT_TIMEOUT)
        .unwrap_or_else(|_| Err(std::io::ErrorKind::TimedOut.into()))
}

fn unknown_function(plan: &LogicalPlan) -> Result<Option<String>> {
    let scalars = datafusion::functions::all_default_functions();
    let aggregates = datafusion::functions_aggregate::all_default_aggregate_functions();
    let windows = datafusion::functions_window::all_default_window_functions();
    let known = (scalars.iter().map(|function| function.name()))
        .chain(aggregates.iter().map(|function| function.name()))
        .chain(windows.iter().map(|function| function.name()));
    let known: Vec<&str> = known.collect();
    let mut unknown = None;
    let mut note = |part: &Expr| {
        let name = match part {
            Expr::ScalarFunction(call) => Some(call.name()),
            Expr::AggregateFunction(call) => Some(call.func.name()),
            Expr::WindowFunction(call) => Some(call.fun.name()),
            _ => None,
        };
        if let Some(name) = name.filter(|name| !known.contains(name)) {
            unknown = Some(name.to_owned());
        }
        Ok(TreeNodeRecursion::Continue)
    };
    plan.apply_with_subqueries(|node| {
        node.apply_expressions(|expression| expression.apply(&mut note))
    })?;
    Ok(unknown)
}
