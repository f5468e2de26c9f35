//! `ready`, `[expect]`, the ranges that `inspect` proposes, and `run --over`.

use crate::support::*;

/// 200 rows, of which 20 are `large` and 4 have no `dst`. Two of those four are large.
fn payments() -> RecordBatch {
    let dst: Int64Array = (0..200)
        .map(|row| (row % 55 != 0).then_some(row + 1))
        .collect();
    batch(&[
        ("src", integers(0..200)),
        ("dst", std::sync::Arc::new(dst)),
        ("large", flags((0..200).map(|row| row % 10 == 0))),
    ])
}

#[test]
fn each_range_holds_up_to_its_ends_and_a_miss_publishes_nothing() {
    let folder = Folder::with_input(&payments());
    let misses = [
        ("--expect-rows 201..", 4, "200 rows"),
        ("--expect-rows ..199", 2, "..199"),
        ("--expect-null-ids ..3", 2, "4 of 200 rows (2%)"),
        ("--expect-null-ids ..1.9%", 2, "..1.9%"),
        (
            "--expect-color large=10.1%..",
            2,
            "20 of 200 rows (10%) have the color large",
        ),
        ("--expect-color large=..19", 2, "..19"),
        // What is late may well be out of other ranges too.
        ("--expect-rows 201.. --expect-null-ids ..0", 4, "late"),
        ("--expect-color larg=1..", 2, "nearest colors are large"),
        ("--expect-rows 1%..", 2, "Give counts"),
    ];
    for (flags, code, words) in misses {
        folder.run(&format!("{JOB} {flags}")).fails(code, &[words]);
        assert!(folder.files("out").is_empty());
    }
    for range in ["5", "..", "9..1", "1...5", "a..b", "..101%"] {
        folder
            .run(&format!("{JOB} --expect-rows {range}"))
            .fails(2, &["range"]);
    }

    let plain = folder.run(JOB).ok();
    let bytes = folder.bytes("out/nodes.parquet");
    assert_eq!(plain["input"]["color_rows"], json!({"large": 20}));
    folder.write(
        "job.toml",
        "[expect]\nrows = \"200..200\"\nnull_ids = \"2%..4\"\n[expect.colors]\nlarge = \"..1\"\n",
    );
    folder
        .run(&format!("{JOB} job.toml"))
        .fails(2, &["colors.large"]);
    folder
        .run(&format!("{JOB} job.toml --expect-color large=20..10%"))
        .ok();
    assert!(folder.bytes("out/nodes.parquet") == bytes);
}

#[test]
fn a_row_counts_once_for_each_value_of_its_color() {
    let folder = Folder::with_input(&payments());
    let rules = "SELECT src, dst, CASE WHEN large THEN ['red', 'red', 'blue'] WHEN src < 5 THEN ['red'] END AS color FROM edges";
    let summary = folder.run_rules(rules, "--colored-only").ok();
    assert_eq!(
        summary["input"]["color_rows"],
        json!({"blue": 20, "red": 24})
    );
    folder.run_rules(rules, "--expect-color green=..0").ok();
    folder
        .run_rules(rules, "--expect-color rad=1..")
        .fails(2, &["nearest colors are red"]);
}

#[test]
fn ready_must_be_true_in_every_row_and_check_only_plans_it() {
    let folder = Folder::new();
    folder.put("in/day=2026-03-04/a.parquet", &payments());
    folder.put(
        "calendar.parquet",
        &batch(&[("is_closed", flags([true, false]))]),
    );
    let run = |command: &str, ready: &str| {
        folder.write(
            "job.toml",
            format!("ready = \"{ready}\"\ntables.calendar = \"calendar.parquet\""),
        );
        folder.run(&format!(
            "{command} job.toml --input in --output out/nodes.parquet --set day=2026-03-05"
        ))
    };
    let late = [
        (
            "SELECT count(*) > 0 FROM edges WHERE day = CAST($day AS DATE)",
            "gave false",
        ),
        (
            "SELECT max(src) > 0 FROM edges WHERE day = CAST($day AS DATE)",
            "gave NULL",
        ),
        (
            "SELECT true FROM edges WHERE day = CAST($day AS DATE)",
            "gave no row",
        ),
        (
            "SELECT is_closed FROM calendar WHERE $day <> ''",
            "gave false",
        ),
    ];
    for (ready, words) in late {
        assert_eq!(run("run", ready).fails(4, &[words])["warnings"], json!([]));
        run("check", ready).ok();
    }
    let wrong = [
        ("SELECT count(*) FROM edges", "one boolean column"),
        ("SELECT true, true AS other", "one boolean column"),
        ("SELECT nothing FROM edges", "nothing"),
        ("SELECT $night = ''", "night"),
        ("CREATE TABLE t AS SELECT true", "one SELECT"),
    ];
    for (ready, words) in wrong {
        run("check", ready).fails(2, &["ready", words]);
    }
    assert!(folder.files("out").is_empty());
    let summary = run(
        "run",
        "SELECT src >= 0 FROM edges WHERE day < CAST($day AS DATE)",
    )
    .ok();
    assert!(!summary["warnings"].to_string().contains("variable"));
}

