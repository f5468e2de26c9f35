//! Sends the requests that `object_store` has built and signed. This is the one layer that retries.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use base64::prelude::{BASE64_STANDARD, Engine};
use bytes::Bytes;
use http::header::{AUTHORIZATION, CONTENT_LENGTH};
use http::{Method, Request, Response};
use http_body_util::BodyExt;
use md5::{Digest, Md5};
use object_store::ClientOptions;
use object_store::client::{
    HttpClient, HttpConnector, HttpError, HttpErrorKind, HttpRequest, HttpResponse, HttpService,
};
use reqwest::{Certificate, NoProxy, Proxy};

use super::attempt::{attempt, is_listing};
use super::credentials::Credentials;
use super::failure::Failure;
use super::odd_keys;
use super::pace::Pace;
use super::settings::{PATIENCE, Settings, is_true, variable};
use super::signing::{Clock, SESSION_TOKEN, sign_again};
use crate::error::{Result, invalid};

const CONTENT_MD5: &str = "content-md5";
/// Once a request has been given up, what follows only tidies up. So it gets this long, until one succeeds.
const PATIENCE_AFTER_GIVING_UP: Duration = Duration::from_secs(2);
/// A write may be silent for this many timeouts: its last megabytes leave the socket's buffer unseen.
const TIMEOUTS_FOR_A_WRITE: u32 = 2;
const FIRST_PAUSE: Duration = Duration::from_millis(100);
/// Short enough that the end of an outage is noticed soon.
const LONGEST_PAUSE: Duration = Duration::from_secs(8);
const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);
/// S3 closes a connection that has been idle for 20 s.
const IDLE_CONNECTION_TIMEOUT: Duration = Duration::from_secs(15);

/// What all buckets share.
pub struct Account {
    pub settings: Settings,
    pub credentials: Arc<Credentials>,
    client: reqwest::Client,
    clock: Clock,
    pace: Pace,
    has_given_up: AtomicBool,
}

impl Account {
    pub async fn load() -> Result<Self> {
        let settings = Settings::load().await?;
        let client = http_client(&settings).map_err(|error| {
            let error = error.without_url();
            invalid!("cannot set up the client for S3: {error}. Check the AWS_PROXY_ variables")
        })?;
        Ok(Self {
            credentials: Arc::new(Credentials::new(&settings).await?),
            settings,
            client,
            clock: Clock::default(),
            pace: Pace::default(),
            has_given_up: AtomicBool::new(false),
        })
    }
}

/// `HTTPS_PROXY`, `HTTP_PROXY` and `NO_PROXY` are honored by default. The variables read here are `object_store`'s.
fn http_client(settings: &Settings) -> reqwest::Result<reqwest::Client> {
    let connect_timeout =
        variable("AWS_CONNECT_TIMEOUT").and_then(|text| humantime::parse_duration(&text).ok());
    let mut builder = reqwest::Client::builder()
        .user_agent(concat!("huedense/", env!("CARGO_PKG_VERSION")))
        .http1_only()
        .connect_timeout(connect_timeout.unwrap_or(CONNECT_TIMEOUT))
        .pool_idle_timeout(IDLE_CONNECTION_TIMEOUT)
        .danger_accept_invalid_certs(is_true("AWS_ALLOW_INVALID_CERTIFICATES"));
    if let Some(pem) = &settings.ca_bundle {
        builder = builder.tls_built_in_root_certs(false);
        for certificate in Certificate::from_pem_bundle(pem)? {
            builder = builder.add_root_certificate(certificate);
        }
    }
    if let Some(url) = variable("AWS_PROXY_URL") {
        let excluded =
            variable("AWS_PROXY_EXCLUDES").and_then(|hosts| NoProxy::from_string(&hosts));
        builder = builder.proxy(Proxy::all(url)?.no_proxy(excluded));
        if let Some(pem) = variable("AWS_PROXY_CA_CERTIFICATE") {
            builder = builder.add_root_certificate(Certificate::from_pem(pem.as_bytes())?);
        }
    }
    builder.build()
}

#[derive(Clone)]
pub struct Transport {
    pub account: &'static Account,
    pub region: String,
}

impl std::fmt::Debug for Transport {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str("Transport")
    }
}

impl HttpConnector for Transport {
    fn connect(&self, _: &ClientOptions) -> object_store::Result<HttpClient> {
        Ok(HttpClient::new(self.clone()))
    }
}

#[async_trait::async_trait]
impl HttpService for Transport {
    /// Any reply but a success is an error whose cause is a [`Failure`].
    async fn call(&self, request: HttpRequest) -> std::result::Result<HttpResponse, HttpError> {
        let (mut head, body) = request.into_parts();
        let body = body.collect().await?.to_bytes();
        if !body.is_empty() {
            // S3 takes no upload of unknown length.
            head.headers.insert(CONTENT_LENGTH, body.len().into());
        }
        let mut request = Request::from_parts(head, body);
        if request.method() == Method::PUT {
            self.add_checksum(&mut request).await;
        }
        let is_listing = is_listing(&request);
        match self.send(request).await {
            Ok(reply) if is_listing => Ok(reply.map(|page| odd_keys::respell(page).into())),
            Ok(reply) => Ok(reply.map(Into::into)),
            Err(failure) => Err(HttpError::new(HttpErrorKind::Unknown, failure)),
        }
    }
}

