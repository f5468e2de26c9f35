//! Colored rows in, a multigraph in Arrow buffers out.
//!
//! Nodes are numbered in the order of their ids and colors in the order of their names, so
//! nothing downstream can depend on the order in which rows arrived.

mod builder;
mod colors;
mod ids;
mod induced;
mod interner;
mod merge;
mod multigraph;
mod packing;
mod palette;
mod runs;
mod weight;

use arrow::array::{ArrayRef, UInt32Array};
use serde::{Deserialize, Serialize};

pub use builder::{Builder, Columns, RowCounts};
pub use colors::{ColorNames, MAX_COLORS};
pub use ids::IdType;
pub use induced::{Forest, InducedPairs, Member, Pair, Recount, required_edges};
pub use interner::{ABSENT, Interner, mix};
pub use multigraph::{Link, Multigraph, Tally, positions};
pub use palette::{Color, Kind, NO_COLOR, Palette};
pub use runs::PairList;
pub use weight::{Precision, Rounding, Scale};

use crate::error::Result;

pub type Node = u32;

/// How the rows between two nodes count as edges.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub enum Count {
    /// One edge for each color that a pair has, or one if it has none
    #[default]
    PairColors,
    /// One edge for each pair
    Pairs,
    /// One edge for each row
    Rows,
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

    /// The ids of `nodes`, in the input's own type.
    pub fn of(&self, nodes: impl IntoIterator<Item = Node>) -> Result<ArrayRef> {
        self.id_type.ids(&arrow::compute::take(
            &self.keys,
            &UInt32Array::from_iter_values(nodes),
            None,
        )?)
    }

    /// The ids of `nodes` as people read them.
    pub fn labels(&self, nodes: impl IntoIterator<Item = Node>) -> Result<Vec<String>> {
        let ids = self.of(nodes)?;
        let formatter = arrow::util::display::ArrayFormatter::try_new(&ids, &Default::default())?;
        Ok((0..ids.len())
            .map(|row| formatter.value(row).to_string())
            .collect())
    }

    pub fn side(&self, node: Node) -> Option<&'static str> {
        self.first_dst
            .map(|first| if node < first { "src" } else { "dst" })
    }
}

/// What is known of a whole graph even when its pairs are not in memory.
#[derive(Clone)]
pub struct Catalog {
    pub ids: NodeIds,
    pub colors: Vec<String>,
    pub totals: Tally,
    pub rows: RowCounts,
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

/// Starts loading a cache line that will be needed soon.
#[inline(always)]
pub fn prefetch<T>(slice: &[T], index: usize) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch is a hint and never faults, whatever the address.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(slice.as_ptr().wrapping_add(index).cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = (slice, index);
}
