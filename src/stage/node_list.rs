//! A list with a row for each node, as the seeds, the attributes and the labels are.

use arrow::array::{Array, ArrayRef};
use arrow::compute::{filter_record_batch, is_not_null};

use super::list::{List, as_texts, node_keys, side};
use crate::engine::Engine;
use crate::error::{Result, invalid};
use crate::graph::{IdType, Side};
use crate::warnings::Warnings;

pub struct NodeList {
    pub list: List,
    /// The place of `node`, and then of `side` if the graph is bipartite.
    pub key_columns: Vec<usize>,
}

/// Some rows of the list. None has a NULL node.
pub struct NodeRows {
    /// As [`IdType::keys`] gives them.
    pub keys: ArrayRef,
    /// For each row, 1 if its side is `dst`, and otherwise 0.
    pub ends: Vec<u32>,
    /// The other columns that were asked for.
    pub values: Vec<ArrayRef>,
}

impl NodeList {
    /// Reads no rows.
    pub fn new(list: List, is_bipartite: bool, warnings: &Warnings) -> Result<Self> {
        let find = |name: &str, advice: &str| {
            let lacking = || invalid!("{} has no column {name}. {advice}", list.title);
            list.column(name, warnings)?.ok_or_else(lacking)
        };
        let mut key_columns = vec![find("node", "Give the column of ids that name")?];
        if is_bipartite {
            key_columns.push(find(
                "side",
                "In a bipartite graph, it says whether each node is a src or a dst",
            )?);
        }
        Ok(Self { list, key_columns })
    }

    /// The nodes take the graph's `id_type`. `other_columns` are places in the list.
    pub fn read(
        &self,
        other_columns: &[usize],
        id_type: &IdType,
        engine: &Engine,
        warnings: &Warnings,
        mut visit: impl FnMut(NodeRows) -> Result<()>,
    ) -> Result<()> {
        let mut nulls = 0;
        let columns = [&self.key_columns, other_columns].concat();
        self.list.read(&columns, engine, |batch| {
            nulls += batch.column(0).logical_null_count();
            let batch = filter_record_batch(&batch, &is_not_null(batch.column(0))?)?;
            let (key_columns, values) = batch.columns().split_at(self.key_columns.len());
            let mut ends = vec![0; batch.num_rows()];
            if let Some(sides) = key_columns.get(1) {
                for (end, text) in ends.iter_mut().zip(&as_texts(sides)?) {
                    *end = u32::from(side(text)? == Side::Dst);
                }
            }
            visit(NodeRows {
                keys: node_keys(&key_columns[0], id_type)?,
                ends,
                values: values.to_vec(),
            })
        })?;
        if nulls > 0 {
            warnings.add(format!(
                "left out {nulls} rows of the {}, in which node is NULL",
                self.list.key
            ));
        }
        Ok(())
    }
}
