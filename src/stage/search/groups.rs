//! The search for groups that share no node, and what the user is told about it.

use crate::error::Result;
use crate::graph::Catalog;
use crate::job::Job;
use crate::output::claim::{Claim, ROUNDING_ADVICE, open_size_warning, rounding_warning};
use crate::solve::{Algorithm, Answer, Limits, NoAnswer, Requirements};
use crate::stage::loaded::Loaded;
use crate::stage::open::Stage;
use crate::stage::solving::{explain_no_answer, solve};
use crate::warnings::Warnings;

/// No answers means that there are no edges and nothing is required.
pub fn search(
    stage: &Stage,
    graph: &Loaded,
    requirements: &Requirements,
    limits: &Limits,
) -> Result<Vec<Answer>> {
    let Stage { job, warnings, .. } = stage;
    let catalog = &graph.catalog;
    if catalog.totals.pairs == 0 {
        warnings.add("the graph has no edges, so the tables are empty".into());
        return Ok(Vec::new());
    }
    let found = solve(stage, graph, None, requirements, job.method, limits)?;
    let why_no_more = found.last().and_then(|last| last.as_ref().err().copied());
    let answers: Vec<Answer> = found.into_iter().flatten().collect();
    if answers.first().is_some_and(|first| first.is_plain_densest) && requirements.has_minimums() {
        warnings.add(idle_minimums_warning(job, answers.len()));
    }
    if let Some(reason) = why_no_more {
        if answers.is_empty() || matches!(reason, NoAnswer::ModelTooLarge(_)) {
            return Err(explain_no_answer(reason, job, graph, limits.time_was_up()));
        }
        warn_of_missing_groups(answers.len(), job.groups, reason, catalog, warnings);
    }
    Ok(answers)
}

/// Leaves out the answers that are less dense than `least`.
pub fn at_least_as_dense(
    answers: Vec<Answer>,
    least: f64,
    catalog: &Catalog,
    warnings: &Warnings,
) -> Vec<Answer> {
    let found = answers.len();
    let mut kept = Vec::new();
    let mut bound_of_dropped = None;
    for mut answer in answers {
        if Claim::new(&answer, catalog).density >= least {
            // A group's bound is for the graph that the listed groups before it leave, which holds the dropped ones.
            answer.upper_bound = answer
                .upper_bound
                .and(answer.upper_bound.max(bound_of_dropped));
            kept.push(answer);
        } else if answer.seed.is_none() {
            bound_of_dropped = bound_of_dropped.max(answer.upper_bound);
        }
    }
    if kept.is_empty() && found > 0 {
        warnings.add(format!(
            "no group that was found reaches min_density {least}, so the tables are empty"
        ));
    } else if kept.len() < found {
        tracing::info!(
            "left out {} of {found} groups, which are below min_density",
            found - kept.len()
        );
    }
    kept
}

pub fn warn_of_weak_claims(
    answers: &[Answer],
    catalog: &Catalog,
    algorithm: Algorithm,
    warnings: &Warnings,
) {
    let mut multilayer_scores = answers.iter().flat_map(|answer| &answer.multilayer);
    if multilayer_scores.any(|score| !score.complete) {
        warnings.add("multilayer reached its limit on work or time before it had visited every core; its guarantee still holds".into());
    }
    for (group_id, answer) in (1..).zip(answers) {
        let subject = format!("group {group_id}");
        if let Some(error) = Claim::new(answer, catalog).rounding_error {
            warnings.add(rounding_warning(&subject, error));
        }
        if algorithm == Algorithm::Exact && !answer.is_optimal() {
            warnings.add(open_size_warning(&subject));
        }
    }
}

fn warn_of_missing_groups(
    found: usize,
    wanted: usize,
    reason: NoAnswer,
    catalog: &Catalog,
    warnings: &Warnings,
) {
    let count = format!("found {found} of {wanted} groups");
    // `groups` is only a limit, so a shorter list is usual.
    match reason {
        NoAnswer::OutOfTime => warnings.add(format!(
            "{count}: no further one was sought, as the time was up. Raise time_limit"
        )),
        NoAnswer::Infeasible => tracing::info!("{count}: no further one exists"),
        _ => tracing::info!("{count}: no further one was found"),
    }
    if reason == NoAnswer::LeftOpen {
        warnings.add(open_size_warning(&format!("group {}", found + 1)));
    }
    if reason == NoAnswer::NotFound && catalog.rounding().has_erased {
        warnings.add(format!(
            "weights that are tiny beside the total were rounded to zero, which may hide further groups. \
             {ROUNDING_ADVICE}"
        ));
    }
}

fn idle_minimums_warning(job: &Job, groups: usize) -> String {
    let mut flags = Vec::new();
    if !job.colored_only {
        flags.push("--colored-only");
    }
    if job.requirements.max_nodes.is_none() {
        flags.extend(["--max-nodes", "25"]);
    }
    let advice = if flags.is_empty() {
        "Raise them".into()
    } else {
        format!(
            "For a short list of leads, try {} with smaller minimums, or raise them",
            flags.join(" ")
        )
    };
    let scope = if groups > 1 { " for group 1" } else { "" };
    format!(
        "the plain densest subgraph already meets the minimums, so they changed nothing{scope}. {advice}"
    )
}
