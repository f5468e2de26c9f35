//! Fills in the template.

use minijinja::value::Serde;
use serde_json::json;

use super::overview::overview;
use super::section::section;
use super::settings::settings;
use super::swatches::Swatches;
use super::{charts, layout};
use crate::error::{Result, failed};
use crate::output::outcome::Outcome;
use crate::output::summary::Summary;
use crate::text::{decimal, thousands};

const TEMPLATE: &str = include_str!("report.html");
/// Each takes up to 50 kB. The overview lists the others, and the tables hold them.
const MOST_DRAWN_GROUPS: usize = 100;

pub fn render(outcome: &Outcome, summary: &Summary) -> Result<String> {
    let job = outcome.job;
    let swatches = Swatches::new(&summary.groups);
    let mut drawn = summary.groups_by_news();
    drawn.truncate(MOST_DRAWN_GROUPS);
    let mut groups = Vec::new();
    for figures in &drawn {
        groups.push(section(
            outcome,
            &outcome.groups[figures.group_id - 1],
            figures,
            &swatches,
        )?);
    }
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
        "overview": overview(outcome, &summary.groups, &swatches)?,
        "groups": groups,
        "drawn_ids": drawn.iter().map(|group| group.group_id).collect::<Vec<_>>(),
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
    templates.add_filter("percent", percent);
    // The name's ending turns on escaping for every value.
    templates
        .render_named_str("report.html", TEMPLATE, Serde(&page))
        .map_err(|error| failed!("cannot render the report: {error:#}"))
}

/// A share, with a digit after the point only where it is small.
fn percent(share: f64) -> String {
    match 100.0 * share {
        0.0 => "0%".into(),
        ..0.1 => "<0.1%".into(),
        percent @ ..10.0 => format!("{percent:.1}%"),
        percent => format!("{percent:.0}%"),
    }
}
