//! `huedense run`: read, color, solve, publish.

use std::time::Instant;

use crate::error::{Error, Result, invalid};
use crate::graph::Catalog;
use crate::job::{IfInfeasible, Job, OnShortfall};
use crate::output::claim::{Claim, ROUNDING_ADVICE, open_size_warning, rounding_warning};
use crate::output::{Drafts, Execution, Group, Outcome, Seconds, Summary};
use crate::solve::{Algorithm, Answer, Deadline, NoAnswer, Requirements};
use crate::stage::{self, Evidence, Loaded, Stage, explain_no_answer, read_graph};
use crate::warnings::Warnings;

/// A minimum for every color can give thousands of obstacles.
const OBSTACLES_SHOWN: usize = 5;

pub fn run(job: &Job, warnings: &Warnings) -> Result<Summary> {
    if job.outputs.nodes.is_none() {
        return Err(invalid!(
            "there is no output. Pass --output PATH, or set nodes under [output]"
        ));
    }
    let stage = Stage::open(job, warnings)?;
    let read = read_graph(&stage, &[job.method.algorithm])?;
    let graph = &read.graph;
    let catalog = graph.catalog();
    let mut seconds = read.seconds;

    let started = stage.progress.start("solving");
    let shortfall = match job.if_infeasible {
        IfInfeasible::Relax => OnShortfall::Relax,
        IfInfeasible::Fail | IfInfeasible::Empty => OnShortfall::Report,
    };
    let (requirements, obstacles) = job.requirements.resolve(catalog, shortfall, warnings);
    let deadline = Deadline::after(job.time_limit);
    let found = if obstacles.is_empty() {
        search(&stage, graph, &requirements, &deadline)
    } else {
        Err(infeasible(obstacles))
    };
    let answers = match found {
        Err(Error::Infeasible(reason) | Error::NotFound(reason))
            if job.if_infeasible == IfInfeasible::Empty =>
        {
            warnings.add(format!("{reason}, so the tables are empty"));
            Vec::new()
        }
        found => found?,
    };
    seconds.solve = started.elapsed().as_secs_f64();

    let started = stage.progress.start("writing");
    let groups = Group::recount_all(graph.pairs(), catalog, &requirements, answers)?;
    let outcome = Outcome {
        job,
        catalog,
        requirements: &requirements,
        groups: &groups,
        time_limit_hit: deadline.was_hit(),
        pairs: graph.pairs(),
        rows: &Evidence {
            stage: &stage,
            catalog,
            groups: &groups,
            first_pass: read.fingerprint,
        },
        rule_variables: &stage.rules.variables,
        uuid_columns: &stage.rules.uuid_columns,
    };
    publish(&outcome, &stage, graph, seconds, started)
}

fn publish(
    outcome: &Outcome,
    stage: &Stage,
    graph: &Loaded,
    seconds: Seconds,
    started: Instant,
) -> Result<Summary> {
    let execution = Execution {
        mode: if graph.passes().is_some() {
            "passes"
        } else {
            "in_memory"
        },
        passes: 0,
        cluster: stage.engine.is_cluster(),
        memory_limit: stage.engine.memory.limit,
    };
    let input = stage.input_summary(outcome.catalog);
    let mut summary = Summary::new(outcome, input, execution, seconds, stage.warnings.all())?;
    let drafts = Drafts::write(outcome, &summary, &stage.storage)?;

    // Writing the tables adds to these.
    summary.warnings = stage.warnings.all();
    summary.execution.passes = graph.passes().unwrap_or(0);
    summary.seconds.write = started.elapsed().as_secs_f64();
    drafts.publish(&summary, &stage.job.outputs, &stage.storage)?;
    Ok(summary)
}

fn infeasible(mut obstacles: Vec<String>) -> Error {
    if obstacles.len() > OBSTACLES_SHOWN {
        let more = obstacles.len() - OBSTACLES_SHOWN;
        obstacles.truncate(OBSTACLES_SHOWN);
        obstacles.push(format!("and {more} more"));
    }
    Error::Infeasible(obstacles.join("; "))
}

/// No answers means that there are no edges and nothing is required.
fn search(
    stage: &Stage,
    graph: &Loaded,
    requirements: &Requirements,
    deadline: &Deadline,
) -> Result<Vec<Answer>> {
    let Stage { job, warnings, .. } = stage;
    let catalog = graph.catalog();
    if catalog.totals.pairs == 0 {
        warnings.add("the graph has no edges, so the tables are empty".into());
        return Ok(Vec::new());
    }
    let (answers, why_no_more) =
        stage::solve(graph, requirements, job.method, job.groups, deadline)?;
    if deadline.was_hit() {
        warnings.add("time_limit cut the search short, so a rerun may give another answer".into());
    }
    warn_of_weak_claims(&answers, catalog, job.method.algorithm, warnings);
    if let Some(reason) = why_no_more {
        if answers.is_empty() || matches!(reason, NoAnswer::ModelTooLarge(_)) {
            return Err(explain_no_answer(reason, job));
        }
        warn_of_missing_groups(answers.len(), job.groups, reason, catalog, warnings);
    }
    Ok(answers)
}

fn warn_of_weak_claims(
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
    let verdict = if reason == NoAnswer::Infeasible {
        "exists"
    } else {
        "was found"
    };
    warnings.add(format!(
        "found {found} of {wanted} groups: no further one {verdict}"
    ));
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
