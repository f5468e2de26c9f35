//! The markers that Spark, its streaming sink and Databricks leave, on a disk and in S3.

use crate::support::s3_server::S3Server;
use crate::support::*;

/// A bucket, which each check reads both through S3 and from the server's disk.
struct Lake {
    server: S3Server,
}

impl Lake {
    fn new() -> Self {
        Self {
            server: S3Server::start(),
        }
    }

    /// A file whose one pair joins node 0 to `leaf`.
    fn put(&self, name: &str, leaf: i64) {
        self.server
            .disk
            .put(&format!("lake/{name}"), &pairs(&[(0, leaf)]));
    }

    fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        self.server.disk.write(&format!("lake/{name}"), content);
    }

    fn runs(&self, input: &str) -> [(Folder, Run); 2] {
        [
            self.server.disk.path("lake").display().to_string(),
            "s3://lake".into(),
        ]
        .map(|root| {
            let client = self.server.client();
            let run = client.run(&format!(
                "run --output out/nodes.parquet --input {root}/{input}"
            ));
            (client, run)
        })
    }

    /// `warning` is empty where there must be none.
    #[track_caller]
    fn reads(&self, input: &str, leaves: &str, warning: &str) {
        for (client, run) in self.runs(input) {
            let summary = run.ok();
            assert_eq!(client.nodes()[1..].join(" "), leaves, "{input}");
            match warning {
                "" => assert_eq!(summary["warnings"], json!([]), "{input}"),
                words => assert_warns(&summary, words),
            }
        }
    }

    #[track_caller]
    fn fails(&self, input: &str, code: i32, words: &[&str]) {
        for (_, run) in self.runs(input) {
            run.fails(code, words);
        }
    }
}

/// A batch of the streaming sink's log, from a time when the table lay elsewhere.
fn log_of(added: &[&str]) -> String {
    let entry = |name: &&str| {
        format!(
            "\n{}",
            json!({"path": format!("hdfs://old/t/{name}"), "size": 1, "action": "add"})
        )
    };
    format!("v1{}", added.iter().map(entry).collect::<String>())
}

fn commit_of(added: &[&str], removed: &[&str]) -> String {
    json!({"added": added, "removed": removed}).to_string()
}

#[test]
fn only_the_files_that_a_stream_has_committed_are_read() {
    let lake = Lake::new();
    lake.put("t/city=a b/part-failed", 1);
    lake.put("t/city=a b/part-retry", 2);
    lake.put("t/city=c/part-later", 3);
    lake.put("t/city=d/part-unfinished", 4);
    // The compact file stands for all batches up to its own.
    lake.write("t/_spark_metadata/8", "no longer read");
    lake.write(
        "t/_spark_metadata/9.compact",
        log_of(&["city=a%20b/part-retry"]),
    );
    lake.write("t/_spark_metadata/10", log_of(&["city=c/part-later"]));
    lake.write(
        "t/_spark_metadata/.11.tmp",
        log_of(&["city=d/part-unfinished"]),
    );

    for input in ["", "t", "t/*/part-*", "t/**", "*/city=*"] {
        lake.reads(input, "2 3", "part-failed");
    }
    lake.reads("t/city=c", "3", "");
    lake.fails("t/city=d", 4, &["no committed file"]);
    lake.fails("t/city=d/part-*", 4, &["no committed file"]);
    lake.fails("t/city=d/part-unfinished", 4, &["no committed file"]);

    lake.write("t/_spark_metadata/11", log_of(&["city=c/part-lost"]));
    lake.reads("t/city=c", "3", "part-lost");
    lake.write("t/_spark_metadata/13", log_of(&[]));
    lake.fails("t", 2, &["lacks batch 12"]);
    lake.write("t/_spark_metadata/12", "v2\n");
    lake.fails("t", 2, &["_spark_metadata/12"]);
}

#[test]
fn a_stream_whose_first_batch_is_unfinished_is_late() {
    let folder = Folder::with_input(&pairs(&[(0, 1)]));
    std::fs::create_dir(folder.path("in/_spark_metadata")).unwrap();
    folder.run(JOB).fails(4, &["no committed file"]);
}

