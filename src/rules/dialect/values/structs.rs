//! A field of a NULL struct is NULL.
//!
//! DataFusion hands over the field's own array, which for a required field holds another row's value there.
//!
//! Upstream: apache/datafusion#25120.

use arrow::datatypes::DataType;
use datafusion::error::Result;
use datafusion::functions::core;
use datafusion::logical_expr::{Expr, when};

use super::scope::Scope;

/// `parent.name`, or `parent.name.name` and so on.
pub fn get_field(scope: &Scope, mut parent: Expr, names: Vec<Expr>) -> Result<Expr> {
    for name in names {
        let field = core::get_field().call(vec![parent.clone(), name]);
        parent = match scope.type_of(&parent)? {
            DataType::Struct(_) => when(parent.is_not_null(), field).end()?,
            _ => field,
        };
    }
    Ok(parent)
}
