//! Prepares every output, and only then publishes them. The nodes are the last table and the summary is the last file,
//! so either marks a finished run.

use std::io::{self, BufWriter, Write};

use super::outcome::{Outcome, RowSource};
use super::review::Review;
use super::summary::Summary;
use super::{report, tables};
use crate::error::{Error, Result};
use crate::job::Outputs;
use crate::storage::{self, Draft, Location, Storage};

/// Every output but the summary, which tells how long these took.
pub struct Drafts(Vec<Draft>);

impl Drafts {
    /// `rows` is present if the job has that output.
    pub fn write(
        outcome: &Outcome,
        summary: &Summary,
        review: &Review,
        rows: Option<impl RowSource>,
        storage: &Storage,
    ) -> Result<Self> {
        let outputs = &outcome.job.outputs;
        let start = |location: &Option<Location>| {
            location
                .as_ref()
                .map(|location| Draft::new(storage, location))
                .transpose()
        };
        let table = |location, write: fn(&Outcome, &Summary, Draft) -> Result<Draft>| {
            start(location)?
                .map(|draft| write(outcome, summary, draft))
                .transpose()
        };
        let write_edges_and_report = || -> Result<_> {
            let edges = table(&outputs.edges, tables::edges)?;
            let report =
                start(&outputs.report)?.map(|draft| write_report(outcome, summary, review, draft));
            Ok([report.transpose()?, edges])
        };
        // These are the slow outputs. Neither side keeps every thread busy by itself, so they are written side by side.
        let mut report_and_edges = Ok([None, None]);
        let rows = rayon::in_place_scope(|scope| {
            scope.spawn(|_| report_and_edges = write_edges_and_report());
            let rows = start(&outputs.rows)?.zip(rows);
            rows.map(|(draft, rows)| tables::rows(outcome, summary, rows, draft))
                .transpose()
        });
        let [report, edges] = report_and_edges?;
        let members =
            start(&outputs.members)?.map(|draft| tables::members(outcome, summary, review, draft));
        let drafts = [
            report,
            edges,
            table(&outputs.colors, tables::colors)?,
            table(&outputs.groups, tables::groups)?,
            rows?,
            members.transpose()?,
            table(&outputs.cases, tables::cases)?,
            table(&outputs.nodes, tables::nodes)?,
        ];
        Ok(Self(drafts.into_iter().flatten().collect()))
    }

    pub fn publish(
        mut self,
        summary: &Summary,
        outputs: &Outputs,
        storage: &Storage,
    ) -> Result<()> {
        if let Some(location) = &outputs.summary {
            let mut writer = BufWriter::new(Draft::new(storage, location)?);
            let written =
                serde_json::to_writer_pretty(&mut writer, summary).map_err(io::Error::from);
            written.and_then(|()| writeln!(writer)).map_err(of_draft)?;
            let draft = writer.into_inner();
            self.0
                .push(draft.map_err(|error| of_draft(error.into_error()))?);
        }
        storage::publish(self.0)
    }
}

fn write_report(
    outcome: &Outcome,
    summary: &Summary,
    review: &Review,
    mut draft: Draft,
) -> Result<Draft> {
    let page = report::render(outcome, summary, review)?;
    draft.write_all(page.as_bytes()).map_err(of_draft)?;
    Ok(draft)
}

/// A draft wraps its own errors in those of `io`.
fn of_draft(error: io::Error) -> Error {
    let own = Error::within(&error).cloned();
    own.unwrap_or_else(|| Error::Storage(error.to_string()))
}
