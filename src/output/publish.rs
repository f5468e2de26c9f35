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
        let mut edges = Ok(None);
        // These two are the large ones, and neither keeps every thread busy.
        let rows = rayon::in_place_scope(|scope| {
            let mut write_edges = || edges = draft(&outputs.edges, tables::edges);
            if outcome.pairs.is_in_memory() {
                scope.spawn(move |_| write_edges());
            } else {
                write_edges();
            }
            draft(&outputs.rows, tables::rows)
        });
        let tables = [
            edges?,
            draft(&outputs.colors, tables::colors)?,
            draft(&outputs.groups, tables::groups)?,
            rows?,
            draft(&outputs.nodes, tables::nodes)?,
        ];
        let mut drafts: Vec<Draft> = tables.into_iter().flatten().collect();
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
