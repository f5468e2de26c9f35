//! The cases and nodes that analysts have found harmless, and the rows that this leaves out.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use arrow::array::{Array, BooleanArray, RecordBatch, StringArray};
use arrow::compute::filter;
use arrow::util::display::array_value_to_string;
use chrono::NaiveDate;

use super::list::{List, as_texts, node_keys, side};
use crate::cases::{Case, NodeKey};
use crate::engine::Engine;
use crate::error::{Result, invalid};
use crate::graph::{Columns, Exclusions, IdType, Side};
use crate::job::{Job, date_of_label};
use crate::source::only_date;
use crate::text::examples;
use crate::warnings::Warnings;

/// A column whose name is this like `until` is likely meant as that, and to ignore it would clear its rows for ever.
const LIKENESS_TO_UNTIL: f64 = 0.9;

/// Only the rows that hold on the run's date.
pub struct Cleared {
    pub list: List,
    pub case_ids: BTreeSet<String>,
    nodes: BTreeSet<NodeKey>,
    pub exclusions: Arc<Exclusions>,
}

/// The list's rows, as they are read.
struct Entries<'a> {
    job: &'a Job,
    id_type: &'a IdType,
    /// The columns that the list has, in the order of a batch's.
    names: Vec<&'static str>,
    /// Each with the nodes that its rows also name, as text.
    case_ids: BTreeMap<String, Vec<String>>,
    nodes: BTreeSet<NodeKey>,
    rows_naming_nothing: usize,
}

impl Cleared {
    /// `columns` are those of the rules, and the `cases` are those of the history.
    pub fn read(
        list: List,
        job: &Job,
        columns: &Columns,
        cases: &[Case],
        engine: &Engine,
        warnings: &Warnings,
    ) -> Result<Self> {
        let (names, places) = find_columns(&list, job, warnings)?;
        let mut entries = Entries {
            job,
            id_type: &columns.id_type,
            names,
            case_ids: BTreeMap::new(),
            nodes: BTreeSet::new(),
            rows_naming_nothing: 0,
        };
        list.read(&places, engine, |batch| entries.add(&batch))?;
        let Entries {
            mut case_ids,
            nodes,
            ..
        } = entries;
        if entries.rows_naming_nothing > 0 {
            warnings.add(format!(
                "{} rows of {} have neither a case_id nor a node, and clear nothing",
                entries.rows_naming_nothing, list.title
            ));
        }
        if !case_ids.is_empty()
            && job
                .cases
                .as_ref()
                .is_none_or(|cases| cases.history.is_none())
        {
            return Err(invalid!(
                "{} names a case_id, but the job has no history to look it up in. Set history",
                list.title
            ));
        }

        let mut exclusions = Exclusions::default();
        let keys = NodeKey::to_keys(nodes.iter(), &columns.id_type)?;
        exclusions.add_nodes(&keys, &sides(nodes.iter()));
        let mut known = BTreeSet::new();
        for case in cases {
            let Some(mut named_nodes) = case_ids.remove(&case.id) else {
                continue;
            };
            known.insert(case.id.clone());
            let members = case.members.iter().map(|member| &member.node);
            let keys = NodeKey::to_keys(members.clone(), &columns.id_type)?;
            exclusions.add_set(&keys, &sides(members));
            let held = BTreeSet::from_iter(columns.id_type.labels(&keys)?);
            named_nodes.retain(|node| !held.contains(node));
            if !named_nodes.is_empty() {
                warnings.add(format!(
                    "a row of {} clears only case {}, and not {} beside it. Give a node a row of its own",
                    list.title,
                    case.id,
                    examples(&named_nodes)
                ));
            }
        }
        if !case_ids.is_empty() {
            let unknown = Vec::from_iter(case_ids.into_keys());
            warnings.add(format!(
                "{} of the cases in {} are not in the history, and clear nothing: {}. A case is there from the run after its first",
                unknown.len(),
                list.title,
                examples(&unknown)
            ));
        }
        Ok(Self {
            list,
            case_ids: known,
            nodes,
            exclusions: Arc::new(exclusions),
        })
    }

    /// For when the rules have run. A spreadsheet that drops a leading zero leaves no other sign.
    pub fn warn_of_unmatched_nodes(&self, id_type: &IdType, warnings: &Warnings) -> Result<()> {
        let keys = NodeKey::to_keys(self.nodes.iter(), id_type)?;
        let have_rows = self.exclusions.have_rows(&keys, &sides(self.nodes.iter()));
        let unmatched = filter(
            &keys,
            &BooleanArray::from_iter(have_rows.into_iter().map(|has_rows| !has_rows)),
        )?;
        if !unmatched.is_empty() {
            warnings.add(format!(
                "{} of the nodes in {} match no row: {}",
                unmatched.len(),
                self.list.title,
                examples(&id_type.labels(&unmatched)?)
            ));
        }
        Ok(())
    }
}

