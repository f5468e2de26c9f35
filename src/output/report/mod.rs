//! One HTML file that shows a run to a person. It has no script and needs no network.

pub mod charts;
mod drawing;
mod layout;

use std::cmp::Reverse;

use minijinja::value::Serde;
use serde_json::{Value, json};

use super::{Group, GroupSummary, Outcome, Summary};
use crate::error::{Result, failed};
use crate::graph::Color;
use crate::job::Job;
use crate::text::{decimal, thousands};

const TEMPLATE: &str = include_str!("report.html");
const MOST_GROUPS: usize = 12;
const MOST_COLORS: usize = 40;
const TOP_NODES: usize = 15;

pub fn render(outcome: &Outcome, summary: &Summary) -> Result<String> {
    let job = outcome.stage.job;
    let groups = outcome
        .groups
        .iter()
        .zip(&summary.groups)
        .take(MOST_GROUPS)
        .map(|(group, figures)| section(outcome, group, figures));
    let page = json!({
        "summary": summary.json(),
        "groups": groups.collect::<Result<Vec<_>>>()?,
        "weighted": outcome.graph.catalog().scale.is_some(),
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
    let catalog = outcome.graph.catalog();
    // Required colors get the inks first, and among them those that the group has most of.
    let mut order: Vec<usize> = (0..figures.colors.len()).collect();
    order.sort_by_key(|&at| {
        (
            figures.colors[at]
                .at_least
                .or(figures.colors[at].at_most)
                .is_none(),
            Reverse(figures.colors[at].edges),
        )
    });
    let inked: Vec<usize> = order
        .iter()
        .copied()
        .filter(|&at| figures.colors[at].edges > 0)
        .take(charts::PALETTE.len())
        .collect();
    let colors = outcome.colors;
    let ink = |color: Color| {
        inked
            .iter()
            .position(|&at| colors[at].index == Some(color as usize))
    };
    let color_row = |&at: &usize| {
        let color = &figures.colors[at];
        let percent =
            |edges: u64| (100.0 * edges as f64 / color.graph_edges.max(1) as f64).min(100.0);
        let marks: Vec<f64> = color
            .at_least
            .into_iter()
            .chain(color.at_most)
            .map(percent)
            .collect();
        let ink = inked.iter().position(|&other| other == at);
        json!({"figures": color, "requirement": color.requirement(), "ink": ink, "percent": percent(color.edges), "marks": marks})
    };

    let mut top: Vec<usize> = (0..group.members.len()).collect();
    top.sort_by_key(|&at| Reverse((group.members[at].required_edges, group.members[at].weight)));
    top.truncate(TOP_NODES);
    let ids = catalog
        .ids
        .labels(top.iter().map(|&at| group.answer.members[at]))?;
    let node_row = |(&at, id): (&usize, String)| {
        let (member, side) = (
            &group.members[at],
            catalog.ids.side(group.answer.members[at]),
        );
        json!({"id": id, "side": side, "degree": member.degree, "weight": catalog.real(member.weight),
               "required_edges": member.required_edges, "role": group.role(member), "component": member.component})
    };
    let densities = [
        ("This group", Some(figures.density)),
        ("ColApprox", figures.col_approx_density),
        ("Upper bound", figures.upper_bound),
    ];
    Ok(json!({
        "figures": figures,
        "verdict": figures.verdict(),
        "pairs": group.answer.tally.pairs,
        "drawing": drawing::draw(group, outcome.graph.pairs(), catalog, &ink)?,
        "colors": order.iter().take(MOST_COLORS).map(color_row).collect::<Vec<_>>(),
        "has_uninked_colors": figures.colors.iter().filter(|color| color.edges > 0).count() > inked.len(),
        "has_minimums": figures.colors.iter().any(|color| color.at_least > Some(0)),
        "densities": charts::bars(&densities.into_iter().filter_map(|(name, value)| Some((name, value?))).collect::<Vec<_>>())?,
        "top_nodes": top.iter().zip(ids).map(node_row).collect::<Vec<_>>(),
    }))
}

/// The job as it ran, with its flags and variables applied.
fn settings(job: &Job) -> Vec<(String, String)> {
    let list = |items: Vec<String>| Some(items.join(", ")).filter(|list| !list.is_empty());
    let number = |value: u64| (value > 0).then(|| value.to_string());
    let table = |(number, (name, places)): (usize, &(String, Vec<crate::storage::Location>))| {
        (
            if number == 0 {
                "input".into()
            } else {
                format!("table {name}")
            },
            list(places.iter().map(ToString::to_string).collect()),
        )
    };
    let requirements = job.wishes.tables().map(|(key, table)| {
        (
            key,
            list(
                table
                    .iter()
                    .map(|(color, amount)| format!("{color} = {amount}"))
                    .collect(),
            ),
        )
    });
    let others = [
        ("min_edges", number(job.wishes.min_edges)),
        ("min_nodes", number(job.wishes.min_nodes)),
        ("max_nodes", job.wishes.max_nodes.and_then(number)),
        (
            "groups",
            number(job.groups as u64).filter(|_| job.groups > 1),
        ),
        ("algorithm", Some(job.method.algorithm.name().into())),
        ("count", json!(job.method.count).as_str().map(String::from)),
        ("bipartite", job.bipartite.then(|| "true".into())),
        ("time_zone", Some(job.time_zone.clone())),
        (
            "time_limit",
            job.time_limit
                .map(|limit| humantime::format_duration(limit).to_string()),
        ),
        (
            "vars",
            list(
                job.vars
                    .values
                    .iter()
                    .map(|(name, value)| format!("{name} = {value}"))
                    .collect(),
            ),
        ),
    ];
    let keys = requirements
        .into_iter()
        .chain(others)
        .map(|(key, value)| (key.to_owned(), value));
    job.tables
        .iter()
        .enumerate()
        .map(table)
        .chain(keys)
        .filter_map(|(key, value)| Some((key, value?)))
        .collect()
}
