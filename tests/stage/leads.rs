//! `colored_only`, `connected`, `seeds`, the groups table, and the advice that comes with them.

use arrow::compute::take_record_batch;

use crate::support::*;

const GROUPS: &str = "--output-groups out/groups.parquet";

/// Red cliques on 0..5 and 10..14, and a plain path through 7 that joins them.
fn two_cliques() -> Folder {
    let table = pairs(&[clique(0..5), clique(10..14), vec![(4, 7), (7, 10)]].concat());
    Folder::with_input(&with(table, "red", flags((0..18).map(|row| row < 16))))
}

fn put_seeds(folder: &Folder, nodes: ArrayRef) {
    folder.put("seeds.parquet", &batch(&[("node", nodes)]));
}

#[test]
fn a_connected_group_takes_the_path_between_its_parts() {
    let folder = two_cliques();
    folder
        .run(&format!("{JOB} {GROUPS} --at-least red=16"))
        .ok();
    assert_eq!(
        folder.rows("out/groups.parquet", "nodes components"),
        ["10 1"]
    );
    let apart = folder
        .run(&format!("{JOB} --at-least red=16 --max-nodes 9"))
        .ok();
    assert_eq!(apart["groups"][0]["components"], 2);

    folder
        .run(&format!("{JOB} {GROUPS} --at-least red=16 --connected"))
        .ok();
    assert_eq!(
        folder.rows(
            "out/groups.parquet",
            "seed seed_side nodes pairs edges weight density components pair_share"
        ),
        ["NULL NULL 10 18 18 18.0 1.8 1 0.4"]
    );
    assert_eq!(
        folder.rows("out/groups.parquet", "colored_share"),
        [(16.0f64 / 18.0).to_string()]
    );
    folder
        .run(&format!(
            "{JOB} --at-least red=16 --connected --colored-only"
        ))
        .fails(3, &["proved", "connected"]);
}

#[test]
fn rows_with_no_color_are_counted_and_stay_as_context() {
    let table = pairs(&[(1, 2), (2, 3), (1, 3), (1, 2), (3, 4), (5, 5)]);
    let folder = Folder::with_input(&with(
        table,
        "color",
        texts(["a", "a", "NULL", "NULL", "NULL", "NULL"]),
    ));
    let summary = folder
        .run(&format!("{JOB} {OTHER_TABLES} --colored-only --count rows"))
        .ok();
    assert_eq!(
        summary["input"],
        json!({"files": 1, "rows": 6, "self_loops": 1, "null_ids": 0, "uncolored": 3, "color_rows": {"a": 2}})
    );
    assert_eq!(
        summary["graph"],
        json!({"nodes": 3, "pairs": 2, "edges": 2})
    );
    assert_eq!(
        folder.rows("out/rows.parquet", "src dst color"),
        ["1 2 a", "1 2 NULL", "1 3 NULL", "2 3 a"]
    );
    folder
        .run_rules("SELECT src, dst FROM edges", "--colored-only")
        .fails(2, &["colored_only", "no boolean column"]);
}

#[test]
fn each_seed_gets_its_group_and_shared_rows_appear_once_for_each() {
    let folder = two_cliques();
    put_seeds(&folder, cast(integers([13, 99, 1, 0, 1]), DataType::Int32));
    let summary = folder
        .run(&format!(
            "{JOB} {OTHER_TABLES} {GROUPS} --seeds seeds.parquet --max-nodes 5 --report r.html"
        ))
        .ok();
    assert_eq!(
        summary["seeds"],
        json!({"seeds": 4, "with_group": 3, "not_in_graph": 1, "without_group": 0})
    );
    assert_warns(&summary, "1 of 4 seeds are not in the graph: 99");
    assert_eq!(
        folder.rows("out/groups.parquet", "group_id seed nodes edges"),
        ["1 0 5 10", "2 1 5 10", "3 13 4 6"]
    );
    let rows = folder.rows("out/rows.parquet", "group_id src dst");
    assert!(rows.len() == 26 && rows[0] == "1 0 1" && rows[10] == "2 0 1");
    let report = String::from_utf8(folder.bytes("r.html")).unwrap();
    assert_eq!(report.matches("class=\"node seed\"").count(), 3);
    assert!(report.contains("href=\"#group-3\"") && report.contains("id=\"group-3\""));

    let strict = format!("{JOB} --seeds seeds.parquet --reach 5 --at-least red");
    let summary = folder.run(&format!("{strict}=10")).ok();
    assert_eq!(summary["seeds"]["without_group"], 1);
    assert_warns(&summary, "for 1 of 4 seeds: 13");
    folder
        .run(&format!("{strict}=11"))
        .fails(3, &["no seed", "reach"]);
    assert_eq!(
        folder
            .run(&format!("{strict}=11 --if-infeasible empty"))
            .ok()["status"],
        "empty"
    );
}

