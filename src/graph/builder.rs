//! Consumes the rules' batches as they arrive, on any number of threads.

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use arrow::array::{Array, AsArray, Float64Array, RecordBatch, UInt32Array};
use arrow::buffer::BooleanBuffer;
use arrow::compute::kernels::cmp::eq;
use arrow::compute::{cast, take};
use arrow::datatypes::{DataType, Float64Type};
use rayon::prelude::*;

use super::catalog::{Catalog, RowCounts};
use super::colors::{BatchColors, ColorNames};
use super::columns::Columns;
use super::count::Count;
use super::interner::{ABSENT, ShardedInterner};
use super::multigraph::Multigraph;
use super::pair_list::{MergeWhen, PairList};
use super::prefetch::prefetch;
use super::run::Run;
use super::sketch::Sketch;
use super::weight::{Precision, RowWeights};
use crate::allocator;
use crate::error::{Error, Result};
use crate::poison::IgnorePoison;

/// A merge costs about as much as building the graph, so while there is room it must free most of the list.
const WHILE_READING: MergeWhen = MergeWhen {
    least_records: 4 << 20,
    records_per_pair: 2.5,
};
/// The last try before the graph is found too large. The sketch cannot tell a smaller gain from none.
const SHORT_OF_MEMORY: MergeWhen = MergeWhen {
    least_records: 0,
    records_per_pair: 1.25,
};
/// Repeats that are left to the final merge stay as gaps in the graph's arrays.
const BEFORE_BUILDING: MergeWhen = MergeWhen {
    least_records: 1 << 20,
    records_per_pair: 1.5,
};

/// A run with less room counts as full, since each slice of a batch has a cost of its own.
const LEAST_ROWS_AT_ONCE: usize = 1024;
/// Enough to hide the wait for memory.
const PREFETCHED_ENDS: usize = 64;

/// What a builder holds, for its caller to set against the memory limit.
pub struct Backlog {
    pub places: u64,
    /// Pairs, with the repeats that have not been merged yet.
    pub records: u64,
    pub is_weighted: bool,
    pub id_bytes: u64,
    pub palette_bytes: u64,
}

/// Says whether there is memory to hold a backlog and to turn it into a graph.
pub type Reserve = Box<dyn Fn(&Backlog) -> bool + Send + Sync>;

pub struct Builder {
    columns: Columns,
    count: Count,
    precision: Precision,
    ids: ShardedInterner,
    colors: ColorNames,
    collected: Mutex<Collected>,
    reserve: Reserve,
}

struct Collected {
    pairs: PairList,
    rows: RowCounts,
}

/// One thread's share of the work.
#[derive(Default)]
pub struct Worker {
    run: Run,
    /// The kind in `run` of each code from [`BatchColors::codes`], or [`ABSENT`].
    kind_of_code: Vec<u32>,
    weights: RowWeights,
    rows: RowCounts,
}

impl Worker {
    /// The kind in the run of each of the `chosen` among a batch's `rows`.
    fn kinds(
        &mut self,
        colors: &BatchColors,
        rows: usize,
        chosen: &[u32],
        count: Count,
    ) -> Vec<u16> {
        let mut counts = Vec::new();
        let mut kind =
            |row: u32| colors.kind(row as usize, count, &mut self.run.palette, &mut counts);
        let Some(codes) = colors.codes(rows) else {
            return chosen.iter().copied().map(kind).collect();
        };
        let highest = codes.iter().copied().max().unwrap_or(0) as usize;
        if highest >= self.kind_of_code.len() {
            self.kind_of_code.resize(highest + 1, ABSENT);
        }
        let kind_of_code = &mut self.kind_of_code[..];
        let known_kind = |&row: &u32| {
            let known = &mut kind_of_code[codes[row as usize] as usize];
            if *known == ABSENT {
                *known = kind(row).into();
            }
            *known as u16
        };
        chosen.iter().map(known_kind).collect()
    }
}

