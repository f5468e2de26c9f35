use super::*;

#[test]
fn gaps_and_intervals_are_compared_by_their_length() {
    let folder = input(&[
        (
            "opened",
            column(INSTANT, "2020-01-01T00:00:00Z | 2025-12-30T21:30:00Z"),
        ),
        (
            "paid",
            column(INSTANT, "2026-01-01T00:00:00Z | 2026-01-01T00:00:00Z"),
        ),
        ("days", column("Int32", "3000 | 1")),
    ]);
    let cases = [
        "paid - opened < INTERVAL '30 days' => false | true",
        "paid - opened > INTERVAL '5 years' => true | false",
        "paid - opened BETWEEN '1 day' AND $span => false | true",
        "paid - opened < days * INTERVAL '1 day' => true | false",
        "paid - opened < INTERVAL (days) DAY => true | false",
        "(paid - opened) / 2 = INTERVAL '795 minutes' => false | true",
        "coalesce(paid - opened, INTERVAL '1 month') > INTERVAL '40 days' => true | false",
        "greatest(INTERVAL '1 month', days * INTERVAL '1 day') = INTERVAL '720 hours' => false | true",
        "EXTRACT(DAY FROM paid - opened) => 2192 | 1",
        "EXTRACT(HOUR FROM paid - opened) => 0 | 2",
        "EXTRACT(EPOCH FROM age(paid, opened)) => 189345600.0 | 95400.0",
        "CAST(rank() OVER (ORDER BY paid - opened) AS INT) => 2 | 1",
    ];
    assert_values(&folder, "--set span=27hours", &cases);
}

#[test]
fn a_date_plus_hours_has_the_hours() {
    let folder = input(&[
        ("day", column("Date32", "2026-03-05")),
        ("t", column(WALL_CLOCK, "2026-03-05T09:00:00")),
        ("clock", column("Time64(µs)", "09:00:00")),
    ]);
    let cases = [
        "t > day + INTERVAL '18 hours' => false",
        "t = day + clock => true",
        "day + INTERVAL '1 month' => 2026-04-05",
        "(day + INTERVAL '1 month') - day = INTERVAL '31 days' => true",
        "day + 1000000 => 4764-01-31",
        "t - '2 hours' => 2026-03-05T07:00:00",
        "make_timestamp(2026, 3, 5, 9, 0, 0) = t => true",
    ];
    assert_values(&folder, "", &cases);
}

#[test]
fn years_1_to_9999_work_beside_every_unit() {
    let folder = input(&[
        ("far", column("Date32", "9999-12-31 | 0001-01-01")),
        (
            "t",
            column(INSTANT, "2026-03-05T00:00:00Z | 2026-03-05T00:00:00Z"),
        ),
        (
            "nanos",
            column(
                "Timestamp(ns)",
                "2026-03-05T00:00:00.000000001 | 2026-03-05T00:00:00",
            ),
        ),
        (
            "millis",
            column("Timestamp(ms)", "2026-03-05T00:00:00 | 2026-03-05T00:00:00"),
        ),
    ]);
    let cases = [
        "t < far => true | false",
        "nanos < far => true | false",
        "nanos > millis => true | false",
        "nanos > '2026-03-05' => true | false",
        "millis < TIMESTAMP '2026-03-05 00:00:00.0001' => true | true",
        "nanos BETWEEN '0001-01-01' AND TIMESTAMP '9999-12-31 23:59:59' => true | true",
        "CAST(far AS TIMESTAMP) => 9999-12-31T00:00:00 | 0001-01-01T00:00:00",
        "date_trunc('quarter', far) => 9999-10-01T00:00:00 | 0001-01-01T00:00:00",
        "greatest(nanos, far) => 9999-12-31T00:00:00 | 2026-03-05T00:00:00",
        "far - nanos > INTERVAL '7000 years' => true | false",
        "to_timestamp(253402214400) > t => true | true",
        "CAST(millis AS BIGINT) => 1772668800000 | 1772668800000",
    ];
    assert_values(&folder, "", &cases);
}

