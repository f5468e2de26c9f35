//! The output tables. Warehouses load them by position, so their columns never change.

use std::collections::HashSet;
use std::sync::Arc;

use arrow::array::{
    BooleanArray, Float64Array, Int64Array, StringArray, UInt32Array, new_null_array,
};
use arrow::compute::take;
use arrow::datatypes::DataType::{Boolean, Float64, Int64, Utf8};
use arrow::datatypes::{DataType, Schema};
use parquet::file::metadata::KeyValue;

use super::footer::footer_summary;
use super::leading::{BATCH_ROWS, LEADING_COLUMNS};
use super::outcome::{Outcome, RowSource};
use super::review::Review;
use super::summary::Summary;
use super::writer::{TableWriter, floats, integers, parquet_writer, texts};
use crate::cases::table as cases_table;
use crate::error::{Result, invalid};
use crate::graph::{Color, Node};
use crate::storage::Draft;

const FORMAT_VERSION: &str = "1";
/// The members table has `node`, then these, and then the attributes.
const MEMBER_COLUMNS: [(&str, DataType); 6] = [
    ("side", Utf8),
    ("rows_sent", Int64),
    ("rows_received", Int64),
    ("amount_sent", Float64),
    ("amount_received", Float64),
    ("rows_outside", Int64),
];

pub fn nodes(outcome: &Outcome, summary: &Summary, draft: Draft) -> Result<Draft> {
    let catalog = outcome.catalog;
    let columns = vec![
        ("node", catalog.ids.id_type.data_type.clone()),
        ("side", Utf8),
        ("degree", Int64),
        ("weight", Float64),
        ("required_edges", Int64),
        ("role", Utf8),
        ("component", Int64),
    ];
    let mut table = TableWriter::new(draft, summary, columns, outcome.uuid_columns)?;
    table.note("huedense.format_version", FORMAT_VERSION.into());
    table.note("huedense.summary", footer_summary(summary)?);
    for (group_id, group) in (1..).zip(outcome.groups) {
        for (nodes, members) in group
            .answer
            .members
            .chunks(BATCH_ROWS)
            .zip(group.members.chunks(BATCH_ROWS))
        {
            let columns = vec![
                catalog.ids.of(nodes.iter().copied())?,
                texts(nodes, |&node| catalog.ids.side(node)),
                integers(members, |member| Some(member.degree)),
                floats(members, |member| Some(catalog.real(member.weight))),
                integers(members, |member| Some(member.required_edges)),
                texts(members, |member| Some(group.role(member))),
                integers(members, |member| Some(member.component.into())),
            ];
            table.write_group(group_id, columns)?;
        }
    }
    table.finish()
}

/// Some rows of the edges table, column by column.
#[derive(Default)]
struct EdgeRows {
    ends: [Vec<Node>; 2],
    /// For an edge that has none, the number after the last.
    colors: Vec<Color>,
    edges: Vec<i64>,
    pair_weights: Vec<f64>,
}

pub fn edges(outcome: &Outcome, summary: &Summary, draft: Draft) -> Result<Draft> {
    let catalog = outcome.catalog;
    let id_type = &catalog.ids.id_type.data_type;
    let columns = vec![
        ("src", id_type.clone()),
        ("dst", id_type.clone()),
        ("color", Utf8),
        ("edges", Int64),
        ("pair_weight", Float64),
    ];
    let mut table = TableWriter::new(draft, summary, columns, outcome.uuid_columns)?;
    let names: StringArray = catalog.colors.iter().map(Some).chain([None]).collect();
    let no_color = catalog.colors.len() as Color;
    for (group_id, group) in (1..).zip(outcome.groups) {
        let members = &group.answer.members;
        let mut write = |rows: EdgeRows| {
            let [src, dst] = rows.ends;
            let columns = vec![
                catalog.ids.of(src)?,
                catalog.ids.of(dst)?,
                take(&names, &UInt32Array::from(rows.colors), None)?,
                Arc::new(Int64Array::from(rows.edges)),
                Arc::new(Float64Array::from(rows.pair_weights)),
            ];
            table.write_group(group_id, columns)
        };
        let mut rows = EdgeRows::default();
        outcome.pairs.for_each_pair(members, &mut |pair| {
            let uncolored = (pair.uncolored > 0).then_some((no_color, pair.uncolored));
            let pair_weight = catalog.real(pair.weight);
            for (color, edges) in pair.counts.iter().copied().chain(uncolored) {
                rows.ends[0].push(members[pair.ends[0] as usize]);
                rows.ends[1].push(members[pair.ends[1] as usize]);
                rows.colors.push(color);
                rows.edges.push(edges as i64);
                rows.pair_weights.push(pair_weight);
            }
            if rows.edges.len() >= BATCH_ROWS {
                write(std::mem::take(&mut rows))?;
            }
            Ok(())
        })?;
        write(rows)?;
    }
    table.finish()
}

