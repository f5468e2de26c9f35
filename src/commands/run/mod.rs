//! `huedense run`: read, color, solve, publish.

mod cases;
mod groups;
mod guards;
mod seeds;

use std::time::Instant;

use crate::error::{Error, Result, invalid};
use crate::job::{IfInfeasible, Job, OnShortfall};
use crate::memory::{self, in_megabytes};
use crate::output::{Drafts, Execution, Group, Outcome, Seconds, Summary};
use crate::solve::{LeftOut, Limits};
use crate::stage::{Evidence, Read, Stage, read_graph};
use crate::warnings::Warnings;

/// A minimum for every color can give thousands of obstacles.
const OBSTACLES_SHOWN: usize = 5;

pub fn run(job: &Job, warnings: &Warnings) -> Result<Summary> {
    if job.outputs.nodes.is_none() {
        return Err(invalid!(
            "there is no output. Pass --output PATH, or set nodes under [output]"
        ));
    }
    let stage = Stage::open_if_ready(job, warnings)?;
    stage.check_writable(&job.outputs.named())?;
    let read = read_graph(&stage, &[job.method.algorithm])?;
    let graph = &read.graph;
    let catalog = &graph.catalog;
    guards::check(&job.expect, catalog)?;
    let mut seconds = read.seconds;

    let started = stage.progress.start("solving");
    let shortfall = match job.if_infeasible {
        IfInfeasible::Relax => OnShortfall::Relax,
        IfInfeasible::Fail | IfInfeasible::Empty => OnShortfall::Report,
    };
    let (requirements, obstacles) = job.requirements.resolve(catalog, shortfall, warnings);
    let limits = Limits::with_time(job.time_limit);
    let found = if !obstacles.is_empty() {
        Err(infeasible(obstacles))
    } else if let Some(seeds) = &read.seeds {
        seeds::search(&stage, graph, seeds, &requirements, &limits)
    } else {
        groups::search(&stage, graph, &requirements, &limits)
    };
    if limits.time_was_up() {
        warnings.add("time_limit cut the search short, so a rerun may give another answer".into());
    }
    if limits.left_out().contains(&LeftOut::SharedPartners) {
        warnings.add(
            "so many nodes have over a thousand partners that the search for rings counted only some of those that they share. \
             A ring among such nodes may be missing. To be sure, leave out the hubs or the everyday rows in the rules"
                .into(),
        );
    }
    if limits.left_out().contains(&LeftOut::Reach) {
        warnings.add(format!(
            "the neighborhoods of some seeds were cut short, since the graph is not in memory. Lower reach, or raise \
             memory_limit to {}",
            in_megabytes(graph.limit_for_memory)
        ));
    }
    let answers = match found {
        Err(Error::Infeasible(reason) | Error::NotFound(reason))
            if job.if_infeasible == IfInfeasible::Empty =>
        {
            warnings.add(format!("{reason}, so the tables are empty"));
            Vec::new()
        }
        found => found?,
    };
    let answers = match job.min_density {
        Some(least) => groups::at_least_as_dense(answers, least, catalog, warnings),
        None => answers,
    };
    groups::warn_of_weak_claims(&answers, catalog, job.method.algorithm, warnings);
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
        catalog,
        requirements: &requirements,
        groups: &groups,
        cases: cases::follow_groups(&stage, &groups, &catalog.ids)?,
        seeds: read
            .seeds
            .as_ref()
            .map(|seeds| seeds::count(seeds, groups.len())),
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

fn infeasible(mut obstacles: Vec<String>) -> Error {
    if obstacles.len() > OBSTACLES_SHOWN {
        let more = obstacles.len() - OBSTACLES_SHOWN;
        obstacles.truncate(OBSTACLES_SHOWN);
        obstacles.push(format!("and {more} more"));
    }
    Error::Infeasible(obstacles.join("; "))
}
