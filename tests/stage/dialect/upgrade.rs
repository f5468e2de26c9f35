//! What an upgrade of DataFusion must not change, and which corrections it has made needless.

use std::collections::BTreeSet;
use std::path::Path;
use std::sync::Arc;

use arrow::array::{Array, StructArray};
use arrow::datatypes::{DataType, Field};
use arrow::util::display::array_value_to_string;
use datafusion::prelude::{ParquetReadOptions, SessionConfig, SessionContext};

use super::*;

const ZONE: &str = "America/New_York";
/// The files that hold no correction of their own, or one that is not DataFusion's to make.
const MACHINERY: &str =
    "mod steps template kernel scope walk deferred hour names needed windows released_types";

fn table() -> Folder {
    let accounts = Field::new("account", DataType::Int64, false);
    let is_present = vec![true, false, true];
    let party = StructArray::new(
        vec![accounts].into(),
        vec![integers([7, 9, 5])],
        Some(is_present.into()),
    );
    input(&[
        ("k", integers([1, 1, 2])),
        ("x", column("Int64", "0 | 10 | NULL")),
        ("small", column("Int16", "1 | 2 | 3")),
        (
            "seconds",
            integers([1_772_700_000, 1_772_700_020, 1_772_700_040]),
        ),
        (
            "amount",
            column("Decimal128(18, 2)", "999.99 | 1000 | 1000000"),
        ),
        ("rate", floats([0.5, 1.5, 2.5])),
        ("single", column("Float32", "0.5 | 1.5 | 2.5")),
        ("memo", texts(["Zoë", "Gift INV-17", "USD 250"])),
        (
            "day",
            column("Date32", "2026-01-01 | 2026-03-01 | 2026-03-05"),
        ),
        (
            "t",
            column(
                INSTANT,
                "2026-01-10T15:00:00Z | 2026-01-10T16:00:00Z | 2026-03-09T06:30:00Z",
            ),
        ),
        (
            "wall",
            column(
                WALL_CLOCK,
                "2026-03-05T23:00:00 | 2026-03-06T01:00:00 | 2026-03-06T02:00:00",
            ),
        ),
        ("party", Arc::new(party)),
    ])
}

/// The lines of a file of cases, each split at its ` => `.
fn cases(text: &str) -> impl Iterator<Item = (&str, &str)> {
    let lines = text
        .lines()
        .filter(|line| !line.is_empty() && !line.starts_with('#'));
    lines.map(|line| line.split_once(" => ").unwrap())
}

fn sorted(mut values: Vec<String>) -> String {
    values.sort();
    values.join(" | ")
}

/// `None` if DataFusion fails or panics.
fn values_in_plain_datafusion(folder: &Folder, sql: &str) -> Option<String> {
    let (path, sql) = (folder.path("in"), sql.to_owned());
    let run = async move {
        let config = SessionConfig::new().with_target_partitions(2);
        let session =
            SessionContext::new_with_config(config.set_str("datafusion.execution.time_zone", ZONE));
        session
            .register_parquet("stored", path.to_str()?, ParquetReadOptions::default())
            .await
            .unwrap();
        // The stage shows SQL its instants in the job's zone, which is no correction of the dialect.
        let zoned = format!("arrow_cast(t, 'Timestamp(Microsecond, Some(\"{ZONE}\"))')");
        session
            .sql(&format!(
                "CREATE VIEW edges AS SELECT * REPLACE ({zoned} AS t) FROM stored"
            ))
            .await
            .unwrap();
        let mut values = Vec::new();
        for batch in session.sql(&sql).await.ok()?.collect().await.ok()? {
            let column = batch.column(0);
            values.extend((0..column.len()).map(|row| match column.is_null(row) {
                true => "NULL".to_owned(),
                false => array_value_to_string(column, row).unwrap(),
            }));
        }
        Some(sorted(values))
    };
    let runtime = tokio::runtime::Runtime::new().unwrap();
    runtime.block_on(runtime.spawn(run)).ok().flatten()
}

#[test]
fn each_correction_is_right_and_still_needed() {
    let folder = table();
    assert_eq!(
        values_in_plain_datafusion(&folder, "SELECT k FROM edges").unwrap(),
        "1 | 1 | 2"
    );
    let mut faults = Vec::new();
    for (case, right) in cases(include_str!("corrections.txt")) {
        let (file, sql) = case.split_once(": ").unwrap();
        let query = match sql.starts_with("SELECT") {
            true => sql.to_owned(),
            false => format!("SELECT {sql} FROM edges"),
        };
        let rules = format!("SELECT 1 AS src, 0 AS dst, v FROM ({query}) AS result (v)");
        let found = &values(
            &folder,
            &rules,
            &format!("--time-zone {ZONE}"),
            &["v".into()],
        )[0];
        let found = sorted(found.split(" | ").map(String::from).collect());
        if found != right {
            faults.push(format!("{case} gives {found}"));
        }
        if values_in_plain_datafusion(&folder, &query).as_deref() == Some(right) {
            faults.push(format!(
                "DataFusion is now right on {sql}. See whether that part of {file} can go"
            ));
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn every_file_of_corrections_has_a_case() {
    let with_case: BTreeSet<&str> = cases(include_str!("corrections.txt"))
        .filter_map(|(case, _)| Some(case.split_once(": ")?.0))
        .collect();
    let dialect = Path::new(env!("CARGO_MANIFEST_DIR")).join("src/rules/dialect");
    let mut files = BTreeSet::new();
    for folder in ["optimizer", "plans", "syntax", "values"] {
        for entry in dialect.join(folder).read_dir().unwrap() {
            let name = entry
                .unwrap()
                .file_name()
                .into_string()
                .unwrap()
                .replace(".rs", "");
            if !MACHINERY.split(' ').any(|machinery| machinery == name) {
                files.insert(format!("{folder}/{name}"));
            }
        }
    }
    assert_eq!(with_case, files.iter().map(String::as_str).collect());
}

#[test]
fn the_rows_output_keeps_its_types() {
    let (expressions, types): (Vec<&str>, Vec<&str>) =
        cases(include_str!("output_types.txt")).unzip();
    let items: Vec<String> = (expressions.iter().enumerate())
        .map(|(at, sql)| format!("{sql} AS v{at}"))
        .collect();
    let folder = table();
    let rules = format!(
        "SELECT id AS src, 0 AS dst, {} FROM edges",
        items.join(", ")
    );
    values(&folder, &rules, &format!("--time-zone {ZONE}"), &[]);
    let columns = folder.columns("out/rows.parquet");
    let mut changed = Vec::new();
    for (at, (sql, released)) in expressions.iter().zip(types).enumerate() {
        let found = columns
            .iter()
            .find_map(|column| column.strip_prefix(&format!("v{at} ")));
        if found != Some(released) {
            changed.push(format!("{sql} => {}", found.unwrap()));
        }
    }
    assert!(
        changed.is_empty(),
        "restore these in values/released_types.rs:\n{}",
        changed.join("\n")
    );
}