#[test]
fn an_earlier_nodes_table_seeds_a_bipartite_run() {
    let folder = Folder::with_input(&pairs(&[(1, 1), (1, 2), (2, 1), (2, 2), (3, 4)]));
    folder
        .run("run --input in --bipartite --output first.parquet")
        .ok();
    folder
        .run(&format!("{JOB} {GROUPS} --bipartite --seeds first.parquet"))
        .ok();
    assert_eq!(
        folder.rows("out/groups.parquet", "seed seed_side pair_share"),
        ["1 src 1.0", "1 dst 1.0", "2 src 1.0", "2 dst 1.0"]
    );
    folder
        .run("run --input in --bipartite --seeds first.parquet --output first.parquet")
        .fails(2, &["overwrite an input"]);
}

#[test]
fn what_cannot_be_honored_is_refused_by_name() {
    let folder = two_cliques();
    put_seeds(&folder, integers([1]));
    folder.put("ids.parquet", &batch(&[("id", integers([1]))]));
    folder.put("names.parquet", &batch(&[("node", texts(["one"]))]));
    folder.put(
        "sides.parquet",
        &batch(&[("node", integers([1])), ("side", texts(["left"]))]),
    );
    for (flags, words) in [
        ("--connected --algorithm exact", ["exact", "connected"]),
        (
            "--seeds seeds.parquet --algorithm col-approx",
            ["col-approx", "seeds"],
        ),
        ("--seeds seeds.parquet --groups 2", ["seeds", "groups"]),
        ("--seeds seeds.parquet --reach 1", ["reach", "at least 2"]),
        ("--reach 5", ["reach", "only with seeds"]),
        ("--seeds ids.parquet", ["ids.parquet", "no column node"]),
        ("--seeds names.parquet", ["names.parquet", "does not fit"]),
        (
            "--seeds seeds.parquet --bipartite",
            ["seeds.parquet", "no column side"],
        ),
        (
            "--seeds sides.parquet --bipartite",
            ["sides.parquet", "left"],
        ),
    ] {
        folder.run(&format!("{JOB} {flags}")).fails(2, &words);
    }
    folder
        .run(&format!("{JOB} --seeds late.parquet"))
        .fails(4, &["seeds", "late.parquet"]);
}

#[test]
fn the_bytes_of_leads_do_not_depend_on_row_order_or_threads() {
    const ROWS: usize = 1500;
    let table = with(
        random_edges(3, ROWS, 500),
        "amount",
        floats((0..ROWS).map(|row| (row % 97) as f64 / 4.0)),
    );
    let mut order: Vec<u32> = (0..ROWS as u32).collect();
    fastrand::Rng::with_seed(1).shuffle(&mut order);
    let shuffled = take_record_batch(&table, &UInt32Array::from(order)).unwrap();
    for (columns, flags) in [
        (
            "rare, color",
            "--colored-only --connected --max-nodes 8 --groups 12 --at-least rare=1",
        ),
        (
            "rare, color, amount AS weight",
            "--connected --max-nodes 8 --bipartite --count pairs",
        ),
        (
            "rare, color",
            "--seeds seeds.parquet --reach 40 --max-nodes 8 --count rows --at-least red=3",
        ),
    ] {
        let [first, second] = [(&table, 1), (&shuffled, 3)].map(|(table, threads)| {
            let folder = Folder::new();
            folder.put_in_groups("in/part.parquet", table, 200);
            put_seeds(&folder, integers((0..12).map(|node| node * 70 - 50)));
            let sql = format!("SELECT src, dst, {columns} FROM edges");
            let summary = folder
                .run_rules(
                    &sql,
                    &format!("{flags} {OTHER_TABLES} {GROUPS} --threads {threads}"),
                )
                .ok();
            assert!(
                summary["groups"]
                    .as_array()
                    .unwrap()
                    .iter()
                    .all(|group| group["components"] == 1)
            );
            ["nodes", "edges", "rows", "groups"]
                .map(|name| folder.bytes(&format!("out/{name}.parquet")))
        });
        assert!(first == second, "{flags}");
    }
}

