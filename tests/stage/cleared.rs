//! The cleared list.

use std::collections::BTreeSet;

use crate::support::days::*;
use crate::support::*;

const CLEARED: &str = "--cleared cleared.csv";

#[test]
fn a_cleared_case_stays_cleared_and_its_member_is_seen_in_another_ring() {
    let folder = Folder::new();
    let id = of_groups(&folder.run_day(1, "abcde", "").ok(), "case_id").remove(0);
    folder.write(
        "cleared.csv",
        format!(
            "Case ID,Until\n{},2026-03-04\nC-TYPO22,\n",
            id.to_lowercase()
        ),
    );
    let flags = format!("{CLEARED} --forget-after 1 {OTHER_TABLES}");
    for day in 2..=4 {
        let summary = folder.run_day(day, "abcde abxy", &flags).ok();
        assert_eq!(folder.nodes(), ["a", "b", "x", "y"]);
        assert_eq!(
            folder.rows("out/rows.parquet", "src dst"),
            ["a x", "a y", "b x", "b y", "x y"]
        );
        assert_eq!(
            (&summary["input"]["cleared"], &summary["cases"]["cleared"]),
            (&json!(11), &json!(1))
        );
        assert_warns(&summary, "not in the history, and clear nothing: C-TYPO22");
    }
    folder.write("both.csv", format!("case_id,node\n{id},a\n{id},x\n"));
    assert_warns(
        &folder.run_day(4, "abcde abxy", "--cleared both.csv").ok(),
        "and not x beside it",
    );
    let summary = folder.run_day(5, "abcde", &flags).ok();
    assert_eq!(of_groups(&summary, "case_id"), [id]);
    assert_eq!(of_groups(&summary, "case_status"), ["same"]);
}

#[test]
fn clearing_leaves_the_graph_that_a_filter_in_the_rules_leaves() {
    let mut random = fastrand::Rng::with_seed(1);
    for (seed, flags) in (0..).zip(["", "--bipartite", "--colored-only --count rows"]) {
        let folder = Folder::with_input(&random_edges(seed, 400, 40));
        let first = folder.run(&format!("{} {flags}", day_flags(1))).ok();
        let members = folder.rows("out/nodes.parquet", "group_id node side");
        let mut list = String::from("case_id,node,side\n");
        let mut conditions = Vec::new();
        for (group_id, case_id) in (1..).zip(of_groups(&first, "case_id")).take(2) {
            list += &format!("{case_id}\n");
            let own = |other_side: &str| {
                let rows = members.iter().filter(|row| !row.ends_with(other_side));
                let ids = rows
                    .filter_map(|row| row.strip_prefix(&format!("{group_id} "))?.split(' ').next());
                Vec::from_iter(ids).join(", ")
            };
            conditions.push(format!(
                "src IN ({}) AND dst IN ({})",
                own("dst"),
                own("src")
            ));
        }
        for side in ["", "src", "DST"] {
            let node = random.i64(..40).rem_euclid(40) * 7 - 50;
            list += &format!(",{node},{side}\n");
            let ends = ["src", "dst"].into_iter().filter(|end| {
                flags != "--bipartite" || side.is_empty() || side.eq_ignore_ascii_case(end)
            });
            conditions.extend(ends.map(|end| format!("{end} = {node}")));
        }
        folder.write("cleared.csv", list);
        let cleared = folder
            .run(&format!(
                "{} {flags} {CLEARED} {OTHER_TABLES}",
                day_flags(2)
            ))
            .ok();
        let tables = || {
            [
                ("edges", "group_id src dst color edges"),
                ("rows", "group_id src dst rare color"),
            ]
            .map(|(name, columns)| folder.rows(&format!("out/{name}.parquet"), columns))
        };
        let found = tables();
        let rules = format!(
            "SELECT * FROM edges WHERE NOT ({})",
            conditions.join(" OR ")
        );
        let filtered = folder
            .run_rules(&rules, &format!("{LEADS} {flags} {OTHER_TABLES}"))
            .ok();
        assert_eq!((&cleared["graph"], found), (&filtered["graph"], tables()));
        assert!(cleared["input"]["cleared"].as_u64() > Some(20));
    }
}

#[test]
fn ids_in_a_list_take_the_type_of_the_graph() {
    let folder = Folder::with_input(&pairs(&clique(7..12)));
    let left = |ids: &str, list: &str| {
        folder.write("cleared.csv", format!("node\n{list}"));
        let rules = format!(
            "SELECT {} AS src, {} AS dst FROM edges",
            ids.replace('#', "src"),
            ids.replace('#', "dst")
        );
        let summary = folder.run_rules(&rules, CLEARED).ok();
        (
            BTreeSet::from_iter(folder.nodes()),
            summary["warnings"].to_string(),
        )
    };
    let set = |ids: &str| ids.split(' ').map(String::from).collect::<BTreeSet<_>>();
    assert_eq!(left("#", "007\n8.0\n"), (set("9 10 11"), "[]".into()));
    let (nodes, warnings) = left("lpad(CAST(# AS TEXT), 3, '0')", "007\n8\n");
    assert_eq!(nodes, set("008 009 010 011"));
    assert!(warnings.contains("match no row: 8"), "{warnings}");
    assert_eq!(
        left("CAST(CAST(# AS TEXT) AS BYTEA)", "3130\n0x37\n").0,
        set("38 39 3131")
    );

    folder.put("cleared.parquet", &batch(&[("NODE", floats([7.0, 11.0]))]));
    folder.run(&format!("{JOB} --cleared cleared.parquet")).ok();
    assert_eq!(folder.nodes(), ["8", "9", "10"]);
}

#[test]
fn a_list_that_cannot_be_followed_is_refused() {
    let folder = Folder::with_input(&pairs(&clique(0..4)));
    let job = format!("{JOB} {CLEARED} --label 2026-03-05");
    folder
        .run(&job)
        .fails(2, &["cleared.csv", "Check the path"]);
    let lists = [
        ("", "header"),
        ("account\n1\n", "no column case_id or node"),
        ("node\nAC-1\n", "such as AC-1"),
        ("node\n1.000\n", "such as 1.000"),
        ("node\n1.23457E+11\n", "rounded"),
        ("node,node\n1,2\n", "two columns named node"),
        ("case_id\nC-222222\n", "no history"),
        (
            "node,until\n1,25/03/2026\n2,03/04/2026\n",
            "03/04/2026, which could be day first",
        ),
        ("node,until\n1,soon\n", "not a date"),
        ("node,note\n1,\"an exchange\n2,a bank\n", "line 2"),
    ];
    for (list, words) in lists {
        folder.write("cleared.csv", list);
        folder.run(&job).fails(2, &["cleared.csv", words]);
    }
    folder.write("cleared.csv", "node,until\n1,2026-03-05\n");
    folder
        .run(&format!("{job} --label today"))
        .fails(2, &["until needs a label"]);
    folder
        .run(&format!("{job} --report cleared.csv"))
        .fails(2, &["overwrite an input"]);
    assert!(folder.files("out").is_empty());

    for (list, words) in [
        ("node,valid until\n1,2020-01-01\n", "name it until"),
        ("1\nnode\n2\n", "above the header"),
        (",1,\ncase_id,node,note\n", "above the header"),
        ("node,case_id,note1,,2026-06-30", "run into the header"),
    ] {
        folder.write("cleared.csv", list);
        assert_warns(&folder.run(&job).ok(), words);
    }
}
