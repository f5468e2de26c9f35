//! `AND` and `OR` guard what can fail.
//!
//! ```text
//! n <> 0 AND 100 / n > 5
//! CASE WHEN (n <> 0) IS FALSE THEN false ELSE n <> 0 AND 100 / n > 5 END
//! ```
//!
//! DataFusion evaluates both sides for every row. This runs after its optimizer, which merges and reorders
//! conditions.
//!
//! Upstream: apache/datafusion#8927.

use arrow::datatypes::{DataType, TimeUnit};
use datafusion::common::DFSchema;
use datafusion::common::tree_node::{Transformed, TreeNode};
use datafusion::error::Result;
use datafusion::logical_expr::expr_rewriter::NamePreserver;
use datafusion::logical_expr::utils::{merge_schema, split_binary_owned};
use datafusion::logical_expr::{
    BinaryExpr, Case, Expr, ExprSchemable, LogicalPlan, Operator, binary_expr, lit,
};

use crate::rules::dialect::values::decimals::Digits;
use crate::rules::dialect::values::kernel;

/// Functions that fail for some arguments, by the start of their names.
const PARTIAL_FUNCTIONS: [&str; 11] = [
    "sqrt",
    "ln",
    "log",
    "power",
    "factorial",
    "chr",
    "to_date",
    "to_time",
    "make_date",
    kernel::CAST_OF_TEXT,
    "checked",
];

pub fn guard_step(plan: LogicalPlan) -> Result<Transformed<LogicalPlan>> {
    // A scan's filters only choose files. The filter above it applies them to rows.
    if matches!(plan, LogicalPlan::TableScan(_)) {
        return Ok(Transformed::no(plan));
    }
    let schema = merge_schema(&plan.inputs());
    let names = NamePreserver::new(&plan);
    let is_filter = matches!(plan, LogicalPlan::Filter(_) | LogicalPlan::Join(_));
    plan.map_expressions(|expression| {
        if !can_fail(&expression, &schema) {
            return Ok(Transformed::no(expression));
        }
        let name = names.save(&expression);
        Ok(Transformed::yes(
            name.restore(guard(expression, &schema, is_filter)?),
        ))
    })
}

pub fn can_fail(expression: &Expr, schema: &DFSchema) -> bool {
    let is_partial = |part: &Expr| match part {
        Expr::BinaryExpr(BinaryExpr {
            op: Operator::Divide | Operator::Modulo,
            right,
            ..
        }) => {
            right.as_literal().is_none()
                && !right
                    .get_type(schema)
                    .is_ok_and(|divisor| divisor.is_floating())
        }
        Expr::Cast(cast) => cast
            .expr
            .get_type(schema)
            .is_ok_and(|from| cast_can_fail(&from, cast.field.data_type())),
        Expr::ScalarFunction(call) => PARTIAL_FUNCTIONS
            .iter()
            .any(|start| call.name().starts_with(start)),
        _ => false,
    };
    expression
        .exists(|part| Ok(is_partial(part)))
        .unwrap_or(true)
}

fn cast_can_fail(from: &DataType, to: &DataType) -> bool {
    if from.is_string() {
        return !to.is_string();
    }
    if let (DataType::Timestamp(..) | DataType::Date32, DataType::Timestamp(unit, _)) = (from, to) {
        return *unit == TimeUnit::Nanosecond;
    }
    if !from.is_numeric() || !to.is_numeric() || to.is_floating() {
        return false;
    }
    match (Digits::of_type(from), Digits::of_type(to)) {
        _ if to.is_unsigned_integer() && !from.is_unsigned_integer() => true,
        // An integer type does not hold every number of its digits, and rounding may add a digit.
        (Some(own), Some(room)) if to.is_integer() || room.scale < own.scale => {
            room.whole <= own.whole
        }
        (Some(own), Some(room)) => room.whole < own.whole,
        _ => true,
    }
}

/// `is_filter` says that unknown counts as false here, so that an unknown guard also protects what follows it.
fn guard(expression: Expr, schema: &DFSchema, is_filter: bool) -> Result<Expr> {
    let op = match &expression {
        Expr::BinaryExpr(BinaryExpr {
            op: op @ (Operator::And | Operator::Or),
            ..
        }) => *op,
        _ => {
            return Ok(expression
                .map_children(|part| guard(part, schema, false).map(Transformed::yes))?
                .data);
        }
    };
    if !can_fail(&expression, schema) || expression.is_volatile() {
        return Ok(expression);
    }
    let (partial, total): (Vec<Expr>, Vec<Expr>) = split_binary_owned(expression, op)
        .into_iter()
        .partition(|condition| can_fail(condition, schema));
    let mut conditions: Vec<Expr> = total
        .into_iter()
        .reduce(|left, right| binary_expr(left, op, right))
        .into_iter()
        .collect();
    for condition in partial {
        conditions.push(guard(condition, schema, is_filter)?);
    }

    // Each condition but the last may decide the result before the next is evaluated.
    let mut shortcuts = Vec::new();
    for condition in &conditions[..conditions.len() - 1] {
        let decides = match op {
            Operator::Or => condition.clone().is_true(),
            _ if is_filter => condition.clone().is_not_true(),
            _ => condition.clone().is_false(),
        };
        shortcuts.push((Box::new(decides), Box::new(lit(op == Operator::Or))));
    }
    let otherwise = if is_filter {
        conditions.pop()
    } else {
        conditions
            .into_iter()
            .reduce(|left, right| binary_expr(left, op, right))
    };
    Ok(Expr::Case(Case::new(
        None,
        shortcuts,
        otherwise.map(Box::new),
    )))
}
