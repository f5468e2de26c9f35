//! `huedense sweep`: density as one requirement grows (the paper's Q2 and Q5), from one read of the input.

mod curve;
mod files;
mod plan;

use serde::Serialize;

use self::curve::{Step, curve};
pub use self::plan::{Plan, Varied};
use crate::error::{Result, invalid};
use crate::job::{Job, Outputs};
use crate::output::{GraphSummary, InputSummary};
use crate::solve::Algorithm;
use crate::stage::{Stage, read_graph};
use crate::storage::{self, Draft};
use crate::warnings::Warnings;

#[derive(Serialize)]
pub struct Sweep {
    status: &'static str,
    pub varied: String,
    warnings: Vec<String>,
    pub input: InputSummary,
    pub graph: GraphSummary,
    pub steps: Vec<Step>,
}

pub fn sweep(base: &Job, plan: &Plan, warnings: &Warnings) -> Result<Sweep> {
    // The job is checked with the varied requirement in it, whatever its value will be.
    let job = &Job {
        requirements: plan.requirements(&base.requirements, plan.up_to, 1),
        outputs: Outputs::default(),
        groups: 1,
        ..base.clone()
    };
    for &algorithm in &plan.algorithms {
        job.check_algorithm(algorithm)?;
    }
    if plan.algorithms.contains(&Algorithm::Multilayer) {
        return Err(invalid!(
            "algorithm multilayer takes no requirements, so there is nothing to sweep"
        ));
    }
    let stage = Stage::open(job, warnings)?;
    let mut outputs = Vec::new();
    for (name, location) in [("table", &plan.table), ("plot", &plan.plot)] {
        if let Some(location) = location {
            outputs.push((name, location));
        }
    }
    stage.check_writable(&outputs)?;
    let read = read_graph(&stage, &plan.algorithms)?;
    let graph = read.graph;
    let seeds = read.seeds.as_ref();
    if let Some(seeds) = seeds
        && !seeds.missing.is_empty()
    {
        warnings.add(format!(
            "{} of the seeds are not in the graph",
            seeds.missing.len()
        ));
    }

    stage.progress.start("solving");
    let mut steps = Vec::new();
    for &algorithm in &plan.algorithms {
        steps.extend(curve(&stage, &graph, seeds, plan, algorithm)?);
    }

    let mut drafts = Vec::new();
    if let Some(location) = &plan.plot {
        let plot = files::plot(plan, &steps)?;
        drafts.push(Draft::with_content(
            &stage.storage,
            location,
            plot.as_bytes(),
        )?);
    }
    if let Some(location) = &plan.table {
        let table = files::table(plan, &steps)?;
        drafts.push(Draft::with_content(&stage.storage, location, &table)?);
    }
    storage::publish(drafts)?;
    Ok(Sweep {
        status: "ok",
        varied: plan.name().into(),
        warnings: warnings.all(),
        input: stage.input_summary(&graph.catalog),
        graph: GraphSummary::new(&graph.catalog),
        steps,
    })
}
