//! A UUID is sixteen bytes to Arrow. Here it can be compared with text, and cast to and from it.
//!
//! ```text
//! account = '123e4567-e89b-12d3-a456-426614174000'     was refused
//! ```
//!
//! Upstream: apache/datafusion#4827.

use std::sync::Arc;

use arrow::array::{AsArray, FixedSizeBinaryBuilder, StringViewArray};
use arrow::datatypes::DataType;
use datafusion::common::exec_err;
use datafusion::error::Result;
use datafusion::logical_expr::Expr;
use uuid::Uuid;

use super::kernel;
use super::scope::Scope;

pub const UUID: DataType = DataType::FixedSizeBinary(16);

pub fn to_text(uuid: Expr) -> Expr {
    kernel::call(
        "UUID as text",
        vec![uuid],
        DataType::Utf8View,
        |arguments| {
            let uuids = arguments[0].as_fixed_size_binary().iter();
            let texts = uuids.map(|bytes| Some(Uuid::from_slice(bytes?).ok()?.to_string()));
            Ok(Arc::new(texts.collect::<StringViewArray>()))
        },
    )
}

pub fn from_text(scope: &Scope, text: Expr, null_if_bad: bool) -> Result<Expr> {
    let text = scope.plain_cast(text, &DataType::Utf8View)?;
    let name = format!(
        "{}{} to UUID",
        if null_if_bad { "TRY_" } else { "" },
        kernel::CAST_OF_TEXT
    );
    Ok(kernel::call(name, vec![text], UUID, move |arguments| {
        let mut uuids = FixedSizeBinaryBuilder::new(16);
        for text in arguments[0].as_string_view() {
            match text.map(|text| (text, Uuid::try_parse(text))) {
                Some((_, Ok(uuid))) => uuids.append_value(uuid.as_bytes())?,
                Some((text, Err(_))) if !null_if_bad => {
                    return exec_err!(
                        "'{text}' is not a UUID. To compare as text, cast the UUID to VARCHAR"
                    );
                }
                _ => uuids.append_null(),
            }
        }
        Ok(Arc::new(uuids.finish()))
    }))
}
