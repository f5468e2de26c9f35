//! The merge from start to end.

use std::sync::Mutex;

use rayon::prelude::*;

use super::blend::Blender;
use super::block::Block;
use super::layout::{Layout, Slot, Weighted};
use super::listing::Listing;
use super::radix_sort::radix_sort;
use super::scatter::{Content, Scatter};
use crate::allocator;
use crate::graph::count::Count;
use crate::graph::nodes::Node;
use crate::graph::palette::{Kind, Palette};
use crate::graph::run::{Run, count_records, push_record};
use crate::graph::slab::{Rows, Slab};
use crate::graph::weight::{ExactWeights, Sums, handle_of_sum};
use crate::poison::IgnorePoison;

/// The radix sort needs a copy of its block. A larger block holds a hub, and perhaps half of all links, so it is sorted
/// in place.
const MOST_WEIGHTED_TO_COPY: usize = 1 << 18;

/// The runs, with their kinds gathered in one palette.
struct Records {
    runs: Vec<Run>,
    palette: Palette,
    /// For each run, the kind in `palette` of each of its own.
    kinds: Vec<Vec<Kind>>,
    is_weighted: bool,
}

/// Leaves one record for each pair.
pub fn merge_repeats(runs: Vec<Run>, nodes: usize, count: Count, listing: Listing) -> Vec<Run> {
    let (slab, weights) = merge(runs, nodes, count, listing);
    let mut merged = Vec::new();
    for node in slab.nodes() {
        for (at, link) in slab.span(node).zip(slab.links(node)) {
            push_record(
                &mut merged,
                [node, link.node],
                slab.palette.size(link.kind),
                slab.palette.entries(link.kind),
                weights.as_ref().map(|weights| weights.get(at)),
            );
        }
    }
    merged
}

/// The slab starts at node 0 and has no weights yet. If the runs have weights, their exact sums come with it.
pub fn merge(
    runs: Vec<Run>,
    nodes: usize,
    count: Count,
    listing: Listing,
) -> (Slab, Option<ExactWeights>) {
    let records = Records::new(runs);
    let layout = Layout::new(
        nodes,
        listing.listed_nodes(nodes),
        records.links(listing),
        records.palette.len(),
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
) -> (Slab, Option<ExactWeights>) {
    let length = records.links(listing);
    let runs = &mut records.runs;
    let scatter = Scatter::new(runs, layout, nodes, listing);
    let mut weights = Vec::new();
    if records.is_weighted {
        weights = allocator::filled(0, length);
        scatter.fill(runs, &WeightHandles, &mut weights);
        // The links take the room that the runs' weights had.
        allocator::return_freed();
    }
    let mut links = allocator::filled(0, length * WORDS);
    let kinds = &records.kinds;
    let entries = Entries::<WORDS> { layout, kinds };
    scatter.fill(runs, &entries, links.as_chunks_mut().0);
    // The spans take the room that the runs' ends had.
    allocator::return_freed();
    let mut rows = Rows {
        spans: allocator::filled([0; 2], listing.listed_nodes(nodes)),
        links,
        packing: layout.packing,
    };
    let sizes = scatter.block_sizes();

    let merged_palette = Mutex::new(records.palette.clone());
    let new_blender = || Blender::new(&records.palette, &merged_palette, count);
    let blocks = Block::<WORDS>::split(&mut rows, &mut weights, &sizes, layout).into_par_iter();
    let weights = if records.is_weighted {
        let of_runs = records.runs.into_iter().map(|run| run.weights.into_sums());
        let mut of_runs = Sums(of_runs.collect());
        // Each block's list of sums follows those of the runs.
        let sums: Vec<Vec<u128>> = (blocks.enumerate())
            .map_init(
                || (Default::default(), new_blender()),
                |(buffers, blender), (number, block)| {
                    let list = of_runs.0.len() + number;
                    finish_weighted_block(block, layout, &of_runs, list, buffers, blender)
                },
            )
            .collect();
        of_runs.0.extend(sums);
        Some(ExactWeights {
            handles: weights,
            sums: of_runs,
        })
    } else {
        blocks.for_each_init(
            || (Vec::new(), new_blender()),
            |(sorted, blender), block| finish_block(block, layout, sorted, blender),
        );
        None
    };
    let slab = Slab {
        first_node: 0,
        rows,
        weights: None,
        palette: merged_palette.into_inner().ignore_poison(),
    };
    (slab, weights)
}

#[inline(always)]
fn sort<S: Slot>(entries: &mut [S], layout: Layout, sorted: &mut Vec<S>) {
    let bits = layout.block_bits + layout.node_bits;
    radix_sort(entries, sorted, layout.kind_bits, bits);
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

/// Returns the summed weights of the pairs that have several records. The caller must put those at index `list` of the
/// [`Sums`], since the block's handles point there.
fn finish_weighted_block<const WORDS: usize>(
    block: Block<WORDS>,
    layout: Layout,
    of_runs: &Sums,
    list: usize,
    [unsorted, sorted]: &mut [Vec<Weighted<WORDS>>; 2],
    blender: &mut Blender,
) -> Vec<u128> {
    let records = block.links.iter().zip(&*block.weights);
    unsorted.clear();
    unsorted.reserve_exact(records.len());
    unsorted.extend(records.map(|(&words, &weight)| Weighted { words, weight }));
    let sorted = if unsorted.len() <= MOST_WEIGHTED_TO_COPY {
        sort(unsorted, layout, sorted);
        sorted
    } else {
        unsorted.sort_unstable_by_key(Slot::entry);
        unsorted
    };
    let kind_of = |record: &Weighted<WORDS>| layout.kind(record.entry());
    let mut sums = Vec::new();
    block.fill(sorted, layout, |repeats| {
        if let [only] = repeats {
            return (kind_of(only), only.weight);
        }
        let weights = repeats.iter().map(|record| of_runs.get(record.weight));
        sums.push(weights.sum());
        let kind = blender.blend(repeats.iter().map(kind_of));
        (kind, handle_of_sum(list, sums.len() - 1))
    });
    sums.shrink_to_fit();
    sums
}

struct Entries<'a, const WORDS: usize> {
    layout: Layout,
    kinds: &'a [Vec<Kind>],
}

impl<const WORDS: usize> Content for Entries<'_, WORDS> {
    type Value = [u32; WORDS];

    fn values(&self, number: usize, run: &Run) -> impl Fn(usize, Node, Node) -> Self::Value {
        let (layout, kinds, records) = (self.layout, &self.kinds[number][..], &run.kinds[..]);
        move |at, node, other| Slot::holding(layout.entry(node, other, kinds[records[at] as usize]))
    }

    fn release(&self, run: &mut Run) {
        run.ends = Vec::new();
        run.kinds = Vec::new();
    }
}

struct WeightHandles;

impl Content for WeightHandles {
    type Value = u64;

    fn values(&self, number: usize, run: &Run) -> impl Fn(usize, Node, Node) -> u64 {
        move |at, _, _| run.weights.handle(number, at)
    }

    fn release(&self, run: &mut Run) {
        run.weights.drop_rows();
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
        count_records(&self.runs) * listing.links_per_record()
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
}