pub fn colors(_: &Outcome, summary: &Summary, draft: Draft) -> Result<Draft> {
    let columns = vec![
        ("color", Utf8),
        ("at_least", Int64),
        ("at_most", Int64),
        ("edges", Int64),
        ("graph_edges", Int64),
    ];
    let mut table = TableWriter::new(draft, summary, columns, &[])?;
    for group in &summary.groups {
        let rows: Vec<_> = group.colors.iter().collect();
        let columns = vec![
            texts(&rows, |row| Some(row.color)),
            integers(&rows, |row| row.at_least),
            integers(&rows, |row| row.at_most),
            integers(&rows, |row| Some(row.edges)),
            integers(&rows, |row| Some(row.graph_edges)),
        ];
        table.write_group(group.group_id, columns)?;
    }
    table.finish()
}

pub fn groups(outcome: &Outcome, summary: &Summary, draft: Draft) -> Result<Draft> {
    let ids = &outcome.catalog.ids;
    let id_type = &ids.id_type.data_type;
    let columns = vec![
        ("seed", id_type.clone()),
        ("seed_side", Utf8),
        ("nodes", Int64),
        ("pairs", Int64),
        ("edges", Int64),
        ("weight", Float64),
        ("density", Float64),
        ("components", Int64),
        ("pair_share", Float64),
        ("colored_share", Float64),
        ("upper_bound", Float64),
        ("optimal", Boolean),
    ];
    let has_uuids = outcome.uuid_columns.iter().any(|name| name == "node");
    let uuid_columns = if has_uuids {
        vec!["seed".into()]
    } else {
        Vec::new()
    };
    let mut table = TableWriter::new(draft, summary, columns, &uuid_columns)?;
    for (group, figures) in outcome.groups.iter().zip(&summary.groups) {
        let colored_share = group.colored_share(outcome.pairs)?;
        let row = std::slice::from_ref(figures);
        let columns = vec![
            match group.answer.seed {
                Some(seed) => ids.of([seed])?,
                None => new_null_array(id_type, 1),
            },
            texts(row, |row| row.seed_side),
            integers(row, |row| Some(row.nodes)),
            integers(row, |row| row.pairs),
            integers(row, |row| Some(row.edges)),
            floats(row, |row| Some(row.weight)),
            floats(row, |row| Some(row.density)),
            integers(row, |row| Some(row.components.into())),
            floats(row, |_| Some(group.pair_share(ids))),
            floats(row, |_| Some(colored_share)),
            floats(row, |row| row.upper_bound),
            Arc::new(BooleanArray::from(vec![figures.optimal])),
        ];
        table.write_group(figures.group_id, columns)?;
    }
    table.finish()
}

pub fn rows(
    outcome: &Outcome,
    summary: &Summary,
    rows: impl RowSource,
    draft: Draft,
) -> Result<Draft> {
    let schema = rows.schema();
    let columns = names_and_types(&schema).skip(1).collect();
    let mut table = TableWriter::new(draft, summary, columns, outcome.uuid_columns)?;
    rows.for_each_batch(&mut |batch| table.write(batch.columns().to_vec()))?;
    table.finish()
}

