//! Picks the rules' rows whose two ends lie in one group, for the `rows` table.

use std::sync::Arc;

use arrow::array::{ArrayRef, BooleanArray, Int64Array, RecordBatch};
use arrow::compute::filter_record_batch;
use arrow::datatypes::{DataType, Field, Schema, SchemaRef};

use super::group::Group;
use super::loadable::{loadable, loadable_type};
use crate::error::Result;
use crate::graph::{ABSENT, Columns, Interner, NodeIds};

pub struct GroupFilter {
    columns: Columns,
    /// Those of the groups' members.
    ids: Interner,
    /// The id of a group, or 0.
    group_at_place: Vec<i64>,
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
        let mut group_at_place = Vec::new();
        for (group_id, group) in (1..).zip(groups) {
            let members = &group.answer.members;
            let numbers = ids.number(&node_ids.keys_of(members.iter().copied())?);
            group_at_place.resize(ids.len() * columns.sides(), 0);
            for (&node, number) in members.iter().zip(numbers) {
                let place = columns.place(number, node_ids.is_dst(node).into());
                group_at_place[place as usize] = group_id;
            }
        }
        Ok(Self {
            columns: columns.clone(),
            ids,
            group_at_place,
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
        let ends = src_numbers.into_iter().zip(dst_numbers);
        let group_ids: Vec<Option<i64>> = ends.map(|(src, dst)| self.group_of(src, dst)).collect();
        let is_inside = BooleanArray::from_iter(group_ids.iter().map(Option::is_some));
        let inside = filter_record_batch(&batch, &is_inside)?;

        let group_ids = Int64Array::from_iter_values(group_ids.into_iter().flatten());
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

    /// The group of a row, from the numbers of its ids. A self-loop is in none.
    fn group_of(&self, src: u32, dst: u32) -> Option<i64> {
        if src == ABSENT || dst == ABSENT {
            return None;
        }
        let src = self.columns.place(src, 0) as usize;
        let dst = self.columns.place(dst, 1) as usize;
        let group = self.group_at_place[src];
        (group > 0 && group == self.group_at_place[dst] && src != dst).then_some(group)
    }
}
