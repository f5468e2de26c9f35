//! Delta Lake tables: versions, deletion vectors, mapped columns, partitions, and what is refused.

use crate::support::delta::*;
use crate::support::lake::{list, map, record, row};
use crate::support::s3_server::{Fault, S3Server};
use crate::support::*;

fn table_in(folder: &Folder) -> DeltaTable<'_> {
    DeltaTable { folder, root: "in" }
}

fn ids(ids: impl IntoIterator<Item = i64>) -> RecordBatch {
    batch(&[("id", integers(ids))])
}

/// Version 0 is a clique of three nodes, and version 1 replaces it by one of four.
fn write_two_versions(table: &DeltaTable) {
    let columns = [field("src", "long"), field("dst", "long")];
    let first = table.add("a 100%.parquet", &pairs(&clique(0..3)));
    table.commit(
        0,
        &[
            protocol(&[]),
            schema(&columns, &[], json!({})),
            first.clone(),
        ],
    );
    let second = table.add("b.parquet", &pairs(&clique(10..14)));
    table.commit(1, &[remove(&first), second]);
    table.add("uncommitted.parquet", &pairs(&clique(20..30)));
}

#[test]
fn the_latest_or_a_named_version_is_read_and_recorded() {
    let folder = Folder::new();
    let root = "my#table?[1]%20";
    write_two_versions(&DeltaTable {
        folder: &folder,
        root,
    });
    let run = |suffix: &str| {
        folder.run(&format!(
            "run --input {root}{suffix} --output out/nodes.parquet"
        ))
    };
    assert_eq!(run("/").ok()["input"]["versions"], json!({"edges": 1}));
    assert_eq!(folder.nodes(), ["10", "11", "12", "13"]);
    assert_eq!(
        run("@v0 --require-success").ok()["input"]["versions"],
        json!({"edges": 0})
    );
    assert_eq!(folder.nodes(), ["0", "1", "2"]);
    run("@latest").fails(2, &["names no version", "@v12"]);
    run("@v2").fails(2, &["no version 2", "latest is 1"]);

    folder.put(&format!("{root}@v0/a.parquet"), &pairs(&[(7, 8)]));
    assert!(run("@v0").ok()["input"]["versions"].is_null());
    assert_eq!(folder.nodes(), ["7", "8"]);

    folder.put("in/a.parquet", &pairs(&[(10, 11), (0, 1)]));
    let joined = folder.run_rules(
        "SELECT * FROM edges WHERE src IN (SELECT src FROM known)",
        &format!("--table known={root}"),
    );
    assert_eq!(joined.ok()["input"]["versions"], json!({"known": 1}));
    assert_eq!(folder.nodes(), ["10", "11"]);
    folder
        .run("run --input in@v1 --output out/nodes.parquet")
        .fails(4, &["is no Delta Lake table"]);
}

#[test]
fn a_commit_during_the_run_and_passing_faults_change_nothing() {
    let server = S3Server::start();
    let table = DeltaTable {
        folder: &server.disk,
        root: "lake/edges",
    };
    write_two_versions(&table);
    let commit = server
        .disk
        .path("lake/edges/_delta_log/00000000000000000002.json");
    let mut seen = std::collections::HashSet::new();
    server.inject(move |request| {
        if request.contains(".json") {
            let removal = json!({"remove": {"path": "b.parquet", "dataChange": true}});
            std::fs::write(&commit, format!("{removal}\n")).unwrap();
        }
        seen.insert(request.to_owned())
            .then(|| Fault::code(503, "SlowDown"))
    });
    let client = server.client_with_keys_and(&[("AWS_MAX_ATTEMPTS", "2")]);
    let job =
        "run --input s3://lake/edges --output out/nodes.parquet --output-rows out/rows.parquet";
    assert_eq!(client.run(job).ok()["input"]["versions"]["edges"], 1);
    assert_eq!(client.rows("out/rows.parquet", "src").len(), 6);

    // The next run sees it, and a table with no file still has its columns.
    server.inject(|_| None);
    assert_warns(&client.run(job).ok(), "no edges");

    // A role may be allowed to see only the table.
    server.inject(|request| {
        request
            .contains("v0")
            .then(|| Fault::code(403, "AccessDenied"))
    });
    let first = client.run(&job.replace("edges", "edges@v0")).ok();
    assert_eq!(first["input"]["rows"], 3);

    server.inject(|request| {
        request
            .contains("1.json")
            .then(|| Fault::code(503, "SlowDown"))
    });
    client.run(job).fails(1, &["1.json", "SlowDown"]);
}