impl Builder {
    pub fn new(columns: Columns, count: Count, precision: Precision, reserve: Reserve) -> Self {
        let collected = Collected {
            pairs: PairList::with_precision(count, precision),
            rows: RowCounts::none(columns.colored_only),
        };
        Self {
            colors: ColorNames::new(&columns),
            columns,
            count,
            precision,
            ids: ShardedInterner::default(),
            collected: Mutex::new(collected),
            reserve,
        }
    }

    pub fn add(&self, worker: &mut Worker, batch: &RecordBatch) -> Result<()> {
        let edges = self.columns.without_null_ends(batch)?;
        worker.rows.rows += batch.num_rows() as u64;
        worker.rows.null_ids += (batch.num_rows() - edges.num_rows()) as u64;
        let mut start = 0;
        while start < edges.num_rows() {
            if worker.run.ends.capacity() == 0 || worker.run.room() < LEAST_ROWS_AT_ONCE {
                self.flush(worker)?;
                worker.run = Run::with_full_capacity(self.columns.weight.is_some());
                worker.weights = RowWeights::new(self.precision);
            }
            let rows = worker.run.room().min(edges.num_rows() - start);
            self.add_edges(worker, &edges.slice(start, rows))?;
            start += rows;
            // Long ids can outgrow a small limit within one run.
            if self.is_short_of_room() {
                self.flush(worker)?;
            }
        }
        Ok(())
    }

    fn add_edges(&self, worker: &mut Worker, batch: &RecordBatch) -> Result<()> {
        let columns = &self.columns;
        let src = columns.id_type.keys("src", batch.column(columns.src))?;
        let dst = columns.id_type.keys("dst", batch.column(columns.dst))?;
        let is_self_loop = if columns.bipartite {
            BooleanBuffer::new_unset(batch.num_rows())
        } else {
            eq(&src, &dst)?.into_parts().0
        };
        let colors = BatchColors::read(batch, columns, &self.colors)?;
        let weights = self.read_weights(batch)?;

        worker.rows.self_loops += is_self_loop.count_set_bits() as u64;
        let mut edge_rows = Vec::with_capacity(batch.num_rows());
        for (start, end) in (!&is_self_loop).set_slices() {
            edge_rows.extend(start as u32..end as u32);
        }
        let mut kinds = worker.kinds(&colors, batch.num_rows(), &edge_rows, self.count);
        let Worker { run, rows, .. } = worker;
        if columns.colored_only {
            let is_colored = |&(_, kind): &(u32, u16)| !run.palette.counts(kind.into()).is_empty();
            let all = edge_rows.len();
            (edge_rows, kinds) = edge_rows.into_iter().zip(kinds).filter(is_colored).unzip();
            *rows.uncolored.get_or_insert(0) += (all - edge_rows.len()) as u64;
        }
        run.kinds.extend(kinds);
        if let Some(weights) = &weights {
            for &row in &edge_rows {
                let row = row as usize;
                let weight = weights.is_valid(row).then(|| weights.value(row));
                run.weights.push_row(worker.weights.add_row(weight)?);
            }
        }

        // Only the ids of edges are numbered, so every id is a node.
        let edge_rows = UInt32Array::from(edge_rows);
        let src = self.number(&src, &edge_rows)?;
        let dst = self.number(&dst, &edge_rows)?;
        let places = |(src, dst)| [columns.place(src, 0), columns.place(dst, 1)];
        run.ends.extend(src.into_iter().zip(dst).map(places));
        Columns::check_node_limit(self.ids.numbers())
    }

    /// The numbers of the `keys` in these `rows`.
    fn number(&self, keys: &dyn Array, rows: &UInt32Array) -> Result<Vec<u32>> {
        if rows.len() == keys.len() {
            return Ok(self.ids.number(keys));
        }
        Ok(self.ids.number(&take(keys, rows, None)?))
    }

    fn read_weights(&self, batch: &RecordBatch) -> Result<Option<Float64Array>> {
        let Some(column) = self.columns.weight else {
            return Ok(None);
        };
        let weights = cast(batch.column(column), &DataType::Float64)?;
        Ok(Some(weights.as_primitive::<Float64Type>().clone()))
    }

