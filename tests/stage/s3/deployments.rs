//! Buckets and accounts as banks and other clouds set them up.

use sha2::{Digest, Sha256};

use super::{REMOTE, published, server};
use crate::support::s3_server::{Fault, KEY, SECRET};
use crate::support::*;

#[test]
fn under_virtual_hosting_each_bucket_gets_its_own_files() {
    for path in ["", "/lake"] {
        let server = server();
        let endpoint = format!("{}{path}", server.endpoint);
        let client = server.client_with_keys_and(&[
            ("AWS_ENDPOINT_URL", &endpoint),
            ("AWS_VIRTUAL_HOSTED_STYLE_REQUEST", "true"),
        ]);
        let before = server.disk.files("lake");
        client.run(REMOTE).ok();
        assert_eq!(server.disk.files("lake"), before);
        assert_eq!(
            server.disk.files("warehouse"),
            ["edges.parquet", "nodes.parquet"]
        );
    }
}

#[test]
fn a_locked_bucket_and_a_wrong_clock_change_nothing() {
    let plain = server();
    plain.client().run(REMOTE).ok();
    // The server checks real signatures only within 15 minutes of the true time.
    for minutes in [-10, 10] {
        let server = server();
        server.lock_objects();
        server.set_clock_ahead(minutes);
        let run = server
            .client_with_keys_and(&[("AWS_SESSION_TOKEN", "dummy-token")])
            .run(REMOTE);
        run.ok();
        assert!(
            published(&server) == published(&plain) && run.stderr.matches("clock is").count() == 1
        );
    }
    plain.set_clock_ahead(3);
    plain.client().run(REMOTE).fails(1, &["clock is off"]);
}

#[test]
fn credentials_come_from_a_profile_that_aws_login_wrote() {
    let server = server();
    let client = server.client_with(&[("AWS_ENDPOINT_URL_SIGNIN", &server.endpoint)]);
    let session = "arn:aws:iam::123456789012:user/dummy";
    client.write(
        ".aws/config",
        format!("[default]\nlogin_session = {session}\nregion = us-east-1\n"),
    );
    let keys = json!({
        "accessKeyId": KEY,
        "secretAccessKey": SECRET,
        "sessionToken": "dummy-token",
        "accountId": "123456789012",
        "expiresAt": "2099-01-01T00:00:00Z",
    });
    let token = json!({"accessToken": keys, "tokenType": "aws_sigv4", "refreshToken": "dummy", "clientId": "dummy", "dpopKey": "dummy"});
    let name: String = Sha256::digest(session)
        .iter()
        .map(|byte| format!("{byte:02x}"))
        .collect();
    client.write(&format!(".aws/login/cache/{name}.json"), token.to_string());
    client.run(REMOTE).ok();
}

#[test]
fn only_the_adaptive_retry_mode_slows_down_other_requests() {
    for (mode, is_paced, is_known) in [
        ("Adaptive", true, true),
        ("standard", false, true),
        ("eager", false, false),
    ] {
        let server = server();
        server.fail("GET /lake/edges/", ..2, || Fault::code(503, "SlowDown"));
        let run = server
            .client_with_keys_and(&[("AWS_RETRY_MODE", mode)])
            .run(&format!("{REMOTE} --verbose"));
        run.ok();
        let logs = |words| run.stderr.contains(words);
        assert_eq!(
            (logs("all are slowed down"), !logs("was taken as standard")),
            (is_paced, is_known)
        );
    }
}

#[test]
fn the_summary_names_the_program_the_rules_and_the_tables_and_no_secret() {
    let server = server();
    let client = server.client_with_keys_and(&[("AWS_SESSION_TOKEN", "token-secret")]);
    client.write(
        "rules.sql",
        "SELECT src, dst FROM edges WHERE $salt <> ''\r\n",
    );
    client.write("cleared.csv", "node\n1\n");
    let before = chrono::Utc::now().timestamp();
    let run = client.run(&format!("{REMOTE} --rules rules.sql --cleared cleared.csv --set salt=salt-secret --label May --log-format json"));
    let mut provenance = run.ok()["provenance"].take();
    let started_at =
        chrono::DateTime::parse_from_rfc3339(provenance["started_at"].take().as_str().unwrap());
    assert!((before..=chrono::Utc::now().timestamp()).contains(&started_at.unwrap().timestamp()));
    assert_eq!(
        provenance,
        json!({
            "version": env!("CARGO_PKG_VERSION"),
            "started_at": null,
            "rules": client.path("rules.sql"),
            "rules_sha256": "77da9bb09ab5d942d594a4e43a3042dc1a34dd9a599de92e5d72c8248898c777",
            "inputs": {"edges": ["s3://lake/edges"]},
            "lists": {"cleared": client.path("cleared.csv")},
            "outputs": {"nodes": "s3://warehouse/nodes.parquet", "edges": "s3://warehouse/edges.parquet"},
        })
    );
    assert!(!run.stdout.contains("-secret"));
    let labels: Vec<Value> = run
        .stderr
        .lines()
        .map(|line| serde_json::from_str::<Value>(line).unwrap()["label"].take())
        .collect();
    assert!(labels.len() > 3 && labels.iter().all(|label| label == "May"));
}
