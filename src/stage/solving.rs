//! Searches a loaded graph, wherever it is kept.

use super::loaded::{Loaded, Workload};
use super::open::Stage;
use crate::engine::in_pool;
use crate::error::{Error, Result, failed, invalid};
use crate::graph::{Node, Tally};
use crate::job::Job;
use crate::memory::sizes;
use crate::solve::passes::{Whole, finish_in_memory, peel_in_passes, tighten_bound};
use crate::solve::{
    self, Algorithm, Answer, Limits, MAX_MODEL_PAIRS, Method, NoAnswer, Requirements,
};
use crate::spill::SpilledGraph;

/// Up to the job's `groups` answers, and the reason if there are fewer. The whole graph must meet the minimums.
pub fn solve(
    stage: &Stage,
    graph: &Loaded,
    requirements: &Requirements,
    method: Method,
    limits: &Limits,
) -> Result<(Vec<Answer>, Option<NoAnswer>)> {
    let groups = stage.job.groups;
    let counter = stage.progress.counter("groups", groups);
    match graph {
        Loaded::InMemory(held) => Ok(in_pool(|| {
            solve::groups(&held.graph, requirements, method, groups, limits, &|| {
                counter.add_one()
            })
        })),
        Loaded::Spilled(spilled) => Ok((
            vec![solve_in_passes(spilled, requirements, method, limits)?],
            None,
        )),
    }
}

/// One result for each of the `seeds`.
pub fn solve_around(
    stage: &Stage,
    graph: &Loaded,
    requirements: &Requirements,
    seeds: &[Node],
    limits: &Limits,
) -> Result<Vec<std::result::Result<Answer, NoAnswer>>> {
    let (Loaded::InMemory(held), Some(file)) = (graph, &stage.job.seeds) else {
        return Err(failed!("internal error: seeds need a graph in memory"));
    };
    let counter = stage.progress.counter("seeds", seeds.len());
    Ok(in_pool(|| {
        solve::around_seeds(
            &held.graph,
            requirements,
            stage.job.method.count,
            seeds,
            file.reach,
            limits,
            &|| counter.add_one(),
        )
    }))
}

fn solve_in_passes(
    spilled: &SpilledGraph,
    requirements: &Requirements,
    method: Method,
    limits: &Limits,
) -> Result<Answer> {
    let workload = Workload {
        algorithms: &[method.algorithm],
        has_copy: false,
        is_weighted: spilled.is_weighted(),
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
        limits,
    )?;
    let rest = match &peeled.rest {
        Some(nodes) => Some(spilled.load(nodes)?),
        None => None,
    };
    let mut answer = finish_in_memory(peeled, rest, totals, requirements, method, limits);
    let whole = Whole {
        totals,
        degrees: &spilled.degrees,
        requirements,
        most_prices: sizes::most_prices(totals.nodes, room),
    };
    tighten_bound(&mut answer, spilled, &whole, limits)?;
    Ok(answer)
}

/// `totals` are those of the whole graph.
pub fn explain_no_answer(
    reason: NoAnswer,
    job: &Job,
    totals: &Tally,
    was_cut_short: bool,
) -> Error {
    let mut keys = job.requirements.caps();
    if job.requirements.connected {
        keys.push("connected");
    }
    keys.push("a minimum");
    let loosen = format!("Loosen {}", keys.join(" or "));
    let not_found = "no group that meets the requirements was found, though one may exist";
    // A larger graph may give a model that `exact` refuses.
    let exact_can_tell = totals.pairs.max(totals.nodes) <= MAX_MODEL_PAIRS as u64
        && job.first_key_for_leads().is_none()
        && job.method.algorithm != Algorithm::Exact;
    let or_else = if was_cut_short {
        ", or raise time_limit"
    } else if job.seeds.is_some() {
        ", or raise reach"
    } else if exact_can_tell {
        ", or use --algorithm exact with enough time"
    } else {
        ""
    };
    match reason {
        NoAnswer::Infeasible if job.seeds.is_some() => Error::Infeasible(format!(
            "it is proved that no seed has a group within its reach that meets the requirements. {loosen}, or raise reach"
        )),
        NoAnswer::Infeasible => Error::Infeasible(format!(
            "it is proved that no group meets all the requirements at once. {loosen}"
        )),
        NoAnswer::NotFound | NoAnswer::OutOfTime => {
            Error::NotFound(format!("{not_found}. {loosen}{or_else}"))
        }
        NoAnswer::LeftOpen => Error::NotFound(format!(
            "{not_found}, as exact left some sizes open. {loosen}{or_else}"
        )),
        NoAnswer::ModelTooLarge(pairs) => invalid!(
            "the model is too large for algorithm exact: {pairs} pairs are undecided, and the limit is {MAX_MODEL_PAIRS}. \
             Use refine, which proves how close it comes, or narrow the input"
        ),
    }
}
