//! Each mistake gets its exit code and a message that names the cause, and earlier output stays.

use crate::support::*;

fn with_earlier_output() -> (Folder, Vec<u8>) {
    let folder = Folder::with_input(&with(
        with(pairs(&clique(1..5)), "off_hours", flags([true; 6])),
        "amount",
        integers(0..6),
    ));
    folder.run(JOB).ok();
    let earlier = folder.bytes("out/nodes.parquet");
    (folder, earlier)
}

#[test]
fn wrong_flags() {
    let (folder, earlier) = with_earlier_output();
    let cases: [(&str, i32, &[&str]); 19] = [
        ("--input nowhere", 4, &["nowhere", "matches no file"]),
        ("--table accounts=nowhere", 4, &["table accounts"]),
        ("--table EDGES=in", 2, &["clashes"]),
        ("--input gs://bucket/key", 2, &["gs:// is not supported"]),
        ("--input in/${day}", 2, &["variable day", "--set"]),
        (
            "--input in/${day} --set day=",
            2,
            &["variable day", "empty"],
        ),
        ("--rules nowhere.sql", 2, &["nowhere.sql"]),
        (
            "--at-least of_hours=1",
            2,
            &["of_hours", "nearest colors are off_hours"],
        ),
        ("--at-most amount=1", 2, &["amount", "not boolean"]),
        (
            "--at-least off_hours=500",
            3,
            &["off_hours needs 500 edges but the graph has 6"],
        ),
        (
            "--at-least off_hours=4 --at-most off_hours=3",
            3,
            &["at least 4 edges and at most 3"],
        ),
        ("--at-least off_hours=101%", 2, &["0% to 100%"]),
        ("--time-zone Mars/Olympus", 2, &["time_zone"]),
        ("--time-limit 30", 2, &["time_limit", "unit"]),
        ("--memory-limit 1MB", 2, &["memory_limit", "128MB"]),
        ("--groups 0", 2, &["groups"]),
        ("--threads 0", 2, &["threads"]),
        ("--beta 2", 2, &["multilayer"]),
        ("--at-leest a=1", 2, &["--at-leest"]),
    ];
    for (flags, code, words) in cases {
        folder.run(&format!("{JOB} {flags}")).fails(code, words);
    }
    folder.run("run --input in").fails(2, &["--output"]);
    #[cfg(not(feature = "cluster"))]
    folder
        .run(&format!("{JOB} --cluster df://127.0.0.1:1"))
        .fails(2, &["--features cluster"]);
    assert_eq!(
        (folder.bytes("out/nodes.parquet"), folder.files("out").len()),
        (earlier, 1)
    );
}

#[test]
fn wrong_rules() {
    let (folder, earlier) = with_earlier_output();
    let cases = [
        ("SELECT src, dst FORM edges", "Line: 1"),
        ("SELECT src, dts FROM edges", "dts"),
        ("SELECT dst FROM edges", "no id column src"),
        ("SELECT * FROM payments", "The input is called edges"),
        ("-- nothing", "no query"),
        ("SELECT * FROM edges; SELECT * FROM edges", "one SELECT"),
        ("COPY edges TO 'copy.parquet'", "one SELECT"),
        ("SET datafusion.execution.batch_size = 1", "one SELECT"),
        ("SELECT * INTO copy FROM edges", "not supported"),
        ("SELECT * FROM edges WHERE src > $low", "variable low"),
        ("SELECT * FROM edges WHERE src > ${low}", "no braces"),
        ("SELECT * FROM edges WHERE src > '${low}'", "never spliced"),
        (
            "SELECT src, dst, 1 / amount > 0 AS odd FROM edges",
            "Divide by zero",
        ),
        ("SELECT src / 2.0 AS src, dst FROM edges", "0.5"),
        (
            "SELECT src, dst, off_hours, 'off_hours' AS color FROM edges",
            "both a boolean column and a value",
        ),
        ("SELECT DATE '2026-01-01' AS src, dst FROM edges", "Date32"),
    ];
    for (sql, words) in cases {
        folder.run_rules(sql, "").fails(2, &["rules.sql", words]);
    }
    assert_eq!(
        (
            folder.bytes("out/nodes.parquet"),
            folder.path("copy.parquet").exists()
        ),
        (earlier, false)
    );
}

#[test]
fn limits_sit_above_real_use_and_are_refused_past_that() {
    let table = pairs(
        &(0..20_000)
            .map(|row| (row % 100, 100 + row % 37))
            .collect::<Vec<_>>(),
    );
    let folder = Folder::with_input(&with(table, "payment_id", integers(0..20_000)));
    let summary = folder
        .run_rules(
            "SELECT src, dst, payment_id % 8192 AS color FROM edges",
            "--at-least *=1 --algorithm col-approx",
        )
        .ok();
    assert_eq!(
        summary["groups"][0]["colors"].as_array().unwrap().len(),
        8192
    );
    folder
        .run_rules("SELECT src, dst, payment_id AS color FROM edges", "")
        .fails(2, &["8192", "an id"]);

    let filtered = |condition: String| {
        folder.run_rules(&format!("SELECT src, dst FROM edges WHERE {condition}"), "")
    };
    let nested = |depth: usize| format!("{}src < 5{}", "(".repeat(depth), ")".repeat(depth));
    let chain = |terms: usize| {
        (0..terms)
            .map(|id| format!("payment_id = {id}"))
            .collect::<Vec<_>>()
            .join(" OR ")
    };
    assert_eq!(filtered(nested(40)).ok()["input"]["rows"], 1000);
    assert_eq!(filtered(chain(200)).ok()["input"]["rows"], 200);
    filtered(nested(5000)).fails(2, &["limit of 40 levels"]);
    filtered(chain(30_000)).fails(2, &["over the limit", "IN"]);
    filtered("NOT ".repeat(3000) + "true").fails(2, &["rules.sql"]);
    filtered(" ".repeat(1 << 20)).fails(2, &["1 MiB"]);
    folder.write(
        "job.toml",
        format!("input = {}{}", "[".repeat(100_000), "]".repeat(100_000)),
    );
    folder.run("run job.toml").fails(2, &["job.toml", "line 1"]);
}

#[test]
fn an_output_may_not_harm_an_input_or_another_output() {
    let (folder, _) = with_earlier_output();
    let input = folder.bytes("in/part.parquet");
    folder.write("rules.sql", "SELECT * FROM edges");
    std::os::unix::fs::symlink(folder.path("in"), folder.path("link")).unwrap();
    for output in [
        "in/part.parquet",
        "in/new/nodes.parquet",
        "link/nodes.parquet",
        "out/../in/nodes",
    ] {
        folder
            .run(&format!("{JOB} --output {output}"))
            .fails(2, &["read as input"]);
    }
    folder
        .run("run --input */*.parquet --output new/nodes.parquet")
        .fails(2, &["read as input"]);
    folder
        .run(&format!("{WITH_RULES} --summary rules.sql"))
        .fails(2, &["overwrite the job file or the rules"]);
    folder
        .run(&format!("{JOB} --output-edges out/nodes.parquet"))
        .fails(2, &["path of its own"]);
    folder
        .run(&format!("{JOB} --output out"))
        .fails(2, &["is a folder"]);
    folder
        .run(
            "run --input in/*.parquet --output in/_results/nodes.parquet --summary in/summary.json",
        )
        .ok();
    assert_eq!(folder.bytes("in/part.parquet"), input);
}
