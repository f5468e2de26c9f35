//! Prepares every output, and only then publishes them. The nodes are the last table and the summary is the last file,
//! so either marks a finished run.

use super::outcome::Outcome;
use super::summary::Summary;
use super::{report, tables};
use crate::error::Result;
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
        let write_report = |location| {
            let page = report::render(outcome, summary)?;
            Draft::with_content(storage, location, page.as_bytes())
        };
        let mut edges = Ok(None);
        let mut report = Ok(None);
        let mut from_pairs = Some(|| {
            edges = draft(&outputs.edges, tables::edges);
            if edges.is_ok() {
                report = outputs.report.as_ref().map(write_report).transpose();
            }
        });
        // In passes, these take all the memory that there is.
        if let Some(mut write) = from_pairs.take_if(|_| !outcome.pairs.is_in_memory()) {
            write();
        }
        // Reading the rows keeps every thread busy, but writing them does not, so the others are written beside that.
        let rows = rayon::in_place_scope(|scope| {
            let mut start_others = || {
                if let Some(mut write) = from_pairs.take() {
                    scope.spawn(move |_| write());
                }
            };
            let rows = outputs.rows.as_ref().map(|location| {
                tables::rows(
                    outcome,
                    summary,
                    Draft::new(storage, location)?,
                    &mut start_others,
                )
            });
            let rows = rows.transpose();
            if rows.is_ok() {
                start_others();
            }
            rows
        });
        let drafts = [
            report?,
            edges?,
            draft(&outputs.colors, tables::colors)?,
            draft(&outputs.groups, tables::groups)?,
            rows?,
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
            let text = format!("{:#}\n", summary.json());
            self.0
                .push(Draft::with_content(storage, location, text.as_bytes())?);
        }
        storage::publish(self.0)
    }
}
