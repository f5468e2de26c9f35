use super::*;

#[test]
fn a_key_in_using_is_that_of_the_side_that_has_the_row() {
    let folder = input(&[("payer", texts(["a", "b"]))]);
    folder.put(
        "accounts.parquet",
        &batch(&[
            ("payer", texts(["a", "c"])),
            ("country", texts(["SE", "NO"])),
        ]),
    );
    let cases = [
        "SELECT payer FROM accounts RIGHT JOIN edges USING (payer) => a | b",
        "SELECT payer FROM accounts NATURAL FULL JOIN edges ORDER BY payer => a | b | c",
        "SELECT payer FROM (SELECT * FROM edges LEFT JOIN accounts USING (payer)) => a | b",
        "SELECT id FROM accounts JOIN edges USING (payer) WHERE payer = 'a' => 1",
        "SELECT accounts.payer FROM accounts RIGHT JOIN edges USING (payer) => a | NULL",
        "WITH b AS (SELECT 'b' AS payer) SELECT payer FROM accounts RIGHT JOIN edges USING (payer) JOIN b USING (payer) GROUP BY payer => b",
    ];
    assert_rows(&folder, "--table accounts=accounts.parquet", &cases);

    let everything = "SELECT id AS src, 0 AS dst, * FROM edges JOIN accounts USING (payer)";
    values(
        &folder,
        everything,
        "--table accounts=accounts.parquet",
        &[],
    );
    assert_eq!(
        folder.columns("out/rows.parquet")[5..],
        ["id Int64", "payer Utf8", "country Utf8"]
    );
}

#[test]
fn null_matches_null_only_where_the_join_says_so() {
    let folder = input(&[("x", column("Int64", "1 | NULL"))]);
    let cases = [
        "SELECT a.id FROM edges a JOIN edges b ON a.x IS NOT DISTINCT FROM b.x JOIN edges c ON c.id = a.id => 1 | 2",
        "SELECT a.id FROM edges a JOIN edges b ON a.x = b.x JOIN edges c ON c.x IS NOT DISTINCT FROM a.x => 1",
        "SELECT a.id FROM edges a JOIN edges b ON a.id IS NOT DISTINCT FROM b.id WHERE a.x = b.x => 1",
    ];
    assert_rows(&folder, "", &cases);
}

#[test]
fn set_operations_count_copies_and_keep_values_exact() {
    let folder = input(&[("k", column("Int64", "1 | 1 | 1 | NULL | NULL"))]);
    let cases = [
        "SELECT k FROM edges EXCEPT ALL SELECT k FROM edges WHERE id IN (1, 4) => 1 | 1 | NULL",
        "SELECT k FROM edges INTERSECT ALL SELECT k FROM edges WHERE id IN (1, 2, 4) => 1 | 1 | NULL",
        "SELECT k FROM edges EXCEPT SELECT 1 => NULL",
        "SELECT x * 3 = 0.3 FROM (SELECT 1 AS x UNION ALL SELECT 0.1) => false | true",
        "SELECT x * 3 = 0.3 FROM (VALUES (1), (0.1)) AS rates (x) => false | true",
        "SELECT date_part('year', t) FROM (SELECT DATE '9999-12-31' AS t UNION SELECT TIMESTAMP '2026-03-05 10:00:00') => 2026 | 9999",
        "WITH RECURSIVE r (n) AS (SELECT 1.5 UNION ALL SELECT n * 2 FROM r WHERE n < 3) SELECT n FROM r => 1.5 | 3.0",
    ];
    assert_rows(&folder, "", &cases);
}
