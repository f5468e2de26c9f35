//! The second pass over the rules' rows, once the groups are known. It serves every output that needs more than the
//! graph has: the rows inside the groups, and what each member sent and received.

use std::sync::Mutex;

use arrow::array::RecordBatch;
use arrow::datatypes::SchemaRef;

use super::open::Stage;
use super::sorted_rows::SortedRows;
use crate::error::{Error, Result, invalid};
use crate::graph::Catalog;
use crate::memory::{Claim, sizes};
use crate::output::{
    Activity, ActivityCounter, Ends, GroupFilter, Membership, Outcome, Review, RowSource, Summary,
    details_to_gather,
};
use crate::poison::IgnorePoison;
use crate::rules::Fingerprint;

#[derive(Default)]
pub struct Evidence<'a> {
    pub review: Review,
    /// Present if the job has a `rows` output.
    pub rows: Option<GroupRows<'a>>,
    /// The memory that the review takes.
    claims: Vec<Claim>,
}

pub struct GroupRows<'a> {
    filter: GroupFilter,
    sorted: SortedRows<'a>,
}

impl RowSource for GroupRows<'_> {
    fn schema(&self) -> SchemaRef {
        self.filter.schema.clone()
    }

    fn for_each_batch(self, visit: &mut dyn FnMut(RecordBatch) -> Result<()>) -> Result<()> {
        let Self { filter, sorted } = self;
        sorted.for_each_batch(&|inside| filter.complete(inside), visit)
    }
}

impl<'a> Evidence<'a> {
    /// `first_pass` is of the rows that made the graph, if this process saw them.
    pub fn gather(
        stage: &'a Stage,
        outcome: &Outcome,
        summary: &Summary,
        first_pass: Option<&Fingerprint>,
    ) -> Result<Self> {
        let mut evidence = Self::default();
        if !stage.job.outputs.need_second_pass() {
            return Ok(evidence);
        }
        match claim_for_members(stage, outcome) {
            Ok(claim) => evidence.claims.push(claim),
            Err(obstacle) => return evidence.without_second_pass(obstacle, stage),
        }
        let ids = &outcome.catalog.ids;
        let membership = Membership::new(
            &stage.rules.rows.columns,
            stage.exclusions(),
            ids,
            outcome.groups,
        )?;
        evidence.read_attributes(stage, outcome, &membership)?;
        if let Some(second_pass) = evidence.read_rows(stage, outcome, summary, &membership)?
            && let Err(obstacle) = check_same_rows(stage, outcome.catalog, first_pass, &second_pass)
        {
            return evidence.without_second_pass(obstacle, stage);
        }
        if let Some(Activity {
            null_amounts: rows @ 1..,
            ..
        }) = evidence.review.activity
        {
            (stage.warnings).add(format!(
                "{rows} of the members' rows have a NULL amount, and add nothing to the sums"
            ));
        }
        Ok(evidence)
    }

    /// A report can still be drawn from the graph alone. For a table, the `obstacle` ends the run.
    fn without_second_pass(mut self, obstacle: Error, stage: &Stage) -> Result<Self> {
        if stage.job.outputs.table_of_second_pass().is_some() {
            return Err(obstacle);
        }
        (stage.warnings).add(format!(
            "the report shows only the graph, with no directions, amounts or times: {obstacle}"
        ));
        self.review.activity = None;
        Ok(self)
    }

    fn read_attributes(
        &mut self,
        stage: &Stage,
        outcome: &Outcome,
        membership: &Membership,
    ) -> Result<()> {
        let Some(table) =
            (stage.attributes.as_ref()).filter(|_| stage.job.outputs.describe_members())
        else {
            return Ok(());
        };
        let claim = stage.engine.memory.claim("attributes");
        let attributes = table.read(
            membership,
            &outcome.catalog.ids,
            &claim,
            &stage.engine,
            stage.warnings,
        )?;
        if attributes.row_of_node.is_empty() && !outcome.groups.is_empty() {
            stage.warnings.add(format!(
                "{} has a row for no member. Check that its ids are those of src and dst",
                table.nodes.list.title
            ));
        }
        self.review.attributes = attributes;
        self.claims.push(claim);
        Ok(())
    }

