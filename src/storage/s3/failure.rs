//! Why a request failed, whether it is worth another attempt, and what to tell the user.

use std::time::Duration;

use aws_runtime::retries::classifiers::{THROTTLING_ERRORS, TRANSIENT_ERRORS};
use chrono::{DateTime, Utc};
use http::header::DATE;
use http::{HeaderMap, StatusCode};

use crate::error::{Error, causes, invalid};

/// S3's own passing errors. They can come with status 200, at the end of a slow reply.
const SERVER_ERRORS: [&str; 2] = ["InternalError", "ServiceUnavailable"];
/// The longest of S3's codes has about 50 letters.
const MOST_NAME_BYTES: usize = 64;

#[derive(Clone, Debug, thiserror::Error)]
pub enum Failure {
    #[error("{0}")]
    Refused(Refusal),
    /// The connection could not be made, or it broke.
    #[error("{0}")]
    Connection(String),
    #[error("the secure connection failed: {0}")]
    Tls(String),
    #[error("no byte came or went for {}", humantime::format_duration(*.0))]
    Stalled(Duration),
}

/// An error reply. Its text is not kept: for a bad signature it echoes the request, session token included.
#[derive(Clone, Debug)]
pub struct Refusal {
    pub status: StatusCode,
    /// Empty if the reply has none, as a proxy's or one to a HEAD request.
    pub code: String,
    /// Where the bucket is, if the reply says.
    region: Option<String>,
    /// By the server's clock.
    time: Option<DateTime<Utc>>,
}

#[derive(Default, serde::Deserialize)]
#[serde(rename_all = "PascalCase")]
struct ErrorBody {
    code: Option<String>,
    region: Option<String>,
}

impl Refusal {
    pub fn new(status: StatusCode, headers: &HeaderMap, body: &[u8]) -> Self {
        let body: ErrorBody = quick_xml::de::from_reader(body).unwrap_or_default();
        let region_header = headers.get("x-amz-bucket-region");
        let region = region_header.and_then(|value| value.to_str().ok().map(String::from));
        let date = headers.get(DATE).and_then(|value| value.to_str().ok());
        let is_name = |text: &String| {
            let is_allowed = |c: char| c.is_ascii_alphanumeric() || ".-_".contains(c);
            text.len() <= MOST_NAME_BYTES && text.chars().all(is_allowed)
        };
        Self {
            status,
            code: body.code.filter(is_name).unwrap_or_default(),
            region: region.or(body.region).filter(is_name),
            time: date
                .and_then(|date| DateTime::parse_from_rfc2822(date).ok())
                .map(|time| time.to_utc()),
        }
    }

    /// Whether the keys are good, and a policy forbids the request.
    pub fn is_denial(&self) -> bool {
        self.status == StatusCode::FORBIDDEN && ["", "AccessDenied"].contains(&self.code.as_str())
    }

    pub fn is_missing_object(&self) -> bool {
        self.status == StatusCode::NOT_FOUND && ["", "NoSuchKey"].contains(&self.code.as_str())
    }

    pub fn may_pass(&self) -> bool {
        let code = self.code.as_str();
        matches!(self.status.as_u16(), 408 | 429 | 500 | 502 | 503 | 504)
            || THROTTLING_ERRORS.contains(&code)
            || TRANSIENT_ERRORS.contains(&code)
            || SERVER_ERRORS.contains(&code)
    }

