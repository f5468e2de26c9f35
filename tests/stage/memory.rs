//! Graphs that do not fit in `memory_limit`.

use std::collections::BTreeSet;
use std::sync::LazyLock;

use crate::support::s3_server::S3Server;
use crate::support::*;

const SMALL: &str = "--memory-limit 128MB --scratch scratch";

/// About 600,000 pairs, which is more than `refine` can hold in the smallest limit.
static TABLE: LazyLock<RecordBatch> = LazyLock::new(|| random_edges(1, 620_000, 20_000));

fn is_empty(folder: &Folder, name: &str) -> bool {
    std::fs::read_dir(folder.path(name)).unwrap().count() == 0
}

/// Runs in passes, and checks the tables against an in-memory run that is made to take the same nodes.
fn check_against_memory(folder: &Folder, rules: &str, reading: &str, requirements: &str) -> Value {
    let summary = folder
        .run_rules(
            rules,
            &format!("{SMALL} {reading} {requirements} --output-edges out/edges.parquet"),
        )
        .ok();
    assert!(
        summary["execution"]["mode"] == "passes"
            && summary["execution"]["passes"].as_u64() > Some(1)
            && is_empty(folder, "scratch")
    );
    let tables = || {
        [
            folder.rows("out/nodes.parquet", "node side degree weight component"),
            folder.rows("out/edges.parquet", "src dst color edges pair_weight"),
        ]
    };
    let (in_passes, nodes) = (tables(), folder.bytes("out/nodes.parquet"));
    folder.write("chosen.parquet", nodes);

    let whole = folder
        .run_rules(
            rules,
            &format!("{reading} {requirements} --algorithm col-approx"),
        )
        .ok();
    assert_eq!(
        (&whole["input"], &whole["graph"], graph_colors(&whole)),
        (&summary["input"], &summary["graph"], graph_colors(&summary))
    );
    let (group, density) = (
        &summary["groups"][0],
        whole["groups"][0]["density"].as_f64().unwrap(),
    );
    assert!(
        group["density"].as_f64().unwrap() >= 0.98 * density
            && group["upper_bound"].as_f64().unwrap() >= density
    );
    assert!(
        group["upper_bound"].as_f64().unwrap() <= 1.1 * group["density"].as_f64().unwrap(),
        "{group}"
    );
    assert!(
        group["colors"]
            .as_array()
            .unwrap()
            .iter()
            .all(|color| color["edges"].as_u64() >= color["at_least"].as_u64())
    );

    let on = |end: &str| {
        format!("{end} IN (SELECT node FROM chosen WHERE coalesce(side, '{end}') = '{end}')")
    };
    let inside = format!(
        "SELECT * FROM ({rules}) WHERE {} AND {}",
        on("src"),
        on("dst")
    );
    let all = format!(
        "{reading} --table chosen=chosen.parquet --output-edges out/edges.parquet --algorithm col-approx --min-nodes {}",
        group["nodes"]
    );
    folder.run_rules(&inside, &all).ok();
    assert!(tables() == in_passes);
    summary
}

#[test]
fn passes_count_as_memory_does_and_keep_a_rare_color() {
    let folder = Folder::with_input(&TABLE);
    folder.put(
        "in/far.parquet",
        &with(pairs(&[(1, 2)]), "color", texts(["far"])),
    );
    check_against_memory(
        &folder,
        "SELECT * FROM edges",
        "",
        "--at-least far=1 --at-least rare=5%",
    );
    assert!(
        ["1", "2"]
            .map(String::from)
            .into_iter()
            .collect::<BTreeSet<_>>()
            .is_subset(&folder.nodes().into_iter().collect())
    );
}

#[test]
fn passes_read_lists_text_ids_and_both_sides() {
    let rules = "SELECT CAST(nullif(src, 20) AS TEXT) AS src, CAST(dst AS TEXT) AS dst, rare, make_array(color, color, CASE WHEN src < 0 THEN 'low' END) AS color FROM edges";
    check_against_memory(
        &Folder::with_input(&TABLE),
        rules,
        "--count rows --bipartite",
        "--at-least red=3% --min-edges 30000",
    );
}

#[test]
fn passes_finish_alone_when_the_answer_does_not_fit() {
    let folder = Folder::with_input(&TABLE);
    let summary = check_against_memory(
        &folder,
        "SELECT src, dst, rare FROM edges",
        "--count pairs",
        "--at-least rare=97%",
    );
    assert!(summary["groups"][0]["edges"].as_u64() > Some(550_000));
}

