//! The table of all groups, from which a reader chooses the one to open first.

use std::cmp::Reverse;
use std::collections::HashMap;

use serde_json::{Value, json};

use super::section::describe_case;
use super::swatches::Swatches;
use crate::error::Result;
use crate::graph::Tally;
use crate::output::outcome::Outcome;
use crate::output::summary::GroupSummary;

/// More columns of colors would not fit across the page.
const MOST_COLORS: usize = 4;
/// The group's own section names more.
const NAMED_NEWCOMERS: usize = 2;

/// Null for a single group, which needs no choosing.
pub fn overview(outcome: &Outcome, groups: &[GroupSummary], swatches: &Swatches) -> Result<Value> {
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
    let mut ranked: Vec<_> = outcome.groups.iter().zip(groups).collect();
    ranked.sort_by_key(|(group, figures)| (figures.case_status(), Reverse(group.answer.density())));
    // Seeds of one ring often get the same group.
    let mut first_with_members = HashMap::new();
    for (group, figures) in ranked {
        let first = *first_with_members
            .entry(&group.answer.members)
            .or_insert(figures.group_id);
        let nodes = group.answer.members.iter().zip(&group.members);
        let heaviest = nodes
            .rev()
            .max_by_key(|(_, member)| member.weight)
            .map(|(&node, _)| node);
        rows.push(json!({
            "group_id": figures.group_id,
            "case": figures.case.as_ref().map(|case| describe_case(case, NAMED_NEWCOMERS)),
            "seed": figures.seed,
            "seed_side": figures.seed_side,
            "same_as": (first != figures.group_id).then_some(first),
            "top_node": catalog.ids.labels(heaviest)?.pop(),
            "nodes": figures.nodes,
            "edges": figures.edges,
            "density": figures.density,
            "components": figures.components,
            "pair_share": group.pair_share(&catalog.ids),
            "color_shares": shares(&group.answer.tally),
        }));
    }
    Ok(json!({
        "rows": rows,
        "colors": names,
        "graph_shares": shares(&catalog.totals),
        "highest_density": groups.iter().map(|group| group.density).fold(f64::MIN_POSITIVE, f64::max),
        "has_components": groups.iter().any(|group| group.components > 1),
    }))
}
