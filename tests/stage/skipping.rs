//! Skipping row groups by their statistics saves reading, and never changes a result.

use arrow::compute::{sort_to_indices, take_record_batch};
use parquet::file::statistics::Statistics;

use crate::support::lake::*;
use crate::support::*;

const ROWS: usize = 60;
const FILTERS_IN_A_RUN: usize = 12;

/// A column, the values that it holds, and the SQL literals to compare it with.
struct Sample {
    name: &'static str,
    /// In the first half of the files, and in the second.
    types: [DataType; 2],
    values: &'static [&'static str],
    literals: &'static [&'static str],
}

fn samples() -> Vec<Sample> {
    use DataType::*;
    let instant = |unit| Timestamp(unit, Some("UTC".into()));
    vec![
        Sample {
            name: "i",
            types: [Int8, Int64],
            values: &["-9", "0", "2", "10"],
            literals: &["-9", "2", "10", "2.5", "300"],
        },
        Sample {
            name: "u",
            types: [UInt32, Int32],
            values: &["0", "7", "2147483647"],
            literals: &["-1", "7", "2147483647"],
        },
        Sample {
            name: "big",
            types: [UInt64, UInt64],
            values: &["1", "18446744073709551615"],
            literals: &["1", "5"],
        },
        Sample {
            name: "d",
            types: [Decimal128(5, 1), Decimal128(12, 3)],
            values: &["-1.5", "0", "9.9"],
            literals: &["0", "CAST(9.9 AS DECIMAL(12, 3))", "-2"],
        },
        Sample {
            name: "f",
            types: [Float32, Float64],
            values: &["-0.0", "0", "1.5", "NaN"],
            literals: &["0", "1.5", "9"],
        },
        Sample {
            name: "s",
            types: [Utf8, LargeUtf8],
            values: &["", "10", "9", "Z", "å"],
            literals: &["''", "'9'", "'a'", "'å'"],
        },
        Sample {
            name: "b",
            types: [Boolean, Boolean],
            values: &["true", "false"],
            literals: &["true", "false"],
        },
        Sample {
            name: "t",
            types: [
                instant(TimeUnit::Millisecond),
                instant(TimeUnit::Microsecond),
            ],
            // The clocks of Stockholm go back between the second and the third.
            values: &[
                "2026-10-24T10:00:00Z",
                "2026-10-25T00:45:00Z",
                "2026-10-25T01:15:00Z",
                "2026-10-26T12:00:00Z",
            ],
            literals: &[
                "'2026-10-25T00:45:00Z'",
                "DATE '2026-10-25'",
                "'2026-10-26T12:00:00Z'",
            ],
        },
    ]
}

/// Forms whose order is not that of their column.
const UNSAFE_FILTERS: [&str; 7] = [
    "CAST(t AS TIME) < TIME '06:00:00'",
    "CAST(t AS TIMESTAMP) > TIMESTAMP '2026-10-25 02:30:00'",
    "CAST(i AS VARCHAR) >= '2'",
    "TRY_CAST(s AS INT) > 9",
    "CAST(i AS BOOLEAN) = false",
    "-i > 1",
    "s NOT LIKE '1%'",
];

fn random_filter(random: &mut fastrand::Rng, samples: &[Sample], depth: usize) -> String {
    let sample = random.choice(samples).unwrap();
    let name = sample.name;
    let [a, b, c, d] = [(); 4].map(|()| random.choice(sample.literals).unwrap());
    let operator = random.choice(["=", "<>", "<", "<=", ">", ">="]).unwrap();
    let not = random.choice(["", "NOT"]).unwrap();
    match random.usize(..if depth == 0 { 7 } else { 11 }) {
        0 | 1 => format!("{name} {operator} {a}"),
        2 => format!("{a} {operator} {name}"),
        3 => format!("{name} {not} IN ({a}, {b}, {c}, {d})"),
        4 => format!("{name} IS {not} NULL"),
        5 => format!("{name} {not} BETWEEN {a} AND {b}"),
        6 => random.choice(UNSAFE_FILTERS).unwrap().to_owned(),
        _ => {
            let [left, right] = [(); 2].map(|()| random_filter(random, samples, depth - 1));
            format!(
                "{not} (({left}) {} ({right}))",
                random.choice(["AND", "OR"]).unwrap()
            )
        }
    }
}

