//! Density as one requirement grows (the paper's Q2 and Q5), from one read of the input.

use std::sync::Arc;

use arrow::array::{ArrayRef, BooleanArray, Float64Array, Int64Array, RecordBatch, StringArray};
use serde::Serialize;

use crate::error::{Result, invalid};
use crate::graph::Catalog;
use crate::job::{Amount, EVERY_COLOR, Job, Outputs, Wishes};
use crate::output::charts::{self, Curve};
use crate::output::claim::{Claim, open_size_warning, rounding_warning};
use crate::output::{GraphSummary, InputSummary, parquet_writer};
use crate::run::explain;
use crate::solve::{Algorithm, Answer, Deadline, Method, NoAnswer};
use crate::stage::{Loaded, Seconds, Stage};
use crate::storage::{self, Draft, Location};
use crate::warnings::Warnings;

pub enum Varied {
    /// One color, or [`EVERY_COLOR`].
    Color(String),
    MinEdges,
}

pub struct Plan {
    pub varied: Varied,
    pub up_to: Amount,
    pub steps: u32,
    pub algorithms: Vec<Algorithm>,
    pub table: Option<Location>,
    pub plot: Option<Location>,
}

#[derive(Serialize)]
pub struct Sweep {
    status: &'static str,
    pub varied: String,
    warnings: Vec<String>,
    pub input: InputSummary,
    pub graph: GraphSummary,
    pub steps: Vec<Step>,
}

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
}

impl Plan {
    fn wishes(&self, base: &Wishes, amount: Amount, edges: u64) -> Wishes {
        let mut wishes = base.clone();
        match &self.varied {
            Varied::MinEdges => wishes.min_edges = amount.rounded_up(edges),
            Varied::Color(name) => {
                wishes.at_least.retain(|_, _| name != EVERY_COLOR);
                wishes.at_least.insert(name.clone(), amount);
            }
        }
        wishes
    }

    fn name(&self) -> &str {
        if let Varied::Color(name) = &self.varied {
            name
        } else {
            "min_edges"
        }
    }
}

pub fn sweep(base: &Job, plan: &Plan, warnings: &Warnings) -> Result<Sweep> {
    let job = &Job {
        wishes: plan.wishes(&base.wishes, plan.up_to, 1),
        outputs: Outputs::default(),
        groups: 1,
        ..base.clone()
    };
    plan.algorithms
        .iter()
        .try_for_each(|&algorithm| job.check_algorithm(algorithm))?;
    if plan.algorithms.contains(&Algorithm::Multilayer) {
        return Err(invalid!(
            "algorithm multilayer takes no requirements, so there is nothing to sweep"
        ));
    }
    let stage = Stage::open(job, warnings)?;
    let outputs = [("table", &plan.table), ("plot", &plan.plot)]
        .into_iter()
        .filter_map(|(name, place)| Some((name, place.as_ref()?)));
    stage.check_outputs(&outputs.collect::<Vec<_>>())?;
    let graph = Loaded::read(&stage, &plan.algorithms, None, &mut Seconds::default())?;

    stage.progress.start("solving");
    let curves: Vec<Vec<Step>> = plan
        .algorithms
        .iter()
        .map(|&algorithm| curve(&stage, &graph, plan, algorithm))
        .collect::<Result<_>>()?;
    let mut drafts = Vec::new();
    if let Some(location) = &plan.plot {
        drafts.push(Draft::with_content(
            &stage.storage,
            location,
            plot(plan, &curves)?.as_bytes(),
        )?);
    }
    let steps: Vec<Step> = curves.into_iter().flatten().collect();
    if let Some(location) = &plan.table {
        drafts.push(Draft::with_content(
            &stage.storage,
            location,
            &table(plan, &steps)?,
        )?);
    }
    storage::publish(drafts)?;
    let (input, graph) = (
        InputSummary::new(&stage, graph.catalog()),
        GraphSummary::new(graph.catalog()),
    );
    Ok(Sweep {
        status: "ok",
        varied: plan.name().into(),
        warnings: warnings.all(),
        input,
        graph,
        steps,
    })
}

