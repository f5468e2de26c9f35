//! What the user is told about forms that are not checked, and about rules that run but cannot be meant.

use super::*;

fn payments() -> Folder {
    input(&[
        ("amount", column("Decimal128(18, 2)", "9.99 | 20.50")),
        ("card", texts(["4000001234", "5000"])),
        ("day", column("Date32", "2026-03-05 | 2026-03-06")),
        (
            "t",
            column(INSTANT, "2026-03-05T09:00:00Z | 2026-03-06T10:00:00Z"),
        ),
    ])
}

/// `rest` is an expression, and any clauses after ` FROM edges`.
fn rules(rest: &str) -> String {
    let (value, clauses) = rest.rsplit_once(" FROM edges").unwrap_or((rest, ""));
    format!("SELECT id AS src, 0 AS dst, {value} AS v FROM edges {clauses}")
}

fn check(folder: &Folder, rest: &str) -> Run {
    folder.write("rules.sql", rules(rest));
    folder.run("check --input in --rules rules.sql")
}

#[test]
fn a_form_that_is_not_trusted_runs_with_one_warning_that_names_it() {
    let folder = payments();
    for (value, words) in [
        (
            "tanh(amount) + tanh(amount + 1)",
            "tanh(decimal), which has not been checked",
        ),
        (
            "upper(CAST(t - t AS VARCHAR))",
            "CAST(interval AS TEXT), which has not been checked",
        ),
        (
            "date_part('millisecond', t)",
            "date_part('millisecond', timestamptz)",
        ),
        ("coalesce(card, 0)", "a choice between 0 and text"),
        ("substr(card, -4)", "Write right(x, n)"),
        ("card::varchar(6)", "left(x, n)"),
        ("[id][0]", "list[0]"),
        ("CAST(t AS BIGINT)", "EXTRACT(EPOCH FROM x)"),
        ("CAST(amount AS INT)", "round"),
        ("regexp_replace(card, '(.)', '$1')", "For a group, write"),
        ("t AT TIME ZONE '+02:00'", "west of it in PostgreSQL"),
        (
            "lag(amount) OVER (PARTITION BY card)",
            "a window without ORDER BY",
        ),
        ("last_value(amount) OVER (ORDER BY day)", "tied rows"),
        (
            "string_agg(card, '>') FROM edges GROUP BY id",
            "string_agg without ORDER BY",
        ),
        (
            "(SELECT DISTINCT ON (1) 1 FROM (SELECT * FROM edges ORDER BY t) AS sorted) FROM edges",
            "subquery's ORDER BY",
        ),
        ("id FROM edges FOR UPDATE", "FOR UPDATE"),
    ] {
        let checked = check(&folder, value).ok();
        assert_warns(&checked, words);
        assert_eq!(checked["warnings"].as_array().unwrap().len(), 1, "{value}");
        assert_warns(&folder.run_rules(&rules(value), "--bipartite").ok(), words);
    }
}

#[test]
fn near_kin_of_those_forms_draw_no_warning() {
    let folder = payments();
    for value in [
        "substr(card, length(card) - 3)",
        "CAST(round(amount) AS INT) + CAST(amount * 100 AS BIGINT)",
        "row_number() OVER (PARTITION BY card)",
        "id > ALL([1, 2]) OR day >= '2026-03-05'",
        "regexp_replace(card, '^', '$')",
    ] {
        assert_eq!(
            check(&folder, value).ok()["warnings"].to_string(),
            "[]",
            "{value}"
        );
    }
}