    /// Hands over what the worker holds. Call it once more after the worker's last batch.
    pub fn flush(&self, worker: &mut Worker) -> Result<()> {
        let Worker {
            run, weights, rows, ..
        } = std::mem::take(worker);
        let sketch = Sketch::of(&run.ends);
        let mut collected = self.collected.lock().ignore_poison();
        collected.rows.add(rows);
        if run.ends.is_empty() {
            return Ok(());
        }
        let pairs = &mut collected.pairs;
        pairs.append(run, weights, &sketch)?;
        let places = self.places();
        pairs.merge_repeats(WHILE_READING, places);
        if self.has_room(pairs, places) {
            return Ok(());
        }
        pairs.merge_repeats(SHORT_OF_MEMORY, places);
        if self.has_room(pairs, places) {
            return Ok(());
        }
        Err(Error::TooLarge(
            "the graph does not fit in memory_limit".into(),
        ))
    }

    /// It does not wait for another thread, which is checking that itself.
    fn is_short_of_room(&self) -> bool {
        let collected = self.collected.try_lock();
        collected.is_ok_and(|collected| !self.has_room(&collected.pairs, self.places()))
    }

    fn places(&self) -> usize {
        self.ids.numbers() * self.columns.sides()
    }

    fn has_room(&self, pairs: &PairList, places: usize) -> bool {
        (self.reserve)(&Backlog {
            places: places as u64,
            records: pairs.records() as u64,
            is_weighted: self.columns.weight.is_some(),
            id_bytes: self.ids.bytes() as u64,
            palette_bytes: pairs.palette_bytes() as u64,
        })
    }

    /// `caps` gives the most edges of each color that a group may have, if there are any. It is called only if that can
    /// save digits.
    pub fn finish(
        self,
        caps: Option<impl FnOnce(&Catalog) -> Vec<Option<u64>>>,
    ) -> Result<(Catalog, Multigraph)> {
        let Collected { mut pairs, rows } = self.collected.into_inner().ignore_poison();
        let places = self.ids.numbers() * self.columns.sides();
        pairs.merge_repeats(BEFORE_BUILDING, places);

        let used = self
            .columns
            .bipartite
            .then(|| used_places(&mut pairs, places));
        let is_used = |place: usize| used.as_ref().is_none_or(|used| used[place].load(Relaxed));
        let sorted = self.ids.into_sorted(&self.columns.id_type.key_type())?;
        let (ids, node_at_place) = self.columns.number_nodes(sorted, is_used)?;
        pairs.ends().for_each(|ends| {
            for at in 0..ends.len() {
                if let Some(&later) = ends.get(at + PREFETCHED_ENDS) {
                    prefetch(&node_at_place, later as usize);
                }
                ends[at] = node_at_place[ends[at] as usize];
            }
        });
        drop(node_at_place);
        allocator::return_freed();

        let row_weights = pairs.row_weights();
        let (mut graph, weights) = pairs.into_parts(ids.len(), self.colors.len());
        let (colors, renumber) = self.colors.sorted(&graph.totals().colors)?;
        graph.recolor(&renumber);
        let mut catalog = Catalog {
            ids,
            colors,
            totals: graph.totals().clone(),
            rows,
            scale: None,
        };
        if let Some(weights) = weights {
            let (weights, scale) = match caps {
                Some(caps) => weights.narrow_under_caps(&graph, row_weights, || caps(&catalog)),
                None => weights.narrow(&graph, row_weights),
            };
            graph = graph.with_weights(Some(weights));
            catalog.totals = graph.totals().clone();
            catalog.scale = Some(scale);
        }
        Ok((catalog, graph))
    }
}

/// An id that occurs only on one side leaves a place unused.
fn used_places(pairs: &mut PairList, places: usize) -> Vec<AtomicBool> {
    let used: Vec<AtomicBool> = (0..places).map(|_| AtomicBool::new(false)).collect();
    pairs.ends().for_each(|ends| {
        for &place in &*ends {
            // Read first, since a write would take the cache line from the other threads.
            if !used[place as usize].load(Relaxed) {
                used[place as usize].store(true, Relaxed);
            }
        }
    });
    used
}
