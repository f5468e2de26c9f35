//! Which columns of a batch mean what, and how their ids become nodes.
//!
//! An id is numbered when it is first met. That number gives it a *place*, or in a bipartite graph one on each side.
//! Once all rows are in, the places that some pair uses become the nodes.

use arrow::array::{Array, RecordBatch, UInt32Array};
use arrow::buffer::{BooleanBuffer, NullBuffer};
use arrow::compute::{filter_record_batch, take};
use arrow::datatypes::DataType;

use super::catalog::NodeIds;
use super::ids::IdType;
use super::interner::{ABSENT, SortedKeys};
use super::nodes::Node;
use super::prefetch::prefetch;
use crate::error::{Result, invalid};

/// Each id can be two nodes of a bipartite graph, and the numbers of both must fit in 32 bits.
const MAX_IDS: usize = 2_000_000_000;
/// In the order of ids, the places lie far apart.
const PREFETCHED_IDS: usize = 32;

#[derive(Clone, Debug)]
pub struct Columns {
    pub src: usize,
    pub dst: usize,
    pub id_type: IdType,
    pub bipartite: bool,
    /// Whether a row needs a color to be an edge.
    pub colored_only: bool,
    /// The boolean columns and their names.
    pub flags: Vec<(usize, String)>,
    /// The `color` column and the type of its values.
    pub color: Option<(usize, IdType)>,
    /// If present, these sorted names are the only colors. The rows of other flags and values are merely counted.
    pub chosen_colors: Option<Vec<String>>,
    pub weight: Option<usize>,
    /// Present if a cluster has merged equal rows.
    pub merged: Option<MergedColumns>,
}

/// The further columns of a row that stands for several rows with the same ends and colors.
#[derive(Clone, Copy, Debug)]
pub struct MergedColumns {
    /// How many rows it stands for. Each of those weighs what the `weight` column says.
    pub rows: usize,
    /// If the rules give a weight: further weight, summed in fixed point, and the heaviest row in that sum.
    pub weight_sum_and_heaviest: Option<[usize; 2]>,
}

impl Columns {
    pub fn list_item(data_type: &DataType) -> Option<&DataType> {
        use DataType::*;
        match data_type {
            List(item)
            | LargeList(item)
            | ListView(item)
            | LargeListView(item)
            | FixedSizeList(item, _) => Some(item.data_type()),
            _ => None,
        }
    }

    /// The columns that make the graph.
    pub fn indices(&self) -> Vec<usize> {
        let mut indices = vec![self.src, self.dst];
        indices.extend(self.flags.iter().map(|&(column, _)| column));
        if let Some((column, _)) = self.color {
            indices.push(column);
        }
        if let Some(column) = self.weight {
            indices.push(column);
        }
        indices
    }

    /// The same rows with no colors and no weights, so that each is an edge.
    pub fn ends_alone(&self) -> Self {
        Self {
            colored_only: false,
            flags: Vec::new(),
            color: None,
            chosen_colors: None,
            weight: None,
            ..self.clone()
        }
    }

    /// The names of the boolean columns.
    pub fn flag_names(&self) -> impl Iterator<Item = &str> {
        self.flags.iter().map(|(_, name)| name.as_str())
    }

    /// The colors that are known before any row is read.
    pub fn known_colors(&self) -> Vec<&str> {
        match &self.chosen_colors {
            Some(chosen) => chosen.iter().map(String::as_str).collect(),
            None => self.flag_names().collect(),
        }
    }

    /// `None` if all rows have.
    pub fn has_both_ends(&self, batch: &RecordBatch) -> Option<BooleanBuffer> {
        let [src, dst] = [self.src, self.dst].map(|end| batch.column(end).logical_nulls());
        let nulls = NullBuffer::union(src.as_ref(), dst.as_ref())?;
        (nulls.null_count() > 0).then(|| nulls.into_inner())
    }

    /// The rows that have both ends.
    pub fn without_null_ends(&self, batch: &RecordBatch) -> Result<RecordBatch> {
        match self.has_both_ends(batch) {
            Some(rows) => Ok(filter_record_batch(batch, &rows.into())?),
            None => Ok(batch.clone()),
        }
    }

    /// The places that an id's number stands for: one, or one on each side.
    pub fn sides(&self) -> usize {
        1 + usize::from(self.bipartite)
    }

    /// The place of an id as the `end`-th end of a row, 0 for `src` and 1 for `dst`.
    #[inline]
    pub fn place(&self, number: u32, end: u32) -> u32 {
        if self.bipartite {
            2 * number + end
        } else {
            number
        }
    }

    /// Numbers the `used` places in the order of their `ids`. Returns the ids, and the node at each place.
    pub fn number_nodes(
        &self,
        ids: SortedKeys,
        used: impl Fn(usize) -> bool,
    ) -> Result<(NodeIds, Vec<Node>)> {
        let mut nodes = vec![ABSENT; ids.limit * self.sides()];
        let mut chosen = Vec::with_capacity(ids.numbers.len());
        let mut first_dst = None;
        for end in 0..self.sides() as u32 {
            if end == 1 {
                first_dst = Some(chosen.len() as Node);
            }
            let place = |number: u32| self.place(number, end) as usize;
            for (at, &number) in ids.numbers.iter().enumerate() {
                if let Some(&later) = ids.numbers.get(at + PREFETCHED_IDS) {
                    prefetch(&nodes, place(later));
                }
                if used(place(number)) {
                    nodes[place(number)] = chosen.len() as Node;
                    chosen.push(at as u32);
                }
            }
        }
        let keys = if !self.bipartite && chosen.len() == ids.keys.len() {
            ids.keys
        } else {
            take(&ids.keys, &UInt32Array::from(chosen), None)?
        };
        let ids = NodeIds {
            id_type: self.id_type.clone(),
            keys,
            first_dst,
        };
        Ok((ids, nodes))
    }

    pub fn check_node_limit(ids: usize) -> Result<()> {
        if ids > MAX_IDS {
            return Err(invalid!(
                "src and dst hold more than {MAX_IDS} ids, which is the limit. Narrow the input"
            ));
        }
        Ok(())
    }
}
