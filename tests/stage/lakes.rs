//! Folders and files as real writers leave them.

use std::sync::Arc;

use parquet::data_type::{ByteArrayType, Int64Type, Int96, Int96Type};
use parquet::file::writer::SerializedFileWriter;

use crate::support::*;

fn one_pair(leaf: i64) -> RecordBatch {
    pairs(&[(0, leaf)])
}

/// Each file holds one pair, whose `x` is the given value.
fn files_with(values: &[ArrayRef]) -> Folder {
    let folder = Folder::new();
    (1..).zip(values).for_each(|(leaf, value)| {
        folder.put(
            &format!("in/{leaf}.parquet"),
            &with(one_pair(leaf), "x", value.clone()),
        )
    });
    folder
}

#[test]
fn a_folder_is_read_recursively_without_its_leftovers() {
    let folder = Folder::new();
    let data = [
        "a.parquet",
        "20260305_00001_abcde",
        "2026/03/05 å/b%20#1.parquet",
        "_day=1/c.parquet",
    ];
    let leftovers = [
        ".a.parquet",
        "_tmp.parquet",
        "_temporary/0/d.parquet",
        ".hive-staging/day=1/e.parquet",
        "_x=1.parquet",
    ];
    (1..)
        .zip(data.iter().chain(&leftovers))
        .for_each(|(leaf, name)| folder.put(&format!("in/{name}"), &one_pair(leaf)));
    folder.write("in/_SUCCESS", "");
    folder.write("in/empty.parquet", "");
    folder.put("in/no_rows.parquet", &batch(&[("src", texts([""; 0]))]));
    std::os::unix::fs::symlink(folder.path("in"), folder.path("in/loop")).unwrap();
    let summary = folder
        .run(&format!(
            "{JOB} --input in/a.parquet --input ./in/../in/*.parquet"
        ))
        .ok();
    assert_eq!(
        (&summary["input"]["files"], &summary["input"]["rows"]),
        (&json!(5), &json!(4))
    );
    assert_eq!(folder.nodes(), ["0", "1", "2", "3", "4"]);

    let rows = |glob: &str| {
        folder
            .run(&format!("run --input {glob} --output out/nodes.parquet"))
            .ok()["input"]["rows"]
            .clone()
    };
    assert_eq!(
        [
            "in/*.parquet",
            "in/**/*.parquet",
            "in/202?",
            "in/{a,z}.parquet"
        ]
        .map(rows),
        [1, 3, 1, 1]
    );
    folder.write("late/_SUCCESS", "");
    folder
        .run(&format!("{JOB} --input late"))
        .fails(4, &["late"]);
    folder.write("in/notes.csv", "src,dst\n1,2\n");
    folder.run(JOB).fails(2, &["notes.csv"]);
}

#[test]
fn hudi_and_iceberg_tables_are_refused_from_above_and_from_within() {
    for (log, format) in [
        (".hoodie/hoodie.properties", "Hudi"),
        ("metadata/v1.metadata.json", "Iceberg"),
    ] {
        let folder = Folder::new();
        folder.put("in/table/data/day=1/a.parquet", &one_pair(1));
        folder.write(&format!("in/table/{log}"), "{}");
        for input in [
            "in",
            "in/table",
            "in/table/data/day=1",
            "in/table/**/*.parquet",
            "in/table/d*/*/*.parquet",
        ] {
            folder
                .run(&format!("run --input {input} --output out/nodes.parquet"))
                .fails(2, &[format, "snapshot"]);
        }
    }
}

#[test]
fn partitions_are_typed_decoded_and_kept_once() {
    let folder = Folder::new();
    folder.put(
        "in/day=2026-03-05/hour=09/zip=01234/city=S%C3%A3o%2FPaulo/a",
        &with(one_pair(1), "day", texts(["2026-03-05"])),
    );
    folder.put(
        "in/day=2026-03-06/hour=10/zip=7/city=__HIVE_DEFAULT_PARTITION__/a",
        &one_pair(2),
    );
    folder
        .run_rules(
            "SELECT src, dst, day, hour + 1 AS next, zip, city FROM edges",
            OTHER_TABLES,
        )
        .ok();
    assert_eq!(
        folder.rows("out/rows.parquet", "day next zip city"),
        ["2026-03-05 10 01234 São/Paulo", "2026-03-06 11 7 NULL"]
    );
}

#[test]
fn a_partition_filter_skips_files_unopened() {
    let folder = Folder::new();
    (2..5).for_each(|day| folder.put(&format!("in/day=2026-03-0{day}/a.parquet"), &one_pair(day)));
    ["01", "09"]
        .iter()
        .for_each(|day| folder.write(&format!("in/day=2026-03-{day}/a.parquet"), "damaged"));
    let sql = "SELECT src, dst FROM edges WHERE day BETWEEN CAST($day AS DATE) - INTERVAL '1 day' AND $day AND dst > 0";
    assert_eq!(
        folder.run_rules(sql, "--set day=2026-03-04").ok()["input"]["files"],
        2
    );
    assert_eq!(folder.nodes(), ["0", "3", "4"]);
    assert_warns(
        &folder.run_rules(sql, "--set day=2026-03-07").ok(),
        "exclude every file",
    );
    folder
        .run_rules(sql, "--set day=2026-03-02")
        .fails(2, &["day=2026-03-01"]);
    let both = "SELECT src, dst FROM edges WHERE day = '2026-03-02' UNION ALL SELECT src, dst FROM edges WHERE day = '2026-03-04'";
    folder.run_rules(both, "").ok();
    assert_eq!(folder.nodes(), ["0", "2", "4"]);
}

