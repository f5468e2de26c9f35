//! The job as it ran, with its flags and variables applied.

use std::collections::BTreeMap;
use std::fmt::Display;

use crate::job::{Job, Spelled};

/// Each key and its value. Those that ask for nothing are left out.
pub fn settings(job: &Job) -> Vec<(String, String)> {
    let mut settings = Vec::new();
    let mut show = |key: &str, value: String| {
        if !value.is_empty() {
            settings.push((key.to_owned(), value));
        }
    };
    for (number, (name, locations)) in job.tables.iter().enumerate() {
        let key = if number == 0 {
            "input".into()
        } else {
            format!("table {name}")
        };
        let locations: Vec<String> = locations.iter().map(ToString::to_string).collect();
        show(&key, locations.join(", "));
    }
    let requirements = &job.requirements;
    for (key, table) in requirements.tables() {
        show(key, entries(table));
    }
    if requirements.min_edges > 0 {
        show("min_edges", requirements.min_edges.to_string());
    }
    if requirements.min_nodes > 0 {
        show("min_nodes", requirements.min_nodes.to_string());
    }
    if let Some(most) = requirements.max_nodes {
        show("max_nodes", most.to_string());
    }
    if requirements.connected {
        show("connected", "true".into());
    }
    if job.colored_only {
        show("colored_only", "true".into());
    }
    show(
        "colors",
        job.colors.as_deref().unwrap_or_default().join(", "),
    );
    if job.shared_partners {
        show("shared_partners", "true".into());
    }
    if let Some(seeds) = &job.seeds {
        show("seeds", seeds.location.to_string());
        show("reach", seeds.reach.to_string());
    }
    if job.groups > 1 {
        show("groups", job.groups.to_string());
    }
    if let Some(least) = job.min_density {
        show("min_density", least.to_string());
    }
    if let Some(cases) = &job.cases {
        show("history", or_empty(&cases.history));
        show("forget_after", cases.forget_after.to_string());
    }
    show("cleared", or_empty(&job.cleared));
    show("amount", or_empty(&job.amount));
    show("time", or_empty(&job.time));
    show("attributes", or_empty(&job.attributes));
    show("ready", or_empty(&job.ready));
    show("expect rows", or_empty(&job.expect.rows));
    show("expect null_ids", or_empty(&job.expect.null_ids));
    show(
        "expect colors",
        entries(&BTreeMap::from_iter(job.expect.colors.clone())),
    );
    show("algorithm", job.method.algorithm.name().into());
    show("count", job.method.count.name().into());
    if job.bipartite {
        show("bipartite", "true".into());
    }
    show("time_zone", job.time_zone.clone());
    if let Some(limit) = job.time_limit {
        show("time_limit", humantime::format_duration(limit).to_string());
    }
    show("vars", entries(&job.vars.values));
    settings
}

fn or_empty(value: &Option<impl Display>) -> String {
    value.as_ref().map(ToString::to_string).unwrap_or_default()
}

fn entries(table: &BTreeMap<String, impl Display>) -> String {
    let entries: Vec<String> = table
        .iter()
        .map(|(name, value)| format!("{name} = {value}"))
        .collect();
    entries.join(", ")
}
