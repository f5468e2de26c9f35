//! The whole run: read, color, solve, publish.

use crate::error::{Error, Result, invalid};
use crate::graph::Catalog;
use crate::job::{IfInfeasible, Job, Resolved};
use crate::output::claim::{Claim, ROUNDING_ADVICE, open_size_warning, rounding_warning};
use crate::output::{self, Group, Outcome, Summary};
use crate::rules::Fingerprint;
use crate::solve::{Algorithm, Answer, Deadline, MAX_MODEL_PAIRS, NoAnswer};
use crate::stage::{Loaded, Seconds, Stage};
use crate::warnings::Warnings;

pub fn run(job: &Job, warnings: &Warnings) -> Result<Summary> {
    if job.outputs.nodes.is_none() {
        return Err(invalid!(
            "there is no output. Pass --output PATH, or set nodes under [output]"
        ));
    }
    let stage = Stage::open(job, warnings)?;
    output::check_rows_columns(&stage)?;
    let mut seconds = Seconds::default();
    let fingerprint = job.outputs.rows.is_some().then(Fingerprint::default);
    let graph = Loaded::read(
        &stage,
        &[job.method.algorithm],
        fingerprint.as_ref(),
        &mut seconds,
    )?;

    let started = stage.progress.start("solving");
    let resolved = job.wishes.resolve(
        graph.catalog(),
        job.if_infeasible == IfInfeasible::Relax,
        warnings,
    );
    let deadline = Deadline::after(job.time_limit);
    let answers = match search(&stage, &graph, &resolved, &deadline) {
        Err(Error::Infeasible(reason) | Error::NotFound(reason))
            if job.if_infeasible == IfInfeasible::Empty =>
        {
            warnings.add(format!("{reason}, so the tables are empty"));
            Vec::new()
        }
        answers => answers?,
    };
    seconds.solve = started.elapsed().as_secs_f64();

    let started = stage.progress.start("writing");
    let groups = Group::recount_all(graph.pairs(), graph.catalog(), &resolved.needs, answers)?;
    let fingerprint = fingerprint.filter(|_| !graph.is_from_scratch());
    let outcome = Outcome {
        stage: &stage,
        graph: &graph,
        colors: &resolved.colors,
        needs: &resolved.needs,
        groups,
        fingerprint,
    };
    output::write(&outcome, deadline.was_hit(), seconds, started)
}

/// No answers means that there are no edges and nothing is required.
fn search(
    stage: &Stage,
    graph: &Loaded,
    resolved: &Resolved,
    deadline: &Deadline,
) -> Result<Vec<Answer>> {
    let (job, warnings) = (stage.job, stage.warnings);
    if !resolved.obstacles.is_empty() {
        let more = resolved
            .obstacles
            .len()
            .checked_sub(5)
            .filter(|&more| more > 0)
            .map(|more| format!("and {more} more"));
        return Err(Error::Infeasible(
            resolved
                .obstacles
                .iter()
                .take(5)
                .cloned()
                .chain(more)
                .collect::<Vec<_>>()
                .join("; "),
        ));
    }
    if graph.catalog().totals.pairs == 0 {
        warnings.add("the graph has no edges, so the tables are empty".into());
        return Ok(Vec::new());
    }
    let (answers, shortfall) =
        graph.solve(stage, &resolved.needs, job.method, job.groups, deadline)?;
    if deadline.was_hit() {
        warnings.add("time_limit cut the search short, so a rerun may give another answer".into());
    }
    if answers.iter().any(|answer| {
        answer
            .layers
            .as_ref()
            .is_some_and(|layers| !layers.complete)
    }) {
        warnings.add(
            "multilayer reached its limit on work or time before it had visited every core; its guarantee still holds"
                .into(),
        );
    }
    warn_of_weak_claims(&answers, graph.catalog(), job.method.algorithm, warnings);
    match shortfall {
        Some(reason) if answers.is_empty() || matches!(reason, NoAnswer::ModelTooLarge(_)) => {
            return Err(explain(reason, job));
        }
        Some(reason) => {
            let verdict = if reason == NoAnswer::Infeasible {
                "exists"
            } else {
                "was found"
            };
            warnings.add(format!(
                "found {} of {} groups: no further one {verdict}",
                answers.len(),
                job.groups
            ));
            if reason == NoAnswer::LeftOpen {
                warnings.add(open_size_warning(&format!("group {}", answers.len() + 1)));
            }
            if reason == NoAnswer::NotFound && graph.catalog().rounding().has_erased {
                warnings.add(format!(
                    "weights that are tiny beside the total were rounded to zero, which may hide further groups. \
                     {ROUNDING_ADVICE}"
                ));
            }
        }
        None => {}
    }
    Ok(answers)
}

fn warn_of_weak_claims(
    answers: &[Answer],
    catalog: &Catalog,
    algorithm: Algorithm,
    warnings: &Warnings,
) {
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

pub fn explain(reason: NoAnswer, job: &Job) -> Error {
    let cap = job.wishes.first_cap().unwrap_or("a requirement");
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
