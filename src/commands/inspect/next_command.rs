//! The command that `inspect` ends with.
//!
//! It names the input by flags and not by the job file, whose requirements may not suit and whose outputs it must not
//! overwrite.

use std::collections::BTreeSet;

use crate::graph::{Count, Tally};
use crate::job::{Job, Spelled};
use crate::text::shell_word;

/// About what a person can look into in one sitting.
const MAX_NODES: u64 = 25;
const GROUPS: u64 = 20;
const OUTPUTS: &str =
    "--output leads/nodes.parquet --output-groups leads/groups.parquet --report leads/report.html";

/// `totals` are those of the graph, `densest` is the plain densest subgraph, and `variables` are those that the rules use.
pub fn suggest(job: &Job, totals: &Tally, variables: &BTreeSet<String>, densest: &Tally) -> String {
    let mut words = vec!["huedense run".to_owned()];
    words.extend(input_flags(job, variables));
    if totals.colors.iter().any(|&edges| edges > 0) {
        words.push("--colored-only".into());
    }
    words.push("--connected".into());
    if densest.nodes > MAX_NODES || totals.nodes > GROUPS * MAX_NODES {
        words.push(format!("--max-nodes {MAX_NODES}"));
    }
    words.push(format!("--groups {GROUPS}"));
    words.push(OUTPUTS.into());
    words.join(" ")
}

fn input_flags(job: &Job, variables: &BTreeSet<String>) -> Vec<String> {
    let mut flags = Vec::new();
    for (number, (name, locations)) in job.tables.iter().enumerate() {
        for location in locations {
            flags.push(if number == 0 {
                flag("input", &near(&location.to_string()))
            } else {
                flag("table", &format!("{name}={}", near(&location.to_string())))
            });
        }
    }
    if let Some(rules) = &job.rules {
        flags.push(flag("rules", &near(&rules.path.to_string_lossy())));
    }
    for (name, value) in &job.vars.values {
        if variables.contains(name) {
            flags.push(flag("set", &format!("{name}={value}")));
        }
    }
    if job.time_zone != "UTC" {
        flags.push(flag("time-zone", &job.time_zone));
    }
    if job.method.count != Count::default() {
        flags.push(flag("count", job.method.count.name()));
    }
    if job.bipartite {
        flags.push("--bipartite".into());
    }
    if let Some(colors) = &job.colors {
        flags.push(flag("colors", &colors.join(",")));
    }
    if job.shared_partners {
        flags.push("--shared-partners".into());
    }
    if let Some(bytes) = job.memory_limit {
        flags.push(flag("memory-limit", &bytes.to_string()));
    }
    flags
}

/// A path under the working directory, as it is written from there.
fn near(path: &str) -> String {
    let here = std::env::current_dir().unwrap_or_default();
    match std::path::Path::new(path).strip_prefix(here) {
        Ok(rest) if rest.file_name().is_some() && !rest.to_string_lossy().contains(':') => {
            rest.to_string_lossy().into_owned()
        }
        _ => path.to_owned(),
    }
}

fn flag(name: &str, value: &str) -> String {
    let separator = if value.starts_with('-') { '=' } else { ' ' };
    format!("--{name}{separator}{}", shell_word(value))
}
