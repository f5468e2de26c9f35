//! The cases table, which one run writes and later runs read. A change to it needs a new format version.

use std::collections::{BTreeMap, HashSet};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use arrow::array::{Array, ArrayRef, AsArray, Int64Array, RecordBatch, StringArray};
use arrow::datatypes::{DataType, Int64Type};
use bytes::Bytes;
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;
use sha2::{Digest, Sha256};

use super::case::{Case, Label, Member, Status};
use super::node_key::NodeKey;
use crate::cast::strict_cast;
use crate::error::{Error, Result, invalid};
use crate::graph::{Columns, IdType, Side};

const FORMAT_VERSION: &str = "1";
const VERSION_KEY: &str = "huedense.cases.format_version";
/// A table with no rows has a label too.
pub(super) const LABEL_KEY: &str = "huedense.cases.label";
/// The label of the table that this one went on from. A first run's table has none.
pub(super) const PREVIOUS_LABEL_KEY: &str = "huedense.cases.previous_label";
/// Parquet does not notice every changed byte, and a wrong id would live on in all later tables.
const DIGEST_KEY: &str = "huedense.cases.digest";

pub type Row<'a> = (&'a Case, &'a Member);

pub fn rows(cases: &[Case]) -> impl Iterator<Item = Row<'_>> {
    cases
        .iter()
        .flat_map(|case| case.members.iter().map(move |member| (case, member)))
}

pub fn metadata(
    cases: &[Case],
    label: &str,
    previous_label: Option<&str>,
) -> Vec<(&'static str, String)> {
    let mut entries = vec![
        (VERSION_KEY, FORMAT_VERSION.into()),
        (LABEL_KEY, label.into()),
        (DIGEST_KEY, digest(cases, label)),
    ];
    entries.extend(previous_label.map(|previous| (PREVIOUS_LABEL_KEY, previous.into())));
    entries
}

pub fn batch(rows: &[Row], run_id: &str, label: &str, id_type: &IdType) -> Result<RecordBatch> {
    fn texts<'a>(rows: &[Row<'a>], text: impl Fn(&Row<'a>) -> Option<&'a str>) -> ArrayRef {
        Arc::new(rows.iter().map(text).collect::<StringArray>())
    }
    let integers = |value: fn(&Row) -> Option<i64>| {
        Arc::new(rows.iter().map(value).collect::<Int64Array>()) as ArrayRef
    };
    let keys = NodeKey::to_keys(rows.iter().map(|(_, member)| &member.node), id_type)?;
    let columns = [
        ("run_id", texts(rows, |_| Some(run_id))),
        ("label", texts(rows, |_| Some(label))),
        (
            "group_id",
            integers(|(case, _)| case.group_id.map(|id| id as i64)),
        ),
        ("case_id", texts(rows, |(case, _)| Some(&case.id))),
        ("status", texts(rows, |(case, _)| Some(case.status.name()))),
        (
            "first_seen",
            texts(rows, |(case, _)| Some(&case.first_seen)),
        ),
        ("node", id_type.ids(&keys)?),
        ("side", texts(rows, |(_, member)| member.node.side.name())),
        ("joined", texts(rows, |(_, member)| Some(&member.joined))),
        (
            "last_seen",
            texts(rows, |(_, member)| Some(&member.last_seen)),
        ),
        (
            "runs_unseen",
            integers(|(_, member)| Some(member.runs_unseen as i64)),
        ),
    ];
    Ok(RecordBatch::try_from_iter_with_nullable(
        columns.map(|(name, values)| (name, values, true)),
    )?)
}

/// Of all that a later run reads, in the order of the cases' ids.
fn digest(cases: &[Case], label: &str) -> String {
    let mut by_id: Vec<&Case> = cases.iter().collect();
    by_id.sort_by_key(|case| &case.id);
    let mut digest = Sha256::new();
    let mut add = |bytes: &[u8]| {
        digest.update((bytes.len() as u64).to_le_bytes());
        digest.update(bytes);
    };
    add(label.as_bytes());
    for case in by_id {
        for member in &case.members {
            for text in [
                &*case.id,
                &case.first_seen,
                &member.joined,
                &member.last_seen,
            ] {
                add(text.as_bytes());
            }
            add(&member.node.to_bytes());
            add(&member.runs_unseen.to_le_bytes());
        }
    }
    digest
        .finalize()
        .iter()
        .map(|byte| format!("{byte:02x}"))
        .collect()
}

/// An error says what is wrong with the table, and leaves its name to the caller. `columns` are those of the rules.
pub(super) fn read(content: Bytes, columns: &Columns) -> Result<Vec<Case>> {
    // The Parquet library panics on some damaged pages.
    catch_unwind(AssertUnwindSafe(|| decode(content, columns)))
        .unwrap_or_else(|_| Err(damaged("a page cannot be decoded")))
}

