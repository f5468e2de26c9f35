//! Sets the rules' rows against the ranges of `[expect]`.

use crate::error::{Error, Result};
use crate::graph::Catalog;
use crate::job::{Expectations, Range};
use crate::text::{NEAREST_COLORS, decimal, nearest};

pub fn check(expect: &Expectations, catalog: &Catalog) -> Result<()> {
    let all_rows = catalog.rows.rows;
    let mut misses = Vec::new();
    if let Some(range) = expect.rows.filter(|range| !range.holds(all_rows, all_rows)) {
        let miss = format!("the rules gave {all_rows} rows, but expect rows is {range}");
        if range.starts_above(all_rows, all_rows) {
            return Err(Error::NoInput(format!(
                "{miss}. The rest may be late: run again when it has arrived, or widen the range"
            )));
        }
        misses.push(miss);
    }
    let miss = |rows: u64, what: &str, key: &str, range: Range| {
        let percent = decimal(100.0 * rows as f64 / all_rows.max(1) as f64);
        let text = format!(
            "{rows} of {all_rows} rows ({percent}%) have {what}, but expect {key} is {range}"
        );
        (!range.holds(rows, all_rows)).then_some(text)
    };
    if let Some(range) = expect.null_ids {
        misses.extend(miss(
            catalog.rows.null_ids,
            "a NULL src or dst",
            "null_ids",
            range,
        ));
    }
    for (name, range) in &expect.colors {
        let rows = catalog.color_rows.get(name).copied();
        let mut what = format!("the color {name}");
        if rows.is_none() && !catalog.color_rows.is_empty() {
            let others = nearest(
                name,
                catalog.color_rows.keys().map(String::as_str),
                NEAREST_COLORS,
            );
            what += &format!(" (the nearest colors are {})", others.join(", "));
        }
        misses.extend(miss(
            rows.unwrap_or(0),
            &what,
            &format!("colors.{name}"),
            *range,
        ));
    }
    if misses.is_empty() {
        return Ok(());
    }
    Err(Error::Invalid(format!(
        "{}. Check the input for repeated rows, lost values or changed units. If it is right, widen the range",
        misses.join("; ")
    )))
}