#[test]
fn deleted_rows_are_gone_whichever_row_groups_are_skipped() {
    let folder = Folder::new();
    let table = table_in(&folder);
    let add = |name, rows: &[u16], first| {
        with_key(
            table.add(name, &ids(first..first + 8)),
            "deletionVector",
            vector(rows),
        )
    };
    let start = [
        protocol(&["deletionVectors"]),
        schema(&[field("id", "long")], &[], json!({})),
    ];
    let files = [
        add("a", &[0, 2, 3, 7], 10),
        add("b", &[0, 1, 2, 3, 4, 5, 6, 7], 20),
    ];
    table.commit(0, &[start, files].concat());
    assert_eq!(folder.values("id", ""), ["11", "14", "15", "16"]);
    assert_eq!(folder.values("id", "WHERE id >= 15"), ["15", "16"]);
    assert_eq!(
        folder.values("(SELECT count(*) FROM edges)", "WHERE id = 11"),
        ["4"]
    );
    let checked = folder.run("check --input in --rules rules.sql").ok();
    assert_eq!(
        (
            &checked["tables"][0]["rows"],
            &checked["tables"][0]["version"]
        ),
        (&json!(4), &json!(0))
    );

    table.commit(1, &[add("c", &[8], 30)]);
    folder
        .select("id", "")
        .fails(2, &["deletion vector", "in/c"]);
    let gone = json!({
        "storageType": "p",
        "pathOrInlineDv": format!("file://{}", folder.path("in/gone.bin").display()),
        "offset": 1,
        "sizeInBytes": 34,
        "cardinality": 1,
    });
    table.commit(
        1,
        &[with_key(
            table.add("c", &ids([30, 31])),
            "deletionVector",
            gone,
        )],
    );
    folder.select("id", "").fails(2, &["gone.bin", "VACUUM"]);
}

fn mapped(name: &str, data_type: impl Into<Value>, physical: &str, id: u32) -> Value {
    let mut field = field(name, data_type);
    field["metadata"] =
        json!({"delta.columnMapping.physicalName": physical, "delta.columnMapping.id": id});
    field
}

#[test]
fn renamed_and_dropped_columns_are_found_at_any_depth() {
    let folder = Folder::new();
    let table = table_in(&folder);
    let two = |first: i64| record(&[("a", integers([first])), ("b", integers([first + 1]))]);
    let stored = [
        ("x", integers([1])),
        ("y", integers([2])),
        ("old", integers([3])),
        ("items", list(two(10))),
        ("lookup", map(two(20))),
    ];
    // The fields have swapped their names, or one has been dropped and added again.
    let swapped = struct_of(&[mapped("a", "long", "b", 10), mapped("b", "long", "a", 11)]);
    let replaced = struct_of(&[
        mapped("a", "long", "col-20", 20),
        mapped("c", "long", "b", 21),
    ]);
    let columns = [
        mapped("id", "long", "id", 1),
        mapped("y", "long", "x", 2),
        mapped("x", "long", "y", 3),
        mapped("old", "string", "col-4", 4),
        mapped(
            "things",
            json!({"type": "array", "elementType": swapped, "containsNull": true}),
            "items",
            5,
        ),
        mapped(
            "lookup",
            json!({"type": "map", "keyType": "string", "valueType": replaced, "valueContainsNull": true}),
            "lookup",
            6,
        ),
        mapped("day", "date", "col-7", 7),
    ];
    let add = with_key(
        table.add("a", &row(1, &stored)),
        "partitionValues",
        json!({"col-7": "2026-03-05"}),
    );
    let settings =
        |mode| json!({"delta.columnMapping.mode": mode, "delta.columnMapping.maxColumnId": "21"});
    let commit = |mode| {
        table.commit(
            0,
            &[
                protocol(&["columnMapping"]),
                schema(&columns, &["day"], settings(mode)),
                add.clone(),
            ],
        )
    };
    commit("name");
    for (value, expected) in [
        ("x", "2"),
        ("y", "1"),
        ("old", "NULL"),
        ("things[1].a", "11"),
        ("lookup['k']", "{a: , c: 21}"),
        ("day + 1", "2026-03-06"),
    ] {
        assert_eq!(folder.values(value, "WHERE x = 2"), [expected], "{value}");
    }
    commit("id");
    folder.select("x", "").fails(2, &["in/a", "ids"]);
}