#[test]
fn proposed_ranges_pass_a_usual_day_and_stop_a_broken_one() {
    let folder = Folder::with_input(&random_edges(1, 20_000, 3000));
    let expect = &folder.run("inspect --input in").ok()["expect"];
    let mut job = format!(
        "[expect]\nrows = {}\nnull_ids = {}\n",
        expect["rows"], expect["null_ids"]
    );
    for (color, range) in expect["colors"].as_object().unwrap() {
        job += &format!("colors.{color} = {range}\n");
    }
    folder.write("job.toml", job);
    folder.put("in/part.parquet", &random_edges(2, 23_000, 3000));
    let run = |rules: &str| folder.run_rules(rules, "job.toml --algorithm col-approx");
    run("SELECT * FROM edges").ok();
    run("SELECT * FROM edges WHERE src % 2 = 0").fails(4, &["rows"]);
    run("SELECT * FROM edges UNION ALL SELECT * FROM edges").fails(2, &["rows"]);
    run("SELECT src, dst, color, NOT rare AS rare FROM edges").fails(2, &["rare"]);
    run("SELECT src, dst, color, false AS rare FROM edges").fails(2, &["rare"]);
    run("SELECT nullif(src % 9, 1) AS src, dst, color, rare FROM edges").fails(2, &["null_ids"]);
}

#[test]
fn over_runs_each_date_in_turn_and_stops_at_the_first_failure() {
    let folder = Folder::new();
    folder.put("in/2028-02-28/a.parquet", &payments());
    for day in ["2028-02-29", "2028-03-02"] {
        folder.put(&format!("in/{day}/a.parquet"), &pairs(&clique(0..3)));
    }
    let job = "run --input in/${day} --label ${day} --output out/${day}.parquet --over";
    let run = folder.run(&format!("{job} day=2028-02-28..2028-03-02"));
    let replies: Vec<Value> = run
        .stdout
        .lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect();
    let seen = replies.iter().map(|reply| {
        format!(
            "{} {}",
            reply["status"],
            reply["warnings"].as_array().unwrap().len()
        )
    });
    assert_eq!(
        Vec::from_iter(seen),
        [r#""ok" 1"#, r#""ok" 0"#, r#""no_input" 0"#]
    );
    assert_eq!(run.code, Some(4));
    assert!(
        replies[2]["error"]
            .as_str()
            .unwrap()
            .starts_with("day=2028-03-01: ")
    );
    assert_eq!(
        folder.files("out"),
        ["2028-02-28.parquet", "2028-02-29.parquet"]
    );

    assert_eq!(
        folder
            .run(&format!("{job} day=2028-03-02..2028-03-02"))
            .ok()["label"],
        "2028-03-02"
    );
    let replacing = folder.run(&format!(
        "{job} day=2028-02-28..2028-02-29 --output same.parquet"
    ));
    assert!(replacing.stderr.contains("each date replaces"));
    for dates in [
        "day=2028-03-02..2028-03-01",
        "day=2028-3-1..2028-3-2",
        "day=2028-03-02",
        "2028-03-02..2028-03-02",
    ] {
        folder.run(&format!("{job} {dates}")).fails(2, &["--over"]);
    }
    folder
        .run(&format!("{job} day=2028-03-02..2028-03-02 --set day=1"))
        .fails(2, &["both"]);
}
