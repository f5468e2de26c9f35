//! What one group's members did, in figures and tables. Without an [`Activity`], it has only what the graph shows.

use std::cmp::Reverse;

use arrow::array::Array;
use arrow::compute::cast;
use arrow::datatypes::DataType;
use arrow::util::display::array_value_to_string;
use serde::Serialize;
use serde_json::{Value, json};

use crate::error::Result;
use crate::graph::{Catalog, Node};
use crate::output::activity::{Activity, Dealings, Detail, Flow};
use crate::output::group::Group;
use crate::output::review::Attributes;
use crate::text::thousands;

// A page is for reading. The members table has the rest.
const MOST_MEMBERS: usize = 30;
pub const MOST_ATTRIBUTES: usize = 6;
const LONGEST_ATTRIBUTE: usize = 60;

pub struct Story<'a> {
    pub group: &'a Group,
    index: usize,
    activity: Option<&'a Activity>,
}

/// What a member does within its group.
#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
enum Part {
    Sends,
    PassesOn,
    Receives,
    /// A requirement can bring in a node that has no row within the group.
    Nothing,
}

impl Part {
    fn of(member: Dealings) -> Self {
        match (member.sent.rows > 0, member.received.rows > 0) {
            (true, false) => Self::Sends,
            (true, true) => Self::PassesOn,
            (false, true) => Self::Receives,
            (false, false) => Self::Nothing,
        }
    }

    fn count_among(self, members: impl Iterator<Item = Dealings>) -> usize {
        members.filter(|&member| Self::of(member) == self).count()
    }
}

impl<'a> Story<'a> {
    /// Of the group at this `index` among the run's `groups`.
    pub fn new(groups: &'a [Group], index: usize, activity: Option<&'a Activity>) -> Self {
        Self {
            group: &groups[index],
            index,
            activity,
        }
    }

    /// Those of the member at this position.
    fn dealings(&self, at: usize) -> Option<(&'a Activity, Dealings)> {
        self.activity
            .map(|activity| (activity, activity.dealings_of(self.index, at)))
    }

    pub fn detail(&self) -> Option<(&'a Activity, &'a Detail)> {
        let activity = self.activity?;
        Some((activity, activity.details[self.index].as_ref()?))
    }

    /// Of the member at this position: the size of its rows within the group, or else its weight in the graph.
    pub fn size_within(&self, at: usize) -> f64 {
        match self.dealings(at) {
            Some((activity, own)) => activity.size(own.within()),
            None => self.group.members[at].weight as f64,
        }
    }

    pub fn size_outside(&self, at: usize) -> f64 {
        (self.dealings(at)).map_or(0.0, |(activity, own)| activity.size(own.outside()))
    }

    /// The positions of the members that are listed: the seed, and then those that have most within the group.
    pub fn leading_members(&self) -> Vec<usize> {
        let answer = &self.group.answer;
        let mut positions: Vec<usize> = (0..answer.members.len()).collect();
        // The bits of floats that are not negative sort as the floats do.
        positions.sort_by_cached_key(|&at| {
            Reverse((
                answer.seed == Some(answer.members[at]),
                self.size_within(at).to_bits(),
            ))
        });
        positions.truncate(MOST_MEMBERS);
        positions
    }

    /// The sums of the whole group, and how many members play each part.
    pub fn totals(&self, catalog: &Catalog) -> Result<Value> {
        let Some(activity) = self.activity else {
            return Ok(Value::Null);
        };
        let members = || activity.dealings(self.index);
        let sum = Dealings::sum(members());
        let within = activity.size(sum.sent);
        let in_all = within + activity.size(sum.outside());
        let mut hubs: Vec<usize> = (0..self.group.members.len())
            .filter(|&at| self.size_outside(at) > within)
            .collect();
        hubs.sort_by_key(|&at| Reverse(self.size_outside(at).to_bits()));
        Ok(json!({
            "within": flow(activity, sum.sent),
            "in": flow(activity, sum.received_outside),
            "out": flow(activity, sum.sent_outside),
            "share_within": (in_all > 0.0).then(|| within / in_all),
            "senders": Part::Sends.count_among(members()),
            "passers": Part::PassesOn.count_among(members()),
            "receivers": Part::Receives.count_among(members()),
            "parts": parts_in_words(members()),
            "hubs": hubs.len(),
            "largest_hub": catalog.ids.labels(hubs.first().map(|&at| self.group.answer.members[at]))?.pop(),
        }))
    }

