use super::*;

#[test]
fn literals_and_variables_are_exact_beside_decimals() {
    let folder = input(&[
        (
            "fine",
            column("Decimal128(38, 18)", "9999.99 | 9999.990000000000000001"),
        ),
        ("amount", column("Decimal128(18, 2)", "1234567.89 | 0.30")),
        (
            "wei",
            column(
                "Decimal128(38, 0)",
                "100000000000000000001 | 100000000000000000000",
            ),
        ),
        ("n", column("Int32", "10 | 3")),
    ]);
    let cases = [
        "fine >= 9999.99 => true | true",
        "fine > $limit => false | true",
        "fine = 9999.990000000000000001 => false | true",
        "amount = 1234567.89 => true | false",
        "amount > 1234567.89 => false | false",
        "amount IN (0.3, 7) => false | true",
        "amount BETWEEN '0.295' AND 3e-1 => false | true",
        "wei = 100000000000000000001 => true | false",
        "wei = $wei => true | false",
        "n * 0.1 = amount => false | true",
        "n * 1.1 > 11 => false | false",
        "CAST(fine AS DOUBLE) = CAST(9999.99 AS DOUBLE) => true | true",
    ];
    assert_values(
        &folder,
        "--set limit=9999.99 --set wei=100000000000000000001",
        &cases,
    );
}

#[test]
fn decimals_neither_overflow_early_nor_lose_places() {
    let folder = input(&[
        (
            "wide",
            column(
                "Decimal128(38, 0)",
                "99999999999999999999999999999999999999 | 1",
            ),
        ),
        ("fine", column("Decimal128(38, 18)", "0.5 | 1.5")),
        ("amount", column("Decimal128(5, 2)", "999.99 | 2.00")),
    ]);
    let cases = [
        "wide > fine => true | false",
        "wide + wide > wide => true | true",
        "fine * fine * fine = 0.125 => true | false",
        "amount = round(amount, 0) => false | true",
        "ceil(amount) = 1000 => true | false",
        "amount / 3 > 0.6666666666 => true | true",
        "amount / 100 = 9.9999 => true | false",
        "CAST(amount AS DECIMAL(9, 1)) = 1000 => true | false",
        "CAST(fine AS BIGINT) = 1 => false | true",
        "power(fine, 2) = 2.25 => false | true",
        "avg(amount / 3) OVER () > 166.99833333 => true | true",
        "sum(wide) OVER () = 100000000000000000000000000000000000000 => true | true",
    ];
    assert_values(&folder, "", &cases);
}

#[test]
fn integers_never_wrap_around() {
    let folder = input(&[
        ("tiny", column("Int8", "-128 | 127")),
        ("n", column("Int32", "2147483647 | 1")),
        ("unsigned", column("UInt32", "0 | 5")),
        (
            "big",
            column("Int64", "9223372036854775807 | 9223372036854775807"),
        ),
    ]);
    let cases = [
        "tiny + tiny => -256 | 254",
        "-tiny => 128 | -127",
        "abs(tiny) => 128 | 127",
        "n * n => 4611686014132420609 | 1",
        "unsigned - CAST(1 AS INT UNSIGNED) => -1 | 4",
        "sum(big) OVER () > big => true | true",
        "TRY_CAST(big AS INT) > 1 => NULL | NULL",
    ];
    assert_values(&folder, "", &cases);
    folder
        .run_rules(
            "SELECT id AS src, 0 AS dst, big + 1 > 0 AS c FROM edges",
            "",
        )
        .fails(2, &["BIGINT", "DECIMAL"]);
}

#[test]
fn a_division_is_whole_only_for_two_integers() {
    let folder = input(&[
        ("n", column("Int64", "7 | 0")),
        ("t", column(INSTANT, "2026-03-05T09:00:00Z | NULL")),
    ]);
    let cases = [
        "n / 2 => 3 | 0",
        "n / 2.0 => 3.5 | 0.0",
        "1.0 * n / n => 1.0 | NaN",
        "date_part('hour', t) / 6 => 1.5 | NULL",
        "sum(n) OVER () / count(*) OVER () = 3.5 => true | true",
    ];
    assert_values(&folder, "", &cases);
    assert_rows(
        &folder,
        "",
        &["SELECT h / 6 FROM (SELECT date_part('hour', t) AS h FROM edges) => 1.5 | NULL"],
    );
}

#[test]
fn there_is_one_zero_and_one_nan() {
    let folder = input(&[("x", floats([-0.0, 0.0, -f64::NAN, f64::INFINITY]))]);
    let cases = [
        "x IN (0, 5, 6, 7, 8) => true | true | false | false",
        "x > 1000 => false | false | true | true",
        "x / x > 1000 => true | true | true | true",
        "CAST(rank() OVER (ORDER BY x) AS INT) => 1 | 1 | 4 | 3",
        "count(*) OVER (PARTITION BY -x) => 2 | 2 | 1 | 1",
    ];
    assert_values(&folder, "", &cases);
    let grouped = [
        "SELECT max(x) FROM edges GROUP BY id > 2 => 0.0 | NaN",
        "SELECT min(x) FROM edges GROUP BY id = 4 => 0.0 | inf",
    ];
    assert_rows(&folder, "", &grouped);
}

#[test]
fn a_corrected_column_keeps_its_name_and_the_type_that_warehouses_load() {
    let folder = input(&[
        ("n", column("Int32", "3")),
        ("amount", column("Decimal128(18, 2)", "2.00")),
    ]);
    let sql = "SELECT n + n AS src, 0 AS dst, n * 1.5 AS scaled, amount / 3 AS third, sum(id) OVER () AS total,
               from_unixtime(0) AS start, amount > 1.5 FROM edges";
    let names = ["scaled", "third", "total", "start"].map(String::from);
    assert_eq!(
        values(&folder, sql, "--time-zone +01:00", &names),
        ["4.5", "0.666667", "1", "1970-01-01T01:00:00"]
    );
    let columns = [
        "scaled Float64",
        "third Decimal128(22, 6)",
        "total Int64",
        "start Timestamp(µs)",
        "edges.amount > Float64(1.5) Boolean",
    ];
    assert_eq!(folder.columns("out/rows.parquet")[5..], columns);
    folder
        .run_rules("SELECT n + n AS src, n AS dst FROM edges", "")
        .ok();
    assert_eq!(folder.columns("out/nodes.parquet")[3], "node Int32");
}

#[test]
fn a_small_quotient_is_a_weight_in_full() {
    let folder = input(&[("amount", column("Decimal128(18, 2)", "0.01"))]);
    let summary = folder
        .run_rules(
            "SELECT id AS src, 0 AS dst, amount / 400000 AS weight FROM edges",
            "",
        )
        .ok();
    assert_eq!(summary["groups"][0]["weight"], 2.5e-8);
}

#[test]
fn a_sliding_sum_of_floats_forgets_what_has_left() {
    let folder = input(&[(
        "x",
        column("Float64", "1e17 | NaN | 0.25 | 0.5 | NULL | NULL"),
    )]);
    let cases = [
        "sum(x) OVER (ORDER BY id ROWS 1 PRECEDING) => 1e17 | NaN | NaN | 0.75 | 0.5 | NULL",
        "avg(x) OVER (ORDER BY id ROWS BETWEEN 2 FOLLOWING AND 3 FOLLOWING) => 0.375 | 0.5 | NULL | NULL | NULL | NULL",
    ];
    assert_values(&folder, "", &cases);
}
