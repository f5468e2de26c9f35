//! Two aggregates or keys that differ only by a cast get different names.
//!
//! ```text
//! count(DISTINCT paid_at), count(DISTINCT CAST(paid_at AS DATE))      was refused as a duplicate column
//! ```
//!
//! DataFusion names a column after its expression, less the casts. This changes such names, so it is only for a query
//! that cannot be planned without it.

use std::ops::ControlFlow;

use datafusion::sql::sqlparser::ast::{Expr, Query, Value, visit_expressions_mut};

use super::template::fill;

/// Wraps each cast in a call that holds the name of its type, and that `values::functions` takes off again.
pub fn show_casts(query: &mut Query) {
    let _ = visit_expressions_mut(query, |expression| {
        if let Expr::Cast { data_type, .. } = &*expression {
            let type_name = Expr::value(Value::SingleQuotedString(data_type.to_string()));
            if let Ok(call) = fill(
                "shown_cast(converted, type_name)",
                &[("converted", expression), ("type_name", &type_name)],
            ) {
                *expression = call;
            }
        }
        ControlFlow::<()>::Continue(())
    });
}