    pub fn members(
        &self,
        catalog: &Catalog,
        attributes: &Attributes,
        zone: &str,
    ) -> Result<Vec<Value>> {
        let group = self.group;
        let positions = self.leading_members();
        let nodes: Vec<Node> = positions
            .iter()
            .map(|&at| group.answer.members[at])
            .collect();
        let ids = catalog.ids.labels(nodes.iter().copied())?;
        let attributes = attributes.of(&nodes)?;
        let mut rows = Vec::new();
        for (row, &at) in positions.iter().enumerate() {
            let member = &group.members[at];
            let shown = attributes.iter().take(MOST_ATTRIBUTES);
            rows.push(json!({
                "id": ids[row],
                "is_seed": group.answer.seed == Some(nodes[row]),
                "side": catalog.ids.side(nodes[row]),
                "degree": member.degree,
                "role": group.role(member),
                "component": member.component,
                "dealings": self.dealings(at).map(|(activity, own)| json!({
                    "part": Part::of(own),
                    "sent": flow(activity, own.sent),
                    "received": flow(activity, own.received),
                    "in": flow(activity, own.received_outside),
                    "out": flow(activity, own.sent_outside),
                })),
                "attributes": shown.map(|column| attribute(&column.slice(row, 1), zone)).collect::<Result<Vec<_>>>()?,
            }));
        }
        Ok(rows)
    }

    pub fn largest_rows(&self, catalog: &Catalog) -> Result<Vec<Value>> {
        let Some((activity, detail)) = self.detail() else {
            return Ok(Vec::new());
        };
        let mut rows = Vec::new();
        for row in &detail.largest {
            let colors = row
                .colors
                .iter()
                .map(|&color| &catalog.colors[color as usize]);
            rows.push(json!({
                "ends": catalog.ids.labels(row.ends.map(|at| self.group.answer.members[at]))?,
                "amount": row.amount.and_then(|amount| activity.real(amount)),
                "time": activity.time_column.as_ref().zip(row.time).map(|(column, time)| column.show(time)),
                "colors": colors.collect::<Vec<_>>(),
            }));
        }
        Ok(rows)
    }

    /// The rows within the group in each period. Null if no row has a time.
    pub fn timeline(&self) -> Value {
        let Some((activity, detail)) = self.detail() else {
            return Value::Null;
        };
        let most_rows = detail.by_period.values().map(|flow| flow.rows).max();
        let Some((periods, most_rows)) = activity.periods.zip(most_rows) else {
            return Value::Null;
        };
        let bar = |start: i128| {
            let own = detail.by_period.get(&start).copied().unwrap_or_default();
            json!({"start": periods.show_start(start), "flow": flow(activity, own)})
        };
        let timed_rows: u64 = detail.by_period.values().map(|flow| flow.rows).sum();
        json!({
            "bars": periods.starts().map(bar).collect::<Vec<_>>(),
            "most_rows": most_rows,
            "period": periods.show_width(),
            "untimed_rows": Dealings::sum(activity.dealings(self.index)).sent.rows - timed_rows,
        })
    }
}

/// Such as "12 only send and 2 only receive".
fn parts_in_words(members: impl ExactSizeIterator<Item = Dealings> + Clone) -> String {
    let mut phrases = Vec::new();
    for (part, of_one, of_several) in [
        (Part::Sends, "only sends", "only send"),
        (Part::PassesOn, "passes on", "pass on"),
        (Part::Receives, "only receives", "only receive"),
        (Part::Nothing, "has no row", "have no row"),
    ] {
        match part.count_among(members.clone()) {
            0 => {}
            all if all == members.len() && part == Part::PassesOn => {
                return "every member both sends and receives".into();
            }
            1 => phrases.push(format!("1 {of_one}")),
            count => phrases.push(format!("{} {of_several}", thousands(count as u64))),
        }
    }
    match phrases.split_last() {
        Some((last, others @ [_, ..])) => format!("{} and {last}", others.join(", ")),
        _ => phrases.concat(),
    }
}

fn flow(activity: &Activity, flow: Flow) -> Value {
    json!({"rows": flow.rows, "amount": activity.real(flow.amount)})
}

/// An instant is shown in the job's `zone`, as the rows' times are.
fn attribute(value: &dyn Array, zone: &str) -> Result<String> {
    let shown_type = match value.data_type() {
        DataType::Timestamp(unit, Some(_)) => DataType::Timestamp(*unit, Some(zone.into())),
        other => other.clone(),
    };
    let text = array_value_to_string(&cast(value, &shown_type)?, 0)?;
    Ok(match text.char_indices().nth(LONGEST_ATTRIBUTE) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text,
    })
}