    /// Returns the fingerprint of all rows. With no group there is nothing to read, and no fingerprint.
    fn read_rows(
        &mut self,
        stage: &'a Stage,
        outcome: &Outcome,
        summary: &Summary,
        membership: &Membership,
    ) -> Result<Option<Fingerprint>> {
        let Stage {
            job,
            engine,
            rules,
            storage,
            ..
        } = stage;
        let rows = &rules.rows;
        let counter = (job.outputs.describe_members()).then(|| {
            let details = details_to_gather(outcome, summary);
            ActivityCounter::new(
                membership.seating.clone(),
                details,
                &outcome.catalog.colors,
                rows.schema(),
                &rows.columns,
                rules.measures,
            )
        });
        let filter = (job.outputs.rows.is_some()).then(|| {
            GroupFilter::new(
                membership.seating.clone(),
                rows.schema(),
                &rows.columns,
                &outcome.catalog.ids,
            )
        });
        let sorted = Mutex::new(SortedRows::new(stage));
        let ends = if counter.is_some() {
            Ends::Either
        } else {
            Ends::Both
        };

        let fingerprint = (!outcome.groups.is_empty()).then(Fingerprint::default);
        if let Some(fingerprint) = &fingerprint {
            let read = engine.consume(&rows.optimized, |batches| {
                for batch in batches {
                    let batch = batch?;
                    fingerprint.add(&batch, &rows.columns)?;
                    let picked = membership.pick(&batch, ends)?;
                    if let Some(counter) = &counter {
                        counter.add(&picked)?;
                    }
                    if let Some(filter) = &filter {
                        let inside = filter.apply(&picked)?;
                        sorted.lock().ignore_poison().add(inside)?;
                    }
                }
                Ok(())
            });
            read.map_err(|error| rules.inputs.blame(error, storage, engine))?;
            rules.inputs.check_unchanged(storage, engine)?;
        }
        self.review.activity = counter.map(ActivityCounter::finish);
        let sorted = sorted.into_inner().ignore_poison();
        self.rows = filter.map(|filter| GroupRows { filter, sorted });
        Ok(fingerprint)
    }
}

/// The pass holds a copy of the members' ids, and the figures of each.
fn claim_for_members(stage: &Stage, outcome: &Outcome) -> Result<Claim> {
    let memory = &stage.engine.memory;
    let ids = &outcome.catalog.ids;
    let seats: u64 = outcome
        .groups
        .iter()
        .map(|group| group.answer.tally.nodes)
        .sum();
    let members = seats.min(ids.len() as u64);
    let mut bytes = seats * sizes::SEATING_PER_MEMBER
        + members * (sizes::MEMBERSHIP_PER_MEMBER + ids.bytes() / ids.len().max(1) as u64);
    if stage.job.outputs.describe_members() {
        bytes += seats * sizes::ACTIVITY_PER_MEMBER;
    }
    let claim = memory.claim("members");
    if !claim.resize(bytes) {
        return Err(memory.too_small(&format!(
            "the {} needs {} MB for the groups' {members} nodes. Raise it, or set max_nodes",
            purpose(stage),
            bytes.div_ceil(bytesize::MB)
        )));
    }
    Ok(claim)
}

fn check_same_rows(
    stage: &Stage,
    catalog: &Catalog,
    first: Option<&Fingerprint>,
    second: &Fingerprint,
) -> Result<()> {
    // A cluster gives no first fingerprint, so only steady rules can be trusted there.
    let values_differ = first.map_or(!stage.rules.is_steady, |first| first.sum() != second.sum());
    if !values_differ && second.rows() == catalog.rows.rows {
        return Ok(());
    }
    let advice = if stage.rules.is_steady {
        "A sum or an average of floats depends on the order of its rows. Cast its values to DECIMAL"
    } else {
        "The warnings name the part that differs between runs. Pass such a value with --set"
    };
    Err(invalid!(
        "the rules gave other rows on the second pass, for the {}, than on the first. {advice}",
        purpose(stage)
    ))
}

fn purpose(stage: &Stage) -> String {
    let table = stage.job.outputs.table_of_second_pass();
    table.map_or("report".into(), |table| format!("{table} output"))
}
