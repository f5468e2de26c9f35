//! Signs a request anew, by S3's clock. `object_store` signs only once, and only by this machine's.

use std::sync::atomic::{AtomicI64, Ordering::Relaxed};
use std::time::SystemTime;

use aws_sigv4::http_request::{
    PayloadChecksumKind, PercentEncodingMode, SignableBody, SignableRequest, SigningSettings,
    UriPathNormalizationMode, sign,
};
use aws_sigv4::sign::v4::SigningParams;
use aws_smithy_runtime_api::box_error::BoxError;
use bytes::Bytes;
use chrono::{DateTime, NaiveDateTime, TimeDelta, Utc};
use http::Request;
use http::header::AUTHORIZATION;
use object_store::aws::AwsCredential;

pub const SESSION_TOKEN: &str = "x-amz-security-token";
const PAYLOAD_HASH: &str = "x-amz-content-sha256";
const SIGNED_AT: &str = "x-amz-date";
/// S3 allows 15 minutes. As in the AWS SDK, a refusal is put down to the clock from this much on.
const LEAST_SKEW: TimeDelta = TimeDelta::minutes(4);

/// This machine's clock, set right by what S3 has said of its own.
#[derive(Default)]
pub struct Clock {
    seconds_behind: AtomicI64,
}

impl Clock {
    pub fn is_corrected(&self) -> bool {
        self.seconds_behind.load(Relaxed) != 0
    }

    fn now(&self) -> SystemTime {
        (Utc::now() + TimeDelta::seconds(self.seconds_behind.load(Relaxed))).into()
    }

    /// S3 refused the `request` at `server_time`. Returns whether the time of its signature is off enough to be the cause.
    pub fn correct(&self, request: &Request<Bytes>, server_time: DateTime<Utc>) -> bool {
        let signed_at = request
            .headers()
            .get(SIGNED_AT)
            .and_then(|text| text.to_str().ok());
        let signed_at =
            signed_at.and_then(|text| NaiveDateTime::parse_from_str(text, "%Y%m%dT%H%M%SZ").ok());
        if signed_at.is_none_or(|time| (server_time - time.and_utc()).abs() < LEAST_SKEW) {
            return false;
        }
        // This also undoes a correction, if the machine's clock has been set right meanwhile.
        let behind = server_time - Utc::now();
        if self.seconds_behind.swap(behind.num_seconds(), Relaxed) == 0
            && behind.abs() >= LEAST_SKEW
        {
            tracing::warn!(
                "this machine's clock is {} minutes off S3's, which was allowed for. Set it right",
                behind.num_minutes().abs()
            );
        }
        true
    }
}

pub fn sign_again(
    request: &mut Request<Bytes>,
    keys: AwsCredential,
    region: &str,
    clock: &Clock,
) -> Result<(), BoxError> {
    let identity = aws_credential_types::Credentials::new(
        keys.key_id,
        keys.secret_key,
        keys.token,
        None,
        "huedense",
    )
    .into();
    let mut settings = SigningSettings::default();
    settings.percent_encoding_mode = PercentEncodingMode::Single;
    settings.uri_path_normalization_mode = UriPathNormalizationMode::Disabled;
    settings.payload_checksum_kind = PayloadChecksumKind::XAmzSha256;
    let parameters = SigningParams::builder()
        .identity(&identity)
        .region(region)
        .name("s3")
        .time(clock.now())
        .settings(settings)
        .build()?;

    let mut signed = request.clone();
    let headers = signed.headers_mut();
    let body = match headers.remove(PAYLOAD_HASH) {
        Some(hash) => SignableBody::Precomputed(hash.to_str()?.to_owned()),
        None => SignableBody::Bytes(request.body()),
    };
    for name in [AUTHORIZATION.as_str(), SESSION_TOKEN, SIGNED_AT] {
        headers.remove(name);
    }
    let mut texts = Vec::new();
    for (name, value) in signed.headers() {
        texts.push((name.as_str(), value.to_str()?));
    }
    let signable = SignableRequest::new(
        request.method().as_str(),
        request.uri().to_string(),
        texts.into_iter(),
        body,
    )?;
    let (instructions, _signature) = sign(signable, &parameters.into())?.into_parts();
    instructions.apply_to_request_http1x(&mut signed);
    *request = signed;
    Ok(())
}
