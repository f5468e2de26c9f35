use super::*;

const BLOCKED: &str = "--table blocked=blocked.parquet";

/// Account 1 is blocked since day 1, and an unknown account since day 9.
fn days(days: &str) -> Folder {
    let folder = input(&[("day", column("Int64", days))]);
    folder.put(
        "blocked.parquet",
        &batch(&[
            ("account", column("Int64", "1 | NULL")),
            ("since", integers([1, 9])),
        ]),
    );
    folder
}

#[test]
fn a_subquery_can_be_a_color() {
    let cases = [
        "id IN (SELECT account FROM blocked) => true | NULL | NULL",
        "id NOT IN (SELECT account FROM blocked WHERE since < day) => false | true | NULL",
        "id NOT IN (SELECT account FROM blocked WHERE since > 99) => true | true | true",
        "EXISTS (SELECT 1 FROM blocked WHERE account = id) => true | false | false",
        "EXISTS (SELECT 1 FROM blocked WHERE account = id HAVING count(*) < 1) => false | true | true",
        "EXISTS (SELECT 1 FROM blocked WHERE since < day OFFSET 1) => false | false | true",
        "day > ALL (SELECT since FROM blocked) => false | false | true",
        "id >= ANY (SELECT account + 1 FROM blocked) => NULL | true | true",
        "(SELECT count(*) FROM blocked WHERE since < day) => 1 | 1 | 2",
        "(SELECT since FROM blocked WHERE since < day ORDER BY since DESC LIMIT 1) => 1 | 1 | 9",
        "(SELECT since FROM blocked WHERE account = id) => 1 | NULL | NULL",
        "(SELECT 1 WHERE false) IS NULL => true | true | true",
    ];
    assert_values(&days("5 | 5 | 10"), BLOCKED, &cases);
}

#[test]
fn a_subquery_filters_by_the_same_rules() {
    let cases = [
        "SELECT id FROM edges WHERE id NOT IN (SELECT account FROM blocked WHERE since < day) => 2",
        "SELECT id FROM edges WHERE id NOT IN (SELECT account FROM blocked) OR id = 3 => 3",
        "SELECT id FROM edges WHERE EXISTS (SELECT 1 FROM blocked WHERE account = id HAVING count(*) < 3) => 1 | 2 | 3",
        "SELECT id FROM edges WHERE (id, day - 4) IN (SELECT account, since FROM blocked) => 1",
        "SELECT id FROM edges e WHERE EXISTS (SELECT 1 FROM blocked WHERE NOT EXISTS (SELECT 1 WHERE since < e.day)) => 1 | 2",
        "SELECT since FROM edges LEFT JOIN LATERAL (SELECT since FROM blocked WHERE since > day) AS later ON true => 9 | 9 | NULL",
        "SELECT b.since FROM edges LEFT JOIN blocked b ON since < day AND id IN (SELECT account FROM blocked) => 1 | NULL | NULL",
        "SELECT day FROM edges GROUP BY day HAVING count(*) IN (SELECT account FROM blocked) => 10",
    ];
    assert_rows(&days("5 | 5 | 10"), BLOCKED, &cases);
}

#[test]
fn a_subquery_with_no_one_answer_fails_and_says_why() {
    let folder = days("5 | 10");
    let run =
        |sql: &str| folder.run_rules(&format!("SELECT id AS src, 0 AS dst FROM {sql}"), BLOCKED);
    run("edges WHERE (SELECT since FROM blocked WHERE since < day) > 0")
        .fails(2, &["several rows", "LIMIT 1"]);
    run("(SELECT id, random() AS r FROM edges) WHERE (SELECT count(*) FROM blocked WHERE since > r) > 0")
        .fails(2, &["differs between two readings"]);
    run("edges WHERE (id, day) NOT IN (SELECT account, since FROM blocked)")
        .fails(2, &["NOT EXISTS"]);
}
