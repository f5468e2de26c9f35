//! Gives `object_store` the keys from the AWS SDK's chain of sources, through the SDK's own cache.
//!
//! That cache renews keys ahead of time, keeps the old ones while their source is down, and times out a silent source.

use std::sync::Arc;
use std::time::{Duration, Instant};

use aws_config::Region;
use aws_config::retry::RetryConfig;
use aws_credential_types::StaticStabilityEligible;
use aws_credential_types::provider::error::CredentialsError;
use aws_credential_types::provider::{ProvideCredentials, SharedCredentialsProvider, future};
use aws_runtime::static_stability::StaticStabilityCache;
use aws_smithy_http_client::Connector;
use aws_smithy_http_client::proxy::ProxyConfig;
use aws_smithy_http_client::tls::{Provider, TlsContext, TrustStore, rustls_provider::CryptoMode};
use aws_smithy_runtime::client::auth::no_auth::NoAuthScheme;
use aws_smithy_runtime::client::orchestrator::endpoints::StaticUriEndpointResolver;
use aws_smithy_runtime::client::retries::strategy::NeverRetryStrategy;
use aws_smithy_runtime_api::box_error::BoxError;
use aws_smithy_runtime_api::client::auth::AuthScheme;
use aws_smithy_runtime_api::client::auth::static_resolver::StaticAuthSchemeOptionResolver;
use aws_smithy_runtime_api::client::http::{SharedHttpClient, SharedHttpConnector, http_client_fn};
use aws_smithy_runtime_api::client::identity::{
    Identity, ResolveCachedIdentity, SharedIdentityResolver,
};
use aws_smithy_runtime_api::client::runtime_components::{
    RuntimeComponents, RuntimeComponentsBuilder,
};
use aws_smithy_types::config_bag::ConfigBag;
use aws_types::SdkConfig;
use object_store::aws::AwsCredential;

use super::settings::{PATIENCE, Settings, variable};
use crate::error::{Error, Result, cause_of_type, failed};

/// Between two rounds of the SDK's own attempts at a source.
const PAUSE: Duration = Duration::from_secs(3);
/// The variables that choose a source of keys.
const SOURCE_VARIABLES: [&str; 7] = [
    "AWS_ACCESS_KEY_ID",
    "AWS_SESSION_TOKEN",
    "AWS_PROFILE",
    "AWS_WEB_IDENTITY_TOKEN_FILE",
    "AWS_ROLE_ARN",
    "AWS_CONTAINER_CREDENTIALS_FULL_URI",
    "AWS_CONTAINER_CREDENTIALS_RELATIVE_URI",
];

pub struct Credentials {
    chain: SharedIdentityResolver,
    /// Holds the cache.
    components: RuntimeComponents,
    /// From which the cache works out how long to wait for a source.
    config: ConfigBag,
    /// How long a failing source is asked again.
    patience: Duration,
}

/// The cache renews keys early, and keeps them through an outage, only if they bear a mark. The SDK's sources set that
/// mark themselves from aws-config 1.15 on, and this can then go.
#[derive(Debug)]
struct KeptInOutages(SharedCredentialsProvider);

impl ProvideCredentials for KeptInOutages {
    fn provide_credentials<'a>(&'a self) -> future::ProvideCredentials<'a>
    where
        Self: 'a,
    {
        future::ProvideCredentials::new(async {
            let mut keys = self.0.provide_credentials().await?;
            if keys.expiry().is_some() {
                keys.set_property(StaticStabilityEligible::default());
            }
            Ok(keys)
        })
    }
}

impl std::fmt::Debug for Credentials {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str("Credentials")
    }
}

impl Credentials {
    /// Asks no source yet.
    pub async fn new(settings: &Settings) -> Result<Self> {
        let unusable = |error: BoxError| failed!("cannot set up the AWS credentials: {error}");
        // Given here, since the SDK's own reading panics on the `legacy` retry mode of the AWS command line.
        let mut retries = RetryConfig::standard();
        if let Some(attempts) = settings.max_attempts {
            retries = retries.with_max_attempts(attempts);
        }
        let sdk = aws_config::from_env()
            .http_client(http_client(settings).map_err(unusable)?)
            .region(Region::new(settings.region.clone()))
            .retry_config(retries.clone())
            .load()
            .await;
        let chain = sdk
            .credentials_provider()
            .ok_or_else(|| no_keys("there is no source"))?;
        let chain =
            SharedIdentityResolver::new(SharedCredentialsProvider::new(KeptInOutages(chain)));
        let mut config = ConfigBag::base();
        config.interceptor_state().store_put(retries);
        Ok(Self {
            components: components(&sdk, &chain).map_err(unusable)?,
            chain,
            config,
            patience: match settings.max_attempts {
                Some(_) => Duration::ZERO,
                None => PATIENCE,
            },
        })
    }

