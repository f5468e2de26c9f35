//! Picks the rules' rows whose two ends lie in one group, once for each such group, for the `rows` table.

use std::sync::Arc;

use arrow::array::{ArrayRef, Int64Array, RecordBatch, UInt32Array};
use arrow::compute::take;
use arrow::datatypes::{DataType, Field, Schema, SchemaRef};

use super::group::Group;
use super::loadable::{loadable, loadable_type};
use crate::error::Result;
use crate::graph::{ABSENT, Columns, Interner, Node, NodeIds, sifted};

const NO_GROUP: u32 = 0;
const SEVERAL: u32 = u32::MAX;

pub struct GroupFilter {
    columns: Columns,
    node_ids: NodeIds,
    /// Those of the groups' members.
    ids: Interner,
    node_at_place: Vec<Node>,
    /// The id of the one group that holds the node there, or else [`NO_GROUP`] or [`SEVERAL`].
    group_at_place: Vec<u32>,
    /// The ids of all its groups, in order. Only the groups of seeds can share a node.
    groups_at_place: Vec<Vec<u32>>,
    schema: SchemaRef,
}

/// The rows of one batch that lie in a group.
pub struct Inside {
    /// All but `src` and `dst`, which follow from the places and would take most of the room.
    pub columns: Vec<ArrayRef>,
    /// One for each row.
    pub places: Vec<Place>,
}

#[derive(Clone, Copy)]
pub struct Place {
    pub group: u32,
    pub src: Node,
    pub dst: Node,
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
        let mut node_at_place = Vec::new();
        let mut groups_at_place = Vec::new();
        for (group_id, group) in (1..).zip(groups) {
            let members = &group.answer.members;
            let numbers = ids.number(&node_ids.keys_of(members.iter().copied())?);
            groups_at_place.resize(ids.len() * columns.sides(), Vec::new());
            node_at_place.resize(groups_at_place.len(), ABSENT);
            for (&node, number) in members.iter().zip(numbers) {
                let place = columns.place(number, node_ids.is_dst(node).into());
                groups_at_place[place as usize].push(group_id);
                node_at_place[place as usize] = node;
            }
        }
        let only_group = |groups: &Vec<u32>| match groups[..] {
            [] => NO_GROUP,
            [only] => only,
            _ => SEVERAL,
        };
        Ok(Self {
            columns: columns.clone(),
            node_ids: node_ids.clone(),
            ids,
            node_at_place,
            group_at_place: groups_at_place.iter().map(only_group).collect(),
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

    pub fn apply(&self, batch: &RecordBatch) -> Result<Inside> {
        let Columns {
            src, dst, id_type, ..
        } = &self.columns;
        let batch = self.columns.without_null_ends(batch)?;
        let src_numbers = self.ids.find(&id_type.keys("src", batch.column(*src))?);
        let dst_numbers = self.ids.find(&id_type.keys("dst", batch.column(*dst))?);
        let ends = (0..).zip(src_numbers.iter().zip(&dst_numbers));
        let between_members: Vec<u32> =
            sifted(ends.map(|(row, (&src, &dst))| (row, (src != ABSENT) & (dst != ABSENT))));
        let mut rows = Vec::with_capacity(between_members.len());
        let mut places = Vec::with_capacity(between_members.len());
        for row in between_members {
            let src = self.columns.place(src_numbers[row as usize], 0) as usize;
            let dst = self.columns.place(dst_numbers[row as usize], 1) as usize;
            for &group in self.groups_at(src) {
                if src != dst && self.groups_at(dst).binary_search(&group).is_ok() {
                    rows.push(row);
                    places.push(Place {
                        group,
                        src: self.node_at_place[src],
                        dst: self.node_at_place[dst],
                    });
                }
            }
        }
        let rows = UInt32Array::from(rows);
        let mut columns = Vec::new();
        for (index, column) in batch.columns().iter().enumerate() {
            if index != *src && index != *dst {
                columns.push(loadable(&take(column, &rows, None)?)?);
            }
        }
        Ok(Inside { columns, places })
    }

    /// The rows with all columns of [`Self::schema`].
    pub fn complete(
        &self,
        Inside {
            mut columns,
            places,
        }: Inside,
    ) -> Result<RecordBatch> {
        let mut ends = [
            (
                self.columns.src,
                self.node_ids.of(places.iter().map(|place| place.src))?,
            ),
            (
                self.columns.dst,
                self.node_ids.of(places.iter().map(|place| place.dst))?,
            ),
        ];
        ends.sort_by_key(|&(index, _)| index);
        for (index, ids) in ends {
            columns.insert(index, ids);
        }
        let group_ids = Int64Array::from_iter_values(places.iter().map(|place| place.group.into()));
        columns.insert(0, Arc::new(group_ids));
        Ok(RecordBatch::try_new(self.schema.clone(), columns)?)
    }

    /// A list of its own is looked at only where it must be, as that misses the cache.
    #[inline]
    fn groups_at(&self, place: usize) -> &[u32] {
        match &self.group_at_place[place] {
            &NO_GROUP => &[],
            &SEVERAL => &self.groups_at_place[place],
            only => std::slice::from_ref(only),
        }
    }
}