    fn explain(&self, cannot: &str, region: &str) -> Error {
        let code = self.code.as_str();
        let is_elsewhere = self.region.as_ref().is_some_and(|right| right != region);
        if self.status.is_redirection()
            || code == "AuthorizationHeaderMalformed"
            || (self.status == StatusCode::BAD_REQUEST && is_elsewhere)
        {
            let right = self.region.as_deref().unwrap_or("the bucket's region");
            return invalid!(
                "{cannot}: the bucket is not in region {region}. Set AWS_REGION to {right}, or name the bucket in \
                 HUEDENSE_S3_REGIONS ({self})"
            );
        }
        let (problem, advice) = match code {
            "NoSuchBucket" => {
                return invalid!(
                    "{cannot}: the bucket does not exist ({self}). Check its name and AWS_ENDPOINT_URL"
                );
            }
            "InvalidAccessKeyId" | "NotSignedUp" => (
                "the access key is unknown",
                "Check AWS_ACCESS_KEY_ID or the profile",
            ),
            "SignatureDoesNotMatch" => (
                "the secret key is wrong",
                "Check AWS_SECRET_ACCESS_KEY or the profile",
            ),
            "ExpiredToken" | "InvalidToken" => {
                ("the session token is no good", "Renew AWS_SESSION_TOKEN")
            }
            "RequestTimeTooSkewed" => ("this machine's clock is off", "Set it right"),
            "InvalidObjectState" => (
                "the object is archived",
                "Restore it, or leave it out of the input",
            ),
            _ if code.starts_with("KMS.") => (
                "the bucket's encryption key cannot be used",
                "Check that key, and that the role has kms:Decrypt and kms:GenerateDataKey",
            ),
            _ if self.is_denial() => (
                "access is denied",
                "Check AWS_ACCESS_KEY_ID or the role, the bucket's policy, and that of its KMS key if it has one",
            ),
            _ if self.may_pass() => ("S3 is busy or failing", "Run again later"),
            _ => (
                "the request was refused",
                "Check the bucket's settings, AWS_ENDPOINT_URL and AWS_REGION",
            ),
        };
        Error::Storage(format!("{cannot}: {problem} ({self}). {advice}"))
    }
}

impl std::fmt::Display for Refusal {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self.code.as_str() {
            "" => write!(f, "{}", self.status),
            code => write!(f, "{} {code}", self.status.as_u16()),
        }
    }
}

impl Failure {
    /// What the AWS SDK would try again.
    pub fn may_pass(&self) -> bool {
        match self {
            Self::Refused(refusal) => refusal.may_pass(),
            Self::Connection(_) | Self::Stalled(_) => true,
            Self::Tls(_) => false,
        }
    }

    pub fn is_throttling(&self) -> bool {
        let Self::Refused(refusal) = self else {
            return false;
        };
        matches!(refusal.status.as_u16(), 429 | 503)
            || THROTTLING_ERRORS.contains(&refusal.code.as_str())
    }

    pub fn is_expired_token(&self) -> bool {
        matches!(self, Self::Refused(refusal) if refusal.code == "ExpiredToken")
    }

    /// The server's time, for a refusal that a wrong clock can cause. The reply to a HEAD request has no code to tell by.
    pub fn forbidden_at(&self) -> Option<DateTime<Utc>> {
        match self {
            Self::Refused(refusal) if refusal.status == StatusCode::FORBIDDEN => refusal.time,
            _ => None,
        }
    }

    /// `cannot` starts the message, and `region` is where the bucket was sought.
    pub fn explain(&self, cannot: &str, region: &str) -> Error {
        let advice = match self {
            Self::Refused(refusal) => return refusal.explain(cannot, region),
            Self::Connection(_) => "Check the network, any proxy, AWS_ENDPOINT_URL and AWS_REGION",
            Self::Tls(_) => {
                "Check AWS_ENDPOINT_URL. For a private certificate authority, set AWS_CA_BUNDLE"
            }
            Self::Stalled(_) => "Check the network, or raise AWS_TIMEOUT",
        };
        Error::Storage(format!("{cannot}: {self}. {advice}"))
    }
}

impl From<reqwest::Error> for Failure {
    fn from(error: reqwest::Error) -> Self {
        let error = error.without_url();
        let root = causes(&error).last().unwrap_or(&error).to_string();
        // This is how the TLS library's errors arrive.
        let is_tls = causes(&error)
            .filter_map(|cause| cause.downcast_ref::<std::io::Error>())
            .any(|cause| cause.kind() == std::io::ErrorKind::InvalidData);
        match (error.is_connect(), is_tls) {
            (true, true) => Self::Tls(root),
            (true, false) => Self::Connection(format!("no connection could be made ({root})")),
            (false, _) => Self::Connection(format!("the connection broke ({root})")),
        }
    }
}
