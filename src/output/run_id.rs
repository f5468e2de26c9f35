//! The id that ties a run's tables together: a digest of the problem and of its answer.
//!
//! A rerun must give the same id, also in a later release. So what goes into the digest, and in what form, is fixed,
//! and a new setting adds its key only when it is set.

use serde_json::json;
use sha2::{Digest, Sha256};

use super::group::Group;
use super::outcome::Outcome;
use crate::error::Result;
use crate::graph::Catalog;
use crate::solve::Algorithm;
use crate::text::hexadecimal;

const ID_BYTES: usize = 8;
/// The ids of this many nodes are turned into text at a time.
const NODES_AT_ONCE: usize = 1 << 16;

pub fn run_id(outcome: &Outcome) -> Result<String> {
    let mut digest = Sha256::new_with_prefix(describe_problem(outcome));
    for group in outcome.groups {
        add_group(&mut digest, group, outcome.catalog)?;
    }
    Ok(hexadecimal(&digest.finalize()[..ID_BYTES]))
}

fn describe_problem(outcome: &Outcome) -> String {
    let Outcome {
        job,
        catalog,
        requirements,
        ..
    } = outcome;
    let mut variables: Vec<_> = job.vars.values.iter().collect();
    variables.retain(|(name, _)| outcome.rule_variables.contains(*name));
    let mut colors = Vec::new();
    for color in requirements.by_color(&catalog.colors) {
        colors.push((color.name, color.at_least, color.at_most));
    }
    let totals = &catalog.totals;
    let mut problem = json!({
        "label": job.label,
        "rules": (job.rules.as_ref().map(|rules| rules.sql.trim()), variables),
        "reading": (&job.time_zone, job.method.count, job.bipartite),
        "requirements": (colors, requirements.min_edges, requirements.min_nodes, requirements.max_nodes, job.groups),
        "beta": (job.method.algorithm == Algorithm::Multilayer).then_some(job.method.beta),
        "graph": [{"nodes": totals.nodes, "pairs": totals.pairs, "edges": totals.edges}, totals.colors],
    });
    if job.colored_only {
        problem["colored_only"] = true.into();
    }
    if let Some(colors) = &job.colors {
        problem["colors"] = json!(colors);
    }
    if job.shared_partners {
        problem["shared_partners"] = true.into();
    }
    if requirements.connected {
        problem["connected"] = true.into();
    }
    if let Some(seeds) = &job.seeds {
        problem["seeds"] = json!((seeds.reach, outcome.seeds));
    }
    if let Some(least) = job.min_density {
        problem["min_density"] = least.into();
    }
    problem.to_string()
}

fn add_group(digest: &mut Sha256, group: &Group, catalog: &Catalog) -> Result<()> {
    let tally = &group.answer.tally;
    digest.update(json!((tally.nodes, &tally.colors)).to_string());
    if let Some(seed) = group.answer.seed {
        digest.update(json!((catalog.ids.labels([seed])?, catalog.ids.side(seed))).to_string());
    }
    let nodes = group.answer.members.chunks(NODES_AT_ONCE);
    for (nodes, members) in nodes.zip(group.members.chunks(NODES_AT_ONCE)) {
        let ids = catalog.ids.labels(nodes.iter().copied())?;
        for ((id, &node), member) in ids.iter().zip(nodes).zip(members) {
            let numbers = [
                id.len() as u64,
                catalog.ids.is_dst(node).into(),
                member.degree,
                catalog.real(member.weight).to_bits(),
                member.required_edges,
            ];
            digest.update(numbers.map(u64::to_le_bytes).as_flattened());
            digest.update(id);
        }
    }
    Ok(())
}
