//! Picks the rules' rows whose two ends lie in one group, once for each such group, for the `rows` table.

use std::sync::Arc;

use arrow::array::{ArrayRef, AsArray, Int64Array, RecordBatch, UInt32Array};
use arrow::compute::take;
use arrow::datatypes::{DataType, Field, Schema, SchemaRef, UInt32Type};
use foldhash::HashMap;

use super::group::Group;
use super::leading::BATCH_ROWS;
use super::loadable::{loadable, loadable_type};
use crate::error::Result;
use crate::graph::{ABSENT, Columns, Exclusions, Interner, Node, NodeIds, sifted};

const NO_GROUP: u32 = 0;
const SEVERAL: u32 = u32::MAX;

pub struct GroupFilter {
    columns: Columns,
    exclusions: Option<Arc<Exclusions>>,
    node_ids: NodeIds,
    /// Those of the groups' members.
    ids: Interner,
    node_at_place: Vec<Node>,
    /// The id of the one group that holds the node there, or else [`NO_GROUP`] or [`SEVERAL`].
    group_at_place: Vec<u32>,
    /// For the places that are in several groups, the ids of those groups in order. Only seeds' groups share nodes.
    shared_places: HashMap<u32, Vec<u32>>,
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

impl Inside {
    /// The places as three columns, and then the other columns. Rows sort by these columns, from left to right.
    pub fn into_batch(self) -> Result<RecordBatch> {
        let part = |of: fn(&Place) -> u32| -> ArrayRef {
            Arc::new(UInt32Array::from_iter_values(self.places.iter().map(of)))
        };
        let places = [
            part(|place| place.group),
            part(|place| place.src),
            part(|place| place.dst),
        ];
        let columns = (0..).zip(places.into_iter().chain(self.columns));
        let named = columns.map(|(index, column): (usize, _)| (index.to_string(), column, true));
        Ok(RecordBatch::try_from_iter_with_nullable(named)?)
    }

    /// The reverse of [`Self::into_batch`].
    pub fn from_batch(batch: &RecordBatch) -> Self {
        let [groups, sources, destinations] =
            [0, 1, 2].map(|index| batch.column(index).as_primitive::<UInt32Type>().values());
        let place = |row: usize| Place {
            group: groups[row],
            src: sources[row],
            dst: destinations[row],
        };
        Self {
            columns: batch.columns()[3..].to_vec(),
            places: (0..batch.num_rows()).map(place).collect(),
        }
    }
}

impl GroupFilter {
    /// `input` and `columns` describe the rules' rows.
    pub fn new(
        input: &Schema,
        columns: &Columns,
        exclusions: Option<Arc<Exclusions>>,
        node_ids: &NodeIds,
        groups: &[Group],
    ) -> Result<Self> {
        let ids = Interner::default();
        let mut node_at_place = Vec::new();
        let mut group_at_place = Vec::new();
        let mut shared_places: HashMap<u32, Vec<u32>> = HashMap::default();
        for (group_id, group) in (1..).zip(groups) {
            for members in group.answer.members.chunks(BATCH_ROWS) {
                let numbers = ids.number(&node_ids.keys_of(members.iter().copied())?);
                group_at_place.resize(ids.len() * columns.sides(), NO_GROUP);
                node_at_place.resize(group_at_place.len(), ABSENT);
                for (&node, number) in members.iter().zip(numbers) {
                    let place = columns.place(number, node_ids.is_dst(node).into());
                    node_at_place[place as usize] = node;
                    let known = &mut group_at_place[place as usize];
                    if *known == NO_GROUP {
                        *known = group_id;
                    } else {
                        let first = std::mem::replace(known, SEVERAL);
                        (shared_places.entry(place).or_insert_with(|| vec![first])).push(group_id);
                    }
                }
            }
        }
        Ok(Self {
            columns: columns.clone(),
            exclusions,
            node_ids: node_ids.clone(),
            ids,
            node_at_place,
            group_at_place,
            shared_places,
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

    pub fn apply(&self, batch: &RecordBatch) -> Result<Inside> {
        let Columns {
            src, dst, id_type, ..
        } = &self.columns;
        let batch = self.columns.without_null_ends(batch)?;
        let src_keys = id_type.keys("src", batch.column(*src))?;
        let dst_keys = id_type.keys("dst", batch.column(*dst))?;
        let src_numbers = self.ids.find(&src_keys);
        let dst_numbers = self.ids.find(&dst_keys);
        let ends = (0..).zip(src_numbers.iter().zip(&dst_numbers));
        let mut between_members: Vec<u32> =
            sifted(ends.map(|(row, (&src, &dst))| (row, (src != ABSENT) & (dst != ABSENT))));
        if let Some(exclusions) = &self.exclusions {
            let is_cleared = exclusions.left_out(&src_keys, &dst_keys);
            between_members.retain(|&row| !is_cleared.value(row as usize));
        }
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

    #[inline]
    fn groups_at(&self, place: usize) -> &[u32] {
        match &self.group_at_place[place] {
            &NO_GROUP => &[],
            &SEVERAL => &self.shared_places[&(place as u32)],
            only => std::slice::from_ref(only),
        }
    }
}
