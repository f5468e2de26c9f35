//! S3 as it is deployed, and as it fails.

mod deployments;
mod publishing;
mod retries;
mod settings;

use crate::support::s3_server::{Fault, S3Server};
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

/// A page of a listing, in which each key has one byte.
fn page(keys: &[&str], is_last: bool) -> String {
    let mut page = String::from("<ListBucketResult>");
    for key in keys {
        page += &format!(
            "<Contents><Key>{key}</Key><Size>1</Size><LastModified>2026-03-05T00:00:00Z</LastModified></Contents>"
        );
    }
    if !is_last {
        page += "<NextContinuationToken>more</NextContinuationToken>";
    }
    page + "</ListBucketResult>"
}

#[test]
fn a_key_that_no_path_can_spell_matters_only_if_it_is_to_be_read() {
    let server = server();
    let run = |input: &str, odd_key: &'static str| {
        // The odd key is a first page, and the server's own listing is the second.
        server.inject(move |request| {
            let is_first =
                request.ends_with("prefix=edges%2F") && !request.contains("continuation");
            is_first.then(|| Fault::Reply(200, page(&[odd_key], false).replace("more", "a")))
        });
        server.client().run(&format!(
            "run --input s3://lake/{input} --output nodes.parquet"
        ))
    };
    for hidden in [
        "edges/_logs//x",
        "edges//_x",
        "edges/.tmp/../x",
        "edges/_a&amp;b/x&#9;y",
    ] {
        assert_eq!(run("edges", hidden).ok()["input"]["rows"], 6006, "{hidden}");
    }
    assert_eq!(
        run("edges/day=*", "edges/notes//x").ok()["input"]["rows"],
        6006
    );
    for visible in ["edges/day=1//x", "edges/./x"] {
        run("edges", visible).fails(2, &[visible, "Rename it"]);
    }
}

#[test]
fn a_look_for_a_table_log_that_fails_is_not_taken_for_no_table() {
    let server = server();
    let client = server.client_with_keys_and(&[("AWS_MAX_ATTEMPTS", "2")]);
    let job = "run --input s3://lake/edges/day=2 --output nodes.parquet";
    for log in ["_delta_log", ".hoodie", "_spark_metadata"] {
        let answer = |status, code| {
            server.inject(move |request| request.contains(log).then(|| Fault::code(status, code)))
        };
        answer(503, "SlowDown");
        client.run(job).fails(1, &[log, "SlowDown"]);
        answer(400, "Odd");
        client.run(job).fails(1, &[log, "Odd"]);
        answer(403, "AccessDenied");
        assert_warns(
            &client.run(job).ok(),
            &format!("edges/{log} may not be listed"),
        );
    }
}

#[test]
fn an_iceberg_table_is_known_by_a_file_on_any_page_of_its_metadata() {
    let server = server();
    server
        .disk
        .put("lake/table/data/a.parquet", &pairs(&clique(0..4)));
    let job = "run --input s3://lake/table/data --output nodes.parquet";
    for (last_key, code) in [
        ("table/metadata/notes.txt", 0),
        ("table/metadata/v9.metadata.json", 2),
    ] {
        server.inject(move |request| {
            match (
                request.contains("%2Fmetadata"),
                request.contains("continuation"),
            ) {
                (true, false) => Some(Fault::Reply(
                    200,
                    page(&["table/metadata/m0.avro"; 1000], false),
                )),
                (true, true) => Some(Fault::Reply(200, page(&[last_key], true))),
                (false, _) => None,
            }
        });
        let run = server.client().run(job);
        assert_eq!(
            (run.code, run.stderr.contains("Iceberg")),
            (Some(code), code == 2),
            "{}",
            run.stderr
        );
    }
}

#[test]
fn a_role_that_may_not_list_still_reads_one_object() {
    let server = server();
    server.fail("GET /lake?", .., || Fault::code(403, "AccessDenied"));
    let run = |input: &str| {
        server.client().run(&format!(
            "run --input s3://lake/{input} --output nodes.parquet"
        ))
    };
    assert_eq!(run("edges/day=2/b.parquet").ok()["input"]["rows"], 6);
    run("edges/day=3").fails(1, &["cannot list", "AccessDenied"]);
}
