//! Picks the rules' rows whose two ends lie in one group, once for each such group, for the `rows` table.

use std::sync::Arc;

use arrow::array::{ArrayRef, AsArray, Int64Array, RecordBatch, UInt32Array};
use arrow::compute::take;
use arrow::datatypes::{DataType, Field, Schema, SchemaRef, UInt32Type};

use super::loadable::{loadable, loadable_type};
use super::membership::{Picked, seat_in};
use crate::error::Result;
use crate::graph::{Columns, Node, NodeIds};

pub struct GroupFilter {
    columns: Columns,
    node_ids: NodeIds,
    /// `group_id`, and then the rules' columns in types that warehouses load.
    pub schema: SchemaRef,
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
    pub fn new(input: &Schema, columns: &Columns, node_ids: &NodeIds) -> Self {
        let mut fields = vec![Field::new("group_id", DataType::Int64, true)];
        for (index, field) in input.fields().iter().enumerate() {
            let data_type = if index == columns.src || index == columns.dst {
                columns.id_type.data_type.clone()
            } else {
                loadable_type(field.data_type())
            };
            fields.push(Field::new(field.name(), data_type, true));
        }
        Self {
            columns: columns.clone(),
            node_ids: node_ids.clone(),
            schema: Arc::new(Schema::new(fields)),
        }
    }

    pub fn apply(&self, picked: &Picked) -> Result<Inside> {
        let mut rows = Vec::with_capacity(picked.seats.len());
        let mut places = Vec::with_capacity(picked.seats.len());
        for (&row, &[src_seats, dst_seats]) in picked.rows.values().iter().zip(&picked.seats) {
            for src in src_seats {
                if let Some(dst) = seat_in(dst_seats, src.group) {
                    rows.push(row);
                    places.push(Place {
                        group: src.group + 1,
                        src: src.node,
                        dst: dst.node,
                    });
                }
            }
        }
        let rows = UInt32Array::from(rows);
        let mut columns = Vec::new();
        for (index, column) in picked.batch.columns().iter().enumerate() {
            if index != self.columns.src && index != self.columns.dst {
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
}
