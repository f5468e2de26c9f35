//! How the rules' SQL is read: colors, ids, variables and time.

use std::sync::Arc;

use crate::support::*;

/// One pair for each value, so that a color's edges count the values that have it.
fn with_values(name: &str, values: ArrayRef) -> Folder {
    Folder::with_input(&with(
        pairs(
            &(1..=values.len() as i64)
                .map(|leaf| (0, leaf))
                .collect::<Vec<_>>(),
        ),
        name,
        values,
    ))
}

#[test]
fn colors_come_from_booleans_values_and_lists() {
    let folder = with_values("n", cast(texts(["1", "2", "2", "NULL"]), DataType::Int32));
    let colors = |columns: &str| {
        graph_colors(
            &folder
                .run_rules(
                    &format!("SELECT src, dst, {columns} FROM edges"),
                    "--count rows",
                )
                .ok(),
        )
    };
    assert_eq!(colors("n > 1 AS big, n > 5 AS huge"), "big=2 huge=0");
    assert_eq!(colors("n AS color, n = 1 AS one"), "1=1 2=2 one=1");
    assert_eq!(colors("CAST(n AS DOUBLE) AS color"), "1=1 2=2");
    assert_eq!(colors("make_array(n, 2, NULL) AS color"), "1=1 2=4");
    assert_eq!(
        colors("CASE WHEN n = 2 THEN ['a', 'b'] END AS color"),
        "a=2 b=2"
    );
    let many: Vec<String> = (0..100)
        .map(|flag| format!("n = {} AS f{flag:02}", flag % 3))
        .collect();
    assert!(colors(&many.join(", ")).ends_with("f97=1 f98=2 f99=0"));
}

#[test]
fn ids_come_back_in_their_own_type() {
    let big = ["1", "18446744073709551615", "9223372036854775808"];
    let cases = [
        (DataType::Int16, ["-5", "3", "40"]),
        (DataType::UInt64, [big[0], big[2], big[1]]),
        (
            DataType::Decimal128(38, 0),
            ["-1", "1000000000000000000001", "1000000000000000000002"],
        ),
        (DataType::Decimal128(20, 2), ["-1.00", "2.00", "30.00"]),
        (DataType::Float64, ["-1.0", "2.0", "30.0"]),
        (
            DataType::Utf8,
            ["", "007", "Zoë, with more than twelve bytes"],
        ),
    ];
    for (data_type, [a, b, c]) in cases {
        let column = |values: [&str; 4]| cast(texts(values), data_type.clone());
        let folder = Folder::with_input(&batch(&[
            ("src", column([c, a, b, "NULL"])),
            ("dst", column([a, b, c, a])),
        ]));
        assert_eq!(
            folder.run(&format!("{JOB} {OTHER_TABLES}")).ok()["input"]["null_ids"],
            1
        );
        assert_eq!(folder.nodes(), [a, b, c]);
        assert_eq!(folder.rows("out/rows.parquet", "src"), [a, b, c]);
        assert_eq!(
            folder.columns("out/nodes.parquet")[3],
            format!("node {data_type}")
        );
    }
}

#[test]
fn long_ids_that_differ_only_at_the_end_stay_apart() {
    let id = |node: usize| format!("{}{}", "x".repeat(250 + node % 10), node / 10);
    let folder = Folder::with_input(&batch(&[
        ("src", texts((0..3000).map(id))),
        ("dst", texts((1..3001).map(id))),
    ]));
    assert_eq!(
        folder.run(JOB).ok()["graph"],
        json!({"nodes": 3001, "pairs": 3000, "edges": 3000})
    );
}

#[test]
fn an_id_is_never_rounded() {
    let large = 1 << 60;
    let folder = Folder::with_input(&batch(&[
        ("src", integers([large, large + 1])),
        ("dst", floats([1.0, 1.0])),
    ]));
    folder.run(JOB).ok();
    assert_eq!(
        folder.nodes(),
        [1, large, large + 1].map(|id| id.to_string())
    );
    folder
        .run_rules("SELECT CAST(src AS DOUBLE) AS src, dst FROM edges", "")
        .fails(2, &["src", "float", "rounded"]);
    folder
        .run_rules("SELECT src, CAST(dst * 2e7 AS FLOAT) AS dst FROM edges", "")
        .fails(2, &["dst", "rounded"]);
    folder
        .run_rules(
            "SELECT src, CAST(1.5 AS DECIMAL(5, 1)) AS dst FROM edges",
            "",
        )
        .fails(2, &["1.5", "whole"]);
}

