//! The merge from start to end.

use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;

use super::blend::Blender;
use super::block::Block;
use super::layout::{Layout, Slot};
use super::radix_sort::radix_sort;
use super::scatter::{Listing, Payload, scatter};
use crate::allocator;
use crate::graph::count::Count;
use crate::graph::multigraph::Rows;
use crate::graph::palette::{Kind, Palette};
use crate::graph::run::{RUN_LENGTH, Run};
use crate::graph::weight::{LinkWeights, WeightList, WeightLists, pointer};

pub struct Merged {
    pub rows: Rows,
    pub weights: Option<LinkWeights>,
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
        records.palette.len(),
        records.most_kinds(count),
        (records.is_weighted).then_some(records.runs.len() * RUN_LENGTH),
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
        spans: vec![[0; 2]; nodes],
        links: Vec::new(),
        packing: layout.packing,
    };
    let mut weights = vec![0; if records.is_weighted { length } else { 0 }];

    let runs = &mut records.runs;
    let payload = Payload {
        kinds: &records.kinds,
        has_place: records.is_weighted,
    };
    let sizes = if records.is_weighted {
        let sizes = scatter(runs, payload, layout, nodes, listing, &mut weights);
        // The links take the room that the runs' ends had.
        allocator::return_freed();
        rows.links = vec![0; length * WORDS];
        sizes
    } else {
        rows.links = vec![0; length * WORDS];
        let (links, _) = rows.links.as_chunks_mut::<WORDS>();
        scatter(runs, payload, layout, nodes, listing, links)
    };

    let merged_palette = Mutex::new(records.palette.clone());
    let new_blender = || Blender::new(&records.palette, &merged_palette, count);
    let blocks = Block::<WORDS>::split(&mut rows, &mut weights, &sizes, layout).into_par_iter();
    let weights = if records.is_weighted {
        let sums: Vec<WeightList> = (blocks.enumerate())
            .map_init(
                || (Vec::new(), new_blender()),
                |(sorted, blender), (number, block)| {
                    records.finish_weighted_block(number, block, layout, sorted, blender)
                },
            )
            .collect();
        let lists = records.runs.into_iter().map(|run| run.weights);
        Some(LinkWeights {
            pointers: weights,
            lists: WeightLists(lists.chain(sums).collect()),
        })
    } else {
        blocks.for_each_init(
            || (Vec::new(), new_blender()),
            |(sorted, blender), block| finish_block(block, layout, sorted, blender),
        );
        None
    };
    Merged {
        rows,
        weights,
        palette: merged_palette
            .into_inner()
            .unwrap_or_else(PoisonError::into_inner),
    }
}

#[inline(always)]
fn sort<S: Slot>(entries: &mut [S], layout: Layout, sorted: &mut Vec<S>) {
    let bits = layout.block_bits + layout.node_bits;
    radix_sort(entries, sorted, layout.payload_bits, bits);
}

fn finish_block<const WORDS: usize>(
    block: Block<WORDS>,
    layout: Layout,
    sorted: &mut Vec<[u32; WORDS]>,
    blender: &mut Blender,
) {
    sort(block.links, layout, sorted);
    let kind_of = |slot: &[u32; WORDS]| layout.kind(slot.entry());
    block.fill(sorted, layout, |repeats| match repeats {
        [only] => (kind_of(only), 0),
        repeats => (blender.blend(repeats.iter().map(kind_of)), 0),
    });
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

    /// Each link gets a pointer to its weight. That of a pair with several records lies in the list that is returned,
    /// which follows the runs' own lists and those of the blocks before this `number`.
    fn finish_weighted_block<const WORDS: usize>(
        &self,
        number: usize,
        block: Block<WORDS>,
        layout: Layout,
        sorted: &mut Vec<u64>,
        blender: &mut Blender,
    ) -> WeightList {
        sort(block.weights, layout, sorted);
        let record = |&entry: &u64| {
            let place = layout.place(entry);
            (place / RUN_LENGTH, place % RUN_LENGTH)
        };
        let kind = |entry: &u64| {
            if layout.kind_bits > 0 {
                return layout.kind(*entry);
            }
            let (run, at) = record(entry);
            self.kinds[run][self.runs[run].kinds[at] as usize]
        };
        let mut sums = Vec::new();
        block.fill(sorted, layout, |repeats| {
            if let [only] = repeats {
                let (run, at) = record(only);
                return (kind(only), pointer(run, at));
            }
            let records = repeats.iter().map(record);
            sums.push(
                records
                    .map(|(run, at)| self.runs[run].weights.get(at))
                    .sum(),
            );
            (
                blender.blend(repeats.iter().map(kind)),
                pointer(self.runs.len() + number, sums.len() - 1),
            )
        });
        sums.shrink_to_fit();
        WeightList::Sums(sums)
    }
}