/// Two tables of random rows, whose columns differ in type.
fn random_tables(random: &mut fastrand::Rng, samples: &[Sample]) -> [RecordBatch; 2] {
    [0, 1].map(|half| {
        let first_id = (half * ROWS) as i64;
        let mut columns = vec![("id", integers(first_id..first_id + ROWS as i64))];
        for sample in samples {
            let values = [sample.values, &["NULL"]].concat();
            let values = texts((0..ROWS).map(|_| *random.choice(&values).unwrap()));
            columns.push((sample.name, cast(values, sample.types[half].clone())));
        }
        batch(&columns)
    })
}

/// For each of the `filters`, its number and the id of each row that it keeps.
fn run_filters(folder: &Folder, filters: &[String]) -> Vec<String> {
    let select = |(number, filter)| {
        format!("SELECT id AS src, 0 AS dst, {number} AS n FROM edges WHERE {filter}")
    };
    let sql: Vec<String> = filters.iter().enumerate().map(select).collect();
    run_star(folder, &sql.join(" UNION ALL "));
    let mut rows = folder.rows("out/rows.parquet", "n src");
    rows.sort();
    rows
}

/// The same, from colors, for which nothing is skipped.
fn run_colors(folder: &Folder, filters: &[String]) -> Vec<String> {
    let colors: Vec<String> = filters
        .iter()
        .enumerate()
        .map(|(number, filter)| format!("({filter}) AS c{number}"))
        .collect();
    run_star(
        folder,
        &format!(
            "SELECT id AS src, 0 AS dst, {} FROM edges",
            colors.join(", ")
        ),
    );
    let mut rows = Vec::new();
    for number in 0..filters.len() {
        for row in folder.rows("out/rows.parquet", &format!("c{number} src")) {
            rows.extend(row.strip_prefix("true ").map(|id| format!("{number} {id}")));
        }
    }
    rows.sort();
    rows
}

fn run_star(folder: &Folder, sql: &str) {
    // Counting pairs keeps every leaf in the densest group, whatever its colors.
    let flags =
        "--bipartite --count pairs --time-zone Europe/Stockholm --output-rows out/rows.parquet";
    folder.run_rules(sql, flags).ok();
}

#[test]
fn a_filter_keeps_the_rows_that_it_colors_in_any_layout() {
    let samples = samples();
    for seed in 0..8 {
        let mut random = fastrand::Rng::with_seed(seed);
        let tables = random_tables(&mut random, &samples);
        let filters: Vec<String> = (0..FILTERS_IN_A_RUN)
            .map(|_| random_filter(&mut random, &samples, 2))
            .collect();
        let sorted_by = samples[seed as usize % samples.len()].name;
        let mut colored = None;
        for group_rows in [ROWS, 1, 2, 7] {
            let folder = Folder::new();
            for (half, table) in tables.iter().enumerate() {
                let order = sort_to_indices(&table[sorted_by], None, None).unwrap();
                folder.put_in_groups(
                    &format!("in/{half}"),
                    &take_record_batch(table, &order).unwrap(),
                    group_rows,
                );
            }
            let colored = colored.get_or_insert_with(|| run_colors(&folder, &filters));
            assert!(!colored.is_empty());
            assert_eq!(
                run_filters(&folder, &filters),
                *colored,
                "seed {seed}, groups of {group_rows}: {filters:#?}"
            );
        }
    }
}

#[test]
fn a_filter_on_the_time_of_day_skips_nothing() {
    let times = instants(&[
        "2026-03-05T10:00:00Z",
        "2026-03-06T02:00:00Z",
        "2026-03-06T12:00:00Z",
    ]);
    let folder = Folder::with_input(&batch(&[("id", integers([1, 2, 3])), ("t", times)]));
    assert_eq!(
        folder.values("id", "WHERE CAST(t AS TIME) < TIME '06:00:00'"),
        ["2"]
    );
}

