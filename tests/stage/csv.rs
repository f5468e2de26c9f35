//! CSV files as tables.

use crate::support::*;

const ROWS: &str = "run --input in.csv --rules rules.sql --output out/nodes.parquet --output-rows out/rows.parquet";

/// Runs on a file whose column `x` has these values.
fn run_on(separator: char, values: &[&str]) -> (Folder, Run) {
    let folder = Folder::new();
    let rows = (1..)
        .zip(values)
        .map(|(dst, value)| format!("0{separator}{dst}{separator}\"{value}\"\n"));
    folder.write(
        "in.csv",
        format!("src{separator}dst{separator}x\n{}", String::from_iter(rows)),
    );
    folder.write("rules.sql", "SELECT src, dst, x FROM edges");
    let run = folder.run(ROWS);
    (folder, run)
}

#[test]
fn a_column_has_the_type_that_suits_all_its_values() {
    let columns = [
        (',', "1|-20||NULL", "Int64", "1|-20|NULL|NULL"),
        (',', "1|007", "Utf8", "1|007"),
        (',', "+4670|4671", "Utf8", "+4670|4671"),
        (',', "1|12E3", "Utf8", "1|12E3"),
        (
            ',',
            "1|99999999999999999999",
            "Utf8",
            "1|99999999999999999999",
        ),
        (',', "1.234|2", "Float64", "1.234|2.0"),
        (',', "1,234|5.5", "Float64", "1234.0|5.5"),
        (';', "1.234|5,5", "Float64", "1234.0|5.5"),
        (';', "1 234,5|1e-1", "Float64", "1234.5|0.1"),
        (
            '\t',
            "192.168.100.200|172.160.100.100",
            "Utf8",
            "192.168.100.200|172.160.100.100",
        ),
        (',', "TRUE|false", "Boolean", "true|false"),
        (
            ',',
            "2026-03-04|2026/3/5",
            "Date32",
            "2026-03-04|2026-03-05",
        ),
        (
            ',',
            "03/04/2026|25/04/2026",
            "Date32",
            "2026-04-03|2026-04-25",
        ),
        (
            ',',
            "03/04/2026|04/25/2026",
            "Date32",
            "2026-03-04|2026-04-25",
        ),
        (
            ',',
            "2026-03-04|2026-03-04 1:05 PM",
            "Timestamp(µs)",
            "2026-03-04T00:00:00|2026-03-04T13:05:00",
        ),
        (
            ',',
            "2026-03-04T01:00:00+02:00",
            "Timestamp(µs, \"UTC\")",
            "2026-03-03T23:00:00Z",
        ),
    ];
    for (separator, values, data_type, expected) in columns {
        let (folder, run) = run_on(separator, &Vec::from_iter(values.split('|')));
        assert_eq!(run.ok()["warnings"], json!([]), "{values}");
        assert_eq!(
            folder.columns("out/rows.parquet")[5],
            format!("x {data_type}"),
            "{values}"
        );
        assert_eq!(folder.rows("out/rows.parquet", "x").join("|"), expected);
    }
}

#[test]
fn a_value_that_can_be_read_in_two_ways_is_not_guessed() {
    run_on(';', &["950", "1.234"])
        .1
        .fails(2, &["1.234", "in.csv, line 3", "thousands or decimals"]);
    run_on(',', &["1,234"])
        .1
        .fails(2, &["thousands or decimals"]);
    let (folder, run) = run_on(',', &["7", "1.23457E+11"]);
    run.fails(2, &["rounded"]);
    let (mixed, _) = run_on(',', &["5", "about 6"]);
    mixed.write("rules.sql", "SELECT src, dst, x > 5 AS large FROM edges");
    mixed
        .run(ROWS)
        .fails(2, &["Column x is text", "in.csv, line 3"]);
    mixed.write("rules.sql", "SELECT src, dst, amount FROM edges");
    mixed.run(ROWS).fails(2, &["amount", "in.csv"]);
    // A column that is not used does no harm.
    folder.write("rules.sql", "SELECT src, dst FROM edges");
    folder.run(ROWS).ok();

    for (values, words) in [
        (["03/04/2026", "04/04/2026"], "day first or month first"),
        (["a", "NULL"], "read as text"),
        (["900", "-"], "looks like numbers"),
        (["900", "12,000,000"], "looks like numbers"),
        (["25/02/26", "05/03/26"], "looks like numbers"),
        (
            ["2026-03-04T01:00:00Z", "2026-03-04 01:00"],
            "looks like numbers",
        ),
    ] {
        let (folder, run) = run_on(',', &values);
        assert_warns(&run.ok(), words);
        assert_eq!(folder.columns("out/rows.parquet")[5], "x Utf8");
    }
}