fn sides<'a>(nodes: impl Iterator<Item = &'a NodeKey>) -> Vec<Side> {
    nodes.map(|node| node.side).collect()
}

/// The names and the places of the columns that mean something.
fn find_columns(
    list: &List,
    job: &Job,
    warnings: &Warnings,
) -> Result<(Vec<&'static str>, Vec<usize>)> {
    let mut names = Vec::new();
    let mut places = Vec::new();
    for name in ["case_id", "node", "until"]
        .into_iter()
        .chain(job.bipartite.then_some("side"))
    {
        if let Some(place) = list.column(name, warnings)? {
            names.push(name);
            places.push(place);
        }
    }
    if !names.contains(&"case_id") && !names.contains(&"node") {
        let own: Vec<String> = list.column_names().map(String::from).collect();
        return Err(invalid!(
            "{} has no column case_id or node, but only {}. Give the column of ids one of those names",
            list.title,
            examples(&own)
        ));
    }
    // That is what appending to a file does, if its header has no line break.
    let is_like_value =
        |name: &&str| name.starts_with(|first: char| first.is_ascii_digit()) || name.contains("c-");
    if let Some(name) = list.column_names().find(is_like_value) {
        warnings.add(format!("{} has a column named {name}. If a row has run into the header, put a line break before it", list.title));
    }
    let is_like_until = |name: &&str| {
        let name = name.to_lowercase();
        name.contains("until") || strsim::jaro_winkler(&name, "until") >= LIKENESS_TO_UNTIL
    };
    if let Some(name) = list
        .column_names()
        .find(is_like_until)
        .filter(|_| !names.contains(&"until"))
    {
        warnings.add(format!(
            "column {name} of {} is ignored. If it holds the last date of each row, name it until",
            list.title
        ));
    }
    Ok((names, places))
}

impl Entries<'_> {
    fn add(&mut self, batch: &RecordBatch) -> Result<()> {
        let column =
            |name: &str| Some(batch.column(self.names.iter().position(|&own| own == name)?));
        let texts = |name: &str| match column(name) {
            Some(values) => as_texts(values),
            None => Ok(StringArray::new_null(batch.num_rows())),
        };
        let [case_ids, sides, last_dates] = [texts("case_id")?, texts("side")?, texts("until")?];
        let ids = column("node");
        let id_nulls = ids.and_then(|ids| ids.logical_nulls());
        let mut clears_node = vec![false; batch.num_rows()];
        let mut node_sides = Vec::new();
        for (row, clears_node) in clears_node.iter_mut().enumerate() {
            if !self.holds(filled(&last_dates, row))? {
                continue;
            }
            let has_node =
                ids.is_some() && id_nulls.as_ref().is_none_or(|nulls| nulls.is_valid(row));
            if let Some(case_id) = filled(&case_ids, row) {
                let named_nodes = self.case_ids.entry(case_id.to_uppercase()).or_default();
                if let Some(ids) = ids.filter(|_| has_node) {
                    named_nodes.push(array_value_to_string(ids, row)?);
                }
            } else if has_node {
                *clears_node = true;
                node_sides
                    .push(filled(&sides, row).map_or(Ok(Side::Either), |text| side(Some(text)))?);
            } else {
                self.rows_naming_nothing += 1;
            }
        }
        if let Some(ids) = ids.filter(|_| !node_sides.is_empty()) {
            let keys = node_keys(&filter(ids, &clears_node.into())?, self.id_type)?;
            self.nodes
                .extend(NodeKey::from_keys(&keys, node_sides.into_iter())?);
        }
        Ok(())
    }

    /// Whether a row with this value in `until` holds in this run.
    fn holds(&self, until: Option<&str>) -> Result<bool> {
        let Some(until) = until else {
            return Ok(true);
        };
        let last = only_date(until).map_err(|problem| {
            invalid!("column until holds {until}, which {problem}. Write it as 2026-03-05")
        })?;
        Ok(self.date()? <= last)
    }

    fn date(&self) -> Result<NaiveDate> {
        self.job.label.as_deref().and_then(date_of_label).ok_or_else(|| {
            invalid!("column until needs a label that starts with the run's date. Set one, such as label = \"${{day}}\"")
        })
    }
}

fn filled(texts: &StringArray, row: usize) -> Option<&str> {
    let text = texts.is_valid(row).then(|| texts.value(row).trim());
    text.filter(|text| !text.is_empty())
}
