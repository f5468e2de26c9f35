//! There is one zero and one NaN, which is above every number.
//!
//! Arrow orders floats by their bits. That puts -0.0 under 0.0 in sorts, windows and joins, and a NaN with its sign
//! bit set, such as 0.0 / 0.0, under every number. So both are replaced wherever a float is read or computed.
//!
//! Upstream: apache/datafusion#11108, #22826.

use std::sync::Arc;

use arrow::array::{ArrayRef, AsArray};
use arrow::datatypes::{DataType, Float32Type, Float64Type};
use datafusion::error::Result;
use datafusion::functions::math;
use datafusion::logical_expr::{Expr, cast, lit};

use super::kernel;
use super::scope::Scope;

/// Leaves a value that is not a float as it is.
pub fn canonical(scope: &Scope, value: Expr) -> Result<Expr> {
    let data_type = scope.type_of(&value)?;
    if !matches!(data_type, DataType::Float32 | DataType::Float64) {
        return Ok(value);
    }
    if scope.settings.on_cluster {
        // Adding zero turns -0.0 into 0.0.
        let zero = cast(lit(0.0), data_type.clone());
        return Ok(math::nanvl().call(vec![value + zero, cast(lit(f64::NAN), data_type)]));
    }
    Ok(kernel::call(
        "canonical float",
        vec![value],
        data_type,
        |arguments| Ok(replace_odd_values(&arguments[0])),
    ))
}

fn replace_odd_values(floats: &ArrayRef) -> ArrayRef {
    let Some(doubles) = floats.as_primitive_opt::<Float64Type>() else {
        let singles = floats.as_primitive::<Float32Type>();
        return Arc::new(singles.unary::<_, Float32Type>(|value| {
            if value.is_nan() {
                f32::NAN
            } else {
                value + 0.0
            }
        }));
    };
    Arc::new(doubles.unary::<_, Float64Type>(|value| {
        if value.is_nan() {
            f64::NAN
        } else {
            value + 0.0
        }
    }))
}