impl Transport {
    async fn send(
        &self,
        mut request: Request<Bytes>,
    ) -> std::result::Result<Response<Bytes>, Failure> {
        let account = self.account;
        let mut first_failure = None;
        let mut pause = FIRST_PAUSE;
        let mut attempts = 0;
        let mut has_renewed_keys = false;
        let mut has_set_clock = false;
        if account.clock.is_corrected() {
            self.sign_again(&mut request).await;
        }
        loop {
            account.pace.wait().await;
            let timeout = self.timeout(&request);
            let failure = match attempt(&account.client, &request, timeout).await {
                Ok(reply) => {
                    account.has_given_up.store(false, Relaxed);
                    account.pace.speed_up();
                    return Ok(reply);
                }
                Err(failure) => failure,
            };
            attempts += 1;
            if account.settings.is_adaptive && failure.is_throttling() {
                tracing::debug!("S3 throttled a request, so all are slowed down");
                account.pace.slow_down();
            }
            // Once only, since keys that are expired on arrival would go on being so.
            if failure.is_expired_token() && !has_renewed_keys {
                has_renewed_keys = true;
                if self.renew_keys(&mut request).await {
                    continue;
                }
            }
            if !has_set_clock
                && failure
                    .forbidden_at()
                    .is_some_and(|time| account.clock.correct(&request, time))
            {
                has_set_clock = true;
                self.sign_again(&mut request).await;
                continue;
            }
            if !failure.may_pass() {
                return Err(failure);
            }
            let failing_for = first_failure.get_or_insert_with(Instant::now).elapsed();
            let has_given_up = account.has_given_up.load(Relaxed);
            if has_given_up && matches!(failure, Failure::Stalled(_)) {
                return Err(failure);
            }
            if !should_retry(
                attempts,
                account.settings.max_attempts,
                failing_for,
                has_given_up,
            ) {
                account.has_given_up.store(true, Relaxed);
                return Err(failure);
            }
            tracing::debug!("attempt {attempts} at an S3 request failed: {failure}");
            // Requests that failed together must not all come back together.
            tokio::time::sleep(pause.mul_f64((1.0 + fastrand::f64()) / 2.0)).await;
            pause = LONGEST_PAUSE.min(2 * pause);
            self.sign_again(&mut request).await;
        }
    }

    /// A bucket with Object Lock takes no upload without a checksum, and MD5 is the one that every server knows.
    async fn add_checksum(&self, request: &mut Request<Bytes>) {
        let digest = BASE64_STANDARD.encode(Md5::digest(request.body()));
        let digest = digest.parse().expect("base64 is a valid header");
        request.headers_mut().insert(CONTENT_MD5, digest);
        // AWS refuses this header unless the signature covers it.
        if request.headers().contains_key(AUTHORIZATION) && !self.sign_again(request).await {
            request.headers_mut().remove(CONTENT_MD5);
        }
    }

    fn timeout(&self, request: &Request<Bytes>) -> Duration {
        let timeout = self.account.settings.timeout;
        if self.account.has_given_up.load(Relaxed) {
            timeout.min(PATIENCE_AFTER_GIVING_UP)
        } else if request.method().is_safe() {
            timeout
        } else {
            timeout * TIMEOUTS_FOR_A_WRITE
        }
    }

    /// Returns whether the request now has other keys than those that S3 refused.
    async fn renew_keys(&self, request: &mut Request<Bytes>) -> bool {
        let Some(refused) = request.headers().get(SESSION_TOKEN).cloned() else {
            return false;
        };
        self.account.credentials.forget(refused.as_bytes()).await;
        self.sign_again(request).await;
        request.headers().get(SESSION_TOKEN) != Some(&refused)
    }

    /// The first signature, or its keys, can expire during an outage. Returns whether the request has a new one.
    async fn sign_again(&self, request: &mut Request<Bytes>) -> bool {
        let headers = request.headers();
        // A public bucket needs no signature, and an S3 Express session has keys of its own.
        if !headers.contains_key(AUTHORIZATION) || headers.contains_key("x-amz-s3session-token") {
            return false;
        }
        // Without new keys, the old signature is the best that there is.
        let keys = self.account.credentials.keys().await;
        keys.is_ok_and(|keys| sign_again(request, keys, &self.region, &self.account.clock).is_ok())
    }
}

fn should_retry(
    attempts: u32,
    max_attempts: Option<u32>,
    failing_for: Duration,
    has_given_up: bool,
) -> bool {
    if has_given_up && failing_for >= PATIENCE_AFTER_GIVING_UP {
        return false;
    }
    match max_attempts {
        Some(most) => attempts < most,
        None => failing_for < PATIENCE,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_outage_is_waited_out_for_a_minute_and_only_once() {
        let after = Duration::from_secs;
        assert!(should_retry(1000, None, after(59), false));
        assert!(!should_retry(2, None, after(61), false));
        assert!(should_retry(9, Some(10), after(600), false));
        assert!(should_retry(1, None, after(0), true));
        assert!(!should_retry(2, Some(10), after(5), true));
    }
}