#[test]
fn however_a_spreadsheet_saves_it_the_tables_are_those_of_parquet() {
    let folder = Folder::new();
    let table = [
        ("payer", texts(["007", "7", "Åsa"])),
        ("payee", texts(["7", "Åsa", "007"])),
        ("amount", floats([1500.5, 2.0, 3.0])),
    ];
    folder.put("in.parquet", &batch(&table));
    folder.write(
        "rules.sql",
        "SELECT payer AS src, payee AS dst, amount > 1000 AS large, amount FROM edges",
    );
    folder
        .run(&format!(
            "{} --input in.parquet",
            ROWS.replace("--input in.csv", "")
        ))
        .ok();
    let expected = folder.bytes("out/rows.parquet");

    let plain = "payer,payee,amount\n007,7,1500.5\n7,Åsa,2\nÅsa,007,3";
    let nordic = "Payments;;\r\n;;\r\n PAYER ;Payee;Amount\r\n=\"007\";7;1 500,50\r\n\r\n 7 ; \"Åsa\" ;2\r\nÅsa;007;3\r\n;;\r\n";
    let utf16 = |text: &str| {
        text.encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect::<Vec<u8>>()
    };
    let files = [
        plain.into(),
        format!("\u{feff}{}", plain.replace('\n', ",\r")).into(),
        format!("sep=|\n{}", plain.replace(',', "|")).into(),
        plain.replace("\n7,", "\npayer,payee,amount\n7,").into(),
        nordic.into(),
        nordic.chars().map(|character| character as u8).collect(),
        utf16(&format!("\u{feff}{}", plain.replace(',', "\t"))),
        utf16(plain),
    ];
    for content in files {
        folder.write("in.csv", &content);
        folder.run(ROWS).ok();
        assert!(
            folder.bytes("out/rows.parquet") == expected,
            "{}",
            String::from_utf8_lossy(&content)
        );
    }
    assert!(folder.files("tmp").is_empty());
}

#[test]
fn a_broken_file_is_refused_by_its_line() {
    let folder = Folder::new();
    folder.write("rules.sql", "SELECT src, dst FROM edges");
    let with_field =
        |bytes: usize| format!("src,dst,note\n1,2,{}\n", "x".repeat(bytes)).into_bytes();
    let with_fields =
        |fields: usize| format!("src,dst\n1,2{}\n", ",".repeat(fields - 2)).into_bytes();
    let files: [(Vec<u8>, &[&str]); 8] = [
        ("src,dst\n1,2\n3".into(), &["line 3", "1 fields"]),
        ("src,dst\n1,2\n3,4,5\n".into(), &["line 3", "3 fields"]),
        ("src,dst\n1,\"2\n3,4\n".into(), &["line 2", "never closed"]),
        (
            ["src,dst\nå,ä\nö,".as_bytes(), b"\xe5\n"].concat(),
            &["line 3", "encoding"],
        ),
        (b"PK\x03\x04\x14\0\0\0".into(), &["line 1", "not text"]),
        ("\n \n".into(), &["no header"]),
        (with_field((1 << 20) + 1), &["line 2", "1 MiB"]),
        (with_fields(16_385), &["line 2", "16,384"]),
    ];
    for (content, words) in files {
        folder.write("in.csv", content);
        folder.run(ROWS).fails(2, &[&["in.csv"], words].concat());
    }
    for content in [with_field(1 << 20), with_fields(16_384)] {
        folder.write("in.csv", content);
        assert_eq!(folder.run(ROWS).ok()["input"]["rows"], 1);
    }
    folder.write("in.csv", "src,dst\n");
    assert_eq!(folder.run(ROWS).ok()["status"], "empty");
}

#[test]
fn the_files_that_a_filter_keeps_share_their_types() {
    let folder = Folder::new();
    // Longer than a chunk and than a part of the copy, with its only letter in the last row.
    let filler = format!("7,8,{}\n", "x".repeat(1000)).repeat(9000);
    folder.write("in/day=1/a.csv", "this is \"no\n\"table");
    folder.write("in/day=2/a.csv", format!("src,dst,note\n{filler}8,Å,\n"));
    folder.write("in/day=3/b.TSV", "DST\tSRC\n7\t007\n");
    folder.write("kinds.csv", "Account;Kind\n8;bank\n");
    let rules = "SELECT src, dst, kind AS color FROM edges LEFT JOIN kinds ON src = CAST(account AS TEXT) WHERE day > 1";
    let summary = folder
        .run_rules(rules, "--table kinds=kinds.csv --min-nodes 4")
        .ok();
    assert_eq!(folder.nodes(), ["007", "7", "8", "Å"]);
    assert_eq!(
        (&summary["input"]["files"], &summary["input"]["rows"]),
        (&json!(2), &json!(9002))
    );
    assert_eq!(graph_colors(&summary), "bank=1");
}

#[test]
fn neither_a_title_nor_a_row_passes_for_the_header() {
    let folder = Folder::new();
    folder.write(
        "in.csv",
        "From,2026-03-01,To,2026-03-02\npayer,payee,status,seen\na,b,settled,true\n",
    );
    let rules = "-- From a to b.\nSELECT payer AS src, payee AS dst, true AS flag FROM edges WHERE status = 'settled'";
    folder.write("rules.sql", rules);
    folder.run(ROWS).ok();
    assert_eq!(folder.nodes(), ["a", "b"]);
}
