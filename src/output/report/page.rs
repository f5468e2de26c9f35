//! Fills in the template.
//!
//! The graph's colors are names. Those that matter most get a *swatch*: a place in the palette that the page paints with.

use std::cmp::Reverse;

use minijinja::value::Serde;
use serde_json::{Value, json};

use super::settings::settings;
use super::{charts, drawing, layout};
use crate::error::{Result, failed};
use crate::graph::Catalog;
use crate::output::group::Group;
use crate::output::outcome::Outcome;
use crate::output::summary::{ColorSummary, GroupSummary, Summary};
use crate::text::{decimal, thousands};

const TEMPLATE: &str = include_str!("report.html");
// A page is for reading. The tables have the rest.
const MOST_GROUPS: usize = 12;
const MOST_COLORS: usize = 40;
const TOP_NODES: usize = 15;

pub fn render(outcome: &Outcome, summary: &Summary) -> Result<String> {
    let job = outcome.job;
    let mut groups = Vec::new();
    for (group, figures) in outcome.groups.iter().zip(&summary.groups).take(MOST_GROUPS) {
        groups.push(section(outcome, group, figures)?);
    }
    let page = json!({
        "summary": summary.json(),
        "groups": groups,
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
    // The name's ending turns on escaping for every value.
    templates
        .render_named_str("report.html", TEMPLATE, Serde(&page))
        .map_err(|error| failed!("cannot render the report: {error:#}"))
}

fn section(outcome: &Outcome, group: &Group, figures: &GroupSummary) -> Result<Value> {
    let catalog = outcome.catalog;
    // Required colors come first, and among them those that the group has most of.
    let mut colors: Vec<&ColorSummary> = figures.colors.iter().collect();
    colors.sort_by_key(|color| (!color.has_requirement(), Reverse(color.edges)));
    let present: Vec<&str> = colors
        .iter()
        .filter(|color| color.edges > 0)
        .map(|color| color.color.as_str())
        .collect();
    let painted = &present[..present.len().min(charts::PALETTE.len())];
    let swatch = |name: &str| painted.iter().position(|&other| other == name);

    let swatches: Vec<Option<usize>> = catalog.colors.iter().map(|name| swatch(name)).collect();
    let color_rows: Vec<Value> = colors
        .iter()
        .take(MOST_COLORS)
        .map(|color| color_row(color, swatch(&color.color)))
        .collect();
    Ok(json!({
        "figures": figures,
        "verdict": figures.verdict(),
        "pairs": group.answer.tally.pairs,
        "drawing": drawing::draw(group, outcome.pairs, catalog, &swatches)?,
        "colors": color_rows,
        "has_unpainted_colors": present.len() > painted.len(),
        "has_minimums": figures.colors.iter().any(|color| color.at_least > Some(0)),
        "densities": density_bars(figures)?,
        "top_nodes": top_nodes(group, catalog)?,
    }))
}

fn color_row(color: &ColorSummary, swatch: Option<usize>) -> Value {
    let percent = |edges: u64| (100.0 * edges as f64 / color.graph_edges.max(1) as f64).min(100.0);
    let limits = [color.at_least, color.at_most].into_iter().flatten();
    json!({
        "figures": color,
        "requirement": color.requirement(),
        "swatch": swatch,
        "percent": percent(color.edges),
        "marks": limits.map(percent).collect::<Vec<_>>(),
    })
}

fn density_bars(figures: &GroupSummary) -> Result<String> {
    let mut bars = vec![("This group", figures.density)];
    if let Some(density) = figures.col_approx_density {
        bars.push(("ColApprox", density));
    }
    if let Some(bound) = figures.upper_bound {
        bars.push(("Upper bound", bound));
    }
    charts::bars(&bars)
}

fn top_nodes(group: &Group, catalog: &Catalog) -> Result<Vec<Value>> {
    let mut top: Vec<_> = group.answer.members.iter().zip(&group.members).collect();
    top.sort_by_key(|(_, member)| Reverse((member.required_edges, member.weight)));
    top.truncate(TOP_NODES);
    let ids = catalog.ids.labels(top.iter().map(|&(&node, _)| node))?;
    let mut rows = Vec::new();
    for ((&node, member), id) in top.into_iter().zip(ids) {
        rows.push(json!({
            "id": id,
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
