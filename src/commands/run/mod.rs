//! `huedense run`: read, color, solve, publish.

mod cases;
mod guards;

use std::time::{Instant, SystemTime};

use crate::error::{Result, invalid};
use crate::job::Job;
use crate::memory;
use crate::output::{Drafts, Execution, Group, Outcome, Seconds, Summary};
use crate::stage::{Evidence, Found, Read, Stage, read_graph, search};
use crate::warnings::Warnings;

pub fn run(job: &Job, warnings: &Warnings) -> Result<Summary> {
    if job.outputs.nodes.is_none() {
        return Err(invalid!(
            "there is no output. Pass --output PATH, or set nodes under [output]"
        ));
    }
    let started_at = SystemTime::now();
    let stage = Stage::open_if_ready(job, warnings)?;
    stage.check_writable(&job.outputs.named())?;
    let read = read_graph(&stage, &[job.method.algorithm])?;
    let graph = &read.graph;
    let catalog = &graph.catalog;
    guards::check(&job.expect, catalog)?;
    let mut seconds = read.seconds;

    let started = stage.progress.start("solving");
    let Found {
        answers,
        requirements,
        limits,
    } = search(&stage, &read)?;
    seconds.solve = started.elapsed().as_secs_f64();

    let started = stage.progress.start("writing");
    let inside_groups = graph.load_pairs_inside(&answers)?;
    let pairs = match &inside_groups {
        Some(part) => part,
        None => graph.graph.pairs(),
    };
    let groups = Group::recount_all(pairs, catalog, &requirements, answers)?;
    let outcome = Outcome {
        job,
        started_at,
        catalog,
        requirements: &requirements,
        groups: &groups,
        cases: cases::follow_groups(&stage, &groups, &catalog.ids)?,
        seeds: read.seeds.as_ref().map(|seeds| seeds.summary(groups.len())),
        time_limit_hit: limits.time_was_up(),
        left_out: limits.left_out(),
        pairs,
        rule_variables: &stage.rules.variables,
        uuid_columns: &stage.rules.uuid_columns,
    };
    publish(&outcome, &stage, &read, seconds, started)
}

fn publish(
    outcome: &Outcome,
    stage: &Stage,
    read: &Read,
    seconds: Seconds,
    started: Instant,
) -> Result<Summary> {
    let graph = &read.graph;
    let execution = Execution {
        mode: if graph.passes().is_some() {
            "passes"
        } else {
            "in_memory"
        },
        passes: 0,
        cluster: stage.engine.is_cluster(),
        memory_limit: stage.engine.memory.limit,
        peak_memory: 0,
        in_memory_limit: graph.limit_for_memory,
    };
    let input = stage.input_summary(outcome.catalog);
    let mut summary = Summary::new(outcome, input, execution, seconds, stage.warnings.all())?;
    let evidence = Evidence::gather(stage, outcome, &summary, read.fingerprint.as_ref())?;
    summary.warnings = stage.warnings.all();
    let drafts = Drafts::write(
        outcome,
        &summary,
        &evidence.review,
        evidence.rows,
        &stage.storage,
    )?;

    // Writing the tables adds to these.
    summary.warnings = stage.warnings.all();
    summary.execution.passes = graph.passes().unwrap_or(0);
    summary.execution.peak_memory = memory::peak();
    summary.seconds.write = started.elapsed().as_secs_f64();
    drafts.publish(&summary, &stage.job.outputs, &stage.storage)?;
    Ok(summary)
}
