//! Fills in the template.

use minijinja::value::Serde;
use serde_json::json;

use super::choice::{MOST_DRAWN_GROUPS, reading_order};
use super::overview::overview;
use super::section::section;
use super::settings::settings;
use super::story::{MOST_ATTRIBUTES, Story};
use super::swatches::Swatches;
use super::{charts, layout, numbers};
use crate::error::{Result, failed};
use crate::output::outcome::Outcome;
use crate::output::review::Review;
use crate::output::summary::Summary;
use crate::text::{decimal, thousands};

const TEMPLATE: &str = include_str!("report.html");
const STYLE: &str = include_str!("report.css");

pub fn render(outcome: &Outcome, summary: &Summary, review: &Review) -> Result<String> {
    let job = outcome.job;
    let swatches = Swatches::new(&summary.groups);
    let activity = review.activity.as_ref();
    let with_figures = |index: usize| {
        (
            Story::new(outcome.groups, index, activity),
            &summary.groups[index],
        )
    };
    let stories: Vec<_> = reading_order(outcome, summary)
        .into_iter()
        .map(with_figures)
        .collect();
    let mut groups = Vec::new();
    for (story, figures) in stories.iter().take(MOST_DRAWN_GROUPS) {
        groups.push(section(
            outcome,
            story,
            figures,
            &review.attributes,
            &swatches,
        )?);
    }
    let attributes = review.attributes.table.schema_ref().fields();
    let page = json!({
        "summary": {
            "label": summary.label,
            "run_id": summary.run_id,
            "warnings": summary.warnings,
            "input": summary.input,
            "graph": summary.graph,
            "seeds": summary.seeds,
            "cases": summary.cases.as_ref().map(|cases| cases.in_words()),
        },
        "overview": overview(outcome, &stories, &swatches)?,
        "groups": groups,
        "has_directions": activity.is_some(),
        "amount": job.amount.as_ref().filter(|_| activity.is_some()),
        "is_sized_by_amount": activity.is_some_and(|activity| activity.is_sized_by_amount()),
        "time": job.time,
        "attributes": attributes.iter().take(MOST_ATTRIBUTES).map(|field| field.name()).collect::<Vec<_>>(),
        "more_attributes": attributes.len().saturating_sub(MOST_ATTRIBUTES),
        "style": STYLE,
        "weighted": outcome.catalog.scale.is_some(),
        "bipartite": job.bipartite,
        "palette": charts::PALETTE.map(|color| format!("#{:02x}{:02x}{:02x}", color.0, color.1, color.2)),
        "width": layout::WIDTH,
        "settings": settings(job),
        "sql": job.rules.as_ref().map(|rules| rules.sql.trim()),
        "version": env!("CARGO_PKG_VERSION"),
    });
    let mut templates = minijinja::Environment::new();
    templates.add_filter("whole", thousands);
    templates.add_filter("decimal", decimal);
    templates.add_filter("percent", numbers::percent);
    templates.add_filter("total", numbers::sum);
    templates.add_filter("amount", numbers::amount);
    // The name's ending turns on escaping for every value.
    templates
        .render_named_str("report.html", TEMPLATE, Serde(&page))
        .map_err(|error| failed!("cannot render the report: {error:#}"))
}
