//! S3 as it is deployed, and as it fails.

use crate::support::s3_server::{Fault, KEY, S3Server, SECRET};
use crate::support::*;

const REMOTE: &str = "run --input s3://lake/edges --output s3://warehouse/nodes.parquet --output-edges s3://warehouse/edges.parquet";

fn server() -> S3Server {
    let server = S3Server::start();
    server
        .disk
        .put("lake/edges/day=1/a b.parquet", &random_edges(1, 6000, 200));
    server
        .disk
        .put("lake/edges/day=2/b.parquet", &pairs(&clique(0..4)));
    server
        .disk
        .put("lake/edges_old/a.parquet", &pairs(&clique(0..90)));
    server
}

fn published(server: &S3Server) -> [Vec<u8>; 2] {
    ["nodes", "edges"].map(|table| server.disk.bytes(&format!("warehouse/{table}.parquet")))
}

#[test]
fn a_round_trip_gives_the_bytes_of_a_local_run() {
    let server = server();
    server
        .disk
        .run("run --input lake/edges --output out/nodes.parquet")
        .ok();
    let client = server.client();
    assert_eq!(client.run(REMOTE).ok()["input"]["files"], 2);
    assert_eq!(
        server.disk.bytes("warehouse/nodes.parquet"),
        server.disk.bytes("out/nodes.parquet")
    );

    let rows = |input: &str| {
        client
            .run(&format!(
                "run --input s3://lake/{input} --output nodes.parquet"
            ))
            .ok()["input"]["rows"]
            .clone()
    };
    assert_eq!(
        [
            "edges/*/b.parquet",
            "edges/day=2/b.parquet",
            "edge?/day=[2-9]",
            "edges/"
        ]
        .map(rows),
        [6, 6, 6, 6006]
    );
    client
        .run("run --input s3://lake/edge --output nodes.parquet")
        .fails(4, &["s3://lake/edge matches no file"]);
    client
        .run("run --input s3://lake/edges --output s3://lake/edges/nodes.parquet")
        .fails(2, &["read as input"]);
    server.disk.write("lake/edges/_delta_log/0.json", "{}");
    client
        .run("run --input s3://lake/edges/day=2 --output nodes.parquet")
        .fails(2, &["Delta"]);
}

#[test]
fn a_partition_filter_saves_the_requests() {
    let server = server();
    let client = server.client();
    client.write("rules.sql", "SELECT src, dst FROM edges WHERE day = 2");
    assert_eq!(
        client.run(&format!("{REMOTE} --rules rules.sql")).ok()["input"]["rows"],
        6
    );
    assert_eq!(
        (
            server.count("GET", "a%20b.parquet"),
            server.count("GET", "/b.parquet") > 0
        ),
        (0, true)
    );
}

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

#[test]
fn passing_errors_and_dropped_connections_are_retried() {
    let server = server();
    server.client().run(REMOTE).ok();
    let expected = published(&server);
    let faults: [fn() -> Fault; 3] = [
        || Fault::Reply(503, String::new()),
        || Fault::DropConnection,
        || Fault::DropMidReply,
    ];
    for (number, fault) in faults.into_iter().enumerate() {
        server.disk.write("warehouse/nodes.parquet", "old");
        let mut seen = std::collections::HashSet::new();
        server.inject(move |request| {
            (seen.insert(request.to_owned()) && (number < 2 || request.starts_with("GET")))
                .then(fault)
        });
        server.client().run(REMOTE).ok();
        assert_eq!(published(&server), expected);
    }
}

#[test]
fn a_lasting_error_publishes_nothing_and_a_rerun_succeeds() {
    let server = server();
    ["nodes", "edges"].iter().for_each(|table| {
        server
            .disk
            .write(&format!("warehouse/{table}.parquet"), "old")
    });
    server.inject(|request| {
        request
            .starts_with("PUT /warehouse/nodes")
            .then(|| Fault::Reply(500, String::new()))
    });
    server
        .client()
        .run(REMOTE)
        .fails(1, &["cannot write s3://warehouse/nodes.parquet"]);
    assert_eq!(
        (published(&server), server.count("DELETE", "uploadId")),
        ([b"old".to_vec(), b"old".to_vec()], 2)
    );
    server.inject(|_| None);
    server.client().run(REMOTE).ok();
    assert!(
        !server
            .disk
            .rows("warehouse/nodes.parquet", "node")
            .is_empty()
    );
}

#[test]
fn a_signal_stops_a_hanging_request_and_aborts_the_uploads() {
    for (hanging, aborts) in [
        ("GET /lake?", 0),
        ("GET /lake/edges", 0),
        ("PUT /warehouse/nodes", 2),
    ] {
        let server = server();
        server.inject(move |request| request.starts_with(hanging).then_some(Fault::Hang));
        let client = server.client();
        let child = client.spawn(REMOTE);
        wait_until("the request hangs", || server.count(hanging, "") > 0);
        signal(&child, libc::SIGTERM);
        assert_eq!(Run::of(child).fails(143, &[])["status"], "interrupted");
        assert_eq!(
            (
                server.disk.files("warehouse").len(),
                server.count("DELETE", "uploadId")
            ),
            (0, aborts)
        );
    }
}

#[test]
fn an_object_that_changes_during_the_run_is_an_error() {
    type Edit = fn(&std::path::Path) -> std::io::Result<()>;
    let edits: [(&str, Edit); 3] = [
        ("a b.parquet", |lake| {
            std::fs::copy(
                lake.join("edges_old/a.parquet"),
                lake.join("edges/day=1/a b.parquet"),
            )
            .map(drop)
        }),
        ("a b.parquet", |lake| {
            std::fs::remove_file(lake.join("edges/day=1/a b.parquet"))
        }),
        ("new.parquet", |lake| {
            std::fs::copy(
                lake.join("edges_old/a.parquet"),
                lake.join("edges/day=1/new.parquet"),
            )
            .map(drop)
        }),
    ];
    for (name, edit) in edits {
        let server = server();
        let mut lake = Some(server.disk.path("lake"));
        server.inject(move |request| {
            lake.take_if(|_| request.contains("a%20b"))
                .and_then(|lake| edit(&lake).map(|()| None).unwrap())
        });
        server
            .client()
            .run(REMOTE)
            .fails(1, &[name, "changed during the run"]);
        assert_eq!(server.disk.files("warehouse").len(), 0);
    }
}
