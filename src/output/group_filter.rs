//! Picks the rules' rows whose two ends lie in one group, once for each such group, for the `rows` table.

use std::sync::Arc;

use arrow::array::{ArrayRef, Int64Array, RecordBatch, UInt32Array};
use arrow::compute::take_record_batch;
use arrow::datatypes::{DataType, Field, Schema, SchemaRef};

use super::group::Group;
use super::loadable::{loadable, loadable_type};
use crate::error::Result;
use crate::graph::{ABSENT, Columns, Interner, NodeIds};

pub struct GroupFilter {
    columns: Columns,
    /// Those of the groups' members.
    ids: Interner,
    /// The ids of the groups, in order. Only the groups of seeds can share a node.
    groups_at_place: Vec<Vec<i64>>,
    schema: SchemaRef,
}

impl GroupFilter {
    /// `input` and `columns` describe the rules' rows.
    pub fn new(
        input: &Schema,
        columns: &Columns,
        node_ids: &NodeIds,
        groups: &[Group],
    ) -> Result<Self> {
        let ids = Interner::default();
        let mut groups_at_place = Vec::new();
        for (group_id, group) in (1..).zip(groups) {
            let members = &group.answer.members;
            let numbers = ids.number(&node_ids.keys_of(members.iter().copied())?);
            groups_at_place.resize(ids.len() * columns.sides(), Vec::new());
            for (&node, number) in members.iter().zip(numbers) {
                let place = columns.place(number, node_ids.is_dst(node).into());
                groups_at_place[place as usize].push(group_id);
            }
        }
        Ok(Self {
            columns: columns.clone(),
            ids,
            groups_at_place,
            schema: Self::output_schema(input, columns),
        })
    }

    /// `group_id`, and then the rules' columns in types that warehouses load.
    pub fn output_schema(input: &Schema, columns: &Columns) -> SchemaRef {
        let mut fields = vec![Field::new("group_id", DataType::Int64, true)];
        for (index, field) in input.fields().iter().enumerate() {
            let data_type = if index == columns.src || index == columns.dst {
                columns.id_type.data_type.clone()
            } else {
                loadable_type(field.data_type())
            };
            fields.push(Field::new(field.name(), data_type, true));
        }
        Arc::new(Schema::new(fields))
    }

    pub fn schema(&self) -> &SchemaRef {
        &self.schema
    }

    pub fn columns(&self) -> &Columns {
        &self.columns
    }

    pub fn apply(&self, batch: &RecordBatch) -> Result<RecordBatch> {
        let Columns {
            src, dst, id_type, ..
        } = &self.columns;
        let batch = self.columns.without_null_ends(batch)?;
        let src_numbers = self.ids.find(&id_type.keys("src", batch.column(*src))?);
        let dst_numbers = self.ids.find(&id_type.keys("dst", batch.column(*dst))?);
        let mut rows = Vec::new();
        let mut group_ids = Vec::new();
        for (row, (src, dst)) in (0..).zip(src_numbers.into_iter().zip(dst_numbers)) {
            if src == ABSENT || dst == ABSENT {
                continue;
            }
            let src = self.columns.place(src, 0) as usize;
            let dst = self.columns.place(dst, 1) as usize;
            for group in &self.groups_at_place[src] {
                if src != dst && self.groups_at_place[dst].binary_search(group).is_ok() {
                    rows.push(row);
                    group_ids.push(*group);
                }
            }
        }
        let inside = take_record_batch(&batch, &UInt32Array::from(rows))?;

        let group_ids = Int64Array::from(group_ids);
        let mut columns: Vec<ArrayRef> = vec![Arc::new(group_ids)];
        for (index, column) in inside.columns().iter().enumerate() {
            columns.push(if index == *src || index == *dst {
                id_type.ids(&id_type.keys("src", column)?)?
            } else {
                loadable(column)?
            });
        }
        Ok(RecordBatch::try_new(self.schema.clone(), columns)?)
    }
}
