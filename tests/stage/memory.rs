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
        let summary = folder.run_rules(&rules, SMALL).ok();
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
fn more_sorted_runs_than_one_merge_takes_come_in_the_same_order() {
    // At this width each batch of 16,384 rows is a run by itself, and the group has nearly all of the 38 batches.
    let rules = "SELECT src, dst, color, repeat('x', 400) AS filler FROM edges";
    let folder = Folder::with_input(&TABLE);
    let rows = |limit: &str| {
        let flags = "--algorithm col-approx --min-nodes 19900 --output-rows out/rows.parquet";
        folder.run_rules(rules, &format!("{limit} {flags}")).ok();
        folder.bytes("out/rows.parquet")
    };
    assert!(rows(SMALL) == rows(""));
    assert!(is_empty(&folder, "scratch"));
}

#[test]
fn a_graph_that_spills_and_then_fits_gives_the_tables_of_a_free_run() {
    // Three copies of each row, of which the builder cannot hold all at once with their weights.
    let folder = Folder::with_input(&TABLE);
    let rules = "SELECT src, dst, rare, color, abs(src + dst + copy) % 977 / 100.0 AS weight
        FROM edges CROSS JOIN (VALUES (1), (2), (3)) AS copies(copy)";
    let tables = |limit: &str| {
        let flags = "--algorithm col-approx --count rows --at-least rare=30% --output-edges out/edges.parquet";
        let summary = folder.run_rules(rules, &format!("{limit} {flags}")).ok();
        assert_eq!(summary["execution"]["mode"], "in_memory");
        ["out/nodes.parquet", "out/edges.parquet"].map(|name| folder.bytes(name))
    };
    assert!(tables(SMALL) == tables(""));

    // The run did spill, since it fails where it cannot.
    folder.write("file", "");
    let flags = "--algorithm col-approx --memory-limit 128MB --scratch file/scratch";
    (folder.run_rules(rules, flags)).fails(1, &["cannot write", "Set scratch"]);
}

fn densities(summary: &Value) -> Vec<f64> {
    let groups = summary["groups"].as_array().unwrap().iter();
    groups
        .map(|group| group["density"].as_f64().unwrap())
        .collect()
}

#[test]
fn every_question_is_answered_in_passes() {
    let folder = Folder::with_input(&TABLE);
    for flags in [
        "--colored-only --connected --max-nodes 12 --groups 8 --at-least rare=5 --count rows --rules weighted.sql",
        "--connected --at-least rare=20%",
        "--max-nodes 30 --at-most red=20",
        "--groups 2 --at-least rare=100",
    ] {
        let weighted =
            "SELECT src, dst, rare, color, src >= 0 AS any, 1 + abs(src) % 3 AS weight FROM edges";
        folder.write("weighted.sql", weighted);
        let outputs = "--output-edges out/edges.parquet --output-groups out/groups.parquet --report out/report.html";
        let free = folder.run(&format!("{JOB} {flags}")).ok();
        let held = folder.run(&format!("{JOB} {flags} {outputs} {SMALL}")).ok();
        assert_eq!(held["execution"]["mode"], "passes", "{flags}");
        assert!(
            held["left_out"]
                .as_array()
                .unwrap()
                .contains(&"whole_graph".into())
        );
        let [free_sum, held_sum] = [&free, &held].map(|run| densities(run).iter().sum::<f64>());
        assert!(
            held_sum >= 0.97 * free_sum,
            "{flags}: {held_sum} of {free_sum}"
        );
        assert!(held["groups"][0]["upper_bound"].as_f64().unwrap() >= densities(&free)[0]);

        let groups = held["groups"].as_array().unwrap().iter();
        let pairs: u64 = groups.map(|group| group["pairs"].as_u64().unwrap()).sum();
        let listed: BTreeSet<_> = folder
            .rows("out/edges.parquet", "src dst")
            .into_iter()
            .collect();
        assert_eq!(listed.len() as u64, pairs, "{flags}");
    }
}

