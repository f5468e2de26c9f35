//! The summary in the nodes file's footer.
//!
//! It holds nothing that can differ between runs of one job on the same rows, and nothing that depends on the other
//! outputs, so that the file's bytes repeat.

use serde::Serialize;
use serde_json::value::{RawValue, to_raw_value};
use serde_json::{Value, json};

use super::case_summary::CaseSummary;
use super::outcome::SeedsSummary;
use super::summary::{GraphSummary, Summary};
use crate::error::{Result, failed};
use crate::graph::Count;
use crate::solve::Algorithm;

/// Every reader loads the whole footer, and pyarrow refuses a value of over 100 MB.
const MOST_GROUP_BYTES: usize = 4_000_000;

#[derive(Serialize)]
struct Footer<'a> {
    status: &'a str,
    run_id: &'a str,
    algorithm: Algorithm,
    count: Count,
    label: &'a Option<String>,
    input: Value,
    graph: &'a GraphSummary,
    #[serde(skip_serializing_if = "Option::is_none")]
    seeds: Option<SeedsSummary>,
    groups: Vec<Box<RawValue>>,
    time_limit_hit: bool,
    /// What was left out for its size.
    #[serde(skip_serializing_if = "Option::is_none")]
    omitted: Option<&'static str>,
}

pub fn footer_summary(summary: &Summary) -> Result<String> {
    let (groups, omitted) = if let Some(groups) = groups_without(summary, &["pairs"]) {
        (groups, None)
    } else if let Some(groups) = groups_without(summary, &["pairs", "colors"]) {
        (groups, Some("groups[].colors"))
    } else {
        (Vec::new(), Some("groups"))
    };
    let footer = Footer {
        status: summary.status,
        run_id: &summary.run_id,
        algorithm: summary.algorithm,
        count: summary.count,
        label: &summary.label,
        input: without_keys(&summary.input, &["files", "color_rows"]),
        graph: &summary.graph,
        seeds: summary.seeds,
        groups,
        time_limit_hit: summary.time_limit_hit,
        omitted,
    };
    serde_json::to_string(&footer).map_err(|error| failed!("internal error: {error}"))
}

/// `None` if the groups are too long even without those `keys`.
fn groups_without(summary: &Summary, keys: &[&str]) -> Option<Vec<Box<RawValue>>> {
    let keys = [keys, &CaseSummary::KEYS].concat();
    let mut groups = Vec::new();
    let mut bytes = 0;
    for group in &summary.groups {
        let text = to_raw_value(&without_keys(group, &keys)).ok()?;
        bytes += text.get().len();
        if bytes > MOST_GROUP_BYTES {
            return None;
        }
        groups.push(text);
    }
    Some(groups)
}

pub(super) fn without_keys(object: &impl Serialize, keys: &[&str]) -> Value {
    let mut value = json!(object);
    if let Value::Object(object) = &mut value {
        object.retain(|key, _| !keys.contains(&key.as_str()));
    }
    value
}
