//! Works out constants, in place of DataFusion's simplifier.
//!
//! That also applies some hundred identities, which gain little here, and many of which fail for NULL or at an edge:
//!
//! ```text
//! x NOT IN (1) OR x NOT IN (2)         became true for a NULL x
//! CAST(x AS DECIMAL(10, 2)) = 1.23     became x = 1.2300
//! memo ~ '.*'                          became false for a NULL memo
//! ```
//!
//! Upstream: apache/datafusion#23095, #24246, #24258, #24513, #24665, #24952, #25135, #25137.

use std::sync::Arc;

use datafusion::common::tree_node::{Transformed, TreeNode};
use datafusion::common::{DFSchema, ScalarValue};
use datafusion::error::Result;
use datafusion::logical_expr::expr_rewriter::NamePreserver;
use datafusion::logical_expr::simplify::{ExprSimplifyResult, SimplifyContext};
use datafusion::logical_expr::utils::merge_schema;
use datafusion::logical_expr::{BinaryExpr, Expr, LogicalPlan, Operator, lit};
use datafusion::optimizer::{ApplyOrder, OptimizerConfig, OptimizerRule};

use crate::rules::dialect::values::kernel;
use crate::rules::dialect::values::scope::{evaluate, is_constant, text_literal};

/// The name of DataFusion's rule.
pub const REPLACES: &str = "simplify_expressions";

/// Functions that cannot be run, and only say what to run in their place.
const MACROS: [&str; 10] = [
    "coalesce",
    "nvl",
    "nvl2",
    "now",
    "current_date",
    "current_time",
    "arrow_cast",
    "arrow_try_cast",
    "cast_to_type",
    "try_cast_to_type",
];

#[derive(Debug)]
pub struct FoldConstants;

impl OptimizerRule for FoldConstants {
    fn name(&self) -> &str {
        "fold_constants"
    }

    fn apply_order(&self) -> Option<ApplyOrder> {
        Some(ApplyOrder::BottomUp)
    }

    fn rewrite(
        &self,
        plan: LogicalPlan,
        config: &dyn OptimizerConfig,
    ) -> Result<Transformed<LogicalPlan>> {
        let schema = match &plan {
            LogicalPlan::TableScan(scan) => {
                DFSchema::try_from_qualified_schema(scan.table_name.clone(), &scan.source.schema())?
            }
            other => merge_schema(&other.inputs()),
        };
        let context = SimplifyContext::builder()
            .with_schema(Arc::new(schema))
            .with_config_options(config.options())
            .with_query_execution_start_time(config.query_execution_start_time())
            .build();
        let names = NamePreserver::new(&plan);
        let fold_column = |expression: Expr| {
            let name = names.save(&expression);
            Ok(expression
                .transform_up(|part| fold(part, &context))?
                .update_data(|folded| name.restore(folded)))
        };
        plan.map_expressions(|expression| match expression {
            Expr::GroupingSet(_) => expression.map_children(fold_column),
            _ => fold_column(expression),
        })
    }
}

/// Folds one part, whose own parts are folded already.
fn fold(part: Expr, context: &SimplifyContext) -> Result<Transformed<Expr>> {
    match &part {
        Expr::ScalarFunction(call) if MACROS.contains(&call.name()) => {
            if let ExprSimplifyResult::Simplified(expansion) =
                call.func.simplify(call.args.clone(), context)?
            {
                return Ok(Transformed::yes(
                    expansion.transform_up(|part| fold(part, context))?.data,
                ));
            }
        }
        // A switch such as `$all OR day = $day` must not hide the filter on partitions behind it.
        Expr::BinaryExpr(BinaryExpr {
            left,
            op: op @ (Operator::And | Operator::Or),
            right,
        }) => {
            let neutral = ScalarValue::Boolean(Some(*op == Operator::And));
            if left.as_literal() == Some(&neutral) {
                return Ok(Transformed::yes((**right).clone()));
            }
            if right.as_literal() == Some(&neutral) {
                return Ok(Transformed::yes((**left).clone()));
            }
        }
        Expr::Literal(..) | Expr::Alias(_) => return Ok(Transformed::no(part)),
        _ => {}
    }
    if !has_only_literals(&part) || !is_constant(&part) {
        return Ok(Transformed::no(part));
    }
    match evaluate(&part) {
        Ok(value) => Ok(Transformed::yes(lit(value))),
        // A mistyped date in a literal or a variable is then found before any row is read.
        Err(error) if reads_text(&part) => Err(error),
        // Any other constant that fails, such as 1 / 0, is left for the rows that reach it.
        Err(_) => Ok(Transformed::no(part)),
    }
}

fn reads_text(part: &Expr) -> bool {
    match part {
        Expr::Cast(cast) => text_literal(&cast.expr).is_some(),
        Expr::ScalarFunction(call) => call.name().starts_with(kernel::CAST_OF_TEXT),
        _ => false,
    }
}

fn has_only_literals(part: &Expr) -> bool {
    let mut only_literals = true;
    let _ = part.apply_children(|inner| {
        only_literals &= inner.as_literal().is_some();
        Ok(datafusion::common::tree_node::TreeNodeRecursion::Continue)
    });
    only_literals
}
