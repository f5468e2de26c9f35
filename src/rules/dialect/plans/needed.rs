//! Which columns of its inputs a step needs, to give some of its own.

use std::collections::BTreeSet;

use datafusion::common::Column;
use datafusion::logical_expr::{Distinct, Expr, LogicalPlan};

use super::names::columns_of;

/// Positions in a step's schema.
pub type Positions = BTreeSet<usize>;

pub fn all_of(plan: &LogicalPlan) -> Positions {
    (0..plan.schema().fields().len()).collect()
}

/// One set for each input. It may hold more than is needed.
pub fn of_inputs(step: &LogicalPlan, wanted: &Positions) -> Vec<Positions> {
    let picked = |values: &[Expr], first: usize| -> Vec<Expr> {
        let numbered = (first..).zip(values);
        let picked = numbered.filter(|(position, _)| wanted.contains(position));
        picked.map(|(_, value)| value.clone()).collect()
    };
    let own_columns = columns_of(step);
    let passed_through = picked(&own_columns, 0);
    let values = match step {
        LogicalPlan::SubqueryAlias(_) | LogicalPlan::Subquery(_) | LogicalPlan::Union(_) => {
            return vec![wanted.clone(); step.inputs().len()];
        }
        LogicalPlan::Projection(projection) => picked(&projection.expr, 0),
        LogicalPlan::Aggregate(aggregate) => {
            let keys = own_columns.len() - aggregate.aggr_expr.len();
            [
                aggregate.group_expr.clone(),
                picked(&aggregate.aggr_expr, keys),
            ]
            .concat()
        }
        LogicalPlan::Window(window) => {
            let passed = window.input.schema().fields().len();
            [passed_through, picked(&window.window_expr, passed)].concat()
        }
        LogicalPlan::Distinct(Distinct::On(distinct)) => {
            let order = distinct
                .sort_expr
                .iter()
                .flatten()
                .map(|key| key.expr.clone());
            [
                distinct.on_expr.clone(),
                order.collect(),
                picked(&distinct.select_expr, 0),
            ]
            .concat()
        }
        LogicalPlan::Filter(_)
        | LogicalPlan::Sort(_)
        | LogicalPlan::Limit(_)
        | LogicalPlan::Join(_) => [passed_through, step.expressions()].concat(),
        _ => return step.inputs().into_iter().map(all_of).collect(),
    };
    let columns: Vec<&Column> = values.iter().flat_map(Expr::column_refs).collect();
    let positions_in = |input: &LogicalPlan| {
        let positions = columns
            .iter()
            .filter_map(|column| input.schema().maybe_index_of_column(column));
        positions.collect()
    };
    step.inputs().into_iter().map(positions_in).collect()
}
