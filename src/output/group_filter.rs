//! Picks the rules' rows whose two ends lie in one group, once for each such group, for the `rows` table.

use std::sync::Arc;

use arrow::array::{ArrayRef, AsArray, Int64Array, RecordBatch, UInt32Array};
use arrow::compute::take;
use arrow::datatypes::{DataType, Field, Schema, SchemaRef, UInt32Type};

use super::loadable::{loadable, loadable_type};
use super::membership::Picked;
use super::seating::{Seat, Seating};
use crate::error::Result;
use crate::graph::{Columns, NodeIds};

pub struct GroupFilter {
    columns: Columns,
    node_ids: NodeIds,
    seating: Arc<Seating>,
    /// `group_id`, and then the rules' columns in types that warehouses load.
    pub schema: SchemaRef,
}

/// The rows of one batch that lie in a group.
pub struct Inside {
    /// All but `src` and `dst`, which follow from the seats and would take most of the room.
    pub columns: Vec<ArrayRef>,
    /// For each row, those of its `src` and its `dst`.
    pub seats: Vec<[Seat; 2]>,
}

impl Inside {
    /// The seats as two columns, and then the other columns. Rows sort by these columns, from left to right.
    pub fn into_batch(self) -> Result<RecordBatch> {
        let seats = [0, 1].map(|end| -> ArrayRef {
            Arc::new(UInt32Array::from_iter_values(
                self.seats.iter().map(|seats| seats[end]),
            ))
        });
        let columns = (0..).zip(seats.into_iter().chain(self.columns));
        let named = columns.map(|(index, column): (usize, _)| (index.to_string(), column, true));
        Ok(RecordBatch::try_from_iter_with_nullable(named)?)
    }

    /// The reverse of [`Self::into_batch`].
    pub fn from_batch(batch: &RecordBatch) -> Self {
        let ends = [0, 1].map(|end| batch.column(end).as_primitive::<UInt32Type>().values());
        let seats_of_row = |row: usize| ends.map(|seats| seats[row]);
        Self {
            columns: batch.columns()[ends.len()..].to_vec(),
            seats: (0..batch.num_rows()).map(seats_of_row).collect(),
        }
    }
}

impl GroupFilter {
    /// `input` and `columns` describe the rules' rows.
    pub fn new(
        seating: Arc<Seating>,
        input: &Schema,
        columns: &Columns,
        node_ids: &NodeIds,
    ) -> Self {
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
            seating,
            schema: Arc::new(Schema::new(fields)),
        }
    }

    pub fn apply(&self, picked: &Picked) -> Result<Inside> {
        let within = picked.within.iter();
        let rows =
            UInt32Array::from_iter_values(within.map(|row| picked.rows.value(row.row as usize)));
        let mut columns = Vec::new();
        for (index, column) in picked.batch.columns().iter().enumerate() {
            if index != self.columns.src && index != self.columns.dst {
                columns.push(loadable(&take(column, &rows, None)?)?);
            }
        }
        let seats = picked.within.iter().map(|row| row.seats).collect();
        Ok(Inside { columns, seats })
    }

    /// The rows with all columns of [`Self::schema`].
    pub fn complete(&self, Inside { mut columns, seats }: Inside) -> Result<RecordBatch> {
        let ids = |end: usize| {
            (self.node_ids).of(seats.iter().map(|seats| self.seating.node(seats[end])))
        };
        let mut ends = [(self.columns.src, ids(0)?), (self.columns.dst, ids(1)?)];
        ends.sort_by_key(|&(index, _)| index);
        for (index, ids) in ends {
            columns.insert(index, ids);
        }
        let group_id = |&[src, _]: &[Seat; 2]| self.seating.group(src) as i64 + 1;
        let group_ids = Int64Array::from_iter_values(seats.iter().map(group_id));
        columns.insert(0, Arc::new(group_ids));
        Ok(RecordBatch::try_new(self.schema.clone(), columns)?)
    }
}
