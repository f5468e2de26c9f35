//! What the summary, the terminal and the report say about cases.

use serde::Serialize;

use crate::cases::{Case, NodeKey, Status};
use crate::error::Result;
use crate::graph::IdType;
use crate::job::date_of_label;

/// Enough for a whole lead. The cases table has the others.
const MOST_NAMED_NEWCOMERS: usize = 25;

/// The cases after a run.
pub struct Cases<'a> {
    pub label: &'a str,
    /// That of the table that the run went on from.
    pub previous_label: Option<&'a str>,
    /// Those of the groups come first, in their order.
    pub all: Vec<Case>,
}

#[derive(Serialize)]
pub struct CasesSummary {
    pub previous_label: Option<String>,
    pub new: usize,
    pub grew: usize,
    pub same: usize,
    pub gone: usize,
    pub cleared: usize,
}

/// The case of one group.
#[derive(Serialize)]
pub struct CaseSummary {
    pub case_id: String,
    pub case_status: Status,
    pub first_seen: String,
    /// Since `first_seen`, if the labels start with dates.
    pub age_days: Option<i64>,
    /// The nodes that joined a case that grew, and the ids of the first of them.
    pub joined_nodes: usize,
    pub joined: Vec<String>,
}

impl Cases<'_> {
    pub fn summary(&self) -> CasesSummary {
        let count = |status| self.all.iter().filter(|case| case.status == status).count();
        CasesSummary {
            previous_label: self.previous_label.map(String::from),
            new: count(Status::New),
            grew: count(Status::Grew),
            same: count(Status::Same),
            gone: count(Status::Gone),
            cleared: count(Status::Cleared),
        }
    }

    pub fn of_group(&self, group_id: usize, id_type: &IdType) -> Result<CaseSummary> {
        let case = &self.all[group_id - 1];
        let newcomers = case
            .members
            .iter()
            .filter(|member| case.status == Status::Grew && *member.joined == *self.label);
        let named = newcomers
            .clone()
            .take(MOST_NAMED_NEWCOMERS)
            .map(|member| &member.node);
        let dates = date_of_label(self.label).zip(date_of_label(&case.first_seen));
        Ok(CaseSummary {
            case_id: case.id.clone(),
            case_status: case.status,
            first_seen: case.first_seen.to_string(),
            age_days: dates.map(|(today, first)| (today - first).num_days()),
            joined_nodes: newcomers.count(),
            joined: id_type.labels(&NodeKey::to_keys(named, id_type)?)?,
        })
    }
}

impl CasesSummary {
    pub fn in_words(&self) -> String {
        let Self {
            new,
            grew,
            same,
            gone,
            cleared,
            ..
        } = self;
        let counts = format!("{new} new, {grew} grew, {same} same, {gone} gone, {cleared} cleared");
        match &self.previous_label {
            Some(label) => format!("Cases since {label}: {counts}"),
            None => format!("Cases, with no earlier run: {counts}"),
        }
    }
}

impl CaseSummary {
    pub const KEYS: [&str; 6] = [
        "case_id",
        "case_status",
        "first_seen",
        "age_days",
        "joined_nodes",
        "joined",
    ];

    pub fn age(&self) -> String {
        match self.age_days {
            Some(1) => "1 day".into(),
            Some(days) => format!("{days} days"),
            None => format!("since {}", self.first_seen),
        }
    }

    /// Up to `most` ids, and how many more there are.
    pub fn newcomers(&self, most: usize) -> String {
        let named = &self.joined[..self.joined.len().min(most)];
        match self.joined_nodes - named.len() {
            0 => named.join(", "),
            more => format!("{} and {more} more", named.join(", ")),
        }
    }
}
