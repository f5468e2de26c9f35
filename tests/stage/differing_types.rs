//! Columns whose types differ between the files of one table.

use parquet::file::properties::EnabledStatistics;

use crate::support::lake::*;
use crate::support::*;

fn null(data_type: DataType) -> ArrayRef {
    new_null_array(&data_type, 1)
}

/// A file for each value of `x`.
fn files_with(values: &[ArrayRef], statistics: EnabledStatistics) -> Folder {
    let folder = Folder::new();
    for (id, value) in (1..).zip(values) {
        folder.write(
            &format!("in/{id}.parquet"),
            encode(&row(id, &[("x", value.clone())]), statistics),
        );
    }
    folder
}

#[test]
fn a_column_that_is_all_null_in_a_file_fits_any_type() {
    let guesses = [
        DataType::Float64,
        DataType::Int32,
        DataType::new_list(DataType::Int64, true),
    ]
    .map(null);
    for statistics in [EnabledStatistics::Chunk, EnabledStatistics::None] {
        let folder = files_with(&[&[texts(["SE"])], &guesses[..]].concat(), statistics);
        assert_eq!(folder.values("x", ""), ["SE", "NULL", "NULL", "NULL"]);
        assert_eq!(folder.values("id", "WHERE x IS NULL"), ["2", "3", "4"]);

        // The guess must not turn integers into floats either.
        let folder = files_with(&[integers([7]), null(DataType::Float64)], statistics);
        assert_eq!(folder.values("x", ""), ["7", "NULL"]);

        let values = [
            record(&[("a", texts(["t"]))]),
            record(&[("a", null(DataType::Float64))]),
            null(DataType::Utf8),
        ];
        assert_eq!(
            files_with(&values, statistics).values("x.a", ""),
            ["t", "NULL", "NULL"]
        );
        let values = [list(texts(["t"])), list(floats([]))];
        assert_eq!(
            files_with(&values, statistics).values("x", ""),
            ["[t]", "[]"]
        );

        // An empty list is not NULL, and a value is one with or without statistics.
        for other in [list(floats([])), floats([1.5])] {
            files_with(&[texts(["SE"]), other], statistics)
                .select("x", "")
                .fails(2, &["1.parquet", "2.parquet"]);
        }
    }
}

#[test]
fn a_day_with_no_values_does_not_break_the_rules() {
    for statistics in [EnabledStatistics::Chunk, EnabledStatistics::None] {
        let empty_day = encode(&row(2, &[("country", null(DataType::Float64))]), statistics);
        assert_eq!(
            folder_with(&empty_day).values("country LIKE 'S%' OR country = 'NO'", ""),
            ["NULL"]
        );

        let folder = Folder::new();
        folder.put("in/day=1/a.parquet", &row(1, &[("country", texts(["SE"]))]));
        folder.write("in/day=2/a.parquet", &empty_day);
        assert_eq!(folder.values("id", "WHERE country = 'SE'"), ["1"]);
        assert_eq!(
            folder.values("coalesce(country, 'none')", "WHERE day = 2"),
            ["none"]
        );
    }
}

#[test]
fn nested_types_widen_like_flat_ones() {
    let small = |number| cast(integers([number]), DataType::Int8);
    let first = record(&[("a", small(1)), ("b", texts(["x"]))]);
    let second = record(&[
        ("B", texts(["y"])),
        ("a", integers([1 << 40])),
        ("c", flags([true])),
    ]);
    let shown = ["{B: x, a: 1, c: }", "{B: y, a: 1099511627776, c: true}"];
    let values =
        |a: ArrayRef, b: ArrayRef| files_with(&[a, b], EnabledStatistics::Chunk).values("x", "");

    assert_eq!(values(first.clone(), second.clone()), shown);
    assert_eq!(
        values(list(first.clone()), list(second.clone())),
        shown.map(|text| format!("[{text}]"))
    );
    assert_eq!(
        values(map(first), map(second)),
        shown.map(|text| format!("{{k: {text}}}"))
    );
    assert_eq!(
        values(map(small(1)), map(integers([300]))),
        ["{k: 1}", "{k: 300}"]
    );
    assert_eq!(
        values(list(integers([1])), list(floats([0.5]))),
        ["[1.0]", "[0.5]"]
    );
    assert_eq!(
        values(record(&[("a", small(1))]), record(&[("b", small(2))])),
        ["{a: 1, b: }", "{a: , b: 2}"]
    );

    let swapped = [
        [("a", small(1)), ("b", small(2))],
        [("b", small(4)), ("a", small(3))],
    ];
    let [first, second] = swapped.map(|fields| map(record(&fields)));
    assert_eq!(
        values(first, second),
        ["{k: {a: 1, b: 2}}", "{k: {a: 3, b: 4}}"]
    );
    let rounded = files_with(
        &[list(integers([(1 << 53) + 1])), list(floats([0.5]))],
        EnabledStatistics::Chunk,
    );
    rounded
        .select("x", "")
        .fails(2, &["column x", "1.parquet", "2.parquet"]);
}

#[test]
fn a_struct_field_is_null_on_the_days_that_lack_it() {
    let folder = Folder::new();
    for day in [1, 3] {
        folder.put(
            &format!("in/day={day}/a.parquet"),
            &row(day, &[("s", record(&[("a", integers([1]))]))]),
        );
    }
    folder.put(
        "in/day=2/a.parquet",
        &row(
            2,
            &[("s", record(&[("a", integers([1])), ("b", integers([2]))]))],
        ),
    );
    assert_eq!(folder.values("s.b", ""), ["NULL", "2", "NULL"]);
    assert_eq!(folder.values("s.b", "WHERE day = 1"), ["NULL"]);
}

#[test]
fn times_keep_their_unit_but_times_of_day_get_the_finest() {
    use DataType::{Duration, Time32, Time64, Timestamp};
    use TimeUnit::*;
    let five = || cast(integers([5]), DataType::Int32);
    let cases = [
        (
            Timestamp(Second, None),
            Timestamp(Second, None),
            "1970-01-01T00:00:05",
        ),
        (
            Timestamp(Millisecond, None),
            Timestamp(Millisecond, None),
            "1970-01-01T00:00:00.005",
        ),
        (
            Timestamp(Nanosecond, None),
            Timestamp(Nanosecond, None),
            "1970-01-01T00:00:00",
        ),
        (Duration(Millisecond), Duration(Millisecond), "PT0.005S"),
        (Time32(Second), Time64(Nanosecond), "00:00:05"),
    ];
    for (written, read, shown) in cases {
        let value = cast(five(), written);
        let folder = Folder::with_input(&row(
            1,
            &[("x", value.clone()), ("s", record(&[("l", list(value))]))],
        ));
        for value in ["x", "s.l[1]"] {
            assert_eq!(
                folder.values(&format!("arrow_typeof({value})"), ""),
                [read.to_string()]
            );
            assert_eq!(folder.values(value, ""), [shown]);
        }
    }
}