    async fn cached(&self) -> std::result::Result<Identity, BoxError> {
        let cache = self.components.identity_cache();
        cache
            .resolve_cached_identity(self.chain.clone(), &self.components, &self.config)
            .await
    }

    /// The SDK gives a failing source only a few seconds, and S3 itself gets a minute.
    async fn identity(&self) -> Result<Identity> {
        let started = Instant::now();
        loop {
            let error = match self.cached().await {
                Ok(identity) => return Ok(identity),
                Err(error) => error,
            };
            let cause = cause_of_type::<CredentialsError>(&*error);
            let may_pass = matches!(
                cause,
                None | Some(
                    CredentialsError::ProviderError(_) | CredentialsError::ProviderTimedOut(_)
                )
            );
            if !may_pass || started.elapsed() >= self.patience {
                return Err(match cause {
                    Some(cause) => no_keys(cause),
                    None => no_keys("their source did not answer in time"),
                });
            }
            tokio::time::sleep(PAUSE).await;
        }
    }

    /// Makes the cache seek new keys, if those that it holds have this token.
    pub async fn forget(&self, token: &[u8]) {
        if let Ok(identity) = self.cached().await
            && let Some(keys) = identity.data::<aws_credential_types::Credentials>()
            && keys.session_token().map(str::as_bytes) == Some(token)
        {
            self.components
                .identity_cache()
                .invalidate(&identity, &self.components, &self.config);
        }
    }

    pub async fn keys(&self) -> Result<AwsCredential> {
        let identity = self.identity().await?;
        let Some(keys) = identity.data::<aws_credential_types::Credentials>() else {
            return Err(no_keys("their source gave no keys"));
        };
        // These go into a header, where anything else makes the client panic.
        let in_headers = [
            keys.access_key_id(),
            keys.session_token().unwrap_or_default(),
        ];
        if !in_headers.concat().chars().all(|c| c.is_ascii_graphic()) {
            return Err(no_keys(
                "the key or the token holds a space or an odd character",
            ));
        }
        Ok(AwsCredential {
            key_id: keys.access_key_id().to_owned(),
            secret_key: keys.secret_access_key().to_owned(),
            token: keys.session_token().map(String::from),
        })
    }
}

#[async_trait::async_trait]
impl object_store::CredentialProvider for Credentials {
    type Credential = AwsCredential;

    async fn get_credential(&self) -> object_store::Result<Arc<AwsCredential>> {
        match self.keys().await {
            Ok(keys) => Ok(Arc::new(keys)),
            Err(error) => Err(object_store::Error::Generic {
                store: "S3",
                source: Box::new(error),
            }),
        }
    }
}

/// The client that reaches STS, SSO and the like.
fn http_client(settings: &Settings) -> std::result::Result<SharedHttpClient, BoxError> {
    let trusted = match &settings.ca_bundle {
        Some(pem) => TrustStore::empty().with_pem_certificate(pem.clone()),
        None => TrustStore::default(),
    };
    let tls = TlsContext::builder().with_trust_store(trusted).build()?;
    Ok(http_client_fn(move |timeouts, components| {
        let mut connector = Connector::builder()
            .tls_provider(Provider::Rustls(CryptoMode::Ring))
            .tls_context(tls.clone())
            .proxy_config(ProxyConfig::from_env())
            .connector_settings(timeouts.clone());
        connector.set_sleep_impl(components.sleep_impl());
        SharedHttpConnector::new(connector.build())
    }))
}

/// The cache uses only the clock and the timer. The other parts of a client must be there, and do nothing.
fn components(
    sdk: &SdkConfig,
    chain: &SharedIdentityResolver,
) -> std::result::Result<RuntimeComponents, BoxError> {
    let scheme = NoAuthScheme::new();
    let components = RuntimeComponentsBuilder::new("huedense")
        .with_identity_cache(Some(StaticStabilityCache::builder().build()))
        .with_time_source(sdk.time_source())
        .with_sleep_impl(sdk.sleep_impl())
        .with_identity_resolver(scheme.scheme_id(), chain.clone())
        .with_auth_scheme(scheme)
        .with_auth_scheme_option_resolver(Some(StaticAuthSchemeOptionResolver::new(Vec::new())))
        .with_endpoint_resolver(Some(StaticUriEndpointResolver::uri("")))
        .with_retry_strategy(Some(NeverRetryStrategy::new()));
    Ok(components.build()?)
}

/// The SDK's deeper causes are left out, since they can quote a profile or a token.
fn no_keys(problem: impl std::fmt::Display) -> Error {
    let set: Vec<&str> = SOURCE_VARIABLES
        .into_iter()
        .filter(|name| variable(name).is_some())
        .collect();
    let advice = if set.is_empty() {
        "Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE, or give the task a role"
            .to_owned()
    } else {
        format!(
            "Check {}, and AWS_SECRET_ACCESS_KEY or the profile that goes with it",
            set.join(" and ")
        )
    };
    Error::Storage(format!("no usable AWS credentials: {problem}. {advice}"))
}
