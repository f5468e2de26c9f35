//! Delta Lake logs as writers really leave them: long, misspelled, and with types that few readers know.

use std::collections::BTreeMap;

use crate::support::delta::*;
use crate::support::s3_server::S3Server;
use crate::support::*;

const IDS: &str = "SELECT id AS src, -1 AS dst FROM edges";

fn ids(ids: impl IntoIterator<Item = i64>) -> RecordBatch {
    batch(&[("id", integers(ids))])
}

fn start(further: &[Value], partitions: &[&str]) -> Vec<Value> {
    let columns = [&[field("id", "long")], further].concat();
    vec![
        protocol(&["deletionVectors", "v2Checkpoint", "geospatial"]),
        schema(&columns, partitions, json!({})),
    ]
}

/// The ids in the table, and the warnings.
fn read(folder: &Folder, rules: &str) -> (Vec<String>, String) {
    let summary = folder
        .run_rules(rules, "--output-rows out/rows.parquet")
        .ok();
    (
        folder.rows("out/rows.parquet", "src"),
        summary["warnings"].to_string(),
    )
}

fn remove_as(path: &str) -> Value {
    json!({"remove": {"path": path, "dataChange": true}})
}

#[test]
fn random_histories_give_the_rows_of_their_last_state() {
    for seed in 0..10 {
        let mut random = fastrand::Rng::with_seed(seed);
        let folder = Folder::new();
        let table = DeltaTable {
            folder: &folder,
            root: "in",
        };
        let names: Vec<String> = (0..6).map(|number| format!("a b%/{number}")).collect();
        let adds: Vec<Value> = (0..6)
            .map(|number| table.add(&names[number as usize], &ids(10 * number..10 * number + 4)))
            .collect();
        let with_deleted = |file: usize, rows: u16| match rows {
            0 => adds[file].clone(),
            _ => with_key(
                adds[file].clone(),
                "deletionVector",
                vector(&Vec::from_iter(0..rows)),
            ),
        };
        let anchor = table.add("anchor", &ids([99]));
        table.commit(0, &[start(&[], &[]), vec![anchor.clone()]].concat());
        // For each live file, how many of its first rows are deleted.
        let mut live: BTreeMap<usize, u16> = BTreeMap::new();
        for version in 1..12 {
            let mut actions = vec![json!({"commitInfo": {}})];
            for file in (0..6)
                .filter(|file| (version + file + seed) % 3 > 0)
                .map(|file| file as usize)
            {
                let before = live.remove(&file);
                if let Some(rows) = before {
                    let relative = adds[file]["add"]["path"].as_str().unwrap();
                    let absolute = folder.path("in").join(relative).display().to_string();
                    let spellings = [
                        relative.into(),
                        relative.replace("%20", " "),
                        format!("file:{absolute}"),
                        absolute,
                    ];
                    let mut action = remove_as(&spellings[random.usize(..4)]);
                    if rows > 0 && random.bool() {
                        action["remove"]["deletionVector"] = vector(&Vec::from_iter(0..rows));
                    }
                    actions.push(action);
                }
                let rows = before.map_or(0, |rows| rows + 1);
                if rows < 4 && random.bool() {
                    live.insert(file, rows);
                    actions.push(with_deleted(file, rows));
                }
            }
            random.shuffle(&mut actions);
            table.commit(version, &actions);
            if version == seed {
                let files = live.iter().map(|(&file, &rows)| with_deleted(file, rows));
                table.checkpoint(
                    version,
                    &[start(&[], &[]), files.chain([anchor.clone()]).collect()].concat(),
                );
            }
        }
        let rows = live
            .iter()
            .flat_map(|(&file, &rows)| 10 * file + usize::from(rows)..10 * file + 4);
        let wanted: Vec<String> = rows.chain([99]).map(|id| id.to_string()).collect();
        assert_eq!(read(&folder, IDS), (wanted, "[]".into()), "seed {seed}");
    }
}

#[test]
fn a_remove_that_names_no_file_takes_the_only_one_like_it_or_draws_a_warning() {
    let folder = Folder::new();
    let table = DeltaTable {
        folder: &folder,
        root: "in",
    };
    let files = [("p=a%20b/x", 1), ("p=1/y", 2), ("p=2/y", 3), ("z", 4)]
        .map(|(name, id)| table.add(name, &ids([id])));
    table.commit(0, &[start(&[], &[]), files.to_vec()].concat());
    for (actions, wanted, warning) in [
        (
            vec![remove_as("p=a%20b/x")],
            "2 3 4",
            "only like theirs, such as p=a%2520b/x",
        ),
        (
            vec![remove_as("s3://old/table/p=1/y")],
            "1 3 4",
            "only like theirs, such as p=1/y",
        ),
        (
            vec![json!({"remove": {"path": "z", "deletionVector": vector(&[0])}})],
            "1 2 3 4",
            "both adds and removes z",
        ),
        (
            vec![json!({"remove": {"path": "z", "deletionVector": {}}})],
            "1 2 3",
            "[]",
        ),
        (
            vec![remove_as("y")],
            "1 2 3 4",
            "removes 1 files that it does not hold, such as y",
        ),
        (
            vec![remove_as("p=3/y"), remove_as("other")],
            "1 2 3 4",
            "removes 2 files",
        ),
        (
            vec![remove_as("z"), files[3].clone()],
            "1 2 3 4",
            "both adds and removes z",
        ),
        (
            vec![with_key(
                files[3].clone(),
                "path",
                json!(folder.path("in/z")),
            )],
            "1 2 3 4",
            "[]",
        ),
        (
            vec![with_key(files[3].clone(), "deletionVector", vector(&[0]))],
            "1 2 3",
            "[]",
        ),
    ] {
        table.commit(1, &actions);
        let (rows, warnings) = read(&folder, IDS);
        assert!(
            rows.join(" ") == wanted && warnings.contains(warning),
            "{actions:?}: {rows:?} {warnings}"
        );
    }

    // A checkpoint that kept both a file and its misspelled remove no longer says which came first.
    let tombstone = remove_as(folder.path("in/z").to_str().unwrap());
    table.checkpoint(
        1,
        &[start(&[], &[]), vec![files[3].clone(), tombstone]].concat(),
    );
    assert!(read(&folder, IDS).1.contains("both adds and removes"));
    let twice = with_key(files[3].clone(), "deletionVector", vector(&[0]));
    table.checkpoint(
        1,
        &[start(&[], &[]), vec![files[3].clone(), twice]].concat(),
    );
    folder.run_rules(IDS, "").fails(2, &["holds z twice"]);
}

