use super::*;

#[test]
fn and_and_or_guard_what_can_fail() {
    let folder = input(&[
        ("n", column("Int64", "0 | 10 | NULL")),
        ("code", texts(["n/a", "7", "x"])),
    ]);
    let cases = [
        "n <> 0 AND 100 / n > 5 => false | true | NULL",
        "n = 0 OR 100 % n > 5 => true | false | NULL",
        "n < 10 AND CAST(n AS DECIMAL(1, 0)) = 0 => true | false | NULL",
    ];
    assert_values(&folder, "", &cases);
    let filters = [
        "SELECT id FROM edges WHERE n <> 0 AND 100 / n > 5 => 2",
        "SELECT id FROM (SELECT * FROM edges WHERE n <> 0) WHERE 100 / n > 5 => 2",
        "SELECT id FROM edges WHERE n > 0 AND CAST(code AS INT) = 7 => 2",
    ];
    assert_rows(&folder, "", &filters);
    folder
        .run_rules(
            "SELECT id AS src, 0 AS dst FROM edges WHERE 100 / n > 5",
            "",
        )
        .fails(2, &["zero"]);
}

#[test]
fn no_identity_is_applied_that_fails_for_null() {
    let folder = input(&[("x", column("Int64", "6 | NULL"))]);
    let cases = [
        "x NOT IN (1) OR x NOT IN (2) => true | NULL",
        "x IN (1, 2, 3, 6) AND x NOT IN (2, 7, 8, NULL) => NULL | NULL",
        "x IN (id + 5, 2, 3, 4) AND x IN (id * 6, 5, 8, 7) => true | NULL",
        "(-x) & x => 2 | NULL",
        "CASE WHEN x = 0 THEN 1 / 0 ELSE 1 END => 1 | 1",
    ];
    assert_values(&folder, "", &cases);
}

#[test]
fn check_finds_a_mistyped_date() {
    let folder = input(&[("t", column(INSTANT, "2026-03-05T09:00:00Z"))]);
    for bound in ["CAST($day AS DATE)", "$day"] {
        folder.write(
            "rules.sql",
            format!("SELECT id AS src, 0 AS dst FROM edges WHERE t >= {bound}"),
        );
        folder
            .run("check --input in --rules rules.sql --set day=2026-13-05")
            .fails(2, &["2026-13-05"]);
    }
}

#[test]
fn no_order_is_deduced_from_another() {
    let folder = input(&[(
        "t",
        column(
            WALL_CLOCK,
            "2026-03-05T23:00:00 | 2026-03-06T01:00:00 | 2026-03-06T02:00:00",
        ),
    )]);
    let cases = [
        "array_agg(id) OVER (ORDER BY id) => [1] | [1, 2] | [1, 2, 3]",
        "array_agg(id) OVER (ORDER BY id DESC) => [3, 2, 1] | [3, 2] | [3]",
    ];
    assert_values(&folder, "", &cases);
    let queries = [
        "SELECT id FROM (SELECT * FROM edges ORDER BY t LIMIT 9) ORDER BY CAST(t AS TIME) LIMIT 1 => 2",
        "SELECT CAST(row_number() OVER (ORDER BY id) AS INT) FROM (SELECT id FROM edges LIMIT 2 OFFSET 1) => 1 | 2",
    ];
    assert_rows(&folder, "", &queries);
}

#[test]
fn a_window_or_a_limit_is_ordered_by_a_long_expression() {
    let times = "2026-03-05T10:01:30 | 2026-03-05T10:00:10 | 2026-03-05T10:01:05";
    let folder = input(&[("t", column("Timestamp(ns, \"UTC\")", times))]);
    let cases = ["CAST(rank() OVER (ORDER BY date_trunc('minute', t)) AS INT) => 2 | 1 | 2"];
    assert_values(&folder, "--time-zone Europe/Stockholm", &cases);
    let queries =
        ["SELECT id FROM edges ORDER BY t - TIMESTAMPTZ '2026-01-01' DESC LIMIT 1 OFFSET 1 => 3"];
    assert_rows(&folder, "", &queries);
}

#[test]
fn a_case_in_a_list_is_evaluated_for_each_row() {
    let folder = input(&[("land", texts(["NO", "US", "US", "SE"]))]);
    let cases = [
        "id NOT IN (CASE land WHEN 'NO' THEN 0 WHEN 'US' THEN 2 END, 99) => true | false | true | NULL",
        "id IN (CASE land WHEN 'US' THEN id END, 1) => true | true | true | NULL",
    ];
    assert_values(&folder, "", &cases);
}
