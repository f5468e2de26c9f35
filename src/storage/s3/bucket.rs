//! A bucket's client. Its requests run on threads of their own, so that a busy core never makes one stall.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, OnceLock};

use futures::executor::block_on;
use object_store::RetryConfig;
use object_store::aws::{AmazonS3, AmazonS3Builder, AmazonS3ConfigKey};
use object_store::path::Path;
use tokio::runtime::Runtime;

use super::failure::{Failure, Refusal};
use super::settings::is_true;
use super::transport::{Account, Transport};
use super::{address, odd_keys};
use crate::error::{Error, Result, cause_of_type, failed, invalid};
use crate::poison::IgnorePoison;
use crate::storage::location::Location;

/// They only move bytes, so two fill a fast link.
const THREADS: usize = 2;

#[derive(Default)]
pub struct Buckets(Mutex<HashMap<String, Bucket>>);

#[derive(Clone)]
pub struct Bucket {
    pub store: Arc<AmazonS3>,
    runtime: &'static Runtime,
    region: String,
}

fn connection() -> Result<&'static (Runtime, Account)> {
    static CONNECTION: OnceLock<Result<(Runtime, Account)>> = OnceLock::new();
    CONNECTION
        .get_or_init(connect)
        .as_ref()
        .map_err(Clone::clone)
}

fn connect() -> Result<(Runtime, Account)> {
    let runtime = tokio::runtime::Builder::new_multi_thread()
        .worker_threads(THREADS)
        .enable_all()
        .build()
        .map_err(|error| failed!("cannot start the threads for S3: {error}"))?;
    let account = block_on(runtime.spawn(Account::load()))
        .map_err(|error| failed!("cannot load the AWS settings: {error}"))??;
    Ok((runtime, account))
}

impl Buckets {
    pub fn opened(&self, location: &Location) -> Option<Bucket> {
        let buckets = self.0.lock().ignore_poison();
        buckets.get(location.bucket()?).cloned()
    }

    /// Sends no request.
    pub fn open(&self, location: &Location) -> Result<Bucket> {
        if let Some(bucket) = self.opened(location) {
            return Ok(bucket);
        }
        let name = location.bucket().unwrap_or_default();
        let (runtime, account) = connection()?;
        let region = account.settings.region_of(name)?;
        let others: Vec<String> = self.0.lock().ignore_poison().keys().cloned().collect();
        let store = builder(account, name, &region, &others)?
            .build()
            .map_err(|error| invalid!("the AWS_ settings for {location} are wrong: {error}"))?;
        let bucket = Bucket {
            store: Arc::new(store),
            runtime,
            region,
        };
        let mut buckets = self.0.lock().ignore_poison();
        buckets.insert(name.to_owned(), bucket.clone());
        Ok(bucket)
    }
}

/// The `others` are the buckets that are open already.
fn builder(
    account: &'static Account,
    bucket: &str,
    region: &str,
    others: &[String],
) -> Result<AmazonS3Builder> {
    let mut builder = AmazonS3Builder::new();
    // `object_store` has variables of its own, such as AWS_SKIP_SIGNATURE. The endpoint is chosen below.
    for (name, value) in std::env::vars_os() {
        if let (Some(name), Some(value)) = (name.to_str(), value.to_str())
            && name.starts_with("AWS_")
            && let Ok(key) = name.to_ascii_lowercase().parse()
            && !matches!(
                key,
                AmazonS3ConfigKey::Endpoint | AmazonS3ConfigKey::S3Endpoint
            )
        {
            builder = builder.with_config(key, value);
        }
    }
    let settings = &account.settings;
    let own_address = match &settings.endpoint {
        Some(endpoint) if is_true("AWS_VIRTUAL_HOSTED_STYLE_REQUEST") => {
            Some(address::virtual_hosted(endpoint, bucket, others)?)
        }
        Some(endpoint) => {
            builder = builder.with_endpoint(endpoint.as_str().trim_end_matches('/'));
            None
        }
        None => address::special_at_aws(bucket, region, settings.use_fips, settings.use_dual_stack),
    };
    if let Some(address) = own_address {
        builder = builder
            .with_endpoint(address)
            .with_virtual_hosted_style_request(true);
    }
    let transport = Transport {
        account,
        region: region.to_owned(),
    };
    let no_retries = RetryConfig {
        max_retries: 0,
        ..Default::default()
    };
    Ok(builder
        .with_bucket_name(bucket)
        .with_region(region)
        .with_credentials(account.credentials.clone())
        .with_http_connector(transport)
        .with_retry(no_retries))
}

impl Bucket {
    pub(super) async fn send<T, F>(
        &self,
        request: impl FnOnce(Arc<AmazonS3>) -> F,
    ) -> object_store::Result<T>
    where
        T: Send + 'static,
        F: Future<Output = object_store::Result<T>> + Send + 'static,
    {
        self.runtime.spawn(request(self.store.clone())).await?
    }

    /// Sends a request about the object at `location` and waits for the reply. `action` is a verb for messages.
    pub fn call<T, F>(
        &self,
        action: &str,
        location: &Location,
        request: impl FnOnce(Arc<AmazonS3>, Path) -> F,
    ) -> Result<T>
    where
        T: Send + 'static,
        F: Future<Output = object_store::Result<T>> + Send + 'static,
    {
        let path = path_of(location)?;
        block_on(self.send(|store| request(store, path)))
            .map_err(|error| self.explain(action, location, &error))
    }

    pub(super) fn explain(
        &self,
        action: &str,
        location: &Location,
        error: &object_store::Error,
    ) -> Error {
        if let Some(ours) = Error::within(error) {
            return ours.clone();
        }
        let cannot = format!("cannot {action} {location}");
        match cause_of_type::<Failure>(error) {
            Some(failure) => failure.explain(&cannot, &self.region),
            None => Error::Storage(format!(
                "{cannot}: {error}. If it lasts, check AWS_ENDPOINT_URL"
            )),
        }
    }
}

/// The error reply behind `error`, if there was one.
pub(super) fn refusal(error: &object_store::Error) -> Option<&Refusal> {
    match cause_of_type(error)? {
        Failure::Refused(refusal) => Some(refusal),
        _ => None,
    }
}

pub(super) fn path_of(location: &Location) -> Result<Path> {
    let path = location.object_path()?;
    if odd_keys::is_respelled(path.as_ref()) {
        return Err(invalid!(
            "the key of {} holds //, a dot as a name, or a control character, so it cannot be used. Rename it, or \
             leave it out with a glob",
            odd_keys::original(&location.to_string())
        ));
    }
    Ok(path)
}