#[test]
fn safe_forms_leave_row_groups_unread() {
    let table = batch(&[
        ("id", integers([1, 2, 3])),
        ("small", cast(texts(["1", "NULL", "3"]), DataType::Int32)),
        ("name", texts(["a", "b", "c"])),
        ("ok", flags([true, false, true])),
        (
            "t",
            cast(
                texts(["2026-03-01", "2026-03-02", "2026-03-03"]),
                DataType::Timestamp(TimeUnit::Millisecond, None),
            ),
        ),
    ]);
    let folder = Folder::new();
    folder.put_in_groups("in/a.parquet", &table, 1);
    // The second row group cannot be read without an error.
    let mut file = folder.bytes("in/a.parquet");
    let (start, length) = metadata(&file).row_group(1).column(0).byte_range();
    file[start as usize..][..length as usize].fill(0xff);
    folder.write("in/a.parquet", file);

    let filters = [
        "id <> 2",
        "id < 2 OR 3 <= id",
        "id IN (1, 3, 5, 7, 9)",
        "id NOT IN (2, 4, 6, 8, 10)",
        "small IS NOT NULL",
        "small > 0 AND abs(id) > 0",
        "name = 'a' OR name > 'b'",
        "ok",
        "t < '2026-03-02' OR t >= '2026-03-03'",
    ];
    for filter in filters {
        assert_eq!(
            folder.values("id", &format!("WHERE {filter}")),
            ["1", "3"],
            "{filter}"
        );
    }
    assert!(folder.values("id", "WHERE name IS NULL").is_empty());
    folder
        .select("id", "WHERE id % 2 = 1")
        .fails(2, &["a.parquet"]);
}

#[test]
fn each_row_group_is_read_once_in_a_file_of_any_size() {
    // A row takes 10 kB, and a file is cut into ranges of 16 MiB.
    for rows in [1500, 1800, 5000] {
        let padding = "x".repeat(10_000);
        let table = batch(&[
            ("id", integers(0..rows)),
            (
                "padding",
                texts((0..rows).map(|id| format!("{id}{padding}"))),
            ),
        ]);
        let folder = Folder::new();
        folder.put_in_groups("in/a.parquet", &table, 100);
        assert!(folder.bytes("in/a.parquet").len() > rows as usize * padding.len());
        for skipped in [0..0, 0..250, 700..1400] {
            let filter = format!("WHERE id < {} OR id >= {}", skipped.start, skipped.end);
            let kept = (0..rows).filter(|id| !skipped.contains(id));
            let kept: Vec<String> = kept.map(|id| id.to_string()).collect();
            assert!(folder.values("id", &filter) == kept, "{rows} rows {filter}");
        }
    }
}

#[test]
fn unsound_statistics_skip_nothing() {
    let unsigned = cast(integers([1, 4_000_000_000]), DataType::UInt32);
    let cases = [
        // The deprecated bounds compare bytes and unsigned numbers as signed.
        (
            texts(["b", "å"]),
            Statistics::byte_array(Some("b".into()), Some("b".into()), None, Some(0), true),
            "x > 'c'",
        ),
        (
            unsigned,
            Statistics::int32(Some(1), Some(1), None, Some(0), true),
            "x > 5",
        ),
        (
            floats([1.0, f64::NAN]),
            Statistics::double(Some(1.0), Some(1.0), None, Some(0), false),
            "x <> 1",
        ),
        (
            texts(["b", "NULL"]),
            Statistics::byte_array(Some("b".into()), Some("b".into()), None, None, false),
            "x IS NULL",
        ),
        (
            integers([1, 9]),
            Statistics::int64(Some(9), Some(1), None, Some(0), false),
            "x > 5",
        ),
    ];
    for (values, statistics, filter) in cases {
        let table = batch(&[("id", integers([1, 2])), ("x", values)]);
        let file = encode(&table, parquet::file::properties::EnabledStatistics::Chunk);
        let folder = Folder::new();
        let edited = with_last_chunks(&file, |chunk| {
            chunk
                .clone()
                .into_builder()
                .set_statistics(statistics.clone())
                .build()
                .unwrap()
        });
        folder.write("in/a.parquet", edited);
        assert_eq!(
            folder.values("id", &format!("WHERE {filter}")),
            ["2"],
            "{filter}"
        );
    }
}
