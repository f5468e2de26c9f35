//! What the report says of each group. `tests/system/test_report.py` opens it in a browser.

use crate::support::*;

/// The text between the first `start` and the next `end`.
fn between<'a>(page: &'a str, start: &str, end: &str) -> &'a str {
    let rest = page
        .split_once(start)
        .unwrap_or_else(|| panic!("no {start}"))
        .1;
    rest.split_once(end).unwrap().0
}

fn report(arrows: &[(i64, i64)], further_columns: &str, flags: &str) -> String {
    let folder = Folder::with_input(&pairs(arrows));
    let rules = format!("SELECT *{further_columns} FROM edges");
    folder
        .run_rules(&rules, &format!("--report r.html {flags}"))
        .ok();
    folder.text("r.html")
}

fn all_to_all(senders: std::ops::Range<i64>, receivers: std::ops::Range<i64>) -> Vec<(i64, i64)> {
    senders
        .flat_map(|from| receivers.clone().map(move |to| (from, to)))
        .collect()
}

#[test]
fn collectors_layers_a_mesh_and_a_hub_read_differently() {
    let why = |page: &str| between(page, "data-figure=\"why\">", "</p>").to_owned();
    let collectors = report(&all_to_all(0..9, 20..22), "", "");
    assert!(
        why(&collectors).contains("9 only send and 2 only receive")
            && why(&collectors).contains("100% stay")
    );
    assert!(collectors.contains("from left to right") && !why(&collectors).contains("hub"));

    let layers = report(
        &[all_to_all(0..4, 10..14), all_to_all(10..14, 20..24)].concat(),
        "",
        "",
    );
    assert!(
        why(&layers).contains("4 only send, 4 pass on and 4 only receive")
            && layers.contains("from left to right")
    );

    let mesh = report(&all_to_all(0..6, 0..6), "", "");
    assert!(
        why(&mesh).contains("every member both sends and receives")
            && !mesh.contains("from left to right")
    );

    // 18 rows within, and one more than that from outside, or one fewer.
    for (customers, is_hub) in [(19, true), (18, false)] {
        let exchange = report(
            &[
                all_to_all(0..9, 20..22),
                all_to_all(100..100 + customers, 20..21),
            ]
            .concat(),
            "",
            "",
        );
        assert_eq!(why(&exchange).contains("20 alone has more outside"), is_hub);
        assert!(
            between(&exchange, "data-figure=\"in\">", "</dd>")
                .starts_with(&format!("{customers} "))
        );
    }
}

#[test]
fn amounts_rank_the_members_and_the_rows() {
    let arrows = [clique(1..5), clique(11..14), vec![(50, 4), (1, 51)]].concat();
    let page = report(
        &arrows,
        ", 1000.5 * src * dst AS paid",
        "--amount paid --max-nodes 4 --groups 2",
    );
    let figure = |name: &str| {
        between(&page, &format!("data-figure=\"{name}\">"), "<")
            .trim()
            .to_owned()
    };
    assert_eq!(
        ["in", "within", "out", "top"].map(figure),
        ["200,100", "35,018", "51,026", "4"]
    );
    assert!(between(&page, "data-table=\"nodes\"", "</td>").ends_with(">4"));
    let largest = between(&page, "data-table=\"largest\"", "</table>");
    let amounts: Vec<&str> = (largest.split("<td>").skip(1))
        .map(|cell| cell.split_once('<').unwrap().0)
        .collect();
    assert_eq!(amounts, ["12,006", "8,004", "6,003", "4,002", "3,001.50"]);
}

#[test]
fn rows_are_counted_by_periods_of_the_wall_clock() {
    let arrows = clique(0..4);
    let late = "TIMESTAMPTZ '2026-03-01 23:30:00Z'";
    for (time, period, first_bar) in [
        (
            format!("{late} + src * INTERVAL '1 hour'"),
            "10 minutes",
            "2026-03-02 00:30: 3 rows",
        ),
        (
            format!("{late} + src * INTERVAL '10 days'"),
            "a day",
            "2026-03-02: 3 rows",
        ),
        (
            "DATE '2026-03-04' + CAST(src * 50 AS INT)".into(),
            "a week",
            "2026-03-02: 3 rows",
        ),
        (
            "CASE WHEN src = 0 THEN 0 ELSE 63 END".into(),
            "a span of 1,",
            "0: 3 rows",
        ),
        (
            "CASE WHEN src = 0 THEN 0 ELSE 64 END".into(),
            "a span of 5,",
            "0: 3 rows",
        ),
        (
            "(src - 1) * 9223372036854775807".into(),
            "a span of 5000",
            "-9223372036854775808: 3 rows",
        ),
    ] {
        let page = report(
            &arrows,
            &format!(", {time} AS moment"),
            "--time moment --time-zone Europe/Stockholm",
        );
        assert!(
            between(&page, "Each bar is ", "</p>").starts_with(period),
            "{time}"
        );
        assert_eq!(
            between(
                between(&page, "class=\"timeline\"", "</svg>"),
                "<title>",
                "<"
            ),
            first_bar
        );
    }
    let page = report(&arrows, ", nullif(src, 0) AS moment", "--time moment");
    assert!(page.contains("3 rows have no time"));
}

#[test]
fn of_many_seeds_the_densest_groups_are_drawn() {
    let lone_pairs = (0..100).map(|number| (2 * number, 2 * number + 1));
    let folder = Folder::with_input(&pairs(&Vec::from_iter(lone_pairs.chain(clique(900..905)))));
    let seeds = (0..100).map(|number| 2 * number).chain([900]);
    folder.put("seeds.parquet", &batch(&[("node", integers(seeds))]));
    folder
        .run(&format!("{JOB} --seeds seeds.parquet --report r.html"))
        .ok();
    let page = folder.text("r.html");
    assert_eq!(between(&page, "<section id=\"group-", "\""), "101");
    assert_eq!(
        (
            page.matches("<section id=\"group-").count(),
            page.matches("href=\"#group-").count()
        ),
        (100, 100)
    );
}

#[test]
fn the_report_escapes_text_and_stays_small_for_a_large_group() {
    let name = |node: i64| {
        if node == 0 {
            "<script>alert(1)</script>".into()
        } else {
            format!("n{node}")
        }
    };
    let ends = |end: fn(i64) -> i64| texts((1..70_000).map(end).map(name));
    let folder = Folder::with_input(&batch(&[
        ("src", ends(|node| node)),
        ("dst", ends(|node| node / 50)),
        ("<b>", flags([true; 69_999])),
    ]));
    folder
        .run_rules(
            "SELECT * FROM edges WHERE src <> '</pre><i>'",
            "--at-least <b>=100% --label <u> --report report.html",
        )
        .ok();
    let report = folder.text("report.html");
    assert!(
        ["<script", "<b>", "<i>", "<u>"]
            .iter()
            .all(|tag| !report.contains(tag))
            && report.contains("&lt;b&gt;")
    );
    assert!(report.contains("130 of 70,000 nodes") && report.len() < 200_000);
}