#[test]
fn databricks_commits_are_followed() {
    let lake = Lake::new();
    let names = [
        "old",
        "part-0-tid-11-a",
        "part-0-tid-22-a",
        "part-0-tid-22-twice",
        "part-0-tid-33-a",
        "part-0-tid-5-a",
    ];
    for (leaf, name) in (1..).zip(names) {
        lake.put(&format!("t/day=1/{name}"), leaf);
    }
    // Write 22 replaced what came before. Write 5 appended, and its markers have been vacuumed.
    lake.write("t/day=1/_committed_11", commit_of(&[names[1]], &[]));
    lake.write("t/day=1/_started_22", "");
    lake.write(
        "t/day=1/_committed_22",
        commit_of(&[names[2]], &[names[0], names[1]]),
    );
    lake.write(
        "t/day=1/_committed_vacuum7",
        commit_of(&[], &["_committed_5"]),
    );
    lake.write("t/day=1/_started_33", "");
    for input in ["t", "t/day=1", "t/*/*"] {
        lake.reads(input, "3 6", "_started_33");
    }
    lake.fails("t/day=1/part-0-tid-33-a", 4, &["no committed file"]);
    lake.write("t/day=1/_committed_33", "");
    lake.reads("t", "3 6", "_started_33");
    lake.write("t/day=1/_committed_33", commit_of(&[names[4]], &[]));
    lake.reads("t", "3 5 6", "");
    lake.write("t/day=1/_committed_33", "{\"added\": [");
    lake.fails("t", 2, &["_committed_33"]);
}

#[test]
fn the_markers_of_days_that_a_filter_excludes_are_not_read() {
    let lake = Lake::new();
    for day in 1..=3 {
        let name = format!("part-0-tid-{day}-a");
        lake.put(&format!("t/day={day}/{name}"), day);
        lake.write(
            &format!("t/day={day}/_committed_{day}"),
            commit_of(&[&name], &[]),
        );
    }
    lake.write("t/day=1/_started_4", "");
    let client = lake.server.client();
    client.write("rules.sql", "SELECT src, dst FROM edges WHERE day = 2");
    let summary = client
        .run("run --input s3://lake/t --rules rules.sql --output nodes.parquet")
        .ok();
    assert_eq!(summary["warnings"], json!([]));
    assert_eq!(
        ["_committed_1", "_committed_2"].map(|marker| lake.server.count("GET", marker)),
        [0, 1]
    );
}

#[test]
fn a_write_in_progress_is_warned_of() {
    for staging in ["_temporary", ".spark-staging-1f"] {
        let lake = Lake::new();
        lake.put("t/day=1/part-0", 1);
        lake.put("other/part-0", 3);
        lake.put(&format!("t/{staging}/0/day=1/part-1"), 2);
        lake.reads("t", "1", staging);
        lake.reads("t/day=*", "1", staging);
        lake.reads("o*", "3", "");
        if staging == "_temporary" {
            lake.reads("t/day=1", "1", staging);
        }
    }
}

#[test]
fn require_success_waits_for_the_marker_of_each_folder() {
    let lake = Lake::new();
    lake.put("t/day=1/a", 1);
    lake.put("t/day=2/a", 2);
    lake.write("t/day=1/_SUCCESS", "");
    lake.reads("t/day=1 --require-success", "1", "");
    lake.reads("t/day=2/a --require-success", "2", "");
    lake.fails("t --require-success", 4, &["t has no _SUCCESS"]);
    for input in ["t/day=2", "t/day=*", "t/*/a"] {
        lake.fails(
            &format!("{input} --require-success"),
            4,
            &["day=2 has no _SUCCESS"],
        );
    }
    lake.write("t/_SUCCESS", "");
    lake.reads("t --require-success", "1 2", "");
    lake.reads("t/day=* --require-success", "1 2", "");
}

#[test]
fn require_success_is_a_key_and_leaves_the_run_id_alone() {
    let folder = Folder::with_input(&pairs(&[(0, 1)]));
    folder.write(
        "job.toml",
        "input = 'in'\nrequire_success = true\noutput.nodes = 'nodes.parquet'",
    );
    assert_eq!(
        folder.run("run job.toml").fails(4, &["_SUCCESS"])["status"],
        "no_input"
    );
    let without = folder.run("run job.toml --require-success=false").ok();
    folder.write("in/_SUCCESS", "");
    assert_eq!(folder.run("run job.toml").ok()["run_id"], without["run_id"]);
}
