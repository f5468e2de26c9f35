//! The types and the text of `key=value` folders.

use crate::support::lake::*;
use crate::support::*;

/// A file with one row in each folder. Their ids count from 1.
fn folders(names: &[&str]) -> Folder {
    let folder = Folder::new();
    for (id, name) in (1..).zip(names) {
        folder.put(&format!("in/{name}/a.parquet"), &row(id, &[]));
    }
    folder
}

#[test]
fn a_padded_number_keeps_its_zero_as_text() {
    let folder = folders(&[
        "year=2026/month=03/day=05",
        "year=2026/month=03/day=06",
        "year=2026/month=11/day=NULL",
    ]);
    assert_eq!(
        folder.values("id", "WHERE concat(year, month, day) >= '20260306'"),
        ["2", "3"]
    );
    assert_eq!(
        folder.values("CAST(day AS VARCHAR)", ""),
        ["05", "06", "NULL"]
    );
    assert_eq!(folder.values("id", "WHERE day LIKE '0%'"), ["1", "2"]);
    let padded = [
        "'' || month",
        "concat_ws('-', month)",
        "CAST(coalesce(month, 1) AS VARCHAR)",
        "CASE WHEN id > 0 THEN month ELSE 'none' END",
        "CAST(max(month) OVER (PARTITION BY id) AS VARCHAR)",
        "(SELECT CAST(min(o.month) AS VARCHAR) FROM edges o WHERE o.id = edges.id)",
        // These add the zero themselves.
        "lpad(CAST(month AS VARCHAR), 2, '0')",
        "CASE WHEN month < 10 THEN '0' || month ELSE '' || month END",
    ];
    for value in padded {
        assert_eq!(folder.values(value, ""), ["03", "03", "11"], "{value}");
    }
    for number in [
        "month",
        "CAST(month + 0 AS VARCHAR)",
        "CAST(CAST(month AS BIGINT) AS VARCHAR)",
    ] {
        assert_eq!(
            folder.values(number, "WHERE month = 3"),
            ["3", "3"],
            "{number}"
        );
    }
}

#[test]
fn the_zero_is_kept_through_aliases_groups_and_unions() {
    let folder = folders(&["month=03"]);
    let queries = [
        "WITH t (a, m) AS (SELECT id, month FROM edges) SELECT a AS src, 0 AS dst, concat(m) AS color FROM t",
        "SELECT 1 AS src, 0 AS dst, concat(m) AS color FROM (SELECT month AS m FROM edges GROUP BY month)",
        "SELECT 1 AS src, 0 AS dst, concat(month) AS color FROM edges GROUP BY ROLLUP (concat(month))",
        "SELECT 1 AS src, 0 AS dst, concat(m) AS color FROM (SELECT month AS m FROM edges UNION SELECT month FROM edges)",
        "SELECT a.id AS src, 0 AS dst, concat(b.month) AS color FROM edges a JOIN edges b ON a.id = b.id",
    ];
    for sql in queries {
        assert_eq!(
            graph_colors(&folder.run_rules(sql, "").ok()),
            "03=1",
            "{sql}"
        );
    }
}

#[test]
fn text_that_the_number_does_not_tell_is_refused() {
    let uneven = folders(&["month=03", "month=4"]);
    uneven
        .select("concat(month)", "")
        .fails(2, &["month", "lpad("]);
    assert_eq!(
        uneven.values("lpad(CAST(month AS VARCHAR), 2, '0')", ""),
        ["03", "04"]
    );

    let even = folders(&["month=03"]);
    even.select("array_to_string([month], '-')", "")
        .fails(2, &["month", "lpad("]);
    even.select("month", "UNION ALL SELECT 2, 0, 'none'")
        .fails(2, &["month", "lpad("]);
    let unnested = "SELECT id AS src, 0 AS dst, concat(m) AS color FROM (SELECT id, unnest([month]) AS m FROM edges)";
    even.run_rules(unnested, "").fails(2, &["month", "lpad("]);
}