fn curve(stage: &Stage, graph: &Loaded, plan: &Plan, algorithm: Algorithm) -> Result<Vec<Step>> {
    let (job, catalog) = (stage.job, graph.catalog());
    let mut results: Vec<(u64, std::result::Result<Answer, NoAnswer>)> = Vec::new();
    for step in 0..=plan.steps {
        let wishes = plan.wishes(
            &job.wishes,
            plan.up_to.part(step, plan.steps),
            catalog.totals.edges,
        );
        let resolved = wishes.resolve(catalog, false, stage.warnings);
        let varied = resolved
            .colors
            .iter()
            .filter(|range| [EVERY_COLOR, &range.name].contains(&plan.name()));
        let required = if matches!(plan.varied, Varied::MinEdges) {
            wishes.min_edges
        } else {
            varied
                .filter_map(|range| range.at_least)
                .fold(0, u64::saturating_add)
        };
        if let Some(obstacle) = resolved
            .obstacles
            .first()
            .filter(|_| results.last().is_none_or(|last| last.1.is_ok()))
        {
            stage
                .warnings
                .add(format!("from step {step} on, {obstacle}"));
        }
        let deadline = Deadline::after(job.time_limit);
        let (mut answers, reason) = match resolved.obstacles.is_empty() {
            true => graph.solve(
                stage,
                &resolved.needs,
                Method {
                    algorithm,
                    ..job.method
                },
                1,
                &deadline,
            )?,
            false => (Vec::new(), None),
        };
        if let Some(reason @ NoAnswer::ModelTooLarge(_)) = reason {
            return Err(explain(reason, job));
        }
        if deadline.was_hit() {
            stage
                .warnings
                .add("time_limit cut the search short at some steps".into());
        }
        // Only the counts are reported, so the nodes need not be kept.
        let answer = answers.pop().map(|answer| Answer {
            members: Vec::new(),
            ..answer
        });
        results.push((
            required,
            answer.ok_or(reason.unwrap_or(NoAnswer::Infeasible)),
        ));
    }
    if matches!(algorithm, Algorithm::Refine | Algorithm::Exact) {
        share_between_steps(
            &mut results
                .iter_mut()
                .map(|(_, result)| result)
                .collect::<Vec<_>>(),
        );
    }
    warn_of_weak_steps(
        results.iter().map(|(_, result)| result),
        catalog,
        algorithm,
        stage.warnings,
    );
    let row =
        |(step, (required_edges, result)): (u32, (u64, std::result::Result<Answer, NoAnswer>))| {
            let answer = result.as_ref().ok();
            let claim = answer.map(|answer| Claim::new(answer, catalog));
            Step {
                algorithm,
                step,
                requirement: plan.up_to.part(step, plan.steps).to_string(),
                required_edges,
                status: result
                    .as_ref()
                    .map_or_else(|&reason| explain(reason, job).status(), |_| "ok"),
                nodes: answer.map(|answer| answer.tally.nodes),
                edges: answer.map(|answer| answer.tally.edges),
                density: claim.map(|claim| claim.density),
                upper_bound: claim.and_then(|claim| claim.upper_bound),
                optimal: claim.is_some_and(|claim| claim.optimal),
            }
        };
    Ok((0..).zip(results).map(row).collect())
}