#[test]
fn the_log_gives_types_and_partitions_and_a_filter_skips_files() {
    let folder = Folder::new();
    let table = table_in(&folder);
    let columns = [
        field("id", "long"),
        field("paid_at", "timestamp"),
        field("due", "timestamp_ntz"),
        field("small", "byte"),
        field("later", "double"),
        field("zip", "string"),
        field("hour", "timestamp"),
        field("price", "decimal(5,2)"),
    ];
    let wall_clock = cast(
        texts(["2026-03-05T10:00:00"]),
        DataType::Timestamp(TimeUnit::Nanosecond, None),
    );
    let stored = [
        ("paid_at", wall_clock),
        ("due", cast(texts(["2026-03-05"]), DataType::Date32)),
        ("small", cast(integers([5]), DataType::Int32)),
    ];
    let add = |id, folder: &str, zip: Value| {
        let values = json!({"zip": zip, "hour": "2026-03-05 23:00:00", "price": "1.5"});
        with_key(
            table.add(&format!("{folder}/a"), &row(id, &stored)),
            "partitionValues",
            values,
        )
    };
    let start = [
        protocol(&["timestampNtz"]),
        schema(&columns, &["zip", "hour", "price"], json!({})),
    ];
    let files = [
        add(1, "zip=9", json!("07")),
        add(2, "id=5", json!("NULL")),
        add(3, "x", Value::Null),
        add(4, "y", json!("")),
    ];
    table.commit(0, &[&start[..], &files].concat());

    assert_eq!(
        folder.values("concat(id, '/', zip, '/', zip IS NULL)", ""),
        ["1/07/false", "2/NULL/false", "3//true", "4//true"]
    );
    let sql = "SELECT id AS src, 0 AS dst, date_part('hour', paid_at) AS paid, date_part('hour', hour) AS hour, due, small,
        later, price FROM edges WHERE zip = '07'";
    // A file that the filter excludes is not looked at.
    std::fs::remove_file(folder.path("in/y/a")).unwrap();
    let summary = folder
        .run_rules(sql, "--time-zone Asia/Tokyo --output-rows out/rows.parquet")
        .ok();
    assert_eq!(
        folder.rows("out/rows.parquet", "src paid hour due small later price"),
        ["1 19 8 2026-03-05T00:00:00 5 NULL 1.50"]
    );
    assert_eq!(summary["warnings"].as_array().unwrap().len(), 1);
    assert_warns(
        &summary,
        "partition hour of a Delta Lake table has values with no offset",
    );
    folder.select("id", "").fails(2, &["in/y/a", "VACUUM"]);
}

#[test]
fn what_cannot_be_read_is_named() {
    let folder = Folder::new();
    let table = table_in(&folder);
    write_two_versions(&table);
    let as_text = [field("src", "string"), field("dst", "string")];
    let elsewhere = with_key(
        table.add("c", &pairs(&[(1, 2)])),
        "path",
        json!("s3://other/c"),
    );
    let wrong_size = with_key(table.add("c", &pairs(&[(1, 2)])), "size", json!(100));
    let cases: [(Vec<Value>, &[&str]); _] = [
        (
            vec![protocol(&["futureFeature"])],
            &["futureFeature", "Export"],
        ),
        (
            vec![json!({"protocol": {"minReaderVersion": 4, "minWriterVersion": 2}})],
            &["version 4"],
        ),
        (
            vec![
                protocol(&["variantType"]),
                schema(
                    &[
                        field("src", "long"),
                        field("dst", "long"),
                        field("v", "variant"),
                    ],
                    &[],
                    json!({}),
                ),
            ],
            &["column v", "variant"],
        ),
        (
            vec![schema(&as_text, &[], json!({}))],
            &["is Int64 in", "b.parquet"],
        ),
        (vec![elsewhere], &["s3://other/c", "clone"]),
        (vec![wrong_size], &["in/c", "says 100"]),
        (vec![json!({"add": 1})], &["cannot be read", "@v"]),
    ];
    for (actions, words) in cases {
        table.commit(2, &actions);
        folder.run(&format!("{JOB} {OTHER_TABLES}")).fails(2, words);
    }
    table.commit(2, &[json!({"commitInfo": {}})]);
    std::fs::remove_file(folder.path("in/a 100%.parquet")).unwrap();
    folder.run(JOB).ok();
    folder
        .run("run --input in@v0 --output out/nodes.parquet")
        .fails(2, &["a 100%.parquet", "VACUUM"]);
}

#[test]
fn a_log_without_its_start_is_never_read_in_part() {
    let folder = Folder::new();
    let table = table_in(&folder);
    let first = table.add("day=1/a", &pairs(&[(1, 2)]));
    std::fs::create_dir(folder.path("in/_delta_log")).unwrap();
    folder.run(JOB).fails(4, &["no commit yet"]);
    folder
        .run("run --input in/day=1 --output out/nodes.parquet")
        .fails(2, &["Delta Lake"]);

    let columns = [field("src", "long"), field("dst", "long")];
    table.commit(5, &[protocol(&[]), schema(&columns, &[], json!({})), first]);
    folder.run(JOB).fails(2, &["lacks commit 0"]);
}

#[test]
fn only_the_root_by_itself_is_read_as_a_table() {
    let folder = Folder::new();
    let table = DeltaTable {
        folder: &folder,
        root: "in/table",
    };
    write_two_versions(&table);
    table.add("day=1/part-0.parquet", &pairs(&[(1, 2)]));
    folder.put("plain.parquet", &pairs(&[(1, 2)]));
    let run = |input: &str| folder.run(&format!("run --input {input} --output out/nodes.parquet"));
    for input in [
        "in",
        "in/table/day=1",
        "in/table/day=2",
        "in/table/*.parquet",
        "in/table --input plain.parquet",
        "in/table@v0 --input plain.parquet",
    ] {
        run(input).fails(2, &["in/table is a Delta Lake table", "Name that root"]);
    }
    assert_warns(&run("in/table/day=1/part-0.parquet").ok(), "Name that root");
    folder
        .run("run --input in/table --output in/table/nodes.parquet")
        .fails(2, &["outside the input"]);
}
