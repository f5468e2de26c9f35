//! Credentials and the AWS settings.

use super::{REMOTE, server};
use crate::support::s3_server::{Fault, KEY, S3Server, SECRET};
use crate::support::*;

/// Nothing listens there.
const NOWHERE: &str = "http://127.0.0.1:1";

#[test]
fn credentials_come_from_a_profile_or_a_container_role() {
    let server = server();
    let client = server.client_with(&[("AWS_PROFILE", "lake")]);
    client.write(".aws/credentials", format!("[default]\naws_access_key_id = wrong\naws_secret_access_key = wrong\n[lake]\naws_access_key_id = {KEY}\naws_secret_access_key = {SECRET}\n"));
    client.run(REMOTE).ok();

    let keys = json!({"AccessKeyId": KEY, "SecretAccessKey": SECRET, "Token": "dummy-token", "Expiration": "2099-01-01T00:00:00Z"});
    server.inject(move |request| {
        (request == "GET /role").then(|| Fault::Reply(200, keys.to_string()))
    });
    server
        .client_with(&[(
            "AWS_CONTAINER_CREDENTIALS_FULL_URI",
            &format!("{}/role", server.endpoint),
        )])
        .run(REMOTE)
        .ok();
    assert_eq!(server.count("GET /role", ""), 1);
}

#[test]
fn credentials_come_from_a_web_identity() {
    let server = server();
    let reply = format!(
        "<AssumeRoleWithWebIdentityResponse><AssumeRoleWithWebIdentityResult><Credentials><AccessKeyId>{KEY}</AccessKeyId>\
         <SecretAccessKey>{SECRET}</SecretAccessKey><SessionToken>dummy-token</SessionToken><Expiration>2099-01-01T00:00:00Z</Expiration>\
         </Credentials></AssumeRoleWithWebIdentityResult></AssumeRoleWithWebIdentityResponse>"
    );
    server.inject(move |request| {
        request
            .starts_with("POST /sts")
            .then(|| Fault::Reply(200, reply.clone()))
    });
    let client = server.client_with(&[
        ("AWS_ENDPOINT_URL_STS", &format!("{}/sts", server.endpoint)),
        ("AWS_ROLE_ARN", "arn:aws:iam::123456789012:role/dummy"),
        ("AWS_WEB_IDENTITY_TOKEN_FILE", "token"),
    ]);
    client.write("token", "dummy-identity");
    client.run(REMOTE).ok();
    assert_eq!(server.count("POST /sts", ""), 1);
}

#[test]
fn a_wrong_setting_is_named_and_no_secret_is_printed() {
    let server = server();
    let fails = |variables: &[(&str, &str)], job: &str, code: i32, words: &str| {
        let keys = [
            ("AWS_ACCESS_KEY_ID", KEY),
            ("AWS_SECRET_ACCESS_KEY", SECRET),
            ("AWS_SESSION_TOKEN", "token-secret"),
        ];
        let run = server
            .client_with(&[&keys, variables].concat())
            .run(&format!("{job} --verbose"));
        run.fails(code, &[words]);
        assert!(!(run.stdout + &run.stderr).contains("-secret"));
    };
    fails(
        &[("AWS_ACCESS_KEY_ID", "wrong")],
        REMOTE,
        1,
        "AWS_ACCESS_KEY_ID",
    );
    fails(
        &[("AWS_SECRET_ACCESS_KEY", "wrong-secret")],
        REMOTE,
        1,
        "AWS_SECRET_ACCESS_KEY",
    );
    fails(
        &[("AWS_SESSION_TOKEN", "broken\n-secret")],
        REMOTE,
        1,
        "AWS_SESSION_TOKEN",
    );
    fails(
        &[("AWS_ENDPOINT_URL", "http://user:url-secret@127.0.0.1:1")],
        REMOTE,
        2,
        "AWS_ENDPOINT_URL",
    );
    for (name, value) in [
        ("AWS_MAX_ATTEMPTS", "0"),
        ("AWS_MAX_ATTEMPTS", "many"),
        ("AWS_TIMEOUT", "30"),
        ("AWS_CA_BUNDLE", "missing.pem"),
        (
            "AWS_CA_BUNDLE",
            concat!(env!("CARGO_MANIFEST_DIR"), "/README.md"),
        ),
    ] {
        fails(&[(name, value)], REMOTE, 2, name);
    }
    fails(
        &[],
        &REMOTE.replace("lake", "pond"),
        2,
        "bucket does not exist",
    );
    server
        .client_with(&[])
        .run(REMOTE)
        .fails(1, &["no usable AWS credentials", "AWS_ACCESS_KEY_ID"]);
    server.inject(|_| Some(Fault::Reply(301, String::new())));
    fails(
        &[("AWS_REGION", "eu-west-1")],
        REMOTE,
        2,
        "not in region eu-west-1. Set AWS_REGION",
    );
    fails(
        &[("HUEDENSE_S3_REGIONS", "other=x,lake=eu-north-1")],
        REMOTE,
        2,
        "not in region eu-north-1",
    );
    server.inject(|_| {
        Some(Fault::Reply(
            400,
            "<Error><Code>Odd</Code><Request>x-amz-security-token:token-secret</Request></Error>"
                .into(),
        ))
    });
    fails(&[], REMOTE, 1, "Odd");
}

