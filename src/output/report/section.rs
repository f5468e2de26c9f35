//! One group's part of the page.

use std::cmp::Reverse;

use serde_json::{Value, json};

use super::swatches::Swatches;
use super::{charts, drawing};
use crate::error::Result;
use crate::graph::Catalog;
use crate::output::case_summary::CaseSummary;
use crate::output::footer::without_keys;
use crate::output::group::Group;
use crate::output::group_colors::ColorSummary;
use crate::output::outcome::Outcome;
use crate::output::summary::GroupSummary;

// A page is for reading. The tables have the rest.
const MOST_COLORS: usize = 40;
const TOP_NODES: usize = 10;

pub fn section(
    outcome: &Outcome,
    group: &Group,
    figures: &GroupSummary,
    swatches: &Swatches,
) -> Result<Value> {
    let catalog = outcome.catalog;
    let mut colors: Vec<ColorSummary> = figures.colors.iter().collect();
    colors.retain(|color| {
        color.has_requirement() || color.edges > 0 || swatches.of(color.color).is_some()
    });
    colors.sort_by_key(|color| (!color.has_requirement(), Reverse(color.edges)));
    let color_row = |color: &ColorSummary| {
        json!({
            "figures": color,
            "requirement": color.requirement(),
            "swatch": swatches.of(color.color),
            "group_share": color.edges as f64 / figures.edges.max(1) as f64,
            "graph_share": color.graph_edges as f64 / catalog.totals.edges.max(1) as f64,
        })
    };
    let swatch_of_color: Vec<Option<usize>> = catalog
        .colors
        .iter()
        .map(|name| swatches.of(name))
        .collect();
    Ok(json!({
        "figures": without_keys(figures, &["colors"]),
        "case": figures.case.as_ref().map(|case| describe_case(case, usize::MAX)),
        "verdict": figures.verdict(),
        "pairs": group.answer.tally.pairs,
        "pair_share": group.pair_share(&catalog.ids),
        "drawing": drawing::draw(group, outcome.pairs, catalog, &swatch_of_color)?,
        "colors": colors.iter().take(MOST_COLORS).map(color_row).collect::<Vec<_>>(),
        "more_colors": colors.len().saturating_sub(MOST_COLORS),
        "has_unpainted_colors": colors.iter().any(|color| color.edges > 0 && swatches.of(color.color).is_none()),
        "has_requirements": colors.iter().any(|color| color.has_requirement()),
        "has_minimums": colors.iter().any(|color| color.at_least > Some(0)),
        "has_support": group.members.iter().any(|member| group.role(member) == "support"),
        "densities": density_bars(figures)?,
        "top_nodes": top_nodes(group, catalog)?,
    }))
}

pub fn describe_case(case: &CaseSummary, named_newcomers: usize) -> Value {
    json!({
        "id": case.case_id,
        "status": case.case_status,
        "first_seen": case.first_seen,
        "age": case.age(),
        "joined": case.newcomers(named_newcomers),
    })
}

/// Only where ColApprox does worse. Otherwise the verdict says all that the chart would.
fn density_bars(figures: &GroupSummary) -> Result<Option<String>> {
    let Some(other) = figures
        .col_approx_density
        .filter(|&other| other != figures.density)
    else {
        return Ok(None);
    };
    let mut bars = vec![("This group", figures.density), ("ColApprox", other)];
    if let Some(bound) = figures.upper_bound {
        bars.push(("Upper bound", bound));
    }
    charts::bars(&bars).map(Some)
}

fn top_nodes(group: &Group, catalog: &Catalog) -> Result<Vec<Value>> {
    let mut top: Vec<_> = group.answer.members.iter().zip(&group.members).collect();
    top.sort_by_key(|&(&node, member)| {
        Reverse((
            group.answer.seed == Some(node),
            member.required_edges,
            member.weight,
        ))
    });
    top.truncate(TOP_NODES);
    let ids = catalog.ids.labels(top.iter().map(|&(&node, _)| node))?;
    let mut rows = Vec::new();
    for ((&node, member), id) in top.into_iter().zip(ids) {
        rows.push(json!({
            "id": id,
            "is_seed": group.answer.seed == Some(node),
            "side": catalog.ids.side(node),
            "degree": member.degree,
            "weight": catalog.real(member.weight),
            "required_edges": member.required_edges,
            "role": group.role(member),
            "component": member.component,
        }));
    }
    Ok(rows)
}
