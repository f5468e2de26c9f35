//! The nodes, edges and colors tables. Warehouses load them by position, so their columns never change.

use std::sync::Arc;

use arrow::array::{ArrayRef, Float64Array, Int64Array, StringArray};
use arrow::datatypes::DataType::{Float64, Int64, Utf8};

use super::writer::{BATCH_ROWS, TableWriter};
use super::{Outcome, Summary};
use crate::error::Result;
use crate::graph::Node;
use crate::storage::Draft;

const FORMAT_VERSION: &str = "1";

pub type Write = fn(&Outcome, &Summary, Draft) -> Result<Draft>;

fn integers<T>(rows: &[T], value: impl Fn(&T) -> Option<u64>) -> ArrayRef {
    Arc::new(
        rows.iter()
            .map(|row| value(row).map(|value| value as i64))
            .collect::<Int64Array>(),
    )
}

fn floats<T>(rows: &[T], value: impl Fn(&T) -> f64) -> ArrayRef {
    Arc::new(Float64Array::from_iter_values(rows.iter().map(value)))
}

fn texts<'a, T>(rows: &'a [T], value: impl Fn(&'a T) -> Option<&'a str>) -> ArrayRef {
    Arc::new(rows.iter().map(value).collect::<StringArray>())
}

pub fn nodes(outcome: &Outcome, summary: &Summary, draft: Draft) -> Result<Draft> {
    let catalog = outcome.graph.catalog();
    let columns = vec![
        ("node", catalog.ids.id_type.data_type.clone()),
        ("side", Utf8),
        ("degree", Int64),
        ("weight", Float64),
        ("required_edges", Int64),
        ("role", Utf8),
        ("component", Int64),
    ];
    let mut table = TableWriter::new(draft, summary, columns, &outcome.stage.rules.uuid_columns)?;
    table.note("huedense.format_version", FORMAT_VERSION.into());
    table.note("huedense.summary", summary.steady_json().to_string());
    for (group_id, group) in (1..).zip(&outcome.groups) {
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
                floats(members, |member| catalog.real(member.weight)),
                integers(members, |member| Some(member.required_edges)),
                texts(members, |member| Some(group.role(member))),
                integers(members, |member| Some(member.component.into())),
            ];
            table.write_group(group_id, columns)?;
        }
    }
    table.finish()
}

struct EdgeRow<'a> {
    ends: [Node; 2],
    color: Option<&'a str>,
    edges: u64,
    pair_weight: u64,
}

pub fn edges(outcome: &Outcome, summary: &Summary, draft: Draft) -> Result<Draft> {
    let catalog = outcome.graph.catalog();
    let id_type = &catalog.ids.id_type.data_type;
    let columns = vec![
        ("src", id_type.clone()),
        ("dst", id_type.clone()),
        ("color", Utf8),
        ("edges", Int64),
        ("pair_weight", Float64),
    ];
    let mut table = TableWriter::new(draft, summary, columns, &outcome.stage.rules.uuid_columns)?;
    for (group_id, group) in (1..).zip(&outcome.groups) {
        let mut flush = |rows: Vec<EdgeRow>| {
            let [src, dst] = [0, 1].map(|end| catalog.ids.of(rows.iter().map(|row| row.ends[end])));
            let (edges, weights) = (
                integers(&rows, |row| Some(row.edges)),
                floats(&rows, |row| catalog.real(row.pair_weight)),
            );
            table.write_group(
                group_id,
                vec![src?, dst?, texts(&rows, |row| row.color), edges, weights],
            )
        };
        let (members, mut rows) = (&group.answer.members, Vec::new());
        outcome.graph.pairs().for_each_pair(members, &mut |pair| {
            let ends = pair.ends.map(|end| members[end as usize]);
            let colored = pair
                .counts
                .iter()
                .map(|&(color, edges)| (Some(catalog.colors[color as usize].as_str()), edges));
            let all = colored.chain((pair.uncolored > 0).then_some((None, pair.uncolored)));
            rows.extend(all.map(|(color, edges)| EdgeRow {
                ends,
                color,
                edges,
                pair_weight: pair.weight,
            }));
            if rows.len() >= BATCH_ROWS {
                flush(std::mem::take(&mut rows))
            } else {
                Ok(())
            }
        })?;
        flush(rows)?;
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
        let columns = vec![
            texts(&group.colors, |row| Some(&row.color)),
            integers(&group.colors, |row| row.at_least),
            integers(&group.colors, |row| row.at_most),
            integers(&group.colors, |row| Some(row.edges)),
            integers(&group.colors, |row| Some(row.graph_edges)),
        ];
        table.write_group(group.group_id, columns)?;
    }
    table.finish()
}
