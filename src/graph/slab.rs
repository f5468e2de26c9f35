//! The links of a range of nodes, in compressed sparse rows.
//!
//! Merging gives slabs. A graph in memory is made of one slab that holds every node, and a stored graph keeps many
//! slabs in work files.

use std::ops::Range;

use rayon::prelude::*;

use super::link::Links;
use super::nodes::Node;
use super::packing::Packing;
use super::palette::Palette;

/// The arrays that hold the links. Each node's links are sorted by their other end.
#[derive(Default)]
pub struct Rows {
    /// Where each node's links start and end. Merged repeats leave gaps between the nodes.
    pub spans: Vec<[u64; 2]>,
    pub links: Vec<u32>,
    pub packing: Packing,
}

#[derive(Default)]
pub struct Slab {
    pub(super) first_node: Node,
    pub(super) rows: Rows,
    /// One for each link, if the rules give a weight. The gaps hold zero.
    pub(super) weights: Option<Vec<u64>>,
    /// Each slab numbers its kinds by itself.
    pub(super) palette: Palette,
}

impl Slab {
    pub fn nodes(&self) -> Range<Node> {
        self.first_node..self.first_node + self.rows.spans.len() as Node
    }

    pub fn palette(&self) -> &Palette {
        &self.palette
    }

    /// Where a node's links lie among the slab's links.
    #[inline]
    pub(super) fn span(&self, node: Node) -> Range<usize> {
        let [start, end] = self.rows.spans[(node - self.first_node) as usize];
        start as usize..end as usize
    }

    #[inline(always)]
    pub fn links(&self, node: Node) -> Links<'_> {
        Links::new(
            &self.rows.links,
            self.rows.packing,
            self.weights.as_deref(),
            self.palette.sizes(),
            self.span(node),
        )
    }

    /// The pairs of each kind whose lower end is in this slab. Over all slabs, that counts each pair once.
    pub(super) fn pairs_by_kind(&self) -> Vec<u64> {
        let mut pairs = vec![0; self.palette.len()];
        for node in self.nodes() {
            for link in self.links(node) {
                pairs[link.kind as usize] += u64::from(link.node > node);
            }
        }
        pairs
    }

    /// Gives the links their `weights`, each divided by a factor that all have in common.
    pub(super) fn set_weights(&mut self, mut weights: Vec<u64>, common_factor: u64) {
        if common_factor > 1 {
            weights
                .par_iter_mut()
                .for_each(|weight| *weight /= common_factor);
        }
        self.weights = Some(weights);
    }
}
