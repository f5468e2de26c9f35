use super::*;

#[test]
fn patterns_mean_what_sql_says() {
    let folder = input(&[("memo", texts(["ATM fee", "50% a.b", "xATM", "NULL"]))]);
    let cases = [
        "memo SIMILAR TO 'ATM%' => true | false | false | NULL",
        "memo SIMILAR TO 'ATM' => false | false | false | NULL",
        "memo NOT SIMILAR TO '(_ATM|[0-9]+\\%%.b)' => true | false | false | NULL",
        "memo LIKE '50!%%' ESCAPE '!' => false | true | false | NULL",
        "memo ~ '.*' => true | true | true | NULL",
    ];
    assert_values(&folder, "", &cases);
    folder
        .run_rules(
            "SELECT id AS src, 0 AS dst FROM edges WHERE memo SIMILAR TO memo",
            "",
        )
        .fails(2, &["one pattern"]);
}

#[test]
fn text_beside_a_number_stays_text() {
    let folder = input(&[
        ("account", texts(["007", "7", "NULL"])),
        ("n", column("Int32", "9 | 10 | NULL")),
    ]);
    let cases = [
        "coalesce(account, 0) => 007 | 7 | 0",
        "nullif(account, 0) => 007 | 7 | NULL",
        "account > 6.96 => true | true | NULL",
        "max(CASE WHEN n > 0 THEN n ELSE '0' END) OVER () = 10 => true | true | true",
        "CAST(' ' || account AS INT) => 7 | 7 | NULL",
    ];
    assert_values(&folder, "", &cases);
}

#[test]
fn times_are_spelled_with_a_space() {
    let folder = input(&[("t", column(INSTANT, "2026-03-05T09:00:00.5Z"))]);
    let cases = [
        "CAST(t AS VARCHAR) => 2026-03-05 10:00:00.5+01",
        "'at ' || CAST(t AS TIMESTAMP) => at 2026-03-05 10:00:00.5",
    ];
    assert_values(&folder, "--time-zone Europe/Stockholm", &cases);
}

#[test]
fn a_uuid_is_compared_with_text_and_cast_to_it() {
    let bytes = [
        0x123e4567_e89b_12d3_a456_426614174000u128.to_be_bytes(),
        [0xff; 16],
    ];
    let folder = input(&[(
        "u",
        std::sync::Arc::new(FixedSizeBinaryArray::try_from_iter(bytes.iter()).unwrap()),
    )]);
    let cases = [
        "u = '123E4567-e89b-12d3-a456-426614174000' => true | false",
        "u IN (UUID 'ffffffff-ffff-ffff-ffff-ffffffffffff', $u) => true | true",
        "CAST(u AS VARCHAR) => 123e4567-e89b-12d3-a456-426614174000 | ffffffff-ffff-ffff-ffff-ffffffffffff",
        "u LIKE '123e%' => true | false",
        "coalesce(TRY_CAST('no' AS UUID), $u) = u => true | false",
    ];
    assert_values(
        &folder,
        "--set u=123e4567-e89b-12d3-a456-426614174000",
        &cases,
    );
    folder
        .run_rules(
            "SELECT id AS src, 0 AS dst FROM edges WHERE u = 'nobody'",
            "",
        )
        .fails(2, &["nobody", "UUID"]);
}
