//! Searches a loaded graph, wherever it is kept.

use super::loaded::{Loaded, Workload};
use crate::error::{Error, Result, invalid};
use crate::graph::Tally;
use crate::job::Job;
use crate::solve::passes::{finish_in_memory, peel_in_passes};
use crate::solve::{self, Answer, Deadline, MAX_MODEL_PAIRS, Method, NoAnswer, Requirements};
use crate::spill::SpilledGraph;

/// Up to `groups` answers, and the reason if there are fewer. The whole graph must meet the minimums.
pub fn solve(
    graph: &Loaded,
    requirements: &Requirements,
    method: Method,
    groups: usize,
    deadline: &Deadline,
) -> Result<(Vec<Answer>, Option<NoAnswer>)> {
    match graph {
        Loaded::InMemory(held) => Ok(solve::groups(
            &held.graph,
            requirements,
            method,
            groups,
            deadline,
            &|| {},
        )),
        Loaded::Spilled(spilled) => Ok((
            vec![solve_in_passes(spilled, requirements, method, deadline)?],
            None,
        )),
    }
}

fn solve_in_passes(
    spilled: &SpilledGraph,
    requirements: &Requirements,
    method: Method,
    deadline: &Deadline,
) -> Result<Answer> {
    let workload = Workload {
        algorithms: &[method.algorithm],
        groups: 1,
        is_weighted: false,
    };
    let room = spilled.room();
    let fits = |rest: &Tally| workload.bytes(rest, spilled.rows_behind(rest)) <= room;
    let totals = &spilled.catalog.totals;
    let peeled = peel_in_passes(
        spilled,
        totals,
        spilled.degrees.clone(),
        requirements,
        fits,
        deadline,
    )?;
    let rest = match &peeled.rest {
        Some(nodes) => Some(spilled.load(nodes)?),
        None => None,
    };
    Ok(finish_in_memory(
        peeled,
        rest.as_ref(),
        totals,
        requirements,
        method,
        deadline,
    ))
}

pub fn explain_no_answer(reason: NoAnswer, job: &Job) -> Error {
    let cap = job.requirements.first_cap().unwrap_or("a requirement");
    match reason {
        NoAnswer::Infeasible => Error::Infeasible(format!(
            "it is proved that no group meets all the requirements at once. Loosen {cap} or a minimum"
        )),
        NoAnswer::NotFound => Error::NotFound(format!(
            "no group that meets the requirements was found, though one may exist. Loosen {cap}, or use --algorithm exact with enough time"
        )),
        NoAnswer::LeftOpen => Error::NotFound(format!(
            "no group that meets the requirements was found, though one may exist, as exact left some sizes open. Loosen {cap}, or raise time_limit"
        )),
        NoAnswer::ModelTooLarge(pairs) => invalid!(
            "the model is too large for algorithm exact: {pairs} pairs are undecided, and the limit is {MAX_MODEL_PAIRS}. \
             Use refine, which proves how close it comes, or narrow the input"
        ),
    }
}
