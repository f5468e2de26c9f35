//! The settings for S3, found where the AWS command line finds them: in the environment, then in the profile.

use std::time::Duration;

use aws_config::environment::EnvironmentVariableRegionProvider;
use aws_config::meta::region::RegionProviderChain;
use aws_config::profile::{ProfileFileRegionProvider, ProfileSet};
use aws_config::provider_config::ProviderConfig;
use aws_runtime::env_config::EnvConfigValue;
use aws_types::os_shim_internal::{Env, Fs};
use url::Url;

use crate::error::{Result, invalid};

/// How long a request is tried again after its first failure. S3 needs about this long to scale up for a burst.
pub const PATIENCE: Duration = Duration::from_secs(60);
const DEFAULT_REGION: &str = "us-east-1";
/// A healthy S3 answers within a second, and a second try of a slow request is usually quick.
const DEFAULT_TIMEOUT: Duration = Duration::from_secs(30);

pub fn variable(name: &str) -> Option<String> {
    std::env::var(name).ok().filter(|value| !value.is_empty())
}

/// For a variable of `object_store`, in the words that it takes.
pub fn is_true(name: &str) -> bool {
    variable(name)
        .is_some_and(|text| ["1", "true", "on", "yes", "y"].contains(&&*text.to_lowercase()))
}

pub struct Settings {
    pub region: String,
    /// `None` for AWS itself.
    pub endpoint: Option<Url>,
    pub use_fips: bool,
    pub use_dual_stack: bool,
    pub max_attempts: Option<u32>,
    /// Whether throttling slows down all requests, and not only the one that met it.
    pub is_adaptive: bool,
    /// How long a request may go without sending or receiving a byte.
    pub timeout: Duration,
    /// The certificates to trust in place of the system's, as PEM.
    pub ca_bundle: Option<Vec<u8>>,
}

/// The environment and the profile.
struct Sources {
    env: Env,
    profiles: Option<ProfileSet>,
}

impl Sources {
    /// `key` is the profile's name for the setting, and the variable is `AWS_KEY`.
    fn get(&self, key: &str) -> Option<String> {
        variable(&format!("AWS_{}", key.to_uppercase())).or_else(|| self.in_profile(key))
    }

    /// From the profile's `[services]` section for S3, or else from the profile itself.
    fn in_profile(&self, key: &str) -> Option<String> {
        let setting = EnvConfigValue::new().profile(key).service_id("s3");
        let (value, _) = setting.load(&self.env, self.profiles.as_ref())?;
        Some(value.into_owned()).filter(|value| !value.is_empty())
    }

    fn is_on(&self, key: &str) -> bool {
        self.get(key)
            .is_some_and(|value| value.eq_ignore_ascii_case("true"))
    }

    fn endpoint(&self) -> Option<String> {
        if self.is_on("ignore_configured_endpoint_urls") {
            return None;
        }
        ["AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL", "AWS_ENDPOINT"]
            .into_iter()
            .find_map(variable)
            .or_else(|| self.in_profile("endpoint_url"))
    }
}

impl Settings {
    pub async fn load() -> Result<Self> {
        let env = Env::real();
        // A profile that cannot be read is reported when credentials are sought in it.
        let profiles = aws_config::profile::load(&Fs::real(), &env, &Default::default(), None)
            .await
            .ok();
        let sources = Sources { env, profiles };
        Ok(Self {
            region: region().await,
            endpoint: sources.endpoint().map(parse_endpoint).transpose()?,
            use_fips: sources.is_on("use_fips_endpoint"),
            use_dual_stack: sources.is_on("use_dualstack_endpoint"),
            max_attempts: sources
                .get("max_attempts")
                .map(parse_attempts)
                .transpose()?,
            is_adaptive: sources
                .get("retry_mode")
                .is_some_and(|mode| is_adaptive(&mode)),
            timeout: variable("AWS_TIMEOUT").map_or(Ok(DEFAULT_TIMEOUT), parse_timeout)?,
            ca_bundle: sources.get("ca_bundle").map(read_ca_bundle).transpose()?,
        })
    }

    pub fn region_of(&self, bucket: &str) -> Result<String> {
        let regions = variable("HUEDENSE_S3_REGIONS").unwrap_or_default();
        let own_region = regions
            .split(',')
            .find_map(|entry| entry.trim().strip_prefix(bucket)?.strip_prefix('='));
        let region = own_region.unwrap_or(&self.region);
        let is_allowed = |c: char| c.is_ascii_alphanumeric() || "-_".contains(c);
        if !region.chars().all(is_allowed) {
            return Err(invalid!(
                "{region:?} is not a region. Set AWS_REGION to a name such as eu-north-1"
            ));
        }
        Ok(region.to_owned())
    }
}

/// The SDK's own chain would ask the instance metadata service, even with keys and an endpoint.
async fn region() -> String {
    let profile = ProfileFileRegionProvider::builder()
        .configure(&ProviderConfig::without_region())
        .build();
    let chain = RegionProviderChain::first_try(EnvironmentVariableRegionProvider::new());
    match chain.or_else(profile).region().await {
        Some(region) => region.to_string(),
        None => DEFAULT_REGION.into(),
    }
}

fn parse_endpoint(text: String) -> Result<Url> {
    let is_usable =
        |url: &Url| ["http", "https"].contains(&url.scheme()) && url.password().is_none();
    let url = Url::parse(&text).ok().filter(is_usable);
    url.ok_or_else(|| {
        invalid!("AWS_ENDPOINT_URL must look like https://host:port, with no password")
    })
}

fn parse_attempts(text: String) -> Result<u32> {
    match text.trim().parse() {
        Ok(attempts) if attempts > 0 => Ok(attempts),
        _ => Err(invalid!(
            "AWS_MAX_ATTEMPTS, or the profile's max_attempts, is {text:?}. Set it to a whole number, 1 or more"
        )),
    }
}

fn is_adaptive(retry_mode: &str) -> bool {
    let mode = retry_mode.trim().to_lowercase();
    if !["standard", "legacy", "adaptive"].contains(&mode.as_str()) {
        tracing::warn!(
            "AWS_RETRY_MODE, or the profile's retry_mode, is {retry_mode:?}, and was taken as standard. Set it to standard or adaptive"
        );
    }
    mode == "adaptive"
}

fn parse_timeout(text: String) -> Result<Duration> {
    match humantime::parse_duration(text.trim()) {
        // The bound keeps sums of times from overflowing.
        Ok(timeout) if !timeout.is_zero() => Ok(timeout.min(Duration::from_secs(u32::MAX.into()))),
        _ => Err(invalid!(
            "AWS_TIMEOUT is {text:?}. Set it to a time above zero, with its unit, such as 30s"
        )),
    }
}

/// Checked here, since the SDK panics on a bad certificate.
fn read_ca_bundle(path: String) -> Result<Vec<u8>> {
    let unusable = |problem: &dyn std::fmt::Display| {
        invalid!(
            "AWS_CA_BUNDLE, or the profile's ca_bundle, names {path}: {problem}. Name a PEM file of certificates"
        )
    };
    let pem = std::fs::read(&path).map_err(|error| unusable(&error))?;
    let certificates = reqwest::Certificate::from_pem_bundle(&pem).unwrap_or_default();
    if certificates.is_empty() {
        return Err(unusable(&"it holds no certificate"));
    }
    let mut trial = reqwest::Client::builder().tls_built_in_root_certs(false);
    for certificate in certificates {
        trial = trial.add_root_certificate(certificate);
    }
    match trial.build() {
        Ok(_) => Ok(pem),
        Err(_) => Err(unusable(&"a certificate in it is damaged")),
    }
}