#[test]
fn a_boolean_folder_is_a_color() {
    assert_eq!(
        folders(&["fraud=False", "fraud=true"]).values("fraud AND true", ""),
        ["false", "true"]
    );
    let folder = Folder::new();
    for (leaf, fraud) in [(1, false), (2, true)] {
        folder.put(
            &format!("in/fraud={fraud}/a.parquet"),
            &with(pairs(&[(0, leaf)]), "fraud", flags([fraud])),
        );
    }
    assert_eq!(graph_colors(&folder.run(JOB).ok()), "fraud=1");

    folder.put("valid=true/a.parquet", &pairs(&[(0, 1)]));
    assert_eq!(
        graph_colors(
            &folder
                .run("run --input valid=true --output nodes.parquet")
                .ok()
        ),
        ""
    );
}

#[test]
fn a_folder_keeps_the_type_that_its_files_give_it() {
    let folder = Folder::new();
    for (id, code, rate) in [(1, "9", "1.50"), (2, "10", "10.25")] {
        let columns = [
            ("code", texts([code])),
            ("rate", cast(texts([rate]), DataType::Decimal128(6, 2))),
        ];
        folder.put(
            &format!("in/code={code}/rate={rate}/a.parquet"),
            &row(id, &columns),
        );
    }
    assert_eq!(folder.values("rate * 2", ""), ["3.00", "20.50"]);
    assert_eq!(folder.values("code", "WHERE code < '5'"), ["10"]);
    assert_eq!(
        folder.select("id", "WHERE rate > 9").ok()["input"]["files"],
        1
    );
}

#[test]
fn a_filter_skips_no_file_by_a_type_that_the_table_does_not_have() {
    // The last file, on which the draft is planned, makes `code` a number. The first makes it text.
    let folder = folders(&["code=8", "code=9"]);
    folder.put("in/code=1/a.parquet", &row(3, &[("code", texts(["1"]))]));
    folder.put("in/code=10/a.parquet", &row(4, &[]));
    assert_eq!(folder.values("code", "WHERE code < '5'"), ["1", "10"]);
}

#[test]
fn timestamps_in_folders_are_timestamps() {
    let wall_clock = folders(&[
        "t=2026-03-05 09%3A00%3A00",
        "t=2026-03-05%2010%3A00%3A00.000000",
    ]);
    assert_eq!(
        wall_clock.values("t + INTERVAL '1 hour'", "WHERE t >= '2026-03-05T09:30:00'"),
        ["2026-03-05T11:00:00"]
    );
    let zoned = folders(&[
        "t=2026-03-05 09%3A00%3A00%2B02",
        "t=2026-03-05T08%3A00%3A00Z",
    ]);
    assert_eq!(zoned.values("date_part('hour', t)", ""), ["7", "8"]);

    // The folder's name is in the writer's zone, and only the file knows the instant.
    let folder = Folder::new();
    folder.put(
        "in/t=2026-03-05 09%3A00%3A00/a.parquet",
        &row(1, &[("t", instants(&["2026-03-05T08:00:00Z"]))]),
    );
    assert_eq!(folder.values("id", "WHERE date_part('hour', t) = 8"), ["1"]);
}

#[test]
fn rules_that_take_a_folder_for_text_run_with_a_warning() {
    let folder = folders(&["t=2026-03-05 09%3A00%3A00"]);
    assert_warns(
        &folder.select("split_part(t, ' ', 2)", "").ok(),
        "the folders of t",
    );
    assert_eq!(folder.rows("out/rows.parquet", "v"), ["09:00:00"]);
}

#[test]
fn null_is_understood_in_each_writers_spelling() {
    assert_eq!(
        folders(&["h=9", "h=NULL", "h=null", "h="]).values("h + 1", ""),
        ["10", "NULL", "NULL", "NULL"]
    );
    assert_eq!(
        folders(&["h=9", "h=NULL"]).values("h IS NULL", ""),
        ["false", "true"]
    );
    assert_eq!(
        folders(&["name=Li", "name=NULL", "name=null"]).values("id", "WHERE name IS NULL"),
        ["2"]
    );
    // This writer has another word for NULL.
    let folder = folders(&["name=NULL", "name=__HIVE_DEFAULT_PARTITION__"]);
    assert_eq!(folder.values("id", "WHERE name IS NULL"), ["2"]);
    assert_eq!(folder.values("id", "WHERE name = 'NULL'"), ["1"]);
}
