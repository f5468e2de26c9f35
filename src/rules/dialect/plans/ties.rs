//! Rows that tie in an `ORDER BY` are put in the order of their other values, so every run keeps the same one.
//!
//! ```text
//! QUALIFY row_number() OVER (PARTITION BY payer ORDER BY amount) = 1      kept whichever row a thread read first
//! ```
//!
//! The same holds for `lag` and its kin, `ROWS` frames, `DISTINCT ON`, `LIMIT`, and aggregates such as `string_agg`.
//! Only the columns that the result needs are added to the order, so no further column is read. Rows that still tie
//! are then alike in all that matters.

use std::collections::BTreeMap;
use std::sync::Arc;

use arrow::datatypes::DataType;
use datafusion::common::tree_node::{Transformed, TreeNode};
use datafusion::common::{Column, DFSchema};
use datafusion::error::Result;
use datafusion::functions_aggregate::first_last::first_value_udaf;
use datafusion::logical_expr::expr::{NullTreatment, WindowFunction};
use datafusion::logical_expr::{
    Distinct, Expr, LogicalPlan, SortExpr, Window, WindowFrame, WindowFrameBound, WindowFrameUnits,
};

use super::names::{change_call, without_fresh_name};
use super::needed::{self, Positions};
use super::windows::{call_in, have_same_keys};

/// Their result depends on the order of their rows.
pub const ORDERED_AGGREGATES: [&str; 6] = [
    "any_value",
    "array_agg",
    "first_value",
    "last_value",
    "nth_value",
    "string_agg",
];
/// These go by the position of a row, and ignore the frame.
const BY_POSITION: [&str; 4] = ["row_number", "ntile", "lag", "lead"];
/// These give all tied rows one value, and ignore the frame.
const BY_RANK: [&str; 4] = ["rank", "dense_rank", "percent_rank", "cume_dist"];

/// What the order of tied rows does to a window function.
#[derive(Clone, Copy, PartialEq)]
pub enum Ties {
    Harmless,
    /// It changes the result, and further keys settle it.
    Breakable,
    /// It changes the result, but further keys would also change the frame.
    Unbreakable,
}

pub fn of_window(call: &WindowFunction) -> Ties {
    let (name, frame) = (call.fun.name(), &call.params.window_frame);
    let starts_at_first_row = frame.start_bound.is_unbounded();
    let is_whole = starts_at_first_row && frame.end_bound.is_unbounded();
    let counts_rows = frame.units == WindowFrameUnits::Rows;
    match name {
        _ if BY_RANK.contains(&name) => Ties::Harmless,
        _ if BY_POSITION.contains(&name) || counts_rows && !is_whole => Ties::Breakable,
        _ if !ORDERED_AGGREGATES.contains(&name) => Ties::Harmless,
        "first_value" if starts_at_first_row && frame.end_bound == WindowFrameBound::CurrentRow => {
            Ties::Breakable
        }
        _ if is_whole => Ties::Breakable,
        _ => Ties::Unbreakable,
    }
}

/// Makes the `columns` of the plan's result the same in every run. A second call with more columns only refines the
/// order that the first call chose.
pub fn break_ties(plan: LogicalPlan, columns: &[usize]) -> Result<LogicalPlan> {
    let wanted = columns.iter().copied().collect();
    let mut shared = SharedKeys::new();
    loop {
        let known = shared.clone();
        let broken = break_within(plan.clone(), &wanted, false, &mut shared)?;
        if shared == known {
            return Ok(broken);
        }
    }
}

/// A `WITH` table that is read twice is in the plan twice, and both copies must keep the same rows, whichever columns
/// each is read for. So the steps that break ties among rows with the same columns all use the same keys.
type SharedKeys = BTreeMap<Vec<Column>, Positions>;

fn picks_among_ties(step: &LogicalPlan, is_limited: bool) -> bool {
    let is_ordered = |column: &Expr| matches!(column.clone().unalias(), Expr::AggregateFunction(call) if ORDERED_AGGREGATES.contains(&call.func.name()));
    match step {
        LogicalPlan::Sort(sort) => is_limited || sort.fetch.is_some(),
        LogicalPlan::Distinct(distinct) => matches!(distinct, Distinct::On(_)),
        LogicalPlan::Aggregate(aggregate) => aggregate.aggr_expr.iter().any(is_ordered),
        LogicalPlan::Window(window) => window.window_expr.iter().any(needs_keys),
        _ => false,
    }
}

fn needs_keys(column: &Expr) -> bool {
    call_in(column).is_some_and(|call| of_window(call) == Ties::Breakable)
}

