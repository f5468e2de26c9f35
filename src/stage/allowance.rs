//! The builder's share of the memory budget.

use crate::error::Result;
use crate::graph::{Allowance, Backlog, Tally};
use crate::memory::sizes::{self, Workload};
use crate::memory::{Claim, Memory};

/// A builder may always have this much for its records, or it would write a tiny file for each batch. The program's own
/// share of the limit has room for that.
const LEAST_ROOM: u64 = 8 << 20;

pub struct BuilderAllowance<'a> {
    memory: &'a Memory,
    workload: &'a Workload,
    budget: u64,
    /// If so, the records get only half of the room, since the query fails when it finds the budget used up.
    query_holds_rows: bool,
    claim: Claim,
}

impl<'a> BuilderAllowance<'a> {
    /// For one of this many `builders`, which work at the same time and have equal shares.
    pub fn new(
        memory: &'a Memory,
        workload: &'a Workload,
        builders: u64,
        query_holds_rows: bool,
    ) -> Self {
        Self {
            memory,
            workload,
            budget: memory.budget() / builders,
            query_holds_rows,
            claim: memory.claim("graph"),
        }
    }
}

impl Allowance for BuilderAllowance<'_> {
    fn can_hold(&self, backlog: &Backlog) -> bool {
        let nodes = sizes::building_nodes(backlog);
        let records = sizes::building_records(backlog);
        let Some(room) = self.budget.checked_sub(nodes) else {
            return false;
        };
        if records <= LEAST_ROOM {
            self.claim.set(nodes + records);
            return true;
        }
        let room = if self.query_holds_rows {
            room / 2
        } else {
            room
        };
        records <= room && self.claim.resize(nodes + records)
    }

    fn room_beside_nodes(&self, backlog: &Backlog) -> Result<u64> {
        let nodes = sizes::building_nodes(backlog);
        let Some(room) = self.budget.checked_sub(nodes) else {
            return Err(self.memory.too_small(&format!(
                "it cannot hold even the first {} nodes, at about {} bytes each. Raise it",
                backlog.places,
                nodes / backlog.places
            )));
        };
        self.claim.set(nodes);
        Ok(room.max(LEAST_ROOM))
    }

    fn can_keep_graph(&self, backlog: &Backlog) -> bool {
        let at_most = Tally {
            nodes: backlog.places,
            pairs: backlog.records,
            colors: vec![backlog.records],
            ..Tally::default()
        };
        self.workload.bytes(&at_most, backlog.palette_bytes) + backlog.id_bytes <= self.budget
    }
}
