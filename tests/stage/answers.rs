//! What a run publishes.

use std::collections::{BTreeMap, BTreeSet};

use crate::support::*;

/// A clique on 1 to 5 with no color, and apart from it a pair with two red rows, a blue one and a plain one.
fn clique_and_pair() -> Folder {
    let table = pairs(
        &[
            clique(1..6),
            vec![(9, 8), (8, 9), (8, 9), (8, 9), (5, 7), (3, 3)],
        ]
        .concat(),
    );
    Folder::with_input(&with(
        table,
        "color",
        texts(
            [
                vec!["NULL"; 10],
                vec!["red", "red", "blue", "NULL", "NULL", "red"],
            ]
            .concat(),
        ),
    ))
}

#[test]
fn the_tables_have_their_fixed_columns_and_the_right_values() {
    let folder = clique_and_pair();
    let summary = folder
        .run(&format!(
            "{JOB} {OTHER_TABLES} --at-least red=1 --label monday --summary out/summary.json"
        ))
        .ok();
    assert_eq!(
        summary["input"],
        json!({"files": 1, "rows": 16, "self_loops": 1, "null_ids": 0, "color_rows": {"blue": 1, "red": 3}})
    );
    assert_eq!(
        summary["graph"],
        json!({"nodes": 8, "pairs": 12, "edges": 13})
    );
    let group = &summary["groups"][0];
    assert_eq!(
        [&group["density"], &group["upper_bound"], &group["optimal"]],
        [&json!(12.0 / 7.0), &json!(12.0 / 7.0), &json!(true)]
    );
    assert_eq!(
        serde_json::from_slice::<Value>(&folder.bytes("out/summary.json")).unwrap(),
        summary
    );

    let leading = ["run_id Utf8", "label Utf8", "group_id Int64"];
    let nodes = [
        "node Int64",
        "side Utf8",
        "degree Int64",
        "weight Float64",
        "required_edges Int64",
        "role Utf8",
        "component Int64",
    ];
    let edges = [
        "src Int64",
        "dst Int64",
        "color Utf8",
        "edges Int64",
        "pair_weight Float64",
    ];
    let colors = [
        "color Utf8",
        "at_least Int64",
        "at_most Int64",
        "edges Int64",
        "graph_edges Int64",
    ];
    for (table, columns) in [
        ("nodes", &nodes[..]),
        ("edges", &edges),
        ("colors", &colors),
        ("rows", &edges[..3]),
    ] {
        let table = format!("out/{table}.parquet");
        assert_eq!(folder.columns(&table), [&leading[..], columns].concat());
        assert_eq!(
            folder.rows(&table, "run_id label group_id")[0],
            format!("{} monday 1", summary["run_id"].as_str().unwrap())
        );
    }
    let rows = folder.rows(
        "out/nodes.parquet",
        "node side degree weight required_edges role component",
    );
    assert_eq!(
        rows[4..],
        [
            "5 NULL 4 4.0 0 core 1",
            "8 NULL 2 2.0 1 core 2",
            "9 NULL 2 2.0 1 core 2"
        ]
    );
    assert_eq!(
        folder.rows("out/edges.parquet", "src dst color edges pair_weight")[9..],
        ["4 5 NULL 1 1.0", "8 9 blue 1 2.0", "8 9 red 1 2.0"]
    );
    assert_eq!(
        folder.rows(
            "out/colors.parquet",
            "color at_least at_most edges graph_edges"
        ),
        ["blue NULL NULL 1 1", "red 1 NULL 1 1"]
    );

    let reader = folder.reader("out/nodes.parquet");
    let metadata = reader
        .metadata()
        .file_metadata()
        .key_value_metadata()
        .unwrap();
    let note = |key: &str| {
        metadata
            .iter()
            .find(|entry| entry.key == key)
            .unwrap()
            .value
            .clone()
            .unwrap()
    };
    assert_eq!(note("huedense.format_version"), "1");
    assert_eq!(
        serde_json::from_str::<Value>(&note("huedense.summary")).unwrap()["groups"],
        summary["groups"]
    );
}

#[test]
fn each_count_gives_its_own_edges() {
    let folder = clique_and_pair();
    folder
        .run(&format!(
            "{JOB} {OTHER_TABLES} --count rows --at-least red=2"
        ))
        .ok();
    assert_eq!(
        folder
            .rows("out/edges.parquet", "src color edges pair_weight")
            .last_chunk(),
        Some(&["8 blue 1 4.0", "8 red 2 4.0", "8 NULL 1 4.0"].map(String::from))
    );
    folder
        .run(&format!("{JOB} --count pairs --at-least red=1"))
        .ok();
    assert_eq!(
        folder.rows("out/nodes.parquet", "node degree role")[4..],
        ["5 4 core", "8 1 support", "9 1 support"]
    );
}