/// A client whose keys come from `/role`, which gives them once, good for this long, and then does as `later` says.
fn client_with_role(server: &S3Server, seconds: i64, later: fn() -> Fault) -> Folder {
    let expiry = chrono::Utc::now() + chrono::Duration::seconds(seconds);
    let expiry = expiry.format("%Y-%m-%dT%H:%M:%SZ").to_string();
    let keys = json!({"AccessKeyId": KEY, "SecretAccessKey": SECRET, "Token": "dummy-token", "Expiration": expiry});
    let mut first = Some(Fault::Reply(200, keys.to_string()));
    server.inject(move |request| {
        (request == "GET /role").then(|| first.take().unwrap_or_else(later))
    });
    let role = format!("{}/role", server.endpoint);
    server.client_with(&[
        ("AWS_CONTAINER_CREDENTIALS_FULL_URI", &role),
        ("AWS_MAX_ATTEMPTS", "1"),
    ])
}

#[test]
fn keys_that_are_still_valid_outlast_their_source() {
    for later in [
        || Fault::code(503, "ServiceUnavailable"),
        || Fault::DropConnection,
        || Fault::Hang,
    ] {
        let server = server();
        client_with_role(&server, 55, later).run(REMOTE).ok();
        assert!(server.count("GET /role", "") > 1, "no renewal was tried");
    }
}

#[test]
fn a_silent_source_of_keys_ends_the_run() {
    let server = server();
    let client = client_with_role(&server, 0, || Fault::Hang);
    server.fail("GET /role", .., || Fault::Hang);
    client.run(REMOTE).fails(
        1,
        &[
            "no usable AWS credentials",
            "AWS_CONTAINER_CREDENTIALS_FULL_URI",
        ],
    );
}

#[test]
fn the_profile_gives_the_endpoint_and_the_attempts() {
    let server = server();
    let client = server.client_with_keys_and(&[("AWS_ENDPOINT_URL", "")]);
    client.write(
        ".aws/config",
        format!(
            "[default]\nservices = local\nendpoint_url = {NOWHERE}\nmax_attempts = 2\nretry_mode = legacy\n\
             [services local]\ns3 =\n  endpoint_url = {}\n",
            server.endpoint
        ),
    );
    server.fail("", ..2, || Fault::code(500, "InternalError"));
    client.run(REMOTE).fails(1, &["InternalError"]);
    client.run(REMOTE).ok();
}

#[test]
fn a_proxy_carries_the_requests_for_data_and_for_keys() {
    let server = server();
    let keys = json!({"AccessKeyId": KEY, "SecretAccessKey": SECRET, "Token": "dummy-token", "Expiration": "2099-01-01T00:00:00Z"});
    server.inject(move |request| {
        request
            .ends_with("/role")
            .then(|| Fault::Reply(200, keys.to_string()))
    });
    let role = format!("{NOWHERE}/role");
    let through_proxy = [
        ("HTTP_PROXY", server.endpoint.as_str()),
        ("AWS_ENDPOINT_URL", NOWHERE),
        ("AWS_CONTAINER_CREDENTIALS_FULL_URI", &role),
    ];
    server.client_with(&through_proxy).run(REMOTE).ok();
    assert_eq!(server.count(&format!("GET {role}"), ""), 1);

    let past_proxy = [
        ("HTTP_PROXY", NOWHERE),
        ("NO_PROXY", "127.0.0.1"),
        ("AWS_MAX_ATTEMPTS", "1"),
    ];
    server.client_with_keys_and(&past_proxy).run(REMOTE).ok();
    let no_way = [("HTTP_PROXY", NOWHERE), ("AWS_MAX_ATTEMPTS", "1")];
    server
        .client_with_keys_and(&no_way)
        .run(REMOTE)
        .fails(1, &["no connection could be made", "proxy"]);
}

#[test]
fn keys_are_sought_again_if_their_source_fails_at_first_or_s3_calls_them_expired() {
    let server = server();
    let mut asked = 0;
    let mut has_refused = false;
    server.inject(move |request| {
        if request == "GET /role" {
            asked += 1;
            let keys = json!({
                "AccessKeyId": if has_refused { KEY } else { "expired-key" }, "SecretAccessKey": SECRET, "Token": format!("dummy-{asked}"),
                "Expiration": "2099-01-01T00:00:00Z",
            });
            // The SDK by itself gives up after three.
            return Some(if asked <= 3 {
                Fault::code(503, "Busy")
            } else {
                Fault::Reply(200, keys.to_string())
            });
        }
        let is_first = !std::mem::replace(&mut has_refused, true);
        is_first.then(|| Fault::code(400, "ExpiredToken"))
    });
    let role = format!("{}/role", server.endpoint);
    server
        .client_with(&[("AWS_CONTAINER_CREDENTIALS_FULL_URI", &role)])
        .run(REMOTE)
        .ok();
    assert_eq!(server.count("GET /role", ""), 5);

    server.fail("", .., || Fault::code(400, "ExpiredToken"));
    let fixed = server.client_with_keys_and(&[("AWS_SESSION_TOKEN", "dummy")]);
    fixed
        .run(REMOTE)
        .fails(1, &["ExpiredToken", "AWS_SESSION_TOKEN"]);
}
