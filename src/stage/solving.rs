//! Answers a job's question on its graph, and explains why there is no answer.

use super::loaded::Loaded;
use super::open::Stage;
use super::seeds::Seeds;
use crate::engine::in_pool;
use crate::error::{Error, Result, invalid};
use crate::job::Job;
use crate::memory::{Memory, in_megabytes, sizes};
use crate::solve::{
    self, Algorithm, Answers, Limits, MAX_MODEL_PAIRS, Method, NoAnswer, Question, Requirements,
    Room,
};

/// A group around each of the `seeds` if there are any, and otherwise up to the job's `groups`. The whole graph must meet
/// the minimums.
pub fn solve(
    stage: &Stage,
    graph: &Loaded,
    seeds: Option<&Seeds>,
    requirements: &Requirements,
    method: Method,
    limits: &Limits,
) -> Result<Answers> {
    let job = stage.job;
    let (question, counter) = match seeds.zip(job.seeds.as_ref()) {
        Some((Seeds { nodes, .. }, file)) => {
            check_room_for_groups(nodes.len(), graph, &stage.engine.memory)?;
            let question = Question::AroundSeeds {
                seeds: nodes,
                reach: file.reach,
            };
            (question, stage.progress.counter("seeds", nodes.len()))
        }
        None => (
            Question::Groups { most: job.groups },
            stage.progress.counter("groups", job.groups),
        ),
    };
    let room = Room {
        bytes: graph.room,
        part_bytes: &|nodes, pairs| graph.part_bytes(nodes, pairs),
    };
    let on_done = || counter.add_one();
    in_pool(|| {
        solve::answer(
            &graph.graph,
            room,
            question,
            requirements,
            method,
            limits,
            &on_done,
        )
    })
}

/// Each group has a count for every color, so very many of both can outgrow the graph itself.
fn check_room_for_groups(seeds: usize, graph: &Loaded, memory: &Memory) -> Result<()> {
    let colors = graph.catalog.colors.len();
    let needed = sizes::GROUP_PER_COLOR * (seeds * colors) as u64;
    if needed <= graph.room {
        return Ok(());
    }
    let limit = Memory::limit_for(memory.budget() - graph.room + needed);
    Err(memory.too_small(&format!(
        "it cannot hold the counts of {colors} colors for {seeds} seeds. Raise it to {}, or use fewer seeds",
        in_megabytes(limit)
    )))
}

pub fn explain_no_answer(
    reason: NoAnswer,
    job: &Job,
    graph: &Loaded,
    was_cut_short: bool,
) -> Error {
    let totals = &graph.catalog.totals;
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
        ", or raise time_limit".into()
    } else if job.seeds.is_some() {
        ", or raise reach".into()
    } else if graph.passes().is_some() {
        let limit = in_megabytes(graph.limit_for_memory);
        format!(", or raise memory_limit to {limit}, so that the whole graph is searched")
    } else if exact_can_tell {
        ", or use --algorithm exact with enough time".into()
    } else {
        String::new()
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
