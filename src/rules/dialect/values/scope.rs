//! What a correction knows about the place of an expression.

use std::sync::{Arc, LazyLock};

use arrow::array::{RecordBatch, RecordBatchOptions};
use arrow::datatypes::{DataType, Schema, TimeUnit};
use datafusion::common::tree_node::{TreeNode, TreeNodeRecursion};
use datafusion::common::{DFSchema, ScalarValue};
use datafusion::error::Result;
use datafusion::execution::{SessionState, SessionStateBuilder};
use datafusion::logical_expr::{Expr, ExprSchemable, Volatility};

/// The job's part in what SQL means.
#[derive(Clone, Debug)]
pub struct Settings {
    /// The zone in which SQL sees instants.
    pub zone: Arc<str>,
    /// Stock executors know only DataFusion's own functions.
    pub on_cluster: bool,
}

pub struct Scope<'a> {
    pub settings: &'a Settings,
    /// The columns that the expression can name.
    pub schema: &'a DFSchema,
}

impl Scope<'_> {
    pub fn type_of(&self, value: &Expr) -> Result<DataType> {
        value.get_type(self.schema)
    }

    pub fn types_of(&self, values: &[Expr]) -> Result<Vec<DataType>> {
        values.iter().map(|value| self.type_of(value)).collect()
    }

    /// The type of a `TIMESTAMPTZ`.
    pub fn instant_type(&self) -> DataType {
        DataType::Timestamp(TimeUnit::Microsecond, Some(self.settings.zone.clone()))
    }

    /// Chooses between a call of one of our functions and a form that stock executors can run.
    /// The `stock` form must give the same value or fail. Constants are worked out before a plan is sent.
    pub fn own_or_stock(&self, own: Expr, stock: Expr) -> Expr {
        if self.settings.on_cluster && !is_constant(&own) {
            stock
        } else {
            own
        }
    }

    /// DataFusion's own cast, which is left out if it would change nothing.
    pub fn plain_cast(&self, value: Expr, to: &DataType) -> Result<Expr> {
        if self.type_of(&value)? == *to {
            return Ok(value);
        }
        Ok(datafusion::logical_expr::cast(value, to.clone()))
    }
}

/// Whether the expression has one value, which is known before any row is read.
pub fn is_constant(value: &Expr) -> bool {
    let mut is_constant = true;
    let _ = value.apply(|part| {
        is_constant = match part {
            Expr::Column(_)
            | Expr::ScalarSubquery(_)
            | Expr::LambdaVariable(_)
            | Expr::Placeholder(_) => false,
            Expr::AggregateFunction(_)
            | Expr::WindowFunction(_)
            | Expr::GroupingSet(_)
            | Expr::Lambda(_) => false,
            Expr::ScalarFunction(call) => call.func.signature().volatility == Volatility::Immutable,
            _ => true,
        };
        Ok(if is_constant {
            TreeNodeRecursion::Continue
        } else {
            TreeNodeRecursion::Stop
        })
    });
    is_constant
}

/// The value of a constant expression. `None` if it is not constant, or fails.
pub fn constant(value: &Expr) -> Option<ScalarValue> {
    if is_constant(value) {
        evaluate(value).ok()
    } else {
        None
    }
}

pub fn constant_text(value: &Expr) -> Option<String> {
    Some(constant(value)?.try_as_str()??.to_owned())
}

/// The expression must be constant.
pub fn evaluate(value: &Expr) -> Result<ScalarValue> {
    static EVALUATOR: LazyLock<SessionState> = LazyLock::new(|| SessionStateBuilder::new().build());
    if let Expr::Literal(literal, _) = value {
        return Ok(literal.clone());
    }
    let physical = EVALUATOR.create_physical_expr(value.clone(), &DFSchema::empty())?;
    let one_row = RecordBatchOptions::new().with_row_count(Some(1));
    let batch = RecordBatch::try_new_with_options(Arc::new(Schema::empty()), vec![], &one_row)?;
    ScalarValue::try_from_array(&physical.evaluate(&batch)?.into_array(1)?, 0)
}

/// Text in quotes, or a variable that was bound as text.
pub fn text_literal(value: &Expr) -> Option<&str> {
    value.as_literal()?.try_as_str()?
}