pub fn members(
    outcome: &Outcome,
    summary: &Summary,
    review: &Review,
    draft: Draft,
) -> Result<Draft> {
    let ids = &outcome.catalog.ids;
    let activity =
        (review.activity.as_ref()).expect("a job with this table has had its second pass");
    let mut columns = vec![("node", ids.id_type.data_type.clone())];
    columns.extend(MEMBER_COLUMNS);
    columns.extend(names_and_types(review.attributes.table.schema_ref()));
    let mut table = TableWriter::new(draft, summary, columns, outcome.uuid_columns)?;
    for (index, group) in outcome.groups.iter().enumerate() {
        let mut of_group = activity.dealings(index);
        for nodes in group.answer.members.chunks(BATCH_ROWS) {
            let dealings: &Vec<_> = &of_group.by_ref().take(nodes.len()).collect();
            let mut columns = vec![
                ids.of(nodes.iter().copied())?,
                texts(nodes, |&node| ids.side(node)),
                integers(dealings, |own| Some(own.sent.rows)),
                integers(dealings, |own| Some(own.received.rows)),
                floats(dealings, |own| activity.real(own.sent.amount)),
                floats(dealings, |own| activity.real(own.received.amount)),
                integers(dealings, |own| Some(own.outside().rows)),
            ];
            columns.extend(review.attributes.of(nodes)?);
            table.write_group(index + 1, columns)?;
        }
    }
    table.finish()
}

fn names_and_types(schema: &Schema) -> impl Iterator<Item = (&str, DataType)> {
    (schema.fields().iter()).map(|field| (field.name().as_str(), field.data_type().clone()))
}

pub fn cases(outcome: &Outcome, summary: &Summary, draft: Draft) -> Result<Draft> {
    let cases = outcome
        .cases
        .as_ref()
        .expect("a job with this table follows its cases");
    let batch = |rows: &[cases_table::Row]| {
        cases_table::batch(
            rows,
            &summary.run_id,
            cases.label,
            &outcome.catalog.ids.id_type,
        )
    };
    let mut writer = parquet_writer(draft, batch(&[])?.schema(), outcome.uuid_columns)?;
    for (key, value) in cases_table::metadata(&cases.all, cases.label, cases.previous_label) {
        writer.append_key_value_metadata(KeyValue::new(key.into(), value));
    }
    let rows: Vec<_> = cases_table::rows(&cases.all).collect();
    for rows in rows.chunks(BATCH_ROWS) {
        writer.write(&batch(rows)?)?;
    }
    Ok(writer.into_inner()?)
}

/// Refuses rules whose columns cannot all be in the `rows` table.
pub fn check_rows_columns(rules: &Schema) -> Result<()> {
    match first_repeated_name(&[], rules) {
        None => Ok(()),
        Some(name) => Err(invalid!(
            "the rows output would have two columns named {name}. Rename it in the rules with AS"
        )),
    }
}

/// Refuses attributes that cannot all be in the members table.
pub fn check_attribute_names(attributes: &Schema) -> Result<()> {
    let own = [&["node"], &MEMBER_COLUMNS.map(|(name, _)| name)[..]].concat();
    match first_repeated_name(&own, attributes) {
        None => Ok(()),
        Some(name) => Err(invalid!(
            "the members output would have two columns named {name}. Rename that column, or remove it"
        )),
    }
}

/// For a table with the leading columns, its `own`, and the `further` ones. Warehouses ignore letter case in names.
fn first_repeated_name<'a>(own: &[&str], further: &'a Schema) -> Option<&'a String> {
    let mut taken: HashSet<String> = LEADING_COLUMNS
        .iter()
        .chain(own)
        .map(|&name| name.into())
        .collect();
    let mut names = further.fields().iter().map(|field| field.name());
    names.find(|name| !taken.insert(name.to_lowercase()))
}