#[test]
fn counts_equal_a_naive_recount_and_meet_the_requirements() {
    for (seed, count) in (0..).zip(["pair-colors", "pairs", "rows"].repeat(3)) {
        let algorithm = ["col-approx", "heuristic", "refine"][seed as usize / 3];
        let folder = Folder::with_input(&random_edges(seed, 3000, 300));
        let summary = folder
            .run(&format!(
                "{JOB} --count {count} --algorithm {algorithm} --at-least *=30% --at-least rare=60%"
            ))
            .ok();
        let inside: BTreeSet<String> = folder.nodes().into_iter().collect();
        let mut by_pair = BTreeMap::<_, Vec<Vec<String>>>::new();
        for row in folder.rows("in/part.parquet", "src dst rare color") {
            let [src, dst, rare, color] = row
                .split(' ')
                .map(String::from)
                .collect::<Vec<_>>()
                .try_into()
                .unwrap();
            let colors = [
                (rare == "true").then(|| "rare".into()),
                (color != "NULL").then_some(color),
            ];
            by_pair
                .entry(BTreeSet::from([src, dst]))
                .or_default()
                .push(colors.into_iter().flatten().collect());
        }
        by_pair.retain(|ends, _| ends.len() == 2);
        let edges = |color: Option<&str>, only_inside: bool| {
            let of_pair = |rows: &Vec<Vec<String>>| match (
                color.map(|color| rows.iter().flatten().filter(|own| *own == color).count()),
                count,
            ) {
                (Some(rows), "rows") => rows,
                (Some(rows), _) => rows.min(1),
                (None, "rows") => rows.len(),
                (None, "pairs") => 1,
                (None, _) => rows.iter().flatten().collect::<BTreeSet<_>>().len().max(1),
            };
            by_pair
                .iter()
                .filter(|(ends, _)| !only_inside || ends.is_subset(&inside))
                .map(|(_, rows)| of_pair(rows))
                .sum::<usize>()
        };
        assert_eq!(
            (&summary["graph"]["pairs"], &summary["graph"]["edges"]),
            (&json!(by_pair.len()), &json!(edges(None, false)))
        );
        assert_eq!(summary["groups"][0]["edges"], edges(None, true));
        for (at, (color, percent)) in [("green", 30), ("rare", 60), ("red", 30)]
            .into_iter()
            .enumerate()
        {
            let (has, total) = (edges(Some(color), true), edges(Some(color), false));
            let least = (total * percent).div_ceil(100);
            assert_eq!(
                summary["groups"][0]["colors"][at],
                json!({"color": color, "at_least": least, "at_most": null, "edges": has, "graph_edges": total})
            );
            assert!(has >= least);
        }
    }
}

#[test]
fn the_bytes_do_not_depend_on_row_order_files_or_threads() {
    let mut random = fastrand::Rng::with_seed(1);
    let table = with(
        random_edges(7, 70_000, 3000),
        "amount",
        floats((0..70_000).map(|_| random.f64() * 1e6)),
    );
    for rules in [
        "SELECT * FROM edges",
        "SELECT CAST(src AS TEXT) src, CAST(dst AS TEXT) dst, rare, color, amount AS weight FROM edges",
    ] {
        let outputs = [(1, 1), (7, 2), (3, 5)].map(|(files, threads)| {
            let (folder, mut order) = (Folder::new(), (0..70_000).collect::<Vec<u32>>());
            random.shuffle(&mut order);
            for (file, rows) in order.chunks(70_000 / files + 1).enumerate() {
                folder.put(
                    &format!("in/{file}.parquet"),
                    &arrow::compute::take_record_batch(&table, &UInt32Array::from(rows.to_vec()))
                        .unwrap(),
                );
            }
            folder
                .run_rules(
                    rules,
                    &format!("{OTHER_TABLES} --at-least rare=50% --threads {threads}"),
                )
                .ok();
            ["nodes", "edges", "colors", "rows"]
                .map(|table| folder.bytes(&format!("out/{table}.parquet")))
        });
        assert!(outputs[0] == outputs[1] && outputs[0] == outputs[2]);
    }
}