#[test]
fn seeds_get_the_same_tables_in_passes() {
    let folder = Folder::with_input(&TABLE);
    let seeds = integers((0..40).map(|number| number * 3500 - 50));
    folder.put("seeds.parquet", &batch(&[("node", seeds)]));
    let run = |limit: &str| {
        let flags = "--seeds seeds.parquet --max-nodes 10 --output-edges out/edges.parquet";
        let summary = folder.run(&format!("{JOB} {flags} {limit}")).ok();
        let tables = ["out/nodes.parquet", "out/edges.parquet"].map(|name| folder.bytes(name));
        (summary["execution"]["mode"].clone(), tables)
    };
    let ((held_mode, held), (_, free)) = (run(SMALL), run(""));
    assert!(held_mode == "passes" && held == free);
}

#[test]
fn what_only_a_part_lacks_is_not_found_and_what_the_graph_lacks_is_infeasible() {
    let folder = Folder::with_input(&TABLE);
    // No pair has two colors, so a set of two nodes has one of them at most. Only a search of every pair shows that.
    let rules =
        "SELECT src, dst, (src + dst) % 2 = 0 AS even, (src + dst) % 2 <> 0 AS odd FROM edges";
    let flags = format!("{SMALL} --at-least even=1 --at-least odd=1 --max-nodes 2");
    let reply = folder
        .run_rules(rules, &flags)
        .fails(3, &["raise memory_limit to"]);
    assert_eq!(reply["status"], "not_found");
    let reply = folder.run_rules(rules, &format!("{SMALL} --at-least odd=600000"));
    assert_eq!(reply.fails(3, &[])["status"], "infeasible");
}

#[test]
fn the_summary_gives_the_lowest_limit_that_keeps_the_graph_in_memory() {
    let folder = Folder::with_input(&TABLE);
    let execution = |limit: u64| {
        let flags = format!("{JOB} --time-limit 0s --memory-limit {limit}");
        folder.run(&flags).ok()["execution"].clone()
    };
    let free = execution(8_000_000_000);
    let limit = free["in_memory_limit"].as_u64().unwrap();
    assert!((20_000_000..2 * limit).contains(&free["peak_memory"].as_u64().unwrap()));
    assert_eq!(execution(limit)["mode"], "in_memory");
    let lower = execution(limit - 1_000_000);
    assert!(lower["mode"] == "passes" && lower["in_memory_limit"] == limit);
}

#[test]
fn an_algorithm_that_needs_the_graph_in_memory_names_the_limit_that_would_do() {
    let folder = Folder::with_input(&TABLE);
    let flags = format!("{JOB} --algorithm exact --time-limit 0s");
    let reply =
        (folder.run(&format!("{flags} {SMALL}"))).fails(2, &["algorithm exact", "memory_limit"]);
    assert!(is_empty(&folder, "scratch") && !folder.path("out").exists());
    let (_, advice) = reply["error"]
        .as_str()
        .unwrap()
        .split_once("Raise the limit to ")
        .unwrap();
    let (limit, _) = advice.split_once(',').unwrap();
    folder.run(&format!("{flags} --memory-limit {limit}")).ok();
}

#[test]
fn a_limit_that_cannot_hold_the_nodes_is_an_error() {
    let folder = Folder::with_input(&TABLE);
    let many = "SELECT row_number() OVER () AS src, 0 AS dst FROM edges";
    let long =
        "SELECT lpad(CAST(src AS TEXT), 3000, 'x') AS src, '' AS dst FROM edges LIMIT 100000";
    for rules in [many, long] {
        (folder.run_rules(rules, SMALL)).fails(1, &["too small", "nodes", "Raise it"]);
        assert!(is_empty(&folder, "scratch") && !folder.path("out").exists());
    }
}

