//! What an analyst needs to know of the groups beyond their graph.

use arrow::array::{ArrayRef, RecordBatch, UInt32Array};
use arrow::compute::take;
use arrow::datatypes::Schema;
use foldhash::HashMap;

use super::activity::Activity;
use crate::error::Result;
use crate::graph::Node;

#[derive(Default)]
pub struct Review {
    pub activity: Option<Activity>,
    pub attributes: Attributes,
}

/// The members' rows of the `attributes` table, without `node` and `side`, in types that warehouses load.
pub struct Attributes {
    pub table: RecordBatch,
    pub row_of_node: HashMap<Node, u32>,
}

impl Default for Attributes {
    fn default() -> Self {
        Self {
            table: RecordBatch::new_empty(Schema::empty().into()),
            row_of_node: HashMap::default(),
        }
    }
}

impl Attributes {
    /// Each column, with a row for each of the `nodes`. A node that the table lacks gets NULLs.
    pub fn of(&self, nodes: &[Node]) -> Result<Vec<ArrayRef>> {
        let rows: UInt32Array = nodes
            .iter()
            .map(|node| self.row_of_node.get(node).copied())
            .collect();
        let columns = self.table.columns().iter();
        columns
            .map(|column| Ok(take(column, &rows, None)?))
            .collect()
    }
}
