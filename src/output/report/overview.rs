//! The table of all groups, from which a reader chooses the one to open first.

use std::collections::HashMap;

use serde_json::{Value, json};

use super::section::describe_case;
use super::story::Story;
use super::swatches::Swatches;
use crate::error::Result;
use crate::graph::Tally;
use crate::output::outcome::Outcome;
use crate::output::summary::GroupSummary;

/// More columns of colors would not fit across the page.
const MOST_COLORS: usize = 3;
/// The group's own section names more.
const NAMED_NEWCOMERS: usize = 2;

/// The `groups` are in the order of reading. Null for a single group, which needs no choosing.
pub fn overview(
    outcome: &Outcome,
    groups: &[(Story, &GroupSummary)],
    swatches: &Swatches,
) -> Result<Value> {
    if groups.len() < 2 {
        return Ok(Value::Null);
    }
    let catalog = outcome.catalog;
    let names = &swatches.names[..swatches.names.len().min(MOST_COLORS)];
    let colors: Vec<usize> = names
        .iter()
        .filter_map(|name| catalog.colors.binary_search(name).ok())
        .collect();
    let shares = |tally: &Tally| -> Vec<f64> {
        colors
            .iter()
            .map(|&color| tally.colors[color] as f64 / tally.edges.max(1) as f64)
            .collect()
    };

    let mut rows = Vec::new();
    // Seeds of one ring often get the same group.
    let mut first_with_members = HashMap::new();
    for (story, figures) in groups {
        let group = story.group;
        let first = *first_with_members
            .entry(&group.answer.members)
            .or_insert(figures.group_id);
        let top_node = story
            .leading_members()
            .first()
            .map(|&at| group.answer.members[at]);
        rows.push(json!({
            "group_id": figures.group_id,
            "case": figures.case.as_ref().map(|case| describe_case(case, NAMED_NEWCOMERS)),
            "seed": figures.seed,
            "seed_side": figures.seed_side,
            "same_as": (first != figures.group_id).then_some(first),
            "top_node": catalog.ids.labels(top_node)?.pop(),
            "nodes": figures.nodes,
            "edges": figures.edges,
            "density": figures.density,
            "components": figures.components,
            "totals": story.totals(catalog)?,
            "color_shares": shares(&group.answer.tally),
        }));
    }
    Ok(json!({
        "rows": rows,
        "colors": names,
        "graph_shares": shares(&catalog.totals),
        "has_components": groups.iter().any(|(_, figures)| figures.components > 1),
    }))
}
