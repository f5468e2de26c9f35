//! Cases and their history.

use crate::support::days::*;
use crate::support::s3_server::S3Server;
use crate::support::*;

const COLUMNS: &str = "group_id status first_seen node joined last_seen runs_unseen";

/// The rows of a day's table, with only the day of the month in each label.
fn table(folder: &Folder, day: u32) -> Vec<String> {
    let rows = folder.rows(&cases_of(day), COLUMNS);
    rows.iter()
        .map(|row| row.replace("2026-03-0", ""))
        .collect()
}

#[test]
fn a_case_is_followed_as_it_grows_rests_and_is_forgotten() {
    let folder = Folder::new();
    let run = |day, rings| folder.run_day(day, rings, "--forget-after 2").ok();
    let first = run(1, "abc");
    assert_eq!(
        first["cases"],
        json!({"previous_label": null, "new": 1, "grew": 0, "same": 0, "gone": 0, "cleared": 0})
    );
    assert_eq!(first["warnings"], json!([]));
    let second = run(2, "vwxyz bcd");
    assert_eq!(
        of_groups(&second, "case_id")[1],
        of_groups(&first, "case_id")[0]
    );
    assert_eq!(
        (
            &second["groups"][1]["joined"],
            &second["groups"][1]["age_days"]
        ),
        (&json!(["d"]), &json!(1))
    );
    assert_eq!(
        table(&folder, 2)[5..],
        [
            "2 grew 1 a 1 1 1",
            "2 grew 1 b 1 2 0",
            "2 grew 1 c 1 2 0",
            "2 grew 1 d 2 2 0"
        ]
    );

    let third = run(5, "vwxy");
    assert_eq!(
        third["cases"],
        json!({"previous_label": "2026-03-02", "new": 0, "grew": 0, "same": 1, "gone": 1, "cleared": 0})
    );
    assert_eq!(
        table(&folder, 5)[4..],
        [
            "1 same 2 z 2 2 1",
            "NULL gone 1 b 1 2 1",
            "NULL gone 1 c 1 2 1",
            "NULL gone 1 d 2 2 1"
        ]
    );
    assert_eq!(run(6, "")["status"], "empty");
    assert_eq!(table(&folder, 6).len(), 4);
    run(7, "");
    assert!(table(&folder, 7).is_empty());
    // A table with no rows is still the one to go on from.
    assert_eq!(run(8, "vwxy")["cases"]["new"], 1);

    let bytes = folder.bytes(&cases_of(2));
    run(2, "vwxyz bcd");
    assert!(folder.bytes(&cases_of(2)) == bytes);
}

#[test]
fn cases_change_no_other_table() {
    let folder = Folder::new();
    folder.run_day(1, "abc", "").ok();
    folder.run_day(2, "abcd xyz", OTHER_TABLES).ok();
    let tables = || {
        Vec::from_iter(
            folder
                .files("out")
                .iter()
                .map(|name| folder.bytes(&format!("out/{name}"))),
        )
    };
    let with_cases = tables();
    folder
        .run(&format!("{JOB} {LEADS} {OTHER_TABLES} --label 2026-03-02"))
        .ok();
    assert!(tables() == with_cases);
}

#[test]
fn ids_of_every_type_and_side_come_back_from_the_history() {
    let ids = [
        "src, dst",
        "CAST(src AS INT) AS src, CAST(dst AS INT) AS dst",
        "CAST(src AS DOUBLE) AS src, CAST(dst AS DOUBLE) AS dst",
        "CAST(src AS DECIMAL(30, 2)) AS src, CAST(dst AS DECIMAL(30, 2)) AS dst",
        "CAST(CAST(src AS TEXT) AS BYTEA) AS src, CAST(CAST(dst AS TEXT) AS BYTEA) AS dst",
    ];
    for (ids, flags) in ids
        .into_iter()
        .zip(["--bipartite", "", "", "", "--bipartite"])
    {
        let folder = Folder::with_input(&pairs(&clique(-2..3)));
        folder.write("rules.sql", format!("SELECT {ids} FROM edges"));
        let run = |day| {
            folder
                .run(&format!("{} --rules rules.sql {flags}", day_flags(day)))
                .ok()
        };
        run(1);
        assert_eq!(of_groups(&run(2), "case_status")[0], "same", "{ids}");
        assert_eq!(
            folder.rows(&cases_of(2), "node side"),
            folder.rows("out/nodes.parquet", "node side")
        );
    }
}