#[test]
fn a_refusal_says_what_to_write() {
    let folder = payments();
    for (value, words) in [
        ("iff(id > 0, 1, 0)", "CASE"),
        ("card RLIKE '4'", "~"),
        ("unix_seconds(t)", "EPOCH"),
        ("CAST(id AS FLOAT64)", "DOUBLE"),
        ("1 IN UNNEST([id])", "ANY(list)"),
        ("DATEDIFF(day, day, t)", "date_diff('day', earlier, later)"),
        ("date_trunc(t, MONTH)", "date_trunc('month', t)"),
        ("to_char(t, 'yyyy-MM-dd HH:mm')", "%H:%M"),
        ("day >= 2026-03-05", "DATE '2026-03-05'"),
        ("amount > 10k", "10_000"),
        ("lenght(card)", "Did you mean length?"),
        ("hours_between(t, t)", "docs/rules.md"),
        ("card ~ '(?<!4)0'", "look-around"),
        ("abs(amount) OVER (PARTITION BY card)", "not an aggregate"),
        (
            "rank() FILTER (WHERE id > 1) OVER (ORDER BY id)",
            "not an aggregate",
        ),
        (
            "count(*) OVER (ORDER BY t RANGE 6 PRECEDING)",
            "INTERVAL '6 days'",
        ),
        (
            "rank() OVER (w PARTITION BY id) FROM edges WINDOW w AS (ORDER BY t)",
            "Write it out in full",
        ),
        (
            "count(b.*) FROM edges LEFT JOIN (SELECT 1 AS n) AS b ON n = id GROUP BY id",
            "count(*)",
        ),
        ("id FROM edges JOIN (SELECT 1 AS n) AS other", "CROSS JOIN"),
        (
            "round(amount) AS amount, 1 FROM edges ORDER BY abs(amount) LIMIT 1",
            "another name",
        ),
    ] {
        let reply = folder
            .run_rules(&rules(value), "--output-rows out/rows.parquet")
            .fails(2, &[words]);
        let error = reply["error"].as_str().unwrap();
        assert!(
            !["Span(", "Ident {", "bug", "Internal"]
                .iter()
                .any(|sign| error.contains(sign)),
            "{error}"
        );
    }
}

#[test]
fn a_color_that_no_edge_has_draws_a_warning() {
    let sql = "SELECT id AS src, 0 AS dst, amount > 10 AS large, card = 'X' AS stolen FROM edges";
    let summary = payments().run_rules(sql, "").ok();
    assert_warns(&summary, "no edge has the color stolen.");
    assert!(!summary["warnings"].to_string().contains("large"));
}

#[test]
fn ties_are_broken_alike_whatever_the_order_of_rows_the_threads_and_the_outputs() {
    let mut rows: Vec<[i64; 3]> = (0..240)
        .map(|row| [row % 20, 100 + row % 7, row / 3 % 11])
        .collect();
    let mut random = fastrand::Rng::with_seed(0);
    let folders = [0, 1].map(|_| {
        random.shuffle(&mut rows);
        let folder = Folder::new();
        for (number, rows) in rows.chunks(60).enumerate() {
            // The memo comes first, so that it would decide the ties if only the rows output read it.
            let [payer, payee, memo] = [0, 1, 2].map(|at| integers(rows.iter().map(|row| row[at])));
            folder.put(
                &format!("in/{number}.parquet"),
                &batch(&[("memo", memo), ("src", payer), ("dst", payee)]),
            );
        }
        folder
    });
    for sql in [
        "SELECT * FROM edges QUALIFY row_number() OVER (PARTITION BY src ORDER BY src) <= 2",
        "SELECT DISTINCT ON (src) * FROM edges",
        "SELECT * FROM edges ORDER BY src LIMIT 30 OFFSET 5",
        "SELECT src, lag(dst) OVER (ORDER BY src) AS dst, memo, rank() OVER (ORDER BY src) AS place FROM edges",
        "SELECT src, sum(dst) OVER (ORDER BY src ROWS 1 PRECEDING) AS dst, memo FROM edges",
        "SELECT src, arg_max(dst, src) AS dst, any_value(memo) AS memo FROM edges GROUP BY src",
    ] {
        let run = |folder: &Folder, flags: &str| {
            folder
                .run_rules(sql, &format!("--output-edges out/edges.parquet {flags}"))
                .ok();
            folder.bytes("out/edges.parquet")
        };
        let without_rows = run(&folders[0], "--threads 1");
        for (folder, threads) in folders.iter().zip([2, 4]) {
            let edges = run(
                folder,
                &format!("--threads {threads} --output-rows out/rows.parquet"),
            );
            assert!(edges == without_rows, "{sql}");
        }
        assert!(
            folders[0].bytes("out/rows.parquet") == folders[1].bytes("out/rows.parquet"),
            "{sql}"
        );
    }
}

#[test]
fn every_use_of_a_table_keeps_the_same_one_of_its_tied_rows() {
    let folder = input(&[("payer", texts(["b", "a"])), ("payee", texts(["x", "y"]))]);
    let cases = [
        "WITH f AS (SELECT *, row_number() OVER (ORDER BY id > 0) AS r FROM edges) SELECT a.payer || b.payee FROM f a JOIN f b ON a.r = b.r => ay | bx",
        "WITH f AS (SELECT * FROM edges ORDER BY id > 0 LIMIT 1) SELECT count(*) FROM edges WHERE payer IN (SELECT payer FROM f) AND payee IN (SELECT payee FROM f) => 1",
        "SELECT any_value(payer) || any_value(payee) FROM edges => ay",
    ];
    assert_rows(&folder, "", &cases);
}
