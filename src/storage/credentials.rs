//! The region, endpoint and credentials for S3, found where the AWS command line finds them.

use std::sync::Arc;
use std::time::{Duration, SystemTime};

use aws_config::environment::EnvironmentVariableRegionProvider;
use aws_config::meta::region::RegionProviderChain;
use aws_config::profile::ProfileFileRegionProvider;
use aws_config::provider_config::ProviderConfig;
use aws_credential_types::provider::{
    ProvideCredentials, SharedCredentialsProvider, error::CredentialsError,
};
use aws_smithy_http_client::tls::{Provider, rustls_provider::CryptoMode};
use object_store::aws::AwsCredential;

use crate::error::failed;

pub fn variable(name: &str) -> Option<String> {
    std::env::var(name).ok().filter(|value| !value.is_empty())
}

pub struct Account {
    pub region: String,
    pub endpoint: Option<String>,
    pub credentials: Arc<Credentials>,
}

impl Account {
    pub async fn load() -> Self {
        let client = aws_smithy_http_client::Builder::new()
            .tls_provider(Provider::Rustls(CryptoMode::Ring))
            .build_https();
        // The default chain would ask the instance metadata service for a region, even with keys and an endpoint.
        let profile = ProfileFileRegionProvider::builder()
            .configure(&ProviderConfig::without_region().with_http_client(client.clone()))
            .build();
        let regions = RegionProviderChain::first_try(EnvironmentVariableRegionProvider::new())
            .or_else(profile)
            .or_else("us-east-1");
        let config = aws_config::from_env()
            .http_client(client)
            .region(regions)
            .load()
            .await;
        let endpoint = ["AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL", "AWS_ENDPOINT"]
            .into_iter()
            .find_map(variable);
        Self {
            region: config.region().map(ToString::to_string).unwrap_or_default(),
            endpoint: endpoint.or_else(|| config.endpoint_url().map(String::from)),
            credentials: Arc::new(Credentials {
                chain: config.credentials_provider(),
                cached: Default::default(),
            }),
        }
    }
}

/// Gives `object_store` the SDK's credentials, and renews them before they expire.
pub struct Credentials {
    chain: Option<SharedCredentialsProvider>,
    cached: tokio::sync::Mutex<Option<aws_credential_types::Credentials>>,
}

impl std::fmt::Debug for Credentials {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str("Credentials")
    }
}

#[async_trait::async_trait]
impl object_store::CredentialProvider for Credentials {
    type Credential = AwsCredential;

    async fn get_credential(&self) -> object_store::Result<Arc<AwsCredential>> {
        let mut cached = self.cached.lock().await;
        let soon = SystemTime::now() + Duration::from_secs(120);
        let keys = match (
            cached
                .take()
                .filter(|keys| keys.expiry().is_none_or(|expiry| expiry > soon)),
            &self.chain,
        ) {
            (Some(keys), _) => keys,
            (None, Some(chain)) => chain.provide_credentials().await.map_err(explain)?,
            (None, None) => return Err(explain(CredentialsError::not_loaded_no_source())),
        };
        let keys = cached.insert(keys);
        let key_id = keys.access_key_id().to_owned();
        let secret_key = keys.secret_access_key().to_owned();
        let token = keys.session_token().map(String::from);
        // These go into a header, where anything else makes the client panic.
        if !key_id
            .chars()
            .chain(token.iter().flat_map(|token| token.chars()))
            .all(|c| c.is_ascii_graphic())
        {
            return Err(explain(CredentialsError::invalid_configuration("")));
        }
        Ok(Arc::new(AwsCredential {
            key_id,
            secret_key,
            token,
        }))
    }
}

/// The SDK's own causes are left out, since they can quote a profile or a token.
fn explain(error: CredentialsError) -> object_store::Error {
    let sources = [
        "AWS_ACCESS_KEY_ID",
        "AWS_SESSION_TOKEN",
        "AWS_PROFILE",
        "AWS_WEB_IDENTITY_TOKEN_FILE",
        "AWS_ROLE_ARN",
        "AWS_CONTAINER_CREDENTIALS_FULL_URI",
        "AWS_CONTAINER_CREDENTIALS_RELATIVE_URI",
    ];
    let set: Vec<&str> = sources
        .into_iter()
        .filter(|name| variable(name).is_some())
        .collect();
    let advice = match set.is_empty() {
        true => "Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE, or give the task a role".to_owned(),
        false => format!("Check {}, and AWS_SECRET_ACCESS_KEY or the profile that goes with it", set.join(" and ")),
    };
    object_store::Error::Generic {
        store: "S3",
        source: Box::new(failed!("no usable AWS credentials: {error}. {advice}")),
    }
}
