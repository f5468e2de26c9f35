//! The search around seeds, and what the user is told about those that have no group.

use crate::error::{Error, Result};
use crate::solve::{Answer, Limits, NoAnswer, Requirements};
use crate::stage::loaded::Loaded;
use crate::stage::open::Stage;
use crate::stage::seeds::Seeds;
use crate::stage::solving::{explain_no_answer, solve};
use crate::text::examples;

/// At least one answer, in the order of the seeds.
pub fn search(
    stage: &Stage,
    graph: &Loaded,
    seeds: &Seeds,
    requirements: &Requirements,
    limits: &Limits,
) -> Result<Vec<Answer>> {
    let Stage { job, warnings, .. } = stage;
    let catalog = &graph.catalog;
    let all = seeds.nodes.len() + seeds.missing.len();
    if all == 0 {
        return Err(Error::Infeasible("the seeds table has no seed".into()));
    }
    if !seeds.missing.is_empty() {
        let mut advice = String::new();
        if job.colored_only {
            advice += ". Under colored_only, a node needs a colored edge to be there";
        }
        if job.cleared.is_some() {
            advice += ". A node whose rows are all cleared is not there either";
        }
        warnings.add(format!(
            "{} of {all} seeds are not in the graph: {}{advice}",
            seeds.missing.len(),
            examples(&seeds.missing)
        ));
    }
    if seeds.nodes.is_empty() {
        return Err(Error::Infeasible(
            "no seed is in the graph. Check that their ids are those of src and dst".into(),
        ));
    }

    let mut answers = Vec::new();
    let mut without_group = Vec::new();
    let mut unsearched = Vec::new();
    let results = solve(stage, graph, Some(seeds), requirements, job.method, limits)?;
    let reason = NoAnswer::of_all(&results);
    for (&seed, found) in seeds.nodes.iter().zip(results) {
        match found {
            Ok(answer) => answers.push(answer),
            Err(NoAnswer::OutOfTime) => unsearched.push(seed),
            Err(_) => without_group.push(seed),
        }
    }
    if answers.is_empty() {
        return Err(explain_no_answer(reason, job, graph, limits.time_was_up()));
    }
    if !without_group.is_empty() {
        warnings.add(format!(
            "no group that meets the requirements was found for {} of {all} seeds: {}. Loosen the requirements, or raise reach",
            without_group.len(),
            examples(&catalog.ids.labels(without_group.iter().copied())?)
        ));
    }
    if !unsearched.is_empty() {
        warnings.add(format!(
            "{} of {all} seeds were not searched, as the time was up: {}. Raise time_limit",
            unsearched.len(),
            examples(&catalog.ids.labels(unsearched.iter().copied())?)
        ));
    }
    Ok(answers)
}
