//! From a graph to the answers that a run lists, with warnings of what is missing among them.

mod groups;
mod seeds;

use super::open::Stage;
use super::reading::Read;
use crate::error::{Error, Result};
use crate::job::{IfInfeasible, OnShortfall};
use crate::memory::in_megabytes;
use crate::solve::{Answer, LeftOut, Limits, Requirements};

/// A minimum for every color can give thousands of obstacles.
const OBSTACLES_SHOWN: usize = 5;

pub struct Found {
    pub answers: Vec<Answer>,
    pub requirements: Requirements,
    pub limits: Limits,
}

pub fn search(stage: &Stage, read: &Read) -> Result<Found> {
    let Stage { job, warnings, .. } = stage;
    let graph = &read.graph;
    let catalog = &graph.catalog;
    let shortfall = match job.if_infeasible {
        IfInfeasible::Relax => OnShortfall::Relax,
        IfInfeasible::Fail | IfInfeasible::Empty => OnShortfall::Report,
    };
    let (requirements, obstacles) = job.requirements.resolve(catalog, shortfall, warnings);
    let limits = Limits::with_time(job.time_limit);
    let found = if !obstacles.is_empty() {
        Err(infeasible(obstacles))
    } else if let Some(seeds) = &read.seeds {
        seeds::search(stage, graph, seeds, &requirements, &limits)
    } else {
        groups::search(stage, graph, &requirements, &limits)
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
    Ok(Found {
        answers,
        requirements,
        limits,
    })
}

fn infeasible(mut obstacles: Vec<String>) -> Error {
    if obstacles.len() > OBSTACLES_SHOWN {
        let more = obstacles.len() - OBSTACLES_SHOWN;
        obstacles.truncate(OBSTACLES_SHOWN);
        obstacles.push(format!("and {more} more"));
    }
    Error::Infeasible(obstacles.join("; "))
}
