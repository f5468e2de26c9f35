//! The plot and the table of a sweep. Its `steps` are one algorithm's after another's.

use std::sync::Arc;

use arrow::array::{BooleanArray, RecordBatch};

use super::curve::Step;
use super::plan::{Plan, Varied};
use crate::error::Result;
use crate::job::{Amount, EVERY_COLOR, Spelled};
use crate::output::charts::{self, Curve};
use crate::output::{floats, integers, parquet_writer, texts};

pub fn plot(plan: &Plan, steps: &[Step]) -> Result<String> {
    let mut curves = Vec::new();
    let mut bound = None;
    for steps in steps.chunks(plan.steps as usize + 1) {
        curves.push(Curve {
            name: steps[0].algorithm.name().into(),
            is_bound: false,
            points: points(plan, steps, |step| step.density),
        });
        let points = points(plan, steps, |step| step.upper_bound);
        if bound.is_none() && !points.is_empty() {
            bound = Some(Curve {
                name: "upper bound".into(),
                is_bound: true,
                points,
            });
        }
    }
    if let Some(bound) = bound {
        curves.push(bound);
    }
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
        &curves,
    )
}

fn points(plan: &Plan, steps: &[Step], value: impl Fn(&Step) -> Option<f64>) -> Vec<(f64, f64)> {
    let point = |step: &Step| Some((plan.amount_at(step.step).number(), value(step)?));
    steps.iter().filter_map(point).collect()
}

pub fn table(plan: &Plan, steps: &[Step]) -> Result<Vec<u8>> {
    let optimal = BooleanArray::from_iter(steps.iter().map(|step| step.optimal));
    let columns = [
        (
            "algorithm",
            texts(steps, |step| Some(step.algorithm.name())),
        ),
        ("varied", texts(steps, |_| Some(plan.name()))),
        ("step", integers(steps, |step| Some(step.step.into()))),
        ("requirement", texts(steps, |step| Some(&step.requirement))),
        (
            "required_edges",
            integers(steps, |step| Some(step.required_edges)),
        ),
        ("status", texts(steps, |step| Some(step.status))),
        ("nodes", integers(steps, |step| step.nodes)),
        ("edges", integers(steps, |step| step.edges)),
        ("density", floats(steps, |step| step.density)),
        ("upper_bound", floats(steps, |step| step.upper_bound)),
        ("optimal", Arc::new(optimal)),
    ];
    let batch = RecordBatch::try_from_iter_with_nullable(
        columns.map(|(name, column)| (name, column, true)),
    )?;
    let mut writer = parquet_writer(Vec::new(), batch.schema(), &[])?;
    writer.write(&batch)?;
    Ok(writer.into_inner()?)
}
