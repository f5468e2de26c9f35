//! The tables, the summary and the report.

pub mod claim;
mod evidence;
mod group;
mod loadable;
mod report;
mod summary;
mod tables;
mod writer;

use std::time::Instant;

pub use self::evidence::check_rows_columns;
pub use self::group::Group;
pub use self::report::charts;
pub use self::summary::{GraphSummary, GroupSummary, InputSummary, Summary};
pub use self::writer::parquet_writer;
use crate::error::Result;
use crate::job::ColorRange;
use crate::rules::Fingerprint;
use crate::solve::Requirements;
use crate::stage::{Loaded, Seconds, Stage};
use crate::storage::{self, Draft};

/// Everything that a run has found.
pub struct Outcome<'a> {
    pub stage: &'a Stage<'a>,
    pub graph: &'a Loaded<'a>,
    pub colors: &'a [ColorRange],
    pub needs: &'a Requirements,
    pub groups: Vec<Group>,
    /// Of the first pass over the rules' rows.
    pub fingerprint: Option<Fingerprint>,
}

/// Prepares every output and then publishes them, the nodes last.
pub fn write(
    outcome: &Outcome,
    time_limit_hit: bool,
    seconds: Seconds,
    started: Instant,
) -> Result<Summary> {
    let Stage {
        job,
        storage,
        warnings,
        ..
    } = outcome.stage;
    let mut summary = Summary::new(outcome, time_limit_hit, seconds)?;
    let outputs = &job.outputs;
    let tables = [
        (&outputs.edges, tables::edges as tables::Write),
        (&outputs.colors, tables::colors),
        (&outputs.rows, evidence::rows),
        (&outputs.nodes, tables::nodes),
    ];
    let mut drafts = Vec::new();
    for (location, write) in tables
        .into_iter()
        .filter_map(|(location, write)| Some((location.as_ref()?, write)))
    {
        drafts.push(write(outcome, &summary, Draft::new(storage, location)?)?);
    }
    if let Some(location) = &outputs.report {
        drafts.insert(
            0,
            Draft::with_content(
                storage,
                location,
                report::render(outcome, &summary)?.as_bytes(),
            )?,
        );
    }
    (summary.warnings, summary.execution.passes) =
        (warnings.all(), outcome.graph.passes().unwrap_or(0));
    summary.seconds.write = started.elapsed().as_secs_f64();
    if let Some(location) = &outputs.summary {
        drafts.insert(
            drafts.len() - 1,
            Draft::with_content(
                storage,
                location,
                format!("{:#}\n", summary.json()).as_bytes(),
            )?,
        );
    }
    storage::publish(drafts)?;
    Ok(summary)
}