#[test]
fn check_reports_what_the_settings_and_the_footers_rule_out() {
    let folder = Folder::with_input(&random_edges(1, 100, 20));
    let check = |flags: &str| folder.run(&format!("check --input in {flags}"));
    for (flags, words) in [
        (
            "--min-nodes 30 --max-nodes 25",
            "at least 30 nodes and at most 25",
        ),
        (
            "--at-least rare=3 --at-most rare=2",
            "at least 3 edges and at most 2",
        ),
        (
            "--exactly rare=3 --at-least rare=4",
            "at least 4 edges and at most 3",
        ),
        (
            "--at-least rare=11 --max-nodes 5",
            "5 nodes have only 10 pairs",
        ),
    ] {
        check(flags).fails(3, &[words]);
        assert_warns(
            &check(&format!("{flags} --if-infeasible empty")).ok(),
            words,
        );
    }
    for flags in [
        "--at-least rare=10 --max-nodes 5 --min-nodes 5 --at-most rare=10",
        "--at-least rare=11 --max-nodes 5 --count rows",
        "--at-least rare=3 --at-most rare=2%",
    ] {
        assert_eq!(
            check(&format!("{flags} --scratch scratch")).ok()["warnings"][0],
            Value::Null
        );
    }
    assert!(is_empty(&folder, "scratch"));
    folder.write("file", "");
    assert_warns(
        &check("--scratch file/scratch").ok(),
        "scratch cannot be used",
    );

    let ids = || integers((0..2_500_000).map(|row| row * 7919));
    folder.put_in_groups(
        "in/part.parquet",
        &batch(&[("src", ids()), ("dst", ids())]),
        2_500_000,
    );
    check("--memory-limit 128MB").fails(1, &["one row group", "Raise it to"]);
}

#[test]
fn the_footer_leaves_out_the_colors_of_very_many_groups() {
    // Separate pairs, each of its own color, and each with a seed.
    let footer = |pairs: i64| {
        let ends = |end: i64| integers((0..pairs).map(move |pair| 2 * pair + end));
        let table = [("src", ends(0)), ("dst", ends(1)), ("color", ends(0))];
        let folder = Folder::with_input(&batch(&table));
        folder.put("seeds.parquet", &batch(&[("node", ends(0))]));
        let summary = folder.run(&format!("{JOB} --seeds seeds.parquet")).ok();
        assert_eq!(
            summary["groups"][0]["colors"].as_array().unwrap().len() as i64,
            pairs
        );
        let reader = folder.reader("out/nodes.parquet");
        let mut notes = reader
            .metadata()
            .file_metadata()
            .key_value_metadata()
            .unwrap()
            .iter();
        let note = notes.find(|note| note.key == "huedense.summary").unwrap();
        serde_json::from_str::<Value>(note.value.as_ref().unwrap()).unwrap()
    };
    let [whole, shortened] = [220, 240].map(footer);
    assert!(whole["omitted"].is_null() && whole["groups"][219]["colors"].is_array());
    assert_eq!(shortened["omitted"], "groups[].colors");
    assert!(shortened["groups"][239]["colors"].is_null() && shortened["groups"][239]["nodes"] == 2);
}

#[test]
fn passes_give_the_same_bytes_with_scratch_in_s3() {
    let server = S3Server::start();
    let folder = server.client();
    folder.put("in/part.parquet", &TABLE);
    let nodes = |scratch: &str| {
        let flags = format!("--at-least rare=30% --memory-limit 128MB --scratch {scratch}");
        let summary = folder.run(&format!("{JOB} {flags}")).ok();
        assert_eq!(summary["execution"]["mode"], "passes");
        folder.bytes("out/nodes.parquet")
    };
    assert!(nodes("s3://lake/scratch") == nodes("scratch"));
    assert!(server.count("GET", "/lake/scratch/") > 0 && server.disk.files("lake").is_empty());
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
fn passes_honor_colored_only() {
    let folder = Folder::with_input(&TABLE);
    let rules = "SELECT src, dst, color, (src + 2 * dst) % 11 <> 0 AS common FROM edges";
    let summary = check_against_memory(
        &folder,
        rules,
        "--colored-only --count rows",
        "--at-least red=3%",
    );
    assert!(summary["input"]["uncolored"].as_u64() > Some(30_000));
}