#[test]
fn a_variable_is_a_value_and_never_sql() {
    let folder = with_values("n", integers([9, 10, 100]));
    let sql = "SELECT src, dst, n >= $low AS high, CAST(n AS TEXT) = $name AS named, n * $low > 1000 AS scaled FROM edges";
    assert_eq!(
        graph_colors(&folder.run_rules(sql, "--set low=10 --set name=9").ok()),
        "high=2 named=1 scaled=0"
    );
    assert_eq!(
        graph_colors(
            &folder
                .run_rules(sql, "--set low=10.4 --set name=x'OR'1'='1")
                .ok()
        ),
        "high=1 named=0 scaled=1"
    );
    folder
        .run_rules(sql, "--set low=ten --set name=9")
        .fails(2, &["ten"]);
}

#[test]
fn names_match_exactly_and_then_in_any_letter_case() {
    let folder = Folder::with_input(&batch(&[
        ("SrcId", integers([1])),
        ("DSTID", integers([2])),
        ("IS_NEW", flags([true])),
        ("n", integers([1])),
        ("N", integers([2])),
    ]));
    let sql = "SELECT E.srcid AS SRC, \"dstId\" AS dst, is_new, n = 1 AS Lower, N = 1 AS upper FROM Edges e WHERE SrcId > 0";
    assert_eq!(
        graph_colors(&folder.run_rules(sql, "").ok()),
        "Lower=1 is_new=1 upper=0"
    );
    let nested = "SELECT src, dst, n > 0 \"High\", is_new Is_New FROM (SELECT srcid src, dstid dst, n, 1 AS high, is_new FROM edges)";
    assert_eq!(
        graph_colors(&folder.run_rules(nested, "").ok()),
        "High=1 Is_New=1"
    );
}

#[test]
fn sql_sees_instants_on_the_jobs_clock() {
    // New York moves from UTC-5 to UTC-4 at 07:00 UTC on March 8.
    let mut folder = with_values(
        "t",
        instants(&[
            "2026-03-08T04:30:00Z",
            "2026-03-08T06:30:00Z",
            "2026-03-08T07:30:00Z",
            "1969-12-31T23:30:00Z",
        ]),
    );
    folder.environment.push(("TZ".into(), "Asia/Tokyo".into()));
    let colors = |columns: &str, zone: &str| {
        graph_colors(
            &folder
                .run_rules(&format!("SELECT src, dst, {columns} FROM edges"), zone)
                .ok(),
        )
    };
    for hour in [
        "date_part('hour', t)",
        "EXTRACT(HOUR FROM t)",
        "date_part('hour', CAST(t AS TIMESTAMP))",
    ] {
        assert_eq!(colors(&format!("{hour} AS color"), ""), "23=1 4=1 6=1 7=1");
        assert_eq!(
            colors(&format!("{hour} AS color"), "--time-zone America/New_York"),
            "1=1 18=1 23=1 3=1"
        );
        assert_eq!(
            colors(&format!("{hour} AS color"), "--time-zone -03:30"),
            "1=1 20=1 3=1 4=1"
        );
    }
    let midnight = "t >= DATE '2026-03-08' AS a, t >= '2026-03-08' AS b, t >= TIMESTAMP '2026-03-08 00:00:00' AS c, CAST(t AS DATE) = '2026-03-08' AS d";
    assert_eq!(
        colors(midnight, "--time-zone America/New_York"),
        "a=2 b=2 c=2 d=2"
    );
}

