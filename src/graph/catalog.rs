//! What is known of a whole graph even when its pairs are not in memory.

use std::collections::BTreeMap;

use arrow::array::{Array, ArrayRef, AsArray, UInt32Array};
use arrow::compute::take;

use super::exclusions::Side;
use super::ids::IdType;
use super::nodes::Node;
use super::tally::Tally;
use super::weight::{Rounding, Scale};
use crate::error::Result;

#[derive(Clone)]
pub struct Catalog {
    pub ids: NodeIds,
    pub colors: Vec<String>,
    pub totals: Tally,
    pub rows: RowCounts,
    /// How many of the rules' rows have each color, whether or not they are edges.
    pub color_rows: BTreeMap<String, u64>,
    /// Present if the rules give a `weight`.
    pub scale: Option<Scale>,
}

impl Catalog {
    /// A sum of fixed-point weights in the unit of the `weight` column.
    pub fn real(&self, weight: u64) -> f64 {
        self.scale.map_or(weight as f64, |scale| scale.real(weight))
    }

    pub fn real_density(&self, weight: u64, nodes: u64) -> f64 {
        self.real(weight) / nodes as f64
    }

    pub fn rounding(&self) -> Rounding {
        self.scale
            .map_or_else(Rounding::default, |scale| scale.rounding)
    }
}

/// The original id of each node.
#[derive(Clone)]
pub struct NodeIds {
    pub id_type: IdType,
    /// One key for each node, as [`IdType::keys`] gives them.
    pub keys: ArrayRef,
    /// In a bipartite graph, the first node on the `dst` side. The `src` side comes before it.
    pub first_dst: Option<Node>,
}

impl NodeIds {
    pub fn len(&self) -> usize {
        self.keys.len()
    }

    /// The memory that the ids take. It does not depend on the order of rows, as an array's capacity would.
    pub fn bytes(&self) -> u64 {
        let Some(views) = self.keys.as_binary_view_opt() else {
            let width = self.keys.data_type().primitive_width().unwrap_or(0);
            return (width * self.len()) as u64;
        };
        let lengths: u64 = views.lengths().map(u64::from).sum();
        lengths + size_of_val(&views.views()[..]) as u64
    }

    /// The ids of `nodes`, in the input's own type.
    pub fn of(&self, nodes: impl IntoIterator<Item = Node>) -> Result<ArrayRef> {
        self.id_type.ids(&self.keys_of(nodes)?)
    }

    pub fn keys_of(&self, nodes: impl IntoIterator<Item = Node>) -> Result<ArrayRef> {
        Ok(take(
            &self.keys,
            &UInt32Array::from_iter_values(nodes),
            None,
        )?)
    }

    /// The ids of `nodes` as people read them.
    pub fn labels(&self, nodes: impl IntoIterator<Item = Node>) -> Result<Vec<String>> {
        self.id_type.labels(&self.keys_of(nodes)?)
    }

    pub fn is_dst(&self, node: Node) -> bool {
        self.first_dst.is_some_and(|first| node >= first)
    }

    pub fn side(&self, node: Node) -> Option<&'static str> {
        self.side_of(node).name()
    }

    pub fn side_of(&self, node: Node) -> Side {
        match self.first_dst {
            None => Side::Either,
            Some(first) if node < first => Side::Src,
            Some(_) => Side::Dst,
        }
    }
}

/// The rows that the rules gave, and those of them that are not edges.
#[derive(Clone, Copy, Debug, Default, serde::Serialize)]
pub struct RowCounts {
    pub rows: u64,
    pub self_loops: u64,
    pub null_ids: u64,
    /// The other rows that the [`super::Exclusions`] left out, if there are any of those.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cleared: Option<u64>,
    /// Under `colored_only`, the other rows that have no color.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub uncolored: Option<u64>,
}

impl RowCounts {
    pub fn none(colored_only: bool, has_exclusions: bool) -> Self {
        Self {
            cleared: has_exclusions.then_some(0),
            uncolored: colored_only.then_some(0),
            ..Self::default()
        }
    }

    pub fn add(&mut self, other: Self) {
        self.rows += other.rows;
        self.self_loops += other.self_loops;
        self.null_ids += other.null_ids;
        if let Some(more) = other.cleared {
            *self.cleared.get_or_insert(0) += more;
        }
        if let Some(more) = other.uncolored {
            *self.uncolored.get_or_insert(0) += more;
        }
    }
}