pub(super) fn damaged(cause: impl std::fmt::Display) -> Error {
    invalid!(
        "it is damaged ({cause}). Restore it or run the job again for its label. If it is no cases table, move it away"
    )
}

fn decode(content: Bytes, columns: &Columns) -> Result<Vec<Case>> {
    let reader = ParquetRecordBatchReaderBuilder::try_new(content).map_err(damaged)?;
    let entries = reader
        .metadata()
        .file_metadata()
        .key_value_metadata()
        .cloned()
        .unwrap_or_default();
    let value = |key: &str| {
        let entry = entries.iter().find(|entry| entry.key == key);
        entry
            .and_then(|entry| entry.value.as_deref())
            .ok_or_else(|| damaged(format!("it lacks {key}")))
    };
    let version = value(VERSION_KEY)?;
    if version != FORMAT_VERSION {
        return Err(invalid!(
            "it has format version {version}, and this release reads version {FORMAT_VERSION}. Upgrade huedense"
        ));
    }

    let mut cases = BTreeMap::new();
    let mut labels = HashSet::new();
    for batch in reader.build().map_err(damaged)? {
        add_rows(&batch.map_err(damaged)?, columns, &mut cases, &mut labels)?;
    }
    let mut cases: Vec<Case> = cases.into_values().collect();
    for case in &mut cases {
        case.members.sort_by(|a, b| a.node.cmp(&b.node));
    }
    if digest(&cases, value(LABEL_KEY)?) != value(DIGEST_KEY)? {
        return Err(damaged("its rows are not those that were written"));
    }
    Ok(cases)
}

fn column<'a>(batch: &'a RecordBatch, name: &str) -> Result<&'a ArrayRef> {
    let column = batch
        .column_by_name(name)
        .filter(|column| name == "side" || column.logical_null_count() == 0);
    column.ok_or_else(|| damaged(format!("column {name} is missing or has a NULL")))
}

fn add_rows(
    batch: &RecordBatch,
    columns: &Columns,
    cases: &mut BTreeMap<String, Case>,
    labels: &mut HashSet<Label>,
) -> Result<()> {
    let typed = |name: &str, data_type: DataType| {
        strict_cast(column(batch, name)?, &data_type).map_err(damaged)
    };
    let texts =
        |name: &str| typed(name, DataType::Utf8).map(|texts| texts.as_string::<i32>().clone());
    let [ids, first_seen, joined, last_seen] = [
        texts("case_id")?,
        texts("first_seen")?,
        texts("joined")?,
        texts("last_seen")?,
    ];
    let runs_unseen = typed("runs_unseen", DataType::Int64)?;
    let nodes = nodes(column(batch, "node")?, &texts("side")?, columns)?;
    let mut shared = |text: &str| {
        let label = labels.get(text).cloned().unwrap_or_else(|| text.into());
        labels.insert(label.clone());
        label
    };
    for (row, node) in nodes.into_iter().enumerate() {
        let case = cases
            .entry(ids.value(row).to_owned())
            .or_insert_with(|| Case {
                id: ids.value(row).to_owned(),
                first_seen: shared(first_seen.value(row)),
                members: Vec::new(),
                status: Status::Gone,
                group_id: None,
            });
        case.members.push(Member {
            node,
            joined: shared(joined.value(row)),
            last_seen: shared(last_seen.value(row)),
            runs_unseen: runs_unseen.as_primitive::<Int64Type>().value(row) as u64,
        });
    }
    Ok(())
}

/// Numbers may change their width from day to day, as their files' writers choose it.
fn nodes(ids: &ArrayRef, sides: &StringArray, columns: &Columns) -> Result<Vec<NodeKey>> {
    let wanted = &columns.id_type;
    let misfit = || {
        invalid!(
            "its ids are {}, but src and dst are now {}. Cast them to the earlier type in the rules, or give the job a new history",
            ids.data_type(),
            wanted.data_type
        )
    };
    let stored = IdType::new(ids.data_type()).ok_or_else(misfit)?.data_type;
    if stored != wanted.data_type && !(stored.is_numeric() && wanted.data_type.is_numeric()) {
        return Err(misfit());
    }
    let keys = wanted.keys("node", ids).map_err(|_| misfit())?;
    wanted.ids(&keys).map_err(|_| misfit())?;

    if sides.iter().any(|side| side.is_some() != columns.bipartite) {
        return Err(invalid!(
            "it was written with bipartite = {}. Set that again, or give the job a new history",
            !columns.bipartite
        ));
    }
    let side = |name: Option<&str>| match name {
        None => Side::Either,
        Some("src") => Side::Src,
        Some(_) => Side::Dst,
    };
    NodeKey::from_keys(&keys, sides.iter().map(side))
}
