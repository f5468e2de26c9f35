use super::*;

#[test]
fn operators_bind_as_in_postgresql() {
    let folder = input(&[("n", column("Int64", "1 | 2 | NULL"))]);
    let cases = [
        "n IS DISTINCT FROM 1 AND id < 3 => false | true | false",
        "id = 3 AND NOT n IS DISTINCT FROM 1 OR n IS NOT DISTINCT FROM 2 AND true => false | true | false",
        "1 + 2 * n ^ 3 => 3.0 | 17.0 | NULL",
        "'no. ' || n + 1 => no. 2 | no. 3 | NULL",
        "n | 2 & 2 => 2 | 2 | NULL",
        "mod(n + 1, 2) => 0 | 1 | NULL",
        "(id, n) = (3, 5) => false | false | NULL",
        "(id, n) NOT IN ((1, 1), (3, 3)) => false | true | NULL",
        "(id, n) <= (2, 1) => true | false | false",
    ];
    assert_values(&folder, "", &cases);
}

#[test]
fn no_clause_is_ignored() {
    let folder = input(&[(
        "t",
        column(WALL_CLOCK, "2026-03-05T09:00:00 | 2026-03-05T10:00:00"),
    )]);
    let cases = [
        "SELECT id FROM edges GROUP BY id WITH ROLLUP => 1 | 2 | NULL",
        "SELECT id FROM edges ORDER BY id DESC FETCH FIRST ROW ONLY => 2",
        "SELECT count(DISTINCT t) - count(DISTINCT CAST(t AS DATE)) FROM edges => 1",
    ];
    assert_rows(&folder, "", &cases);
    let refused = [
        ("TABLESAMPLE (0 PERCENT)", "TABLESAMPLE"),
        ("PREWHERE id = 1", "Use WHERE"),
        ("PARTITION (p1)", "Use WHERE"),
        ("GROUP BY id WITH TOTALS", "GROUPING SETS"),
        ("SETTINGS max_threads = 1", "Remove"),
        (
            "QUALIFY array_agg(id ORDER BY t) OVER () IS NULL",
            "OVER clause",
        ),
        (
            "GROUP BY id HAVING corr(DISTINCT id, id) > 0",
            "SELECT DISTINCT",
        ),
    ];
    for (clause, advice) in refused {
        folder
            .run_rules(
                &format!("SELECT id AS src, 0 AS dst FROM edges {clause}"),
                "",
            )
            .fails(2, &[advice]);
    }
}

#[test]
fn corrections_that_repeat_a_value_cannot_blow_up() {
    let folder = input(&[("n", integers([1]))]);
    for (before, after) in [
        ("nullif(", ", 0.5)"),
        ("CAST((", " BETWEEN 0 AND 1) AS INT)"),
        ("CAST(", " = ANY([1]) AS INT)"),
    ] {
        let nested = format!("{}n{}", before.repeat(19), after.repeat(19));
        let run = folder.run_rules(
            &format!("SELECT id AS src, 0 AS dst, {nested} > 0 AS c FROM edges"),
            "",
        );
        run.fails(2, &["too "]);
    }
}
