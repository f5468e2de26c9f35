//! Reads a field from JSON text, which DataFusion cannot.
//!
//! ```text
//! meta ->> 'device'                               the value of a key, as text
//! json_extract_string(meta, '$.hops[0].bank')     the same, along a path
//! meta -> 'risk' ->> 'score'                      -> gives JSON again
//! ```

use std::collections::HashMap;
use std::sync::Arc;

use arrow::array::{AsArray, StringViewBuilder};
use arrow::datatypes::DataType;
use datafusion::common::{ScalarValue, exec_datafusion_err, plan_err};
use datafusion::error::Result;
use datafusion::logical_expr::Expr;
use serde_json::value::RawValue;

use super::kernel;
use super::scope::{Scope, constant};

#[derive(Debug)]
enum Step {
    Key(String),
    /// From 0. A negative index counts from the end.
    Index(i64),
}

/// `as_text` takes the quotes off a string, and makes NULL of JSON's null.
pub fn extract(scope: &Scope, arguments: &[Expr], as_text: bool) -> Result<Expr> {
    let Some((document, parts @ [_, ..])) = arguments.split_first() else {
        return plan_err!(
            "reading JSON takes text and a path, as in json_extract_string(meta, '$.device')"
        );
    };
    let data_type = scope.type_of(document)?;
    if !data_type.is_string() && !data_type.is_null() {
        return plan_err!(
            "JSON is read from text, and not from {data_type}. For a struct's field, write party.country"
        );
    }
    let mut path = Vec::new();
    for part in parts {
        let steps = match constant(part) {
            Some(ScalarValue::Int64(Some(index))) => Some(vec![Step::Index(index)]),
            Some(other) => other.try_as_str().flatten().and_then(parse_path),
            None => None,
        };
        let Some(steps) = steps else {
            return plan_err!(
                "a path into JSON is one key, index or path for all rows, such as 'device', 0 or '$.hops[0].bank', with no *"
            );
        };
        path.extend(steps);
    }
    let name = format!(
        "{} as JSON, to read {path:?}{}",
        kernel::CAST_OF_TEXT,
        if as_text { " as text" } else { "" }
    );
    let document = scope.plain_cast(document.clone(), &DataType::Utf8View)?;
    Ok(kernel::call(
        name,
        vec![document],
        DataType::Utf8View,
        move |arguments| {
            let mut values = StringViewBuilder::new();
            for document in arguments[0].as_string_view() {
                let value = document
                    .map(|document| value_at(document, &path, as_text))
                    .transpose();
                let value = value.map_err(|error| {
                exec_datafusion_err!("a value that is read as JSON is not valid ({error}). Leave such rows out, as in CASE WHEN meta LIKE '{{%}}' THEN meta ->> 'key' END")
            })?;
                values.append_option(value.flatten());
            }
            Ok(Arc::new(values.finish()))
        },
    ))
}

/// Text that starts with `$` is a path, and any other text is one key.
fn parse_path(text: &str) -> Option<Vec<Step>> {
    let Some(mut rest) = text.strip_prefix('$') else {
        return (!text.starts_with('/')).then(|| vec![Step::Key(text.to_owned())]);
    };
    let mut steps = Vec::new();
    while !rest.is_empty() {
        let (step, after) = if let Some(quoted) = rest.strip_prefix(".\"") {
            let (key, after) = quoted.split_once('"')?;
            (Step::Key(key.to_owned()), after)
        } else if let Some(plain) = rest.strip_prefix('.') {
            let (key, after) = plain.split_at(plain.find(['.', '[']).unwrap_or(plain.len()));
            (
                Step::Key(
                    Some(key)
                        .filter(|key| !["", "*", "**"].contains(key))?
                        .to_owned(),
                ),
                after,
            )
        } else {
            let (index, after) = rest.strip_prefix('[')?.split_once(']')?;
            (
                Step::Index(index.trim_start_matches('#').parse().ok()?),
                after,
            )
        };
        steps.push(step);
        rest = after;
    }
    Some(steps)
}

/// Numbers, objects and lists keep the spelling that they have in the `document`.
fn value_at(document: &str, path: &[Step], as_text: bool) -> serde_json::Result<Option<String>> {
    let mut value: &RawValue = serde_json::from_str(document)?;
    for step in path {
        let inner = match step {
            Step::Key(key) if value.get().starts_with('{') => {
                serde_json::from_str::<HashMap<String, &RawValue>>(value.get())?.remove(key)
            }
            // PostgreSQL's json_extract_path_text has its indices in quotes too.
            Step::Key(key)
                if path.len() > 1
                    && let Ok(index) = key.parse() =>
            {
                item_at(value, index)?
            }
            Step::Key(_) => None,
            Step::Index(index) => item_at(value, *index)?,
        };
        let Some(inner) = inner else { return Ok(None) };
        value = inner;
    }
    match value.get() {
        "null" if as_text => Ok(None),
        quoted if as_text && quoted.starts_with('"') => serde_json::from_str(quoted),
        other => Ok(Some(other.to_owned())),
    }
}

fn item_at(list: &RawValue, index: i64) -> serde_json::Result<Option<&RawValue>> {
    if !list.get().starts_with('[') {
        return Ok(None);
    }
    let items: Vec<&RawValue> = serde_json::from_str(list.get())?;
    let position = if index < 0 {
        index + items.len() as i64
    } else {
        index
    };
    Ok(usize::try_from(position)
        .ok()
        .and_then(|position| items.get(position).copied()))
}
