//! Requests to S3, with retries and errors that say which setting is wrong.
//!
//! They run on threads of their own, so that a busy core never lets a connection time out.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::time::Duration;

use bytes::Bytes;
use futures::executor::block_on;
use futures::{StreamExt, TryStreamExt, stream};
use object_store::aws::{AmazonS3, AmazonS3Builder, AmazonS3ConfigKey};
use object_store::{
    BackoffConfig, ClientConfigKey, GetOptions, ObjectMeta, ObjectStore, ObjectStoreExt,
    RetryConfig,
};
use tokio::runtime::Runtime;

use super::credentials::{Account, variable};
use super::location::Location;
use super::stored_file::{StoredFile, changed};
use crate::error::{Error, Result, failed, invalid};

/// Each request stays well inside the client's 30 s timeout, even on a slow link.
const MAX_READ: u64 = 8 << 20;
/// Ranges closer than this are cheaper to read as one.
const MAX_GAP: u64 = 256 << 10;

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
    let connect = || {
        let runtime = tokio::runtime::Builder::new_multi_thread()
            .worker_threads(2)
            .enable_all()
            .build();
        let runtime =
            runtime.map_err(|error| failed!("cannot start the threads for S3: {error}"))?;
        let account = block_on(runtime.spawn(Account::load()))
            .map_err(|error| failed!("cannot load the AWS settings: {error}"))?;
        Ok((runtime, account))
    };
    CONNECTION
        .get_or_init(connect)
        .as_ref()
        .map_err(Clone::clone)
}

impl Buckets {
    pub fn opened(&self, location: &Location) -> Option<Bucket> {
        self.0
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .get(location.bucket()?)
            .cloned()
    }

    pub fn open(&self, location: &Location) -> Result<Bucket> {
        if let Some(bucket) = self.opened(location) {
            return Ok(bucket);
        }
        let name = location.bucket().unwrap_or_default();
        let (runtime, account) = connection()?;
        let regions = variable("HUEDENSE_S3_REGIONS").unwrap_or_default();
        let own_region = regions
            .split(',')
            .find_map(|entry| entry.trim().strip_prefix(name)?.strip_prefix('='));
        let region = own_region.unwrap_or(&account.region).to_owned();
        if !region
            .chars()
            .all(|c| c.is_ascii_alphanumeric() || "-_".contains(c))
        {
            return Err(invalid!(
                "{region:?} is not a region. Set AWS_REGION to a name such as eu-north-1"
            ));
        }
        let backoff = BackoffConfig {
            init_backoff: Duration::from_millis(100),
            max_backoff: Duration::from_secs(2),
            base: 2.0,
        };
        let mut builder = AmazonS3Builder::from_env()
            .with_bucket_name(name)
            .with_region(&region)
            .with_credentials(account.credentials.clone())
            .with_retry(RetryConfig {
                backoff,
                max_retries: 3,
                retry_timeout: Duration::from_secs(30),
            });
        if let Some(endpoint) = &account.endpoint {
            let is_usable = |url: &url::Url| {
                ["http", "https"].contains(&url.scheme()) && url.password().is_none()
            };
            let url = url::Url::parse(endpoint).ok().filter(is_usable);
            let url = url.ok_or_else(|| {
                invalid!("AWS_ENDPOINT_URL must look like https://host:port, with no password")
            })?;
            let endpoint = url.as_str().trim_end_matches('/');
            builder = builder
                .with_endpoint(endpoint)
                .with_config(AmazonS3ConfigKey::S3Endpoint, endpoint);
            builder = builder.with_config(
                AmazonS3ConfigKey::Client(ClientConfigKey::AllowHttp),
                (url.scheme() == "http").to_string(),
            );
        }
        let store = builder
            .build()
            .map_err(|error| invalid!("the AWS_ settings for {location} are wrong: {error}"))?;
        let bucket = Bucket {
            store: Arc::new(store),
            runtime,
            region,
        };
        self.0
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .insert(name.to_owned(), bucket.clone());
        Ok(bucket)
    }
}

