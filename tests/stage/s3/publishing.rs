//! Outputs and scratch in a bucket that fails.

use super::{REMOTE, published, server};
use crate::support::s3_server::{Fault, S3Server};
use crate::support::*;

const WITH_SUMMARY: &str = "run --input s3://lake/edges --output s3://warehouse/nodes.parquet \
    --output-edges s3://warehouse/edges.parquet --summary s3://warehouse/summary.json";
const OUTPUTS: [&str; 3] = ["edges.parquet", "nodes.parquet", "summary.json"];
/// The first such request only tries whether the output can be written.
const PART_OF_NODES: &str = "PUT /warehouse/nodes";
const COMPLETE_NODES: &str = "POST /warehouse/nodes.parquet?uploadId";

fn server_with_old_outputs() -> S3Server {
    let server = server();
    for output in OUTPUTS {
        server.disk.write(&format!("warehouse/{output}"), "old");
    }
    server
}

fn replaced(server: &S3Server) -> Vec<&'static str> {
    let is_new = |output: &&str| server.disk.bytes(&format!("warehouse/{output}")) != b"old";
    OUTPUTS.into_iter().filter(is_new).collect()
}

fn unfinished_uploads(server: &S3Server) -> usize {
    server.count("POST", "?uploads")
        - server.count("POST", "?uploadId")
        - server.count("DELETE", "uploadId")
}

#[test]
fn an_output_that_cannot_be_written_is_found_before_the_rules_run() {
    let server = server_with_old_outputs();
    let client = server.client();
    // These fail on the first row.
    client.write(
        "rules.sql",
        "SELECT src, dst / (src - src) AS dst, rare FROM edges",
    );
    for command in ["run", "check", "sweep"] {
        let run = |output: &str| {
            client.run(&format!(
                "{command} --input s3://lake/edges --rules rules.sql --output s3://{output}"
            ))
        };
        server.fail("POST /pond", .., || Fault::code(404, "NoSuchBucket"));
        run("pond/nodes.parquet").fails(2, &["s3://pond/nodes.parquet", "NoSuchBucket"]);
        for denied in ["POST /warehouse", "PUT /warehouse"] {
            server.fail(denied, .., || Fault::code(403, "AccessDenied"));
            run("warehouse/nodes.parquet").fails(1, &["cannot write s3://warehouse/nodes.parquet"]);
        }
    }

    let server = server_with_old_outputs();
    server
        .client()
        .run(&WITH_SUMMARY.replace("run", "check"))
        .ok();
    assert_eq!(
        (replaced(&server).len(), unfinished_uploads(&server)),
        (0, 0)
    );
    server.fail("POST", .., || Fault::code(403, "AccessDenied"));
    server
        .client()
        .run(&WITH_SUMMARY.replace("run", "inspect"))
        .ok();
}

#[test]
fn a_lasting_error_before_publishing_replaces_nothing_and_a_rerun_succeeds() {
    let server = server_with_old_outputs();
    server.fail(PART_OF_NODES, 1..=2, || Fault::Reply(500, String::new()));
    let client = server.client_with_keys_and(&[("AWS_MAX_ATTEMPTS", "2")]);
    client
        .run(WITH_SUMMARY)
        .fails(1, &["cannot write s3://warehouse/nodes.parquet"]);
    assert_eq!(
        (replaced(&server).len(), unfinished_uploads(&server)),
        (0, 0)
    );
    client.run(WITH_SUMMARY).ok();
    assert_eq!(replaced(&server), OUTPUTS);
}

#[test]
fn a_failure_while_publishing_names_what_was_replaced_and_leaves_the_summary() {
    for status in [403, 200] {
        let server = server_with_old_outputs();
        server.fail(COMPLETE_NODES, .., move || {
            Fault::code(status, "AccessDenied")
        });
        let words = [
            "cannot publish s3://warehouse/nodes.parquet",
            "already replaced s3://warehouse/edges.parquet.",
        ];
        server.client().run(WITH_SUMMARY).fails(1, &words);
        assert_eq!(replaced(&server), ["edges.parquet"]);
    }
}

#[test]
fn a_completion_whose_reply_is_lost_counts_only_if_the_file_is_there() {
    let healthy = server();
    healthy.client().run(REMOTE).ok();
    for (first, has_worked) in [(Fault::LoseReply, true), (Fault::DropConnection, false)] {
        let server = server_with_old_outputs();
        let mut first = Some(first);
        server.inject(move |request| {
            let next = || first.take().unwrap_or(Fault::code(404, "NoSuchUpload"));
            request.starts_with(COMPLETE_NODES).then(next)
        });
        let run = server.client().run(REMOTE);
        if has_worked {
            run.ok();
            assert_eq!(published(&server), published(&healthy));
        } else {
            run.fails(1, &["nodes.parquet", "NoSuchUpload"]);
        }
    }
}

#[test]
fn a_signal_stops_a_hanging_request_and_aborts_the_uploads() {
    for (hanging, skipped) in [
        ("GET /lake?", 0),
        ("GET /lake/edges", 0),
        (PART_OF_NODES, 0),
        (PART_OF_NODES, 1),
        ("POST /warehouse/nodes.parquet?uploads", 1),
    ] {
        let server = server();
        server.fail(hanging, skipped.., || Fault::Hang);
        let client = server.client();
        let child = client.spawn(REMOTE);
        wait_until("the request hangs", || server.count(hanging, "") > skipped);
        signal(&child, libc::SIGTERM);
        assert_eq!(Run::of(child).fails(143, &[])["status"], "interrupted");
        // An upload whose start hangs does not exist.
        let never_started = usize::from(hanging.ends_with("?uploads"));
        assert_eq!(
            (
                server.disk.files("warehouse").len(),
                unfinished_uploads(&server)
            ),
            (0, never_started)
        );
    }
}

#[test]
fn a_signal_while_publishing_names_what_was_replaced_and_what_is_left() {
    let server = server_with_old_outputs();
    let mut has_begun = false;
    server.inject(move |request| {
        has_begun |= request.starts_with(COMPLETE_NODES);
        has_begun.then_some(Fault::Hang)
    });
    let client = server.client();
    let child = client.spawn(WITH_SUMMARY);
    wait_until("the request hangs", || server.count(COMPLETE_NODES, "") > 0);
    signal(&child, libc::SIGTERM);
    let reply = Run::of(child).fails(143, &[]);
    assert_warns(
        &reply,
        "already replaced s3://warehouse/edges.parquet, and may have replaced s3://warehouse/nodes.parquet.",
    );
    assert_warns(&reply, "unfinished upload to s3://warehouse/summary.json");
}

#[test]
fn scratch_that_cannot_be_removed_is_reported() {
    let server = server();
    let client = server.client();
    client.put("in/part.parquet", &random_edges(1, 620_000, 20_000));
    let job = format!("{JOB} --memory-limit 128MB --scratch s3://warehouse/scratch");
    let left = "the scratch folder s3://warehouse/scratch/_huedense-";

    server.fail("POST /warehouse?delete", .., || {
        Fault::code(403, "AccessDenied")
    });
    assert_warns(&client.run(&job).ok(), left);

    let writes = server.count("PUT", "");
    server.fail("", .., || Fault::Hang);
    let child = client.spawn(&job);
    wait_until("a write hangs", || server.count("PUT", "") > writes);
    signal(&child, libc::SIGTERM);
    assert_warns(&Run::of(child).fails(143, &[]), left);
}