/// Enough rows that repeats are merged while they arrive, and enough colors that links take two words.
#[test]
fn merging_early_loses_nothing() {
    let folder = Folder::with_input(&batch(&[("n", integers(0..1_200_000))]));
    let sql = "SELECT n % 100 AS src, 100 + n % 30 AS dst, n % 7 * 5 + n % 5 AS color, 0.01 AS weight FROM edges";
    for (count, edges, each_color) in [
        ("rows", 1_200_000, 34_286),
        ("pair-colors", 2100, 60),
        ("pairs", 300, 60),
    ] {
        let summary = folder
            .run_rules(
                sql,
                &format!("--count {count} --min-nodes 130 --algorithm col-approx"),
            )
            .ok();
        let group = &summary["groups"][0];
        assert_eq!(
            summary["graph"],
            json!({"nodes": 130, "pairs": 300, "edges": edges})
        );
        assert_eq!(
            (&group["weight"], &group["colors"][0]["edges"]),
            (&json!(12_000.0), &json!(each_color))
        );
    }
}

#[test]
fn components_are_numbered_largest_first_however_they_are_linked() {
    // The two cliques are joined only by their highest nodes, which is no node's first or second link.
    let folder = Folder::with_input(&pairs(
        &[clique(0..3), clique(10..15), clique(20..24), vec![(14, 23)]].concat(),
    ));
    folder.run(&format!("{JOB} --min-nodes 12")).ok();
    assert_eq!(
        folder.rows("out/nodes.parquet", "component").concat(),
        "222111111111"
    );
}

#[test]
fn run_id_follows_the_label_the_rules_and_the_requirements() {
    let folder = clique_and_pair();
    let id = |arguments: &str| {
        folder
            .run_rules(
                "SELECT * FROM edges WHERE src < $top",
                &format!("--set top=50 {arguments}"),
            )
            .ok()["run_id"]
            .to_string()
    };
    assert_eq!(
        id(""),
        id("--threads 1 --time-limit 1h --output elsewhere.parquet")
    );
    assert_eq!(
        ["", "--label a", "--set top=51", "--min-nodes 2"]
            .map(id)
            .into_iter()
            .collect::<BTreeSet<_>>()
            .len(),
        4
    );
}

#[test]
fn bipartite_ids_are_separate_and_may_differ_in_type() {
    let folder = Folder::with_input(&batch(&[
        ("src", integers([7, 7, 8, 8])),
        ("dst", texts(["7", "x", "7", "x"])),
    ]));
    folder.run(JOB).fails(2, &["src is Int64", "dst is Utf8"]);
    assert_eq!(
        folder
            .run(&format!("{JOB} --bipartite {OTHER_TABLES}"))
            .ok()["input"]["self_loops"],
        0
    );
    assert_eq!(
        folder.rows("out/nodes.parquet", "side node"),
        ["src 7", "src 8", "dst 7", "dst x"]
    );
    assert_eq!(
        folder.rows("out/rows.parquet", "src dst"),
        ["7 7", "7 x", "8 7", "8 x"]
    );
}

#[test]
fn if_infeasible_fails_empties_or_relaxes() {
    let folder = clique_and_pair();
    let job = format!("{JOB} {OTHER_TABLES} --at-least red=500 --at-least bleu=10%");
    let reply = folder.run(&job).fails(
        3,
        &["red needs 500 edges but the graph has 1", "bleu needs 10%"],
    );
    assert_warns(&reply, "nearest names that have some are blue");
    assert_eq!(folder.files("out"), [""; 0]);

    assert_eq!(
        folder.run(&format!("{job} --if-infeasible empty")).ok()["status"],
        "empty"
    );
    assert!(["nodes", "edges", "colors", "rows"].iter().all(|table| {
        folder
            .rows(&format!("out/{table}.parquet"), "run_id")
            .is_empty()
    }));

    assert_warns(
        &folder.run(&format!("{job} --if-infeasible relax")).ok(),
        "lowered from 500 to 1",
    );
    assert_eq!(
        folder.rows("out/colors.parquet", "color at_least edges"),
        ["bleu 0 0", "blue NULL 1", "red 1 1"]
    );
}

#[test]
fn no_edges_is_empty_unless_something_is_required() {
    let folder = Folder::with_input(&with(pairs(&[(1, 1)]), "color", texts(["red"])));
    assert_eq!(folder.run(JOB).ok()["status"], "empty");
    for requirement in [
        "--min-edges 1",
        "--min-nodes 1",
        "--at-least *=1%",
        "--exactly red=1",
    ] {
        folder
            .run(&format!("{JOB} {requirement}"))
            .fails(3, &["the graph has 0"]);
    }
}