#[test]
fn the_log_is_listed_from_its_last_checkpoint_unless_that_hint_is_wrong() {
    let server = S3Server::start();
    let table = DeltaTable {
        folder: &server.disk,
        root: "lake/table",
    };
    let files = [0, 1, 2].map(|id| table.add(&format!("{id}"), &ids([id])));
    table.commit(0, &[start(&[], &[]), files[..1].to_vec()].concat());
    table.commit(1, &files[1..2]);
    table.commit(2, &files[2..]);
    table.checkpoint(1, &[start(&[], &[]), files[..2].to_vec()].concat());
    let client = server.client();
    client.write("rules.sql", IDS);
    let rows = |version: &str| {
        let job = format!(
            "run --input s3://lake/table{version} --rules rules.sql --output nodes.parquet"
        );
        client.run(&job).ok()["input"]["rows"].as_u64().unwrap()
    };
    assert_eq!(
        (rows(""), rows("@v1"), server.count("GET", "start-after")),
        (3, 2, 2)
    );
    assert_eq!((rows("@v0"), server.count("GET", "start-after")), (1, 2));
    for hint in [
        "{\"version\": 0}",
        "{\"version\": 2}",
        "{\"version\": 70}",
        "{\"vers",
        "",
    ] {
        server
            .disk
            .write("lake/table/_delta_log/_last_checkpoint", hint);
        assert_eq!(rows(""), 3, "{hint}");
    }
}

#[test]
fn a_long_commit_is_read_whole_and_each_file_of_vectors_in_one_request() {
    let server = S3Server::start();
    let table = DeltaTable {
        folder: &server.disk,
        root: "lake/table",
    };
    let mut actions = start(&[], &[]);
    for number in 0..20 {
        // Two files share each vector, and every other vector's path has no scheme.
        let name = format!("vector-{}.bin", number / 2);
        let (content, entry) = vector_file(
            &[1],
            &format!(
                "{}/table/{name}",
                if number % 4 < 2 { "s3://lake" } else { "" }
            ),
        );
        server.disk.write(&format!("lake/table/{name}"), content);
        actions.push(with_key(
            table.add(&format!("{number}"), &ids([1, 2, 3])),
            "deletionVector",
            entry,
        ));
        actions.push(json!({"commitInfo": {"note": "x".repeat(250_000)}}));
    }
    table.commit(0, &actions);
    let client = server.client();
    client.write("rules.sql", IDS);
    let summary = client
        .run("run --input s3://lake/table --rules rules.sql --output nodes.parquet")
        .ok();
    assert_eq!(
        (&summary["input"]["rows"], server.count("", "vector-")),
        (&json!(40), 10)
    );
}

#[test]
fn columns_of_rare_types_matter_only_if_they_are_used() {
    let folder = Folder::new();
    let table = DeltaTable {
        folder: &folder,
        root: "in",
    };
    let vector = json!({"type": "udt", "class": "org.apache.spark.ml.linalg.VectorUDT", "sqlType": struct_of(&[field("size", "integer")])});
    let places = json!({"type": "array", "elementType": "geography(OGC:CRS84, spherical)", "containsNull": true});
    let columns = [
        field("features", vector),
        field("shape", "geometry(OGC:CRS84)"),
        field("places", places),
    ];
    table.commit(
        0,
        &[start(&columns, &[]), vec![table.add("a", &ids([7]))]].concat(),
    );
    assert_eq!(read(&folder, IDS), (vec!["7".into()], "[]".into()));
    folder
        .run_rules(&format!("{IDS} WHERE shape IS NULL"), "")
        .fails(2, &["column shape", "geometry"]);
    folder
        .run_rules(&format!("{IDS} WHERE places IS NULL"), "")
        .fails(2, &["column places", "geography"]);
}

#[test]
fn partition_values_may_have_an_exponent_or_an_offset() {
    let folder = Folder::new();
    let table = DeltaTable {
        folder: &folder,
        root: "in",
    };
    let columns = [
        field("price", "decimal(12,4)"),
        field("moment", "timestamp"),
    ];
    let mut actions = start(&columns, &["price", "moment"]);
    for (id, price) in (0..).zip(["1E+2", "100", "-1.25E1", "15E-4", "0E-18"]) {
        let values = json!({"price": price, "moment": "2026-03-05T09:00:00.000000Z"});
        actions.push(with_key(
            table.add(&format!("{id}"), &ids([id])),
            "partitionValues",
            values,
        ));
    }
    table.commit(0, &actions);
    assert_eq!(
        folder.values("concat(id, '=', price)", ""),
        [
            "0=100.0000",
            "1=100.0000",
            "2=-12.5000",
            "3=0.0015",
            "4=0.0000"
        ]
    );
    assert_eq!(
        read(
            &folder,
            &format!("{IDS} WHERE price = 100 AND moment IS NOT NULL")
        ),
        (vec!["0".into(), "1".into()], "[]".into())
    );
}
