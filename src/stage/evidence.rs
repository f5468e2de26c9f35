//! The source of the `rows` table: a second pass over the rules' rows, keeping those inside a group.

use std::sync::Mutex;

use arrow::array::RecordBatch;
use arrow::datatypes::SchemaRef;

use super::open::Stage;
use super::sorted_rows::SortedRows;
use crate::error::{Result, invalid};
use crate::graph::Catalog;
use crate::memory::{Claim, sizes};
use crate::output::{Group, GroupFilter, RowSource};
use crate::poison::IgnorePoison;
use crate::rules::Fingerprint;

pub struct Evidence<'a> {
    pub stage: &'a Stage<'a>,
    pub catalog: &'a Catalog,
    pub groups: &'a [Group],
    /// Of the rows that made the graph, if this process saw them.
    pub first_pass: Option<Fingerprint>,
}

impl RowSource for Evidence<'_> {
    fn schema(&self) -> SchemaRef {
        let rows = &self.stage.rules.rows;
        GroupFilter::output_schema(rows.schema(), &rows.columns)
    }

    fn for_each_batch(&self, visit: &mut dyn FnMut(RecordBatch) -> Result<()>) -> Result<()> {
        let Stage {
            engine,
            rules,
            storage,
            ..
        } = self.stage;
        let rows = &rules.rows;
        let _filter_bytes = self.claim_filter()?;
        let filter = GroupFilter::new(
            rows.schema(),
            &rows.columns,
            self.stage.exclusions(),
            &self.catalog.ids,
            self.groups,
        )?;
        let fingerprint = Fingerprint::default();
        let sorted = Mutex::new(SortedRows::new(self.stage));
        let picked = engine.consume(&rows.optimized, |batches| {
            for batch in batches {
                let batch = batch?;
                fingerprint.add(&batch, &rows.columns)?;
                let inside = filter.apply(&batch)?;
                sorted.lock().ignore_poison().add(inside)?;
            }
            Ok(())
        });
        picked.map_err(|error| rules.inputs.blame(error, storage, engine))?;
        rules.inputs.check_unchanged(storage, engine)?;
        self.check_same_rows(&fingerprint)?;
        let sorted = sorted.into_inner().ignore_poison();
        sorted.for_each_batch(&|inside| filter.complete(inside), visit)
    }
}

impl Evidence<'_> {
    /// The filter holds a copy of the members' ids.
    fn claim_filter(&self) -> Result<Claim> {
        let memory = &self.stage.engine.memory;
        let ids = &self.catalog.ids;
        let members: u64 = self
            .groups
            .iter()
            .map(|group| group.answer.tally.nodes)
            .sum();
        let members = members.min(ids.len() as u64);
        let bytes_per_member = sizes::ROW_FILTER_PER_MEMBER + ids.bytes() / ids.len() as u64;
        let claim = memory.claim("members");
        if !claim.resize(members * bytes_per_member) {
            return Err(memory.too_small(&format!(
                "the rows output needs {} MB for the ids of the groups' {members} nodes. Raise it, or set max_nodes",
                (members * bytes_per_member).div_ceil(bytesize::MB)
            )));
        }
        Ok(claim)
    }

    fn check_same_rows(&self, second: &Fingerprint) -> Result<()> {
        let values_differ = self
            .first_pass
            .as_ref()
            .is_some_and(|first| first.sum() != second.sum());
        if values_differ || second.rows() != self.catalog.rows.rows {
            let advice = if self.stage.rules.is_steady {
                "A sum or an average of floats depends on the order of its rows. Cast its values to DECIMAL"
            } else {
                "The warnings name the part that differs between runs. Pass such a value with --set"
            };
            return Err(invalid!(
                "the rules gave other rows on the second pass, for the rows output, than on the first. {advice}"
            ));
        }
        Ok(())
    }
}