#[test]
fn each_seed_is_its_own_case() {
    let folder = Folder::new();
    folder.write("seeds.csv", "node\na\nb\n");
    let run = |day, rings| {
        folder
            .run_day(day, rings, "--groups 1 --seeds seeds.csv")
            .ok()
    };
    let first = of_groups(&run(1, "abcd"), "case_id");
    let second = run(2, "axyz bcd");
    assert_ne!(first[0], first[1]);
    assert_eq!(of_groups(&second, "case_id"), first);
    assert_eq!(of_groups(&second, "case_status"), ["grew", "same"]);
}

#[test]
fn min_density_keeps_a_group_of_just_that_density() {
    let folder = Folder::with_input(&rings("abcde pqrs xyz"));
    let run = |least: &str| {
        folder.run(&format!(
            "{JOB} --connected --groups 9 --min-density {least}"
        ))
    };
    let groups = |least| run(least).ok()["groups"].as_array().unwrap().len();
    assert_eq!(["0", "1.5", "1.51"].map(groups), [3, 2, 1]);
    let quiet = run("2.01").ok();
    assert_eq!(quiet["status"], "empty");
    assert_warns(&quiet, "min_density");
    run("NaN").fails(2, &["min_density"]);
}

#[test]
fn no_changed_byte_of_the_history_changes_a_case_in_silence() {
    let folder = Folder::new();
    folder.run_day(1, "abcd xyz", "").ok();
    folder.run_day(2, "abcde", "").ok();
    let [earlier, expected] = [1, 2].map(|day| folder.bytes(&cases_of(day)));
    let mut random = fastrand::Rng::with_seed(1);
    let mut refused = 0;
    for _ in 0..60 {
        let mut damaged = earlier.clone();
        damaged[random.usize(..earlier.len() / 2)] ^= 1 << random.u8(..7);
        folder.write(&cases_of(1), damaged);
        let run = folder.run(&day_flags(2));
        if run.code == Some(0) {
            assert!(folder.bytes(&cases_of(2)) == expected);
        } else {
            run.fails(2, &[&cases_of(1)]);
            refused += 1;
        }
    }
    assert!(refused > 5, "{refused}");
}

#[test]
fn a_history_that_cannot_be_followed_is_never_a_fresh_start() {
    let folder = Folder::new();
    folder.run_day(1, "abcd", "").ok();
    let whole = folder.bytes(&cases_of(1));
    let refused = |flags: &str, words: &[&str]| {
        folder
            .run(&format!("{} {flags}", day_flags(2)))
            .fails(2, words);
        assert!(!folder.path(&cases_of(2)).exists());
    };
    folder.write(
        "rules.sql",
        "SELECT ascii(src) AS src, ascii(dst) AS dst FROM edges",
    );
    refused("--rules rules.sql", &["its ids are Utf8", "Int32"]);
    refused("--bipartite", &["bipartite = false"]);
    refused(&format!("--history {}", cases_of(1)), &["is a file"]);
    refused(
        &format!("--output-cases {}", cases_of(1)),
        &["would replace the table of label 2026-03-01"],
    );
    refused("--output-cases cases/_new/c.parquet", &["would not find"]);
    refused("--label=", &["need a label"]);
    refused("--forget-after 0", &["at least 1"]);

    let version = b"format_version\x18\x011";
    let mut newer = whole.clone();
    newer[whole
        .windows(version.len())
        .position(|bytes| bytes == version)
        .unwrap()
        + version.len()
        - 1] = b'2';
    let damages = [
        (Vec::new(), "damaged"),
        (whole[..whole.len() - 9].to_vec(), "damaged"),
        (folder.bytes("out/nodes.parquet"), "not a cases table"),
        (newer, "format version 2"),
    ];
    for (content, words) in damages {
        folder.write(&cases_of(1), content);
        refused("", &[&cases_of(1), words]);
    }
    // Running the damaged day again mends it.
    folder.run_day(1, "abcd", "").ok();
    folder
        .run_day(1, "wxyz", "--output-cases cases/other/c.parquet")
        .ok();
    refused("", &["two different tables"]);

    let elsewhere = folder
        .run(&format!("{} --history casse", day_flags(2)))
        .ok();
    assert_warns(&elsewhere, "every case is new");
}