#[test]
fn passes_honor_weights_and_check_only_those_of_edges() {
    let folder = Folder::with_input(&TABLE);
    // A row that is no edge has a weight that would be refused, and some nodes have only weights of zero.
    let rules = "SELECT src, dst, rare, make_array(color, CASE WHEN (src + 2 * dst) % 11 <> 0 THEN 'common' END) AS color,
        CASE WHEN src = dst OR (src + 2 * dst) % 11 = 0 AND color IS NULL AND NOT rare THEN -1
            WHEN src > 139000 OR dst > 139000 THEN 0 ELSE abs(src + 3 * dst) % 500 / 4.0 END AS weight FROM edges";
    check_against_memory(&folder, rules, "--colored-only", "--at-least rare=5%");
    folder
        .run_rules(rules, SMALL)
        .fails(2, &["weight holds -1"]);
}

#[test]
fn passes_read_tiny_weights_again() {
    let folder = Folder::with_input(&TABLE);
    let density = |weight: &str| {
        let rules = format!("SELECT src, dst, color, {weight} AS weight FROM edges");
        let summary = folder
            .run_rules(&rules, &format!("{SMALL} --algorithm col-approx"))
            .ok();
        assert_eq!(summary["execution"]["mode"], "passes");
        summary["groups"][0]["density"].as_f64().unwrap()
    };
    assert!((density("1e-25") / density("1") / 1e-25 - 1.0).abs() < 1e-9);
}

#[test]
fn rows_that_are_sorted_on_disk_come_in_the_same_order() {
    let folder = Folder::with_input(&random_edges(2, 300_000, 300));
    let rules = "SELECT CAST(src AS TEXT) AS src, CAST(dst AS TEXT) AS dst, nullif(color, 'red') AS note, rare,
        repeat('x', 20) AS filler FROM edges";
    let rows = |limit: &str| {
        let flags =
            format!("{limit} --groups 2 --algorithm col-approx --output-rows out/rows.parquet");
        folder.run_rules(rules, &flags).ok();
        folder.bytes("out/rows.parquet")
    };
    assert!(rows(SMALL) == rows(""));
    assert!(
        folder
            .reader("out/rows.parquet")
            .metadata()
            .file_metadata()
            .num_rows()
            > 200_000
    );
}

#[test]
fn settings_that_passes_cannot_honor_are_refused() {
    let folder = Folder::with_input(&TABLE);
    for (flags, words) in [
        ("--algorithm exact", "algorithm exact"),
        ("--max-nodes 50", "max_nodes"),
        ("--groups 2", "groups"),
    ] {
        folder
            .run(&format!("{JOB} {SMALL} {flags}"))
            .fails(2, &["memory_limit", words]);
    }
    folder
        .run_rules(
            "SELECT row_number() OVER () AS src, 0 AS dst FROM edges",
            SMALL,
        )
        .fails(1, &["too small", "nodes"]);
    assert!(is_empty(&folder, "scratch") && !folder.path("out").exists());
}

#[test]
fn scratch_is_removed_on_a_signal_locally_and_in_s3() {
    let server = S3Server::start();
    let folder = server.client();
    folder.put("in/part.parquet", &TABLE);
    for (scratch, disk, name) in [
        ("scratch", &folder, "scratch"),
        ("s3://lake/scratch", &server.disk, "lake"),
    ] {
        let child = folder.spawn(&format!("{JOB} --memory-limit 128MB --scratch {scratch}"));
        wait_until("a scratch file is written", || !disk.files(name).is_empty());
        signal(&child, libc::SIGTERM);
        Run::of(child).fails(143, &[]);
        assert_eq!(disk.files(name), [""; 0]);
    }
}

#[test]
fn passes_honor_colored_only_and_refuse_connected() {
    let folder = Folder::with_input(&TABLE);
    let rules = "SELECT src, dst, color, (src + 2 * dst) % 11 <> 0 AS common FROM edges";
    let summary = check_against_memory(
        &folder,
        rules,
        "--colored-only --count rows",
        "--at-least red=3%",
    );
    assert!(summary["input"]["uncolored"].as_u64() > Some(30_000));
    folder
        .run(&format!("{JOB} {SMALL} --connected"))
        .fails(2, &["passes cannot honor connected"]);
}
