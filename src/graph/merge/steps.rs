//! The merge from start to end.

use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;

use super::blend::Blender;
use super::block::Block;
use super::layout::Layout;
use super::radix_sort::radix_sort;
use super::scatter::{Listing, Payload, scatter};
use crate::graph::count::Count;
use crate::graph::multigraph::Rows;
use crate::graph::palette::{Kind, Palette};
use crate::graph::run::{RUN_LENGTH, Run};

pub struct Merged {
    pub rows: Rows,
    /// One for each link, or empty without weights.
    pub weights: Vec<u128>,
    pub palette: Palette,
}

/// The runs, with their kinds gathered in one palette.
struct Records {
    runs: Vec<Run>,
    palette: Palette,
    /// For each run, the kind in `palette` of each of its own.
    kinds: Vec<Vec<Kind>>,
    is_weighted: bool,
}

pub fn merge(runs: Vec<Run>, nodes: usize, count: Count, listing: Listing) -> Merged {
    let records = Records::new(runs);
    let layout = Layout::new(
        nodes,
        records.links(listing),
        records.payloads(),
        records.most_kinds(count),
    );
    match layout.packing.words {
        1 => merge_in_words::<1>(records, layout, nodes, count, listing),
        _ => merge_in_words::<2>(records, layout, nodes, count, listing),
    }
}

fn merge_in_words<const WORDS: usize>(
    mut records: Records,
    layout: Layout,
    nodes: usize,
    count: Count,
    listing: Listing,
) -> Merged {
    let length = records.links(listing);
    let mut rows = Rows {
        starts: vec![0; nodes],
        ends: vec![0; nodes],
        links: vec![0; length * WORDS],
        packing: layout.packing,
    };
    let mut weights = vec![0; if records.is_weighted { length } else { 0 }];

    let payload = if records.is_weighted {
        Payload::Place
    } else {
        Payload::Kind(&records.kinds)
    };
    let (links, _) = rows.links.as_chunks_mut::<WORDS>();
    let sizes = scatter(&mut records.runs, payload, layout, nodes, listing, links);

    let merged_palette = Mutex::new(records.palette.clone());
    let blocks = Block::<WORDS>::split(&mut rows, &mut weights, &sizes, layout);
    blocks.into_par_iter().for_each_init(
        || {
            (
                Vec::new(),
                Blender::new(&records.palette, &merged_palette, count),
            )
        },
        |(sorted, blender), block| {
            radix_sort(
                block.links,
                sorted,
                layout.payload_bits,
                layout.block_bits + layout.node_bits,
            );
            block.fill(sorted, layout, &|payload| records.look_up(payload), blender);
        },
    );
    Merged {
        rows,
        weights,
        palette: merged_palette
            .into_inner()
            .unwrap_or_else(PoisonError::into_inner),
    }
}

impl Records {
    fn new(mut runs: Vec<Run>) -> Self {
        let mut palette = Palette::default();
        let kinds = runs
            .iter_mut()
            .map(|run| run.move_kinds_to(&mut palette))
            .collect();
        let is_weighted = runs.iter().any(|run| !run.weights.is_empty());
        Self {
            runs,
            palette,
            kinds,
            is_weighted,
        }
    }

    /// Before repeats are merged.
    fn links(&self, listing: Listing) -> usize {
        let records: usize = self.runs.iter().map(|run| run.ends.len()).sum();
        match listing {
            Listing::AtLowerEnd => records,
            Listing::AtBothEnds => 2 * records,
        }
    }

    /// How many different payloads there can be.
    fn payloads(&self) -> usize {
        if self.is_weighted {
            self.runs.len() * RUN_LENGTH
        } else {
            self.palette.len()
        }
    }

    /// Unless rows are counted, a kind is a set of colors, which limits the kinds that merging can make.
    fn most_kinds(&self, count: Count) -> Option<usize> {
        if count == Count::Rows {
            return None;
        }
        let mut colors = 0;
        for kind in 0..self.palette.len() as Kind {
            if let Some(&(highest, _)) = self.palette.counts(kind).last() {
                colors = colors.max(highest + 1);
            }
        }
        1usize.checked_shl(colors)
    }

    /// The kind and the weight behind a payload.
    #[inline(always)]
    fn look_up(&self, payload: u64) -> (Kind, u128) {
        if !self.is_weighted {
            return (payload as Kind, 0);
        }
        let number = payload as usize / RUN_LENGTH;
        let at = payload as usize % RUN_LENGTH;
        let run = &self.runs[number];
        (self.kinds[number][run.kinds[at] as usize], run.weights[at])
    }
}
