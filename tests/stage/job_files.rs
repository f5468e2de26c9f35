//! Job files, flags, and what the commands print.

use crate::support::*;

const JOB_FILE: &str = r#"input = "../in [1]/day=${day}/*.parquet"
rules = "règles.sql"
label = "${day}"

[vars]
day = 2026-03-05

[at_least]
"крупный" = 1
"a=b" = "50%"

[output]
nodes = "../out/nodes.parquet"
"#;
const RULES: &str =
    "-- Größe\nSELECT src, dst,\n src = 1 AS \"крупный\", src < 3 AS \"a=b\" FROM edges; -- done\n";

fn project() -> Folder {
    let folder = Folder::new();
    folder.put("in [1]/day=2026-03-05/a.parquet", &pairs(&clique(1..5)));
    folder.put("in [1]/day=2026-03-06/a.parquet", &pairs(&clique(1..6)));
    folder.write("my jobs/job.toml", JOB_FILE);
    folder.write("my jobs/règles.sql", RULES);
    folder
}

fn run(folder: &Folder, arguments: &str) -> Run {
    Run::of(
        folder
            .command(arguments)
            .arg("my jobs/job.toml")
            .spawn()
            .unwrap(),
    )
}

#[test]
fn paths_start_at_the_job_file_and_a_flag_replaces_one_entry() {
    let folder = project();
    let summary = run(
        &folder,
        "run --set day=2026-03-06 --at-least a=b=7 --output-colors colors.parquet",
    )
    .ok();
    assert_eq!(
        (&summary["label"], folder.nodes().len()),
        (&json!("2026-03-06"), 5)
    );
    assert_eq!(
        folder.rows("colors.parquet", "color at_least"),
        ["a=b 7", "крупный 1"]
    );
    assert_warns(
        &run(&folder, "run --set dya=1").ok(),
        "variable dya is set, but",
    );
}

#[test]
fn files_read_the_same_however_they_were_saved() {
    let folder = project();
    run(&folder, "run").ok();
    let expected = folder.bytes("out/nodes.parquet");
    let savers: [fn(&str) -> Vec<u8>; 5] = [
        |text| format!("\u{feff}{text}").into(),
        |text| text.replace('\n', "\r\n").into(),
        |text| text.replace('\n', "\r").into(),
        |text| {
            format!("\u{feff}{text}")
                .encode_utf16()
                .flat_map(u16::to_le_bytes)
                .collect()
        },
        |text| text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
    ];
    for save in savers {
        folder.write("my jobs/job.toml", save(JOB_FILE));
        folder.write("my jobs/règles.sql", save(RULES));
        run(&folder, "run").ok();
        assert_eq!(folder.bytes("out/nodes.parquet"), expected);
    }
    folder.write("my jobs/règles.sql", b"SELECT *\nFROM edges -- Gr\xf6\xdfe");
    run(&folder, "run").fails(2, &["règles.sql", "line 2", "Save it as UTF-8"]);
}

#[test]
fn a_mistake_in_a_job_file_names_its_line_and_the_fix() {
    let folder = project();
    let cases = [
        (
            "label =",
            "lable =",
            "line 3: unknown key lable. Did you mean label?",
        ),
        (JOB_FILE, "\n", "is empty"),
        ("[at_least]", "[atleast]", "Did you mean at_least?"),
        ("nodes =", "node =", "Did you mean nodes?"),
        (
            "label = \"${day}\"",
            "algorithm = \"colapprox\"",
            "Did you mean col-approx?",
        ),
        ("\"50%\"", "50%", "Put it in quotes"),
        ("\"50%\"", "0.5", "not a whole number"),
        ("\"50%\"", "“50%”", "curly quotes"),
    ];
    for (right, wrong, words) in cases {
        folder.write("my jobs/job.toml", JOB_FILE.replace(right, wrong));
        run(&folder, "run").fails(2, &["job.toml", words]);
    }
}

#[test]
fn check_plans_the_job_and_reads_no_rows() {
    let folder = project();
    let name = "in [1]/day=2026-03-05/a.parquet";
    let mut damaged = folder.bytes(name);
    damaged[4..40].fill(0xff);
    folder.write(name, damaged);
    let reply = run(&folder, "check").ok();
    assert_eq!(
        (&reply["colors"], &reply["tables"][0]["rows"]),
        (&json!(["крупный", "a=b"]), &json!(6))
    );
    run(&folder, "run").fails(2, &["a.parquet", "not a whole Parquet file"]);
    assert!(!folder.path("out").exists());
}

#[test]
fn the_log_has_levels_and_a_json_format() {
    let folder = Folder::with_input(&pairs(&[(1, 2), (2, 2)]));
    let levels = |flags: &str| {
        let log = folder
            .run(&format!("{JOB} --log-format json {flags}"))
            .stderr;
        let levels = log.lines().map(|line| {
            serde_json::from_str::<Value>(line).unwrap()["level"]
                .as_str()
                .unwrap()
                .to_owned()
        });
        levels
            .collect::<std::collections::BTreeSet<_>>()
            .into_iter()
            .collect::<Vec<_>>()
            .join(" ")
    };
    assert_eq!(
        ["--quiet", "", "--verbose", "--quiet --min-nodes 9"].map(levels),
        ["", "INFO WARN", "DEBUG INFO WARN", "ERROR"]
    );
    assert!(folder.run("completions bash").stdout.contains("--at-least"));
}

#[test]
fn the_summary_is_the_last_line_of_both_streams_and_closed_pipes_do_no_harm() {
    let folder = Folder::with_input(&pairs(&[(1, 2), (2, 2)]));
    let log = std::fs::File::create(folder.path("log")).unwrap();
    folder
        .command(&format!("{JOB} --verbose"))
        .stdout(log.try_clone().unwrap())
        .stderr(log)
        .status()
        .unwrap();
    assert!(
        String::from_utf8(folder.bytes("log"))
            .unwrap()
            .lines()
            .last()
            .unwrap()
            .starts_with("{\"status\":\"ok\"")
    );
    let (_, closed) = std::io::pipe().unwrap();
    assert!(
        folder
            .command(JOB)
            .stdout(closed.try_clone().unwrap())
            .stderr(closed)
            .status()
            .unwrap()
            .success()
    );
}
