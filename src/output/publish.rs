//! Prepares every output, and only then publishes them. The nodes are the last table and the summary is the last file,
//! so either marks a finished run.

use std::io::{self, BufWriter, Write};

use super::outcome::Outcome;
use super::summary::Summary;
use super::{report, tables};
use crate::error::{Error, Result};
use crate::job::Outputs;
use crate::storage::{self, Draft, Location, Storage};

/// Every output but the summary, which tells how long these took.
pub struct Drafts(Vec<Draft>);

impl Drafts {
    pub fn write(outcome: &Outcome, summary: &Summary, storage: &Storage) -> Result<Self> {
        let outputs = &outcome.job.outputs;
        let draft = |location: &Option<Location>, write: tables::Write| {
            let write = |location| write(outcome, summary, Draft::new(storage, location)?);
            location.as_ref().map(write).transpose()
        };
        let write_edges_and_report = || -> Result<_> {
            let edges = draft(&outputs.edges, tables::edges)?;
            Ok([draft(&outputs.report, write_report)?, edges])
        };
        // These are the slow outputs. Neither side keeps every thread busy by itself, so they are written side by side.
        let mut report_and_edges = Ok([None, None]);
        let rows = rayon::in_place_scope(|scope| {
            scope.spawn(|_| report_and_edges = write_edges_and_report());
            draft(&outputs.rows, tables::rows)
        });
        let [report, edges] = report_and_edges?;
        let drafts = [
            report,
            edges,
            draft(&outputs.colors, tables::colors)?,
            draft(&outputs.groups, tables::groups)?,
            rows?,
            draft(&outputs.cases, tables::cases)?,
            draft(&outputs.nodes, tables::nodes)?,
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

fn write_report(outcome: &Outcome, summary: &Summary, mut draft: Draft) -> Result<Draft> {
    let page = report::render(outcome, summary)?;
    draft.write_all(page.as_bytes()).map_err(of_draft)?;
    Ok(draft)
}

/// A draft wraps its own errors in those of `io`.
fn of_draft(error: io::Error) -> Error {
    let own = Error::within(&error).cloned();
    own.unwrap_or_else(|| Error::Storage(error.to_string()))
}