#[test]
fn a_file_whose_column_is_all_null_does_not_decide_for_the_others() {
    let folder = Folder::new();
    folder.put(
        "in/day=1/a.parquet",
        &with(one_pair(1), "status", texts(["settled"])),
    );
    folder.put(
        "in/day=2/a.parquet",
        &with(one_pair(2), "status", Arc::new(NullArray::new(1))),
    );
    folder
        .run_rules("SELECT src, dst FROM edges WHERE status = 'settled'", "")
        .ok();
    assert_eq!(folder.nodes(), ["0", "1"]);
}

#[test]
fn a_partition_filter_changes_no_type_and_hides_no_column() {
    let folder = Folder::new();
    folder.put("in/h=09/a.parquet", &with(one_pair(1), "h", texts(["09"])));
    folder.put("in/h=10/a.parquet", &with(one_pair(2), "x", integers([5])));
    for condition in ["h || '' = '09'", "h || '' = '09' OR src < 0"] {
        let summary = folder
            .run_rules(
                &format!("SELECT src, dst, x > 0 AS c FROM edges WHERE {condition}"),
                "",
            )
            .ok();
        assert_eq!(
            (graph_colors(&summary), folder.nodes().concat()),
            ("c=0".into(), "01".into())
        );
        assert_warns(&summary, "column x is missing");
    }
    folder.put("weight=7/a.parquet", &one_pair(1));
    assert_eq!(
        folder
            .run("run --input weight=7/../in/h=09 --output nodes.parquet")
            .ok()["groups"][0]["density"],
        0.5
    );
}

#[test]
fn the_names_of_files_do_not_decide_the_order_or_spelling_of_columns() {
    let tables = [
        with(with(one_pair(1), "p", flags([true])), "Q", flags([true])),
        with(with(one_pair(2), "q", flags([true])), "p", flags([false])),
    ];
    let outputs = [["a", "b"], ["b", "a"]].map(|names| {
        let folder = Folder::new();
        names
            .iter()
            .zip(&tables)
            .for_each(|(name, table)| folder.put(&format!("in/{name}"), table));
        folder.run(&format!("{JOB} {OTHER_TABLES}")).ok();
        folder.bytes("out/rows.parquet")
    });
    assert!(outputs[0] == outputs[1]);
}

#[test]
fn types_widen_without_loss() {
    use DataType::*;
    let time = |unit, zone: &str| Timestamp(unit, Some(zone.into()));
    let cases = [
        [(Int8, "-7"), (UInt32, "4000000000")],
        [(Int64, "-7"), (UInt64, "18446744073709551615")],
        [
            (Decimal128(5, 3), "1.125"),
            (Decimal128(12, 1), "10000000000.500"),
        ],
        [(Int64, "7"), (Float64, "0.5")],
        [
            (LargeUtf8, "a"),
            (Dictionary(Int8.into(), Utf8.into()), "b"),
        ],
        [
            (
                time(TimeUnit::Millisecond, "Asia/Tokyo"),
                "2026-03-05T00:00:00Z",
            ),
            (
                time(TimeUnit::Nanosecond, "UTC"),
                "2026-03-05T00:00:00.000001Z",
            ),
        ],
    ];
    for case in cases {
        let folder = files_with(
            &case
                .clone()
                .map(|(data_type, value)| cast(texts([value]), data_type)),
        );
        folder.put(
            "in/nulls.parquet",
            &with(one_pair(3), "x", Arc::new(NullArray::new(1))),
        );
        folder.run(&format!("{JOB} {OTHER_TABLES}")).ok();
        let values = folder.rows("out/rows.parquet", "x");
        assert_eq!(
            values
                .iter()
                .map(|value| value.trim_end_matches(".0"))
                .collect::<Vec<_>>(),
            [case[0].1, case[1].1, "NULL"]
        );
    }
}

#[test]
fn types_that_cannot_agree_name_both_files_but_only_if_used() {
    let naive = cast(
        texts(["2026-03-05"]),
        DataType::Timestamp(TimeUnit::Microsecond, None),
    );
    let nanoseconds = cast(
        texts(["2026-03-05"]),
        DataType::Timestamp(TimeUnit::Nanosecond, Some("UTC".into())),
    );
    let record = |values: ArrayRef| {
        Arc::new(StructArray::try_from(vec![("a", values)]).unwrap()) as ArrayRef
    };
    let cases = [
        [integers([(1 << 53) + 1]), floats([1.0])],
        [integers([1]), texts(["1"])],
        [naive, instants(&["2026-03-05"])],
        [nanoseconds, instants(&["9999-12-31"])],
        [record(integers([1])), record(texts(["1"]))],
    ];
    for values in cases {
        let folder = files_with(&values);
        assert_eq!(folder.run(JOB).ok()["graph"]["pairs"], 2);
        folder
            .run_rules("SELECT src, dst FROM edges WHERE x IS NOT NULL", "")
            .fails(2, &["column x", "1.parquet", "2.parquet"]);
    }
}