#[test]
fn every_way_to_make_a_time_agrees_on_the_local_hour() {
    let table = with(
        with(pairs(&[(1, 2)]), "epoch", integers([1_772_708_400])),
        "t",
        instants(&["2026-03-05T11:00:00Z"]),
    );
    let folder = Folder::with_input(&with(
        with(table, "zoned", texts(["2026-03-05T11:00:00+00:00"])),
        "naive",
        texts(["2026-03-05 12:00:00"]),
    ));
    let times = [
        "to_timestamp(epoch)",
        "to_timestamp(1772708400)",
        "to_timestamp(epoch + 0.5)",
        "to_timestamp_millis(epoch * 1000)",
        "from_unixtime(epoch)",
        "to_timestamp(zoned)",
        "to_timestamp_seconds(naive)",
        "to_timestamp(zoned, '%Y-%m-%dT%H:%M:%S%:z')",
        "to_timestamp_micros(naive, '%Y-%m-%d %H:%M:%S')",
        "TRY_CAST(t AS TIMESTAMP)",
        "t + (t - CAST(naive AS TIMESTAMP))",
    ];
    for time in times {
        let sql = format!("SELECT src, dst, date_part('hour', {time}) AS color FROM edges");
        assert_eq!(
            graph_colors(&folder.run_rules(&sql, "--time-zone Europe/Stockholm").ok()),
            "12=1",
            "{time}"
        );
    }
    assert_eq!(
        graph_colors(
            &folder
                .run_rules(
                    "SELECT src, dst, date_part('hour', to_timestamp(zoned)) AS color FROM edges",
                    ""
                )
                .ok()
        ),
        "11=1"
    );
}

#[test]
fn a_wall_clock_time_stays_as_written_and_survives_daylight_saving() {
    let folder = with_values(
        "t",
        cast(
            texts(["2026-11-01T01:30:00", "2026-03-08T02:30:00"]),
            DataType::Timestamp(TimeUnit::Microsecond, None),
        ),
    );
    let sql = "SELECT src, dst, date_part('hour', t) AS color, CAST(t AS TIMESTAMPTZ) AS instant FROM edges";
    assert_eq!(
        graph_colors(
            &folder
                .run_rules(sql, &format!("--time-zone America/New_York {OTHER_TABLES}"))
                .ok()
        ),
        "1=1 2=1"
    );
    assert_eq!(
        folder.rows("out/rows.parquet", "instant"),
        ["2026-11-01T06:30:00Z", "2026-03-08T07:30:00Z"]
    );
}

#[test]
fn nan_is_above_every_number_whatever_the_layout() {
    let table = with(
        pairs(&[(0, 1), (0, 2), (0, 3), (0, 4)]),
        "x",
        floats([1.0, f64::NAN, 2000.0, 5.0]),
    );
    for rows_in_group in [1, 2, 4] {
        let folder = Folder::new();
        folder.put_in_groups("in/part.parquet", &table, rows_in_group);
        folder
            .run_rules("SELECT src, dst FROM edges WHERE x > 1000", "")
            .ok();
        assert_eq!(folder.nodes(), ["0", "2", "3"]);
    }
}

#[test]
fn unsteady_rules_are_warned_of_and_fail_the_rows_output() {
    let folder = Folder::with_input(&pairs(&clique(0..30)));
    assert_warns(
        &folder
            .run_rules(
                "SELECT src, dst, now() > DATE '2020-01-01' AS late FROM edges",
                OTHER_TABLES,
            )
            .ok(),
        "now(), so their rows can differ",
    );
    for column in [
        "random() < 0.5 AS lucky",
        "CASE WHEN random() < 0.5 THEN false END AS lucky",
        "random() AS weight",
        "CASE WHEN random() < 0.5 THEN 'a' END AS color",
    ] {
        folder
            .run_rules(
                &format!("SELECT src, dst, {column} FROM edges"),
                OTHER_TABLES,
            )
            .fails(2, &["second pass", "--set"]);
    }
}