#[test]
fn the_label_in_a_table_counts_and_not_its_path() {
    let folder = Folder::new();
    folder
        .run_day(1, "abcd", "--output-cases cases/2026-03-08/c.parquet")
        .ok();
    folder.run_day(2, "abcd", "").ok();
    folder.write("cases/_SUCCESS", "");
    let previous = |flags| folder.run_day(9, "abcd", flags).ok()["cases"]["previous_label"].clone();
    assert_eq!(previous(""), "2026-03-02");
    folder
        .run_day(3, "abcd", "--output-cases cases/by/hand.parquet")
        .ok();
    // The job's other outputs may lie beside its cases.
    for _ in 0..2 {
        assert_eq!(
            previous("--output cases/2026-03-09/n.parquet --report cases/2026-03-09/r.html"),
            "2026-03-03"
        );
    }
}

#[test]
fn years_of_history_in_s3_cost_the_reading_of_one_table() {
    let server = S3Server::start();
    server.disk.run_day(1, "abcd", "").ok();
    let table = server.disk.bytes(&cases_of(1));
    server
        .disk
        .write(&format!("warehouse/{}", cases_of(1)), &table);
    for day in 0..1200 {
        let label = format!(
            "{}-{:02}-{:02}",
            2022 + day / 300,
            1 + day / 25 % 12,
            1 + day % 25
        );
        server
            .disk
            .write(&format!("warehouse/cases/{label}/c.parquet"), &table);
    }
    let places = format!(
        "--history s3://warehouse/cases --output-cases s3://warehouse/{}",
        cases_of(2)
    );
    let summary = server.client().run_day(2, "abcde", &places).ok();
    assert_eq!(of_groups(&summary, "case_status"), ["grew"]);
    assert_eq!(server.count("GET /warehouse/cases/", "c.parquet"), 2);
}

#[test]
fn the_report_puts_new_and_grown_cases_first() {
    let folder = Folder::new();
    folder.run_day(1, "abcdef pqrs", "").ok();
    let ids = of_groups(
        &folder
            .run_day(3, "abcdef pqrs< xyz", "--report report.html")
            .ok(),
        "case_id",
    );
    let page = String::from_utf8(folder.bytes("report.html")).unwrap();
    for before_id in ["\">", "<h2>Case "] {
        let place = |id: &String| page.find(&format!("{before_id}{id}")).unwrap();
        assert!(ids.iter().rev().map(place).is_sorted());
    }
    assert!(page.contains("First seen 2026-03-01, 2 days ago. Joined in this run: &lt;."));
}

/// The table is as format version 1 was first written, and must be read by every later release.
#[test]
fn a_table_of_format_1_is_read() {
    let folder = Folder::new();
    folder.write(&cases_of(1), include_bytes!("cases_format_1.parquet"));
    let summary = folder.run_day(2, "abcd", "").ok();
    assert_eq!(
        of_groups(&summary, "case_id"),
        folder.rows(&cases_of(1), "case_id")[..1]
    );
    assert_eq!(
        (&summary["cases"]["same"], &summary["cases"]["gone"]),
        (&json!(1), &json!(1))
    );
}

#[test]
fn only_a_first_run_starts_afresh_in_silence() {
    let folder = Folder::new();
    for day in [2, 3, 2] {
        assert_eq!(folder.run_day(day, "abcd", "").ok()["warnings"], json!([]));
    }
    std::fs::remove_file(folder.path(&cases_of(2))).unwrap();
    folder
        .run_day(3, "abcd", "")
        .fails(2, &["label 2026-03-02", "no longer has"]);
    assert_eq!(folder.run_day(4, "abcd", "").ok()["cases"]["same"], 1);
    assert_warns(&folder.run_day(1, "abcd", "").ok(), "labels sort later");
}
