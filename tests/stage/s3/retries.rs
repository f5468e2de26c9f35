//! Which faults are tried again, how often, and what is said of those that last.

use super::{REMOTE, published, server};
use crate::support::s3_server::Fault;

/// How the requests that meet a fault start, and that fault.
type Case = (&'static str, fn() -> Fault);

const FIRST_FILE: &str = "GET /lake/edges/day%3D1/";

#[test]
fn a_passing_fault_on_every_request_changes_nothing() {
    let server = server();
    server.client().run(REMOTE).ok();
    let expected = published(&server);
    let faults: [Case; _] = [
        ("", || Fault::Reply(502, "<html>Bad gateway".into())),
        ("", || Fault::code(503, "SlowDown")),
        ("", || Fault::code(429, "TooManyRequests")),
        ("", || Fault::code(400, "RequestTimeout")),
        ("", || Fault::code(400, "ThrottlingException")),
        ("", || Fault::DropConnection),
        ("GET", || Fault::DropMidReply),
        ("GET /lake?", || Fault::code(200, "InternalError")),
        ("GET /lake?", || Fault::Reply(200, "<html></html>".into())),
        ("GET /lake?", || {
            Fault::Reply(200, "<ListBucketResult><Name>lake</Name>".into())
        }),
        ("GET /lake?", || {
            Fault::Reply(
                200,
                "<ListBucketResult><IsTruncated>true</IsTruncated></ListBucketResult>".into(),
            )
        }),
        ("POST", || Fault::code(200, "InternalError")),
        ("POST", || Fault::Reply(200, "   ".into())),
    ];
    for (start, fault) in faults {
        server.disk.write("warehouse/nodes.parquet", "old");
        let mut seen = std::collections::HashSet::new();
        server.inject(move |request| {
            (request.starts_with(start) && seen.insert(request.to_owned())).then(fault)
        });
        server.client().run(REMOTE).ok();
        assert_eq!(published(&server), expected);
    }
}

#[test]
fn a_request_is_tried_as_often_as_the_setting_says_and_a_refusal_once() {
    for (status, code, requests) in [
        (503, "SlowDown", 3),
        (400, "RequestTimeout", 3),
        (501, "NotImplemented", 1),
        (403, "AccessDenied", 1),
        (403, "InvalidObjectState", 1),
        (403, "RequestTimeTooSkewed", 1),
        (400, "KMS.DisabledException", 1),
    ] {
        let server = server();
        server.fail(FIRST_FILE, .., move || Fault::code(status, code));
        let client = server.client_with_keys_and(&[("AWS_MAX_ATTEMPTS", "3")]);
        client
            .run(REMOTE)
            .fails(1, &["a b.parquet", &format!("{status} {code}")]);
        assert_eq!(server.count(FIRST_FILE, ""), requests, "{code}");
    }
}

#[test]
fn words_in_a_name_do_not_change_how_an_error_is_taken() {
    let server = server();
    server.disk.write(
        "lake/redirect/AccessDenied",
        server.disk.bytes("lake/edges_old/a.parquet"),
    );
    server.fail("GET", ..2, || Fault::DropConnection);
    server
        .client()
        .run("run --input s3://lake/redirect --output nodes.parquet")
        .ok();
}

#[test]
fn a_lasting_fault_in_a_column_is_not_taken_for_damage() {
    let server = server();
    server.disk.put(
        "lake/large.parquet",
        &crate::support::random_edges(1, 100_000, 200),
    );
    // The first read is of the footer.
    server.fail("GET /lake/large", 1.., || Fault::code(503, "SlowDown"));
    let client = server.client_with_keys_and(&[("AWS_MAX_ATTEMPTS", "2")]);
    client
        .run("run --input s3://lake/large.parquet --output nodes.parquet --threads 1")
        .fails(1, &["SlowDown"]);
    assert_eq!(server.count("GET /lake/large", ""), 3);
}

#[test]
fn a_slow_reply_is_waited_for() {
    let server = server();
    let client =
        server.client_with_keys_and(&[("AWS_TIMEOUT", "1400ms"), ("AWS_MAX_ATTEMPTS", "1")]);
    for slow in [FIRST_FILE, "POST /warehouse/nodes.parquet?uploadId"] {
        server.fail(slow, ..1, || Fault::Trickle);
        client.run(REMOTE).ok();
        assert!(server.count(slow, "") > 0);
    }
}

#[test]
fn a_silent_request_is_given_up_and_sent_again() {
    let server = server();
    let client = server.client_with_keys_and(&[("AWS_TIMEOUT", "1s"), ("AWS_MAX_ATTEMPTS", "3")]);
    let faults: [Case; _] = [
        (FIRST_FILE, || Fault::Hang),
        (FIRST_FILE, || Fault::HangMidReply),
        ("PUT", || Fault::Hang),
    ];
    for (start, fault) in faults {
        server.fail(start, ..1, fault);
        client.run(REMOTE).ok();
    }
    server.fail(FIRST_FILE, .., || Fault::HangMidReply);
    client
        .run(REMOTE)
        .fails(1, &["no byte came or went for 1s", "AWS_TIMEOUT"]);
}