#[test]
fn the_rows_output_has_types_that_warehouses_load() {
    let nested = StructArray::try_from(vec![("City", texts(["Lund"]))]).unwrap();
    let folder = with_values("place", Arc::new(nested));
    let sql = "SELECT src, dst, TIMESTAMP '2026-03-05 10:00:00' AS naive, TIMESTAMPTZ '2026-03-05 10:00:00' AS instant,
               row_number() OVER () AS number, CAST(1 AS TINYINT) AS tiny, TIME '10:00:00' AS clock, NULL AS nothing,
               [CAST(1 AS INT UNSIGNED)] AS list, place, place.city AS city FROM edges";
    folder
        .run_rules(sql, &format!("--time-zone Europe/Stockholm {OTHER_TABLES}"))
        .ok();
    let types = [
        "naive Timestamp(µs)",
        "instant Timestamp(µs, \"UTC\")",
        "number Decimal128(20, 0)",
        "tiny Int64",
        "clock Utf8",
        "nothing Utf8",
    ];
    assert_eq!(folder.columns("out/rows.parquet")[5..11], types);
    assert_eq!(
        folder.rows("out/rows.parquet", "instant clock list place city"),
        ["2026-03-05T09:00:00Z 10:00:00 [1] {City: Lund} Lund"]
    );
    folder
        .run_rules("SELECT src, dst, 1 AS Label FROM edges", OTHER_TABLES)
        .fails(2, &["two columns named Label"]);
}

/// Valid rules with pieces cut out, repeated or replaced, as a slip of the hand or a bad template leaves them.
#[test]
fn no_text_makes_the_rules_panic_or_hang() {
    const VALID: [&str; 3] = [
        "WITH a AS (SELECT src, n FROM edges) SELECT src, dst, a.n * 1.5 > $low AS high FROM edges JOIN a USING (src);",
        "SELECT src, dst, CASE WHEN (n, 1) IN ((1, 1)) THEN [n][1] ^ 2 END AS \"Color\" FROM edges -- a comment",
        "SELECT src, dst FROM edges e WHERE n IS DISTINCT FROM 1 OR n > ALL (SELECT n FROM edges WHERE dst < e.dst)",
    ];
    const PIECES: [&str; 24] = [
        "(",
        ")",
        "[",
        "]",
        "{",
        "'",
        "\"",
        "$",
        "${low}",
        "$1",
        "?",
        ".",
        ",",
        ";",
        "::",
        "/*",
        "END",
        "CASE",
        "NOT",
        "SELECT",
        "“",
        "é\u{301}",
        "1e999",
        "timezone()",
    ];
    let folder = with_values("n", integers([1, 2]));
    let mut random = fastrand::Rng::with_seed(1);
    let mut outcomes = std::collections::BTreeSet::new();
    for _ in 0..150 {
        let mut words: Vec<&str> = VALID[random.usize(..VALID.len())].split(' ').collect();
        for _ in 0..random.usize(..3) {
            let at = random.usize(..words.len());
            match random.u32(..3) {
                0 => drop(words.remove(at)),
                1 => words.insert(at, words[random.usize(..words.len())]),
                _ => words.insert(at, PIECES[random.usize(..PIECES.len())]),
            }
        }
        folder.write("rules.sql", words.join(" "));
        let run = folder.run("check --input in --rules rules.sql --set low=1");
        assert!(
            matches!(run.code, Some(0 | 2)),
            "{}\n{}",
            words.join(" "),
            run.stderr
        );
        outcomes.insert(run.code);
    }
    assert_eq!(
        outcomes.len(),
        2,
        "the mutations should leave some rules valid, and not all"
    );
}

#[test]
fn rows_with_more_mixes_of_colors_than_16_bits_hold_are_all_counted() {
    const COLORS: i64 = 17;
    let rows: Vec<(i64, i64)> = (0..1 << COLORS).map(|row| (row, -1 - row % 1000)).collect();
    let flags: Vec<String> = (0..COLORS)
        .map(|bit| format!("(src & {}) > 0 AS c{bit:02}", 1 << bit))
        .collect();
    let sql = format!("SELECT src, dst, {} FROM edges", flags.join(", "));
    let expected: Vec<String> = (0..COLORS)
        .map(|bit| format!("c{bit:02}={}", rows.len() / 2))
        .collect();
    let folder = Folder::with_input(&pairs(&rows));
    for flag in ["", "--colored-only"] {
        let arguments = format!("--algorithm col-approx --threads 1 {flag}");
        let summary = folder.run_rules(&sql, arguments.trim()).ok();
        assert_eq!(graph_colors(&summary), expected.join(" "));
    }
}
