//! The right value for each correction in `rules::dialect`. PostgreSQL and DuckDB give the same ones.

mod forms;
mod joins;
mod nested;
mod numbers;
mod optimizer;
mod subqueries;
mod syntax;
mod text;
mod times;
mod upgrade;

use crate::support::*;

const INSTANT: &str = "Timestamp(µs, \"UTC\")";
const WALL_CLOCK: &str = "Timestamp(µs)";

/// A column from its Arrow type and its values, which are separated by ` | `.
fn column(data_type: &str, values: &str) -> ArrayRef {
    cast(texts(values.split(" | ")), data_type.parse().unwrap())
}

/// An input with these columns, and an `id` that counts from 1.
fn input(columns: &[(&str, ArrayRef)]) -> Folder {
    Folder::with_input(&with(
        batch(columns),
        "id",
        integers(1..=columns[0].1.len() as i64),
    ))
}

/// The values of each of the rules' `columns`, separated by ` | `. With one `dst`, every row is in the group.
#[track_caller]
fn values(folder: &Folder, sql: &str, flags: &str, columns: &[String]) -> Vec<String> {
    let outputs = "--bipartite --count pairs --algorithm col-approx --output-rows out/rows.parquet";
    folder.run_rules(sql, &format!("{outputs} {flags}")).ok();
    columns
        .iter()
        .map(|column| folder.rows("out/rows.parquet", column).join(" | "))
        .collect()
}

/// Each case is an expression, then ` => `, then its value for each row.
#[track_caller]
fn assert_values(folder: &Folder, flags: &str, cases: &[&str]) {
    let expressions: Vec<&str> = cases
        .iter()
        .map(|case| case.split_once(" => ").unwrap().0)
        .collect();
    let names: Vec<String> = (0..cases.len()).map(|case| format!("v{case}")).collect();
    let items: Vec<String> = expressions
        .iter()
        .zip(&names)
        .map(|(sql, name)| format!("{sql} AS {name}"))
        .collect();
    let sql = format!(
        "SELECT id AS src, 0 AS dst, {} FROM edges",
        items.join(", ")
    );
    for ((case, sql), found) in cases
        .iter()
        .zip(expressions)
        .zip(values(folder, &sql, flags, &names))
    {
        assert_eq!(format!("{sql} => {found}"), *case);
    }
}

/// Each case is a query with one column, then ` => `, then that column's values in ascending order.
#[track_caller]
fn assert_rows(folder: &Folder, flags: &str, cases: &[&str]) {
    for case in cases {
        let (query, _) = case.split_once(" => ").unwrap();
        let sql = format!("SELECT 1 AS src, 0 AS dst, v FROM ({query}) AS result (v)");
        assert_eq!(
            format!(
                "{query} => {}",
                values(folder, &sql, flags, &["v".into()])[0]
            ),
            *case
        );
    }
}
