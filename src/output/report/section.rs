//! One group's part of the page.

use std::cmp::Reverse;

use serde_json::{Value, json};

use super::drawing;
use super::story::Story;
use super::swatches::Swatches;
use crate::error::Result;
use crate::output::case_summary::CaseSummary;
use crate::output::footer::without_keys;
use crate::output::group_colors::ColorSummary;
use crate::output::outcome::Outcome;
use crate::output::review::Attributes;
use crate::output::summary::GroupSummary;

/// A page is for reading. The colors table has the rest.
const MOST_COLORS: usize = 40;

pub fn section(
    outcome: &Outcome,
    story: &Story,
    figures: &GroupSummary,
    attributes: &Attributes,
    swatches: &Swatches,
) -> Result<Value> {
    let group = story.group;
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
        "drawing": drawing::draw(story, outcome.pairs, catalog, &swatch_of_color)?,
        "colors": colors.iter().take(MOST_COLORS).map(color_row).collect::<Vec<_>>(),
        "more_colors": colors.len().saturating_sub(MOST_COLORS),
        "has_unpainted_colors": colors.iter().any(|color| color.edges > 0 && swatches.of(color.color).is_none()),
        "has_requirements": colors.iter().any(|color| color.has_requirement()),
        "has_minimums": colors.iter().any(|color| color.at_least > Some(0)),
        "has_support": group.members.iter().any(|member| group.role(member) == "support"),
        "totals": story.totals(catalog)?,
        "members": story.members(catalog, attributes, &outcome.job.time_zone)?,
        "timeline": story.timeline(),
        "largest_rows": story.largest_rows(catalog)?,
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