/// `is_limited` says that a later step keeps only the first rows of this one.
fn break_within(
    step: LogicalPlan,
    wanted: &Positions,
    is_limited: bool,
    shared: &mut SharedKeys,
) -> Result<LogicalPlan> {
    let mut needed = needed::of_inputs(&step, wanted);
    let input = picks_among_ties(&step, is_limited).then(|| step.inputs()[0].schema().clone());
    if let Some(input) = &input {
        let columns = input.columns().into_iter().map(without_fresh_name);
        let keys = shared.entry(columns.collect()).or_default();
        keys.append(&mut needed[0]);
        needed[0] = keys.clone();
    }
    let is_input_limited = match step {
        LogicalPlan::Limit(_) => true,
        LogicalPlan::Projection(_) | LogicalPlan::SubqueryAlias(_) => is_limited,
        _ => false,
    };
    let mut of_inputs = needed.iter();
    let step = step.map_children(|input| {
        let wanted = of_inputs
            .next()
            .cloned()
            .unwrap_or_else(|| needed::all_of(&input));
        break_within(input, &wanted, is_input_limited, shared).map(Transformed::yes)
    });
    let step = step?.data.map_subqueries(|subquery| {
        let all = needed::all_of(&subquery);
        break_within(subquery, &all, false, shared).map(Transformed::yes)
    });
    let mut step = step?.data;
    let Some(input) = input else {
        return Ok(step);
    };
    let needed = &needed[0];
    match &mut step {
        LogicalPlan::Sort(sort) => add_keys(&mut sort.expr, &input, needed),
        LogicalPlan::Distinct(Distinct::On(distinct)) => {
            let by_keys = || {
                distinct
                    .on_expr
                    .iter()
                    .map(|key| key.clone().sort(true, false))
                    .collect()
            };
            add_keys(
                distinct.sort_expr.get_or_insert_with(by_keys),
                &input,
                needed,
            );
        }
        LogicalPlan::Aggregate(aggregate) => {
            for column in &mut aggregate.aggr_expr {
                order_aggregate(column, &input, needed)?;
            }
        }
        LogicalPlan::Window(window) => {
            return order_windows(window.clone(), wanted, needed.clone());
        }
        _ => {}
    }
    Ok(step)
}

fn add_keys(keys: &mut Vec<SortExpr>, input: &DFSchema, positions: &Positions) {
    for &position in positions {
        let column = Expr::from(input.qualified_field(position));
        if has_order(input.field(position).data_type()) && keys.iter().all(|key| key.expr != column)
        {
            keys.push(column.sort(true, false));
        }
    }
}

fn has_order(data_type: &DataType) -> bool {
    match data_type {
        DataType::Null | DataType::Map(..) | DataType::Union(..) => false,
        DataType::List(item) => has_order(item.data_type()),
        DataType::Struct(fields) => fields.iter().all(|field| has_order(field.data_type())),
        _ => true,
    }
}

fn order_aggregate(column: &mut Expr, input: &DFSchema, needed: &Positions) -> Result<()> {
    change_call(column, |column| {
        let Expr::AggregateFunction(call) = column else {
            return Ok(());
        };
        let params = &mut call.params;
        let Some(value) = params
            .args
            .first()
            .filter(|_| ORDERED_AGGREGATES.contains(&call.func.name()))
        else {
            return Ok(());
        };
        if call.func.name() == "any_value" {
            call.func = first_value_udaf();
            params.null_treatment = Some(NullTreatment::IgnoreNulls);
            params.distinct = false;
        }
        if params.distinct && params.order_by.is_empty() {
            params.order_by.push(value.clone().sort(true, false));
        }
        // Rows that tie on the value itself are alike. Otherwise two aggregates with one order must pick the same row.
        if params.order_by.iter().all(|key| key.expr != *value) && !params.distinct {
            add_keys(&mut params.order_by, input, needed);
        }
        Ok(())
    })
}

/// The functions that need further keys get steps of their own. Each such step also goes by the results of those below
/// it, or two copies of a row could get their numbers from different steps in either order.
fn order_windows(window: Window, wanted: &Positions, mut needed: Positions) -> Result<LogicalPlan> {
    let go_together = |one: &Expr, other: &Expr| {
        have_same_keys(one, other) && needs_keys(one) == needs_keys(other)
    };
    let mut plan = Arc::unwrap_or_clone(window.input);
    for functions in window.window_expr.chunk_by(go_together) {
        let input = plan.schema().clone();
        let add_window_keys = |column: &mut Expr| {
            if let Expr::WindowFunction(call) = column
                && of_window(call) == Ties::Breakable
            {
                add_keys(&mut call.params.order_by, &input, &needed);
                count_rows(&mut call.params.window_frame);
            }
            Ok(())
        };
        let mut functions = functions.to_vec();
        for column in &mut functions {
            change_call(column, add_window_keys)?;
        }
        plan = LogicalPlan::Window(Window::try_new(functions, Arc::new(plan))?);
        needed.extend(wanted.range(input.fields().len()..plan.schema().fields().len()));
    }
    Ok(plan)
}

/// A frame of peers or of offsets that a function ignores, or that gives it the same first row, becomes one of rows.
fn count_rows(frame: &mut WindowFrame) {
    if frame.units != WindowFrameUnits::Rows {
        let is_whole = frame.start_bound.is_unbounded() && frame.end_bound.is_unbounded();
        *frame = WindowFrame::new((!is_whole).then_some(true));
    }
}
