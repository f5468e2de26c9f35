//! Runs and slabs as bytes: a sequence of arrays, each after its length, in this machine's byte order.
//!
//! Only the process that wrote the bytes reads them, and [`crate::work_files`] has checked that they are unchanged.

use bytemuck::{Pod, cast_slice, cast_slice_mut};

use crate::graph::nodes::Node;
use crate::graph::packing::Packing;
use crate::graph::palette::{Color, Kind, Palette};
use crate::graph::run::Run;
use crate::graph::slab::Slab;
use crate::graph::weight::{ExactWeights, Sums, WeightList};

fn put_number(bytes: &mut Vec<u8>, number: usize) {
    bytes.extend(number.to_ne_bytes());
}

fn put_array<T: Pod>(bytes: &mut Vec<u8>, array: &[T]) {
    put_number(bytes, array.len());
    bytes.extend_from_slice(cast_slice(array));
}

/// The bytes that have not been decoded yet.
pub struct Decoder<'a>(pub &'a [u8]);

impl Decoder<'_> {
    fn fill<T: Pod>(&mut self, array: &mut [T]) {
        let (own, rest) = self.0.split_at(size_of_val(array));
        cast_slice_mut(array).copy_from_slice(own);
        self.0 = rest;
    }

    fn number(&mut self) -> usize {
        let mut number = [0];
        self.fill(&mut number);
        number[0]
    }

    /// Reuses the memory of the `array`.
    fn array_into<T: Pod>(&mut self, array: &mut Vec<T>) {
        array.resize(self.number(), T::zeroed());
        self.fill(array);
    }

    fn array<T: Pod>(&mut self) -> Vec<T> {
        let mut array = Vec::new();
        self.array_into(&mut array);
        array
    }

    fn palette(&mut self) -> Palette {
        let mut palette = Palette::default();
        let mut entries: Vec<[u64; 2]> = Vec::new();
        let mut counts = Vec::new();
        for size in self.array::<u64>() {
            self.array_into(&mut entries);
            counts.clear();
            counts.extend(
                entries
                    .iter()
                    .map(|&[color, edges]| (color as Color, edges)),
            );
            palette.intern(size, &counts);
        }
        palette
    }

    /// `None` at the end of the bytes.
    pub fn run(&mut self) -> Option<Run> {
        if self.0.is_empty() {
            return None;
        }
        Some(Run {
            ends: self.array(),
            kinds: self.array(),
            weights: match self.number() {
                0 => WeightList::Rows(self.array()),
                _ => WeightList::Sums(self.array()),
            },
            palette: self.palette(),
        })
    }

    /// Reuses the memory of the `slab`.
    pub fn slab_into(&mut self, slab: &mut Slab) {
        slab.first_node = self.number() as Node;
        let mut packing = [0; 3];
        self.fill(&mut packing);
        slab.rows.packing = Packing::from_numbers(packing);
        slab.palette = self.palette();
        let mut end = 0;
        slab.rows.spans.clear();
        for links in self.array::<u32>() {
            slab.rows.spans.push([end, end + u64::from(links)]);
            end += u64::from(links);
        }
        self.array_into(&mut slab.rows.links);
        let mut weights = slab.weights.take().unwrap_or_default();
        self.array_into(&mut weights);
        slab.weights = (!weights.is_empty()).then_some(weights);
    }

    /// For a slab that has just been decoded, and that was encoded with its exact weights or has no links.
    pub fn exact_weights(&mut self, slab: &mut Slab) -> ExactWeights {
        let lists = self.number();
        ExactWeights {
            handles: slab.weights.take().unwrap_or_default(),
            sums: Sums((0..lists).map(|_| self.array()).collect()),
        }
    }
}

fn put_palette(bytes: &mut Vec<u8>, palette: &Palette) {
    put_array(bytes, palette.sizes());
    for kind in 0..palette.len() as Kind {
        put_number(bytes, palette.entries(kind).len());
        for &(color, edges) in palette.entries(kind) {
            bytes.extend_from_slice(cast_slice(&[color.into(), edges]));
        }
    }
}

/// About the length of the run's encoding.
pub fn run_bytes(run: &Run) -> usize {
    let weights = match &run.weights {
        WeightList::Rows(rows) => size_of_val(&rows[..]),
        WeightList::Sums(sums) => size_of_val(&sums[..]),
    };
    size_of_val(&run.ends[..]) + size_of_val(&run.kinds[..]) + weights + run.palette.bytes()
}

pub fn put_run(bytes: &mut Vec<u8>, run: &Run) {
    put_array(bytes, &run.ends);
    put_array(bytes, &run.kinds);
    put_number(bytes, matches!(run.weights, WeightList::Sums(_)).into());
    match &run.weights {
        WeightList::Rows(rows) => put_array(bytes, rows),
        WeightList::Sums(sums) => put_array(bytes, sums),
    }
    put_palette(bytes, &run.palette);
}

/// Leaves out the gaps between the nodes. `exact` weights take the place of the slab's own.
pub fn put_slab(bytes: &mut Vec<u8>, slab: &Slab, exact: Option<&ExactWeights>) {
    put_number(bytes, slab.first_node as usize);
    bytes.extend_from_slice(cast_slice(&slab.rows.packing.to_numbers()));
    put_palette(bytes, &slab.palette);
    let counts = slab.nodes().map(|node| slab.span(node).len() as u32);
    put_array(bytes, &counts.collect::<Vec<_>>());
    put_without_gaps(bytes, slab, &slab.rows.links, slab.rows.packing.words);
    match exact.map(|exact| &exact.handles).or(slab.weights.as_ref()) {
        Some(weights) => put_without_gaps(bytes, slab, weights, 1),
        None => put_number(bytes, 0),
    }
    let sums = exact.map_or(&[][..], |exact| &exact.sums.0);
    put_number(bytes, sums.len());
    for list in sums {
        put_array(bytes, list);
    }
}

/// The `array` has this many `values_per_link`.
fn put_without_gaps<T: Pod>(bytes: &mut Vec<u8>, slab: &Slab, array: &[T], values_per_link: usize) {
    let links: usize = slab.nodes().map(|node| slab.span(node).len()).sum();
    put_number(bytes, links * values_per_link);
    bytes.reserve(links * values_per_link * size_of::<T>());
    for span in slab.nodes().map(|node| slab.span(node)) {
        let values = &array[span.start * values_per_link..span.end * values_per_link];
        bytes.extend_from_slice(cast_slice(values));
    }
}