#[test]
fn caps_round_down_and_tell_infeasible_from_not_found() {
    let folder = Folder::with_input(&with(pairs(&clique(1..5)), "red", flags([true; 6])));
    assert_eq!(
        folder.run(&format!("{JOB} --at-most red=99%")).ok()["groups"][0]["colors"][0]["at_most"],
        5
    );
    assert_eq!(folder.nodes().len(), 3);
    assert_eq!(
        folder
            .run(&format!("{JOB} --exactly red=2 --algorithm exact"))
            .fails(3, &["proved"])["status"],
        "infeasible"
    );
    assert_eq!(
        folder
            .run(&format!("{JOB} --exactly red=2 --time-limit 0s"))
            .fails(3, &["may exist"])["status"],
        "not_found"
    );
    folder
        .run(&format!("{JOB} --max-nodes 3 --algorithm col-approx"))
        .fails(2, &["cannot honor max_nodes"]);
}

#[test]
fn a_search_cut_short_says_so_and_keeps_a_true_bound() {
    let folder = Folder::with_input(&random_edges(3, 20_000, 1500));
    let job = format!("{JOB} --at-least *=50%");
    let (whole, cut) = (
        folder.run(&job).ok(),
        folder
            .run(&format!("{job} --time-limit 0s --algorithm exact"))
            .ok(),
    );
    assert_eq!(
        (
            &whole["time_limit_hit"],
            &cut["time_limit_hit"],
            &cut["groups"][0]["optimal"]
        ),
        (&json!(false), &json!(true), &json!(false))
    );
    assert!(cut["groups"][0]["upper_bound"].as_f64() >= whole["groups"][0]["density"].as_f64());
    assert!(
        whole["groups"][0]["density"].as_f64() > whole["groups"][0]["col_approx_density"].as_f64()
    );
    folder
        .run(&format!(
            "{JOB} --max-nodes 200 --at-most red=5 --algorithm exact"
        ))
        .fails(2, &["too large", "refine"]);
}

#[test]
fn multilayer_prefers_more_colors_as_beta_grows() {
    let table = pairs(&[clique(1..9), clique(11..16), clique(11..16)].concat());
    let folder = Folder::with_input(&with(
        table,
        "color",
        texts([vec!["a"; 38], vec!["b"; 10]].concat()),
    ));
    for (beta, score, colors) in [(0.5, 3.5, json!(["a"])), (2.0, 8.0, json!(["a", "b"]))] {
        let summary = folder
            .run(&format!("{JOB} --algorithm multilayer --beta {beta}"))
            .ok();
        assert_eq!(
            summary["groups"][0]["multilayer"],
            json!({"beta": beta, "score": score, "colors": colors, "work_limit_hit": false})
        );
    }
    folder
        .run(&format!("{JOB} --algorithm multilayer --at-least a=1"))
        .fails(2, &["cannot honor at_least"]);
}

#[test]
fn weights_set_the_density_while_requirements_count_edges() {
    let table = pairs(&[clique(1..6), vec![(8, 9), (9, 8), (9, 8)]].concat());
    let folder = Folder::with_input(&with(
        table,
        "weight",
        floats([vec![0.01; 10], vec![0.1, 0.2, 0.3]].concat()),
    ));
    for algorithm in ["col-approx", "refine", "exact"] {
        let group = &folder.run(&format!("{JOB} --algorithm {algorithm}")).ok()["groups"][0];
        assert_eq!(
            [&group["edges"], &group["weight"], &group["density"]],
            [&json!(1), &json!(0.6), &json!(0.3)]
        );
    }
    folder
        .run(&format!("{JOB} --algorithm multilayer"))
        .fails(2, &["cannot honor column weight"]);
    folder.run(&format!("{JOB} --min-edges 4")).ok();
    assert_eq!(
        folder.rows("out/nodes.parquet", "degree weight role")[2..],
        ["2 0.02 support", "1 0.6 core", "1 0.6 core"]
    );
    for (weight, words) in [
        ("-weight", "not negative"),
        ("nullif(weight, 0.1)", "NULL"),
        ("weight / 0", "inf"),
        ("'1'", "must be a number"),
    ] {
        folder
            .run_rules(
                &format!("SELECT src, dst, {weight} AS weight FROM edges"),
                "",
            )
            .fails(2, &["column weight", words]);
    }
}