#[test]
fn columns_may_differ_in_case_order_and_presence() {
    let folder = Folder::with_input(&one_pair(1));
    folder.put(
        "in/new.parquet",
        &batch(&[
            ("Risky", flags([true])),
            ("DST", integers([2])),
            ("SRC", integers([0])),
        ]),
    );
    let summary = folder
        .run_rules("SELECT src, dst, risky FROM edges", "")
        .ok();
    assert_eq!(
        (graph_colors(&summary), folder.nodes().len()),
        ("risky=1".into(), 3)
    );
    assert_warns(&summary, "column Risky is missing from 1 of the files");
}

#[test]
fn narrow_dictionary_keys_do_not_overflow_in_a_group_by() {
    let folder = Folder::new();
    for file in 0..4 {
        let names = cast(
            texts((0..100).map(|name| format!("n{file}-{name}"))),
            DataType::Dictionary(DataType::Int8.into(), DataType::Utf8.into()),
        );
        folder.put(&format!("in/{file}.parquet"), &batch(&[("name", names)]));
    }
    assert_eq!(
        folder
            .run_rules(
                "SELECT name AS src, 'hub' AS dst FROM edges GROUP BY name",
                ""
            )
            .ok()["graph"]["nodes"],
        401
    );
}

/// One pair, with a third column of a type that Arrow's writer does not make.
fn pair_with_stored<Stored: parquet::data_type::DataType>(
    column: &str,
    value: Stored::T,
) -> Folder {
    let schema =
        format!("message m {{ required int64 src; required int64 dst; required {column}; }}");
    let schema = parquet::schema::parser::parse_message_type(&schema).unwrap();
    let mut writer =
        SerializedFileWriter::new(Vec::new(), schema.into(), Default::default()).unwrap();
    let mut group = writer.next_row_group().unwrap();
    for id in [1, 2] {
        let mut column = group.next_column().unwrap().unwrap();
        column
            .typed::<Int64Type>()
            .write_batch(&[id], None, None)
            .unwrap();
        column.close().unwrap();
    }
    let mut column = group.next_column().unwrap().unwrap();
    column
        .typed::<Stored>()
        .write_batch(&[value], None, None)
        .unwrap();
    column.close().unwrap();
    group.close().unwrap();
    let folder = Folder::new();
    folder.write("in/part.parquet", writer.into_inner().unwrap());
    folder
}

#[test]
fn sparks_int96_timestamps_are_instants_that_reach_year_9999() {
    let julian_day_of_9999_12_31 = 5_373_484;
    let midnight = Int96::from(vec![0, 0, julian_day_of_9999_12_31]);
    let folder = pair_with_stored::<Int96Type>("int96 t", midnight);
    let sql = "SELECT src, dst, concat(date_part('year', t), ' ', date_part('hour', t)) AS color FROM edges WHERE t > '2026-01-01'";
    assert_eq!(
        graph_colors(&folder.run_rules(sql, "--time-zone Asia/Tokyo").ok()),
        "9999 9=1"
    );
}

#[test]
fn an_enum_is_text() {
    let folder = pair_with_stored::<ByteArrayType>("binary rail (ENUM)", "WIRE".into());
    let sql = "SELECT src, dst, lower(rail) AS color FROM edges";
    assert_eq!(graph_colors(&folder.run_rules(sql, "").ok()), "wire=1");
}

#[test]
fn uuids_stay_uuids() {
    use parquet::data_type::FixedLenByteArrayType;
    let schema = "message m { required fixed_len_byte_array(16) src (UUID); required fixed_len_byte_array(16) dst (UUID); }";
    let mut writer = SerializedFileWriter::new(
        Vec::new(),
        parquet::schema::parser::parse_message_type(schema)
            .unwrap()
            .into(),
        Default::default(),
    )
    .unwrap();
    let mut group = writer.next_row_group().unwrap();
    for byte in [0xee, 0x11] {
        let mut column = group.next_column().unwrap().unwrap();
        column
            .typed::<FixedLenByteArrayType>()
            .write_batch(&[vec![byte; 16].into()], None, None)
            .unwrap();
        column.close().unwrap();
    }
    group.close().unwrap();
    let folder = Folder::new();
    folder.write("in/part.parquet", writer.into_inner().unwrap());
    folder.run(JOB).ok();
    assert_eq!(folder.nodes(), ["11".repeat(16), "ee".repeat(16)]);
    assert_eq!(
        folder
            .reader("out/nodes.parquet")
            .parquet_schema()
            .column(3)
            .logical_type_ref(),
        Some(&parquet::basic::LogicalType::Uuid)
    );
}
