//! The forms of sort keys and of windows, which both clauses and calls hold.

use datafusion::error::Result;
use datafusion::sql::sqlparser::ast::{OrderByExpr, WindowFrame, WindowSpec};

use super::ledger::Forms;

pub fn note_sort_keys(forms: &mut Forms, keys: &[OrderByExpr]) -> Result<()> {
    for OrderByExpr {
        expr: _,
        options: _,
        with_fill,
    } in keys
    {
        forms.note_each([(true, "ORDER BY"), (with_fill.is_some(), "WITH FILL")])?;
    }
    Ok(())
}

pub fn note_window(forms: &mut Forms, window: &WindowSpec) -> Result<()> {
    let WindowSpec {
        window_name,
        partition_by: _,
        order_by,
        window_frame,
    } = window;
    forms.note_each([(window_name.is_some(), "a window that extends another")])?;
    if let Some(WindowFrame {
        units,
        start_bound: _,
        end_bound: _,
    }) = window_frame
    {
        forms.note(&format!("a frame of {units}"))?;
    }
    note_sort_keys(forms, order_by)
}