/// Gives one warning of each kind for a whole curve, which may have hundreds of steps.
fn warn_of_weak_steps<'a>(
    results: impl Iterator<Item = &'a std::result::Result<Answer, NoAnswer>>,
    catalog: &Catalog,
    algorithm: Algorithm,
    warnings: &Warnings,
) {
    let mut open_steps = Vec::new();
    let mut imprecise_steps = Vec::new();
    let mut largest_error: f64 = 0.0;
    for (step, result) in results.enumerate() {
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
fn share_between_steps(steps: &mut [&mut std::result::Result<Answer, NoAnswer>]) {
    for looser in (0..steps.len() - 1).rev() {
        let own = steps[looser].as_ref().ok();
        if let Ok(stricter) = &steps[looser + 1]
            && Some(stricter.density()) > own.map(Answer::density)
        {
            *steps[looser] = Ok(Answer {
                upper_bound: own.and_then(|own| own.upper_bound),
                ..stricter.clone()
            });
        }
    }
    let mut lowest = None;
    for answer in steps.iter_mut().filter_map(|step| step.as_mut().ok()) {
        lowest = answer.upper_bound.into_iter().chain(lowest).min();
        answer.upper_bound = lowest;
    }
}

fn plot(plan: &Plan, curves: &[Vec<Step>]) -> Result<String> {
    let curve = |name: String, is_bound: bool, steps: &[Step]| {
        let point = |step: &Step| {
            Some((
                plan.up_to.part(step.step, plan.steps).number(),
                if is_bound {
                    step.upper_bound
                } else {
                    step.density
                }?,
            ))
        };
        Curve {
            name,
            is_bound,
            points: steps.iter().filter_map(point).collect(),
        }
    };
    let densities = curves
        .iter()
        .map(|steps| curve(steps[0].algorithm.name().into(), false, steps));
    let bound = curves
        .iter()
        .map(|steps| curve("upper bound".into(), true, steps))
        .find(|curve| !curve.points.is_empty());
    let what = match &plan.varied {
        Varied::MinEdges => "min_edges".into(),
        Varied::Color(name) if name == EVERY_COLOR => "the minimum of every color".into(),
        Varied::Color(name) => format!("the minimum of {name}"),
    };
    let unit = if matches!(plan.up_to, Amount::Share(_)) {
        "required, in % of those in the graph"
    } else {
        "required"
    };
    charts::curves(
        &format!("Density as {what} grows"),
        &format!("Edges {unit}"),
        plan.up_to.number(),
        &densities.chain(bound).collect::<Vec<_>>(),
    )
}

fn table(plan: &Plan, steps: &[Step]) -> Result<Vec<u8>> {
    let text = |value: &dyn Fn(&Step) -> String| {
        Arc::new(StringArray::from_iter_values(steps.iter().map(value))) as ArrayRef
    };
    let integer = |value: fn(&Step) -> Option<u64>| {
        Arc::new(
            steps
                .iter()
                .map(|step| value(step).map(|value| value as i64))
                .collect::<Int64Array>(),
        ) as ArrayRef
    };
    let float = |value: fn(&Step) -> Option<f64>| {
        Arc::new(steps.iter().map(value).collect::<Float64Array>()) as ArrayRef
    };
    let columns = [
        ("algorithm", text(&|step| step.algorithm.name().into())),
        ("varied", text(&|_| plan.name().into())),
        ("step", integer(|step| Some(step.step.into()))),
        ("requirement", text(&|step| step.requirement.clone())),
        ("required_edges", integer(|step| Some(step.required_edges))),
        ("status", text(&|step| step.status.into())),
        ("nodes", integer(|step| step.nodes)),
        ("edges", integer(|step| step.edges)),
        ("density", float(|step| step.density)),
        ("upper_bound", float(|step| step.upper_bound)),
        (
            "optimal",
            Arc::new(BooleanArray::from_iter(
                steps.iter().map(|step| step.optimal),
            )),
        ),
    ];
    let batch = RecordBatch::try_from_iter_with_nullable(
        columns.map(|(name, column)| (name, column, true)),
    )?;
    let mut writer = parquet_writer(Vec::new(), batch.schema(), &[])?;
    writer.write(&batch)?;
    Ok(writer.into_inner()?)
}
