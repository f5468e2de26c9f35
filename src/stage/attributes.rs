//! Reads the members' rows of the `attributes` table, which may describe every account of a bank.

use std::sync::Arc;

use arrow::array::{Array, RecordBatch, RecordBatchOptions, UInt32Array};
use arrow::compute::{concat_batches, take};
use arrow::datatypes::{Field, Schema, SchemaRef};
use foldhash::HashMap;

use super::node_list::NodeList;
use crate::engine::Engine;
use crate::error::{Result, invalid};
use crate::graph::{Node, NodeIds};
use crate::memory::Claim;
use crate::output::{Attributes, Membership, loadable, loadable_type};
use crate::warnings::Warnings;

/// The members' rows are held in pieces, and once more when those are joined.
const COPIES_OF_ROWS: u64 = 2;

pub struct AttributesTable {
    pub nodes: NodeList,
    /// The places of all columns but `node` and `side`.
    columns: Vec<usize>,
    pub schema: SchemaRef,
}

impl AttributesTable {
    /// Reads no rows.
    pub fn new(nodes: NodeList, warnings: &Warnings) -> Result<Self> {
        let mut columns = Vec::new();
        let mut fields = Vec::new();
        for (place, name) in nodes.list.column_names().enumerate() {
            if !nodes.key_columns.contains(&place) {
                let data_type = nodes.list.use_column(place, warnings)?;
                columns.push(place);
                fields.push(Field::new(name, loadable_type(data_type), true));
            }
        }
        Ok(Self {
            nodes,
            columns,
            schema: Arc::new(Schema::new(fields)),
        })
    }

    /// The `claim` grows to hold the result.
    pub fn read(
        &self,
        membership: &Membership,
        ids: &NodeIds,
        claim: &Claim,
        engine: &Engine,
        warnings: &Warnings,
    ) -> Result<Attributes> {
        let mut nodes: Vec<Node> = Vec::new();
        let mut batches = Vec::new();
        let mut bytes = 0;
        (self.nodes).read(&self.columns, &ids.id_type, engine, warnings, |rows| {
            let found = (0..).zip(membership.find(&rows.keys, &rows.ends));
            let (own_rows, own_nodes): (Vec<u32>, Vec<Node>) = found.filter_map(|(row, node)| Some((row, node?))).unzip();
            if own_rows.is_empty() {
                return Ok(());
            }
            let options = RecordBatchOptions::new().with_row_count(Some(own_rows.len()));
            let own_rows = UInt32Array::from(own_rows);
            let columns = (rows.values.iter()).map(|column| loadable(&take(column, &own_rows, None)?));
            let batch = RecordBatch::try_new_with_options(self.schema.clone(), columns.collect::<Result<_>>()?, &options)?;
            bytes += COPIES_OF_ROWS * batch.get_array_memory_size() as u64;
            if !claim.resize(bytes) {
                return Err(engine.memory.too_small(
                    "it cannot hold the members' attributes. Raise it, set max_nodes, or give attributes fewer columns",
                ));
            }
            nodes.extend(own_nodes);
            batches.push(batch);
            Ok(())
        })?;
        let table = concat_batches(&self.schema, &batches)?;
        let row_of_node = self.one_row_for_each(&nodes, &table, ids)?;
        Ok(Attributes { table, row_of_node })
    }

    /// A row may be repeated. Of two rows that differ, either could be the wrong one, so neither is taken.
    fn one_row_for_each(
        &self,
        nodes: &[Node],
        table: &RecordBatch,
        ids: &NodeIds,
    ) -> Result<HashMap<Node, u32>> {
        let mut row_of_node: HashMap<Node, u32> = HashMap::default();
        for (row, &node) in nodes.iter().enumerate() {
            let first = *row_of_node.entry(node).or_insert(row as u32) as usize;
            if first == row {
                continue;
            }
            for (field, column) in self.schema.fields().iter().zip(table.columns()) {
                if column.slice(first, 1).to_data() != column.slice(row, 1).to_data() {
                    return Err(invalid!(
                        "{} has two rows for node {}, which differ in column {}. Keep one row for each node",
                        self.nodes.list.title,
                        ids.labels([node])?.concat(),
                        field.name()
                    ));
                }
            }
        }
        Ok(row_of_node)
    }
}
