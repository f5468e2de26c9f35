//! One algorithm's answers at every step.

use serde::Serialize;

use super::plan::{Plan, Varied};
use crate::error::Result;
use crate::graph::Catalog;
use crate::job::{EVERY_COLOR, OnShortfall};
use crate::output::claim::{Claim, open_size_warning, rounding_warning};
use crate::solve::{Algorithm, Answer, Limits, Method, NoAnswer, Requirements};
use crate::stage::{self, Loaded, Seeds, Stage, explain_no_answer};
use crate::warnings::Warnings;

type Found = std::result::Result<Answer, NoAnswer>;

#[derive(Serialize)]
pub struct Step {
    pub algorithm: Algorithm,
    pub step: u32,
    /// As it would be written in a job.
    pub requirement: String,
    /// The edges that this asks for, summed if it covers several colors.
    pub required_edges: u64,
    pub status: &'static str,
    pub nodes: Option<u64>,
    pub edges: Option<u64>,
    pub density: Option<f64>,
    pub upper_bound: Option<f64>,
    pub optimal: bool,
    /// With seeds, how many have a group. The other figures are then those of the densest.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub seeds_with_group: Option<usize>,
}

pub fn curve(
    stage: &Stage,
    graph: &Loaded,
    seeds: Option<&Seeds>,
    plan: &Plan,
    algorithm: Algorithm,
) -> Result<Vec<Step>> {
    let Stage { job, warnings, .. } = stage;
    let catalog = &graph.catalog;
    let mut required = Vec::new();
    let mut group_counts = vec![0; plan.steps as usize + 1];
    let mut found: Vec<Found> = Vec::new();
    for step in 0..=plan.steps {
        let typed = plan.requirements(
            &job.requirements,
            plan.amount_at(step),
            catalog.totals.edges,
        );
        let (requirements, obstacles) = typed.resolve(catalog, OnShortfall::Report, warnings);
        required.push(required_edges(plan, &requirements, catalog));
        match obstacles.first() {
            None => {
                let (densest, groups) = solve_step(stage, graph, seeds, &requirements, algorithm)?;
                found.push(densest);
                group_counts[step as usize] = groups;
            }
            Some(obstacle) => {
                if found.last().is_none_or(Found::is_ok) {
                    warnings.add(format!("from step {step} on, {obstacle}"));
                }
                found.push(Err(NoAnswer::Infeasible));
            }
        }
    }
    // A seed's bound says nothing of another seed's group.
    if matches!(algorithm, Algorithm::Refine | Algorithm::Exact) && seeds.is_none() {
        share_between_steps(&mut found);
    }
    warn_of_weak_steps(&found, catalog, algorithm, warnings);

    let mut steps = Vec::new();
    for (step, (found, required_edges)) in (0..).zip(found.iter().zip(required)) {
        let answer = found.as_ref().ok();
        let claim = answer.map(|answer| Claim::new(answer, catalog));
        steps.push(Step {
            algorithm,
            step,
            requirement: plan.amount_at(step).to_string(),
            required_edges,
            seeds_with_group: seeds.map(|_| group_counts[step as usize]),
            status: match found {
                Ok(_) => "ok",
                Err(reason) => explain_no_answer(*reason, job, graph, false).status(),
            },
            nodes: answer.map(|answer| answer.tally.nodes),
            edges: answer.map(|answer| answer.tally.edges),
            density: claim.map(|claim| claim.density),
            upper_bound: claim.and_then(|claim| claim.upper_bound),
            optimal: claim.is_some_and(|claim| claim.optimal),
        });
    }
    Ok(steps)
}

fn required_edges(plan: &Plan, requirements: &Requirements, catalog: &Catalog) -> u64 {
    let Varied::Color(varied) = &plan.varied else {
        return requirements.min_edges;
    };
    let mut edges: u64 = 0;
    for color in requirements.by_color(&catalog.colors) {
        if varied == EVERY_COLOR || *varied == color.name {
            edges = edges.saturating_add(color.at_least.unwrap_or(0));
        }
    }
    edges
}

/// The densest group, and how many there are.
fn solve_step(
    stage: &Stage,
    graph: &Loaded,
    seeds: Option<&Seeds>,
    requirements: &Requirements,
    algorithm: Algorithm,
) -> Result<(Found, usize)> {
    let job = stage.job;
    let limits = Limits::with_time(job.time_limit);
    let method = Method {
        algorithm,
        ..job.method
    };
    let found = stage::solve(stage, graph, seeds, requirements, method, &limits)?;
    let reason = NoAnswer::of_all(&found);
    if matches!(reason, NoAnswer::ModelTooLarge(_)) {
        return Err(explain_no_answer(reason, job, graph, false));
    }
    let answers: Vec<Answer> = found.into_iter().flatten().collect();
    if limits.time_was_up() {
        stage
            .warnings
            .add("time_limit cut the search short at some steps".into());
    }
    let groups = answers.len();
    let densest = match answers.into_iter().max_by_key(Answer::density) {
        // Only the counts are reported, so the nodes need not be kept.
        Some(answer) => Ok(Answer {
            members: Vec::new(),
            ..answer
        }),
        None => Err(reason),
    };
    Ok((densest, groups))
}

/// Gives one warning of each kind for a whole curve, which may have hundreds of steps.
fn warn_of_weak_steps(
    results: &[Found],
    catalog: &Catalog,
    algorithm: Algorithm,
    warnings: &Warnings,
) {
    let mut open_steps = Vec::new();
    let mut imprecise_steps = Vec::new();
    let mut largest_error: f64 = 0.0;
    for (step, result) in results.iter().enumerate() {
        let is_open = match result {
            Ok(answer) => algorithm == Algorithm::Exact && !answer.is_optimal(),
            Err(reason) => *reason == NoAnswer::LeftOpen,
        };
        if is_open {
            open_steps.push(step);
        }
        if let Ok(answer) = result
            && let Some(error) = Claim::new(answer, catalog).rounding_error
        {
            imprecise_steps.push(step);
            largest_error = largest_error.max(error);
        }
    }
    if !open_steps.is_empty() {
        warnings.add(open_size_warning(&name_steps(&open_steps)));
    }
    if !imprecise_steps.is_empty() {
        warnings.add(rounding_warning(
            &name_steps(&imprecise_steps),
            largest_error,
        ));
    }
}

fn name_steps(steps: &[usize]) -> String {
    let numbers: Vec<String> = steps.iter().map(usize::to_string).collect();
    let noun = if steps.len() == 1 { "step" } else { "steps" };
    format!("{noun} {}", numbers.join(", "))
}

/// An answer to a stricter step serves a looser one, and a bound on a looser step holds for a stricter one.
fn share_between_steps(steps: &mut [Found]) {
    for looser in (0..steps.len() - 1).rev() {
        let own = steps[looser].as_ref().ok();
        if let Ok(stricter) = &steps[looser + 1]
            && Some(stricter.density()) > own.map(Answer::density)
        {
            steps[looser] = Ok(Answer {
                upper_bound: own.and_then(|own| own.upper_bound),
                ..stricter.clone()
            });
        }
    }
    let mut lowest = None;
    for answer in steps.iter_mut().flatten() {
        lowest = answer.upper_bound.into_iter().chain(lowest).min();
        answer.upper_bound = lowest;
    }
}