#[test]
fn a_sweep_honors_connected_and_seeds() {
    let folder = two_cliques();
    put_seeds(&folder, integers([0, 13]));
    let column = |flags: &str, key: &str| {
        let sweep = folder
            .run(&format!(
                "sweep --input in --vary red --up-to 16 --steps 2 {flags}"
            ))
            .ok();
        Value::from_iter(
            sweep["steps"]
                .as_array()
                .unwrap()
                .iter()
                .map(|step| step[key].clone()),
        )
    };
    assert_eq!(column("--colored-only", "nodes"), json!([5, 5, 9]));
    assert_eq!(
        column("--colored-only --connected", "nodes"),
        json!([5, 5, null])
    );
    assert_eq!(
        column("--colored-only --seeds seeds.parquet", "seeds_with_group"),
        json!([2, 1, 0])
    );
}

#[test]
fn minimums_that_changed_nothing_are_warned_of() {
    let folder = two_cliques();
    for algorithm in ["refine", "col-approx", "exact"] {
        let run = |least: u32| {
            folder
                .run(&format!(
                    "{JOB} --algorithm {algorithm} --at-least red={least}"
                ))
                .ok()
        };
        assert_warns(
            &run(10),
            "changed nothing. For a short list of leads, try --colored-only --max-nodes",
        );
        assert_eq!(run(11)["warnings"], json!([]));
        assert_eq!(run(0)["warnings"], json!([]));
    }
}

#[test]
fn not_found_advises_exact_only_where_it_can_run() {
    // No five nodes of a bipartite graph have seven pairs, which no bound here shows.
    for (side, is_advised) in [(8, true), (110, false)] {
        let rows: Vec<_> = (0..side * side)
            .map(|pair| (pair / side, side + pair % side))
            .collect();
        let run =
            Folder::with_input(&pairs(&rows)).run(&format!("{JOB} --max-nodes 5 --min-edges 7"));
        assert_eq!(run.fails(3, &["Loosen max_nodes"])["status"], "not_found");
        assert_eq!(run.stderr.contains("exact"), is_advised);
    }
}

#[test]
fn the_command_that_inspect_ends_with_runs_in_a_shell() {
    let folder = two_cliques();
    folder.write(
        "it's $(here)/rules.sql",
        "SELECT * FROM edges WHERE 'x' <> $word",
    );
    folder.write("job.toml", "input = 'in'\nrules = \"it's $(here)/rules.sql\"\nvars.word = \"a'; b\"\nat_least.red = 99");
    let found = folder.run("inspect job.toml").ok();
    let command = found["next_command"]
        .as_str()
        .unwrap()
        .replacen("huedense", "\"$0\"", 1);
    let mut shell = std::process::Command::new("sh");
    let done = shell
        .args(["-c", &command, env!("CARGO_BIN_EXE_huedense")])
        .current_dir(folder.path(""))
        .output()
        .unwrap();
    assert!(done.status.success(), "{command}: {done:?}");
    assert_eq!(folder.rows("leads/groups.parquet", "nodes"), ["5", "4"]);
}

#[test]
fn the_groups_and_seeds_that_the_time_limit_left_out_are_named() {
    let folder = two_cliques();
    let summary = folder
        .run(&format!("{JOB} --groups 3 --time-limit 0s"))
        .ok();
    assert_warns(&summary, "found 1 of 3 groups: no further one was sought");

    put_seeds(&folder, integers([0, 10, 11]));
    let summary = folder
        .run(&format!("{JOB} --seeds seeds.parquet --time-limit 0s"))
        .ok();
    assert_warns(
        &summary,
        "2 of 3 seeds were not searched, as the time was up: 10, 11",
    );
    assert_eq!(summary["seeds"]["with_group"], 1);
}

#[test]
fn the_summary_says_when_the_search_for_rings_left_paths_out() {
    // Each node has 1,010 partners, which is just over the paths that are followed through each.
    const SIDE: i64 = 1010;
    let rows: Vec<(i64, i64)> = (0..SIDE * SIDE)
        .map(|row| (row / SIDE, SIDE + row % SIDE))
        .collect();
    let summary = Folder::with_input(&pairs(&rows))
        .run(&format!("{JOB} --max-nodes 4"))
        .ok();
    assert_eq!(
        summary["left_out"].to_string(),
        r#"["relaxation","shared_partners"]"#
    );
    assert_warns(&summary, "search for rings");

    let summary = two_cliques().run(&format!("{JOB} --max-nodes 4")).ok();
    assert_eq!(
        format!("{} {}", summary["left_out"], summary["warnings"]),
        "[] []"
    );
}