impl Bucket {
    /// Sends a request. The client retries server errors itself; this also covers connections that drop mid-reply.
    pub async fn send<T: Send + 'static, F: Future<Output = object_store::Result<T>> + Send>(
        &self,
        request: impl Fn(Arc<AmazonS3>) -> F + Send + 'static,
    ) -> object_store::Result<T> {
        let store = self.store.clone();
        let attempts = async move {
            for pause in [250, 500, 1000, 2000, 4000] {
                let attempt = request(store.clone());
                match attempt.await {
                    Err(error) if may_pass(&error) => {
                        tracing::debug!("an S3 request failed; trying again in {pause} ms")
                    }
                    result => return result,
                }
                tokio::time::sleep(Duration::from_millis(pause)).await;
            }
            let last = request(store);
            last.await
        };
        self.runtime.spawn(attempts).await?
    }

    /// Sends a request about the object at `location` and waits for the reply. `action` is a verb for messages.
    pub fn call<T: Send + 'static, F: Future<Output = object_store::Result<T>> + Send>(
        &self,
        action: &str,
        location: &Location,
        request: impl Fn(Arc<AmazonS3>, object_store::path::Path) -> F + Send + 'static,
    ) -> Result<T> {
        let path = location.object_path()?;
        block_on(self.send(move |store| request(store, path.clone())))
            .map_err(|error| self.explain(action, location, &error))
    }

    pub fn list(&self, location: &Location) -> Result<Vec<StoredFile>> {
        let under = self.call("list", location, async |store, path| {
            store.list(Some(&path)).try_collect::<Vec<_>>().await
        });
        let found = match under {
            Ok(under) if !under.is_empty() || location.is_folder() => under,
            Err(error) if location.is_folder() || !error.to_string().contains("AccessDenied") => {
                return Err(error);
            }
            // A role may be allowed to read one object but not to list.
            under => {
                let head = self.call("read", location, async |store, path| {
                    match store.head(&path).await {
                        Err(object_store::Error::NotFound { .. }) => Ok(None),
                        found => found.map(Some),
                    }
                });
                match (head, under) {
                    (Ok(Some(object)), _) => vec![object],
                    (_, Err(error)) | (Err(error), _) => return Err(error),
                    (Ok(None), Ok(_)) => Vec::new(),
                }
            }
        };
        let describe = |object: ObjectMeta| StoredFile {
            location: location.at(&[object.location.into()]),
            size: object.size,
            version: object.e_tag,
        };
        Ok(found.into_iter().map(describe).collect())
    }

    pub async fn peek(&self, folder: &Location) -> Option<Vec<String>> {
        let path = folder.object_path().ok()?;
        let objects = self
            .send(move |store| store.list(Some(&path)).take(1000).try_collect::<Vec<_>>())
            .await
            .ok()?;
        Some(
            objects
                .iter()
                .filter_map(|object| object.location.filename().map(String::from))
                .collect(),
        )
    }

    pub async fn read(&self, file: &StoredFile, ranges: Vec<Range<u64>>) -> Result<Vec<Bytes>> {
        let path = file.location.object_path()?;
        let fetch = |range: Range<u64>| {
            let path = path.clone();
            let version = file.version.clone();
            self.send(move |store| {
                let path = path.clone();
                let options = GetOptions::new()
                    .with_range(Some(range.clone()))
                    .with_if_match(version.clone());
                async move {
                    let reply = store.get_opts(&path, options).await?;
                    // Not every server honors If-Match.
                    Ok((
                        reply.meta.size,
                        reply.meta.e_tag.clone(),
                        reply.bytes().await?,
                    ))
                }
            })
        };
        let spans = spans(&ranges);
        let replies: object_store::Result<Vec<_>> = stream::iter(spans.clone())
            .map(fetch)
            .buffered(8)
            .try_collect()
            .await;
        let replies = replies.map_err(|error| match error {
            object_store::Error::Precondition { .. } | object_store::Error::NotFound { .. } => {
                changed(&file.location)
            }
            error => self.explain("read", &file.location, &error),
        })?;
        let differs = |a: &String, b: &String| a.trim_matches('"') != b.trim_matches('"');
        let is_other =
            |((size, version, bytes), span): (&(u64, Option<String>, Bytes), &Range<u64>)| {
                *size != file.size
                    || bytes.len() as u64 != span.end - span.start
                    || version
                        .as_ref()
                        .zip(file.version.as_ref())
                        .is_some_and(|(a, b)| differs(a, b))
            };
        if replies.iter().zip(&spans).any(is_other) {
            return Err(changed(&file.location));
        }
        let assemble = |range: &Range<u64>| {
            let overlapping = spans
                .iter()
                .zip(&replies)
                .filter(|(span, _)| span.start < range.end && range.start < span.end);
            let within =
                |span: &Range<u64>, at: u64| (at.clamp(span.start, span.end) - span.start) as usize;
            let parts: Vec<Bytes> = overlapping
                .map(|(span, reply)| {
                    reply
                        .2
                        .slice(within(span, range.start)..within(span, range.end))
                })
                .collect();
            if let [only] = &parts[..] {
                only.clone()
            } else {
                parts.concat().into()
            }
        };
        Ok(ranges.iter().map(assemble).collect())
    }

    /// A reply's body is never quoted: for a bad signature it echoes the request, session token included.
    fn explain(&self, action: &str, location: &Location, error: &object_store::Error) -> Error {
        if let Some(ours) = Error::within(error) {
            return ours.clone();
        }
        let text = error.to_string();
        let element =
            |name: &str| Some(text.split_once(&format!("<{name}>"))?.1.split_once('<')?.0);
        let cannot = format!("cannot {action} {location}");
        match element("Code").unwrap_or_default() {
            "NoSuchBucket" => {
                invalid!("{cannot}: the bucket does not exist. Check its name and AWS_ENDPOINT_URL")
            }
            code @ ("InvalidAccessKeyId" | "NotSignedUp") => {
                failed!(
                    "{cannot}: the access key is unknown ({code}). Check AWS_ACCESS_KEY_ID or the profile"
                )
            }
            code @ "SignatureDoesNotMatch" => {
                failed!(
                    "{cannot}: the secret key is wrong ({code}). Check AWS_SECRET_ACCESS_KEY or the profile"
                )
            }
            code @ ("ExpiredToken" | "InvalidToken") => {
                failed!("{cannot}: the session token is no good ({code}). Renew AWS_SESSION_TOKEN")
            }
            code if ["PermanentRedirect", "AuthorizationHeaderMalformed"].contains(&code)
                || text.contains("redirect without LOCATION") =>
            {
                let right = element("Region").unwrap_or("the bucket's region");
                invalid!(
                    "{cannot}: the bucket is not in region {}. Set AWS_REGION to {right}, or name the bucket in HUEDENSE_S3_REGIONS",
                    self.region
                )
            }
            code if code == "AccessDenied" || text.contains("403 Forbidden") => {
                failed!(
                    "{cannot}: access is denied (AccessDenied). Check AWS_ACCESS_KEY_ID or the role, and the bucket's policy"
                )
            }
            code => {
                let cause = text
                    .split('<')
                    .next()
                    .unwrap_or_default()
                    .trim_end_matches([' ', ':']);
                failed!(
                    "{cannot}: {cause} {code}. If it lasts, check the network, AWS_ENDPOINT_URL and AWS_REGION"
                )
            }
        }
    }
}

fn may_pass(error: &object_store::Error) -> bool {
    let text = error.to_string();
    let is_refusal = text.contains("status code: 4") && !text.contains("status code: 429")
        || text.contains("redirect");
    matches!(error, object_store::Error::Generic { .. })
        && !is_refusal
        && Error::within(error).is_none()
}

/// Sorted, disjoint requests that cover the `ranges`.
fn spans(ranges: &[Range<u64>]) -> Vec<Range<u64>> {
    let mut ranges = ranges.to_vec();
    ranges.sort_by_key(|range| range.start);
    let mut spans: Vec<Range<u64>> = Vec::new();
    for range in ranges {
        match spans.last_mut() {
            Some(last)
                if range.start <= last.end + MAX_GAP && range.end - last.start <= MAX_READ =>
            {
                last.end = last.end.max(range.end)
            }
            last => {
                let start = last.map_or(range.start, |last| last.end.max(range.start));
                spans.extend(
                    (start..range.end)
                        .step_by(MAX_READ as usize)
                        .map(|at| at..range.end.min(at + MAX_READ)),
                );
            }
        }
    }
    spans
}
