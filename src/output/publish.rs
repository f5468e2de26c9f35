//! Prepares every output, and only then publishes them. The nodes are the last table and the summary is the last file,
//! so either marks a finished run.

use super::outcome::Outcome;
use super::summary::Summary;
use super::{report, tables};
use crate::error::Result;
use crate::job::Outputs;
use crate::storage::{self, Draft, Storage};

/// Every output but the summary, which tells how long these took.
pub struct Drafts(Vec<Draft>);

impl Drafts {
    pub fn write(outcome: &Outcome, summary: &Summary, storage: &Storage) -> Result<Self> {
        let outputs = &outcome.job.outputs;
        let tables: [(_, tables::Write); _] = [
            (&outputs.edges, tables::edges),
            (&outputs.colors, tables::colors),
            (&outputs.groups, tables::groups),
            (&outputs.rows, tables::rows),
            (&outputs.nodes, tables::nodes),
        ];
        let mut drafts = Vec::new();
        for (location, write) in tables {
            if let Some(location) = location {
                drafts.push(write(outcome, summary, Draft::new(storage, location)?)?);
            }
        }
        if let Some(location) = &outputs.report {
            let page = report::render(outcome, summary)?;
            drafts.insert(0, Draft::with_content(storage, location, page.as_bytes())?);
        }
        Ok(Self(drafts))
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