#[test]
fn at_time_zone_and_epoch_follow_the_zone() {
    let folder = input(&[
        ("wall", column(WALL_CLOCK, "2026-07-01T23:00:00")),
        ("t", column(INSTANT, "2026-07-01T23:00:00Z")),
        ("seconds", column("Int64", "1772753400")),
    ]);
    let cases = [
        "date_part('hour', wall AT TIME ZONE 'UTC') => 1",
        "wall AT TIME ZONE 'UTC' = t => true",
        "t AT TIME ZONE $zone => 2026-07-02T08:00:00",
        "t AT TIME ZONE 'UTC' AT TIME ZONE 'America/New_York' => 2026-07-02T03:00:00Z",
        "date_part('epoch', from_unixtime(seconds)) => 1772753400.0",
        "date_part('century', t) => 21",
    ];
    assert_values(
        &folder,
        "--time-zone Europe/Stockholm --set zone=Asia/Tokyo",
        &cases,
    );
    let unknown =
        "SELECT id AS src, 0 AS dst, t AT TIME ZONE 'Mars/Olympus' > wall AS c FROM edges";
    folder
        .run_rules(unknown, "")
        .fails(2, &["Mars/Olympus", "unknown"]);
}

#[test]
fn no_time_fails_where_the_clocks_change() {
    // In Santiago, 6 September 2026 starts at 01:00, and the last hour of 4 April comes twice.
    let folder = input(&[(
        "stamp",
        texts(["2026-09-06 00:30:00", "2026-04-04 23:30:00"]),
    )]);
    let cases = [
        "CAST(stamp AS TIMESTAMPTZ) => 2026-09-06T04:30:00Z | 2026-04-05T03:30:00Z",
        "CAST(CAST(stamp AS TIMESTAMP) AS TIMESTAMPTZ) => 2026-09-06T04:30:00Z | 2026-04-05T03:30:00Z",
        "date_trunc('day', CAST(stamp AS TIMESTAMPTZ)) => 2026-09-06T04:00:00Z | 2026-04-04T03:00:00Z",
        "TIMESTAMPTZ '2026-09-05 00:30' + INTERVAL '1 day' => 2026-09-06T04:30:00Z | 2026-09-06T04:30:00Z",
    ];
    assert_values(&folder, "--time-zone America/Santiago", &cases);
}

#[test]
fn an_interval_beside_a_gap_keeps_its_fields() {
    let folder = input(&[("t", column(WALL_CLOCK, "2026-03-05T12:00:00 | NULL"))]);
    let gap = "coalesce(t - TIMESTAMP '2026-03-03', INTERVAL '24 hours')";
    assert_values(
        &folder,
        "",
        &[
            &format!("EXTRACT(day FROM {gap}) => 2 | 0"),
            &format!("EXTRACT(hour FROM {gap}) => 12 | 24"),
        ],
    );
}

#[test]
fn a_date_plus_days_is_at_midnight() {
    let folder = input(&[("d", column("Date32", "2026-03-05 | NULL"))]);
    assert_values(
        &folder,
        "",
        &["CAST(d - INTERVAL '30 days' AS TIME) = TIME '00:00:00' => true | NULL"],
    );
}

#[test]
fn an_instant_after_2262_is_printed() {
    let folder = input(&[("t", column(INSTANT, "9999-12-30T23:30:00Z"))]);
    let cases = [
        "dayname(t) => Friday",
        "to_char(t, 'YYYY-MM-DD HH24') => 9999-12-31 05",
    ];
    assert_values(&folder, "--time-zone Asia/Kolkata", &cases);
}

#[test]
fn the_age_of_a_skipped_wall_clock_time_beside_an_instant_counts_from_the_hour_after() {
    let folder = input(&[
        ("wall", column(WALL_CLOCK, "2026-03-08T02:30:00")),
        ("t", column(INSTANT, "2026-03-08T05:00:00Z")),
    ]);
    let cases = ["EXTRACT(EPOCH FROM age(wall, t)) => 12600.0"];
    assert_values(&folder, "--time-zone America/New_York", &cases);
}
